"""The best other PCIs for one cell."""

import numpy as np

from pcijax.core.arrays import Float, Int
from pcijax.planner.explain.what_if import Bench, WhatIf
from pcijax.planner.model.build import Model
from pcijax.planner.model.conventions import is_broken
from pcijax.planner.model.masts import is_uneven

_WANTED = 5


def best_alternatives(
    bench: Bench, cell: int, reuse_km: Float[np.ndarray, " pcis"]
) -> tuple[WhatIf, ...]:
    """The five best of those that follow most conventions, and any that is better without them.

    The valid ones come first, and then those that remove most interference.
    """
    model, pci = bench.model, bench.pci
    options = np.setdiff1d(np.arange(model.problem.num_pcis), pci[cell])
    faults, broken = _faults(bench, cell, options), _conventions_broken(model, cell, options)
    shown, modelled = (
        figure.of_cell(cell, pci, options)
        for figure in (model.interference, model.modelled_interference)
    )
    near = -reuse_km[options]
    tidy = np.lexsort((near, modelled, shown, broken, faults))[:_WANTED]
    best = np.lexsort((near, modelled, broken, shown, faults))[0]
    tried = [bench.trying({cell: int(options[n])}) for n in dict.fromkeys([*tidy, best])]
    return tuple(sorted(tried, key=lambda each: (not each.valid, each.interference_change)))


def _faults(bench: Bench, cell: int, options: Int[np.ndarray, " options"]) -> np.ndarray:
    """About how many faults each PCI would give. The best are then tried in full."""
    demands, pci = bench.demands, bench.pci
    rivals, ties = (slice(*g.offsets[cell : cell + 2]) for g in (demands.rivals, demands.ties))
    used = pci[demands.rivals.columns[rivals]].clip(-1, demands.num_pcis)
    count = np.bincount(used + 1, minlength=demands.num_pcis + 1)[options + 1]
    count += demands.given_rules[demands.row_of[cell], options] > 0
    mates = pci[demands.ties.columns[ties]]
    count += is_broken(demands.ties.values[ties], options[:, None], mates).sum(axis=1)
    if tower := demands.tower_of(cell):
        for residue in range(3):
            trial = np.where(np.equal(tower, cell), residue, pci[tower])
            count += is_uneven(trial) * (options % 3 == residue)
    return count


def _conventions_broken(model: Model, cell: int, options: np.ndarray) -> np.ndarray:
    count, pci = np.zeros(len(options), int), model.cells.pci
    for convention in model.conventions:
        ties = convention.ties[(convention.ties[:, :2] == cell).any(axis=1)]
        ends = (np.where(end == cell, options[:, None], pci[end]) for end in ties.T[:2])
        broken = is_broken(ties[:, 2], *ends).sum(axis=1) > 0
        for domain in convention.domains:
            broken |= ~domain.pcis[options] & (cell in domain.cells)
        count += broken
    return count

"""The best other PCIs for one cell."""

import numpy as np

from pcijax.core.arrays import Float, Int
from pcijax.planner.explain.what_if import Bench, WhatIf
from pcijax.planner.model.build import Model
from pcijax.planner.model.conventions import is_broken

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
    spot = bench.spot(cell)
    tried = [spot.trying({cell: int(options[n])}) for n in dict.fromkeys([*tidy, best])]
    return tuple(sorted(tried, key=lambda each: (not each.valid, each.interference_change)))


def _faults(bench: Bench, cell: int, options: Int[np.ndarray, " options"]) -> np.ndarray:
    """About how many faults each PCI would give. The best are then tried in full."""
    model, problem, pci = bench.model, bench.model.problem, bench.pci
    count, candidates = (~model.new_pcis.of(cell)[options]).astype(int), options[:, None]
    for graph, breaks in (
        (problem.conflicts, np.equal),
        (bench.unscored, np.equal),
        (problem.differ_mod, lambda a, b: (a - b) % 3 == 0),
        (problem.same_sss, lambda a, b: a // 3 != b // 3),
    ):
        others = pci[graph.columns[slice(*graph.offsets[cell : cell + 2])]]
        count += breaks(candidates, others[others >= 0]).sum(axis=1)
    if model.rules.same_pci_per_sector:
        mates = (model.sector == model.sector[cell]) & (pci >= 0) & (np.arange(len(pci)) != cell)
        count += (candidates != pci[mates]).sum(axis=1)
    towers, trial = bench.spot(cell).scope.towers, pci.copy()
    for residue in range(3) if model.rules.site_rule != "none" else ():
        trial[cell] = residue
        count += len(towers.uneven(trial)) * (options % 3 == residue)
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

"""The part of a network that decides the PCIs of its new cells."""

from dataclasses import replace

import numpy as np

from pcijax.core.arrays import Bool, Int
from pcijax.planner.model import geometry, part
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.conventions import Convention, conventions_of
from pcijax.planner.model.doubts import doubted
from pcijax.planner.model.masts import Towers
from pcijax.planner.model.network import Network, Part
from pcijax.planner.model.prediction import Places, predict
from pcijax.planner.model.roots import Numbers, Runs
from pcijax.planner.model.sectors import find_sectors
from pcijax.planner.options.rules import Rules

Mask = Bool[np.ndarray, " cells"]
# Conventions are found in about this many cells, which give their shares to within a percent.
_SAMPLE = 12_000


def neighbourhood(
    network: Network, pci: Numbers, mast: Numbers, rules: Rules, runs: Runs | None
) -> Network:
    """The new cells, and all that they or their neighbours could conflict with.

    It also has the nearest cell with each PCI and RSI, so that any reuse is seen at its distance.
    """
    cells, in_doubt = replace(network.cells, pci=pci), doubted(network.cells.names, network.remarks)
    places, new = Places.of(cells), network.added | ((pci < 0) & ~in_doubt)
    nearby = _sharing(mast, _related(network, places, new, steps=1))
    # Two cells conflict if one lists the other, or if a third lists both.
    kept = _related(network, places, nearby, steps=2) | _sharing(cells.site, nearby)
    if cells.station is not None:
        kept |= _sharing(cells.station, nearby)
    if rules.reuse_distance:
        kept |= _within(cells, nearby, rules.reuse_distance)
    kept |= _nearest_users(cells, new, cells.carrier, pci)
    if cells.pending_pci is not None:
        kept |= _nearest_users(cells, new, cells.carrier, cells.pending_pci)
    if runs:
        kept |= _nearest_users(cells, new, runs.layer, runs.live * 100 + runs.roots)
    if cells.combined is not None:
        kept = _sharing(cells.combined, kept)
    chosen = np.flatnonzero(_sharing(mast, kept))
    some, free = cells.only(chosen), nearby & ~(new & (pci >= 0))
    predicted = predict(some, places.only(chosen))
    conventions = _conventions(cells, rules, mast, chosen)
    return part.network_of(Part(network, chosen, free[chosen], predicted, conventions), some)


def _related(network: Network, places: Places, chosen: Mask, steps: int) -> Mask:
    """The cells within so many relations, by position or by any table, in either direction."""
    count, reached = len(chosen), np.r_[chosen, np.zeros(len(network.outsiders), bool)]
    for _ in range(steps):
        last = reached.copy()
        reached[:count] |= places.around(last[:count])
        for table in network.tables:
            source, target = table.pairs.T
            reached[target[last[source]]] = reached[source[last[target]]] = True
    return reached[:count]


def _sharing(owner: Int[np.ndarray, " cells"], chosen: Mask) -> Mask:
    return chosen | np.isin(owner, owner[chosen & (owner >= 0)])


def _within(cells: Cells, chosen: Mask, km: float) -> Mask:
    where, placed, near = geometry.points(cells), ~np.isnan(cells.lat), np.zeros_like(chosen)
    if (chosen & placed).any():
        near[placed] = (
            geometry.closest(where[chosen & placed], where[placed], 1, 2 * km)[0][:, 0] <= km
        )
    return near


def _nearest_users(cells: Cells, new: Mask, layer: np.ndarray, value: np.ndarray) -> Mask:
    """For each new cell and each value, the nearest cell of its layer that has the value."""
    where, placed, found = geometry.points(cells), ~np.isnan(cells.lat), np.zeros_like(new)
    for number in np.unique(layer[new & placed]):
        users = np.flatnonzero((layer == number) & placed & (value >= 0))
        spots = np.unique(where[(layer == number) & placed & new], axis=0)
        found[users[geometry.nearest_with_each_label(where[users], value[users], spots)]] = True
    return found


def _conventions(
    cells: Cells, rules: Rules, mast: Int[np.ndarray, " cells"], kept: part.Indices
) -> tuple[Convention, ...]:
    """Those of the whole network, which a large one shows in a sample of each class's masts."""
    sampled = np.ones(len(cells), bool)
    if len(cells) > _SAMPLE:
        kind = np.unique(cells.classes, return_inverse=True)[1]
        share = _SAMPLE / (np.bincount(kind) * (kind.max() + 1))
        sampled = np.random.default_rng(0).random(mast.max() + 1)[mast] < share[kind]
        sampled[kept] = True
    sample = np.flatnonzero(_sharing(mast, sampled))
    some, masts = cells.only(sample), mast[sample]
    found = conventions_of(
        some, rules, some.pci, masts, Towers.of(some, masts), lambda: find_sectors(some, masts)
    )
    number = part.renumbering(kept, len(cells))[sample]
    return tuple(part.convention_in(each, number) for each in found)

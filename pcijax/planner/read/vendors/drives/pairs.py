"""From what a drive heard to how often each cell heard another nearly as well as itself."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from pcijax.core.arrays import Float, Int
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.network import MARGIN_DB
from pcijax.planner.read.cells.directory import SHARED, UNKNOWN
from pcijax.planner.read.relations.signals import ANY_CARRIER, places_by_key, points_of
from pcijax.planner.read.vendors.drives.samples import Heard, Route

# A cell further away than both is not the one that was heard: its PCI has been used again.
REACH_KM, _TIMES_THE_NEAREST = 30, 5
_FURTHEST_KM = 100
_PCIS = 1008


@dataclass(frozen=True)
class Sampled:
    """An entry for each signal in each sample."""

    sample: Int[np.ndarray, " signals"]
    carrier: Int[np.ndarray, " signals"]
    pci: Int[np.ndarray, " signals"]
    level: Float[np.ndarray, " signals"]

    @classmethod
    def of(cls, heard: Heard, route: Route) -> "Sampled":
        """A signal's level is that of its best beam at each moment, averaged over a stop."""
        moment = route.moment[heard.row]
        kept = (route.sample[moment] >= 0) & (heard.carrier != -1)
        signal = (heard.carrier[kept] - ANY_CARRIER) * _PCIS + heard.pci[kept]
        span = signal.max(initial=0) + 1
        keys, key = np.unique(moment[kept] * span + signal, return_inverse=True)
        best = np.full(len(keys), -np.inf)
        np.maximum.at(best, key, heard.level[kept])
        keys, key = np.unique(route.sample[keys // span] * span + keys % span, return_inverse=True)
        carrier, pci = np.divmod(keys % span, _PCIS)
        mean = np.bincount(key, best) / np.bincount(key)
        return cls(keys // span, carrier + ANY_CARRIER, pci, mean)


def resolve(
    signals: Sampled, places: Float[np.ndarray, "samples 2"], cells: Cells, live: np.ndarray
) -> Int[np.ndarray, " signals"]:
    """The nearest cell with each signal. SHARED where several have it and nothing decides."""
    placed = ~np.isnan(cells.lat) & cells.on_earth & ~np.isnan(places).any()
    points, at = points_of(cells.lat, cells.lon), points_of(*places.T)
    reach = np.full(len(places), np.inf)
    if placed.any():
        nearest = KDTree(points[placed]).query(at)[0]
        reach = np.clip(_TIMES_THE_NEAREST * nearest, REACH_KM, _FURTHEST_KM)
    bearers = places_by_key(cells.carrier.astype(np.int64) * _PCIS + live, live >= 0)
    bearers |= places_by_key(ANY_CARRIER * _PCIS + live.astype(np.int64), live >= 0)
    found = np.full(len(signals.pci), UNKNOWN)
    keys = signals.carrier * _PCIS + signals.pci
    for signal, rows in places_by_key(keys, signals.pci >= 0).items():
        holders, sample = bearers.get(signal, rows[:0]), signals.sample[rows]
        if (unplaced := holders[~placed[holders]]).size:
            found[rows] = unplaced[0] if len(unplaced) == 1 else SHARED
        if (located := holders[placed[holders]]).size:
            km, which = map(np.asarray, KDTree(points[located]).query(at[sample], [1, 2]))
            # With no channel, a sector that has one PCI on all its carriers could be any of them.
            cell = np.where(km[:, 1] - km[:, 0] < 1e-6, SHARED, located[which[:, 0]])
            found[rows] = np.where(km[:, 0] <= reach[sample], cell, found[rows])
    return found


def count(
    signals: Sampled, cell: Int[np.ndarray, " signals"], cells: Cells
) -> Counter[tuple[int, int]]:
    """In each sample and on each carrier, the strongest cell hears those within the margin.

    Where the strongest signal matches no cell, the others do not serve, so nothing is counted.
    """
    carrier = np.where(cell >= 0, cells.carrier[cell.clip(0)], signals.carrier)
    if len(cells.carrier_names) == 1:
        carrier = np.zeros_like(carrier)
    order = np.lexsort((signals.pci, -signals.level, carrier, signals.sample))
    cell, level = cell[order], signals.level[order]
    groups = np.column_stack([signals.sample, carrier])[order]
    starts = np.diff(groups, axis=0, prepend=-1).any(axis=1)
    strongest = np.flatnonzero(starts)[np.cumsum(starts) - 1]
    source = cell[strongest]
    near = level >= level[strongest] - MARGIN_DB - 1e-6  # -80.1 and -89.1 are 9 apart
    counted = near & (source >= 0) & (cell >= 0) & (source != cell)
    return Counter(zip(source[counted].tolist(), cell[counted].tolist(), strict=True))

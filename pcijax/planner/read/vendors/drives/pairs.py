"""From what a drive heard to how often each cell heard another nearly as well as itself."""

from dataclasses import dataclass

import numpy as np

from pcijax.core.arrays import Bool, Float, Int
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.network import MARGIN_DB
from pcijax.planner.read.cells.directory import UNKNOWN
from pcijax.planner.read.relations.bearers import ANY_CARRIER, PCIS, Signals
from pcijax.planner.read.vendors.drives.samples import Heard, Route

_HANDOVERS = 0.1  # in this share of its seconds, a log of serving cells may have two of them


@dataclass(frozen=True)
class Sampled:
    """An entry for each signal in each sample."""

    signals: Signals
    sample: Int[np.ndarray, " signals"]
    level: Float[np.ndarray, " signals"]
    compared: Bool[np.ndarray, " signals"]  # whether it was measured beside another, not in turn

    @classmethod
    def of(cls, heard: Heard, route: Route) -> "Sampled":
        """A signal's level is that of its best beam at each moment, averaged over a stop."""
        kept = (route.sample[route.moment[heard.row]] >= 0) & (heard.carrier != -1)
        row, signal = heard.row[kept], (heard.carrier[kept] - ANY_CARRIER) * PCIS + heard.pci[kept]
        moment, span = route.moment[row], signal.max(initial=0) + 1
        together = _beside_another(row, signal)
        if (in_a_second := _beside_another(route.second[moment], signal)).any():
            seconds, shared = (len(np.unique(route.second[moment[w]])) for w in (..., in_a_second))
            together = in_a_second if together.any() or shared > _HANDOVERS * seconds else together
        keys, at_moment = np.unique(moment * span + signal, return_inverse=True)
        best = np.full(len(keys), -np.inf)
        np.maximum.at(best, at_moment, heard.level[kept])
        keys, key = np.unique(route.sample[keys // span] * span + keys % span, return_inverse=True)
        sample, (carrier, pci) = keys // span, np.divmod(keys % span, PCIS)
        lat, lon = route.places[sample].T
        signals = Signals(lat, lon, carrier + ANY_CARRIER, pci, np.full(len(pci), UNKNOWN))
        compared = np.bincount(key[at_moment], together) > 0
        return cls(signals, sample, np.bincount(key, best) / np.bincount(key), compared)


def _beside_another(when: np.ndarray, signal: np.ndarray) -> np.ndarray:
    """Whether another PCI was heard on a signal's carrier at the same time."""
    span = signal.max(initial=0) // PCIS + 1
    keys, key = np.unique(when * span * PCIS + signal, return_inverse=True)
    _, channel, counts = np.unique(keys // PCIS, return_inverse=True, return_counts=True)
    return counts[channel[key]] > 1


def count(sampled: Sampled, cell: np.ndarray, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    """Each pair, and in how many samples its source was the strongest and its target near that.

    Where the strongest signal matches no cell, the others do not serve, so nothing is counted.
    """
    carrier = np.where(cell >= 0, cells.carrier[cell.clip(0)], sampled.signals.carrier)
    if len(cells.carrier_names) == 1:
        carrier = np.zeros_like(carrier)
    order = np.lexsort((sampled.signals.pci, -sampled.level, carrier, sampled.sample))
    order = order[sampled.compared[order]]
    cell, level = cell[order], sampled.level[order]
    groups = np.column_stack([sampled.sample, carrier])[order]
    starts = np.diff(groups, axis=0, prepend=-1).any(axis=1)
    strongest = np.flatnonzero(starts)[np.cumsum(starts) - 1]
    source = cell[strongest]
    near = level >= level[strongest] - MARGIN_DB - 1e-6  # -80.1 and -89.1 are 9 apart
    counted = near & (source >= 0) & (cell >= 0) & (source != cell)
    return np.unique(np.c_[source, cell][counted].astype(np.int32), axis=0, return_counts=True)

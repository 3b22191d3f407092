"""The cells' runs of PRACH roots, their overlaps, and what a plan makes of them."""

from dataclasses import dataclass, replace

import numpy as np

from pcijax.core.arrays import Bool, Float, Int
from pcijax.planner.model.doubts import Remark

Numbers = Int[np.ndarray, " cells"]


@dataclass(frozen=True)
class Runs:
    """A run starts at the cell's RSI and wraps round. Only runs of one layer can overlap."""

    live: Numbers  # -1 where a cell has no RSI
    roots: Numbers  # how many it uses
    unsized: Bool[np.ndarray, " cells"]  # where nothing told that, and it stands at 1
    circle: Numbers  # how many there are, such as 838 or 138
    layer: Numbers  # one for each carrier and sequence length
    owner: Numbers  # shared only by the rows of a combined cell, which send the same preambles
    high_speed: Bool[np.ndarray, " cells"]
    unreadable: Bool[np.ndarray, " cells"]  # live cells whose entry is no RSI of their sequence
    unknown: Bool[np.ndarray, " cells"]  # those, and the live cells whose entry is empty
    notes: tuple[Remark, ...] = ()

    def only(self, kept: Int[np.ndarray, " kept"]) -> "Runs":
        arrays = {name: values[kept] for name, values in vars(self).items() if name != "notes"}
        return replace(self, **arrays)

    def overlap(
        self, rsi: Int[np.ndarray, " cells"], pairs: Int[np.ndarray, "pairs 2"]
    ) -> Bool[np.ndarray, " pairs"]:
        return self.overlap_from(rsi[pairs], pairs)

    def overlap_from(
        self, starts: Int[np.ndarray, "pairs 2"], pairs: Int[np.ndarray, "pairs 2"]
    ) -> Bool[np.ndarray, " pairs"]:
        a, b = pairs.T
        ahead = (starts[:, 1] - starts[:, 0]) % self.circle[a]
        touching = (ahead < self.roots[a]) | (self.circle[a] - ahead < self.roots[b])
        return touching & self.are_rivals(pairs) & (starts >= 0).all(axis=1)

    def are_rivals(self, pairs: Int[np.ndarray, "pairs 2"]) -> Bool[np.ndarray, " pairs"]:
        a, b = pairs.T
        return (self.layer[a] == self.layer[b]) & (self.owner[a] != self.owner[b])


@dataclass(frozen=True)
class Overlaps:
    """Nearest first: all those of neighbours, and the nearest of the others."""

    pairs: Int[np.ndarray, "pairs 2"]
    km: Float[np.ndarray, " pairs"]  # NaN where a position is unknown
    neighbours: Bool[np.ndarray, " pairs"]


@dataclass(frozen=True)
class RootCheck:
    """One assignment of RSIs, and its overlaps. They are not faults."""

    runs: Runs
    rsi: Numbers
    neighbours: Int[np.ndarray, "pairs 2"]  # the pairs that should not overlap
    overlaps: Overlaps


@dataclass(frozen=True)
class RootFigures:
    changes: int
    filled: int
    further_restarts: int  # of cells whose PCI stays
    neighbour_overlaps_before: int
    neighbour_overlaps_after: int
    inherited_overlaps: int


@dataclass(frozen=True)
class RootPlan:
    check: RootCheck
    figures: RootFigures
    crowded_cell: int | None  # one that could change, and still overlaps a neighbour
    budget_spent: bool

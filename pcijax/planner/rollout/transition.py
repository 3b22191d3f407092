"""What a roll-out must achieve: the live values, the final ones, and the rules between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from pcijax.core.arrays import Bool, Float
from pcijax.planner.model.build import Model
from pcijax.planner.model.demands import Breach, Demands, Pcis, Rule
from pcijax.planner.model.geometry import NO_PAIRS, Pairs
from pcijax.planner.model.roots import Runs
from pcijax.planner.rollout.steps import Step

SAME_PCI_RULES = Rule.COLLISION | Rule.CONFUSION | Rule.DISTINCT | Rule.UNSCORED


@dataclass(frozen=True)
class Transition:
    model: Model
    final: Pcis
    rsi: Pcis | None = None  # where RSIs are planned
    runs: Runs | None = None
    rsi_neighbours: Pairs | None = None  # the pairs whose runs should not overlap
    parked: tuple[int, ...] = ()  # cells that an earlier roll-out has left on a temporary PCI

    @property
    def live(self) -> Pcis:
        return np.asarray(self.model.problem.live)

    @cached_property
    def rsis(self) -> tuple[Pcis, Pcis]:
        """The live and the final ones. Where none are planned, no cell has any."""
        if self.rsi is None:
            return (np.full(len(self.final), -1),) * 2
        if self.runs:
            return self.runs.live, self.rsi
        read = self.model.network.rsis.get()
        return read.values if read else np.full(len(self.rsi), -1), self.rsi

    @cached_property
    def demands(self) -> Demands:
        return Demands.stated(self.model)

    @cached_property
    def restarting(self) -> Bool[np.ndarray, " cells"]:
        changes = (self.live != self.final) | np.not_equal(*self.rsis)
        return changes & (self.model.unit == np.arange(len(changes)))

    @cached_property
    def guarded(self) -> sp.csr_array:
        """The pairs that must not share a PCI. A combined cell has the rivals of all its rows."""
        rivals = self.demands.rivals
        ends = self.model.unit[rivals.rows], self.model.unit[rivals.columns]
        return sp.csr_array((ends[0] != ends[1], ends), (len(self.model.unit),) * 2) > 0

    def step(self, cell: int, old: int | None = None, new: int | None = None) -> Step:
        """The cell's whole change, or a part. An RSI changes with the last step."""
        live, final, old_rsi, rsi = (int(own[cell]) for own in (self.live, self.final, *self.rsis))
        if old is None or new is None:
            old, new = live, final
        return Step(cell, old, new, old_rsi, rsi if new == final else old_rsi)

    @cached_property
    def handovers(self) -> Pairs:
        """The pairs in which the first can take its PCI only after the second has left it."""
        live, final, (taker, holder) = self.live, self.final, self.guarded.nonzero()
        handed = (final[taker] == live[holder]) & (live[holder] >= 0)
        handed &= (live != final)[taker] & (live != final)[holder]
        return np.stack([taker[handed], holder[handed]], axis=1)

    def overlap(self, first: Pcis, second: Pcis, pairs: Pairs) -> Bool[np.ndarray, " pairs"]:
        """Whether the runs overlap while each pair's two cells have their RSIs of these plans."""
        if self.runs is None:
            return np.zeros(len(pairs), bool)
        return self.runs.overlap_from(np.c_[first[pairs[:, 0]], second[pairs[:, 1]]], pairs)

    @property
    def rsi_pairs(self) -> Pairs:
        return NO_PAIRS if self.rsi_neighbours is None else self.rsi_neighbours

    @cached_property
    def rsi_handovers(self) -> Pairs:
        """The neighbours that overlap only while the first has its new RSI and the second not."""
        (old, new), pairs = self.rsis, self.rsi_pairs
        pairs = pairs[~self.overlap(old, old, pairs) & ~self.overlap(new, new, pairs)]
        pairs = np.concatenate([pairs, pairs[:, ::-1]])
        return self.model.unit[pairs[self.overlap(new, old, pairs)]]

    @cached_property
    def fixed_faults(self) -> tuple[Pairs, Float[np.ndarray, " faults"]]:
        """For each live fault that ends, two cells of which either ends it, and its urgency."""
        live, final, mast = self.live, self.final, self.model.mast
        left = {(a, b) for a, b, _ in self.demands.breaches(final).tolist()}
        rows = [row for row in self.demands.breaches(live).tolist() if tuple(row[:2]) not in left]
        fixed, changed = np.array(rows, int).reshape(-1, 3), live != final
        # A mast's fault may be fixed by a cell that it does not name.
        stand_in = np.full(mast.max() + 1, -1)
        stand_in[mast[changed]] = np.flatnonzero(changed)
        ends = np.where(changed[fixed[:, :2]], fixed[:, :2], -1)
        ends = np.where(ends >= 0, ends, ends[:, ::-1])
        ends = np.where(ends >= 0, ends, stand_in[mast[fixed[:, :1]]])
        # One conflict outweighs any number of other faults on a mast, and those its new cells.
        kinds = [fixed[:, 2] == Breach.CONFLICT, fixed[:, 2] == Breach.NO_PCI]
        known = ends[:, 0] >= 0
        return self.model.unit[ends[known]], np.select(kinds, [1e4, 1e-4], 1.0)[known]

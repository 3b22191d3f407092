"""A plan's changes as small groups in order, so that every beginning of it is a plan too."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from pcijax.core.arrays import Float, Int
from pcijax.core.objective import Interference
from pcijax.planner.model.conventions import is_broken
from pcijax.planner.model.demands import Breach, Pcis
from pcijax.planner.model.groups import group_gains, handovers, peeled, temporary
from pcijax.planner.passes.draft import Draft


@dataclass(frozen=True)
class Stages:
    """Stage k has the first k groups. Faults come first, and then the most gain for a restart."""

    start: Pcis
    final: Pcis
    group_of: Pcis  # -1 for a cell that stays
    changes: Int[np.ndarray, " stages"]
    restarts: Int[np.ndarray, " stages"]  # beyond those of the start
    breaches: Int[np.ndarray, "stages kinds"]  # from the most serious to broken conventions

    @classmethod
    def of(cls, draft: Draft, start: Pcis, final: Pcis, loose: bool = False) -> "Stages":
        """If `loose`, tied cells may change apart. A small budget then fixes more conflicts."""
        demands, (group_of, needs) = draft.demands, _groups(draft, start, final, loose)
        count, moved = needs.shape[0], group_of >= 0
        more = 1 * demands.changed(final) - demands.changed(start)
        steps = more + temporary(draft.model, start, final)
        changes, restarts = (np.bincount(group_of[moved], n[moved], count) for n in (more, steps))
        was, now = (Counter(map(tuple, demands.listed(pci).tolist())) for pci in (start, final))
        fixed, made, at_first = (
            np.array([row for row in some.elements() if row[2] > Breach.WISH], int).reshape(-1, 4)
            for some in (was - now, now - was, was)
        )
        gains = group_gains(draft.costs.interference, start, final, group_of, count)
        urgency = draft.costs.of_breach[fixed[:, 2]]
        order = peeled(needs, *gains, group_of[fixed[:, :2]], urgency, restarts.clip(0.5))
        place = np.r_[np.argsort(order), count][group_of]
        breaches = np.zeros((count + 2, len(Breach)), int)
        np.add.at(breaches[0], at_first[:, 2], 1)
        for rows, sign in (fixed, -1), (made, 1):  # each is decided by the first cell that moves
            np.add.at(breaches, (1 + place[rows[:, :2]].min(axis=1), rows[:, 2]), sign)
        # But a tie is as the first cell leaves it, until the second moves.
        ties = demands.ties
        apart = np.flatnonzero(place[ties.rows] < place[ties.columns])
        tie, a, b = ties.values[apart], ties.rows[apart], ties.columns[apart]
        meanwhile = 1 * is_broken(tie, final[a], start[b]) - is_broken(tie, final[a], final[b])
        for cells, sign in (a, 1), (b, -1):
            np.add.at(breaches, (1 + place[cells], demands.tie_breach[apart]), sign * meanwhile)
        return cls(
            start,
            final,
            np.where(moved, place, -1),
            np.r_[draft.changes(start), changes[order]].cumsum().astype(int),
            np.r_[0, restarts[order]].cumsum().astype(int),
            breaches.cumsum(axis=0)[:-1, : Breach.WISH : -1],
        )

    def plan(self, stage: int) -> Pcis:
        return np.where(self.group_of < stage, self.final, self.start)

    def gains(self, interference: Interference) -> Float[np.ndarray, " stages"]:
        count = len(self.changes) - 1
        alone, together = group_gains(interference, self.start, self.final, self.group_of, count)
        return np.r_[0, alone + sp.tril(together).sum(axis=1)].cumsum()


def _groups(draft: Draft, start: Pcis, final: Pcis, loose: bool) -> tuple[Pcis, sp.csr_array]:
    """Each cell's group, and for each group those that must come before it.

    A cell waits for another if it takes that cell's PCI, or would break their tie by going first.
    """
    ties, moved = draft.demands.ties, np.flatnonzero(start != final)
    first, second = final[ties.rows], ties.columns
    waits = is_broken(ties.values, first, start[second]) & (first != start[ties.rows])
    waits &= ~is_broken(ties.values, first, final[second])
    if loose:  # the rows of a combined cell still change together
        waits &= draft.demands.tie_breach == Breach.FORBIDDEN
    pairs = np.r_[handovers(draft.model, start, final), np.c_[ties.rows, second][waits]]
    ends = np.searchsorted(moved, pairs).T
    arcs = sp.csr_array((np.ones(len(pairs), bool), ends), (len(moved),) * 2)
    count, labels = connected_components(arcs, connection="strong")
    group_of = np.full(len(start), -1)
    group_of[moved] = labels
    across = group_of[pairs][np.not_equal(*group_of[pairs].T)]
    return group_of, sp.csr_array((np.ones(len(across), bool), across.T), (count, count))

"""Which changes of a plan wait for each other, what groups of them gain, and their order."""

import heapq

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from pcijax.core.arrays import Float, Int
from pcijax.core.objective import Interference
from pcijax.planner.model.build import Model
from pcijax.planner.model.demands import Mask, Pcis
from pcijax.planner.model.geometry import Pairs


def handovers(model: Model, live: Pcis, final: Pcis) -> Pairs:
    """The pairs in which the first cell can take its new PCI only after the second has left it."""
    changed = np.flatnonzero(live != final)
    taker, holder = changed[np.array(model.guarded[changed][:, changed].nonzero())]
    handed = (final[taker] == live[holder]) & (live[holder] >= 0)
    return np.stack([taker[handed], holder[handed]], axis=1)


def temporary(model: Model, live: Pcis, final: Pcis) -> Mask:
    """One cell of each set that wait for each other. It needs a temporary PCI."""
    pairs, chosen = handovers(model, live, final), np.zeros(len(live), bool)
    waits = sp.csr_array((np.ones(len(pairs), bool), pairs.T), (len(live),) * 2)
    sets = connected_components(waits, connection="strong")[1]
    _, first, sizes = np.unique(sets, return_index=True, return_counts=True)
    chosen[first[sizes > 1]] = True
    return chosen


def restarts(model: Model, live: Pcis, final: Pcis) -> int:
    return int(np.sum(live != final) + temporary(model, live, final).sum())


def group_gains(
    interference: Interference, live: Pcis, final: Pcis, group_of: Pcis, count: int
) -> tuple[Float[np.ndarray, " groups"], sp.csr_array]:
    """What each group gains alone, and how much more once another has been made."""
    graph = interference.graph
    entries = np.flatnonzero(group_of[graph.rows] >= 0)
    rows, columns = graph.rows[entries], graph.columns[entries]
    neither, first, second, both = (
        interference.entry_costs(entries, plan[rows], other[columns])
        for plan, other in ((live, live), (final, live), (live, final), (final, final))
    )
    group, partner = group_of[rows], group_of[columns]
    inside, across = group == partner, (group != partner) & (partner >= 0)
    gains = np.bincount(group, np.where(inside, (neither - both) / 2, neither - first), count)
    extra = (first + second - neither - both)[across]
    return gains.astype(float), sp.csr_array(
        (extra, (group[across], partner[across])), (count,) * 2
    )


def peeled(
    needs: sp.csr_array,
    gains: Float[np.ndarray, " groups"],
    together: sp.csr_array,
    faults: Int[np.ndarray, "faults 2"],
    urgency: Float[np.ndarray, " faults"],
    restarts: Float[np.ndarray, " groups"],
) -> Int[np.ndarray, " groups"]:
    """The order, found by taking from the whole plan each time the group that is missed least.

    Going forward from the live plan would overlook groups that pay only together.
    """
    fault, end = np.nonzero(faults >= 0)
    shape = len(gains), len(faults)
    fixes = sp.csr_array((np.ones(len(fault), bool), (faults[fault, end], fault)), shape)
    loss, fixers = gains + together.sum(axis=1), fixes.sum(axis=0)
    needed = np.bincount(needs.indices, minlength=len(gains))

    def entry(group: int) -> tuple[float, float, int]:
        fixed = fixes.indices[_span(fixes, group)]
        missed = urgency[fixed] @ (fixers[fixed] == 1)
        return missed / restarts[group], loss[group] / restarts[group], group

    queue, out = sorted(map(entry, np.flatnonzero(needed == 0).tolist())), dict[int, None]()
    while queue:
        if (group := (top := heapq.heappop(queue))[-1]) in out:
            continue
        if top != entry(group):
            heapq.heappush(queue, entry(group))
            continue
        near, extra = (part[_span(together, group)] for part in (together.indices, together.data))
        out[group], freed = None, needs.indices[_span(needs, group)]
        fixers[fixes.indices[_span(fixes, group)]] -= 1
        needed[freed] -= 1
        loss[near] -= extra
        for other in np.concatenate([freed, near[extra > 0]]).tolist():
            if not needed[other] and other not in out:
                heapq.heappush(queue, entry(other))
    return np.array([*out][::-1], int)


def _span(matrix: sp.csr_array, row: int) -> slice:
    return slice(matrix.indptr[row], matrix.indptr[row + 1])

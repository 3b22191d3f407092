"""A plan's changes as small groups, in the order in which they are best made.

A group is the changes of one mast, or of a few masts that hand PCIs to each other. The groups up to
any point in the order are a plan in themselves, with no conflict that both ends lack.
"""

import heapq
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from pcijax.core.arrays import Float, Int
from pcijax.planner.model.build import Model
from pcijax.planner.model.geometry import Pairs
from pcijax.planner.model.objective import Interference

Pcis = Int[np.ndarray, " cells"]
# A longer chain of masts is cut into its links, so that the work can stop between them.
_LONGEST_CHAIN = 12  # cells


@dataclass(frozen=True)
class Group:
    cells: Int[np.ndarray, " members"]
    urgency: float  # of the faults that it fixes, and that no earlier group has fixed
    gain: float  # the interference that it removes after the earlier groups. It may be negative.


def ordered_groups(
    model: Model,
    interference: Interference,
    live: Pcis,
    final: Pcis,
    faults: Pairs,
    urgency: Float[np.ndarray, " faults"],
) -> list[Group]:
    """The most urgent faults for each restart come first, and then the largest gain for each.

    Args:
        faults: the pairs of cells whose faults the plan fixes. One cell is paired with itself.
    """
    changed = np.flatnonzero(live != final)
    if not changed.size:
        return []
    group_of, needs = _groups(model, live, final)
    count, sizes = needs.shape[0], np.bincount(group_of[changed])
    gains, together = group_gains(interference, live, final, group_of, count)
    ends = group_of[faults]
    fault, end = np.nonzero((ends >= 0) & np.c_[np.ones(len(ends), bool), ends[:, 0] != ends[:, 1]])
    fixes = sp.csr_array((np.ones(len(fault)), (ends[fault, end], fault)), (count, len(ends)))
    # Cells that exchange PCIs need one more restart, through a temporary PCI.
    taker, holder = group_of[handovers(model, live, final).T]
    restarts = sizes + (np.bincount(taker[taker == holder], minlength=count) > 1)
    order = _peeled(needs, gains, together, fixes, np.asarray(urgency, float), restarts)[::-1]
    members = np.split(changed[np.argsort(group_of[changed], kind="stable")], sizes.cumsum()[:-1])
    left, groups = np.array(urgency, float), []
    for group in order:
        fixed, (near, extra) = _row(fixes, group), _entries(together, group)
        groups.append(Group(members[group], float(left[fixed].sum()), float(gains[group])))
        left[fixed] = 0
        gains[near] += extra
    return groups


def _peeled(
    needs: sp.csr_array,
    gains: Float[np.ndarray, " groups"],
    together: sp.csr_array,
    fixes: sp.csr_array,
    urgency: Float[np.ndarray, " faults"],
    restarts: Int[np.ndarray, " groups"],
) -> list[int]:
    """The groups as they are taken out of the whole plan, each time the one that is missed least.

    Going forward from the live plan would overlook groups that pay only together.
    """
    loss, fixers = gains + together.sum(axis=1), fixes.sum(axis=0)
    needed = np.bincount(needs.indices, minlength=len(gains))

    def entry(group: int) -> tuple[float, float, int]:
        fixed = _row(fixes, group)
        return (
            urgency[fixed] @ (fixers[fixed] == 1) / restarts[group],
            loss[group] / restarts[group],
            group,
        )

    queue, out = sorted(map(entry, np.flatnonzero(needed == 0).tolist())), dict[int, None]()
    while queue:
        if (group := (top := heapq.heappop(queue))[-1]) in out:
            continue
        if top != entry(group):
            heapq.heappush(queue, entry(group))
            continue
        out[group], (near, extra) = None, _entries(together, group)
        fixers[_row(fixes, group)] -= 1
        needed[freed := _row(needs, group)] -= 1
        loss[near] -= extra
        for other in np.concatenate([freed, near[extra > 0]]).tolist():
            if not needed[other] and other not in out:
                heapq.heappush(queue, entry(other))
    return list(out)


def _entries(matrix: sp.csr_array, row: int) -> tuple[np.ndarray, np.ndarray]:
    return _row(matrix, row), matrix.data[matrix.indptr[row] : matrix.indptr[row + 1]]


def _row(matrix: sp.csr_array, row: int) -> Int[np.ndarray, " columns"]:
    return matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]


def handovers(model: Model, live: Pcis, final: Pcis) -> Pairs:
    """The pairs in which the first cell can take its new PCI only after the second has left it."""
    changed, (taker, holder) = live != final, model.guarded.nonzero()
    handed = (final[taker] == live[holder]) & (live[holder] >= 0) & changed[taker] & changed[holder]
    return np.stack([taker[handed], holder[handed]], axis=1)


def restarts(model: Model, live: Pcis, final: Pcis) -> int:
    """The new PCIs, and a temporary one for each set of cells that wait for each other."""
    taker, holder = handovers(model, live, final).T
    waits = sp.csr_array((np.ones(len(taker), bool), (taker, holder)), (len(live),) * 2)
    sizes = np.bincount(connected_components(waits, connection="strong")[1])
    return int(np.sum(live != final) + np.sum(sizes > 1))


def _groups(model: Model, live: Pcis, final: Pcis) -> tuple[Pcis, sp.csr_array]:
    """Each cell's group (-1 if it stays), and for each group those that must come before it."""
    changed, (taker, holder) = live != final, handovers(model, live, final).T

    def needs(group_of: Pcis) -> sp.csr_array:
        first, second = group_of[taker], group_of[holder]
        pairs = first[first != second], second[first != second]
        return sp.csr_array((np.ones(len(pairs[0]), bool), pairs), (group_of.max() + 1,) * 2)

    def numbered(labels: np.ndarray) -> Pcis:
        group_of = np.full(len(live), -1)
        group_of[changed] = np.unique(labels, return_inverse=True)[1]
        return group_of

    by_mast = numbered(model.moves_with[changed])
    chain, cycle = (
        connected_components(needs(by_mast), connection=kind)[1][by_mast[changed]]
        for kind in ("weak", "strong")
    )
    group_of = numbered(np.where(np.bincount(chain)[chain] <= _LONGEST_CHAIN, -1 - chain, cycle))
    return group_of, needs(group_of)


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

"""Makes the best move of one mast after another. It is plain NumPy, so nothing is compiled."""

import heapq

import numpy as np

from pcijax.planner.model.demands import Breach, Mask, Pcis
from pcijax.planner.passes.costs import Costs
from pcijax.planner.passes.draft import Draft
from pcijax.planner.passes.moves import best_move, parts_of

_SWEEPS = 4
_VISITS = 500  # to masts, after which no further sweep begins


def fixed(draft: Draft, costs: Costs, pci: Pcis, free: Mask) -> Pcis:
    """Fix faults and place new cells, first those moves that are worth most for each change."""
    pci, start, carrier = pci.copy(), pci, draft.model.cells.carrier
    while True:
        found, before = draft.demands.breaches(pci), pci.copy()
        found = found[found[:, 2] > Breach.WISH]
        prices = costs.of_breach[found[:, 2]].repeat(2)
        urgency = np.bincount(found[:, :2].ravel(), prices, len(pci))
        # A changed mast may no longer need its change, once its neighbour has been fixed.
        worth_a_look = ((urgency > 0) | ((pci != start) & (start >= 0))) & free
        masts = draft.masts(draft.whole_masts(worth_a_look) & free)
        queue = sorted((-float(urgency[mast].sum()), mast) for mast in masts)
        while queue:
            mast = heapq.heappop(queue)[1]
            move = best_move(costs, pci, parts_of(draft.demands, mast, carrier))
            # A move must fix something or take a change back.
            if not move or move.saving < costs.ceiling / 2:
                continue
            if move.changes > 0 and queue and move.worth < -queue[0][0]:
                heapq.heappush(queue, (-move.worth, mast))
            else:
                move.make(pci)
        if np.array_equal(before, pci):
            return pci


def settled(
    draft: Draft, costs: Costs, pci: Pcis, masts: list[list[int]], start: Pcis | None = None
) -> Pcis:
    """Give each mast its best PCIs by the exact costs, which the annealers weigh only roughly.

    With `start`, the masts change from that plan in this order. Each may take the PCIs that an
    earlier one has left, which saves temporary PCIs where few are free.
    """
    pci, parts = pci.copy(), [parts_of(draft.demands, mast) for mast in masts]
    for sweep in range(1, _SWEEPS + 1):
        before, held = pci.copy(), pci if start is None else start.copy()
        for mast, of_mast in zip(masts, parts, strict=True):
            if draft.run.stop.is_set():
                return pci
            if move := best_move(costs, pci, of_mast, held):
                move.make(pci)
            held[mast] = pci[mast]
        if np.array_equal(before, pci) or sweep * len(masts) > _VISITS or draft.run.share(1).over:
            break
    return pci

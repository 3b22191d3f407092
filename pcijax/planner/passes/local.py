"""The passes that move one mast at a time. They are plain NumPy, so nothing is compiled."""

import heapq
from dataclasses import replace

import numpy as np

from pcijax.core.arrays import Float
from pcijax.planner.passes.costs import Costs
from pcijax.planner.passes.demands import Breach, Pcis
from pcijax.planner.passes.draft import Draft, Mask
from pcijax.planner.passes.moves import best_move, parts_of


def fix_faults(draft: Draft) -> None:
    """Fix faults with few changes, and place new cells. Many of either are left to the search."""
    new, tuning = draft.pci < 0, draft.tuning
    waiting = new & (new.sum() > tuning.few_new_cells or new.all())
    faulty = draft.at_fault(least=Breach.SUSPECTED) & ~waiting
    if len(np.unique(draft.mast[faulty])) <= tuning.few_faulty_masts:
        _fix(draft, ~waiting)
    elif draft.budget < np.inf:
        draft.pci = _fixed(draft, _strict(draft), ~waiting, draft.budget)
    else:
        waiting = draft.whole_masts(waiting | faulty)
    draft.in_bulk = waiting
    draft.costs = replace(draft.costs, demands=draft.demands.with_wishes_kept(draft.pci))


def fix_what_is_left(draft: Draft) -> None:
    """Fix the faults that the search has left, and place the cells that it could not."""
    if draft.at_fault().any():
        draft.pci = _fixed(draft, _strict(draft), np.ones(len(draft.pci), bool), draft.budget)


def settle(draft: Draft) -> None:
    """Give each changed mast its best PCIs, by what the searches weigh only roughly.

    That is how far away a PCI is reused, and whether a neighbour must leave it first. Any budget
    that is left goes to the best single moves.
    """
    tuning, visits = draft.tuning, 0
    for _ in range(tuning.sweeps):
        exposure, before = draft.costs.interference.exposure(draft.pci), draft.pci.copy()
        chosen = changed = draft.pci != draft.demands.live
        if draft.changes() < draft.budget < np.inf and draft.model.rules.seeks_gains:
            promising = np.bincount(draft.mast, exposure)[draft.mast] > 2 * draft.costs.price
            chosen = changed | (draft.open_to_gain & promising)
        masts, promise = draft.masts(chosen), np.where(changed, np.inf, exposure)
        _descend(draft, draft.costs, draft.pci, masts, promise, draft.budget, fixing=False)
        visits += len(masts)
        if np.array_equal(before, draft.pci) or visits > tuning.visits or draft.run.is_over:
            return


def part_rivals(draft: Draft, pci: Pcis) -> None:
    """Move masts of this plan so that no two rivals take the same new PCI, where that can be."""
    masts = draft.masts(draft.at_fault(pci, Breach.FORBIDDEN) & (pci != draft.pci))
    _descend(draft, draft.costs, pci, masts, np.zeros(len(pci)), np.inf, fixing=False)


def _strict(draft: Draft) -> Costs:
    """No gain in interference is worth a change."""
    return draft.costs.at_price(np.inf)


def _fix(draft: Draft, chosen: Mask) -> None:
    """If the budget is too small, conventions give way, and then conflicts go before the rest."""
    costs = _strict(draft)
    keeping = _fixed(draft, costs, chosen)
    if draft.changes(keeping) <= draft.budget and not draft.model.rules.faults_only:
        draft.pci = keeping
        return
    plain = keeping
    if draft.model.conventions:
        plain = _fixed(draft, replace(costs, conventions_yield=True), chosen)
        draft.needed_without_conventions = draft.changes(plain)
    if fitting := [plan for plan in (keeping, plain) if draft.changes(plan) <= draft.budget]:
        draft.pci = fitting[0]
    else:
        draft.needed = min(map(draft.changes, (keeping, plain)))
    draft.pci = _fixed(draft, costs, chosen, draft.budget)


def _fixed(draft: Draft, costs: Costs, chosen: Mask, budget: float = np.inf) -> Pcis:
    pci = draft.pci.copy()
    while True:
        found, before = draft.demands.breaches(pci), pci.copy()
        found = found[found[:, 2] > Breach.WISH]
        urgency = np.bincount(
            found[:, :2].ravel(), costs.of_breach[found[:, 2]].repeat(2), len(pci)
        )
        # A changed mast may no longer need its change, once its neighbour has been fixed.
        worth_a_look = ((urgency > 0) | ((pci != draft.pci) & (draft.pci >= 0))) & chosen
        masts = [[cell for cell in mast if chosen[cell]] for mast in draft.masts(worth_a_look)]
        _descend(draft, costs, pci, list(filter(None, masts)), urgency, budget, fixing=True)
        if np.array_equal(before, pci):
            return pci


def _descend(
    draft: Draft,
    costs: Costs,
    pci: Pcis,
    masts: list[list[int]],
    promise: Float[np.ndarray, " cells"],
    budget: float,
    fixing: bool,
) -> None:
    """Make each mast's best move once, beginning with those that are worth most for a change."""
    queue = sorted((-float(promise[mast].sum()), index) for index, mast in enumerate(masts))
    room, carrier = budget - draft.changes(pci), draft.model.cells.carrier if fixing else None
    scarce = budget < np.inf
    while queue:
        _, index = heapq.heappop(queue)
        mast = masts[index]
        if draft.run.stop.is_set() and not fixing:
            return
        if (
            room <= 0
            and np.array_equal(pci[mast], draft.demands.live[mast])
            and pci[mast].min() >= 0
        ):
            continue
        parts = parts_of(draft.demands, mast, carrier)
        move = best_move(costs, pci, parts, max(room, 0), thrifty=scarce and fixing)
        # While fixing, a move must fix something or take a change back.
        if not move or (fixing and move.saving < costs.ceiling / 2):
            continue
        if (scarce or fixing) and move.changes > 0 and queue and move.worth < -queue[0][0]:
            heapq.heappush(queue, (-move.worth, index))
            continue
        move.make(pci)
        room -= move.changes

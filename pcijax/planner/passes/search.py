"""The passes that use the joint search. They load JAX, so small jobs leave them out."""

from collections.abc import Callable

import numpy as np

from pcijax.planner.passes.costs import Costs
from pcijax.planner.passes.demands import Breach
from pcijax.planner.passes.draft import Draft, Mask
from pcijax.planner.passes.local import fix_what_is_left
from pcijax.planner.passes.units import Units


def search_in_bulk(draft: Draft) -> None:
    """Plan the new and faulty cells, if they are too many to place one by one."""
    if draft.in_bulk.any():
        _fixing(draft, "planning", draft.in_bulk)


def search_for_room(draft: Draft) -> None:
    """Where no move of one mast fixes a fault, its rivals may have to move as well."""
    faulty = draft.at_fault()
    if draft.model.rules.faults_only and not _has_fewest_changes(draft):
        faulty = faulty | draft.at_fault(draft.untouched)
    elif draft.needed is not None:  # the budget is spent, and on faults
        return
    rivals, near = draft.demands.rivals, faulty.copy()
    near[rivals.columns[faulty[rivals.rows]]] = True
    free = draft.whole_masts(near)
    if draft.changes() >= draft.budget:
        free &= draft.pci != draft.demands.live
    if (free & ~draft.in_bulk).any():
        _fixing(draft, "making room", free)


def search_untied_cells(draft: Draft) -> None:
    """Cells that share no SSS choose their residues mod 4 or 6 freely, which suits the search."""
    costs, tuning, free = draft.costs, draft.tuning, draft.open_to_gain
    has_room = draft.changes() < draft.budget and (free & (draft.demands.live >= 0)).any()
    if not (draft.suits_joint_search and has_room and costs.price < costs.ceiling):
        return
    # A district that has counts holds most of the gain, and needs its own temperature and time.
    counted = free & draft.counted
    apart = draft.budget == np.inf and 0 < 2 * counted.sum() < free.sum()
    share = tuning.search_share * (1 - draft.share_kept_back)
    if not (apart and draft.stops_at_knee):
        price = max(costs.price, costs.least_prices[free].min())
        _anneal(draft, "planning", free, costs.at_price(price), share / (1 + apart))
    if apart:
        _anneal(draft, "counted cells", counted, costs, share, tuning.counted_effort)


def _fixing(draft: Draft, stage: str, free: Mask) -> None:
    """No gain in interference is worth a change here."""
    later = (draft.open_to_gain & (draft.demands.live >= 0)).any()
    share = draft.tuning.share_before_gain if later else draft.tuning.search_share
    _anneal(draft, stage, free, draft.costs.at_price(np.inf), share)
    fix_what_is_left(draft)


def _anneal(
    draft: Draft, stage: str, free: Mask, costs: Costs, share: float, effort: float = 1.0
) -> None:
    """Search among the free cells, in this part of the time that is left."""
    run = draft.run
    if run.stop.is_set() or (units := Units.of(draft, free)).problem.locked.all():
        return
    with run.loading_solver():
        from pcijax.search.method import AnnealConfig
        from pcijax.solver.solve import solve

    def offer(plans: Callable[[], list[np.ndarray]]) -> None:
        run.offer(lambda: plans()[0][units.unit])

    result = solve(
        units.problem,
        run.seed,
        start=units.start,
        offer=offer,
        method="anneal",
        config=AnnealConfig(effort=run.effort * effort, change_price=costs.price * units.mean_size),
        time_limit=run.share(share),
        progress=lambda _, done: run.progress(stage, done),
        stop=run.stop,
        warn=run.warn,
        on_proof=lambda *_: None,  # we say that ourselves, with names
    )
    run.compile_seconds += result.compile_seconds
    draft.method = result.method
    draft.adopt(result.pci[units.unit], costs)


def _has_fewest_changes(draft: Draft) -> bool:
    """Faults that share no cell each need a change of their own."""
    live, fixed = draft.demands.live, draft.model.fixed
    found, seen, separate = draft.demands.breaches(draft.untouched), set[int](), 0
    for first, second, _ in found[found[:, 2] >= Breach.RULE].tolist():
        if (
            seen.isdisjoint((first, second))
            and live[first] >= 0
            and not fixed[[first, second]].all()
        ):
            seen.update((first, second))
            separate += 1
    return draft.changes() <= separate

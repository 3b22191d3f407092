"""The passes of a plan, in their order: new cells, then faults, then gains."""

from dataclasses import dataclass, replace

import numpy as np

from pcijax.planner.model.demands import Breach, Mask, Pcis
from pcijax.planner.model.geometry import connected, groups_of
from pcijax.planner.passes.curve import Curve, Point, points_of
from pcijax.planner.passes.descent import fixed, settled
from pcijax.planner.passes.draft import Draft
from pcijax.planner.passes.gain import improved
from pcijax.planner.passes.joint import searched
from pcijax.planner.passes.stages import Stages

# A restart must remove this share of what an average cell of the most telling table has counted.
_WORTHWHILE = 0.0127
_BESIDE_NEW_CELLS = 0.04  # modelled interference, of which an ordinary cell has about 0.2
_CHEAPER = 0.25  # a budget may go on past the default plan, to this part of its price
_SMALLER = 1.0, 0.55  # the prices of smaller plans, as parts of the mean gain of a restart
_SIDE_EFFORT = 0.3
# With more than these, the joint search is faster than the descent.
_FEW_NEW_CELLS, _FEW_FAULTY_MASTS, _FAULTY_SHARE = 36, 1500, 0.2


@dataclass(frozen=True)
class Found:
    curve: Curve
    chosen: Point
    price: float  # of a restart, at the curve's far end
    missing_changes: int | None  # where the budget is too small for the faults
    without_conventions: int | None  # under `faults_only`, the changes that would do then


def search(draft: Draft, whole_curve: bool) -> Found:
    """The budget and `whole_curve` only say which parts of the one curve are needed."""
    model, rules = draft.model, draft.model.rules
    budget, price = rules.budget(len(model.cells)), price_of_restart(draft)

    def needs(fewest: float, most: float) -> bool:
        return whole_curve or (budget is not None and fewest <= budget <= most)

    stored = _stored(draft, price)
    start = _with_new_cells(draft, stored)
    sound = _without_faults(draft, start, stored)
    needed, points = draft.changes(sound), points_of(draft, Stages.of(draft, start, sound))
    draft.run.save(sound)
    if needed and (needs(0, needed - 1) or rules.faults_only):
        points += _with_fewer_changes(draft, start)
    draft.costs = replace(draft.costs, demands=draft.demands.with_wishes_kept(sound))
    least, usual = max(needed, 1), Curve.of(points).points[-1]

    def gains(pci: Pcis, start: Pcis = start) -> list[Point]:
        return points_of(draft, Stages.of(draft, start, pci), least)

    if draft.open_to_gain.any() and (budget is None or needs(least, np.inf)):
        pci = _with_gains(draft, sound, stored, price)
        main, most = Curve.of(points := points + gains(pci)), max(draft.changes(pci), least)
        usual = main.points[-1] if draft.trusts_the_model else main.worth(price)
        # The first groups of a large plan pay less than a small plan of their own.
        if usual.changes > least and needs(least, usual.changes - 1):
            first = main.sound()
            mean = (first.estimate - usual.estimate) / max(usual.restarts - first.restarts, 1)
            for part in _SMALLER:
                fewer = gains(improved(draft, sound, max(part * mean, price), _SIDE_EFFORT))
                points += [p for p in fewer if p.changes < usual.changes and usual.is_better(p)]
        if not draft.trusts_the_model and needs(most + 1, np.inf):
            more = gains(improved(draft, pci, _CHEAPER * price, _SIDE_EFFORT), pci)
            points += [point for point in more if point.changes > most]
    curve = Curve.of(points)
    chosen = usual if budget is None else curve.within(budget)
    enough = curve.sound(kinds=-1).changes  # if conventions give way
    missing = 0 if budget is None or enough <= chosen.changes else enough - budget
    plain = enough if rules.faults_only and model.conventions else None
    return Found(curve, chosen, _CHEAPER * price, missing or None, plain)


def price_of_restart(draft: Draft) -> float:
    """It does not depend on the live PCIs, so the next plan has the same."""
    if (asked := draft.model.rules.min_gain) is not None:
        return asked
    if draft.trusts_the_model:
        return _BESIDE_NEW_CELLS * draft.costs.unit
    return _WORTHWHILE * draft.model.evidence.average_cell * draft.costs.unit


def _with_new_cells(draft: Draft, stored: Pcis | None) -> Pcis:
    """No live cell changes here, so this plan fits any budget."""
    pci = draft.untouched
    if not (new := (pci < 0) & ~draft.model.fixed).any():
        return pci
    pci = draft.better(pci, stored, draft.costs, new)
    if _in_bulk(draft).any():
        pci = searched(draft, pci, new, "planning")
    return settled(draft, draft.costs, fixed(draft, draft.costs, pci, new), draft.masts(new))


def _in_bulk(draft: Draft) -> Mask:
    """The new cells, if many of them interfere with each other. Scattered sites are few."""
    new, graph = draft.untouched < 0, draft.costs.interference.graph
    among = new[graph.rows] & new[graph.columns]
    district = connected(len(new), np.c_[graph.rows[among], graph.columns[among]])
    is_whole = new.all() and not draft.model.network.part
    return new & (is_whole or np.bincount(district).max() > _FEW_NEW_CELLS)


def _without_faults(draft: Draft, start: Pcis, stored: Pcis | None) -> Pcis:
    mast, free, pci = draft.costs.mast, ~draft.model.fixed, start
    faulty = draft.whole_masts(draft.at_fault(pci))
    if len(np.unique(mast[faulty])) > max(_FEW_FAULTY_MASTS, _FAULTY_SHARE * mast.max()):
        pci = searched(draft, draft.better(pci, stored, draft.costs), faulty, "planning")
    pci = draft.better(fixed(draft, draft.costs, pci, free), stored, draft.costs)
    left = draft.at_fault(pci)
    if draft.model.rules.faults_only and not _has_fewest_changes(draft, start, pci):
        left |= faulty
    # Where no move of one mast fixes a fault, its rivals may have to move as well.
    if left.any() and ((room := _with_rivals(draft, left)) & ~_in_bulk(draft)).any():
        pci = searched(draft, pci, room, "making room")
        pci = fixed(draft, draft.costs, pci, free)
    return settled(draft, draft.costs, pci, draft.masts(draft.whole_masts(pci != start)))


def _with_fewer_changes(draft: Draft, start: Pcis) -> list[Point]:
    """For a budget that is too small: conventions give way, and then tied cells change apart."""
    plain = fixed(draft, replace(draft.costs, conventions_yield=True), start, ~draft.model.fixed)
    ways = (Stages.of(draft, start, plain, loose) for loose in (False, True))
    # One more broken convention keeps these behind the plan that a larger budget gives.
    return [
        point._replace(breaches=[*point.breaches[:-1], point.breaches[-1] + 1])
        for stages in ways
        for point in points_of(draft, stages)
    ]


def _with_gains(draft: Draft, pci: Pcis, stored: Pcis | None, price: float) -> Pcis:
    pci = draft.better(pci, stored, draft.costs.at_price(price), draft.open_to_gain)
    pci = improved(draft, pci, price, early=not draft.trusts_the_model)
    if draft.costs.period > 3 and not draft.model.network.part:  # a menu cannot hold every choice
        pci = improved(draft, pci, price, _SIDE_EFFORT)
    draft.run.save(pci)
    return pci


def _with_rivals(draft: Draft, cells: Mask) -> Mask:
    rivals, near = draft.demands.rivals, cells.copy()
    near[rivals.columns[cells[rivals.rows]]] = True
    return draft.whole_masts(near)


def _has_fewest_changes(draft: Draft, start: Pcis, pci: Pcis) -> bool:
    """Faults that share no cell mostly need a mast each, so no search would change fewer."""
    found, seen, separate = draft.demands.breaches(start), set[int](), 0
    for first, second, _ in found[found[:, 2] >= Breach.RULE].tolist():
        if seen.isdisjoint((first, second)) and not draft.model.fixed[[first, second]].all():
            seen.update((first, second))
            separate += 1
    return len(np.unique(draft.costs.mast[pci != start])) <= separate


def _stored(draft: Draft, price: float) -> Pcis | None:
    """The plan in the checkpoint, if there is one."""
    costs = draft.costs.at_price(price) if draft.open_to_gain.any() else draft.costs

    def rank(pci: Pcis) -> tuple[float, ...]:
        return costs.rank(np.where(draft.model.fixed, draft.untouched, pci))

    return draft.run.open_checkpoint(draft.problem, rank, lambda plan: _by_cell(draft, plan))


def _by_cell(draft: Draft, stored: Pcis) -> Pcis:
    """Under `same_pci_per_sector`, an earlier release stored one PCI for each sector.

    They were in the order of a leading cell: a locked one, or else one of the most that agreed.
    """
    if not draft.model.rules.same_pci_per_sector:
        return stored
    live, locked = draft.demands.live.tolist(), draft.model.fixed
    leader = np.arange(len(live))
    for cells in groups_of(draft.model.sector):
        pcis = [live[cell] for cell in cells]
        best = max(cells, key=lambda c: (locked[c], live[c] >= 0, pcis.count(live[c])))
        leader[[c for c in cells if live[c] == live[best] or not locked[c]]] = best
    sector = np.unique(leader, return_inverse=True)[1]
    return stored[sector] if len(stored) == sector.max() + 1 else stored

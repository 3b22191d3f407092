"""A plan's restarts as lots: the smallest sets that can be made on their own.

A lot is the restarts of one mast, or of a few masts that exchange PCIs or RSIs in a ring. After any
set of lots that includes all that they need, no cell is on a temporary PCI, and there is no
conflict that the live and the final plan both lack.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from pcijax.core.arrays import Bool, Float, Int
from pcijax.planner.model.geometry import NO_PAIRS, Pairs
from pcijax.planner.model.groups import handovers, ordered_groups
from pcijax.planner.model.objective import Interference
from pcijax.planner.outcome import Plan
from pcijax.planner.rollout.moves import Journey, Move, Route

# One conflict outweighs any number of other faults on a mast, and those outweigh its new cells.
_CONFLICT, _OTHER_FAULT, _NEW_CELL = 1e4, 1.0, 1e-4
_TIE_BREAK = 0.05  # the weight of the modelled figure beside a measured one


@dataclass(frozen=True)
class Lot:
    cells: list[int]
    moves: range  # its part of `Lots.moves`
    needs: frozenset[int]  # the earlier lots that must be made in the same night or before
    urgent: bool  # whether a fault waits for it


@dataclass(frozen=True)
class Lots:
    """In the best order: the worst faults first, and then the largest gain for each restart."""

    lots: list[Lot]
    moves: list[Move]
    blocked: list[int]  # the cells that no safe order can change


def find_lots(plan: Plan, new_rsi: Bool[np.ndarray, " cells"], limit: int) -> Lots:
    """Cells that exchange RSIs share a lot only if it then has at most `limit` restarts."""
    model, live, final = plan.model, plan.before.pci, plan.pci
    restarting = (live != final) | new_rsi
    if not restarting.any():
        return Lots([], [], [])
    faults, urgency = fixed_faults(plan)
    groups = ordered_groups(model, _to_lower(plan), live, final, faults, urgency)
    groups.sort(key=lambda group: -group.urgency / len(group.cells))
    cells = np.concatenate([*(group.cells for group in groups), np.flatnonzero(new_rsi)])
    pcis, rsis = handovers(model, live, final), rsi_handovers(plan)
    binding = rsis
    while True:
        lot_of = _rings(model.moves_with, np.concatenate([pcis, binding]))
        order, urgent = _in_order(lot_of[cells], lot_of[faults], lot_of[pcis], lot_of[rsis])
        members = defaultdict(list)
        for cell in np.flatnonzero(restarting).tolist():
            members[lot_of[cell]].append(cell)
        route, made = _travel(plan, members, order, _arcs(lot_of[pcis]))
        too_large = [lot for lot, moves in made.items() if len(moves) > limit]
        takers, holders = lot_of[binding.T]
        if not (loosened := (takers == holders) & np.isin(takers, too_large)).any():
            break
        binding = binding[~loosened]
    place, rsi_needs = {lot: n for n, lot in enumerate(made)}, _arcs(lot_of[rsis])

    def finished(lot: int) -> Lot:
        earlier = (route.moves[m].cell for move in made[lot] for m in route.moves[move].after)
        needs = (
            place.get(other, len(place)) for other in (*lot_of[list(earlier)], *rsi_needs[lot])
        )
        before = frozenset(other for other in needs if other < place[lot])
        return Lot(members[lot], made[lot], before, lot in urgent)

    blocked = sorted(cell for lot in members.keys() - made.keys() for cell in members[lot])
    return Lots(list(map(finished, made)), route.moves, blocked)


def fixed_faults(plan: Plan) -> tuple[Pairs, Float[np.ndarray, " faults"]]:
    """The live faults that the plan fixes, and how urgent each is. A lone cell is given twice."""
    found, live, final = plan.before.findings, plan.before.pci, plan.pci
    left = {(fault.cells, fault.fact and fault.fact.issue) for fault in plan.after.findings.faults}
    fixed = (f for f in found.faults if (f.cells, f.fact and f.fact.issue) not in left)
    pairs = np.array([(fault.first, fault.cells[-1]) for fault in fixed], int).reshape(-1, 2)
    # A mast's fault may be fixed by a cell that it does not name.
    changed, mast = np.flatnonzero(live != final), plan.model.mast
    stand_in = np.full(mast.max() + 1, -1)
    stand_in[mast[changed]] = changed
    first, second = pairs.T
    conflict = (first != second) & (live[first] == live[second])
    urgency = np.where(conflict, _CONFLICT, np.where(live[first] < 0, _NEW_CELL, _OTHER_FAULT))
    ends = np.where((live != final)[pairs], pairs, -1)
    ends = np.where(ends >= 0, ends, ends[:, ::-1])
    ends = np.where(ends >= 0, ends, stand_in[mast[first]][:, None])
    return ends[known := ends[:, 0] >= 0], urgency[known]


def _to_lower(plan: Plan) -> Interference:
    """The figure that is shown. Where that is measured, the model orders what it does not see."""
    model, live = plan.model, plan.before.pci
    shown, modelled = model.interference, model.modelled_interference
    if not model.basis.measured:
        return shown
    scale = _TIE_BREAK * (shown.total(live) or 1) / (modelled.total(live) or 1)
    weights = shown.graph.to_scipy() + scale * modelled.graph.to_scipy()
    return replace(shown, graph=shown.graph.from_scipy(weights))


def rsi_handovers(plan: Plan) -> Pairs:
    """The neighbours that overlap only while the first has its new RSI and the second its old."""
    if plan.roots is None or plan.rsi is None:
        return NO_PAIRS
    runs, pairs = plan.roots.check.runs, plan.roots.check.neighbours
    pairs = pairs[~runs.overlap(runs.live, pairs) & ~runs.overlap(plan.rsi, pairs)]
    pairs = np.concatenate([pairs, pairs[:, ::-1]])
    return pairs[runs.overlap_from(np.c_[plan.rsi[pairs[:, 0]], runs.live[pairs[:, 1]]], pairs)]


def _rings(mast: Int[np.ndarray, " cells"], waits: Pairs) -> Int[np.ndarray, " cells"]:
    """A number for each mast, shared by those that wait for each other."""
    graph = sp.csr_array((np.ones(len(waits), bool), tuple(mast[waits].T)), (mast.max() + 1,) * 2)
    return connected_components(graph, connection="strong")[1][mast]


def _arcs(pairs: Pairs) -> dict[int, list[int]]:
    arcs = defaultdict(list)
    for first, second in np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0).tolist():
        arcs[first].append(second)
    return arcs


def _in_order(
    wished: Int[np.ndarray, " restarts"], faults: Pairs, pcis: Pairs, rsis: Pairs
) -> tuple[list[int], set[int]]:
    """Each lot after those that it waits for, and the lots that a fault waits for."""
    order = list(dict.fromkeys(wished.tolist()))
    place = {lot: number for number, lot in enumerate(order)}
    fixing = [order[n] for n in sorted({min(place[a], place[b]) for a, b in faults.tolist()})]
    every = _arcs(np.concatenate([pcis, rsis]))
    urgent = _after_forerunners(fixing, every)
    # A ring of RSIs that is too long for a night is cut somewhere. The order of PCIs must hold.
    return _after_forerunners(_after_forerunners(urgent + order, every), _arcs(pcis)), set(urgent)


def _after_forerunners(order: Iterable[int], needs: Mapping[int, Sequence[int]]) -> list[int]:
    seen, placed, stack = set[int](), [], [(-1, iter(order))]
    while stack:
        if (lot := next(stack[-1][1], None)) is None:
            placed.append(stack.pop()[0])
        elif lot not in seen:
            seen.add(lot)
            stack.append((lot, iter(needs.get(lot, ()))))
    return placed[:-1]


def _travel(
    plan: Plan, members: Mapping[int, list[int]], order: list[int], needs: Mapping[int, list[int]]
) -> tuple[Route, dict[int, range]]:
    """The moves of each lot that has a safe order, in the order in which they were found."""
    model, pcis = plan.model, plan.model.new_pcis
    moduli = model.interference.objective.counted
    journey = Journey(model.guarded, plan.before.pci, plan.pci, pcis.table, pcis.row_of, moduli)

    def attempt(waiting: list[int]) -> tuple[Route, dict[int, range]]:
        route, made = Route(journey), dict[int, range]()
        while True:  # a later lot may free the spare PCI that an earlier one lacked
            for lot in waiting:
                start = len(route.moves)
                if all(other in made for other in needs.get(lot, ())) and route.bring(members[lot]):
                    made[lot] = range(start, len(route.moves))
            if len(left := [lot for lot in waiting if lot not in made]) in (0, len(waiting)):
                return route, made
            waiting = left

    route, made = attempt(order)
    if stuck := [lot for lot in order if lot not in made]:  # an earlier one may have taken it
        other = attempt(_after_forerunners(stuck + order, needs))
        return max((route, made), other, key=lambda outcome: len(outcome[1]))
    return route, made

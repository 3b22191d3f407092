"""A plan's restarts as lots: the smallest sets that can be made on their own.

A lot is the restarts of one mast, or of a few masts that exchange PCIs or RSIs in a ring. After any
set of lots that includes all that they need, no cell is on a temporary PCI, and there is no
conflict that the live and the final plan both lack.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from pcijax.core.arrays import Int
from pcijax.planner.model.geometry import Pairs
from pcijax.planner.rollout.moves import Hop, Journey, Route
from pcijax.planner.rollout.transition import Transition

_PARKED = 1e9  # the urgency of a cell on a temporary PCI, which is above that of any fault


@dataclass(frozen=True)
class Lot:
    cells: list[int]
    moves: range  # its part of `Lots.moves`
    needs: frozenset[int]  # the earlier lots that must be made in the same night or before
    urgent: bool  # whether a fault waits for it


@dataclass(frozen=True)
class Lots:
    """The most urgent come first, and each comes after those that it needs."""

    lots: list[Lot]
    moves: list[Hop]
    blocked: list[int]  # the cells that no safe order can change


def find_lots(way: Transition, limit: int) -> Lots:
    """Cells that exchange RSIs share a lot only if it then has at most `limit` restarts."""
    cells, (faults, urgency) = np.flatnonzero(way.restarting), way.fixed_faults
    faults = np.concatenate([np.c_[way.parked, way.parked].astype(int), faults])
    urgency = np.r_[np.full(len(way.parked), _PARKED), urgency]
    pcis, rsis = way.handovers, way.rsi_handovers
    binding = rsis
    while True:
        lot_of = _rings(way.model.moves_with, np.concatenate([pcis, binding]))
        weights = np.bincount(lot_of[faults].ravel(), urgency.repeat(2), lot_of.max() + 1)
        own = lot_of[cells]
        wished = own[np.argsort(-weights[own] / np.bincount(own)[own], kind="stable")]
        order, urgent = _in_order(wished, lot_of[faults], lot_of[pcis], lot_of[rsis])
        members = defaultdict(list)
        for cell in cells.tolist():
            members[lot_of[cell]].append(cell)
        route, made = _travel(way, members, order, _arcs(lot_of[pcis]))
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
    way: Transition,
    members: Mapping[int, list[int]],
    order: list[int],
    needs: Mapping[int, list[int]],
) -> tuple[Route, dict[int, range]]:
    """The moves of each lot that has a safe order, in the order in which they were found."""
    spares, moduli = way.demands.given_rules[:, :-1] == 0, way.model.interference.objective.counted
    journey = Journey(way.guarded, way.live, way.final, spares, way.demands.row_of, moduli)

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

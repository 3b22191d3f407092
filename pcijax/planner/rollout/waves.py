"""Moves, packed into waves: conflicts first, a mast's cells together, then in the order given."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pcijax.core.arrays import Int
from pcijax.planner.rollout.moves import Hop

# Keeping masts together lengthens the chains of waiting. More waves than these keep few more.
_EXTRA_WAVES = 2


@dataclass(frozen=True)
class Preferences:
    """What decides among safe orders."""

    conflicts: Int[np.ndarray, "pairs 2"]  # live ones, which end when either cell moves
    mast: Int[np.ndarray, " cells"]
    carrier: Int[np.ndarray, " cells"]


def pack(moves: Sequence[Hop], wishes: Preferences, size: int | None = None) -> list[list[int]]:
    """The moves of each wave. No move shares a wave with one that it must follow."""
    if not moves:
        return []
    size = size or len(moves)
    order = _Order(moves)
    urgent = order.with_forerunners(_fixers(moves, order.wave, wishes.conflicts))
    horizon = max(order.wave) + 1 + _EXTRA_WAVES
    deadline = [order.wave[m] if m in urgent else horizon - 1 for m in range(len(moves))]
    for by_carrier in True, False:
        # Cells of one carrier first: while those are apart, the mast may clash mod 3.
        on_mast = defaultdict(list)
        for index, move in enumerate(moves):
            on_mast[wishes.mast[move.cell], by_carrier and wishes.carrier[move.cell]].append(index)
        for mates in on_mast.values():
            order.gather(mates, deadline, size)
    return _fill(order, urgent, _ranks(order, urgent, size), size)


def _fixers(
    moves: Sequence[Hop], wave: Sequence[int], conflicts: Int[np.ndarray, "pairs 2"]
) -> list[int]:
    """For each conflict, the first move that can end it."""
    departure = {move.cell: i for i, move in list(enumerate(moves))[::-1] if move.old != move.new}
    conflicts = conflicts[np.isin(conflicts, list(departure)).any(axis=1)]
    load = Counter(conflicts.ravel().tolist())
    options = ([departure[c] for c in pair if c in departure] for pair in conflicts.tolist())
    return [
        min(choices, key=lambda m: (wave[m], -load[moves[m].cell], m))
        for choices in options
        if choices
    ]


class _Order:
    """The earliest wave of each move, given that some are tied together in groups."""

    def __init__(self, moves: Sequence[Hop]) -> None:
        self.before = [move.after for move in moves]
        self.next: list[list[int]] = [[] for _ in moves]
        self.group = [[index] for index in range(len(moves))]  # members share one list
        self.wave: list[int] = []
        for index, earlier in enumerate(self.before):
            self.wave.append(max((self.wave[m] + 1 for m in earlier), default=0))
            for other in earlier:
                self.next[other].append(index)

    def with_forerunners(self, moves: Sequence[int]) -> dict[int, int]:
        """These moves and all that they wait for, numbered so that short chains come first."""
        numbers: dict[int, int] = {}
        for move in sorted(moves, key=lambda m: self.wave[m]):
            stack = [move]
            while stack:
                if (current := stack.pop()) not in numbers:
                    numbers[current] = len(numbers)
                    stack += self.before[current]
        return numbers

    def gather(self, moves: Sequence[int], deadline: Sequence[int], size: int) -> None:
        """Tie these moves into as few groups as the deadlines and the size of a wave allow."""
        leaders: list[int] = []
        for move in sorted(moves, key=lambda m: self.wave[m]):
            if not any(self._tie(leader, move, deadline, size) for leader in reversed(leaders)):
                leaders.append(move)

    def _tie(self, first: int, second: int, deadline: Sequence[int], size: int) -> bool:
        if self.group[first] is self.group[second]:
            return True
        joint = self.group[first] + self.group[second]
        if len(joint) > size:
            return False
        wave = max(self.wave[first], self.wave[second])
        delayed: dict[int, int] = {}
        stack = [(first, wave), (second, wave)]
        while stack:
            move, least = stack.pop()
            if least <= delayed.get(move, self.wave[move]):
                continue
            if least > wave and move in joint:  # one of the two waits for the other
                return False
            for member in self.group[move]:
                if least > deadline[member]:
                    return False
                delayed[member] = least
                stack += [(later, least + 1) for later in self.next[member]]
        for move, least in delayed.items():
            self.wave[move] = least
        for move in joint:
            self.group[move] = joint
        return True


Rank = tuple[int, float]  # lower goes first


def _ranks(order: _Order, urgent: dict[int, int], size: int) -> list[Rank]:
    """Masts with a conflict, and then the others, each with the wave in which it is due.

    What a move waits for is due a wave earlier, so that no long chain is left for the end.
    """
    groups = [group for move, group in enumerate(order.group) if group[0] == move]
    ranks: dict[int, Rank] = {}
    for group in groups:
        ranks |= dict.fromkeys(group, (urgent.keys().isdisjoint(group), len(ranks) / size))
    for group in sorted(groups, key=lambda group: -order.wave[group[0]]):
        waiting = (ranks[later] for move in group for later in order.next[move])
        rank = min([ranks[group[0]], *((tier, due - 1) for tier, due in waiting)])
        ranks |= dict.fromkeys(group, rank)
    return [ranks[move] for move in range(len(ranks))]


def _fill(order: _Order, urgent: dict[int, int], ranks: list[Rank], size: int) -> list[list[int]]:
    """Wave by wave: first the urgent moves that are ready, then whole groups that are."""
    missing = [len(earlier) for earlier in order.before]
    singles: list[tuple[int, int]] = []
    groups: dict[int, list[tuple[Rank, int]]] = defaultdict(list)  # by their number of moves
    taken: set[int] = set()

    def rest(move: int) -> list[int]:
        return [m for m in order.group[move] if m not in taken]

    def offer(move: int) -> None:
        if (still_open := rest(move)) and not any(missing[m] for m in still_open):
            heapq.heappush(groups[len(still_open)], (ranks[move], order.group[move][0]))

    waves, ready = [], [move for move, count in enumerate(missing) if not count]
    while len(taken) < len(missing):
        for move in ready:
            offer(move)
            if move in urgent:
                heapq.heappush(singles, (urgent[move], move))
        wave: list[int] = []
        while singles and len(wave) < size:
            wave.append(heapq.heappop(singles)[1])
            taken.add(wave[-1])
            offer(wave[-1])
        while fitting := [n for n, queue in groups.items() if queue and n <= size - len(wave)]:
            count = min(fitting, key=lambda n: groups[n][0])
            remaining = rest(heapq.heappop(groups[count])[1])
            if len(remaining) == count:  # otherwise it has shrunk, and was offered again
                wave += remaining
                taken.update(remaining)
        ready = []
        for later in (later for move in wave for later in order.next[move]):
            missing[later] -= 1
            if not missing[later]:
                ready.append(later)
        waves.append(wave)
    return waves

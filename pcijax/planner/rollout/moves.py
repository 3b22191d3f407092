"""The moves from one plan to another, and which must come before which.

A cell may take a PCI only after every cell that it is guarded against has left that PCI. Any
order that keeps to this is safe, forwards or backwards, since both pass through the same states.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import scipy.sparse as sp

from pcijax.core.arrays import Bool, Int
from pcijax.planner.rollout.cycles import feedback_set, on_cycles, reachable


@dataclass(frozen=True)
class Journey:
    """Where the cells are, where they are going, and where they may stop on the way."""

    guarded: sp.csr_array  # symmetric: the pairs that must not share a PCI
    live: Int[np.ndarray, " cells"]  # -1 for a cell that is not on air
    final: Int[np.ndarray, " cells"]
    pools: Bool[np.ndarray, "pools pcis"]
    pool_of: Int[np.ndarray, " cells"]
    moduli: tuple[int, ...]

    def rivals(self, cell: int) -> Int[np.ndarray, " rivals"]:
        return self.guarded.indices[self.guarded.indptr[cell] : self.guarded.indptr[cell + 1]]


@dataclass(frozen=True)
class Move:
    cell: int
    old: int
    new: int
    after: tuple[int, ...] = ()  # the earlier moves that must be complete first


def safe_moves(journey: Journey) -> tuple[list[Move], list[int]]:
    """The moves in a safe order, and the cells that no safe order brings to their PCI."""
    moves, blocked = _attempt(journey, patient=False)
    # A cell that moves early frees its old PCI as a spare, but takes its new one. Try both ways.
    others = [_attempt(journey, patient=True)] if blocked else []
    return min([(moves, blocked), *others], key=lambda outcome: len(outcome[1]))


def _attempt(journey: Journey, patient: bool) -> tuple[list[Move], list[int]]:
    unparkable: set[int] = set()
    while True:
        walk = _Walk(journey, unparkable)
        walk.run(patient)
        if all(walk.spare[cell] < 0 for cell in walk.waits):
            return walk.moves, sorted(walk.waits)
        unparkable |= walk.waits.keys()  # a cell that cannot arrive is better off where it was


@dataclass
class _Walk:
    journey: Journey
    unparkable: Collection[int]
    moves: list[Move] = field(default_factory=list)
    waits: dict[int, set[int]] = field(default_factory=dict)  # of each cell that has not arrived
    awaited: dict[int, set[int]] = field(default_factory=lambda: defaultdict(set))
    left: dict[tuple[int, int], int] = field(default_factory=dict)  # (cell, PCI): by which move

    def __post_init__(self) -> None:
        live, final = self.journey.live, self.journey.final
        self.now, self.spare = live.copy(), np.full(len(live), -1)
        changing = live != final
        self.waits = {cell: set() for cell in np.flatnonzero(changing).tolist()}
        for cell, own in self.waits.items():
            rivals = self.journey.rivals(cell)
            for holder in rivals[(live[rivals] == final[cell]) & changing[rivals]].tolist():
                own.add(holder)
                self.awaited[holder].add(cell)

    def run(self, patient: bool) -> None:
        """If patient, the cells that nobody waits for move only when no cycle can be broken."""
        while self.waits and (
            self._advance(not patient) or self._break_cycles() or self._advance()
        ):
            pass

    def _advance(self, everyone: bool = True) -> bool:
        ready, done = [cell for cell, own in self.waits.items() if not own], len(self.moves)
        for cell in ready:  # which grows
            if everyone or self.awaited.get(cell) or self.spare[cell] >= 0:
                del self.waits[cell]
                ready += self._move(cell, int(self.journey.final[cell]))
        return len(self.moves) > done

    def _break_cycles(self) -> bool:
        cycles, done = on_cycles(self.waits), len(self.moves)
        parkable = [c for c in cycles if c not in self.unparkable and self.spare[c] < 0]
        for cell in feedback_set(cycles, {c for c in parkable if self._unwanted(c).any()}):
            if (spares := self._unwanted(cell)).any():  # a rival may have taken the last
                self._park(cell, self._best(cell, spares))
        if len(self.moves) == done:
            for cell in parkable:
                self._borrow(cell)
        return len(self.moves) > done

    def _vacant(self, cell: int) -> Bool[np.ndarray, " pcis"]:
        pool = self.journey.pools[self.journey.pool_of[cell]]
        return pool & ~_among(self.now[self.journey.rivals(cell)], len(pool))

    def _unwanted(self, cell: int) -> Bool[np.ndarray, " pcis"]:
        vacant = self._vacant(cell)
        return vacant & ~_among(self.journey.final[self.journey.rivals(cell)], len(vacant))

    def _borrow(self, cell: int) -> None:
        """Park on a PCI that rivals are still to take, if they can wait for it to be free again."""
        rivals, final, spares = self.journey.rivals(cell), self.journey.final, self._vacant(cell)
        spares[self.now[cell] : self.now[cell] + 1] = False
        if not spares.any() or cell not in (ahead := set(reachable(self.waits, cell))):
            return
        spares &= ~_among(final[[r for r in rivals.tolist() if r in ahead]], len(spares))
        if spares.any():
            self._park(cell, spare := self._best(cell, spares))
            self.awaited[cell] = set(rivals[final[rivals] == spare].tolist())
            for owner in self.awaited[cell]:
                self.waits[owner].add(cell)

    def _best(self, cell: int, spares: Bool[np.ndarray, " pcis"]) -> int:
        """One that no rival has held, so that it need not wait, and that interferes as planned."""
        journey, pcis = self.journey, np.flatnonzero(spares)
        rivals = journey.rivals(cell)
        held = _among(np.concatenate([journey.live[rivals], self.spare[rivals]]), len(spares))
        gaps = pcis - journey.final[cell]
        unlike = np.count_nonzero(gaps % np.array(journey.moduli)[:, None], axis=0)
        return int(pcis[np.lexsort((unlike, held[pcis], gaps % 3 != 0))[0]])

    def _park(self, cell: int, spare: int) -> None:
        self._move(cell, spare)
        self.spare[cell] = spare

    def _move(self, cell: int, pci: int) -> list[int]:
        """Make a move, and return the cells that now wait for nothing."""
        rivals, live = self.journey.rivals(cell), self.journey.live
        holders = rivals[(live[rivals] == pci) | (self.spare[rivals] == pci)].tolist()
        earlier = [(cell, int(live[cell])), *((holder, pci) for holder in holders)]
        after = tuple(self.left[stay] for stay in earlier if stay in self.left)
        self.left[cell, int(self.now[cell])] = len(self.moves)
        self.moves.append(Move(cell, int(self.now[cell]), pci, after))
        self.now[cell] = pci
        waiting = sorted(self.awaited.pop(cell, ()))
        for other in waiting:
            self.waits[other].remove(cell)
        return [other for other in waiting if not self.waits[other]]


def _among(pcis: Int[np.ndarray, " some"], count: int) -> Bool[np.ndarray, " pcis"]:
    return np.bincount(pcis + 1, minlength=count + 1)[1 : count + 1] > 0

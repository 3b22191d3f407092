"""The moves from one plan to another, and which must come before which.

A cell may take a PCI only after every cell that it is guarded against has left that PCI. Any
order that keeps to this is safe, forwards or backwards, since both pass through the same states.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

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
class Hop:
    cell: int
    old: int
    new: int
    after: tuple[int, ...] = ()  # the earlier moves that must be complete first


class Route:
    """Moves in a safe order. It grows by one set of cells at a time."""

    def __init__(self, journey: Journey) -> None:
        self.journey, self.now, self.spare = journey, journey.live.copy(), journey.live * 0 - 1
        self.moves: list[Hop] = []
        self._left: dict[tuple[int, int], int] = {}  # (cell, PCI): by which move

    def bring(self, cells: Sequence[int]) -> bool:
        """Bring all these cells to their final PCIs, or none if some have no safe order.

        Any other cell whose PCI they take must have been brought before. A cell that keeps its PCI
        gets a move too, as it restarts for another reason.
        """
        # A cell that moves early frees its old PCI as a spare, but takes its new one.
        for patient in False, True:
            walk = _Walk(self.journey, cells, self.now, self.spare)
            walk.run(patient)
            self.now[cells], self.spare[cells] = self.journey.live[cells], -1
            if not walk.waits:
                for cell, pci in walk.steps:
                    self._add(cell, pci)
                return True
        return False

    def _add(self, cell: int, pci: int) -> None:
        rivals, live, old = self.journey.rivals(cell), self.journey.live, int(self.now[cell])
        holders = rivals[(live[rivals] == pci) | (self.spare[rivals] == pci)].tolist()
        earlier = [(cell, int(live[cell])), *((holder, pci) for holder in holders if pci != old)]
        after = tuple(self._left[stay] for stay in earlier if stay in self._left)
        if pci != old:
            self._left[cell, old] = len(self.moves)
        self.moves.append(Hop(cell, old, pci, after))
        self.now[cell] = pci
        if pci != self.journey.final[cell]:
            self.spare[cell] = pci


class _Walk:
    """One try at ordering the moves of some cells. It writes their PCIs into `now` and `spare`."""

    def __init__(
        self,
        journey: Journey,
        cells: Sequence[int],
        now: Int[np.ndarray, " cells"],
        spare: Int[np.ndarray, " cells"],
    ) -> None:
        self.journey, self.now, self.spare = journey, now, spare
        self.steps: list[tuple[int, int]] = []
        self.waits = {cell: set[int]() for cell in cells}  # of each cell that has not arrived
        self.awaited: dict[int, set[int]] = defaultdict(set)
        live, final = journey.live, journey.final
        for cell, holders in self.waits.items():
            rivals = journey.rivals(cell)
            for holder in rivals[live[rivals] == final[cell]].tolist():
                if holder in self.waits and final[holder] != final[cell] != live[cell]:
                    holders.add(holder)
                    self.awaited[holder].add(cell)

    def run(self, patient: bool) -> None:
        """If patient, the cells that nobody waits for move only when no cycle can be broken."""
        while self.waits and (
            self._advance(not patient) or self._break_cycles() or self._advance()
        ):
            pass

    def _advance(self, everyone: bool = True) -> bool:
        ready, done = [cell for cell, holders in self.waits.items() if not holders], len(self.steps)
        for cell in ready:  # which grows
            if everyone or self.awaited.get(cell) or self.spare[cell] >= 0:
                del self.waits[cell]
                ready += self._move(cell, int(self.journey.final[cell]))
        return len(self.steps) > done

    def _break_cycles(self) -> bool:
        cycles, done = on_cycles(self.waits), len(self.steps)
        parkable = [c for c in cycles if self.spare[c] < 0]
        for cell in feedback_set(cycles, {c for c in parkable if self._unwanted(c).any()}):
            if (spares := self._unwanted(cell)).any():  # a rival may have taken the last
                self._park(cell, self._best(cell, spares))
        if len(self.steps) == done:
            for cell in parkable:
                self._borrow(cell)
        return len(self.steps) > done

    def _vacant(self, cell: int) -> Bool[np.ndarray, " pcis"]:
        pool = self.journey.pools[self.journey.pool_of[cell]]
        return pool & ~_among(self.now[self.journey.rivals(cell)], len(pool))

    def _unwanted(self, cell: int) -> Bool[np.ndarray, " pcis"]:
        vacant = self._vacant(cell)
        return vacant & ~_among(self.journey.final[self._on_the_way(cell)], len(vacant))

    def _on_the_way(self, cell: int) -> Int[np.ndarray, " rivals"]:
        """The rivals that are still to arrive in this walk. A later one waits for it to end."""
        return np.array([r for r in self.journey.rivals(cell).tolist() if r in self.waits], int)

    def _borrow(self, cell: int) -> None:
        """Park on a PCI that rivals are still to take, if they can wait for it to be free again."""
        rivals, final, spares = self._on_the_way(cell), self.journey.final, self._vacant(cell)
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
        """One that no rival ever has, so that neither must wait, and that interferes as planned."""
        journey, pcis = self.journey, np.flatnonzero(spares)
        rivals = journey.rivals(cell)
        theirs = [plan[rivals] for plan in (journey.live, self.spare, journey.final)]
        held = _among(np.concatenate(theirs), len(spares))
        gaps = pcis - journey.final[cell]
        unlike = np.count_nonzero(gaps % np.array(journey.moduli, int)[:, None], axis=0)
        return int(pcis[np.lexsort((unlike, held[pcis], gaps % 3 != 0))[0]])

    def _park(self, cell: int, spare: int) -> None:
        self._move(cell, spare)
        self.spare[cell] = spare

    def _move(self, cell: int, pci: int) -> list[int]:
        """Make a move, and return the cells that now wait for nothing."""
        self.steps.append((cell, pci))
        self.now[cell] = pci
        waiting = sorted(self.awaited.pop(cell, ()))
        for other in waiting:
            self.waits[other].remove(cell)
        return [other for other in waiting if not self.waits[other]]


def _among(pcis: Int[np.ndarray, " some"], count: int) -> Bool[np.ndarray, " pcis"]:
    return np.bincount(pcis + 1, minlength=count + 1)[1 : count + 1] > 0

"""Few cells whose removal leaves no cycle of waiting: a feedback vertex set."""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

Arcs = Mapping[int, Collection[int]]  # for each cell, those that it waits for


def on_cycles(arcs: Arcs) -> dict[int, set[int]]:
    """The arcs that lie on a cycle."""
    pairs = np.array([(a, b) for a, targets in arcs.items() for b in targets], int).reshape(-1, 2)
    size = int(pairs.max(initial=0)) + 1
    graph = sp.csr_array((np.ones(len(pairs), bool), (pairs[:, 0], pairs[:, 1])), (size, size))
    component = connected_components(graph, connection="strong")[1]
    kept = defaultdict(set)
    for a, b in pairs[component[pairs[:, 0]] == component[pairs[:, 1]]].tolist():
        kept[a].add(b)
    return dict(kept)


def reachable(arcs: Arcs, start: int, without: Collection[int] = ()) -> Iterator[int]:
    """The cells that paths lead to, nearest first. The start is one only if it is on a cycle."""
    seen, queue = set[int](), [start]
    for cell in queue:  # which grows
        for other in arcs.get(cell, ()):
            if other not in seen:
                seen.add(other)
                yield other
                if other not in without:
                    queue.append(other)


def feedback_set(arcs: Arcs, removable: Collection[int]) -> list[int]:
    """Removable cells that meet every cycle which has one. None of them is superfluous.

    Exact reductions (Levy and Low) settle most graphs. Where they stall, the cell with the most
    paths through it is taken.
    """
    graph, chosen = _Shrinking(arcs, removable), []
    while graph.queue:
        urgency, cell = heapq.heappop(graph.queue)
        if cell not in graph.after or urgency != graph.urgency(cell):
            continue
        if graph.dominated(cell):
            graph.bypass(cell)
        elif cell in removable:
            chosen.append(cell)
            graph.remove(cell)
    needed = set(chosen)
    for cell in reversed(chosen):
        if cell not in reachable(arcs, cell, needed):
            needed.remove(cell)
    return sorted(needed)


class _Shrinking:
    def __init__(self, arcs: Arcs, removable: Collection[int]) -> None:
        self.removable = removable
        self.after = {cell: set(later) for cell, later in arcs.items()}
        self.before: dict[int, set[int]] = {cell: set() for cell in arcs}
        for cell, targets in arcs.items():
            for other in targets:
                self.before[other].add(cell)
        self.queue: list[tuple[float, int]] = []
        self._enqueue(arcs)

    def dominated(self, cell: int) -> bool:
        """Whether its cycles, if any, all pass through one other cell that would do as well."""
        return cell not in self.after[cell] and any(
            len(side) <= 1
            and (cell not in self.removable or all(c in self.removable for c in side))
            for side in (self.before[cell], self.after[cell])
        )

    def urgency(self, cell: int) -> float:
        if cell in self.after[cell] or self.dominated(cell):
            return -np.inf
        return -len(self.before[cell]) * len(self.after[cell])

    def bypass(self, cell: int) -> None:
        for source in self.before[cell]:
            self.after[source] |= self.after[cell]
        for target in self.after[cell]:
            self.before[target] |= self.before[cell]
        self.remove(cell)

    def remove(self, cell: int) -> None:
        before, after = self.before.pop(cell) - {cell}, self.after.pop(cell) - {cell}
        for source in before:
            self.after[source].remove(cell)
        for target in after:
            self.before[target].remove(cell)
        self._enqueue(before | after)

    def _enqueue(self, cells: Iterable[int]) -> None:
        for cell in cells:
            heapq.heappush(self.queue, (self.urgency(cell), cell))

"""New RSIs: no overlap among neighbours, few changes, and reuse as far away as those allow."""

import heapq
import threading

import numpy as np
import scipy.sparse as sp
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import KDTree

from pcijax.core.arrays import Bool, Float, Int
from pcijax.planner.model import geometry
from pcijax.planner.model.build import Model
from pcijax.planner.rsi.runs import PREAMBLES, Runs

# An overlap of neighbours costs from 1, far apart, to 65, and more on one mast. A change costs
# less than any overlap, and next to nothing for a cell that restarts anyway.
_NEAR, _ON_MAST = 1 / 8, 100.0
_RESTART, _CHANGE = 0.2, 0.01
_CHAIN = 12  # cells that may be pushed aside, one after another, to make room for one
_IDLE_PASSES = 6
_REPAIR_VISITS, _SPREAD_VISITS = 40_000, 40_000
_REUSES = 4  # a cell looks at as many of the nearest cells as would use each root this often


def assign(
    model: Model,
    runs: Runs,
    neighbours: Int[np.ndarray, "pairs 2"],
    fixed: Bool[np.ndarray, " cells"],
    restarting: Bool[np.ndarray, " cells"],
    seed: int = 0,
    stop: threading.Event | None = None,
) -> Int[np.ndarray, " cells"]:
    """Fill the empty RSIs and fix overlaps. A live RSI changes only to lessen those."""
    board = _Board(model, runs, neighbours, fixed, restarting, np.random.default_rng(seed))
    stop = stop or threading.Event()
    lacking = np.flatnonzero(~fixed & ((runs.live < 0) | (runs.live >= runs.circle)))
    board.rsi[lacking] = -1
    # Long runs and crowded cells are the hardest to fit in later.
    crowding = np.diff(board.weights.indptr)[lacking]
    for cell in lacking[np.lexsort((-crowding, -runs.roots[lacking]))].tolist():
        board.settle(cell)
    board.fix_worst_first()
    board.make_room(stop)
    changed = np.flatnonzero(board.rsi != runs.live).tolist()
    for _ in range(np.clip(_SPREAD_VISITS // max(len(changed), 1), 1, 4)):
        if stop.is_set() or not sum(map(board.settle, changed)):
            break
    return board.rsi


class _Board:
    def __init__(
        self,
        model: Model,
        runs: Runs,
        neighbours: Int[np.ndarray, "pairs 2"],
        fixed: Bool[np.ndarray, " cells"],
        restarting: Bool[np.ndarray, " cells"],
        rng: np.random.Generator,
    ) -> None:
        self.model, self.runs, self.pairs, self.fixed, self.rng = (
            model,
            runs,
            neighbours,
            fixed,
            rng,
        )
        self.rsi, self.price = runs.live.copy(), np.where(restarting, _CHANGE, _RESTART)
        self.weights = _weights(model, neighbours)
        # A restricted set grows with its cell's radius, so keep clear where that costs nothing.
        self.reach = np.maximum(runs.high_speed * PREAMBLES, runs.roots)
        self.where, self.placed = geometry.points(model.cells), ~np.isnan(model.cells.lat)
        self.trees = {}
        for layer in np.unique(runs.layer[self.placed]).tolist():
            members = np.flatnonzero(self.placed & (runs.layer == layer))
            count = min(
                int(_REUSES * runs.circle[members[0]] / runs.roots[members].mean()),
                1024,
                len(members),
            )
            self.trees[layer] = members, KDTree(self.where[members]), count

    def row(self, cell: int) -> tuple[Int[np.ndarray, " others"], Float[np.ndarray, " others"]]:
        """The neighbours that have an RSI, and the cost of an overlap with each."""
        span = slice(*self.weights.indptr[cell : cell + 2])
        others = self.weights.indices[span]
        known = self.rsi[others] >= 0
        return others[known], self.weights.data[span][known]

    def costs(
        self, cell: int, pinned: Bool[np.ndarray, " cells"] | None = None
    ) -> Float[np.ndarray, " starts"]:
        """What each start would cost the cell. Overlaps with pinned cells count many times over."""
        others, weights = self.row(cell)
        if pinned is not None:
            weights = np.where(pinned[others], 10 * weights, 1 + weights / _ON_MAST)
        circle, roots = self.runs.circle[cell], self.runs.roots
        first = (self.rsi[others] - roots[cell] + 1) % circle
        ends = first + np.minimum(roots[cell] + roots[others] - 1, circle)
        steps = np.bincount(first, weights, 2 * circle) - np.bincount(ends, weights, 2 * circle)
        costs = steps.cumsum().reshape(2, circle).sum(axis=0) + self.price[cell]
        if 0 <= self.runs.live[cell] < circle:
            costs[self.runs.live[cell]] -= self.price[cell]
        return costs.round(6)

    def overlapped(self, cell: int) -> list[int]:
        others = self.row(cell)[0]
        pairs = np.stack([np.full(len(others), cell), others], axis=1)
        return others[self.runs.overlap(self.rsi, pairs)].tolist()

    def troubled(self) -> list[int]:
        cells = np.unique(self.pairs[self.runs.overlap(self.rsi, self.pairs)])
        return cells[~self.fixed[cells]].tolist()

    def settle(self, cell: int) -> bool:
        """Move to the cheapest start, and of those the one reused farthest away. Did it move?"""
        costs, old = self.costs(cell), self.rsi[cell]
        starts = np.flatnonzero(costs == costs.min())
        if len(starts) > 1:
            km = self._clearance(cell)[starts]
            starts = starts[km == km.max()]
        if old not in starts:
            # On the usual grid, runs leave no gaps that are too short to use.
            self.rsi[cell] = starts[np.argmin(starts % self.runs.roots[cell] != 0)]
        return bool(self.rsi[cell] != old)

    def fix_worst_first(self) -> None:
        """The cell in most overlaps moves first, so that one change fixes several."""

        def entry(cell: int) -> tuple[float, int]:
            return -len(self.overlapped(cell)) / (1 + 3 * self.price[cell]), cell

        queue = sorted(map(entry, self.troubled()))
        while queue:
            stale = heapq.heappop(queue)
            if (fresh := entry(stale[1])) == stale:
                self.settle(stale[1])
            elif fresh[0]:
                heapq.heappush(queue, fresh)

    def make_room(self, stop: threading.Event) -> None:
        """Where no start is free, push neighbours aside, for as long as that helps."""
        visits = idle = 0
        while idle < _IDLE_PASSES and (cells := self.troubled()):
            idle += 1
            for cell in self.rng.permutation(cells).tolist():
                if visits > _REPAIR_VISITS or stop.is_set():
                    return
                if self.overlapped(cell):
                    length, gain = self._push(cell)
                    visits, idle = visits + length, 0 if gain else idle

    def _push(self, first: int) -> tuple[int, float]:
        """An ejection chain, kept as far as its best point. Returns its length and its gain."""
        waiting, undo = [first], list[tuple[int, int]]()
        gain, best, kept = 0.0, 0.0, 0
        while waiting and len(undo) < _CHAIN:
            cell = waiting.pop(0)
            costs, guide = self.costs(cell), self.costs(cell, self.fixed)
            guide[self.rsi[cell]] = np.inf
            # The noise varies the chain. It favours the ends of gaps, which keeps them whole.
            guide += self.rng.random(len(guide)) * 0.3 + 0.1 * (np.roll(costs, 1) == costs)
            undo.append((cell, self.rsi[cell]))
            self.rsi[cell], self.fixed[cell] = guide.argmin(), True
            gain += costs[undo[-1][1]] - costs[self.rsi[cell]]
            if gain > best + 1e-4:
                best, kept = gain, len(undo)
            waiting += [c for c in self.overlapped(cell) if not self.fixed[c] and c not in waiting]
        for cell, rsi in undo[kept:]:
            self.rsi[cell] = rsi
        self.fixed[[cell for cell, _ in undo]] = False
        return len(undo), best

    def _clearance(self, cell: int) -> Float[np.ndarray, " starts"]:
        """For each start, the km to the nearest other cell that would share a root."""
        others: np.ndarray
        if self.placed[cell]:
            members, tree, count = self.trees[self.runs.layer[cell]]
            gaps, found = tree.query(self.where[cell], count)
            km, others = np.ravel(gaps), members[np.ravel(found)]
        else:  # the cells that share a neighbour with it are the nearest that we know of
            guarded = self.model.guarded
            others = guarded.indices[slice(*guarded.indptr[cell : cell + 2])]
            km = np.ones(len(others))
        known = (others != cell) & (self.rsi[others] >= 0)
        others, circle, roots = others[known], self.runs.circle[cell], self.runs.roots[cell]
        lengths = self.reach[others]
        ends = lengths.cumsum()
        used = np.arange(lengths.sum()) + (self.rsi[others] + lengths - ends).repeat(lengths)
        nearest = np.full(circle, np.inf)
        np.minimum.at(nearest, used % circle, km[known].repeat(lengths))
        return sliding_window_view(np.r_[nearest, nearest[: roots - 1]], circle).min(axis=0)


def _weights(model: Model, pairs: Int[np.ndarray, "pairs 2"]) -> sp.csr_array:
    km = geometry.distances(model.cells, pairs)
    usual = np.median(km[km > 0]) if (km > 0).any() else 1.0
    weights = 1 + (np.nan_to_num(km, nan=usual) / usual + _NEAR) ** -2
    weights[model.mast[pairs[:, 0]] == model.mast[pairs[:, 1]]] = _ON_MAST
    graph = sp.csr_array((weights.round(2), tuple(pairs.T)), (len(model.cells),) * 2)
    return graph + graph.T

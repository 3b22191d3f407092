"""New RSIs: no overlap among neighbours, few changes, and reuse as far away as those allow."""

import heapq
import threading
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import KDTree

from pcijax.core.arrays import Bool, Float, Int
from pcijax.planner.model import geometry
from pcijax.planner.model.build import Model
from pcijax.planner.model.roots import Numbers, Runs
from pcijax.planner.rsi.conventions import Ties, are_held, combined_ties
from pcijax.planner.rsi.restricted import PREAMBLES

Starts = Float[np.ndarray, " starts"]
Unit = list[int]  # cells whose RSIs move by the same amount. Its start is that of the first.
# An overlap of neighbours costs from 1, far apart, to 65, and more on one mast. A change costs
# less than any overlap, and next to nothing for a cell that restarts anyway.
_NEAR, _ON_MAST = 1 / 8, 100.0
_RESTART, _CHANGE, _MOST_FOR_A_UNIT = 0.2, 0.01, 0.9
_CHAIN = 12  # units that may be pushed aside, one after another, to make room for one
_IDLE_PASSES = 6
_REPAIR_VISITS, _SPREAD_VISITS = 40_000, 40_000
_REUSES = 4  # a cell looks at as many of the nearest cells as would use each root this often


@dataclass(frozen=True)
class Task:
    runs: Runs
    neighbours: Int[np.ndarray, "pairs 2"]
    start: Numbers  # the RSI that a cell keeps unless it overlaps, or -1
    reserved: Numbers  # a further run of a cell, which new RSIs avoid and live ones may overlap
    fixed: Bool[np.ndarray, " cells"]
    undisturbed: Bool[np.ndarray, " cells"]  # the live cells that only a new RSI would restart
    budget: float  # how many of those may get one
    conventions: Ties


def assign(model: Model, task: Task, seed: int, stop: threading.Event) -> Numbers:
    """Fill the empty RSIs and fix overlaps. A convention gives way where that fixes more."""
    board, combined = _Board(model, task, np.random.default_rng(seed)), combined_ties(task.runs)
    every = np.r_[combined, task.conventions]
    board.fill(every)
    for ties in every, combined:
        board.bind(ties)
        board.fix_worst_first()
    board.make_room(stop)
    board.bind(every)
    changed = board.units_of(np.flatnonzero(board.rsi != task.start))
    for _ in range(np.clip(_SPREAD_VISITS // max(len(changed), 1), 1, 4)):
        if stop.is_set() or not sum(map(board.settle, changed)):
            break
    return board.rsi


class _Board:
    def __init__(self, model: Model, task: Task, rng: np.random.Generator) -> None:
        self.model, self.task, self.runs, self.rng = model, task, (runs := task.runs), rng
        self.rsi, self.fixed, self.room = task.start.copy(), task.fixed.copy(), task.budget
        self.price = np.where(task.undisturbed, _RESTART, _CHANGE)
        self.weights, self.tied = _weights(model, task.neighbours), dict[int, Unit]()
        # A restricted set grows with its cell's radius, so keep clear where that costs nothing.
        self.reach = np.maximum(runs.high_speed * PREAMBLES, runs.roots)
        self.where, self.placed = geometry.points(model.cells), ~np.isnan(model.cells.lat)
        self.trees = {}
        for layer in np.unique(runs.layer[self.placed]).tolist():
            members = np.flatnonzero(self.placed & (runs.layer == layer))
            count = int(_REUSES * runs.circle[members[0]] / runs.roots[members].mean())
            self.trees[layer] = members, KDTree(self.where[members]), min(count, 1024, len(members))

    def bind(self, ties: Ties) -> None:
        """From now on, the ties that hold make the units."""
        self._group(ties[are_held(ties, self.runs, self.rsi)])

    def _group(self, ties: Ties) -> None:
        units = geometry.groups_of(geometry.connected(len(self.rsi), ties[:, :2]))
        self.tied = {cell: unit for unit in units for cell in unit}

    def units_of(self, cells: Int[np.ndarray, " some"]) -> list[Unit]:
        """The units of these cells that may move, each once."""
        units = {unit[0]: unit for unit in (self.tied.get(c, [c]) for c in cells.tolist())}
        return [unit for unit in units.values() if not self.fixed[unit].any()]

    def fill(self, ties: Ties) -> None:
        """Give an RSI to each cell that has none: that of its ties, if it is free."""
        lacking, runs = (self.rsi < 0) & ~self.fixed, self.runs
        self._group(ties[lacking[ties[:, :2]].all(axis=1)])
        links = defaultdict[int, list[tuple[int, int, int]]](list)
        for rank, (a, b, gap) in enumerate(ties[lacking[ties[:, :2]].any(axis=1)].tolist()):
            links[a].append((rank, b, gap))
            links[b].append((rank, a, -gap))

        def anchors(unit: Unit) -> list[tuple[int, int, int]]:
            tied = ((r, c, o, gap) for c in unit for r, o, gap in links[c] if not lacking[o])
            return sorted((r, c, self.rsi[o] - gap) for r, c, o, gap in tied if self.rsi[o] >= 0)

        # Long runs and crowded cells are the hardest to fit in later.
        order = np.lexsort((-np.diff(self.weights.indptr), -runs.roots))
        for unit in sorted(self.units_of(order[lacking[order]]), key=lambda u: not anchors(u)):
            if self.task.undisturbed[unit].sum() > self.room:
                continue
            waiting, found = anchors(unit) or [(0, unit[0], 0)], dict[int, int]()
            while waiting:  # the ties come in order of their strength
                _, cell, rsi = heapq.heappop(waiting)
                if cell not in found:
                    found[cell] = rsi % runs.circle[cell]
                    for rank, other, gap in (link for link in links[cell] if lacking[link[1]]):
                        heapq.heappush(waiting, (rank, other, rsi + gap))
            self.put(unit, np.array([found[cell] for cell in unit]))
            if not anchors(unit) or self.costs(unit)[self.rsi[unit[0]]] >= 1:
                self.settle(unit, placing=True)

    def put(self, unit: Unit, rsi: Int[np.ndarray, " unit"]) -> None:
        start, paying = self.task.start[unit], self.task.undisturbed[unit]
        self.room -= np.sum(paying & (rsi != start)) - np.sum(paying & (self.rsi[unit] != start))
        self.rsi[unit] = rsi

    def move(self, unit: Unit, start: int) -> None:
        self.put(unit, (self.rsi[unit] + start - self.rsi[unit[0]]) % self.runs.circle[unit[0]])

    def row(self, cell: int, unit: Unit) -> tuple[Int[np.ndarray, " others"], np.ndarray]:
        """The neighbours outside its unit, and the cost of an overlap with each."""
        span = slice(*self.weights.indptr[cell : cell + 2])
        others, weights = self.weights.indices[span], self.weights.data[span]
        outside = (others[:, None] != unit).all(axis=1)
        return others[outside], weights[outside]

    def costs(self, unit: Unit, pinned: Bool[np.ndarray, " cells"] | None = None) -> Starts:
        """What each start would cost. Overlaps with pinned cells count many times over."""
        task, circle = self.task, self.runs.circle[unit[0]]
        costs, restarts = np.zeros((2, circle))
        scale = min(1, _MOST_FOR_A_UNIT / self.price[unit].sum())
        for cell in unit:
            (others, weights), offset = self.row(cell, unit), self.rsi[cell] - self.rsi[unit[0]]
            if pinned is not None:
                weights = np.where(pinned[others], 10 * weights, 1 + weights / _ON_MAST)
            changes = np.ones(circle)
            if task.start[cell] >= 0:
                changes[(task.start[cell] - offset) % circle] = 0
            costs += self._overlaps(cell, offset, others, self.rsi, weights)
            costs += changes * scale * self.price[cell]
            if task.reserved[others].max(initial=-1) >= 0:
                costs += changes * self._overlaps(cell, offset, others, task.reserved, weights)
            restarts += changes * task.undisturbed[cell]
        costs[restarts - restarts[self.rsi[unit[0]]] > self.room] = np.inf
        return costs.round(6)

    def _overlaps(
        self, cell: int, offset: int, others: np.ndarray, rsi: Numbers, weights: np.ndarray
    ) -> Starts:
        circle, roots = self.runs.circle[cell], self.runs.roots
        weights = weights * (rsi[others] >= 0)
        first = (rsi[others] - offset - roots[cell] + 1) % circle
        ends = first + np.minimum(roots[cell] + roots[others] - 1, circle)
        steps = np.bincount(first, weights, 2 * circle) - np.bincount(ends, weights, 2 * circle)
        return steps.cumsum().reshape(2, circle).sum(axis=0)

    def overlapped(self, unit: Unit) -> Int[np.ndarray, " others"]:
        rows = [self.row(cell, unit)[0] for cell in unit]
        pairs = np.c_[np.repeat(unit, list(map(len, rows))), np.concatenate(rows)]
        return pairs[self.runs.overlap(self.rsi, pairs), 1]

    def troubled(self) -> list[Unit]:
        pairs = self.task.neighbours
        return self.units_of(np.unique(pairs[self.runs.overlap(self.rsi, pairs)]))

    def settle(self, unit: Unit, placing: bool = False) -> bool:
        """Move to the cheapest start, and of those the one reused farthest away. Did it move?"""
        costs, old = self.costs(unit), self.rsi[unit[0]]
        starts = np.flatnonzero(costs == costs.min())
        if len(starts) > 1:
            km = np.min([np.roll(self._clearance(c, unit), old - self.rsi[c]) for c in unit], 0)
            starts = starts[km[starts] == km[starts].max()]
        if placing or old not in starts:
            # On the usual grid, runs leave no gaps that are too short to use.
            self.move(unit, starts[np.argmin(starts % self.runs.roots[unit[0]] != 0)])
        return bool(self.rsi[unit[0]] != old)

    def fix_worst_first(self) -> None:
        """The unit with most overlaps for its price moves first, so that one change fixes many."""

        def entry(unit: Unit) -> tuple[float, Unit]:
            return -len(self.overlapped(unit)) / (len(unit) + 3 * self.price[unit].sum()), unit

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
        while idle < _IDLE_PASSES and (units := self.troubled()):
            idle += 1
            for unit in map(units.__getitem__, self.rng.permutation(len(units))):
                if visits > _REPAIR_VISITS or stop.is_set():
                    return
                stays = self.task.undisturbed[unit] & (self.rsi[unit] == self.task.start[unit])
                if stays.sum() <= self.room and self.overlapped(unit).size:
                    length, gain = self._push(unit)
                    visits, idle = visits + length, 0 if gain else idle

    def _push(self, first: Unit) -> tuple[int, float]:
        """An ejection chain, kept as far as its best point. Returns its length and its gain."""
        waiting, undo = [first], list[tuple[Unit, int]]()
        gain, best, kept = 0.0, 0.0, 0
        while waiting and len(undo) < _CHAIN:
            unit = waiting.pop(0)
            costs, guide, old = self.costs(unit), self.costs(unit, self.fixed), self.rsi[unit[0]]
            guide[old] = np.inf
            if guide.min() == np.inf:  # the budget is spent
                break
            # The noise varies the chain. It favours the ends of gaps, which keeps them whole.
            guide += self.rng.random(len(guide)) * 0.3 + 0.1 * (np.roll(costs, 1) == costs)
            undo.append((unit, old))
            self.move(unit, int(guide.argmin()))
            self.fixed[unit] = True
            gain += costs[old] - costs[self.rsi[unit[0]]]
            if gain > best + 1e-4:
                best, kept = gain, len(undo)
            waiting += [u for u in self.units_of(self.overlapped(unit)) if u not in waiting]
        for unit, old in undo[kept:]:
            self.move(unit, old)
        self.fixed[[cell for unit, _ in undo for cell in unit]] = False
        return len(undo), best

    def _clearance(self, cell: int, unit: Unit) -> Starts:
        """For each start, the km to the nearest cell outside its unit that would share a root."""
        others: np.ndarray
        if self.placed[cell]:
            members, tree, count = self.trees[self.runs.layer[cell]]
            gaps, found = tree.query(self.where[cell], count)
            km, others = np.ravel(gaps), members[np.ravel(found)]
        else:  # the cells that share a neighbour with it are the nearest that we know of
            guarded = self.model.guarded
            others = guarded.indices[slice(*guarded.indptr[cell : cell + 2])]
            km = np.ones(len(others))
        starts = np.array([self.rsi[others], self.task.reserved[others]])
        which, place = np.nonzero((starts >= 0) & (others[:, None] != unit).all(axis=1))
        circle, roots = self.runs.circle[cell], self.runs.roots[cell]
        lengths = self.reach[others[place]]
        ends = lengths.cumsum()
        used = np.arange(lengths.sum()) + (starts[which, place] + lengths - ends).repeat(lengths)
        nearest = np.full(circle, np.inf)
        np.minimum.at(nearest, used % circle, km[place].repeat(lengths))
        return sliding_window_view(np.r_[nearest, nearest[: roots - 1]], circle).min(axis=0)


def _weights(model: Model, pairs: Int[np.ndarray, "pairs 2"]) -> sp.csr_array:
    km = geometry.distances(model.cells, pairs)
    usual = np.median(km[km > 0]) if (km > 0).any() else 1.0
    weights = 1 + (np.nan_to_num(km, nan=usual) / usual + _NEAR) ** -2
    weights[model.mast[pairs[:, 0]] == model.mast[pairs[:, 1]]] = _ON_MAST
    graph = sp.csr_array((weights.round(2), tuple(pairs.T)), (len(model.cells),) * 2)
    return graph + graph.T

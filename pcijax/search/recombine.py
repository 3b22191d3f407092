"""The best of two states, region by region.

The cells where two states differ fall into regions that do not affect each other. Each region can
be taken from either state on its own merits, so the result is no worse than both.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from pcijax.search.model import SearchSpace

_ROUNDING = 1e-11
# Changes under a cap crowd where interference is worst, and weak links would make them one region.
_WEAK_LINKS = (0.0, 0.8, 0.95)
_MARGINAL = 40


def recombine(model: SearchSpace, held: np.ndarray, rival: np.ndarray) -> np.ndarray:
    """Fewest breaches, then least interference, then fewest changes. The rival wins ties."""
    if not model.shape.capped:
        return _by_region(model, held, rival, partial(_regions, model, held, rival))
    for ignored in _WEAK_LINKS:
        held = _by_region(model, held, _within_cap(model, held, rival, ignored), np.zeros_like)
    return held


def is_better(model: SearchSpace, values: np.ndarray, held: np.ndarray) -> bool:
    """Whether these values have fewer breaches than the held ones, or else less interference."""
    differing = np.flatnonzero(held != values)
    if not differing.size:
        return False
    old, new = _costs(model, held, values, differing, np.zeros_like(differing))
    return (new[0, 0], new[1, 0]) < (old[0, 0], old[1, 0] * (1 - _ROUNDING))


def _regions(
    model: SearchSpace, held: np.ndarray, rival: np.ndarray, cells: np.ndarray
) -> np.ndarray:
    """The region of each cell. An edge joins two if the value of one alters the other's gain."""
    joined = []
    for graph, by_gap, divisor, _ in model.pair_costs:
        a, b = graph[cells][:, cells].tocoo().coords
        a, b = a[a < b], b[a < b]
        old, new = held[cells] // divisor, rival[cells] // divisor
        old_a, new_a, old_b, new_b = old[a], new[a], old[b], new[b]
        same = by_gap.take(abs(old_a - old_b)) + by_gap.take(abs(new_a - new_b))
        mixed = by_gap.take(abs(old_a - new_b)) + by_gap.take(abs(new_a - old_b))
        joined.append((a[same != mixed], b[same != mixed]))
    a, b = np.concatenate(joined, axis=1)
    links = sp.coo_array((np.ones(len(a)), (a, b)), (len(cells), len(cells)))
    return connected_components(links, False)[1]


def _by_region(
    model: SearchSpace,
    held: np.ndarray,
    rival: np.ndarray,
    regions: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    differing = np.flatnonzero(held != rival)
    if not differing.size:
        return held
    region = regions(differing)
    ours, theirs = _costs(model, held, rival, differing, region)
    keep = np.zeros(region.max() + 1, bool)
    for mine, other in zip(ours[::-1], theirs[::-1], strict=True):
        tied = np.isclose(mine, other, rtol=_ROUNDING, atol=0)
        keep = np.where(tied, keep, mine < other)
    return _with(rival, held, differing[keep[region]])


def _within_cap(
    model: SearchSpace, held: np.ndarray, rival: np.ndarray, ignored: float
) -> np.ndarray:
    """The mix that looks best if this part of the links between regions, the weakest, is ignored.

    The regions share one budget, so choosing among them is a knapsack problem.
    """
    differing = np.flatnonzero(held != rival)
    if not differing.size:
        return held
    region = model.parts(differing, ignored)
    ours, theirs = _costs(model, held, rival, differing, region)
    breaches, interference, changes = theirs - ours
    gains = -interference - breaches * (2 * abs(interference).sum() + 1) - _ROUNDING * changes
    # Start from the side of each region that changes less, and buy the other side.
    cheaper = changes < 0
    budget = max(model.cap - len(model.changed(held)), 0) - int(changes[cheaper].sum())
    bought = _knapsack(np.where(cheaper, -gains, gains), abs(changes).astype(int), budget)
    return _with(held, rival, differing[(bought ^ cheaper)[region]])


def _knapsack(gains: np.ndarray, sizes: np.ndarray, budget: int) -> np.ndarray:
    """The items that gain most within the budget. Only those near the margin are weighed up."""
    order = np.argsort(-gains / (sizes + 1e-9), kind="stable")[: np.sum(gains > 0)]
    margin = int(np.searchsorted(np.cumsum(sizes[order]), budget, side="right"))
    sure, open_ = np.split(order[: margin + _MARGINAL], [max(margin - _MARGINAL, 0)])
    budget = min(budget - sizes[sure].sum(), sizes[open_].sum())
    room = np.arange(budget + 1)
    best = [np.zeros(budget + 1)]
    for item in open_:
        taken = best[-1][np.maximum(room - sizes[item], 0)] + gains[item]
        best.append(np.where(room >= sizes[item], np.maximum(best[-1], taken), best[-1]))
    chosen = np.isin(np.arange(len(gains)), sure)
    for index, item in reversed(list(enumerate(open_))):
        if best[index + 1][budget] > best[index][budget]:
            chosen[item], budget = True, budget - sizes[item]
    return chosen


def _with(base: np.ndarray, other: np.ndarray, cells: np.ndarray) -> np.ndarray:
    mixed = base.copy()
    mixed[cells] = other[cells]
    return mixed


def _costs(
    model: SearchSpace, base: np.ndarray, other: np.ndarray, cells: np.ndarray, region: np.ndarray
) -> list[np.ndarray]:
    """Each region's breaches, interference and changes: as it is, and if it alone were swapped."""
    count, region_of = region.max() + 1, np.full(len(base), -1, np.int32)
    region_of[cells] = region
    sums = np.zeros((2, 3, count))
    for totals, values in zip(sums, (base, other), strict=True):
        totals[0] = np.bincount(region, ~model.allowed[model.pool_of[cells], values[cells]], count)
        totals[2] = np.bincount(region, values[cells] != model.live[cells], count)
    for graph, by_gap, divisor, is_rule in model.pair_costs:
        edges = graph[cells]
        degrees, ends = np.diff(edges.indptr), edges.indices.astype(np.intp)
        linked = np.flatnonzero(degrees)
        inside = region_of[ends] == np.repeat(region, degrees)
        weights = edges.data * (1 - 0.5 * inside)  # an edge inside is seen from both its ends
        around = (base // divisor)[ends]
        swapped = around + inside * ((other // divisor)[ends] - around)
        for totals, values, seen in zip(sums, (base, other), (around, swapped), strict=True):
            gaps = abs(np.repeat(values[cells] // divisor, degrees) - seen)
            costs = np.add.reduceat(by_gap.take(gaps) * weights, edges.indptr[linked])
            totals[0 if is_rule else 1] += np.bincount(region[linked], costs, count)
    sums[:, 1] += model.price * sums[:, 2]
    return list(sums)

"""The best of two states, region by region.

The cells where two states differ fall into connected regions that do not touch each other. Each
region can be taken from either state on its own merits, so the result is no worse than both.
"""

from collections.abc import Callable

import numpy as np

from pcijax.search.model import Model

_ROUNDING = 1e-11
# Changes under a cap crowd where interference is worst, and weak links would make them one region.
_WEAK_LINKS = (0.0, 0.8, 0.95)
_MARGINAL = 40


def recombine(model: Model, held: np.ndarray, rival: np.ndarray) -> np.ndarray:
    """Fewest breaches, then least interference, then fewest changes. The rival wins ties."""
    if not model.shape.capped:
        return _by_region(model, held, rival, model.parts)
    for ignored in _WEAK_LINKS:
        held = _by_region(model, held, _within_cap(model, held, rival, ignored), np.zeros_like)
    return held


def _by_region(
    model: Model, held: np.ndarray, rival: np.ndarray, regions: Callable[[np.ndarray], np.ndarray]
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


def _within_cap(model: Model, held: np.ndarray, rival: np.ndarray, ignored: float) -> np.ndarray:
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
    model: Model, base: np.ndarray, other: np.ndarray, cells: np.ndarray, region: np.ndarray
) -> list[np.ndarray]:
    """Each region's breaches, interference and changes: as it is, and if it alone were swapped."""
    count, region_of = region.max() + 1, np.full(len(base), -1)
    region_of[cells] = region
    edges = [graph[cells].tocoo() for graph in model.rows_of_movers]
    inside = [region_of[edge.col] == region[edge.row] for edge in edges]
    # An edge inside a region is seen from both its ends.
    weights = [e.data * np.where(within, 0.5, 1.0) for e, within in zip(edges, inside, strict=True)]

    def totals(values: np.ndarray) -> np.ndarray:
        own, sums = values[cells], np.zeros((3, count))
        sums[0] = np.bincount(region, ~model.allowed[model.pool_of[cells], own], count)
        sums[2] = np.bincount(region, own != model.live[cells], count)
        seen = [
            np.where(within, values[edge.col], base[edge.col])
            for edge, within in zip(edges, inside, strict=True)
        ]
        for term, factor in zip(model.shape.terms, model.factors, strict=True):
            rows, slots = edges[term.graph].row, term.slot(np.arange(model.shape.values))
            equal = slots[own][rows] == slots[seen[term.graph]]
            cost = np.bincount(region[rows[equal]], weights[term.graph][equal], count)
            sums[0 if term.hard else 1] += factor * cost
        return sums

    return [totals(base), totals(other)]

"""The best of two states, region by region.

The cells where two states differ fall into connected regions that do not touch each other. Each
region can be taken from either state on its own merits, so the result is no worse than both.
"""

import numpy as np

from pcijax.search.model import Model

_ROUNDING = 1e-11


def recombine(model: Model, held: np.ndarray, rival: np.ndarray) -> np.ndarray:
    """Fewest breaches, then least interference, then fewest changes. The rival wins ties."""
    differing = np.flatnonzero(held != rival)
    if not differing.size:
        return held
    if model.shape.capped:  # the regions share one budget
        count, region = 1, np.zeros(len(differing), int)
    else:
        count, region = model.parts(differing)
    edges = [graph[differing].tocoo() for graph in _rows_of_movers(model)]
    # An edge inside a region is seen from both its ends.
    weights = [e.data * np.where(held[e.col] != rival[e.col], 0.5, 1.0) for e in edges]

    def costs(values: np.ndarray) -> np.ndarray:
        own = values[differing]
        totals = np.zeros((3, count))
        totals[0] = np.bincount(region, ~model.allowed[model.pool_of[differing], own], count)
        totals[2] = np.bincount(region, own != model.live[differing], count)
        for term, factor in zip(model.shape.terms, model.factors, strict=True):
            edge, slots = edges[term.graph], term.slot(values)
            equal = slots[differing][edge.row] == slots[edge.col]
            cost = np.bincount(region[edge.row[equal]], weights[term.graph][equal], count)
            totals[0 if term.hard else 1] += factor * cost
        return totals

    ours, theirs = costs(held), costs(rival)
    keep = np.zeros(count, bool)
    for mine, other in zip(ours[::-1], theirs[::-1], strict=True):
        tied = np.isclose(mine, other, rtol=_ROUNDING, atol=0)
        keep = np.where(tied, keep, mine < other)
    best = rival.copy()
    best[differing[keep[region]]] = held[differing[keep[region]]]
    return best


def _rows_of_movers(model: Model) -> list:
    """The graphs as [movers, cells]. With no fixed cells they are symmetric already."""
    return [
        graph if model.movers == len(model.cells) else graph.T.tocsr() for graph in model.graphs
    ]

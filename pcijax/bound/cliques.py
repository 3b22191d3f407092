"""Cliques around each cell of a tile, grown greedily."""

import numpy as np
import scipy.sparse as sp
from jaxtyping import Float, Int


def strongest(weights: Float[np.ndarray, "rows cells"], count: int) -> Int[np.ndarray, "rows n"]:
    """For each cell, the cells with which it has the most weight, strongest first."""
    count = min(count, weights.shape[1])
    top = np.argpartition(-weights, count - 1, axis=1)[:, :count]
    return np.take_along_axis(top, np.argsort(-np.take_along_axis(weights, top, 1), axis=1), 1)


def grow(
    costs: Float[np.ndarray, "cells cells"], near: Int[np.ndarray, "cells n"], seeds: int, size: int
) -> tuple[Int[np.ndarray, "sets size"], Float[np.ndarray, "sets size"]]:
    """Cheap sets of `size` cells, and the cost of the pairs among their first 1, 2, ... cells.

    Each begins as a cell and one of its first `seeds` near cells, and takes the cheapest of the
    others in turn. The cost is infinite on the diagonal and between cells that are not neighbours.
    """
    cells = np.arange(len(costs))[:, None]
    among = costs[near[:, :, None], near[:, None, :]]
    chosen = np.tile(np.arange(min(seeds, near.shape[1])), (len(costs), 1))
    joining = np.repeat(costs[cells, near][:, None], chosen.shape[1], axis=1)
    members, added = [np.broadcast_to(cells, chosen.shape)], [np.zeros(chosen.shape)]
    for _ in range(size - 1):
        members.append(near[cells, chosen])
        added.append(np.take_along_axis(joining, chosen[..., None], 2)[..., 0])
        joining += among[cells, chosen]
        chosen = joining.argmin(axis=2)
    return np.dstack(members).reshape(-1, size), np.dstack(added).reshape(-1, size).cumsum(axis=1)


def heavy_cliques(weights: sp.csr_array, least: int, most: int) -> Int[np.ndarray, "sets size"]:
    """Distinct cliques of `least` to `most` cells, each followed by -1s.

    Each begins as one cell, and takes its strongest neighbours that fit. Taking those that suit
    the whole clique would lead most cells to the same few cliques.
    """
    seeds = np.flatnonzero(np.diff(weights.indptr) >= least - 1)
    if len(seeds) < least:
        return np.empty((0, 0), np.int32)
    dense = weights.astype(np.float32).toarray()
    near = strongest(dense[seeds], min(int(np.diff(weights.indptr).max()), 4 * most))
    sets = np.full((len(seeds), min(most, near.shape[1] + 1)), -1, np.int32)
    sets[:, 0] = seeds
    adjacent, growing = dense > 0, np.arange(len(seeds))
    fitting = adjacent[seeds[:, None], near]
    for size in range(1, sets.shape[1]):
        alive = fitting.any(axis=1)
        growing, fitting, near = growing[alive], fitting[alive], near[alive]
        sets[growing, size] = joined = near[np.arange(len(near)), fitting.argmax(axis=1)]
        fitting &= adjacent[joined[:, None], near]
    large = sets[(sets >= 0).sum(axis=1) >= least]
    return np.unique(-np.sort(-large, axis=1), axis=0)

"""Cuts a network into compact tiles. Weights are never negative, so the tiles' bounds add up."""

import numpy as np
import scipy.sparse as sp
from jaxtyping import Int
from scipy.sparse import csgraph

Cells = Int[np.ndarray, " cells"]


def tiles(weights: sp.csr_array, most: int) -> list[Cells]:
    """Groups of at most `most` cells, with little weight between them. Lone cells are left out."""
    packed: list[list[Cells]] = []
    room = 0
    for piece in _pieces(weights, np.flatnonzero(np.diff(weights.indptr)), most):
        if len(piece) > room:
            packed.append([])
            room = most
        packed[-1].append(piece)
        room -= len(piece)
    return [np.concatenate(pieces) for pieces in packed]


def compact_order(weights: sp.csr_array, block: int) -> Cells:
    """An order of the cells in which each run of `block` lies close together."""

    def arrange(cells: Cells) -> Cells:
        if len(cells) <= block:
            return cells
        along = cells[_along(weights[cells][:, cells])[0]]
        half = block * (-(-len(cells) // block) // 2)
        return np.concatenate([arrange(along[:half]), arrange(along[half:])])

    return arrange(np.arange(weights.shape[0]))


def _pieces(weights: sp.csr_array, cells: Cells, most: int) -> list[Cells]:
    if len(cells) <= most:
        return [cells] if len(cells) else []
    order, component = _along(weights[cells][:, cells])
    free_cuts = np.flatnonzero(np.diff(component)) + 1
    if len(free_cuts):
        cut = free_cuts[np.argmin(np.abs(free_cuts - len(cells) // 2))]
    else:
        count = -(-len(cells) // most)
        cut = len(cells) * (count // 2) // count
    return [p for half in np.split(cells[order], [cut]) for p in _pieces(weights, half, most)]


def _along(weights: sp.csr_array) -> tuple[Cells, Cells]:
    """The cells of each component from one far end to the other, and their components.

    A problem has no positions, so the length of a pair is the inverse of its weight.
    """
    lengths = weights.copy()
    if lengths.nnz:
        lengths.data = 1 / np.maximum(lengths.data / lengths.data.max(), 1e-9)
    _, component = csgraph.connected_components(lengths, directed=False)
    lasts = np.cumsum(np.bincount(component)) - 1
    distance = earlier = np.zeros(len(component))
    for _ in range(3):
        ends = np.lexsort((distance, component))[lasts]
        earlier, distance = distance, csgraph.dijkstra(lengths, indices=ends, min_only=True)
    # In a plane, the difference of the squares is the position along the line between the ends.
    order = np.lexsort((distance**2 - earlier**2, component))
    return order, component[order]

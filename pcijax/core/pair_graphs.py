"""From lists of related cells to the graphs of a problem."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from pcijax.core.errors import InputError
from pcijax.core.graph import Graph

# Why two cells must not share a PCI. One pair can have several reasons.
COLLISION, CONFUSION, DISTINCT = 1, 2, 4


def adjacency(cells: int, pairs: np.ndarray, symmetric: bool = False) -> sp.csr_array:
    """The boolean matrix of the pairs, self-pairs left out."""
    rows, columns = pairs[pairs[:, 0] != pairs[:, 1]].T
    matrix = sp.csr_array((np.ones(len(rows), bool), (rows, columns)), shape=(cells, cells))
    return matrix + matrix.T if symmetric else matrix


def interference(
    cells: int, edges: np.ndarray, weights: np.ndarray, directed: bool, carriers: np.ndarray | None
) -> Graph:
    """The symmetric matrix W."""
    if not directed:
        edges, weights = _once_each(cells, edges, weights)
    table = sp.csr_array((weights / 2 if directed else weights, edges.T), shape=(cells, cells))
    return _within_carriers(table + table.T, carriers)


def conflicts(
    lists: sp.csr_array, confused: np.ndarray, derive_confusions: bool, carriers: np.ndarray | None
) -> Graph:
    """The pairs that must not share a PCI, flagged with their reasons."""
    confusions = adjacency(lists.shape[0], confused, symmetric=True)
    if derive_confusions:
        confusions = confusions + lists.T.tocsr() @ lists
    flags = _flagged(lists + lists.T, COLLISION) + _flagged(confusions, CONFUSION)
    return _within_carriers(flags, carriers)


def with_distinct(graph: Graph, pairs: np.ndarray) -> Graph:
    """The conflict graph with exactly these pairs flagged DISTINCT."""
    others = graph.with_values(graph.values & np.uint8(COLLISION | CONFUSION)).to_scipy()
    return Graph.from_scipy(others + _flagged(adjacency(graph.num_nodes, pairs, True), DISTINCT))


def cliques(cells: int, groups: Sequence[np.ndarray]) -> Graph:
    """Every pair of cells that share a group."""
    members = np.concatenate([np.empty(0, np.int32), *groups])
    owners = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    table = sp.csr_array((np.ones(len(members), bool), (owners, members)), (len(groups), cells))
    return _within_carriers((table.T @ table).tocsr().astype(np.int32), None)


def _flagged(matrix: sp.csr_array, flag: int) -> sp.csr_array:
    return matrix.astype(np.uint8) * np.uint8(flag)


def _within_carriers(matrix: sp.csr_array, carriers: np.ndarray | None) -> Graph:
    """The graph of the matrix, without its diagonal and without pairs across carriers."""
    rows = np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))
    matrix.data[rows == matrix.indices] = 0
    if carriers is not None:
        matrix.data[carriers[rows] != carriers[matrix.indices]] = 0
    return Graph.from_scipy(matrix)


def _once_each(cells: int, edges: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    keys = edges.min(axis=1).astype(np.int64) * cells + edges.max(axis=1)
    _, first, same_pair = np.unique(keys, return_index=True, return_inverse=True)
    disagreeing = np.flatnonzero(weights != weights[first][same_pair])
    if disagreeing.size:
        i, j = edges[disagreeing[0]]
        raise InputError(
            f"cells {i} and {j} are joined twice, with different weights: list each pair once, "
            "or mark the edges as directed to add them up"
        )
    return edges[first], weights[first]

"""The graphs and matrices of other libraries, as the directed edges that a problem is built from.

NetworkX is never imported here: its graphs are read through their own methods.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np
import scipy.sparse as sp
from jaxtyping import Bool, Float, Int

from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.core.types import AnyArray, is_traced

if TYPE_CHECKING:
    from jraph import GraphsTuple


class Edges(NamedTuple):
    """The entries of a directed table D. Repeated pairs add up."""

    cells: int
    pairs: Int[np.ndarray, "edges 2"]
    weights: Float[AnyArray, " edges"] | None


def square(matrix: object) -> "Edges | jax.Array":
    """The entries of a matrix, or the dense matrix itself if their places are being traced."""
    given: Any = matrix.to_bcoo() if hasattr(matrix, "to_bcoo") else matrix
    if _is_networkx(given):
        raise InputError("this is a NetworkX graph, not a matrix: use Problem.from_networkx")
    is_bcoo = hasattr(given, "n_sparse")
    if not (is_bcoo or sp.issparse(given)):
        traced = is_traced(given)
        given = jax.numpy.asarray(given) if traced else checks.numbers("the matrix", given)
    if given.ndim != 2 or given.shape[0] != given.shape[1]:
        raise InputError(f"the matrix must be square, not of shape {given.shape}")
    if is_bcoo:
        if given.n_sparse != 2 or is_traced(given.indices):
            return square(given.todense())
        pairs = np.asarray(given.indices)
        stored = (pairs < given.shape[0]).all(axis=1)  # BCOO pads with indices out of range
        if is_traced(given.data):
            return Edges(given.shape[0], pairs[stored], given.data[stored])
        given = sp.coo_array((np.asarray(given.data, float)[stored], pairs[stored].T), given.shape)
    if is_traced(given):
        return given
    table = sp.coo_array(given)
    listed = table.data != 0
    return Edges(given.shape[0], np.stack(table.coords, axis=1)[listed], table.data[listed])


def of_networkx(graph: object, weight: str | None) -> Edges:
    given: Any = graph
    if not _is_networkx(given):
        raise InputError(f"expected a NetworkX graph, not {type(graph).__name__}")
    cell_of = {node: cell for cell, node in enumerate(given)}
    listed = list(given.edges(data=True))
    pairs = np.array([(cell_of[a], cell_of[b]) for a, b, _ in listed], np.int32).reshape(-1, 2)
    weights = checks.weights(
        f"the edges' attribute {weight!r}", [data.get(weight, 1) for _, _, data in listed]
    )
    if listed and weight not in (None, "weight") and not any(weight in e[2] for e in listed):
        raise InputError(f"no edge has the attribute {weight!r}: name the one with the weights")
    if not given.is_directed():
        pairs, weights = np.concatenate([pairs, pairs[:, ::-1]]), np.tile(weights, 2)
    return Edges(len(cell_of), pairs, weights)


def of_graphs_tuple(graph: "GraphsTuple") -> Edges:
    """The nodes and edges that are not padding."""
    if not hasattr(graph, "n_node"):
        remedy = "from_networkx" if _is_networkx(graph) else "from_matrix or Problem.from_edges"
        raise InputError(
            f"expected a GraphsTuple, not {type(graph).__name__}: use Problem.{remedy}"
        )
    if is_traced(graph.senders, graph.receivers, graph.n_node):
        raise InputError("only graph.edges may be traced: for traced pairs, use from_matrix")
    if np.ndim(graph.n_node) > 1:
        raise InputError(
            "this is a stack of graphs: build a problem for each, and use pcijax.stack"
        )
    ends = np.stack([graph.senders, graph.receivers], axis=1)
    pairs, weights = checks.cell_pairs("the graph", ends, int(np.sum(graph.n_node))), graph.edges
    padding = _padding(graph, pairs)
    cells = int((~padding).sum())
    if padding[:cells].any():
        raise InputError(
            "this batch has padding, or a graph with no edges, before its last real node: build "
            "a problem for each graph of jraph.unbatch(graph)"
        )
    kept = (pairs < cells).all(axis=1)
    if weights is not None:
        weights = (weights if is_traced(weights) else checks.numbers("edges", weights)).ravel()
        weights = checks.one_each("the graph's edges", weights, len(pairs), "sender")[kept]
    return Edges(cells, pairs[kept], weights)


def _padding(graph: "GraphsTuple", pairs: Int[np.ndarray, "edges 2"]) -> Bool[np.ndarray, " nodes"]:
    """The nodes that `jraph.pad_with_graphs` or `block_graph(padded_to=)` added.

    Both have no edge but loops and no feature but zeros. jraph's fill a graph of their own, which
    is never the first, and ours are false in a boolean `graph.nodes`.
    """
    sizes = np.atleast_1d(graph.n_node)
    owner = np.repeat(np.arange(len(sizes)), sizes)
    joined = np.zeros(len(owner), bool)
    joined[pairs[pairs[:, 0] != pairs[:, 1]]] = True
    features = [np.asarray(leaf) for leaf in jax.tree.leaves(graph.nodes) if not is_traced(leaf)]
    used = joined.copy()
    for rows in features:
        checks.one_each("graph.nodes", np.empty(len(rows)), len(owner), "node that n_node counts")
        used |= rows.any(axis=tuple(range(1, rows.ndim)))
    padding = (np.bincount(owner, used, len(sizes)) == 0)[owner] & (owner > 0)
    if len(features) == 1 and features[0].dtype == bool and features[0].ndim == 1:
        is_mask = features[0][:1].all() and features[0][joined].all()
        return padding | (is_mask & ~features[0])
    return padding


def _is_networkx(graph: object) -> bool:
    return hasattr(graph, "is_multigraph")

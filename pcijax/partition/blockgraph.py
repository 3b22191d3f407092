"""The graph that a block solver is given: a `jraph.GraphsTuple` with a weight on each edge."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse as sp
from jraph import GraphsTuple

from pcijax.core import checks, pair_graphs
from pcijax.core.errors import InputError
from pcijax.core.types import AnyArray as Array

BlockSolver: TypeAlias = Callable[[jax.Array, GraphsTuple, int], Array]
UNLIMITED = 2**30


class Limits(NamedTuple):
    """What block descent tells GPO and PMD in the graph's `globals`. Both are traced."""

    budget: Array  # how many passes over the edges there is time for
    parts: Array  # how many of the k labels to use, so that blocks can share compiled code


def block_graph(
    nodes: int, edges: Any, weights: Any = None, *, padded_to: tuple[int, int] | None = None
) -> GraphsTuple:
    """The graph of these unordered pairs and their weights (default 1), each listed both ways.

    `padded_to=(nodes, edges)` gives graphs one shape, so that they can be stacked for `vmap`.

    >>> block_graph(3, [(0, 1), (1, 2)], [2.0, 0.5]).edges.tolist()
    [2.0, 2.0, 0.5, 0.5]
    """
    nodes = checks.whole_number("the number of nodes", nodes, 1)
    edges = checks.cell_pairs("edges", edges, nodes)
    weights = np.ones(len(edges)) if weights is None else checks.weights("weights", weights)
    checks.one_each("weights", weights, len(edges), "edge")
    graph = pair_graphs.interference(nodes, edges, weights, False, None)
    size, pairs = padded_to or (nodes, graph.num_entries // 2)
    size = checks.whole_number("the padded number of nodes", size, nodes)
    pairs = checks.whole_number("the padded number of edges", pairs, graph.num_entries // 2)
    graph = graph.padded(size, 2 * pairs)
    return graphs_tuple(np.arange(size) < nodes, graph.columns, graph.rows, graph.values)


def graphs_tuple(
    real: Array, senders: Array, receivers: Array, weights: Array, limits: Limits | None = None
) -> GraphsTuple:
    return GraphsTuple(
        nodes=real,
        edges=weights,
        senders=senders,
        receivers=receivers,
        globals=limits,
        n_node=np.array([len(real)], np.int32),
        n_edge=np.array([len(weights)], np.int32),
    )


def inside_weight(graph: GraphsTuple, labels: Array) -> jax.Array:
    """The objective Tr(X'WX): the weight inside the parts, each pair counted both ways.

    >>> float(inside_weight(block_graph(3, [(0, 1), (1, 2)], [2.0, 0.5]), [0, 1, 1]))
    1.0
    """
    labels = jnp.asarray(labels)
    return jnp.where(labels[graph.senders] == labels[graph.receivers], weights_of(graph), 0).sum()


def weights_of(graph: GraphsTuple) -> jax.Array:
    if graph.edges is None:
        return jnp.ones(len(graph.senders), jnp.float32)
    return jnp.asarray(graph.edges, jnp.float32).reshape(len(graph.senders))


def limits_of(graph: GraphsTuple, k: int) -> Limits:
    given = isinstance(graph.globals, Limits)
    return graph.globals if given else Limits(np.int32(UNLIMITED), np.int32(k))


def within(limits: Limits, values: jax.Array, otherwise: float) -> jax.Array:
    """Values [..., k], with the labels that are not to be used blanked out."""
    return jnp.where(np.arange(values.shape[-1]) < limits.parts, values, otherwise)


def checked(graph: GraphsTuple) -> GraphsTuple:
    """The graph with a row of `nodes` for each node. Traced values are taken on trust."""
    if not isinstance(graph, GraphsTuple):
        raise InputError(f"expected a GraphsTuple, not {type(graph).__name__}: use block_graph")
    if graph.nodes is None:
        if _traced(graph.n_node):
            raise InputError("inside jit, graph.nodes must have a row for each node")
        graph = graph._replace(nodes=np.ones(int(np.sum(graph.n_node)), bool))
    if not _traced(graph.senders, graph.receivers, graph.edges):
        size = num_nodes(graph)
        ends = [checks.indices("the graph", e, size) for e in (graph.senders, graph.receivers)]
        given = np.ones(len(ends[0])) if graph.edges is None else graph.edges
        weights = checks.weights("the graph's edges", given).ravel()
        checks.one_each("the graph's edges", weights, len(ends[0]), "sender")
        used = (weights > 0) & (ends[0] != ends[1])
        matrix = sp.csr_array((weights[used], (ends[0][used], ends[1][used])), (size, size))
        if matrix.nnz < used.sum() or (matrix - matrix.T).count_nonzero():
            raise InputError(
                "the graph must list each pair once in each direction, with one weight: "
                "build it with block_graph"
            )
    return graph


def num_nodes(graph: GraphsTuple) -> int:
    return len(jax.tree.leaves(graph.nodes)[0])


def _traced(*arrays: Any) -> bool:
    return any(isinstance(array, jax.core.Tracer) for array in arrays)

"""The graph that a block solver is given: a `jraph.GraphsTuple` with a weight on each edge."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse as sp
from jaxtyping import Array, Bool, Float, Int
from jraph import GraphsTuple

from pcijax.core import checks, pair_graphs
from pcijax.core.errors import InputError
from pcijax.core.meshes import device_by_device
from pcijax.core.problem import Problem
from pcijax.core.types import AnyArray, BoolScalar, FloatScalar, IntScalar, Key, Values, is_traced

BlockSolver: TypeAlias = Callable[[Key, GraphsTuple, int], Int[AnyArray, " nodes"]]
UNLIMITED = 2**30


class Limits(NamedTuple):
    """What block descent tells GPO and PMD in the graph's `globals`. All are traced."""

    budget: IntScalar  # how many passes over the edges there is time for
    parts: IntScalar  # how many of the k labels to use, so that blocks can share compiled code
    use_all: BoolScalar | np.bool_ = np.False_  # whether GPO cools for the whole budget
    share: FloatScalar | float = 1.0  # a factor on GPO's effort. At 0, it only refines its start.
    # C, if the objective is Tr(X'WXC). It is not negative, and its diagonal is even and largest.
    likeness: Float[AnyArray, "k k"] | None = None

    def alike(self, x: Float[Array, "k nodes"]) -> Float[Array, "k nodes"]:
        return x if self.likeness is None else jnp.matmul(self.likeness, x, precision="highest")

    def likeness_of(self, k: int) -> Float[Array, "k k"]:
        return (
            jnp.eye(k, dtype=jnp.float32) if self.likeness is None else jnp.asarray(self.likeness)
        )


def block_graph(
    nodes: int,
    edges: Values,
    weights: Values | None = None,
    *,
    padded_to: tuple[int, int] | None = None,
) -> GraphsTuple:
    """The graph of these unordered pairs and their weights (default 1), each listed both ways.

    A negative weight draws its two ends into one part. `padded_to=(nodes, edges)` gives graphs one
    shape, so that they can be stacked for `vmap`.

    >>> block_graph(3, [(0, 1), (1, 2)], [2.0, 0.5]).edges.tolist()
    [2.0, 2.0, 0.5, 0.5]
    """
    nodes = checks.whole_number("the number of nodes", nodes, 1)
    edges = checks.cell_pairs("edges", edges, nodes)
    weights = (
        np.ones(len(edges)) if weights is None else checks.weights("weights", weights, signed=True)
    )
    checks.one_each("weights", weights, len(edges), "edge")
    graph = pair_graphs.interference(nodes, edges, weights, False, None)
    size, pairs = padded_to or (nodes, graph.num_entries // 2)
    size = checks.whole_number("the padded number of nodes", size, nodes)
    pairs = checks.whole_number("the padded number of edges", pairs, graph.num_entries // 2)
    graph = graph.padded(size, 2 * pairs)
    return graphs_tuple(np.arange(size) < nodes, graph.columns, graph.rows, graph.values)


def graph_of(problem: Problem) -> GraphsTuple:
    """A problem's W as a block graph. The problem may be traced."""
    graph = problem.interference
    return graphs_tuple(problem.real, graph.columns, graph.rows, graph.values)


def graphs_tuple(
    real: Bool[AnyArray, " nodes"],
    senders: Int[AnyArray, " edges"],
    receivers: Int[AnyArray, " edges"],
    weights: Float[AnyArray, " edges"],
    limits: Limits | None = None,
) -> GraphsTuple:
    return GraphsTuple(
        nodes=real,
        edges=weights,
        senders=senders,
        receivers=receivers,
        globals=jax.tree.map(lambda x: jnp.asarray(x)[None], limits),  # a row for each graph
        n_node=np.array([len(real)], np.int32),
        n_edge=np.array([len(weights)], np.int32),
    )


def inside_weight(graph: GraphsTuple, labels: Values) -> FloatScalar:
    """The objective Tr(X'WX): the weight inside the parts, each pair counted both ways.

    >>> float(inside_weight(block_graph(3, [(0, 1), (1, 2)], [2.0, 0.5]), [0, 1, 1]))
    1.0
    """
    parts = jnp.asarray(labels)
    checks.shaped("labels", parts, (_known_nodes(graph),), "one value for each node")
    return jnp.where(parts[graph.senders] == parts[graph.receivers], weights_of(graph), 0).sum()


def expected_inside_weight(graph: GraphsTuple, probabilities: Values) -> FloatScalar:
    """The relaxed objective Tr(H'WH): the mean `inside_weight` if node i draws from row i of H.

    It is differentiable in H and in `graph.edges`.

    >>> float(expected_inside_weight(block_graph(2, [(0, 1)]), [[0.5, 0.5], [1.0, 0.0]]))
    1.0
    """
    soft = jnp.asarray(probabilities, float)
    checks.shaped("probabilities", soft, (_known_nodes(graph), None), "a row for each node")
    return (weights_of(graph) * (soft[graph.senders] * soft[graph.receivers]).sum(axis=1)).sum()


def weights_of(graph: GraphsTuple) -> Float[Array, " edges"]:
    """W has nothing on its diagonal, so a loop weighs 0. jraph pads with loops."""
    count = len(graph.senders)
    weights = jnp.ones(count) if graph.edges is None else jnp.asarray(graph.edges, float).ravel()
    checks.one_each("the graph's edges", weights, count, "sender")
    return jnp.where(jnp.asarray(graph.senders) == jnp.asarray(graph.receivers), 0, weights)


def limits_of(graph: GraphsTuple, k: int) -> Limits:
    if isinstance(graph.globals, Limits):
        return jax.tree.map(lambda limit: limit[0], graph.globals)
    return Limits(np.int32(UNLIMITED), np.int32(k))  # type: ignore[arg-type]


def within(
    limits: Limits, values: Float[Array, "*rows k"], otherwise: float
) -> Float[Array, "*rows k"]:
    """The values, with the labels that are not to be used blanked out."""
    labels = jax.lax.broadcasted_iota(jnp.int32, values.shape, values.ndim - 1)
    return jnp.where(labels < limits.parts, values, otherwise)


def with_nodes(graph: GraphsTuple) -> GraphsTuple:
    """The graph with a row of `nodes` for each node."""
    size = _known_nodes(graph)
    if size is None:
        raise InputError("inside jit, graph.nodes must have a row for each node")
    return graph._replace(nodes=np.ones(size, bool)) if graph.nodes is None else graph


def checked(graph: GraphsTuple) -> GraphsTuple:
    """The graph as the kernels need it: (W + W') / 2, with each pair once in each direction.

    That has the objective of the given W, whichever way its edges are listed.
    """
    graph = with_nodes(graph)
    if is_traced(graph.senders, graph.receivers, graph.edges):
        return graph if isinstance(graph.globals, Limits) else device_by_device(_both_ways, graph)
    size = num_nodes(graph)
    ends = [checks.indices("the graph", e, size) for e in (graph.senders, graph.receivers)]
    given = np.ones(len(ends[0])) if graph.edges is None else graph.edges
    weights = checks.weights("the graph's edges", given, signed=True).ravel()
    checks.one_each("the graph's edges", weights, len(ends[0]), "sender")
    weights = np.where(ends[0] == ends[1], 0, weights)
    used = weights != 0
    matrix = sp.csr_array((weights[used], (ends[0][used], ends[1][used])), (size, size))
    if matrix.nnz == used.sum() and not (matrix - matrix.T).count_nonzero():
        return graph._replace(edges=weights)
    both = ((matrix + matrix.T) / 2).tocoo()
    return graph._replace(senders=both.col, receivers=both.row, edges=both.data)


def without_unit(graph: GraphsTuple) -> tuple[GraphsTuple, FloatScalar]:
    """A checked graph over its heaviest weight, and that weight.

    On the host this is done in float64, so that any unit of W leaves the same float32 numbers.
    """
    xp, weights = (jnp, weights_of(graph)) if is_traced(graph) else (np, graph.edges)
    heaviest = abs(weights).max(initial=0)
    unit = xp.where(heaviest > 0, heaviest, 1)
    return graph._replace(edges=(weights / unit).astype(np.float32)), unit


def merged(
    nodes: int, rows: Array, columns: Array, values: Float[Array, "terms n"]
) -> tuple[Array, Array, Float[Array, "terms n"]]:
    """The entries in order, with those of one pair added up. Spare ones have the row `nodes`."""
    count = len(rows)
    padding_last = jnp.where(rows == columns, nodes, rows)
    rows, columns, order = jax.lax.sort((padding_last, columns, jnp.arange(count)), num_keys=2)
    places = jnp.cumulative_sum((jnp.diff(rows) | jnp.diff(columns)) != 0, include_initial=True)
    rows = jnp.full(count, nodes, jnp.int32).at[places].set(rows)
    columns = (
        jnp.zeros(count, jnp.int32).at[places].set(jnp.where(rows[places] < nodes, columns, 0))
    )
    return rows, columns, jnp.zeros_like(values).at[:, places].add(values[:, order])


@jax.jit
def _both_ways(graph: GraphsTuple) -> GraphsTuple:
    if not len(graph.senders):
        return graph
    ends = [jnp.asarray(each, jnp.int32) for each in (graph.receivers, graph.senders)]
    size, halves = num_nodes(graph), jnp.tile(weights_of(graph) / 2, 2)[None]
    rows, columns, sums = merged(size, jnp.concatenate(ends), jnp.concatenate(ends[::-1]), halves)
    return graph._replace(senders=columns, receivers=rows % size, edges=sums[0])


def num_nodes(graph: GraphsTuple) -> int:
    return len(jax.tree.leaves(graph.nodes)[0])


def _known_nodes(graph: GraphsTuple) -> int | None:
    if not isinstance(graph, GraphsTuple):
        raise InputError(f"expected a GraphsTuple, not {type(graph).__name__}: use block_graph")
    if graph.nodes is not None:
        return num_nodes(graph)
    return None if is_traced(graph.n_node) else int(np.sum(graph.n_node))

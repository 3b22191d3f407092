"""Rounding by conditional expectation (the paper's Algorithm 2)."""

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int
from jraph import GraphsTuple

from pcijax.core.errors import InputError
from pcijax.partition.adjacency import Adjacency, chunk_sum, pack
from pcijax.partition.blockgraph import Limits, checked, limits_of, num_nodes, within
from pcijax.runtime.native import get, native, put


def round_by_expectation(graph: GraphsTuple, soft: Float[Array, "nodes k"]) -> Int[Array, " nodes"]:
    """Labels whose Tr(X'WX) is at most that of `soft`, whose rows are probabilities.

    Node after node takes the label s with the least `sum_j W[i, j] * X[j, s]`, where X holds the
    labels of the nodes before it and the probabilities of those after it. This takes O(k |E|).

    >>> from pcijax.partition import block_graph
    >>> round_by_expectation(block_graph(2, [(0, 1)]), [[0.6, 0.4], [0.7, 0.3]]).tolist()
    [1, 0]
    """
    graph, soft = checked(graph), jnp.asarray(soft, jnp.float32)
    if soft.ndim != 2 or len(soft) != num_nodes(graph):
        raise InputError(f"soft needs a row for each node ({num_nodes(graph)}), not {soft.shape}")
    return rounded(pack(graph), soft, limits_of(graph, soft.shape[1]))


def least(values: jax.Array) -> jax.Array:
    """`values.min()`, which for a long array is a library call that a native kernel cannot hold."""
    return get(values, lax.argmin(values, 0, jnp.int32))


@native
def rounded(adjacency: Adjacency, soft: jax.Array, limits: Limits) -> jax.Array:
    k = soft.shape[1]

    def fix(node: jax.Array, state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        x, labels = state
        expected = lax.fori_loop(
            get(adjacency.first, node),
            get(adjacency.first, node + 1),
            lambda chunk, total: total + chunk_sum(adjacency, chunk, x),
            within(limits, jnp.zeros(k, x.dtype), jnp.inf),
        )
        # Ties go to the likeliest label, so that free nodes do not all crowd into part 0.
        label = lax.argmax(
            jnp.where(expected == least(expected), get(soft, node), -1), 0, jnp.int32
        )
        return put(x, node, jnp.arange(k) == label), put(labels, node, label)

    return lax.fori_loop(0, len(soft), fix, (soft, jnp.zeros(len(soft), jnp.int32)))[1]

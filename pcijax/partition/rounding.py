"""Rounding by conditional expectation (the paper's Algorithm 2)."""

import functools
from typing import TypeAlias

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int
from jraph import GraphsTuple

from pcijax.core import checks
from pcijax.core.types import IntScalar, Values
from pcijax.partition.adjacency import Adjacency, chunk_sum, pack, product
from pcijax.partition.blockgraph import Limits, checked, limits_of, num_nodes, within, without_unit
from pcijax.partition.independent import independent_sets
from pcijax.runtime.layout import Layout, check_layout
from pcijax.runtime.native import get, native, put
from pcijax.runtime.transforms import by_layout, per_shard

_State: TypeAlias = tuple[Float[Array, "nodes k"], Int[Array, " nodes"]]  # XC, and the labels


def round_by_expectation(
    graph: GraphsTuple, soft: Values, *, layout: Layout | None = None
) -> Int[Array, " nodes"]:
    """Labels whose Tr(X'WX) is at most that of `soft`, whose rows are probabilities.

    Node after node takes the label s with the least `sum_j W[i, j] * X[j, s]`, where X holds the
    labels of the nodes before it and the probabilities of those after it. This takes O(k |E|).
    The parallel layout takes a whole independent set at once, with a pass over the edges for each.

    >>> from pcijax.partition import block_graph
    >>> round_by_expectation(block_graph(2, [(0, 1)]), [[0.6, 0.4], [0.7, 0.3]]).tolist()
    [1, 0]
    """
    check_layout(layout)
    graph, rows = without_unit(checked(graph))[0], jnp.asarray(soft, jnp.float32)
    size = num_nodes(graph)
    checks.shaped("soft", rows, (size, None), f"a row for each node ({size})")
    return per_shard(functools.partial(_round, layout=layout), graph, rows)


def least(values: jax.Array) -> jax.Array:
    """`values.min()`, which for a long array is a library call that a native kernel cannot hold."""
    return get(values, lax.argmin(values, 0, jnp.int32))


def rounded(
    adjacency: Adjacency, soft: Float[Array, "nodes k"], limits: Limits
) -> Int[Array, " nodes"]:
    return by_layout(adjacency.layout, _round_in_turn, _round_by_sets, adjacency, soft, limits)


@functools.partial(jax.jit, static_argnames="layout")
def _round(graph: GraphsTuple, soft: jax.Array, layout: Layout | None) -> jax.Array:
    soft = lax.stop_gradient(soft)
    return rounded(pack(graph, layout), soft, limits_of(graph, soft.shape[1]))


def _round_by_sets(adjacency: Adjacency, soft: jax.Array, limits: Limits) -> jax.Array:
    """No node of a set is in another's sum, so this is the same as taking them in turn."""
    sets, likeness = independent_sets(adjacency), limits.likeness_of(soft.shape[1])

    def fix(number: IntScalar, state: _State) -> _State:
        x, labels = state
        expected = within(limits, product(adjacency, x), jnp.inf)
        cheapest = jnp.where(expected == expected.min(axis=1, keepdims=True), soft, -1)
        labels = jnp.where(sets == number, lax.argmax(cheapest, 1, jnp.int32), labels)
        return jnp.where((sets == number)[:, None], likeness[labels], x), labels

    return lax.fori_loop(0, sets.max() + 1, fix, (limits.alike(soft.T).T, sets))[1]


def _round_in_turn(adjacency: Adjacency, soft: jax.Array, limits: Limits) -> jax.Array:
    likeness = limits.likeness_of(soft.shape[1])
    barred = within(limits, jnp.zeros(len(likeness), soft.dtype), jnp.inf)
    return _fix_in_turn(adjacency, soft, limits.alike(soft.T).T, likeness, barred)


@native
def _fix_in_turn(
    adjacency: Adjacency, soft: jax.Array, x: jax.Array, likeness: jax.Array, barred: jax.Array
) -> jax.Array:
    def fix(node: jax.Array, state: _State) -> _State:
        x, labels = state
        expected = lax.fori_loop(
            get(adjacency.first, node),
            get(adjacency.first, node + 1),
            lambda chunk, total: total + chunk_sum(adjacency, chunk, x),
            barred,
        )
        # Ties go to the likeliest label, so that free nodes do not all crowd into part 0.
        label = lax.argmax(
            jnp.where(expected == least(expected), get(soft, node), -1), 0, jnp.int32
        )
        return put(x, node, get(likeness, label)), put(labels, node, label)

    return lax.fori_loop(0, len(soft), fix, (x, jnp.zeros(len(soft), jnp.int32)))[1]

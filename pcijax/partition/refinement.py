"""Edge-pair refinement (the paper's Algorithm 3)."""

import functools
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int
from jraph import GraphsTuple

from pcijax.core import checks
from pcijax.core.types import BoolScalar, IntScalar, Values, is_traced
from pcijax.partition.adjacency import CHUNK, Adjacency, pack, product
from pcijax.partition.blockgraph import (
    UNLIMITED,
    Limits,
    checked,
    limits_of,
    num_nodes,
    within,
    without_unit,
)
from pcijax.partition.pairs import LEAST_GAIN, relabel_at_once
from pcijax.runtime.layout import Layout, check_layout
from pcijax.runtime.native import get, native, put
from pcijax.runtime.transforms import by_layout, per_shard

# Stands in for the paper's 30 seconds, since compiled code has no clock.
_MOST_SWEEPS = 1000
_PASSES_PER_SWEEP = 4

_Labels: TypeAlias = Int[Array, " nodes"]
_Costs: TypeAlias = Float[Array, "nodes k"]  # what each label would cost each node
_Likeness: TypeAlias = Float[Array, "k k"]
_State: TypeAlias = tuple[_Labels, _Costs]


class _Progress(NamedTuple):
    labels: _Labels
    moved: BoolScalar
    sweeps_left: IntScalar


def refine(graph: GraphsTuple, labels: Values, k: int, *, layout: Layout | None = None) -> _Labels:
    """Relabel both ends of an edge while that lowers Tr(X'WX), until no edge can.

    The parallel layout relabels, in each round, many pairs that neither meet nor are adjacent.

    >>> from pcijax.partition import block_graph
    >>> refine(block_graph(3, [(0, 1), (1, 2)]), [0, 0, 0], 2).tolist()
    [0, 1, 0]
    """
    check_layout(layout)
    graph, k = without_unit(checked(graph))[0], checks.whole_number("k", k, 1)
    given = labels if is_traced(labels) else checks.indices("labels", labels, k, "part")
    start, size = jnp.asarray(given, jnp.int32), num_nodes(graph)
    checks.shaped("labels", start, (size,), f"one value for each node ({size})")
    return per_shard(functools.partial(_refine, k=k, layout=layout), graph, start)


def refined(adjacency: Adjacency, labels: _Labels, limits: Limits, k: int) -> _Labels:
    # A round may move only one pair, where a sweep can move every node.
    rounds = min(_MOST_SWEEPS * adjacency.size, UNLIMITED)
    serial = functools.partial(_repeat, _relabel_in_turn, _MOST_SWEEPS, k)
    parallel = functools.partial(_repeat, relabel_at_once, rounds, k)
    return by_layout(adjacency.layout, serial, parallel, adjacency, labels, limits)


@functools.partial(jax.jit, static_argnames=("k", "layout"))
def _refine(graph: GraphsTuple, labels: _Labels, k: int, layout: Layout | None) -> _Labels:
    return refined(pack(graph, layout), labels, limits_of(graph, k), k)


def _repeat(
    relabel: Callable[[Adjacency, _Likeness, _Labels, _Costs], _Labels],
    most: int,
    k: int,
    adjacency: Adjacency,
    labels: _Labels,
    limits: Limits,
) -> _Labels:
    # A constant for each node, which keeps its costs above 0 and so in step with rounding errors.
    likeness, negative = limits.likeness_of(k), jnp.maximum(-adjacency.weights, 0).sum(axis=1)
    lift = likeness[0, 0] * adjacency.totals(negative)[:, None]

    def sweep(state: _Progress) -> _Progress:
        # Computed afresh for each sweep, so that rounding errors do not build up.
        costs = within(limits, product(adjacency, likeness[state.labels]) + lift, jnp.inf)
        after = relabel(adjacency, likeness, state.labels, costs)
        return _Progress(after, (after != state.labels).any(), state.sweeps_left - 1)

    sweeps = jnp.clip(limits.budget // _PASSES_PER_SWEEP, 1, most)
    start = _Progress(labels, jnp.array(True), sweeps)
    return lax.while_loop(lambda state: state.moved & (state.sweeps_left > 0), sweep, start).labels


def _relabel_in_turn(
    adjacency: Adjacency, likeness: _Likeness, labels: _Labels, costs: _Costs
) -> _Labels:
    is_label = labels[:, None] == jnp.arange(costs.shape[1])[None]
    # The least that each node loses by moving alone.
    present = jnp.where(is_label, costs, 0).sum(axis=1)
    slack = jnp.where(is_label, jnp.inf, costs).min(axis=1) - present
    return _sweep(adjacency, likeness, labels, costs, slack)


@native
def _sweep(
    adjacency: Adjacency, likeness: _Likeness, labels: _Labels, costs: _Costs, slack: Array
) -> _Labels:
    most = 2 * get(likeness, 0, 0)

    def visit(chunk: jax.Array, state: _State) -> _State:
        node = get(adjacency.owners, chunk)
        mine, promising = get(slack, node), jnp.int32(0)
        for slot in range(CHUNK):
            other, weight = (get(a, chunk, slot) for a in (adjacency.neighbours, adjacency.weights))
            # Moving both ends saves at most twice the edge's full cost over moving each alone,
            # which rules out most edges without trying their k * k labels.
            together = (node < other) & (mine + get(slack, other) < most * abs(weight))
            promising |= ((weight != 0) & (together | (mine < 0))).astype(jnp.int32) << slot

        def attempt(carry: tuple[jax.Array, _State]) -> tuple[jax.Array, _State]:
            slots, state = carry
            slot = lax.population_count(~slots & (slots - 1))
            other, weight = (get(a, chunk, slot) for a in (adjacency.neighbours, adjacency.weights))
            return slots & (slots - 1), _relabel_pair(
                adjacency, likeness, state, node, other, weight
            )

        return lax.while_loop(lambda carry: carry[0] != 0, attempt, (promising, state))[1]

    return lax.fori_loop(0, adjacency.first[-1], visit, (labels, costs))[0]


def _relabel_pair(
    adjacency: Adjacency, likeness: _Likeness, state: _State, i: Array, j: Array, weight: Array
) -> _State:
    labels, costs = state
    k = costs.shape[1]
    old_i, old_j = get(labels, i), get(labels, j)
    pair_costs = (
        (get(costs, i) - weight * get(likeness, old_j))[:, None]
        + (get(costs, j) - weight * get(likeness, old_i))[None, :]
        + weight * likeness
    ).ravel()
    present = old_i * k + old_j
    best = lax.argmin(pair_costs, 0, jnp.int32)
    margin = LEAST_GAIN * (jnp.abs(get(pair_costs, present)) + abs(weight))
    gains = get(pair_costs, best) < get(pair_costs, present) - margin

    def move(end: jax.Array, state: _State) -> _State:
        node = lax.select(end == 0, i, j)
        new = lax.select(end == 0, lax.div(best, jnp.int32(k)), lax.rem(best, jnp.int32(k)))
        old = lax.select(end == 0, old_i, old_j)
        change = get(likeness, new) - get(likeness, old)
        return put(state[0], node, new), _moved(adjacency, state[1], node, change)

    return lax.fori_loop(0, 2 * gains.astype(jnp.int32), move, state)


def _moved(
    adjacency: Adjacency, costs: _Costs, node: IntScalar, change: Float[Array, " k"]
) -> _Costs:
    """The costs once the node's neighbours know of its move."""
    neighbours, weights = adjacency.neighbours.ravel(), adjacency.weights.ravel()

    def tell(slot: jax.Array, costs: jax.Array) -> jax.Array:
        other = get(neighbours, slot)
        return put(costs, other, get(costs, other) + get(weights, slot) * change)

    start, end = (get(adjacency.first, n) * CHUNK for n in (node, node + 1))
    return lax.fori_loop(start, end, tell, costs)

"""Edge-pair refinement (the paper's Algorithm 3)."""

import functools

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Int
from jraph import GraphsTuple

from pcijax.core import checks
from pcijax.partition.adjacency import CHUNK, Adjacency, pack, product
from pcijax.partition.blockgraph import Limits, checked, limits_of, num_nodes, within
from pcijax.runtime.native import get, native, put

# A move must gain this part of the pair's cost, or rounding errors could make moves cycle.
_LEAST_GAIN = 2e-6
# Stands in for the paper's 30 seconds, since compiled code has no clock.
_MOST_SWEEPS = 1000
_PASSES_PER_SWEEP = 4

_State = tuple[jax.Array, jax.Array]  # the labels, and what each label would cost each node


def refine(graph: GraphsTuple, labels: Int[Array, " nodes"], k: int) -> Int[Array, " nodes"]:
    """Relabel both ends of an edge while that lowers Tr(X'WX), until no edge can.

    >>> from pcijax.partition import block_graph
    >>> refine(block_graph(3, [(0, 1), (1, 2)]), [0, 0, 0], 2).tolist()
    [0, 1, 0]
    """
    graph, k = checked(graph), checks.whole_number("k", k, 1)
    if not isinstance(labels, jax.core.Tracer):
        labels = checks.indices("labels", labels, k, "part")  # type: ignore[assignment]
    checks.one_each("labels", labels, num_nodes(graph), "node")  # type: ignore[arg-type]
    return refined(pack(graph), jnp.asarray(labels, jnp.int32), limits_of(graph, k), k)


@functools.partial(jax.jit, static_argnames="k")
def refined(adjacency: Adjacency, labels: jax.Array, limits: Limits, k: int) -> jax.Array:
    def sweep(state: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
        before, _, sweeps = state
        own = before[:, None] == jnp.arange(k)
        # Computed afresh for each sweep, so that rounding errors do not build up.
        costs = within(limits, product(adjacency, own.astype(jnp.float32)), jnp.inf)
        # The least that each node loses by moving alone.
        slack = jnp.where(own, jnp.inf, costs).min(axis=1) - jnp.where(own, costs, 0).sum(axis=1)
        after = _sweep(adjacency, before, costs, slack)
        return after, (after != before).any(), sweeps - 1

    sweeps = jnp.clip(limits.budget // _PASSES_PER_SWEEP, 1, _MOST_SWEEPS)
    start: tuple[jax.Array, ...] = (labels, jnp.array(True), sweeps)
    return lax.while_loop(lambda state: state[1] & (state[2] > 0), sweep, start)[0]


@native
def _sweep(
    adjacency: Adjacency, labels: jax.Array, costs: jax.Array, slack: jax.Array
) -> jax.Array:
    def visit(chunk: jax.Array, state: _State) -> _State:
        node = get(adjacency.owners, chunk)
        mine, promising = get(slack, node), jnp.int32(0)
        for slot in range(CHUNK):
            other, weight = (get(a, chunk, slot) for a in (adjacency.neighbours, adjacency.weights))
            # Moving both ends saves at most twice the edge's weight over moving each alone,
            # which rules out most edges without trying their k * k labels.
            together = (node < other) & (mine + get(slack, other) < 2 * weight)
            promising |= ((weight > 0) & (together | (mine < 0))).astype(jnp.int32) << slot

        def attempt(carry: tuple[jax.Array, _State]) -> tuple[jax.Array, _State]:
            slots, state = carry
            slot = lax.population_count(~slots & (slots - 1))
            other, weight = (get(a, chunk, slot) for a in (adjacency.neighbours, adjacency.weights))
            return slots & (slots - 1), _relabel_pair(adjacency, state, node, other, weight)

        return lax.while_loop(lambda carry: carry[0] != 0, attempt, (promising, state))[1]

    return lax.fori_loop(0, adjacency.first[-1], visit, (labels, costs))[0]


def _relabel_pair(
    adjacency: Adjacency, state: _State, i: jax.Array, j: jax.Array, weight: jax.Array
) -> _State:
    labels, costs = state
    k = costs.shape[1]
    old_i, old_j = get(labels, i), get(labels, j)
    a, b = (lax.broadcasted_iota(jnp.int32, (k, k), axis) for axis in (0, 1))
    pair_costs = (
        (get(costs, i)[:, None] - weight * (a == old_j))
        + (get(costs, j)[None, :] - weight * (b == old_i))
        + weight * (a == b)
    ).ravel()
    present = old_i * k + old_j
    best = lax.argmin(pair_costs, 0, jnp.int32)
    margin = _LEAST_GAIN * (jnp.abs(get(pair_costs, present)) + weight)
    gains = get(pair_costs, best) < get(pair_costs, present) - margin

    def move(end: jax.Array, state: _State) -> _State:
        node = lax.select(end == 0, i, j)
        new = lax.select(end == 0, lax.div(best, jnp.int32(k)), lax.rem(best, jnp.int32(k)))
        old = lax.select(end == 0, old_i, old_j)
        return put(state[0], node, new), _moved(adjacency, state[1], node, old, new)

    return lax.fori_loop(0, 2 * gains.astype(jnp.int32), move, state)


def _moved(
    adjacency: Adjacency, costs: jax.Array, node: jax.Array, old: jax.Array, new: jax.Array
) -> jax.Array:
    """The costs once the node's neighbours know of its move."""
    neighbours, weights = adjacency.neighbours.ravel(), adjacency.weights.ravel()
    parts = jnp.arange(costs.shape[1])
    change = (parts == new).astype(jnp.float32) - (parts == old)

    def tell(slot: jax.Array, costs: jax.Array) -> jax.Array:
        other = get(neighbours, slot)
        return put(costs, other, get(costs, other) + get(weights, slot) * change)

    start, end = (get(adjacency.first, n) * CHUNK for n in (node, node + 1))
    return lax.fori_loop(start, lax.select(old == new, start, end), tell, costs)

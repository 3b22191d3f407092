"""Edge-pair refinement for an accelerator: each round relabels pairs that do not touch."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from pcijax.partition.adjacency import Adjacency, rows, slots
from pcijax.partition.independent import highest_near

# A move must gain this part of the pair's cost, or rounding errors could make moves cycle.
LEAST_GAIN = 2e-6


class _Moves(NamedTuple):
    """The best move of each chunk's owner: with a neighbour, or alone as both of its ends."""

    gain: Float[Array, " chunks"]  # 0 where there is none
    ends: Int[Array, "2 chunks"]
    labels: Int[Array, "2 chunks"]


def relabel_at_once(
    adjacency: Adjacency, labels: Int[Array, " nodes"], costs: Float[Array, "nodes k"]
) -> Int[Array, " nodes"]:
    """Make each move that gains more than all those it touches. Their gains then add up."""
    moves = _best_moves(adjacency, labels, costs)
    ends = jnp.where(_untouched(adjacency, moves)[None], moves.ends, adjacency.size)
    return labels.at[ends].set(moves.labels, mode="drop")


def _best_moves(adjacency: Adjacency, labels: jax.Array, costs: jax.Array) -> _Moves:
    """A move that gains, wherever one of an edge's k * k pairs of labels does.

    Where no node gains alone, two gain together only if one takes the other's label, and the other
    takes either the first's or its own second best. So the work for an edge does not grow with k.
    That holds for positive weights.
    """
    k, owners = costs.shape[1], adjacency.owners
    is_label = labels[:, None] == jnp.arange(k)[None]
    present = jnp.where(is_label, costs, 0).sum(axis=1)
    # What a node loses by taking each other label, with the margin that a gain must clear.
    losses = jnp.where(is_label, jnp.inf, costs - (1 - LEAST_GAIN) * present[:, None])
    slack, second = losses.min(axis=1), lax.argmin(losses, 1, jnp.int32)
    mine = rows(labels, owners)

    def loss(nodes: jax.Array, label: jax.Array) -> jax.Array:
        return rows(losses.ravel(), nodes * k + label)

    def together(other: jax.Array, weight: jax.Array) -> tuple[jax.Array, jax.Array]:
        """The gain if the owner takes this neighbour's label, and whether they then swap."""
        edge = (1 - LEAST_GAIN) * weight
        swapping, leaving = loss(other, mine) - edge, rows(slack, other)
        gain = edge - loss(owners, rows(labels, other)) - jnp.minimum(swapping, leaving)
        return jnp.where(weight > 0, gain, 0), swapping <= leaving

    # Spare chunks have no edge, and propose nothing.
    by_itself = jnp.where(adjacency.weights[:, 0] != 0, jnp.maximum(-rows(slack, owners), 0), 0)
    gains = jnp.stack([by_itself, *(together(*slot)[0] for slot in slots(adjacency))])
    best = lax.argmax(gains, 0, jnp.int32)
    alone, place = best == 0, (jnp.arange(len(owners)), best - 1)
    partner = jnp.where(alone, owners, adjacency.neighbours[place])
    gain, swaps = together(partner, adjacency.weights[place])
    pair = jnp.stack([rows(labels, partner), jnp.where(swaps, mine, rows(second, partner))])
    apart = _Moves(
        jnp.where(alone, by_itself, gain),
        jnp.stack([owners, partner]),
        jnp.where(alone[None], rows(second, owners)[None], pair),
    )

    def with_attraction() -> _Moves:
        joint = _best_joint_moves(adjacency, labels, losses)
        better = joint.gain > apart.gain
        return jax.tree.map(
            lambda a, b: jnp.where(jnp.broadcast_to(better, a.shape), a, b), joint, apart
        )

    return lax.cond((adjacency.weights < 0).any(), with_attraction, lambda: apart)


def _best_joint_moves(adjacency: Adjacency, labels: jax.Array, losses: jax.Array) -> _Moves:
    """The same for the edges of negative weight, whose ends gain by sharing a label.

    Both ends take one new label. If they share a label now, each may also take its second best.
    """
    owners, others = adjacency.owners[:, None], adjacency.neighbours
    pull = (1 - LEAST_GAIN) * -adjacency.weights
    shared, both = labels[owners] == labels[others], losses[owners] + losses[others]
    slack, second = losses.min(axis=1), lax.argmin(losses, 1, jnp.int32)
    joining = pull * (1 + shared) - both.min(axis=2)
    parting = jnp.where(shared, pull - slack[owners] - slack[others], 0)
    gains = jnp.where(pull > 0, jnp.maximum(joining, parting), 0)
    place = jnp.arange(len(owners)), gains.argmax(axis=1)
    ends = jnp.stack([adjacency.owners, others[place]])
    common = lax.argmin(both[place], 1, jnp.int32)
    joins = (joining >= parting)[place]
    return _Moves(gains[place], ends, jnp.where(joins[None], common[None], second[ends]))


def _untouched(adjacency: Adjacency, moves: _Moves) -> Bool[Array, " chunks"]:
    """The moves that outrank every other move at or next to their ends."""
    # Positive floats sort as their bits do. The move's number replaces the last ones, to end ties.
    count = len(moves.gain)
    bits = lax.bitcast_convert_type(moves.gain, jnp.uint32) << 1
    coarse = bits >> count.bit_length() << count.bit_length()
    ranks = jnp.where(moves.gain > 0, coarse | jnp.arange(1, count + 1, dtype=jnp.uint32), 0)
    claims = jnp.zeros(adjacency.size, jnp.uint32).at[moves.ends].max(ranks[None])
    return (ranks > 0) & (highest_near(adjacency, claims)[moves.ends] == ranks[None]).all(axis=0)

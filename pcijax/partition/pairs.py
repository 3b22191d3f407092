"""Edge-pair refinement for an accelerator: each round relabels pairs that do not touch."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int

from pcijax.partition.adjacency import Adjacency, rows
from pcijax.partition.independent import highest_near
from pcijax.runtime.native import mix

# A move must gain this part of the pair's cost, or rounding errors could make moves cycle.
LEAST_GAIN = 2e-6


class _Moves(NamedTuple):
    """The best move of each chunk's owner with one of the chunk's neighbours."""

    ends: Int[Array, "2 chunks"]  # out of range where nothing gains
    labels: Int[Array, "2 chunks"]


def relabel_at_once(
    adjacency: Adjacency,
    likeness: Float[Array, "k k"],
    labels: Int[Array, " nodes"],
    costs: Float[Array, "nodes k"],
) -> Int[Array, " nodes"]:
    """Make each move that gains and outranks all those it touches. Their gains then add up.

    Ranks are a hash. Ranks by number or by gain would let a ring change only one pair in a round.
    """
    moves = _best_moves(adjacency, likeness, labels, costs)
    ranks = mix(jnp.arange(1, len(adjacency.owners) + 1))[None]  # distinct, and above 0
    claims = jnp.zeros(adjacency.size, jnp.uint32).at[moves.ends].max(ranks, mode="drop")
    untouched = (highest_near(adjacency, claims)[moves.ends] == ranks).all(axis=0, keepdims=True)
    return labels.at[jnp.where(untouched, moves.ends, len(labels))].set(moves.labels, mode="drop")


def _best_moves(adjacency: Adjacency, likeness: Array, labels: Array, costs: Array) -> _Moves:
    """Try all k * k pairs of labels on every edge."""
    present = jnp.take_along_axis(costs, labels[:, None], axis=1)
    losses = costs - (1 - LEAST_GAIN) * present
    owners = jnp.minimum(adjacency.owners, adjacency.size - 1)
    mine = rows(labels, owners)

    def changes(other: Array, weight: Array) -> tuple[Array, Array]:
        """The least change for each label of the owner, and the neighbour's part in each of its."""
        theirs, w = rows(labels, other), weight[:, None]
        now = w * likeness[mine, theirs][:, None] + LEAST_GAIN * abs(w)
        own = rows(losses, owners) - w * rows(likeness, theirs) + now
        others = rows(losses, other) - w * rows(likeness, mine)
        answers = (others[:, b, None] + w * likeness[None, b] for b in range(len(likeness)))
        return own + functools.reduce(jnp.minimum, answers), others

    each = jax.vmap(changes, 1)(adjacency.neighbours, adjacency.weights)[0].min(axis=2)
    place = jnp.arange(len(owners)), jnp.where(adjacency.weights.T != 0, each, 0).argmin(axis=0)
    partner, weight = adjacency.neighbours[place], adjacency.weights[place]
    total, others = changes(partner, weight)
    first = lax.argmin(total, 1, jnp.int32)
    second = lax.argmin(others + weight[:, None] * rows(likeness, first), 1, jnp.int32)
    gains = (weight != 0) & (total.min(axis=1) < 0)
    ends = jnp.where(gains[None], jnp.stack([owners, partner]), adjacency.size)
    return _Moves(ends, jnp.stack([first, second]))

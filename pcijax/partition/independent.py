"""Sets of nodes with no edge between them, which the parallel layout changes all at once."""

import functools

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Int, UInt32

from pcijax.core.types import IntScalar
from pcijax.partition.adjacency import Adjacency, rows, slots
from pcijax.runtime.native import mix


def highest_near(adjacency: Adjacency, ranks: UInt32[Array, " nodes"]) -> UInt32[Array, " nodes"]:
    """The highest rank of each node and its neighbours."""
    each = (jnp.where(weight != 0, rows(ranks, other), 0) for other, weight in slots(adjacency))
    heard = functools.reduce(jnp.maximum, each)
    return ranks.at[adjacency.owners].max(heard, mode="drop", indices_are_sorted=True)


def independent_sets(adjacency: Adjacency) -> Int[Array, " nodes"]:
    """The number of each node's set, counted from 0. There are about as many as the degree.

    As in Luby's algorithm, the next set is the waiting nodes that outrank their waiting
    neighbours. Ranks are drawn afresh for each set: fixed ones make twice as many sets.
    """
    nodes = jnp.arange(adjacency.size, dtype=jnp.uint32)

    def take(state: tuple[jax.Array, IntScalar]) -> tuple[jax.Array, IntScalar]:
        sets, number = state
        # `mix` is one-to-one and maps only 0 to 0, so waiting nodes have distinct ranks above it.
        odd = 2 * mix(number) + 1
        ranks = jnp.where(sets < 0, mix((nodes + 1) * odd), 0)
        chosen = (sets < 0) & (ranks == highest_near(adjacency, ranks))
        return jnp.where(chosen, number, sets), number + 1

    start = jnp.full(adjacency.size, -1, jnp.int32), jnp.int32(0)
    return lax.while_loop(lambda state: (state[0] < 0).any(), take, start)[0]

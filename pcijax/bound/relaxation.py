"""The semidefinite relaxation of one modulus, as a pure function that improves a certificate.

Each cell is a unit vector, and the product of two stands for 1 where their residues are equal and
-1 / (k - 1) elsewhere. Momentum steps lower the weighted sum of the products. An augmented
Lagrangian keeps each product above -1 / (k - 1) and enough equal pairs in each clique; its
multipliers are the certificate's prices.

The weights are held as dense blocks of rows, each with only the columns that it touches, so that
a step is two batched matrix products.
"""

from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int

from pcijax.core.types import AnyArray, FloatScalar, IntScalar

PerPair: TypeAlias = Float[AnyArray, "blocks rows width"]


class Blocks(NamedTuple):
    weights: PerPair
    columns: Int[AnyArray, "blocks width"]


class Cliques(NamedTuple):
    slots: Int[AnyArray, "2 pairs cliques"]  # each pair's two places in the flattened blocks
    real: Float[AnyArray, "pairs cliques"]  # 0 for padding, else 1
    equal: Float[AnyArray, " cliques"]  # the equal pairs that every plan has in each
    stiffness: Float[AnyArray, " cliques"]  # of the penalty


class State(NamedTuple):
    vectors: Float[AnyArray, "cells rank"]
    velocity: Float[AnyArray, "cells rank"]
    pair_prices: PerPair
    clique_prices: Float[AnyArray, " cliques"]


class Pace(NamedTuple):
    step: float
    momentum: float
    stiffness: float  # of a pair's penalty, in units of its weight
    pricing: float  # the part of a penalty's force that a step adds to its price


class Reading(NamedTuple):
    """The certificate that a state stands for, and the products of its vectors."""

    pair_prices: PerPair
    clique_prices: Float[AnyArray, " cliques"]
    diagonal: Float[AnyArray, " cells"]
    products: PerPair


@jax.jit
def advance(
    blocks: Blocks, cliques: Cliques, state: State, pace: Pace, k: FloatScalar, steps: IntScalar
) -> tuple[State, Reading]:
    """Take some steps. The reading is of the state before the last."""
    least = -1 / (k - 1)
    floor = cliques.equal + (cliques.real.sum(axis=0) - cliques.equal) * least
    # A cell's step is over the curvature that its weights and its cliques' penalties can give.
    rows = cliques.slots // blocks.weights.shape[2]
    degrees = jnp.asarray(blocks.weights).sum(axis=2).ravel()
    curvature = degrees.at[rows].add(cliques.real * cliques.stiffness / 2)[:, None]
    reach = pace.step / jnp.where(curvature > 0, curvature, 1)

    def step(_: IntScalar, carry: tuple[State, Reading]) -> tuple[State, Reading]:
        state = carry[0]
        vectors = jnp.asarray(state.vectors)
        others = _take(vectors, blocks.columns)
        tile_vectors = vectors.reshape(len(others), -1, vectors.shape[1])
        products = jnp.einsum("bir,bjr->bij", tile_vectors, others)

        pull = pace.stiffness * blocks.weights * (least - products)
        pair_prices = jnp.maximum(state.pair_prices + pull, 0)
        shortfall = floor - (_take(products.ravel(), cliques.slots[0]) * cliques.real).sum(axis=0)
        clique_prices = jnp.maximum(state.clique_prices + cliques.stiffness * shortfall, 0)
        left = jnp.ravel(blocks.weights - pair_prices)
        left = left.at[cliques.slots].add(-clique_prices * cliques.real, mode="promise_in_bounds")

        gradient = jnp.einsum("bij,bjr->bir", left.reshape(products.shape), others)
        gradient = gradient.reshape(vectors.shape)
        diagonal = -(gradient * vectors).sum(axis=1, keepdims=True)
        velocity = pace.momentum * state.velocity - reach * (gradient + diagonal * vectors)
        moved = vectors + velocity
        moved *= lax.rsqrt((moved * moved).sum(axis=1, keepdims=True))
        after = State(
            moved,
            moved - vectors,
            state.pair_prices + pace.pricing * (pair_prices - state.pair_prices),
            state.clique_prices + pace.pricing * (clique_prices - state.clique_prices),
        )
        return after, Reading(pair_prices, clique_prices, diagonal[:, 0], products)

    unread = Reading(state.pair_prices, state.clique_prices, degrees, state.pair_prices)
    return lax.fori_loop(0, steps, step, (state, unread))


def _take(array: Float[Array, "n ..."], index: Int[AnyArray, "..."]) -> Float[Array, "..."]:
    return array.at[index].get(mode="promise_in_bounds")

"""Finds a certificate for a large modulus: shares the weights out among cliques of over k cells.

That is a linear programme: the most `sum(price * equal_pairs)` with no pair charged more than its
weight. The relaxation would need vectors of hundreds of entries to see as much.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse as sp
from jax import lax
from jaxtyping import Array, Float, Int

from pcijax.bound.cliques import heavy_cliques
from pcijax.bound.proof import Certificate, equal_pairs, membership
from pcijax.core.graph import bucket, pad_to, roomy
from pcijax.core.types import AnyArray, FloatScalar, IntScalar
from pcijax.runtime.run import Run

_LARGEST = 4  # times k. A larger clique has hardly more equal pairs for each of its pairs.
_MOST_ENTRIES = 3_000_000
_WIDTH = 32
_SHARPNESS = (4, 8, 16, 32, 64)
_STEPS = 12
_MOMENTUM = 0.8
_TINY = 1e-30

_PerClique: TypeAlias = Float[Array, " cliques"]


class Packing(NamedTuple):
    """The pairs of each clique, in rows. Padding is a last pair and a last clique, both idle."""

    clique: Int[AnyArray, " rows"]
    pairs: Int[AnyArray, "rows width"]
    weights: Float[AnyArray, " pairs"]
    gains: Float[AnyArray, " cliques"]


def certificate(
    weights: sp.csr_array, k: int, run: Run, tell: Callable[[float], None]
) -> Certificate:
    sets = heavy_cliques(weights, k + 1, _LARGEST * k)
    sizes = (sets >= 0).sum(axis=1)
    # Cliques that begin near each other overlap, so a sample of them loses little.
    sample = np.random.default_rng(0).permutation(len(sets))
    sample = np.sort(sample[np.cumsum((sizes * (sizes - 1) // 2)[sample]) < _MOST_ENTRIES])
    sets, sizes = sets[sample], sizes[sample]
    members = membership([sets], weights.shape[0])
    if not len(sets):
        return Certificate(members, np.empty(0))

    packing = jax.device_put(_lay_out(weights, sets, equal_pairs(sizes, k)))
    prices = (packing.gains > 0).astype(np.float32)
    for done, sharpness in enumerate(_SHARPNESS, 1):
        prices = jax.block_until_ready(advance(packing, prices, float(sharpness), _STEPS))
        tell(done / len(_SHARPNESS))
        if run.over:
            break
    return Certificate(members, np.asarray(prices)[: len(sets)])


@jax.jit
def advance(
    packing: Packing, prices: _PerClique, sharpness: FloatScalar, steps: IntScalar
) -> _PerClique:
    """Better prices, which fit. A pair costs the part of it in use, to the power `sharpness`."""
    cliques = len(prices)

    def use(prices: _PerClique) -> Float[Array, " pairs"]:
        charges = jnp.broadcast_to(prices[packing.clique, None], packing.pairs.shape)
        return jnp.zeros_like(packing.weights).at[packing.pairs].add(charges) / packing.weights

    def in_rows(values: Float[Array, " pairs"]) -> Float[Array, "rows width"]:
        return values.at[packing.pairs].get(mode="promise_in_bounds")

    def fit(_: IntScalar, prices: _PerClique) -> _PerClique:
        fullest = jax.ops.segment_max(in_rows(use(prices)).max(axis=1), packing.clique, cliques)
        return jnp.where(packing.gains > 0, prices / jnp.maximum(fullest, _TINY), 0)

    def step(_: IntScalar, carry: tuple[_PerClique, _PerClique]) -> tuple[_PerClique, _PerClique]:
        prices, velocity = carry
        costs = jnp.clip(use(prices), 10 ** (-20 / sharpness), 10 ** (20 / sharpness)) ** sharpness
        cost = jax.ops.segment_sum(in_rows(costs).sum(axis=1), packing.clique, cliques)
        worth = jnp.log(packing.gains + _TINY) - jnp.log(cost + _TINY)
        velocity = jnp.clip(_MOMENTUM * velocity + worth / sharpness, -1, 1)
        return prices * jnp.exp(velocity), velocity

    prices = fit(jnp.int32(0), prices)
    prices, _ = lax.fori_loop(0, steps, step, (prices, jnp.zeros_like(prices)))
    return lax.fori_loop(0, 3, fit, prices)


def _lay_out(
    weights: sp.csr_array, sets: Int[np.ndarray, "sets size"], gains: Int[np.ndarray, " sets"]
) -> Packing:
    upper = sp.triu(weights).tocoo()
    number = np.zeros(weights.shape, np.int32)
    number[upper.row, upper.col] = number[upper.col, upper.row] = np.arange(upper.nnz)
    second, first = np.tril_indices(sets.shape[1], -1)  # a smaller clique's pairs come first
    idle = roomy(upper.nnz + 1) - 1
    table = np.where(sets[:, second] >= 0, number[sets[:, first], sets[:, second]], idle)
    table = np.pad(table, ((0, 0), (0, -len(first) % _WIDTH)), constant_values=idle)
    table = table.reshape(len(sets), -1, _WIDTH)
    owners, rows = np.nonzero(table[:, :, 0] != idle)
    length, cliques = bucket(max(len(rows), 1024)), roomy(len(sets) + 1)
    return Packing(
        pad_to(owners.astype(np.int32), length, cliques - 1),
        pad_to(table[owners, rows], length, idle),
        pad_to(upper.data.astype(np.float32), idle + 1, np.inf),
        pad_to(gains.astype(np.float32), cliques),
    )

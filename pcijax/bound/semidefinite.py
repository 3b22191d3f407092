"""Finds a certificate for a small modulus: runs the relaxation, and adds the cliques it breaks."""

from collections.abc import Callable

import jax
import numpy as np
import scipy.sparse as sp
from jaxtyping import Bool, Float, Int

from pcijax.bound.cliques import grow, strongest
from pcijax.bound.diagonal import with_definite_diagonal
from pcijax.bound.proof import Certificate, equal_pairs, membership
from pcijax.bound.relaxation import Blocks, Cliques, Pace, Reading, State, advance
from pcijax.bound.tiles import compact_order
from pcijax.core.graph import pad_to
from pcijax.runtime.run import Run

_BLOCK = 64  # rows
_RANK = 8  # times k
# Stable while step * (1 + stiffness) < 2 * (1 + momentum) and pricing < 1 - momentum.
_PACE = Pace(step=1.5, momentum=0.92, stiffness=1.0, pricing=0.045)
_ROUNDS, _STEPS = 12, 40
_CUTTING_ROUNDS = 5  # the prices need the other rounds to settle
_CLIQUES_PER_CELL = 3
_CANDIDATES, _SEEDS = 24, 8  # a cell's neighbours that may join a clique, and that begin one
_SLIGHT = 0.05  # equal pairs that a clique may lack and not be added
# In units of a clique's weights: its penalty, and the price below which it is dropped.
_CLIQUE_STIFFNESS, _IDLE = 0.2, 1e-3

_Sets = Int[np.ndarray, "sets size"]  # the cells of each, and -1 in the places left over


class Relaxation:
    """One tile, laid out in blocks."""

    def __init__(self, weights: sp.csr_array) -> None:
        self._given = weights
        self._order = compact_order(weights, _BLOCK)
        weights = weights[self._order][:, self._order].sorted_indices()
        cells = weights.shape[0]
        count = _rounded(-(-cells // _BLOCK), 4)
        rows, columns = self._pairs = weights.tocoo().coords
        touched = np.zeros((count, cells), bool)
        touched[rows // _BLOCK, columns] = True
        self._place = np.cumsum(touched, axis=1) - 1
        self._width = _rounded(int(touched.sum(axis=1).max()), _BLOCK)
        dense = np.zeros((count, _BLOCK, self._width), np.float32)
        dense.flat[self._slot(rows, columns)] = weights.data
        listed = np.stack([pad_to(np.flatnonzero(row), self._width) for row in touched])
        self._blocks = jax.device_put(Blocks(dense, listed.astype(np.int32)))
        self._dense = weights.astype(np.float32).toarray()
        self._near = strongest(self._dense, _CANDIDATES)

    def certificate(self, k: int, run: Run, tell: Callable[[float], None]) -> Certificate:
        size = len(self._blocks.columns) * _BLOCK
        capacity = _CLIQUES_PER_CELL * size
        vectors = np.random.default_rng(k).standard_normal((size, _RANK * k), np.float32)
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
        nothing = np.zeros(self._blocks.weights.shape, np.float32)
        state = State(vectors, 0 * vectors, nothing, np.zeros(capacity, np.float32))
        # The relaxation misses most in cliques of about one and a half times k cells.
        sets = np.empty((0, k + (k + 1) // 2), np.int64)
        cliques = self._cliques(k, sets, capacity)
        for done in range(1, _ROUNDS + 1):
            state, reading = advance(self._blocks, cliques, state, _PACE, np.float32(k), _STEPS)
            jax.block_until_ready(reading)
            tell(done / _ROUNDS)
            if run.over:
                break
            if done <= _CUTTING_ROUNDS:
                prices = np.asarray(state.clique_prices)[: len(sets)]
                sets, prices = self._cut(k, sets, prices, np.asarray(reading.products), capacity)
                state = state._replace(clique_prices=pad_to(prices, capacity))
                cliques = self._cliques(k, sets, capacity)
        return with_definite_diagonal(self._given, self._read(jax.device_get(reading), sets), run)

    def _cut(
        self,
        k: int,
        sets: _Sets,
        prices: Float[np.ndarray, " sets"],
        products: Float[np.ndarray, "blocks rows width"],
        capacity: int,
    ) -> tuple[_Sets, Float[np.ndarray, " sets"]]:
        """The cliques that have a price, and as many broken ones as there is room for."""
        equality = np.full(self._dense.shape, np.inf, np.float32)  # Y, on the edges
        equality[self._pairs] = (1 + (k - 1) * products.ravel()[self._slot(*self._pairs)]) / k
        grown, equal = grow(equality, self._near, _SEEDS, sets.shape[1])
        sizes = np.arange(1, sets.shape[1] + 1)
        missing = equal_pairs(sizes, k) / 2 - equal
        broken, last = np.nonzero((missing > _SLIGHT) & (sizes > k))
        found = np.sort(np.where(sizes <= sizes[last, None], grown[broken], -1), axis=1)
        worth = missing[broken, last] * self._strength(found) / sizes[last]
        kept = prices > _IDLE * self._strength(sets)
        merged = np.concatenate([sets[kept], found[np.argsort(-worth, kind="stable")]])
        chosen = np.sort(np.unique(merged, axis=0, return_index=True)[1])[:capacity]
        return merged[chosen], pad_to(prices[kept], len(chosen))

    def _strength(self, sets: _Sets) -> Float[np.ndarray, " sets"]:
        """The harmonic mean of a clique's weights."""
        first, second, real = _pairs_of(sets)
        return real.sum(axis=1) / (real / np.where(real, self._dense[first, second], 1)).sum(axis=1)

    def _cliques(self, k: int, sets: _Sets, capacity: int) -> Cliques:
        first, second, real = _pairs_of(sets)
        slots = np.stack([self._slot(first, second), self._slot(second, first)], axis=2)
        equal = equal_pairs((sets >= 0).sum(axis=1), k) / 2
        figures = real, equal, _CLIQUE_STIFFNESS * self._strength(sets)
        return jax.device_put(
            Cliques(
                pad_to(slots * real[..., None], capacity).T.astype(np.int32),
                *(pad_to(figure, capacity).T.astype(np.float32) for figure in figures),
            )
        )

    def _slot(
        self, rows: Int[np.ndarray, "*n"], columns: Int[np.ndarray, "*n"]
    ) -> Int[np.ndarray, "*n"]:
        return rows * self._width + self._place[rows // _BLOCK, columns]

    def _read(self, reading: Reading, sets: _Sets) -> Certificate:
        pairs = np.stack(self._pairs, axis=1)
        pairs = pairs[pairs[:, 0] < pairs[:, 1]]
        prices = np.asarray(reading.pair_prices).ravel()[self._slot(*pairs.T)]
        diagonal = np.empty(len(self._order))
        diagonal[self._order] = reading.diagonal[: len(diagonal)]
        return Certificate(
            membership(
                [self._order[pairs], np.where(sets < 0, -1, self._order[sets])], len(diagonal)
            ),
            np.concatenate([prices, reading.clique_prices[: len(sets)]]),
            diagonal,
        )


def _pairs_of(sets: _Sets) -> tuple[_Sets, _Sets, Bool[np.ndarray, "sets pairs"]]:
    first, second = (sets[:, end] for end in np.triu_indices(sets.shape[1], 1))
    return first, second, (first >= 0) & (second >= 0)


def _rounded(size: int, step: int) -> int:
    """Tiles of about one size share compiled code."""
    return -(-size // step) * step

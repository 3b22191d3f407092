"""Anneals the masts' choices. A mast moves as a whole, so it never leaves a convention.

The joint search moves cells, and has to break a mast's ties to get from one of its choices to
another. This problem is small and has no hard rule left, so it needs no compiled kernel.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from pcijax.core.arrays import Float, Int
from pcijax.planner.passes.menus import Choice, Menus
from pcijax.planner.passes.tuning import Tuning

_QUENCH = np.zeros(2)


class _Term(NamedTuple):
    """One modulus, for the cells of one colour."""

    weights: sp.csr_array  # [these cells, all cells]
    adding: sp.csr_array  # from (cell, residue) to (mast, choice)
    residues: Int[np.ndarray, " cells*choices"]


class MastAnnealer:
    """Several replicas at once. Neither method returns a choice that costs more than its start."""

    def __init__(
        self,
        menus: Menus,
        price: float,
        tuning: Tuning,
        rng: np.random.Generator,
        is_over: Callable[[], bool],
    ) -> None:
        self._price, self._tuning, self._rng, self._is_over = price, tuning, rng, is_over
        colour = _colours(menus.between_masts(), tuning.colours)
        self._order = np.argsort(colour, kind="stable")
        self._menus = menus = menus.only(self._order, np.zeros(menus.size, int))
        self._ties = menus.between_masts()
        # A mast melts at about the size of its strongest couplings.
        self._scale = np.sqrt(self._ties.power(2).sum(axis=1))[:, None] + 1e-12
        alone = menus.priced(price)
        self._alone = (alone - alone.min(axis=1, keepdims=True)).astype(np.float32)[:, :, None]
        ends = np.cumsum([0, *filter(None, np.bincount(colour))])
        self._colours = [_of_colour(menus, masts) for masts in map(slice, ends[:-1], ends[1:])]

    def cooled(self, start: Choice, trials: float) -> Choice:
        """Melt all the masts and cool them slowly."""
        size, (fewest, most) = self._menus.size, self._tuning.mast_sweeps
        sweeps = int(np.clip(trials / size, fewest, min(most, fewest + 3 * size)))
        replicas = int(np.clip(trials / size / sweeps, 1, self._tuning.replicas))
        heats = np.geomspace(*self._tuning.heats, sweeps)
        # One more replica stays cold, and so takes the gains that lie next to the start.
        scale = self._scale * (np.arange(replicas + 1) > 0)
        best = self._annealed(start[self._order], scale, heats)
        return best[np.argsort(self._order)]

    def reworked(self, start: Choice, trials: float) -> Choice:
        """Melt small patches, each beside masts that stay cold, and keep those that improve."""
        size, tuning, best = self._menus.size, self._tuning, start[self._order]
        heats = np.geomspace(*tuning.patch_heats, tuning.patch_sweeps)
        replicas = int(np.clip(trials / size / len(heats), 1, tuning.replicas))
        rounds = min(trials / size / len(heats) / replicas, 2 * size / tuning.patch)
        walk = sp.diags_array(1 / (self._ties.sum(axis=1) + 1e-12)) @ self._ties
        for _ in range(int(np.ceil(rounds))):
            if self._is_over():
                break
            best = self._annealed(best, self._scale * self._patches(walk, replicas), heats)
        return best[np.argsort(self._order)]

    def _patches(self, walk: sp.csr_array, replicas: int) -> Int[np.ndarray, "masts replicas"]:
        """For each replica, the masts that are most strongly coupled to a few drawn ones."""
        size, patch, chances = self._menus.size, self._tuning.patch, np.sqrt(self._scale[:, 0])
        count, reached = 1 + size // (10 * patch), np.zeros((size, replicas))
        drawn = self._rng.choice(size, (count, replicas), p=chances / chances.sum())
        reached[drawn, np.arange(replicas)] = 1
        near = reached.copy()
        for _ in range(3):
            near += 3 * (reached := walk @ reached)
        return (near > 0) & (near >= np.sort(near, axis=0)[-min(count * patch, size)])

    def _annealed(
        self, best: Choice, scale: Float[np.ndarray, "masts replicas"], heats: np.ndarray
    ) -> Choice:
        menus, (size, replicas) = self._menus, scale.shape
        state, width = np.tile(best[:, None], replicas), self._alone.shape[1]
        # For each modulus, the residue that each cell has in each replica, as a one among zeros.
        marks = [
            np.eye(modulus, dtype=np.float32)[menus.chosen(best) % modulus, :, None].repeat(
                replicas, 2
            )
            for modulus, _ in menus.couplings
        ]
        for heat in np.r_[heats, _QUENCH]:
            if self._is_over():
                break
            draws = self._rng.standard_exponential((size, width, replicas), np.float32)
            costs = self._alone + (heat * scale).astype(np.float32)[:, None] * np.log(draws + 1e-30)
            for masts, rows, terms in self._colours:
                cost, mast = costs[masts], menus.mast[rows] - masts.start
                for term, marked in zip(terms, marks, strict=True):
                    field = term.weights @ marked.reshape(len(marked), -1)
                    cost += (term.adding @ field.reshape(-1, replicas)).reshape(cost.shape)
                state[masts] = drawn = cost.argmin(axis=1)
                taken = width * np.arange(len(mast))[:, None] + drawn[mast]
                for term, marked in zip(terms, marks, strict=True):
                    marked[rows] = (
                        term.residues[taken][:, None] == np.arange(marked.shape[1])[:, None]
                    )
        return self._recombined(best, state)

    def _recombined(self, best: Choice, state: Int[np.ndarray, "masts replicas"]) -> Choice:
        """A replica differs from the start in separate regions. Those that gain are taken over."""
        menus, price, start, every = self._menus, self._price, best, np.arange(self._menus.size)
        alone, beside_start, least = (
            menus.priced(price),
            menus.coupled(best),
            menus.cost(best, price),
        )
        for other in state.T:
            differing = np.flatnonzero(start != other)
            # Averaged over both ends, the masts' differences add up to that of the whole.
            costs = alone + (beside_start + menus.coupled(other)) / 2
            rise = (costs[every, other] - costs[every, start])[differing]
            if not (rise < 0).any():
                continue
            strong = self._ties[differing][:, differing] > price / 4
            region = connected_components(strong, directed=False)[1]
            if not (taken := differing[np.bincount(region, rise)[region] < 0]).size:
                continue
            for base in best.copy(), start.copy():
                base[taken] = other[taken]
                if (cost := menus.cost(base, price)) < least:
                    best, least = base, cost
        return best


def _colours(ties: sp.csr_array, count: int) -> Int[np.ndarray, " masts"]:
    """Masts of one colour move at once, so each takes the colour that it is least coupled to."""
    colour = np.full(ties.shape[0], count)
    for mast in np.argsort(-ties.sum(axis=1), kind="stable").tolist():
        row = slice(ties.indptr[mast], ties.indptr[mast + 1])
        coupling = np.bincount(colour[ties.indices[row]], ties.data[row], count + 1)
        colour[mast] = coupling[:count].argmin()
    return colour


def _of_colour(menus: Menus, masts: slice) -> tuple[slice, slice, list[_Term]]:
    """These masts, the rows of their cells, and what it takes to price their choices."""
    rows, width = (
        slice(*np.searchsorted(menus.mast, [masts.start, masts.stop])),
        menus.pcis.shape[1],
    )
    mast, terms = menus.mast[rows] - masts.start, []
    choice = (width * mast[:, None] + np.arange(width)).ravel()
    for modulus, weights in menus.couplings:
        residues = menus.pcis[rows] % modulus
        field = (modulus * np.arange(len(mast))[:, None] + residues).ravel()
        shape = width * (masts.stop - masts.start), modulus * len(mast)
        adding = sp.csr_array((np.ones(len(choice), np.float32), (choice, field)), shape)
        terms.append(_Term(weights[rows].astype(np.float32), adding, residues.ravel()))
    return masts, rows, terms

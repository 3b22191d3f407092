"""Raises a certificate's diagonal, by as little as it can, until the proof accepts it.

The relaxation never quite converges. One shift for all cells would let its worst spot spoil a
whole tile, so the shift is moved, in a few passes, to the cells that need it.
"""

import numpy as np
import scipy.sparse as sp
from jaxtyping import Float
from scipy.linalg import lapack

from pcijax.bound.proof import Banded, Certificate, remaining
from pcijax.runtime.run import Run

_PASSES = 12
_FIRST_SHIFT = 1e-3  # of a cell's weighted degree
_RISES = 1.25 ** np.arange(64)
_PROBES = 16


def with_definite_diagonal(weights: sp.csr_array, draft: Certificate, run: Run) -> Certificate:
    guess, random = draft.diagonal, np.random.default_rng(0)
    if guess is None:
        return draft
    banded, found = Banded(remaining(weights, draft)), []
    shift = _FIRST_SHIFT * (weights.sum(axis=1) + 1e-9)
    for _ in range(_PASSES):
        for rise in _RISES:
            if (factor := banded.factor(guess + rise * shift)) is not None:
                break
        else:
            break
        found.append(guess + rise * shift)
        if run.over:
            break
        moved = shift * _fragility(banded, factor, random)
        shift = moved * (0.6 * rise * shift.sum() / moved.sum())
    return draft._replace(diagonal=min(found, key=np.sum, default=None))


def _fragility(
    banded: Banded, factor: Float[np.ndarray, "_ cells"], random: np.random.Generator
) -> Float[np.ndarray, " cells"]:
    """About the root of the inverse's diagonal: large where the matrix is nearly singular."""
    noise = random.standard_normal((factor.shape[1], _PROBES))
    samples, _ = lapack.dtbtrs(factor, noise, uplo="L", trans="T")
    return np.linalg.norm(samples, axis=1)[np.argsort(banded.order)]

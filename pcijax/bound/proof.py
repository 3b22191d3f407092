"""The only code that a bound has to trust: NumPy and LAPACK, in float64.

Write Y[i, j] = 1 where two cells have one residue mod k, and 0 elsewhere, so that a plan costs
<W, Y>. Two things are true of every plan:

- Any q cells hold at least `equal_pairs(q, k)` ordered pairs of one residue.
- Y - 1/k is positive semidefinite, with 1 - 1/k on its diagonal.

A certificate gives a price to some sets of cells, and takes it from the weight of each pair in
them. The first fact bounds what was taken, and the second what is left. Any certificate gives a
true bound; a good one gives a high bound.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from jaxtyping import Float, Int
from scipy.linalg import lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee

_EPSILON = np.finfo(np.float64).eps


class Certificate(NamedTuple):
    members: sp.csr_array  # [sets, cells], not zero for the cells of each set
    prices: Float[np.ndarray, " sets"]
    # A diagonal that makes the remaining weights positive definite. If it does not, or there is
    # none, their negative entries count as lost.
    diagonal: Float[np.ndarray, " cells"] | None = None


def equal_pairs(size: Int[np.ndarray, " sets"] | int, k: int) -> Int[np.ndarray, " sets"]:
    """The fewest ordered pairs of one residue among this many cells: those of an even spread.

    >>> equal_pairs(np.array([3, 4, 7]), 3).tolist()
    [0, 2, 10]
    """
    each, extra = np.divmod(size, k)
    return k * each * (each - 1) + 2 * extra * each


def membership(groups: Sequence[Int[np.ndarray, "sets size"]], cells: int) -> sp.csr_array:
    """A row for each set of these tables, in which a negative entry stands for no cell."""
    sizes = np.concatenate([(group >= 0).sum(axis=1) for group in groups])
    columns = np.concatenate([group[group >= 0] for group in groups])
    offsets = np.concatenate([[0], np.cumsum(sizes)])
    return sp.csr_array((np.ones(len(columns)), columns, offsets), shape=(len(sizes), cells))


def remaining(weights: sp.csr_array, certificate: Certificate) -> sp.csr_array:
    """The weights, less the prices of the sets that hold each pair."""
    members, prices = _priced(certificate)
    taken = members.T @ (sp.diags_array(prices) @ members)
    return sp.csr_array(weights - (taken - sp.diags_array(taken.diagonal())))


def verify(weights: sp.csr_array, k: int, certificate: Certificate) -> float:
    """A number that <W, Y> cannot be below. The largest weight must be about 1."""
    members, prices = _priced(certificate)
    sizes, left = np.diff(members.indptr), remaining(weights, certificate)
    magnitude = weights.sum() + prices @ sizes.astype(np.float64) ** 2
    rest, diagonal = np.minimum(left.data, 0).sum(), certificate.diagonal
    if diagonal is not None and Banded(left).factor(diagonal) is not None:
        trace = diagonal.sum(dtype=np.float64)
        rest = max(rest, left.sum() / k - trace * (1 - 1 / k))  # <left + diagonal, Y - 1/k> >= 0
        magnitude += trace
    # A Cholesky factorisation that succeeds is exact for a matrix within (n + 1) eps
    # sqrt(A[i, i] A[j, j]) of A in each entry, so within n (n + 1) eps trace(A) in all. Every
    # other figure is a sum of at most n^2 + sets terms. The margin is several times both.
    margin = 8 * _EPSILON * (weights.shape[0] ** 2 + len(prices) + 16) * magnitude
    proved = float(prices @ equal_pairs(sizes, k) + rest - margin)
    return proved if 0 < proved < np.inf else 0.0


class Banded:
    """A symmetric matrix with an empty diagonal, in an order that keeps its entries near it."""

    def __init__(self, matrix: sp.csr_array) -> None:
        self.order = reverse_cuthill_mckee(matrix, symmetric_mode=False)
        lower = sp.tril(matrix[self.order][:, self.order]).tocoo()
        below = lower.row - lower.col
        self._band = np.zeros((int(below.max(initial=0)) + 1, matrix.shape[0]), order="F")
        self._band[below, lower.col] = lower.data

    def factor(self, diagonal: Float[np.ndarray, " cells"]) -> Float[np.ndarray, "_ cells"] | None:
        """The Cholesky factor of the matrix with this diagonal, if it is positive definite."""
        self._band[0] = diagonal[self.order]
        factor, failed = lapack.dpbtrf(self._band, lower=1)
        return None if failed or not np.isfinite(factor[0]).all() else factor


def _priced(certificate: Certificate) -> tuple[sp.csr_array, Float[np.ndarray, " sets"]]:
    """The sets that have a positive price, with each of their cells once."""
    priced = np.flatnonzero(np.isfinite(certificate.prices) & (certificate.prices > 0))
    members = certificate.members[priced]
    members.sum_duplicates()
    return members.astype(bool).astype(np.float64), certificate.prices[priced].astype(np.float64)

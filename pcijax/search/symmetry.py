"""Renaming residues, part by part, to keep as many live values as can be kept.

Within a connected part, permuting one digit of one prime power (given the digits below it)
preserves every congruence, and so the interference and the differ-mod-k rules.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from pcijax.search.digits import idempotent, prime_powers
from pcijax.search.model import SearchSpace
from pcijax.search.recombine import recombine


def aligned(model: SearchSpace, values: np.ndarray) -> np.ndarray:
    """The residues, renamed wherever locks, pools and groups allow it."""
    if model.shape.whole or not model.shape.has_live:
        return values
    return recombine(model, values, _renamed(model, values))


def _renamed(model: SearchSpace, values: np.ndarray) -> np.ndarray:
    period, part = model.shape.period, model.components
    known = model.live < period
    residues = values[: model.movers].astype(np.int64)
    # First each digit on its own; then again, counting only the cells that it alone holds back.
    for strict in (False, True):
        for power in prime_powers(period):
            levels = {np.gcd(m, power) for t in model.shape.terms for m, _ in t.charges} | {power}
            below = 1
            for level in sorted(levels - {1}):
                gap = residues - model.live
                counted = known & (gap % (below * (period // power if strict else 1)) == 0)
                digit, size = residues % level // below, level // below
                wanted = model.live % level // below
                renamed = _best_names(part * below + residues % below, digit, wanted, counted, size)
                remainder = residues % power
                moved = remainder + (renamed - digit) * below
                residues = (residues + idempotent(period, power) * (moved - remainder)) % period
                below = level
    return np.concatenate([residues, values[model.movers :]]).astype(np.int32)


def _best_names(
    block: np.ndarray, digit: np.ndarray, wanted: np.ndarray, counted: np.ndarray, size: int
) -> np.ndarray:
    """Permute the digit within each block, so that most counted cells get the one they want."""
    renamed = digit.copy()
    order = np.argsort(block, kind="stable")
    for cells in np.split(order, np.flatnonzero(np.diff(block[order])) + 1):
        voters = cells[counted[cells]]
        if np.any(digit[voters] != wanted[voters]):
            votes = np.bincount(digit[voters] * size + wanted[voters], minlength=size * size)
            names = linear_sum_assignment(votes.reshape(size, size), maximize=True)[1]
            renamed[cells] = names[digit[cells]]
    return renamed

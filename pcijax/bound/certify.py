"""A lower bound for a whole problem: a certificate for each tile and modulus, each verified."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from pcijax.bound import packing
from pcijax.bound.proof import verify
from pcijax.bound.semidefinite import Relaxation
from pcijax.bound.tiles import tiles
from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.core.problem import Problem
from pcijax.core.types import is_traced
from pcijax.runtime.run import Run

_TILE = 3072  # cells. A larger tile loses fewer pairs at its edge, but its tables grow as cells^2.
_LARGEST_RELAXED = 8  # the modulus above which cliques are counted instead
_NEGLIGIBLE = 1e-12  # of a tile's largest weight: too small for float32 to work with


class Bound(float):
    """A number that no plan's interference is below.

    Attributes:
        by_modulus: each modulus's part of it, weighted as in `Score.interference_by_modulus`.
        stopped_early: whether time ran out or it was stopped. It is then lower, but as true.
    """

    by_modulus: dict[int, float]
    stopped_early: bool


def lower_bound(
    problem: Problem, *, time_limit: float | None = None, run: Run | None = None
) -> Bound:
    """Prove that no plan has less `Score.interference` than this.

    It ignores collisions, confusions and every other hard rule, which can only raise the best
    plan's interference. So it holds for every plan, valid or not.

    Args:
        time_limit: seconds, compilation aside.
        run: where to send progress, and what can stop it.

    >>> square = Problem.from_matrix(np.ones((4, 4)), moduli=[3])
    >>> round(lower_bound(square), 1)
    2.0
    """
    if not isinstance(problem, Problem) or is_traced(problem) or problem.real.ndim > 1:
        raise InputError("lower_bound takes one Problem, and works outside jit and vmap")
    run = run or Run()
    if time_limit is not None:
        limit = checks.positive_number("time_limit", time_limit)
        run = replace(run, deadline=run.clock.solve_seconds + limit)
    weights = problem.interference.to_scipy().astype(np.float64)
    weights.eliminate_zeros()
    factors = dict(zip(problem.moduli, problem.modulus_weights, strict=True))
    parts: dict[int, list[float]] = {modulus: [] for modulus in factors}
    counted = [modulus for modulus, factor in factors.items() if factor]
    pieces = tiles(weights, _TILE)
    work, done, early = sum(map(len, pieces)) * len(counted), 0, False

    def tell(part: float) -> None:
        run.progress("bound", (done + part * len(cells)) / work)

    with run.clock.watching_compilation():
        for cells in pieces:
            tile = _Tile(weights[cells][:, cells])
            for modulus in counted:
                share = run.share(len(cells) / (work - done))
                residues = max(min(modulus, problem.num_pcis), 2)
                parts[modulus].append(0.0 if run.over else tile.bound(residues, share, tell))
                done, early = done + len(cells), early or share.over
    by_modulus = {modulus: factors[modulus] * math.fsum(part) for modulus, part in parts.items()}
    bound = Bound(math.fsum(by_modulus.values()))
    bound.by_modulus, bound.stopped_early = by_modulus, early
    return bound


class _Tile:
    def __init__(self, weights: sp.csr_array) -> None:
        # Scaling by a power of two is exact, and dropping a pair keeps a bound true.
        self._exponent = int(np.frexp(weights.data.max(initial=0))[1])
        weights.data = np.ldexp(weights.data, -self._exponent)
        weights.data[weights.data < _NEGLIGIBLE] = 0
        weights.eliminate_zeros()
        self._weights = weights

    @functools.cached_property
    def _relaxation(self) -> Relaxation:
        return Relaxation(self._weights)

    def bound(self, k: int, run: Run, tell: Callable[[float], None]) -> float:
        if np.count_nonzero(np.diff(self._weights.indptr) >= k) <= k:
            return 0.0  # a greedy colouring needs no more than k residues
        if k <= _LARGEST_RELAXED:
            certificate = self._relaxation.certificate(k, run, tell)
        else:
            certificate = packing.certificate(self._weights, k, run, tell)
        return math.ldexp(verify(self._weights, k, certificate), self._exponent)

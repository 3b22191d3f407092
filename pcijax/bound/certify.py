"""A lower bound for a whole problem: a certificate for each tile and modulus, each verified."""

import math
import queue
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import jax
import numpy as np
import scipy.sparse as sp
from threadpoolctl import threadpool_limits

from pcijax.bound import packing
from pcijax.bound.proof import verify
from pcijax.bound.semidefinite import Relaxation
from pcijax.bound.tiles import Cells, tiles
from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.core.problem import Problem
from pcijax.core.types import is_traced
from pcijax.runtime.run import Run

_TILE = 3072  # cells. A larger tile loses fewer pairs at its edge, but its tables grow as cells^2.
_MOST_AT_ONCE = 8  # each holds some 200 MB, and each device compiles for itself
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
    factors = dict(zip(problem.moduli, map(float, problem.modulus_weights), strict=True))
    jobs = [(cells, k) for cells in tiles(weights, _TILE) for k in factors if factors[k]]
    found, early = _prove_all(weights, jobs, problem.num_pcis, run)
    by_modulus = {
        modulus: factor
        * math.fsum(part for part, (_, k) in zip(found, jobs, strict=True) if k == modulus)
        for modulus, factor in factors.items()
    }
    bound = Bound(math.fsum(by_modulus.values()))
    bound.by_modulus, bound.stopped_early = by_modulus, early
    return bound


def _prove_all(
    weights: sp.csr_array, jobs: list[tuple[Cells, int]], num_pcis: int, run: Run
) -> tuple[list[float], bool]:
    """The bound of each tile and modulus, one on each device at once, and if any was cut short."""
    devices = jax.local_devices()[:_MOST_AT_ONCE]
    sizes = np.array([len(cells) for cells, _ in jobs])
    done, idle = np.zeros(len(jobs)), queue.SimpleQueue[object]()
    for device in devices:
        idle.put(device)

    def prove(index: int) -> tuple[float, bool]:
        def tell(part: float) -> None:
            done[index] = part
            run.progress("bound", float(done @ sizes / sizes.sum()))

        if run.over:
            return 0.0, True
        cells, modulus = jobs[index]
        share = run.share(min(len(devices) * sizes[index] / sizes[index:].sum(), 1.0))
        device = idle.get()
        try:
            with jax.default_device(device):
                residues = max(min(modulus, num_pcis), 2)
                part = _prove(weights[cells][:, cells], residues, share, tell)
        finally:
            idle.put(device)
        tell(1.0)
        return part, share.over

    # The factorisations are small: on a busy machine, LAPACK's threads would mostly spin.
    with (
        threadpool_limits(1, "blas"),
        run.clock.watching_compilation(),
        ThreadPoolExecutor(len(devices)) as threads,
    ):
        proved = list(threads.map(prove, range(len(jobs))))
    return [part for part, _ in proved], any(early for _, early in proved)


def _prove(weights: sp.csr_array, k: int, run: Run, tell: Callable[[float], None]) -> float:
    # Scaling by a power of two is exact, and dropping a pair keeps a bound true.
    exponent = int(np.frexp(weights.data.max(initial=0))[1])
    weights.data = np.ldexp(weights.data, -exponent)
    weights.data[weights.data < _NEGLIGIBLE] = 0
    weights.eliminate_zeros()
    if np.count_nonzero(np.diff(weights.indptr) >= k) <= k:
        return 0.0  # a greedy colouring needs no more than k residues
    if k <= _LARGEST_RELAXED:
        certificate = Relaxation(weights).certificate(k, run, tell)
    else:
        certificate = packing.certificate(weights, k, run, tell)
    return math.ldexp(verify(weights, k, certificate), exponent)

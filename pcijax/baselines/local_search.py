"""The memetic method's local search: each cell in turn takes its best PCI."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int, Shaped, UInt32

from pcijax.core.problem import Problem
from pcijax.core.types import AnyArray, FloatScalar, IntScalar
from pcijax.runtime.native import get, mix, native, put, window

_BARRED = 1 << 30
_LANES = 32
_Plan: TypeAlias = Int[Array, " cells"]
_Costs: TypeAlias = Float[Array, " period"]
_Faults: TypeAlias = Int[Array, " pcis"]
_Sweep: TypeAlias = tuple[IntScalar, _Plan, IntScalar]  # sweeps, plan, moves in the last
_Rows: TypeAlias = tuple[Shaped[AnyArray, " _"], ...]  # a graph's offsets, columns and any values


class _Domains(NamedTuple):
    barred: Int[Array, "pools pcis"]
    pool_of: Int[AnyArray, " cells"]
    locked: Bool[AnyArray, " cells"]
    cells: Int[AnyArray, ""]


def descend(
    problem: Problem, pci: _Plan, salt: UInt32[Array, ""], sweeps: int, count_conflicts: bool
) -> _Plan:
    """Sweep until no cell can lower its faults, or its interference at equal faults.

    It gives up after `sweeps` sweeps. `salt`, a uint32, decides between equally good PCIs.
    """
    period = min(math.lcm(*problem.moduli), problem.num_pcis)
    gaps = np.arange(-period, period)
    objective = zip(problem.moduli, problem.modulus_weights, strict=True)
    cost_of_gap = jnp.asarray(sum(factor * (gaps % m == 0) for m, factor in objective), jnp.float32)
    spare = -problem.num_pcis % _LANES
    barred = jnp.where(jnp.pad(problem.pools, ((0, 0), (0, spare))), 0, jnp.int32(_BARRED))
    weights, conflicts, differ_mod = problem.interference, problem.conflicts, problem.differ_mod
    return _descend(
        (weights.offsets, weights.columns, weights.values.astype(jnp.float32)),
        (conflicts.offsets, conflicts.columns) if count_conflicts else None,
        (differ_mod.offsets, differ_mod.columns, differ_mod.values),
        _Domains(barred, problem.pool_of, problem.locked, problem.real.sum(dtype=jnp.int32)),
        cost_of_gap,
        pci,
        salt,
        sweeps=sweeps,
    )


@native
def _descend(
    weights: _Rows,
    conflicts: _Rows | None,
    differ_mod: _Rows,
    domains: _Domains,
    cost_of_gap: Float[Array, " gaps"],
    pci: _Plan,
    salt: UInt32[Array, ""],
    *,
    sweeps: int,
) -> _Plan:
    barred, pool_of, locked, cells = domains
    pcis, period = barred.shape[1], len(cost_of_gap) // 2

    def add_interference(costs: _Costs, other: IntScalar, weight: FloatScalar) -> _Costs:
        first = period - lax.rem(other, jnp.int32(period))
        return costs + weight * window(cost_of_gap, (first,), (period,))

    def add_fault(faults: _Faults, other: IntScalar) -> _Faults:
        return put(faults, other, get(faults, other) + 1)

    def add_class(faults: _Faults, other: IntScalar, k: IntScalar) -> _Faults:
        first = lax.rem(other, k)
        members = lax.div(pcis - first + k - 1, k)
        return lax.fori_loop(0, members, lambda i, f: add_fault(f, first + i * k), faults)

    def improve(cell: IntScalar, carry: tuple[_Plan, IntScalar]) -> tuple[_Plan, IntScalar]:
        pci, moves = carry
        faults = _over_neighbours(differ_mod, cell, pci, add_class, get(barred, get(pool_of, cell)))
        if conflicts is not None:
            faults = _over_neighbours(conflicts, cell, pci, add_fault, faults)
        costs = _over_neighbours(weights, cell, pci, add_interference, jnp.zeros(period, "float32"))
        # Floats that are not negative sort as their bits do, and integer minima vectorise.
        costs = jnp.tile(lax.bitcast_convert_type(costs, jnp.int32), -(-pcis // period))[:pcis]
        costs = jnp.where(faults == _least(faults), costs, np.iinfo(np.int32).max)
        # Of the best PCIs, the present one comes first, then those from a random one on.
        labels, present = jnp.arange(pcis, dtype=jnp.int32), get(pci, cell)
        start = (mix(salt + cell.astype(jnp.uint32)) % pcis).astype(jnp.int32)
        turn = jnp.where(labels == present, -1, jnp.where(labels < start, labels + pcis, labels))
        chosen = _least(jnp.where(costs == _least(costs), turn, _BARRED))
        moved = (chosen >= 0) & ~get(locked, cell)
        return put(pci, cell, jnp.where(moved, chosen % pcis, present)), moves + moved

    def sweep(carry: _Sweep) -> _Sweep:
        done, pci, _ = carry
        pci, moves = lax.fori_loop(jnp.int32(0), cells, improve, (pci, jnp.int32(0)))
        return done + 1, pci, moves

    start = jnp.int32(0), pci, jnp.int32(1)
    return lax.while_loop(lambda c: (c[0] < sweeps) & (c[2] > 0), sweep, start)[1]


def _over_neighbours(
    graph: _Rows,
    cell: IntScalar,
    pci: _Plan,
    add: Callable[..., _Costs | _Faults],
    start: _Costs | _Faults,
) -> _Costs | _Faults:
    offsets, columns, *values = graph

    def visit(entry: IntScalar, total: _Costs | _Faults) -> _Costs | _Faults:
        return add(total, get(pci, get(columns, entry)), *(get(array, entry) for array in values))

    return lax.fori_loop(get(offsets, cell), get(offsets, cell + 1), visit, start)


def _least(values: Int[Array, " pcis"]) -> IntScalar:
    """`values.min()`, as a loop over whole vectors: XLA's own reduction takes one at a time."""
    rows = values.reshape(-1, _LANES)
    return lax.fori_loop(1, len(rows), lambda i, low: jnp.minimum(low, get(rows, i)), rows[0]).min()

"""The memetic method's local search: each cell in turn takes its best PCI."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from pcijax.core.problem import Problem
from pcijax.runtime.native import get, mix, native, put, window

_BARRED = 1 << 30
_LANES = 32


def descend(
    problem: Problem, pci: jax.Array, salt: jax.Array, sweeps: int, count_conflicts: bool
) -> jax.Array:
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
        (barred, problem.pool_of, problem.locked, problem.real.sum(dtype=jnp.int32)),
        cost_of_gap,
        pci,
        salt,
        sweeps=sweeps,
    )


@native
def _descend(
    weights: Any,
    conflicts: Any,
    differ_mod: Any,
    domains: Any,
    cost_of_gap: jax.Array,
    pci: jax.Array,
    salt: jax.Array,
    *,
    sweeps: int,
) -> jax.Array:
    barred, pool_of, locked, cells = domains
    pcis, period = barred.shape[1], len(cost_of_gap) // 2

    def add_interference(costs: jax.Array, other: jax.Array, weight: jax.Array) -> jax.Array:
        first = period - lax.rem(other, jnp.int32(period))
        return costs + weight * window(cost_of_gap, (first,), (period,))

    def add_fault(faults: jax.Array, other: jax.Array) -> jax.Array:
        return put(faults, other, get(faults, other) + 1)

    def add_class(faults: jax.Array, other: jax.Array, k: jax.Array) -> jax.Array:
        first = lax.rem(other, k)
        members = lax.div(pcis - first + k - 1, k)
        return lax.fori_loop(0, members, lambda i, f: add_fault(f, first + i * k), faults)

    def improve(cell: jax.Array, carry: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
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

    def sweep(carry: Any) -> Any:
        done, pci, _ = carry
        return done + 1, *lax.fori_loop(jnp.int32(0), cells, improve, (pci, jnp.int32(0)))

    return lax.while_loop(lambda c: (c[0] < sweeps) & (c[2] > 0), sweep, (0, pci, jnp.int32(1)))[1]


def _over_neighbours(graph: Any, cell: jax.Array, pci: jax.Array, add: Any, start: Any) -> Any:
    offsets, columns, *values = graph

    def visit(entry: jax.Array, total: Any) -> Any:
        return add(total, get(pci, get(columns, entry)), *(get(array, entry) for array in values))

    return lax.fori_loop(get(offsets, cell), get(offsets, cell + 1), visit, start)


def _least(values: jax.Array) -> jax.Array:
    """`values.min()`, as a loop over whole vectors: XLA's own reduction takes one at a time."""
    rows = values.reshape(-1, _LANES)
    return lax.fori_loop(1, len(rows), lambda i, low: jnp.minimum(low, get(rows, i)), rows[0]).min()

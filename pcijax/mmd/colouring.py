"""From residues to PCIs: Welsh-Powell colouring, then repair of the cells that do not fit."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from pcijax.core.graph import Graph
from pcijax.core.problem import NO_PCI
from pcijax.core.types import AnyArray as Array
from pcijax.mmd.objective import Objective
from pcijax.partition.rounding import least
from pcijax.runtime.native import get, native, put, window


def welsh_powell(
    conflicts: Graph,
    pools: Array,
    pool_of: Array,
    pinned: Array = None,
    residues: Array = None,
    period: int = 1,
    differ_mod: Graph | None = None,
) -> jax.Array:
    """Cells, in descending degree, take the lowest PCI of their pool that no neighbour has.

    With `residues` a cell takes only `period * quotient + residue`, and only neighbours of equal
    residue count. Cells keep a `pinned` PCI other than NO_PCI, and get NO_PCI if none is free.
    The pairs of `differ_mod` are kept too, and their cells, which have less choice, go first.
    """
    cells = conflicts.num_nodes
    residues = jnp.zeros(cells, jnp.int32) if residues is None else jnp.asarray(residues, jnp.int32)
    pci = jnp.full(cells, NO_PCI, jnp.int32) if pinned is None else jnp.asarray(pinned, jnp.int32)
    rows, columns = conflicts.rows, conflicts.columns
    rivals = (residues[rows] == residues[columns]) & (rows != columns)
    degrees = jax.ops.segment_sum(rivals.astype(jnp.int32), rows, cells)
    order = jnp.lexsort([-degrees] + ([-differ_mod.degrees] if differ_mod else []))
    rules = (_links(differ_mod), differ_mod.values) if differ_mod else None
    palette = (_links(conflicts), pools, pool_of)
    return _first_fit(*palette, rules, residues, order.astype(jnp.int32), pci, period=period)


def least_conflicting(conflicts: Graph, pools: Array, pool_of: Array, pci: Array) -> jax.Array:
    """Cells with NO_PCI, in descending degree, take the PCI of their pool with fewest conflicts."""
    order, count = _by_degree(conflicts, pci == NO_PCI)
    return _place(_links(conflicts), pools, pool_of, order, count, pci, None, None)


def repair(
    conflicts: Graph,
    pools: Array,
    pool_of: Array,
    pci: Array,
    residues: Array,
    objective: Objective,
    *,
    period: int,
    change_residues: bool,
    every_cell: bool,
) -> jax.Array:
    """The paper's range repair: `least_conflicting` among the PCIs of a cell's residue.

    A cell looks at its whole pool if `change_residues`, or if its residue is not in it, and the
    objective decides between equal conflicts. `every_cell` also revisits cells that have a PCI.
    """
    order, count = _by_degree(conflicts, (pci == NO_PCI) | every_cell)
    gaps = np.arange(1 - pools.shape[1], pools.shape[1])
    congruent = gaps % np.array(objective.moduli, int).reshape(-1, 1) == 0
    by_gap = (np.array(objective.factors) @ congruent).astype(np.float32)
    # Cells that are still waiting interfere with their residue.
    costs = (_links(objective.graph), objective.graph.values, by_gap, residues)
    kept = None if change_residues else residues
    return _place(_links(conflicts), pools, pool_of, order, count, pci, kept, costs, period=period)


_Links = tuple[jax.Array, jax.Array]


def _links(graph: Graph) -> _Links:
    columns = graph.columns if graph.num_entries else jnp.zeros(1, jnp.int32)
    return jnp.asarray(graph.offsets), jnp.asarray(columns)


def _fold(links: _Links, cell: jax.Array, step: Callable[..., Any], start: Any) -> Any:
    """`step(value, entry, neighbour)` over a cell's neighbours."""
    offsets, columns = links
    ends = get(offsets, cell), get(offsets, cell + 1)
    return lax.fori_loop(*ends, lambda e, value: step(value, e, get(columns, e)), start)


def _by_degree(conflicts: Graph, chosen: jax.Array) -> tuple[jax.Array, jax.Array]:
    order = jnp.argsort(jnp.where(chosen, -conflicts.degrees, 1), stable=True)
    return order.astype(jnp.int32), chosen.sum(dtype=jnp.int32)


@native
def _first_fit(
    links: _Links,
    pools: jax.Array,
    pool_of: jax.Array,
    rules: tuple[_Links, jax.Array] | None,
    residues: jax.Array,
    order: jax.Array,
    pci: jax.Array,
    *,
    period: int,
) -> jax.Array:
    num_pcis = pools.shape[1]

    def colour(turn: jax.Array, state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        pci, barred_for = state  # barred_for[p + 1] is the last cell that had a neighbour on p
        cell = get(order, turn)
        barred_for = _fold(links, cell, lambda b, _, j: put(b, get(pci, j) + 1, cell), barred_for)
        if rules is not None:

            def bar_class(barred_for: jax.Array, entry: jax.Array, other: jax.Array) -> jax.Array:
                theirs, k = get(pci, other), get(rules[1], entry)
                members = jnp.where(theirs == NO_PCI, 0, (num_pcis - theirs % k + k - 1) // k)
                return lax.fori_loop(
                    0, members, lambda i, b: put(b, theirs % k + i * k + 1, cell), barred_for
                )

            barred_for = _fold(rules[0], cell, bar_class, barred_for)

        def unusable(p: jax.Array) -> jax.Array:
            free = get(pools, get(pool_of, cell), p) & (get(barred_for, p + 1) != cell)
            return (p < num_pcis) & ~free

        lowest = lax.while_loop(unusable, lambda p: p + period, get(residues, cell))
        found = jnp.where(lowest < num_pcis, lowest, NO_PCI)
        return put(
            pci, cell, jnp.where(get(pci, cell) == NO_PCI, found, get(pci, cell))
        ), barred_for

    return lax.fori_loop(0, len(pci), colour, (pci, jnp.full(num_pcis + 1, -1, jnp.int32)))[0]


@native
def _place(
    links: _Links,
    pools: jax.Array,
    pool_of: jax.Array,
    order: jax.Array,
    count: jax.Array,
    pci: jax.Array,
    residues: jax.Array | None,
    costs: tuple[Any, ...] | None,
    *,
    period: int = 1,
) -> jax.Array:
    num_pcis = pools.shape[1]

    def place(turn: jax.Array, pci: jax.Array) -> jax.Array:
        cell = get(order, turn)
        allowed = get(pools, get(pool_of, cell))
        if residues is not None:
            own = allowed & (jnp.arange(num_pcis) % period == get(residues, cell))
            allowed = jnp.where(get(own, lax.argmax(own, 0, jnp.int32)), own, allowed)

        def tally(users: jax.Array, _: jax.Array, other: jax.Array) -> jax.Array:
            return put(users, get(pci, other) + 1, get(users, get(pci, other) + 1) + 1)

        users = _fold(links, cell, tally, jnp.zeros(num_pcis + 1, jnp.int32))[1:]
        rank = jnp.where(allowed, users, len(pci))
        if costs is not None:
            rank = jnp.where(rank == least(rank), _interference(cell, pci, *costs), jnp.inf)
        return put(pci, cell, lax.argmin(rank, 0, jnp.int32))

    return lax.fori_loop(0, count, place, pci)


def _interference(
    cell: jax.Array,
    pci: jax.Array,
    links: _Links,
    weights: jax.Array,
    by_gap: jax.Array,
    residues: jax.Array,
) -> jax.Array:
    """What each PCI would cost the cell."""
    num_pcis = (by_gap.shape[1] + 1) // 2

    def add(total: jax.Array, entry: jax.Array, other: jax.Array) -> jax.Array:
        theirs = jnp.where(get(pci, other) == NO_PCI, get(residues, other), get(pci, other))
        for term in range(len(weights)):
            row = window(by_gap, (term, num_pcis - 1 - theirs), (1, num_pcis))[0]
            total = total + get(weights, term, entry) * row
        return total

    return _fold(links, cell, add, jnp.zeros(num_pcis, jnp.float32))

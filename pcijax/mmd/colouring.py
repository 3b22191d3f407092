"""From residues to PCIs: Welsh-Powell colouring, then repair of the cells that do not fit."""

import functools
from collections.abc import Callable
from typing import NamedTuple, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from pcijax.core.graph import Graph
from pcijax.core.problem import NO_PCI, Problem
from pcijax.core.types import AnyArray, IntScalar
from pcijax.mmd import waves
from pcijax.mmd.objective import Objective
from pcijax.partition.rounding import least
from pcijax.runtime.layout import Layout
from pcijax.runtime.native import get, native, put, window
from pcijax.runtime.transforms import by_layout

_PerCell: TypeAlias = Int[Array, " cells"]
_Value = TypeVar("_Value")


class _Links(NamedTuple):
    offsets: Int[Array, " cells+1"]
    columns: Int[Array, " entries"]


class _Palette(NamedTuple):
    """The PCIs that each cell may take, and the cells that it must differ from."""

    links: _Links
    pools: Bool[Array, "pools num_pcis"]
    pool_of: _PerCell


class _Costs(NamedTuple):
    links: _Links
    weights: Float[Array, "terms entries"]
    by_gap: Float[Array, "terms gaps"]  # the factor on a pair whose PCIs are this far apart
    residues: _PerCell  # cells that are still waiting interfere with these


def quotients(problem: Problem, residues: _PerCell, period: int, layout: Layout | None) -> _PerCell:
    """`welsh_powell` for these residues. Both layouts give the same PCIs."""

    def in_turn(problem: Problem, residues: _PerCell, order: _PerCell) -> _PerCell:
        palette = _palette(problem.conflicts, problem.pools, problem.pool_of)
        blank = jnp.full_like(residues, NO_PCI)
        return _first_fit(palette, None, residues, order, blank, period=period)

    order = _by_rivals(problem.conflicts, residues, None)
    at_once = functools.partial(waves.first_fit, period=period)
    return by_layout(layout, in_turn, at_once, problem, residues, order)


def repair(
    problem: Problem,
    objective: Objective,
    pci: _PerCell,
    residues: _PerCell,
    chosen: Bool[Array, " cells"],
    *,
    period: int,
    layout: Layout | None,
) -> _PerCell:
    """The paper's range repair: `least_conflicting` for the chosen cells.

    A cell keeps its residue mod `period` if its pool has it, and the objective decides between
    equal conflicts.
    """
    order, count = _by_degree(problem.conflicts, chosen)

    def in_turn() -> _PerCell:
        by_gap = objective.by_gap(np.arange(1 - problem.num_pcis, problem.num_pcis))
        graph = objective.graph
        weights = jnp.asarray(graph.values if graph.num_entries else np.zeros((1, 1)), jnp.float32)
        costs = _Costs(_links(graph), weights, by_gap, residues)
        palette = _palette(problem.conflicts, problem.pools, problem.pool_of)
        kept = residues if period > 1 else None
        return _place(palette, order, count, pci, kept, costs, period=period)

    def at_once() -> _PerCell:
        return waves.place(problem, objective, pci, residues, order, chosen, period=period)

    return by_layout(layout, in_turn, at_once)


def welsh_powell(
    conflicts: Graph,
    pools: Bool[AnyArray, "pools num_pcis"],
    pool_of: Int[AnyArray, " cells"],
    pinned: _PerCell | None = None,
    residues: _PerCell | None = None,
    period: int = 1,
    differ_mod: Graph | None = None,
) -> _PerCell:
    """Cells, in descending degree, take the lowest PCI of their pool that no neighbour has.

    With `residues` a cell takes only `period * quotient + residue`, and only neighbours of equal
    residue count. Cells keep a `pinned` PCI other than NO_PCI, and get NO_PCI if none is free.
    The pairs of `differ_mod` are kept too, and their cells, which have less choice, go first.
    """
    cells = conflicts.num_nodes
    residues = jnp.zeros(cells, jnp.int32) if residues is None else jnp.asarray(residues, jnp.int32)
    pci = jnp.full(cells, NO_PCI, jnp.int32) if pinned is None else jnp.asarray(pinned, jnp.int32)
    order = _by_rivals(conflicts, residues, differ_mod)
    rules = (_links(differ_mod), jnp.asarray(differ_mod.values)) if differ_mod else None
    palette = _palette(conflicts, pools, pool_of)
    return _first_fit(palette, rules, residues, order, pci, period=period)


def least_conflicting(
    conflicts: Graph,
    pools: Bool[AnyArray, "pools num_pcis"],
    pool_of: Int[AnyArray, " cells"],
    pci: _PerCell,
) -> _PerCell:
    """Cells with NO_PCI, in descending degree, take the PCI of their pool with fewest conflicts."""
    order, count = _by_degree(conflicts, pci == NO_PCI)
    return _place(_palette(conflicts, pools, pool_of), order, count, pci, None, None)


def _palette(conflicts: Graph, pools: AnyArray, pool_of: AnyArray) -> _Palette:
    return _Palette(_links(conflicts), jnp.asarray(pools), jnp.asarray(pool_of))


def _by_rivals(conflicts: Graph, residues: _PerCell, differ_mod: Graph | None) -> _PerCell:
    rows, columns = conflicts.rows, conflicts.columns
    rivals = (residues[rows] == residues[columns]) & (rows != columns)
    degrees = jax.ops.segment_sum(rivals.astype(jnp.int32), rows, conflicts.num_nodes)
    return jnp.lexsort([-degrees, *([-differ_mod.degrees] if differ_mod else [])]).astype(jnp.int32)


def _links(graph: Graph) -> _Links:
    columns = graph.columns if graph.num_entries else jnp.zeros(1, jnp.int32)
    return _Links(jnp.asarray(graph.offsets), jnp.asarray(columns))


def _fold(
    links: _Links,
    cell: IntScalar,
    step: Callable[[_Value, IntScalar, IntScalar], _Value],
    start: _Value,
) -> _Value:
    """`step(value, entry, neighbour)` over a cell's neighbours."""
    offsets, columns = links
    ends = get(offsets, cell), get(offsets, cell + 1)
    return lax.fori_loop(*ends, lambda e, value: step(value, e, get(columns, e)), start)


def _by_degree(conflicts: Graph, chosen: Bool[Array, " cells"]) -> tuple[_PerCell, IntScalar]:
    order = jnp.argsort(jnp.where(chosen, -conflicts.degrees, 1), stable=True)
    return order.astype(jnp.int32), chosen.sum(dtype=jnp.int32)


@native
def _first_fit(
    palette: _Palette,
    rules: tuple[_Links, Array] | None,
    residues: _PerCell,
    order: _PerCell,
    pci: _PerCell,
    *,
    period: int,
) -> _PerCell:
    links, pools, pool_of = palette
    num_pcis = pools.shape[1]

    def colour(turn: IntScalar, state: tuple[Array, Array]) -> tuple[Array, Array]:
        pci, barred_for = state  # barred_for[p + 1] is the last cell that had a neighbour on p
        cell = get(order, turn)
        barred_for = _fold(links, cell, lambda b, _, j: put(b, get(pci, j) + 1, cell), barred_for)
        if rules is not None:

            def bar_class(barred_for: Array, entry: IntScalar, other: IntScalar) -> Array:
                theirs, k = get(pci, other), get(rules[1], entry)
                members = jnp.where(theirs == NO_PCI, 0, (num_pcis - theirs % k + k - 1) // k)
                return lax.fori_loop(
                    0, members, lambda i, b: put(b, theirs % k + i * k + 1, cell), barred_for
                )

            barred_for = _fold(rules[0], cell, bar_class, barred_for)

        def unusable(p: Array) -> Array:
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
    palette: _Palette,
    order: _PerCell,
    count: IntScalar,
    pci: _PerCell,
    residues: _PerCell | None,
    costs: _Costs | None,
    *,
    period: int = 1,
) -> _PerCell:
    links, pools, pool_of = palette
    num_pcis = pools.shape[1]

    def place(turn: IntScalar, pci: _PerCell) -> Array:
        cell = get(order, turn)
        allowed = get(pools, get(pool_of, cell))
        if residues is not None:
            with_residue = allowed & (jnp.arange(num_pcis) % period == get(residues, cell))
            allowed = jnp.where(
                get(with_residue, lax.argmax(with_residue, 0, jnp.int32)), with_residue, allowed
            )

        def tally(users: Array, _: IntScalar, other: IntScalar) -> Array:
            return put(users, get(pci, other) + 1, get(users, get(pci, other) + 1) + 1)

        users = _fold(links, cell, tally, jnp.zeros(num_pcis + 1, jnp.int32))[1:]
        rank = jnp.where(allowed, users, len(pci))
        if costs is not None:
            rank = jnp.where(rank == least(rank), _interference(cell, pci, costs), jnp.inf)
        return put(pci, cell, lax.argmin(rank, 0, jnp.int32))

    return lax.fori_loop(0, count, place, pci)


def _interference(cell: IntScalar, pci: _PerCell, costs: _Costs) -> Float[Array, " num_pcis"]:
    """What each PCI would cost the cell."""
    links, weights, by_gap, residues = costs
    num_pcis = (by_gap.shape[1] + 1) // 2

    def add(total: Array, entry: IntScalar, other: IntScalar) -> Array:
        theirs = jnp.where(get(pci, other) == NO_PCI, get(residues, other), get(pci, other))
        for term in range(len(weights)):
            row = window(by_gap, (term, num_pcis - 1 - theirs), (1, num_pcis))[0]
            total = total + get(weights, term, entry) * row
        return total

    return _fold(links, cell, add, jnp.zeros(num_pcis, jnp.float32))

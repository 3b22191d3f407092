"""Committing moves one after another: the CPU's layout."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import lax

from pcijax.runtime.native import get, put
from pcijax.search.landscape import LANES, Landscape
from pcijax.search.moves import State, Sweep, affordable, attempt


def count(land: Landscape, values: Any, factors: Any) -> Any:
    """The counters of these values."""

    def add(cell: Any, counters: Any) -> Any:
        return _recount(land, factors, counters, cell, None, get(values, cell))

    empty = jnp.zeros(land.places * land.shape.width, jnp.int32)
    return lax.fori_loop(jnp.uint32(0), jnp.uint32(len(values)), add, empty)


def commit(land: Landscape, state: State, sweep: Sweep, hopeful: Any, cap: Any) -> State:
    """Try the hopeful cells' moves in order, and make those that still pass."""

    def next_hopeful(cell: Any) -> Any:
        return lax.while_loop(lambda c: (c < land.movers) & ~get(hopeful, c), lambda c: c + 1, cell)

    def visit(carry: tuple[Any, State]) -> tuple[Any, State]:
        cell, state = carry
        move = attempt(land, state, sweep, cell)
        made = move.accepted & affordable(land, state, move, cap)
        # Reversed, since an absent partner repeats the first cell with its old value.
        members = jnp.stack([jnp.stack(part[::-1]) for part in (move.cells, move.old, move.new)], 1)

        # All of the state changes inside this loop: whatever read the old counters after it
        # would make XLA copy them.
        def apply(index: Any, state: State) -> State:
            member, old, new = get(members, index)
            return State(
                put(state.values, member, new),
                _recount(land, sweep.factors, state.counters, member, old, new),
                state.changes + (index == 0) * move.changes,
                state.climbs + ((index == 0) & move.uphill),
            )

        return next_hopeful(cell + 1), lax.fori_loop(0, made * len(members), apply, state)

    start = next_hopeful(jnp.uint32(0)), state
    return lax.while_loop(lambda carry: carry[0] < land.movers, visit, start)[1]


def _recount(land: Landscape, factors: Any, counters: Any, cell: Any, old: Any, new: Any) -> Any:
    """Move a cell's weight, in its neighbours' counters, from its old slots to its new ones."""
    shape = land.shape
    terms = jnp.asarray(np.column_stack([shape.terms, shape.offsets]), jnp.uint32)

    def one_term(index: Any, counters: Any) -> Any:
        graph, modulus, divisor, offset = get(terms, index)
        target = offset + new // divisor % modulus
        source = None if old is None else offset + old // divisor % modulus

        def edges(group: Any, counters: Any) -> Any:
            for lane in range(LANES):
                base = get(land.edge_targets, group * LANES + lane) * shape.width
                weight = get(land.edge_weights, group * LANES + lane)
                counters = put(counters, base + target, get(counters, base + target) + weight)
                if source is not None:
                    counters = put(counters, base + source, get(counters, base + source) - weight)
            return counters

        row = graph * land.cells + cell
        first, last = get(land.edges_from, row), get(land.edges_from, row + 1)
        needed = (get(factors, index) != 0) & (source is None or source != target)
        return lax.fori_loop(first, jnp.where(needed, last, first), edges, counters)

    return lax.fori_loop(0, len(terms), one_term, counters)

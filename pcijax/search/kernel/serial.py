"""Committing moves one after another: the CPU's layout."""

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float32, Int32, UInt32

from pcijax.core.types import AnyArray
from pcijax.runtime.native import get, put
from pcijax.search.kernel.instance import LANES, Instance
from pcijax.search.kernel.moves import State, Sweep, affordable, at, attempt


def count(
    instance: Instance, values: UInt32[Array, " cells"], factors: Float32[AnyArray, " terms"]
) -> Array:
    """The counters of these values."""

    def add(cell: Array, counters: Int32[Array, " counters"]) -> Array:
        return _recount(instance, factors, counters, cell, None, get(values, cell))

    empty = jnp.zeros(instance.places * instance.shape.width, jnp.int32)
    return lax.fori_loop(jnp.uint32(0), jnp.uint32(len(values)), add, empty)


def commit(
    instance: Instance,
    state: State,
    sweep: Sweep,
    hopeful: Bool[Array, " places"],
    cap: Int32[Array, ""],
) -> State:
    """Try the hopeful cells' moves in order, and make those that still pass."""

    def next_hopeful(cell: Array) -> Array:
        return lax.while_loop(
            lambda c: (c < instance.movers) & ~get(hopeful, c), lambda c: c + 1, cell
        )

    def visit(carry: tuple[Array, State]) -> tuple[Array, State]:
        cell, state = carry
        move = attempt(instance, state, sweep, cell)
        made = move.accepted & affordable(instance, state, move, cap)
        # Reversed, since an absent partner repeats the first cell with its old value.
        members = jnp.stack([jnp.stack(part[::-1]) for part in (move.cells, move.old, move.new)], 1)

        # All of the state changes inside this loop: whatever read the old counters after it
        # would make XLA copy them.
        def apply(index: Array, state: State) -> State:
            member, old, new = get(members, index)
            return State(
                put(state.values, member, new),
                _recount(instance, sweep.factors, state.counters, member, old, new),
                state.changes + (index == 0) * move.changes,
                state.climbs + ((index == 0) & move.uphill),
            )

        return next_hopeful(cell + 1), lax.fori_loop(0, made * len(members), apply, state)

    start = next_hopeful(jnp.uint32(0)), state
    return lax.while_loop(lambda carry: carry[0] < instance.movers, visit, start)[1]


def _recount(
    instance: Instance,
    factors: Float32[AnyArray, " terms"],
    counters: Int32[Array, " counters"],
    cell: Array,
    old: Array | None,
    new: Array,
) -> Array:
    """Move a cell's weight, in its neighbours' counters, from its old slots to its new ones."""
    shape = instance.shape
    terms = jnp.asarray(np.column_stack([shape.terms, shape.offsets]), jnp.uint32)

    def one_term(index: Array, counters: Int32[Array, " counters"]) -> Array:
        graph, modulus, divisor, offset = get(terms, index)
        target = offset + new // divisor % modulus
        source = None if old is None else offset + old // divisor % modulus

        def edges(group: Array, counters: Int32[Array, " counters"]) -> Array:
            for lane in range(LANES):
                base = at(instance.edge_targets, group * LANES + lane) * shape.width
                weight = at(instance.edge_weights, group * LANES + lane)
                counters = put(counters, base + target, get(counters, base + target) + weight)
                if source is not None:
                    counters = put(counters, base + source, get(counters, base + source) - weight)
            return counters

        row = graph * instance.cells + cell
        first, last = at(instance.edges_from, row), at(instance.edges_from, row + 1)
        needed = (at(factors, index) != 0) & (source is None or source != target)
        return lax.fori_loop(first, jnp.where(needed, last, first), edges, counters)

    return lax.fori_loop(0, len(terms), one_term, counters)

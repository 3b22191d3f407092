"""The CPU's layout: all cells are tried at once, and the few that pass move one after another."""

import math
from collections.abc import Callable
from functools import partial

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float32, Int32, UInt32

from pcijax.runtime.native import get, put, window
from pcijax.search.kernel.instance import LANES, TABLE, WORD, Instance, State, Term, at
from pcijax.search.kernel.moves import DRAW, ESCAPE, Sweep, attempt, escape_cost, grown

_BALLAST = np.arange(8 * TABLE, dtype=np.int32).reshape(8, TABLE) ** 2

Cell = UInt32[Array, ""]
Counters = Int32[Array, " counters"]
Flags = Bool[Array, " places"]


def tally(instance: Instance, state: State) -> Counters:
    """The counters, with the charges of each cell's neighbours added."""
    shape = instance.shape

    def one_cell(cell: Cell, counters: Counters) -> Counters:
        def add(term: Term, offset: int, edge: Cell, counters: Counters) -> Counters:
            value = at(state.values, at(instance.graphs[term.graph].targets, edge))
            row, slot = cell * shape.width + offset, shape.slot(term, value)
            weight = at(state.weights(instance, term), edge)
            return (
                _add(counters, row + slot, weight * term.charges[0][1])
                if offset
                else _add_row(counters, row, weight * get(term.table(), slot))
            )

        for term, offset in shape.placed_terms:
            first, last = _groups(instance, term, cell)
            step = partial(add, term, offset)
            counters = lax.fori_loop(first * LANES, last * LANES, step, counters)
        return counters

    return lax.fori_loop(jnp.uint32(0), instance.movers, one_cell, state.counters)


def move(instance: Instance, state: State, sweep: Sweep, faulty: Flags) -> State:
    """One sweep. Each hopeful cell is tried again, against the moves made before it."""

    def visit(cell: Cell, state: State) -> State:
        way_out = _way_out(instance, state, sweep, cell) if instance.shape.escapes else None
        tried = attempt(instance, state, sweep, cell, way_out=way_out)
        # Reversed, since an absent partner repeats the first cell with its old value.
        members = jnp.stack([jnp.stack(part[::-1]) for part in tried[:3]], 1)

        # All of the state changes inside this loop: whatever read the old counters after it
        # would make XLA copy them.
        def apply(index: Int32[Array, ""], state: State) -> State:
            (member, old, new), once = get(members, index), index == len(members) - 1
            return state._replace(
                values=put(state.values, member, new),
                counters=_recount(instance, state, member, old, new),
                changes=state.changes + once * tried.changes,
                rise=state.rise + once * tried.rise,
                climbs=state.climbs + (once & (tried.rise > 0)),
            )

        skipped = jnp.where(sweep.kind == DRAW, len(members) - 1, 0)
        return lax.fori_loop(skipped, tried.passes * len(members), apply, state)

    screens = [
        lambda: attempt(instance, state, sweep).passes,
        lambda: attempt(instance, state, sweep, alone=True).passes,
    ]
    if instance.shape.escapes:
        screens.append(lambda: faulty)
    hopeful = lax.switch((sweep.kind == DRAW) + 2 * (sweep.kind == ESCAPE), screens)
    return _for_each(hopeful, visit, state)


def press(instance: Instance, state: State, growth: Float32[Array, ""], faulty: Flags) -> State:
    """Raise the weight of every broken edge, from both its ends."""
    shape = instance.shape

    def one_edge(term: Term, offset: int, cell: Cell, edge: Cell, state: State) -> State:
        ends = cell, at(instance.graphs[term.graph].targets, edge)
        first_slot, other = (shape.slot(term, at(state.values, end)) for end in ends)
        weight, penalties = at(state.weights(instance, term), edge), list(state.penalties)
        more = (first_slot == other) * (grown(weight, growth) - weight)

        def write(_: Int32[Array, ""], state: State) -> State:
            penalties[term.graph - 1] = _add(state.penalties[term.graph - 1], edge, more)
            counters = _add(state.counters, cell * shape.width + offset + first_slot, more)
            return state._replace(counters=counters, penalties=tuple(penalties))

        return lax.fori_loop(0, jnp.sign(more), write, state)

    def visit(cell: Cell, state: State) -> State:
        for term, offset in shape.placed_terms:
            if term.graph and term.divisor == 1:
                first, last = _groups(instance, term, cell)
                step = partial(one_edge, term, offset, cell)
                state = lax.fori_loop(first * LANES, last * LANES, step, state)
        return state

    return _for_each(faulty & (growth > 0), visit, state)


def _way_out(instance: Instance, state: State, sweep: Sweep, cell: Cell) -> Cell:
    """In an escape, the cell's best other value."""

    def consider(entry: Cell, best: tuple[Array, Cell]) -> tuple[Array, Cell]:
        value = at(instance.pool_values, entry)
        cost = escape_cost(instance, state, sweep, cell, value)
        return jnp.minimum(cost, best[0]), jnp.where(cost < best[0], value, best[1])

    first, none = at(instance.pool_from, cell), (jnp.float32(jnp.inf), at(state.values, cell))
    last = first + at(instance.pool_size, cell) * (sweep.kind == ESCAPE)
    return lax.fori_loop(first, last, consider, none)[1]


def _for_each(chosen: Flags, visit: Callable[[Cell, State], State], state: State) -> State:
    """Visit the chosen cells. Their flags are packed into words, which is quick in vectors."""
    stride = math.gcd(len(chosen) // WORD, 8)
    bits = jnp.arange(WORD, dtype=jnp.uint32)[None, :, None]
    words = (chosen.reshape(-1, WORD, stride) << bits).sum(1, dtype=jnp.uint32).ravel()

    def one_word(index: Cell, state: State) -> State:
        def one_bit(carry: tuple[Cell, State]) -> tuple[Cell, State]:
            word, state = carry
            bit = lax.population_count(~word & (word - 1))
            cell = (index // stride * WORD + bit) * stride + index % stride
            return word & (word - 1), visit(cell, state)

        return lax.while_loop(lambda carry: carry[0] != 0, one_bit, (at(words, index), state))[1]

    return lax.fori_loop(jnp.uint32(0), jnp.uint32(len(words)), one_word, state)


def _recount(instance: Instance, state: State, cell: Cell, old: Cell, new: Cell) -> Counters:
    """Move a cell's charges, in its neighbours' counters, from its old slots to its new ones."""
    shape, counters = instance.shape, state.counters

    def update(term: Term, offset: int, counters: Counters) -> Counters:
        source, target = shape.slot(term, old), shape.slot(term, new)
        if not offset:
            difference = get(term.table(), target) - get(term.table(), source)

        def one_group(group: Cell, counters: Counters) -> Counters:
            for edge in [group * LANES + lane for lane in range(LANES)]:
                row = at(instance.graphs[term.graph].targets, edge)
                if len(state.values) > instance.places:
                    row = jnp.minimum(row, instance.places)
                row, weight = row * shape.width + offset, at(state.weights(instance, term), edge)
                if offset:
                    weight *= term.charges[0][1]
                    counters = _add(_add(counters, row + target, weight), row + source, -weight)
                else:
                    counters = _add_row(counters, row, weight * difference)
            return counters

        first, last = _groups(instance, term, cell)
        return lax.fori_loop(first, jnp.where(source == target, first, last), one_group, counters)

    for term, offset in shape.placed_terms:
        counters = update(term, offset, counters)
    return counters


def _add_row(counters: Counters, start: Cell, amounts: Int32[Array, " table"]) -> Counters:
    row = window(counters, (start,), (TABLE,)) + amounts
    # LLVM unrolls a short loop into scalars before it can vectorise it. These steps cancel out, but
    # make the loop too long to unroll. Once it is vectorised, they fold away.
    for step in (*_BALLAST, np.bitwise_xor.reduce(_BALLAST)):
        row ^= step
    return put(counters, start, row)


def _groups(instance: Instance, term: Term, cell: Cell) -> tuple[Cell, Cell]:
    starts = instance.graphs[term.graph].starts
    return at(starts, cell), at(starts, cell + 1)


def _add(array: Counters, index: Cell, amount: Int32[Array, ""]) -> Counters:
    return put(array, index, at(array, index) + amount)

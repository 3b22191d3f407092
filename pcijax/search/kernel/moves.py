"""Proposing and pricing a move. The same code serves one cell, or all cells at once."""

from collections.abc import Sequence
from functools import reduce
from itertools import combinations
from operator import and_, or_
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Bool, Float32, Int32, Shaped, UInt32

from pcijax.core.types import AnyArray
from pcijax.runtime.native import get, mix
from pcijax.search.kernel.instance import BREACH, Instance, Shape, State, Term, at

# A cell takes digits from a value drawn at random, from its partner, who takes the cell's, or
# from its live value. An SSS group shifts to another SSS.
DRAW, TRADE, REVERT, SHIFT = range(4)
# A trade of some digits in which both cells draw the others anew, to earn the price of a change.
TRADE_AND_DRAW = 4
# A cell that breaks a rule takes the best other value of its whole pool, and its SSS group follows.
# The other cells rest.
ESCAPE = 5

# A hard edge grows by a factor at first and then by equal steps, so a long repair has room.
_STEADY_FROM, _HEAVIEST = BREACH << 4, BREACH << 15

Members: TypeAlias = Sequence[UInt32[Array, "*n"]]  # a value for each cell that takes part


class Sweep(NamedTuple):
    """What all the moves of one sweep have in common."""

    seed: UInt32[Array, ""]
    kind: UInt32[Array, ""]
    # A CRT idempotent e: `a + e * (b - a)` takes some digits from b and the rest from a.
    digits: UInt32[Array, ""]
    column: UInt32[Array, ""]  # of the partners
    temperature: Float32[Array, ""]  # times the cell's own scale, as are the next two
    penalty: Float32[Array, ""]  # for a breach of a hard edge that has not grown
    pull: Float32[Array, ""]  # for one more cell away from its live value
    price: Float32[Array, ""]  # likewise, but the same for all cells
    cap: Int32[Array, ""]  # the changes never rise above this


class Trial(NamedTuple):
    cells: Members  # a cell that takes no part repeats the first, with new equal to old
    old: Members
    new: Members
    rise: Int32[Array, "*n"]  # in interference
    changes: Int32[Array, "*n"]
    fixes: Bool[Array, "*n"]  # whether it lowers the weight of the breaches
    scale: Float32[Array, "*n"]
    slack: Float32[Array, "*n"]  # how much more it could cost and still pass
    passes: Bool[Array, "*n"]


def attempt(
    instance: Instance,
    state: State,
    sweep: Sweep,
    cell: UInt32[Array, ""] | None = None,
    alone: bool = False,
    way_out: UInt32[Array, "*n"] | None = None,
) -> Trial:
    """The Metropolis trial of this cell, or of all. `alone` is quicker, and right for a draw.

    In an escape, a cell tries its `way_out` in place of a drawn value.
    """
    shape = instance.shape
    first = jnp.arange(instance.places, dtype=jnp.uint32) if cell is None else cell
    here = () if cell is None else (cell,)
    cells = [first] + [get(table, sweep.column, *here) for table in instance.partners if not alone]

    def each(array: Shaped[AnyArray, " cells"]) -> list[Shaped[Array, "*n"]]:
        first = jnp.asarray(array[: instance.places]) if cell is None else at(array, cell)
        return [first] + [at(array, partner) for partner in cells[1:]]

    old, live = each(state.values), each(instance.live) if shape.has_live else []
    pools = each(instance.pool_from) if shape.has_pools else []
    bits = mix(sweep.seed + first * jnp.uint32(0x9E3779B9))
    drawn = (bits >> 16) * (each(instance.pool_size)[0] if pools else shape.values) >> 16
    drawn = at(instance.pool_values, pools[0] + drawn) if pools else drawn
    if way_out is not None:
        drawn = jnp.where(sweep.kind == ESCAPE, way_out, drawn)
    new = _proposal(shape, sweep, old, live, drawn, bits)
    new[1:] = [jnp.where(cells[m] == first, old[m], new[m]) for m in range(1, len(cells))]

    moved = [before != after for before, after in zip(old, new, strict=True)]
    legal = reduce(or_, moved) & (first < instance.movers)
    if shape.whole:
        legal &= reduce(and_, [value < shape.values for value in new])
        # A move on some digits that changed none would be a free walk among quotients, and slow.
        legal &= (sweep.digits <= 1) | (new[0] % shape.period != old[0] % shape.period)

    rise = breaches = changes = jnp.zeros(first.shape, jnp.int32)
    for term, offset in shape.placed_terms:
        before, after = ([shape.slot(term, value) for value in values] for values in (old, new))
        cost = jnp.int32(0)
        table = term.graph if term.partial is None else len(instance.graphs) + term.partial
        for member, source, target in zip(cells, before, after, strict=True):
            row = member * shape.width + offset
            cost += at(state.counters, row + target) - at(state.counters, row + source)
        for pair, (a, b) in enumerate(combinations(range(len(cells)), 2)):
            link = get(instance.links[pair][table], sweep.column, *here)
            weight = at(state.weights(instance, term), link) if term.graph else link
            cost += weight * overlap(term, before[a], after[a], before[b], after[b])
        rise, breaches = (rise, breaches + cost) if term.graph else (rise + cost, breaches)
    for m, home in enumerate(live):
        changes += (old[m] == home).astype(jnp.int32) - (new[m] == home)
    for m, pool in enumerate(pools):
        legal &= at(instance.allowed, pool + jnp.minimum(new[m], shape.values - 1)) | ~moved[m]
        breaches -= BREACH * (moved[m] & ~at(instance.allowed, pool + old[m]))
    if shape.capped:
        legal &= (changes <= 0) | (state.changes + changes <= sweep.cap)

    # Under a cap the price is high, and a cell that is not as hot could never start two changes.
    scale = jnp.maximum(each(instance.scale)[0], sweep.price * shape.capped)
    allowance = sweep.temperature * _exponential(mix(bits + 1))
    allowance -= sweep.penalty / BREACH * breaches + sweep.pull * changes
    slack = scale * allowance - (rise + sweep.price * changes)
    return Trial(cells, old, new, rise, changes, breaches < 0, scale, slack, legal & (slack >= 0))


def escape_cost(
    instance: Instance,
    state: State,
    sweep: Sweep,
    cell: UInt32[Array, "*n"],
    value: UInt32[Array, "*n"],
) -> Float32[Array, "*n"]:
    """About what it would cost the cell to move to this value, less the noise of the heat."""
    shape, value_now = instance.shape, at(state.values, cell)
    mates = [at(table[0], cell) for table in instance.partners if len(instance.partners) > 1]
    rise = breaches = changes = jnp.int32(0)
    for index, member in enumerate([cell, *mates]):
        old, counts = at(state.values, member), (member != cell) if index else True
        new = _following(value_now, value, old) if index else value
        for term, offset in shape.placed_terms:
            if term.divisor == 1:  # the group ends in one SSS wherever it goes
                row = member * shape.width + offset
                after, before = (at(state.counters, row + shape.slot(term, v)) for v in (new, old))
                cost = counts * (after - before)
                rise, breaches = (rise, breaches + cost) if term.graph else (rise + cost, breaches)
        if shape.has_live:
            changes -= counts & (new == at(instance.live, member))
    noise = sweep.temperature * _exponential(mix(mix(sweep.seed + cell) + value))
    relative = sweep.penalty / BREACH * breaches + sweep.pull * changes - noise
    total = at(instance.scale, cell) * relative + rise + sweep.price * changes
    return jnp.where(value == value_now, jnp.inf, total)


def overlap(term: Term, *slots: UInt32[Array, "*n"]) -> Int32[Array, "*n"]:
    """What the counters miss when both ends of a unit edge move, each from a slot to a slot."""
    a, new_a, b, new_b = slots
    both = term.charge(new_a, new_b) + term.charge(a, b)
    return both - term.charge(new_a, b) - term.charge(a, new_b)


def in_breach(instance: Instance, state: State) -> Bool[Array, " places"]:
    """Whether each mover breaks a rule."""
    shape, cells = instance.shape, jnp.arange(instance.places, dtype=jnp.uint32)
    values, found = state.values[: instance.places], jnp.zeros(instance.places, bool)
    for term, offset in shape.placed_terms:
        if term.graph:
            charged = at(state.counters, cells * shape.width + offset + shape.slot(term, values))
            found |= charged > (-BREACH * instance.mates if term.divisor > 1 else 0)
    if shape.has_pools:
        found |= ~at(instance.allowed, values + instance.pool_from)
    return found & (cells < instance.movers)


def grown(weight: Int32[Array, "*n"], growth: Float32[Array, ""]) -> Int32[Array, "*n"]:
    """The weight of a hard edge that is found broken again."""
    more = (jnp.minimum(weight, _STEADY_FROM) * growth).astype(jnp.int32)
    return jnp.minimum(weight + more, _HEAVIEST)


def _proposal(
    shape: Shape,
    sweep: Sweep,
    old: Members,
    live: Members,
    drawn: UInt32[Array, "*n"],
    bits: UInt32[Array, "*n"],
) -> list[UInt32[Array, "*n"]]:
    period, kind = shape.period, sweep.kind

    def blend(present: UInt32[Array, "*n"], other: UInt32[Array, "*n"]) -> UInt32[Array, "*n"]:
        """The other's quotient and chosen digits, with the rest of one's own."""
        if not shape.whole:
            return (present + sweep.digits * (other + period - present)) % period
        residue = (present + sweep.digits * (other % period + period - present % period)) % period
        return other // period * period + residue

    if len(old) == 1:
        return [blend(old[0], drawn)]
    trading, offered = (kind == TRADE) | (kind == TRADE_AND_DRAW), list(old)
    sources = [jnp.where(trading, old[1], drawn), jnp.where(trading, old[0], old[1]), *old[2:]]
    if shape.capped:
        for m, fresh in enumerate([drawn, mix(bits + 2) % shape.values]):
            offered[m] = jnp.where(kind == TRADE_AND_DRAW, fresh, old[m])
            lifted = fresh // period * period + sources[m] % period
            sources[m] = jnp.where(kind == TRADE_AND_DRAW, lifted, sources[m])
    for m, home in enumerate(live):
        # The partners go back as well half the time: a swapped pair cannot return one by one.
        joins = (home < shape.values) & ((bits & 1 == 1) | (m == 0))
        sources[m] = jnp.where(kind == REVERT, jnp.where(joins, home, old[m]), sources[m])
    new = [blend(*pair) for pair in zip(offered, sources, strict=True)]
    if len(old) > 2:
        # Turning the group changes its digits mod 3, so that comes only with those digits.
        sss, turn = new[0] // 3 * 3, (bits & 3) * (sweep.digits % 3)
        new = [jnp.where(kind == SHIFT, sss + (old[m] + turn) % 3, new[m]) for m in range(3)]
        if shape.escapes:
            followed = [_following(old[0], drawn, value) for value in old]
            new = [jnp.where(kind == ESCAPE, *pair) for pair in zip(followed, new, strict=True)]
    return new


def _following(
    old: UInt32[Array, "*n"], new: UInt32[Array, "*n"], mate: UInt32[Array, "*n"]
) -> UInt32[Array, "*n"]:
    """Where a cell of the same SSS group goes, when one goes from its old value to a new one."""
    return new // 3 * 3 + (mate + new + 2 * old) % 3


def _exponential(bits: UInt32[Array, "*n"]) -> Float32[Array, "*n"]:
    """About `-log(uniform)`, from the bits of a float: its error is too small to matter here."""
    uniform = ((bits >> 8) | 1).astype(jnp.int32).astype(jnp.float32)
    return (0x4B800000 - lax.bitcast_convert_type(uniform, jnp.int32)) * jnp.float32(0.6931 / 2**23)

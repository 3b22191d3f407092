"""Proposing and pricing a move. The same code serves one cell or all cells at once."""

from dataclasses import dataclass
from functools import reduce
from itertools import combinations
from operator import and_, or_
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float32, Int32, UInt32

from pcijax.core.types import AnyArray
from pcijax.runtime.native import mix
from pcijax.search.kernel.instance import Instance, Shape

# What a cell attempts: a value of its own, a trade with a partner, or its live value again.
DRAW, TRADE, REVERT = 0, 1, 2
# The first two on residues alone, with a look for free quotients; an SSS group's move to another.
DRAW_RESIDUE, TRADE_RESIDUES, SHIFT = 3, 4, 5
# A trade of some digits in which both cells draw the others anew, to earn the price of a change.
TRADE_AND_DRAW = 6

_U32 = jnp.uint32


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Sweep:
    """What all the moves of one sweep have in common."""

    seed: UInt32[AnyArray, ""]  # uint32
    kind: UInt32[AnyArray, ""]  # DRAW, TRADE, ...
    # A CRT idempotent e: `a + e * (b - a)` takes some digits from b and the rest from a.
    digits: UInt32[AnyArray, ""]
    factors: Float32[AnyArray, " terms"]  # the weight of each modulus, or a whole number for a rule
    temperature: AnyArray  # times the cell's own scale, as is the penalty
    penalty: AnyArray  # for one breach of a hard rule
    pressure: Float32[AnyArray, " places"]  # each cell's own factor on the penalty
    price: Float32[AnyArray, ""]  # for one more cell away from its live value


class State(NamedTuple):
    values: UInt32[Array, " cells"]  # uint32 [cells]
    counters: Int32[
        Array, " counters"
    ]  # int32 [places * width]; those of a term with the factor 0 may be stale
    changes: Int32[Array, ""]  # cells away from their live value
    climbs: Int32[Array, ""]  # moves made that added interference


class Move(NamedTuple):
    cells: list[jax.Array]  # a cell that takes no part repeats the first, with new equal to old
    old: list[jax.Array]
    new: list[jax.Array]
    uphill: jax.Array  # whether it adds interference
    changes: jax.Array
    accepted: jax.Array


def at(array: AnyArray, index: Array) -> jax.Array:
    """`array[index]` for unsigned indices, one or many."""
    if jnp.ndim(index) == 0:
        return lax.dynamic_index_in_dim(array, index, keepdims=False, allow_negative_indices=False)
    return jnp.asarray(array).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def attempt(
    instance: Instance, state: State, sweep: Sweep, cell: Array, screening: bool = False
) -> Move:
    """The Metropolis trial of this cell in this sweep.

    Screening skips the look for free quotients, and takes it that there are some.
    """
    shape = instance.shape
    bits = mix(sweep.seed + cell * _U32(0x9E3779B9))
    first, last = at(instance.partners_from, cell), at(instance.partners_from, cell + 1)
    row = first + _below(bits & 0xFFFF, last - first)
    if len(instance.partners) > 1:
        row = jnp.where(sweep.kind == SHIFT, first, row)  # the first row is the cell's group
    cells = [cell] + [at(partners, row) for partners in instance.partners]
    old = [at(state.values, member) for member in cells]
    live = [at(instance.live, member) for member in cells] if shape.has_live else []
    pools = [at(instance.pool_from, member) for member in cells] if shape.has_pools else []
    drawn = _below(bits >> 16, at(instance.pool_size, cell) if pools else _U32(shape.values))
    drawn = at(instance.pool_values, pools[0] + drawn) if pools else drawn
    new = _proposal(shape, sweep, old, live, drawn, bits)
    new[1:] = [jnp.where(cells[m] == cell, old[m], new[m]) for m in range(1, len(cells))]

    hoping: Array | bool = False
    if shape.whole and len(cells) == 2:
        seeking = _seeks(sweep.kind)
        if screening:
            hoping = seeking
        else:
            for m in (0, 1):
                free = _freest(instance, state, cells[m], new[m], old[1 - m], sweep.kind, row, bits)
                new[m] = jnp.where(seeking & (new[m] != old[m]), free, new[m])

    moved = [before != after for before, after in zip(old, new, strict=True)]
    legal = reduce(or_, moved) & reduce(and_, [hoping | (value < shape.values) for value in new])
    rise, breaches = _pair_costs(instance, state.counters, sweep, row, cells, old, new, hoping)
    changes = jnp.zeros_like(breaches)
    for m, home in enumerate(live):
        changes += (old[m] == home).astype(jnp.int32) - (new[m] == home)
    for m, pool in enumerate(pools):
        allowed = hoping | at(instance.allowed, pool + jnp.minimum(new[m], shape.values - 1))
        legal &= allowed | ~moved[m]
        breaches -= moved[m] & ~at(instance.allowed, pool + old[m])

    allowance = sweep.temperature * _exponential(mix(bits + 1))
    if pools or shape.terms[-1].hard:
        pressure = reduce(jnp.maximum, [at(sweep.pressure, member) for member in cells])
        allowance -= sweep.penalty * pressure * breaches
    accepted = legal & (
        rise + (sweep.price + instance.price) * changes <= at(instance.scale, cell) * allowance
    )
    return Move(cells, old, new, (rise > 0) & (breaches == 0), changes, accepted)


def _seeks(kind: UInt32[AnyArray, ""]) -> Array:
    return (kind == DRAW_RESIDUE) | (kind == TRADE_RESIDUES) | (kind == TRADE_AND_DRAW)


def _freest(
    instance: Instance,
    state: State,
    cell: Array,
    value: Array,
    vacated: Array,
    kind: UInt32[AnyArray, ""],
    row: Array,
    bits: Array,
) -> Array:
    """The allowed PCI with this value's residue that the fewest neighbours hold."""
    shape, term = instance.shape, instance.shape.terms[-1]
    pool = at(instance.pool_from, cell)
    lowest = at(instance.pool_values, pool) // shape.period * shape.period + value % shape.period
    steps = jnp.arange(term.modulus // shape.period + 2, dtype=_U32) * shape.period
    pcis = lowest + steps.reshape(-1, *[1] * jnp.ndim(cell))
    held = at(state.counters, cell * shape.width + shape.offsets[-1] + term.slot(pcis))
    held -= (kind != DRAW_RESIDUE) * (pcis == vacated) * at(instance.links[0][term.graph], row)
    allowed = (pcis < shape.values) & at(
        instance.allowed, pool + jnp.minimum(pcis, shape.values - 1)
    )
    chance = ((pcis + 1) * (bits | 1) >> 24).astype(jnp.int32)
    ranks = jnp.where(allowed, held * 256 + chance, jnp.iinfo(jnp.int32).max)
    return lowest + lax.argmin(ranks, 0, jnp.int32).astype(_U32) * shape.period


def in_breach(instance: Instance, state: State, cells: Array) -> Array:
    """Whether each of these cells has a value that one of its neighbours rules out."""
    values, found = at(state.values, cells), jnp.zeros(jnp.shape(cells), bool)
    for term, offset in zip(instance.shape.terms, instance.shape.offsets, strict=True):
        if term.hard and term.divisor == 1:
            found |= (
                at(state.counters, cells * instance.shape.width + offset + term.slot(values)) > 0
            )
    return found


def affordable(
    instance: Instance, state: State, move: Move, cap: Int32[AnyArray, ""]
) -> Array | bool:
    return not instance.shape.capped or (move.changes <= 0) | (state.changes + move.changes <= cap)


def _proposal(shape: Shape, sweep: Sweep, old: list, live: list, drawn: Array, bits: Array) -> list:
    period, kind = _U32(shape.period), sweep.kind

    def blend(own: Array, other: Array) -> Array:
        if not shape.whole:
            return (own + sweep.digits * (other + period - own)) % period
        base = jnp.where(_seeks(kind), own, other) // period * period
        return base + (own + sweep.digits * (other % period + period - own % period)) % period

    trading = (kind == TRADE) | (kind == TRADE_RESIDUES) | (kind == TRADE_AND_DRAW)
    own = old[:2]
    if shape.capped:
        draws = drawn, mix(bits + 2) % shape.values
        own = [jnp.where(kind == TRADE_AND_DRAW, draws[m], old[m]) for m in (0, 1)]
    new = [blend(own[0], jnp.where(trading, old[1], drawn))]
    new += [jnp.where(trading, blend(own[1], old[0]), old[1]), *old[2:]]
    if len(old) > 2:
        sss, turn = new[0] // 3 * 3, (bits & 3) % 3
        new = [jnp.where(kind == SHIFT, sss + (old[m] + turn) % 3, new[m]) for m in range(3)]
    for index, home in enumerate(live):
        # The partners go back as well half the time: a swapped pair cannot return one by one.
        joins = (kind == REVERT) & (home < shape.values) & ((bits & 1 == 1) | (index == 0))
        new[index] = jnp.where(joins, home, jnp.where(kind == REVERT, old[index], new[index]))
    return new


def _pair_costs(
    instance: Instance,
    counters: Int32[Array, " counters"],
    sweep: Sweep,
    row: Array,
    cells: list,
    old: list,
    new: list,
    hoping: Array | bool,
) -> tuple[jax.Array, jax.Array]:
    """The change in interference and in breaches, read from the counters."""
    shape = instance.shape
    rise, breaches = jnp.float32(0), jnp.zeros(jnp.shape(row), jnp.int32)
    for index, (term, offset) in enumerate(zip(shape.terms, shape.offsets, strict=True)):
        before, after = ([term.slot(value) for value in values] for values in (old, new))
        change = relief = jnp.int32(0)
        for member, source, target in zip(cells, before, after, strict=True):
            leaving = at(counters, member * shape.width + offset + source)
            change += at(counters, member * shape.width + offset + target) - leaving
            relief += leaving * (source != target)
        # The counters hold the partners at their old values, which is wrong when both move.
        for pair, (a, b) in enumerate(combinations(range(len(cells)), 2)):
            overlap = (after[a] == after[b]).astype(jnp.int32) + (before[a] == before[b])
            overlap = overlap - (after[a] == before[b]) - (before[a] == after[b])
            change += overlap * at(instance.links[pair][term.graph], row)
        if hoping is not False and term == shape.terms[-1]:
            change = jnp.where(hoping, -relief, change)
        if term.hard:
            breaches += change * sweep.factors[index].astype(jnp.int32)
        else:
            rise += sweep.factors[index] * change
    return rise, breaches


def _below(bits16: Array, limit: Array) -> jax.Array:
    return (bits16 * limit) >> 16


def _exponential(bits: Array) -> jax.Array:
    """About `-log(uniform)`, from the bits of a float: its error is too small to matter here."""
    uniform = ((bits >> 8) | 1).astype(jnp.int32).astype(jnp.float32)
    return (0x4B800000 - lax.bitcast_convert_type(uniform, jnp.int32)) * jnp.float32(0.6931 / 2**23)

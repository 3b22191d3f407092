"""Annealing sweeps as one pure function. A sweep tries one move for every cell."""

from types import ModuleType
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Bool, Float32, Int32, UInt32

from pcijax.core.types import AnyArray
from pcijax.runtime.layout import Layout
from pcijax.runtime.native import get, mix, native
from pcijax.search.kernel import parallel, serial
from pcijax.search.kernel.instance import Instance, State
from pcijax.search.kernel.moves import ESCAPE, SHIFT, Sweep, in_breach

_MELTED = 0.022  # a model has melted when a cell makes this many uphill moves in a sweep
_MELTING_POINTS = (1e-3, 30.0)


class Ramps(NamedTuple):
    """What changes geometrically in a leg. The first three are relative to the melting point."""

    temperature: Float32[AnyArray, "..."]
    penalty: Float32[AnyArray, "..."]
    pull: Float32[AnyArray, "..."]
    price: Float32[AnyArray, "..."]
    growth: Float32[AnyArray, "..."]  # of a broken edge's weight, in an epoch
    probing: Float32[AnyArray, "..."]  # how fast the melting point follows the uphill moves


class Schedule(NamedTuple):
    """Sweeps `first` to `last` of a leg, which gives one result however it is cut up."""

    seed: UInt32[AnyArray, ""]
    first: Int32[AnyArray, ""]
    last: Int32[AnyArray, ""]
    total: Int32[AnyArray, ""]
    move_mix: UInt32[AnyArray, "moves 2"]  # each sweep draws its kind and its digits from these
    ends: Ramps  # each at sweep 0 and at sweep `total`
    cap: Int32[AnyArray, ""]
    epoch: Int32[AnyArray, ""]  # after this many sweeps, the edges that are broken gain weight
    until_valid: Bool[AnyArray, ""]  # whether the leg ends as soon as no cell is in breach


class Record(NamedTuple):
    """The best values that a search over whole PCIs has passed through."""

    values: UInt32[AnyArray, " cells"]
    faulty: Int32[AnyArray, ""]  # cells
    changes: Int32[AnyArray, ""]
    rise: Float32[AnyArray, ""]  # of the interference since then


class Progress(NamedTuple):
    """What one run of sweeps hands to the next."""

    values: UInt32[AnyArray, " cells"]
    record: Record
    penalties: tuple[Int32[AnyArray, " edges"], ...]
    melting_point: Float32[AnyArray, ""]
    swept: Int32[AnyArray, ""]  # the sweep at which the last run ended


def run_sweeps(
    instance: Instance, progress: Progress, schedule: Schedule, *, layout: Layout | None = None
) -> Progress:
    """Anneal in this layout, or in the one that suits the back end."""
    if layout is None:
        return lax.platform_dependent(instance, progress, schedule, cpu=_serial, default=_parallel)
    return (_serial if layout == "serial" else _parallel)(instance, progress, schedule)


@native
def _serial(instance: Instance, progress: Progress, schedule: Schedule) -> Progress:
    return _sweeps(serial, instance, progress, schedule)


def _parallel(instance: Instance, progress: Progress, schedule: Schedule) -> Progress:
    return _sweeps(parallel, instance, progress, schedule)


class _Carry(NamedTuple):
    state: State
    faulty: Bool[Array, " places"]  # kept up to date only over whole PCIs
    record: Record
    melting_point: Float32[AnyArray, ""]


def _sweeps(
    layout: ModuleType, instance: Instance, progress: Progress, schedule: Schedule
) -> Progress:
    shape = instance.shape

    def ramps(index: Int32[AnyArray, ""]) -> Ramps:
        ends, done = jnp.stack(schedule.ends), jnp.float32(index + 1) / schedule.total
        ratios = (ends[:, 1] + 1e-20) / (ends[:, 0] + 1e-20)
        return Ramps(*ends[:, 0] * jnp.exp(done * jnp.log(ratios)))

    def unfinished(place: tuple[Int32[AnyArray, ""], _Carry]) -> Bool[Array, ""]:
        index, carry = place
        return (carry.faulty.any() | ~schedule.until_valid) & (index < schedule.last)

    def one_epoch(place: tuple[Int32[AnyArray, ""], _Carry]) -> tuple[Int32[Array, ""], _Carry]:
        first, carry = place
        end = (lax.div(first, schedule.epoch) + 1) * schedule.epoch
        last = jnp.minimum(end, schedule.last)
        carry = lax.fori_loop(first, last, one_sweep, carry)
        if carry.state.penalties:
            faulty = carry.faulty if shape.whole else in_breach(instance, carry.state)
            state = layout.press(instance, carry.state, ramps(last).growth * (last == end), faulty)
            carry = carry._replace(state=state)
        return last, carry

    def one_sweep(index: Int32[Array, ""], carry: _Carry) -> _Carry:
        (state, faulty, record, melting_point), now = carry, ramps(index)
        seed = mix(schedule.seed + mix(index))
        kind, digits = get(schedule.move_mix, mix(seed) % len(schedule.move_mix))
        column = (mix(seed) >> 16) % len(instance.partners[0]) * (kind != SHIFT) * (kind != ESCAPE)
        temperature, penalty, pull = (jnp.asarray(melting_point * part) for part in now[:3])
        price, cap = jnp.asarray(now.price), jnp.asarray(schedule.cap)
        sweep = Sweep(seed, kind, digits, column, temperature, penalty, pull, price, cap)
        state = state._replace(rise=jnp.float32(0), climbs=zero)
        state = layout.move(instance, state, sweep, faulty)

        # Cells with no links never climb. The schedules allow for some, but not for a majority.
        melted = state.climbs / (_MELTED * jnp.clip(instance.movers, 1, 2 * instance.linked + 1))
        melting_point *= jnp.exp(now.probing * jnp.maximum(1 - melted, -2))
        if shape.whole:
            faulty = in_breach(instance, state)
            record = _recorded(instance, state, faulty, record)
        return _Carry(state, faulty, record, jnp.clip(melting_point, *_MELTING_POINTS))

    values, zero = jnp.asarray(progress.values), jnp.int32(0)
    changed = (instance.live < shape.values) & (values[: instance.places] != instance.live)
    state = State(
        values=values,
        counters=jnp.zeros((instance.places + 1) * shape.width, jnp.int32),
        penalties=tuple(map(jnp.asarray, progress.penalties)),
        changes=changed.sum(dtype=jnp.int32),
        rise=jnp.float32(0),
        climbs=zero,
    )
    state = state._replace(counters=layout.tally(instance, state))
    faulty, record = jnp.zeros(instance.places, bool), progress.record
    if shape.whole:
        faulty = in_breach(instance, state)
        record = _recorded(instance, state, faulty, record)
    start = schedule.first, _Carry(state, faulty, record, progress.melting_point)
    swept, (state, _, record, melting_point) = lax.while_loop(unfinished, one_epoch, start)
    return Progress(state.values, record, state.penalties, melting_point, swept)


def _recorded(
    instance: Instance, state: State, in_fault: Bool[Array, " places"], record: Record
) -> Record:
    """The better of the record and this state: by faults, then cost, then changes."""
    faulty, rise = in_fault.sum(dtype=jnp.int32), record.rise + state.rise
    cost = rise + instance.price * (state.changes - record.changes)
    cheaper = jnp.where(cost == 0, state.changes <= record.changes, cost < 0)
    better = jnp.where(faulty == record.faulty, cheaper, faulty < record.faulty)
    new, old = (state.values, faulty, state.changes, jnp.float32(0)), record._replace(rise=rise)
    return Record(*(jnp.where(better, *pair) for pair in zip(new, old, strict=True)))

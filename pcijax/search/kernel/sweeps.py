"""Annealing sweeps as one pure function. A sweep tries one move for every cell."""

from types import ModuleType
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float32, Int32, UInt32

from pcijax.core.types import AnyArray
from pcijax.runtime.layout import Layout
from pcijax.runtime.native import get, mix, native
from pcijax.search.kernel import parallel, serial
from pcijax.search.kernel.instance import Instance, State
from pcijax.search.kernel.moves import SHIFT, Sweep, in_breach

_EPOCH = 16  # after this many sweeps, the edges that are broken gain weight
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


_Carry: TypeAlias = tuple[State, Record, Float32[AnyArray, ""]]


def _sweeps(
    layout: ModuleType, instance: Instance, progress: Progress, schedule: Schedule
) -> Progress:
    shape = instance.shape

    def ramps(index: Int32[AnyArray, ""]) -> Ramps:
        ends, done = jnp.stack(schedule.ends), jnp.float32(index + 1) / schedule.total
        ratios = (ends[:, 1] + 1e-20) / (ends[:, 0] + 1e-20)
        return Ramps(*ends[:, 0] * jnp.exp(done * jnp.log(ratios)))

    def one_epoch(epoch: Int32[Array, ""], carry: _Carry) -> _Carry:
        first = jnp.maximum(epoch * _EPOCH, schedule.first)
        last = jnp.minimum((epoch + 1) * _EPOCH, schedule.last)
        state, *rest = lax.fori_loop(first, last, one_sweep, carry)
        if state.penalties:
            state = layout.press(instance, state, ramps(last).growth * (last % _EPOCH == 0))
        return state, *rest

    def one_sweep(index: Int32[Array, ""], carry: _Carry) -> _Carry:
        (state, record, melting_point), now = carry, ramps(index)
        seed = mix(schedule.seed + mix(index))
        kind, digits = get(schedule.move_mix, mix(seed) % len(schedule.move_mix))
        column = (mix(seed) >> 16) % len(instance.partners[0]) * (kind != SHIFT)
        temperature, penalty, pull = (jnp.asarray(melting_point * part) for part in now[:3])
        price, cap = jnp.asarray(now.price), jnp.asarray(schedule.cap)
        sweep = Sweep(seed, kind, digits, column, temperature, penalty, pull, price, cap)
        state = layout.move(instance, state._replace(rise=jnp.float32(0), climbs=zero), sweep)

        melted = state.climbs / (_MELTED * jnp.maximum(instance.movers, 1))
        melting_point *= jnp.exp(now.probing * jnp.maximum(1 - melted, -2))
        if shape.whole:
            record = _recorded(instance, state, record)
        return state, record, jnp.clip(melting_point, *_MELTING_POINTS)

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
    record = _recorded(instance, state, progress.record) if shape.whole else progress.record
    epochs = schedule.first // _EPOCH, (schedule.last + _EPOCH - 1) // _EPOCH
    start = state, record, progress.melting_point
    state, record, melting_point = lax.fori_loop(*epochs, one_epoch, start)
    return Progress(state.values, record, state.penalties, melting_point)


def _recorded(instance: Instance, state: State, record: Record) -> Record:
    """The better of the record and this state: by faults, then cost, then changes."""
    faulty, rise = in_breach(instance, state).sum(dtype=jnp.int32), record.rise + state.rise
    cost = rise + instance.price * (state.changes - record.changes)
    cheaper = jnp.where(cost == 0, state.changes <= record.changes, cost < 0)
    better = jnp.where(faulty == record.faulty, cheaper, faulty < record.faulty)
    new, old = (state.values, faulty, state.changes, jnp.float32(0)), record._replace(rise=rise)
    return Record(*(jnp.where(better, *pair) for pair in zip(new, old, strict=True)))

"""Annealing sweeps as one pure function.

A sweep first tries a move for every cell at once. The few that pass are then tried again in cell
order, against the moves made before them, and committed.
"""

from dataclasses import dataclass
from types import ModuleType
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float32, Int32, UInt32

from pcijax.core.types import AnyArray
from pcijax.runtime.native import mix, native
from pcijax.search.kernel import parallel, serial
from pcijax.search.kernel.instance import Instance
from pcijax.search.kernel.moves import State, Sweep, at, attempt, in_breach

_PRESSURE_STEP, _HIGHEST_PRESSURE, _HIGHEST_PRICE = 0.02, 1e4, 1e11
HARD = 1e12  # a penalty that outweighs any interference and any price


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Schedule:
    """Sweeps `first` to `last` of a cooling, which gives one result however it is cut up."""

    seed: UInt32[AnyArray, ""]  # uint32
    first: AnyArray  # int32
    last: AnyArray
    total: AnyArray
    move_mix: AnyArray  # uint32 [n, 2]: each sweep draws its kind of move and its digits from these
    factors: Float32[AnyArray, " terms"]  # float32 [terms]
    base_temperature: AnyArray  # a factor on the temperature and the penalty
    temperature: AnyArray  # float32 [2]: at sweep 0 and at sweep `total`, geometric in between
    penalty: AnyArray  # float32 [2], likewise
    tolerance: AnyArray  # float32 [2], likewise: the part of the time that a cell may be in breach
    price: Float32[AnyArray, ""]  # what a change costs at first
    least_price: AnyArray
    price_range: AnyArray  # under a cap it is steered, by at most e to this power
    cap: Int32[AnyArray, ""]  # changes never rise above this


class Report(NamedTuple):
    values: UInt32[Array, " cells"]
    pressure: Float32[Array, " places"]
    price: Float32[Array, ""]
    climbs: Int32[Array, ""]  # accepted moves that added interference


def run_sweeps(
    instance: Instance,
    values: UInt32[Array, " cells"],
    pressure: Float32[Array, " places"],
    schedule: Schedule,
) -> Report:
    """Anneal from these values, in the layout that suits the back end."""
    return lax.platform_dependent(
        instance, values, pressure, schedule, cpu=serially, default=in_rounds
    )


@native
def serially(
    instance: Instance,
    values: UInt32[Array, " cells"],
    pressure: Float32[Array, " places"],
    schedule: Schedule,
) -> Report:
    return _sweeps(serial, instance, values, pressure, schedule)


def in_rounds(
    instance: Instance,
    values: UInt32[Array, " cells"],
    pressure: Float32[Array, " places"],
    schedule: Schedule,
) -> Report:
    return _sweeps(parallel, instance, values, pressure, schedule)


def _sweeps(
    layout: ModuleType,
    instance: Instance,
    values: UInt32[Array, " cells"],
    pressure: Float32[Array, " places"],
    schedule: Schedule,
) -> Report:
    cells = jnp.arange(instance.places, dtype=jnp.uint32)
    moving = cells < instance.movers

    def step(index: Array, carry: tuple[State, Array, Array]) -> tuple[State, Array, Array]:
        state, pressure, price = carry
        seed = mix(schedule.seed + mix(index))
        kind, digits = at(schedule.move_mix, mix(seed) % len(schedule.move_mix))
        done = (index + 1).astype(jnp.float32) / schedule.total
        temperature, penalty, tolerance = (
            ends[0] * jnp.exp(done * jnp.log(ends[1] / ends[0]))
            for ends in (schedule.temperature, schedule.penalty, schedule.tolerance)
        )
        temperature, penalty = (
            schedule.base_temperature * temperature,
            schedule.base_temperature * penalty,
        )
        sweep = Sweep(seed, kind, digits, schedule.factors, temperature, penalty, pressure, price)
        hopeful = attempt(instance, state, sweep, cells, screening=True).accepted & moving
        state = layout.commit(instance, state, sweep, hopeful, schedule.cap)
        # Like a Lagrange multiplier, the penalty grows just where breaches pay.
        pressure *= 1 + _PRESSURE_STEP * (in_breach(instance, state, cells) - tolerance)
        pressure = jnp.clip(pressure, 1, _HIGHEST_PRESSURE)
        if instance.shape.capped:
            step = jnp.minimum(schedule.price_range / schedule.total, 1)
            price *= jnp.exp(jnp.where(state.changes >= schedule.cap - 1, step, -step))
            price = jnp.clip(price, schedule.least_price, _HIGHEST_PRICE)
        return state, pressure, price

    changed = (
        moving
        & (instance.live < instance.shape.values)
        & (values[: instance.places] != instance.live)
    )
    counters = layout.count(instance, values, schedule.factors)
    state = State(values, counters, changed.sum(dtype=jnp.int32), jnp.int32(0))
    start = state, pressure, schedule.price
    state, pressure, price = lax.fori_loop(schedule.first, schedule.last, step, start)
    return Report(state.values, pressure, price, state.climbs)

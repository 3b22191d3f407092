"""Annealing sweeps as one pure function.

A sweep first tries a move for every cell at once. The few that pass are then tried again in cell
order, against the moves made before them, and committed.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from pcijax.runtime.native import get, mix, native
from pcijax.search import rounds, serial
from pcijax.search.landscape import Landscape
from pcijax.search.moves import State, Sweep, attempt, in_breach

_PRESSURE_STEP, _HIGHEST_PRESSURE, _HIGHEST_PRICE = 0.02, 1e4, 1e11
HARD = 1e12  # a penalty that outweighs any interference and any price


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Schedule:
    """Sweeps `first` to `last` of a cooling, which gives one result however it is cut up."""

    seed: Any  # uint32
    first: Any  # int32
    last: Any
    total: Any
    menu: Any  # uint32 [n, 2]: each sweep draws its kind of move and its digits from these
    factors: Any  # float32 [terms]
    heat: Any  # float32: a factor on the temperature and the penalty
    temperature: Any  # float32 [2]: at sweep 0 and at sweep `total`, geometric in between
    penalty: Any  # float32 [2], likewise
    tolerance: Any  # float32 [2], likewise: the part of the time that a cell may be in breach
    price: Any  # float32: what a change costs at first
    least_price: Any
    price_range: Any  # under a cap it is steered, by at most e to this power, to use the cap up
    cap: Any  # int32: changes never rise above this


class Report(NamedTuple):
    values: Any
    pressure: Any
    price: Any
    climbs: Any  # accepted moves that added interference


def run_sweeps(land: Landscape, values: Any, pressure: Any, schedule: Schedule) -> Report:
    """Anneal from these values, in the layout that suits the back end."""
    return lax.platform_dependent(land, values, pressure, schedule, cpu=serially, default=in_rounds)


@native
def serially(land: Landscape, values: Any, pressure: Any, schedule: Schedule) -> Report:
    return _sweeps(serial, land, values, pressure, schedule)


def in_rounds(land: Landscape, values: Any, pressure: Any, schedule: Schedule) -> Report:
    return _sweeps(rounds, land, values, pressure, schedule)


def _sweeps(layout: Any, land: Landscape, values: Any, pressure: Any, schedule: Schedule) -> Report:
    cells = jnp.arange(land.places, dtype=jnp.uint32)
    moving = cells < land.movers

    def step(index: Any, carry: tuple[State, Any, Any]) -> tuple[State, Any, Any]:
        state, pressure, price = carry
        seed = mix(schedule.seed + mix(index))
        kind, digits = get(schedule.menu, mix(seed) % len(schedule.menu))
        done = (index + 1).astype(jnp.float32) / schedule.total
        temperature, penalty, tolerance = (
            ends[0] * jnp.exp(done * jnp.log(ends[1] / ends[0]))
            for ends in (schedule.temperature, schedule.penalty, schedule.tolerance)
        )
        temperature, penalty = schedule.heat * temperature, schedule.heat * penalty
        sweep = Sweep(seed, kind, digits, schedule.factors, temperature, penalty, pressure, price)
        hopeful = attempt(land, state, sweep, cells, screening=True).accepted & moving
        state = layout.commit(land, state, sweep, hopeful, schedule.cap)
        # Like a Lagrange multiplier, the penalty grows just where breaches pay.
        pressure *= 1 + _PRESSURE_STEP * (in_breach(land, state, cells) - tolerance)
        pressure = jnp.clip(pressure, 1, _HIGHEST_PRESSURE)
        if land.shape.capped:
            step = jnp.minimum(schedule.price_range / schedule.total, 1)
            price *= jnp.exp(jnp.where(state.changes >= schedule.cap - 1, step, -step))
            price = jnp.clip(price, schedule.least_price, _HIGHEST_PRICE)
        return state, pressure, price

    changed = moving & (land.live < land.shape.values) & (values[: land.places] != land.live)
    counters = layout.count(land, values, schedule.factors)
    state = State(values, counters, changed.sum(dtype=jnp.int32), jnp.int32(0))
    start = state, pressure, schedule.price
    state, pressure, price = lax.fori_loop(schedule.first, schedule.last, step, start)
    return Report(state.values, pressure, price, state.climbs)

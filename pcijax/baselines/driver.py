"""The loop that runs an iterative baseline in compiled chunks, against the clock."""

import math
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from pcijax.core.problem import Problem
from pcijax.core.types import BoolScalar, FloatScalar, IntScalar, Key
from pcijax.runtime.devices import Batch
from pcijax.runtime.run import Outcome, Plans, Run

_CHUNK_SECONDS = 0.1
_LONGEST_CHUNK = 256


_Inputs = TypeVar("_Inputs")
_State = TypeVar("_State")
_Config = TypeVar("_Config")
_Plan: TypeAlias = Int[Array, " cells"]
_Trace: TypeAlias = Float[Array, " steps"]


class Algorithm(NamedTuple, Generic[_Inputs, _State, _Config]):
    """Pure functions of one instance. `step` is told its number and gets a key of its own."""

    name: str
    init: Callable[[Key, _Inputs, _Config], _State]
    step: Callable[[Key, _Inputs, _State, IntScalar, _Config], _State]
    plan: Callable[[_State], _Plan]  # the best plan so far
    interference: Callable[[_State], FloatScalar] | None = None  # of that plan, for the history
    converged: Callable[[_State], BoolScalar] | None = None


def drive(
    algorithm: Algorithm[_Inputs, _State, _Config],
    problems: Sequence[Problem],
    inputs: _Inputs,
    keys: Sequence[Key],
    config: _Config,
    run: Run,
    steps: float,
) -> list[Outcome]:
    """Take `steps` steps, or fewer if time runs out or every instance converges.

    `inputs` has a row for each problem. How the steps fall into chunks changes no result.
    """
    batch = Batch(len(problems))
    placed = batch.place((jnp.stack(list(keys)), inputs))
    state, plans = batch.map(_begin, *placed, algorithm=algorithm, config=config)
    traces = [np.empty((len(problems), 0))]

    def best() -> Plans:
        return [pci[: p.size] for pci, p in zip(batch.fetch(plans), problems, strict=True)]

    jax.block_until_ready(plans)
    taken, count, finished, available = 0, 1, False, run.remaining
    while taken < steps and not finished and not run.over:
        began, span = (
            run.clock.solve_seconds,
            batch.repeat(np.array([taken % 2**30, count], np.int32)),
        )
        state, plans, trace, converged = batch.map(
            advance, *placed, state, span, algorithm=algorithm, config=config
        )
        finished, taken = batch.fetch(converged).all(), taken + count
        traces.append(batch.fetch(trace)[:, :count])
        pace = max(run.clock.solve_seconds - began, 1e-6) / count
        affordable = min(_CHUNK_SECONDS, run.remaining) / pace
        count = max(int(min(affordable, 4 * count, _LONGEST_CHUNK, steps - taken)), 1)
        spent = 1 - run.remaining / available if run.timed else 0.0
        run.progress(algorithm.name, max(taken / steps, spent))
        run.offer(best)
    histories = map(_changes, np.concatenate(traces, axis=1))
    return [Outcome(pci, history) for pci, history in zip(best(), histories, strict=True)]


def step_budget(asked: int | None, untimed: int, run: Run) -> float:
    """The number asked for; failing that, all that the time limit allows, or else `untimed`."""
    return asked or (math.inf if run.timed else untimed)


def advance(
    key: Key,
    inputs: _Inputs,
    state: _State,
    span: Int[Array, " 2"],
    *,
    algorithm: Algorithm[_Inputs, _State, _Config],
    config: _Config,
) -> tuple[_State, _Plan, _Trace, BoolScalar]:
    """The compiled chunk: `span[1]` steps from number `span[0]`."""

    def converged(state: _State) -> BoolScalar:
        return algorithm.converged(state) if algorithm.converged else jnp.bool_(False)

    def step(carry: tuple[IntScalar, _State, _Trace]) -> tuple[IntScalar, _State, _Trace]:
        i, state, trace = carry
        number = span[0] + i
        state = algorithm.step(jax.random.fold_in(key, number + 1), inputs, state, number, config)
        if algorithm.interference:
            trace = trace.at[i].set(algorithm.interference(state))
        return i + 1, state, trace

    start = jnp.int32(0), state, jnp.full(_LONGEST_CHUNK, jnp.nan, jnp.float32)
    _, state, trace = lax.while_loop(lambda c: (c[0] < span[1]) & ~converged(c[1]), step, start)
    return state, algorithm.plan(state), trace, converged(state)


def _begin(
    key: Key, inputs: _Inputs, *, algorithm: Algorithm[_Inputs, _State, _Config], config: _Config
) -> tuple[_State, _Plan]:
    state = algorithm.init(jax.random.fold_in(key, 0), inputs, config)
    return state, algorithm.plan(state)


def _changes(trace: Float[np.ndarray, " steps"]) -> tuple[float, ...]:
    trace = trace[np.isfinite(trace)]
    return tuple(trace[np.diff(trace, prepend=np.inf) != 0].tolist())

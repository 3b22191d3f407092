"""The loop that runs an iterative baseline in compiled chunks, against the clock."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from pcijax.core.problem import Problem
from pcijax.runtime.devices import Batch
from pcijax.runtime.run import Outcome, Plans, Run

_CHUNK_SECONDS = 0.1
_LONGEST_CHUNK = 256


class Algorithm(NamedTuple):
    """Pure functions of one instance. `step` is told its number and gets a key of its own."""

    name: str
    init: Callable[..., Any]  # (key, inputs, config) -> state
    step: Callable[..., Any]  # (key, inputs, state, number, config) -> state
    plan: Callable[[Any], jax.Array]  # the best plan so far
    interference: Callable[[Any], jax.Array] | None = None  # of that plan, for the history
    converged: Callable[[Any], jax.Array] | None = None


def drive(
    algorithm: Algorithm,
    problems: Sequence[Problem],
    inputs: Any,
    keys: Sequence[jax.Array],
    config: Any,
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
    key: jax.Array, inputs: Any, state: Any, span: jax.Array, *, algorithm: Algorithm, config: Any
) -> tuple[Any, jax.Array, jax.Array, jax.Array]:
    """The compiled chunk: `span[1]` steps from number `span[0]`."""

    def converged(state: Any) -> jax.Array:
        return algorithm.converged(state) if algorithm.converged else jnp.bool_(False)

    def step(carry: Any) -> Any:
        i, state, trace = carry
        number = span[0] + i
        state = algorithm.step(jax.random.fold_in(key, number + 1), inputs, state, number, config)
        if algorithm.interference:
            trace = trace.at[i].set(algorithm.interference(state))
        return i + 1, state, trace

    start = jnp.int32(0), state, jnp.full(_LONGEST_CHUNK, jnp.nan, jnp.float32)
    _, state, trace = lax.while_loop(lambda c: (c[0] < span[1]) & ~converged(c[1]), step, start)
    return state, algorithm.plan(state), trace, converged(state)


def _begin(key: jax.Array, inputs: Any, *, algorithm: Algorithm, config: Any) -> Any:
    state = algorithm.init(jax.random.fold_in(key, 0), inputs, config)
    return state, algorithm.plan(state)


def _changes(trace: np.ndarray) -> tuple[float, ...]:
    trace = trace[np.isfinite(trace)]
    return tuple(trace[np.diff(trace, prepend=np.inf) != 0].tolist())

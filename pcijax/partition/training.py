"""Minimises the relaxed objective Tr(X'WX) with Adam, stopping early inside `jit`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import lax

from pcijax.partition.adjacency import Adjacency, product


class _Training(NamedTuple):
    parameters: Any
    optimiser: Any
    best: jax.Array  # the assignment with the least loss so far
    least: jax.Array
    to_beat: jax.Array
    epoch: jax.Array
    improved_at: jax.Array


def train(
    adjacency: Adjacency,
    assign: Callable[[Any], jax.Array],
    parameters: Any,
    *,
    k: int,
    learning_rate: float,
    epochs: jax.Array,
    patience: int,
    tolerance: float,
    relative: bool,
) -> jax.Array:
    """The best `assign(parameters)` that Adam finds, as [nodes, k]."""
    adam = optax.adam(learning_rate)
    # The loss is taken per unit of weight, so that Adam's epsilon means the same on any graph.
    unit = jnp.maximum(
        adjacency.degrees.sum() / jnp.maximum((adjacency.degrees > 0).sum(), 1), 1e-30
    )

    def epoch(state: _Training) -> _Training:
        x, pull_back = jax.vjp(assign, state.parameters)
        field = product(adjacency, x)  # gives both the loss and its gradient, 2WX
        loss = (x * field).sum()
        (gradient,) = pull_back(field * (2 / unit) if relative else 2 * field)
        steps, optimiser = adam.update(gradient, state.optimiser)
        improved = loss < state.to_beat
        return _Training(
            optax.apply_updates(state.parameters, steps),
            optimiser,
            jnp.where(loss < state.least, x, state.best),
            jnp.fmin(loss, state.least),
            jnp.where(improved, loss - tolerance * (loss if relative else 1), state.to_beat),
            state.epoch + 1,
            jnp.where(improved, state.epoch + 1, state.improved_at),
        )

    def going(state: _Training) -> jax.Array:
        return (state.epoch < epochs) & (state.epoch - state.improved_at < patience)

    even = jnp.full((adjacency.size, k), 1 / k, jnp.float32)
    never, zero = jnp.float32(jnp.inf), jnp.int32(0)
    start = _Training(parameters, adam.init(parameters), even, never, never, zero, zero)
    return lax.while_loop(going, epoch, start).best

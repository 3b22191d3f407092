"""Minimises the relaxed objective Tr(X'WX) with Adam, stopping early inside `jit`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import lax

from pcijax.partition.adjacency import Adjacency, product, row_norms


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
    scale_free: bool,
    temperature: jax.Array,
    cooling_epochs: int,
) -> jax.Array:
    """The best `assign(parameters)` that Adam finds, as [nodes, k].

    While it cools, the loss also rewards each row's entropy, in step with that row of W.
    """
    adam = optax.adam(learning_rate)
    heat = temperature * row_norms(adjacency)[:, None]
    cooling = jnp.minimum(cooling_epochs, epochs)
    # Adam's epsilon must not swamp the gradient of a graph with small weights.
    unit = jnp.maximum(adjacency.degrees.max(), 1e-30) / 1e3 if scale_free else 1

    def epoch(state: _Training) -> _Training:
        x, pull_back = jax.vjp(assign, state.parameters)
        field = product(adjacency, x)  # gives both the loss and its gradient, 2WX
        loss = (x * field).sum()
        warmth = jnp.maximum(cooling - state.epoch, 0) / jnp.maximum(cooling, 1).astype(x.dtype)
        (gradient,) = pull_back(2 * (field + warmth * heat * jnp.log(x + 1e-30)) / unit)
        steps, optimiser = adam.update(gradient, state.optimiser)
        improved = loss < state.to_beat
        return _Training(
            optax.apply_updates(state.parameters, steps),
            optimiser,
            jnp.where(loss < state.least, x, state.best),
            jnp.fmin(loss, state.least),
            jnp.where(improved, loss - tolerance * (loss if scale_free else 1), state.to_beat),
            state.epoch + 1,
            jnp.where(improved, state.epoch + 1, state.improved_at),
        )

    def going(state: _Training) -> jax.Array:
        hopeful = (state.epoch < cooling) | (state.epoch - state.improved_at < patience)
        return hopeful & (state.epoch < epochs)

    even = jnp.full((adjacency.size, k), 1 / k, jnp.float32)
    never, zero = jnp.float32(jnp.inf), jnp.int32(0)
    start = _Training(parameters, adam.init(parameters), even, never, never, zero, zero)
    return lax.while_loop(going, epoch, start).best

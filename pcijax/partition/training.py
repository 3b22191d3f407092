"""Minimises the relaxed objective Tr(H'WH) by gradient steps, stopping early inside `jit`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import flax.linen as nn
import jax
import jax.numpy as jnp
import optax
from jax import lax
from jaxtyping import Array, Float
from jraph import GraphsTuple

from pcijax.core.errors import InputError
from pcijax.core.types import FloatScalar, IntScalar, Key
from pcijax.partition.adjacency import Adjacency, product, row_norms
from pcijax.partition.blockgraph import Limits, limits_of, within
from pcijax.partition.draws import uniform
from pcijax.partition.gnn import GNN, Packed

if TYPE_CHECKING:
    from pcijax.partition.gpo import GPO

_PASSES_PER_EPOCH = 10
_Soft: TypeAlias = Float[Array, "nodes k"]


class _Model(NamedTuple):
    """What is trained."""

    assign: Callable[[optax.Params], _Soft]
    parameters: optax.Params


class _Training(NamedTuple):
    parameters: optax.Params
    optimiser: optax.OptState
    best: _Soft  # the assignment with the least loss so far
    least: FloatScalar
    to_beat: FloatScalar
    epoch: IntScalar
    improved_at: IntScalar


def train(key: Key, graph: GraphsTuple, adjacency: Adjacency, settings: "GPO", k: int) -> _Soft:
    """The best assignment that the optimiser finds, or NaN if the network never gave one.

    While it cools, the loss also rewards each row's entropy, in step with that row of W.
    """
    limits = limits_of(graph, k)
    assign, parameters = _model(key, graph, adjacency, settings, k)
    optimiser = settings.optimizer or optax.adam(settings.learning_rate)
    epochs = jnp.clip(limits.budget // _PASSES_PER_EPOCH, 1, settings.max_epochs)
    heat = settings.temperature / limits.parts.astype(jnp.float32) * row_norms(adjacency)[:, None]
    cooling = jnp.minimum(settings.cooling_epochs, epochs)
    # Adam's epsilon must not swamp the gradient of a graph with small weights.
    unit = jnp.maximum(adjacency.degrees.max(), 1e-30) / 1e3 if settings.scale_free else 1

    def epoch(state: _Training) -> _Training:
        x, pull_back = jax.vjp(assign, state.parameters)
        field = product(adjacency, x)  # gives both the loss and its gradient, 2WX
        loss = (x * field).sum()
        warmth = jnp.maximum(cooling - state.epoch, 0) / jnp.maximum(cooling, 1).astype(x.dtype)
        (gradient,) = pull_back(2 * (field + warmth * heat * jnp.log(x + 1e-30)) / unit)

        def cooled(x: _Soft, field: _Soft) -> FloatScalar:
            return (x * (field + 2 * warmth * heat * (jnp.log(x + 1e-30) - 1))).sum() / unit

        def cooled_at(parameters: optax.Params) -> FloatScalar:
            x = assign(parameters)
            return cooled(x, product(adjacency, x))

        # Line searches and some schedules ask for more than the gradient.
        more = {"grad": gradient, "value_fn": cooled_at}
        more |= {"value": cooled(x, field)} if settings.optimizer else {}
        update = optax.with_extra_args_support(optimiser).update
        steps, memory = update(gradient, state.optimiser, state.parameters, **more)
        improved = loss < state.to_beat
        wanted = loss - settings.tolerance * (loss if settings.scale_free else 1)
        return _Training(
            optax.apply_updates(state.parameters, steps),
            memory,
            jnp.where(loss < state.least, x, state.best),
            jnp.fmin(loss, state.least),
            jnp.where(improved, wanted, state.to_beat),
            state.epoch + 1,
            jnp.where(improved, state.epoch + 1, state.improved_at),
        )

    def going(state: _Training) -> Array:
        hopeful = (state.epoch < cooling) | (state.epoch - state.improved_at < settings.patience)
        return hopeful & (state.epoch < epochs)

    # Our own models give NaN only if heavy weights overflow; the rounding then starts from even.
    first = jnp.full((adjacency.size, k), 1 / k if settings.network is None else jnp.nan, "float32")
    never, zero = jnp.float32(jnp.inf), jnp.int32(0)
    start = _Training(parameters, optimiser.init(parameters), first, never, never, zero, zero)
    return lax.while_loop(going, epoch, start).best


def _model(key: Key, graph: GraphsTuple, adjacency: Adjacency, settings: "GPO", k: int) -> _Model:
    limits = limits_of(graph, k)
    if settings.relaxation == "direct":
        logits = uniform(key, 0, (adjacency.size, k)) - 0.5
        return _Model(lambda logits: jax.nn.softmax(within(limits, logits, -jnp.inf)), logits)
    if settings.network is not None:
        return _users_model(key, graph, limits, settings.network, adjacency.size, k)
    network = GNN(k, settings.width_per_part, settings.scale_free)
    packed = Packed(adjacency, key, limits.parts)
    return _Model(
        lambda variables: jnp.asarray(network.apply(variables, packed)), network.init(key, packed)
    )


def _users_model(
    key: Key,
    graph: GraphsTuple,
    limits: Limits,
    network: Callable[..., object],
    nodes: int,
    k: int,
) -> _Model:
    module = network if isinstance(network, nn.Module) else network(k)
    if not isinstance(module, nn.Module):
        raise InputError(f"network(k) must return a flax.linen.Module, not {module!r}")
    graph = jax.tree.map(jnp.asarray, graph)
    if isinstance(graph.globals, Limits):
        graph = graph._replace(globals=None)
    variables = module.init(key, graph)
    state = [name for name in variables if name != "params"]  # such as batch statistics

    def assign(parameters: optax.Params) -> _Soft:
        own = {**variables, "params": parameters}
        soft, _ = module.apply(own, graph, rngs={"params": key}, mutable=state)
        if not isinstance(soft, jax.Array):
            raise InputError(f"the network must return an array, not a {type(soft).__name__}")
        if soft.shape[:-1] != (nodes,) or soft.shape[-1] < k:
            raise InputError(
                f"the network must return probabilities of shape ({nodes}, {k}), not "
                f"{soft.shape}: where k varies, give GPO a function from k to the module"
            )
        sound = (soft >= 0).all() & (jnp.abs(soft.sum(axis=1) - 1) < 0.02).all()
        used = within(limits, soft[:, :k].astype(jnp.float32) + 1e-12, 0)
        return jnp.where(sound, used / used.sum(axis=1, keepdims=True), jnp.nan)

    return _Model(assign, variables.get("params", {}))

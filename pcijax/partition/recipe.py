"""From GPO's settings to a training run: the model, the optimiser and the schedule."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int, PyTree
from jraph import GraphsTuple

from pcijax.core.types import FloatScalar, IntScalar, Key
from pcijax.partition.adjacency import Adjacency, mean_degree
from pcijax.partition.blockgraph import UNLIMITED, Limits, within
from pcijax.partition.draws import uniform
from pcijax.partition.passing import Packed
from pcijax.partition.training import Model, Schedule, Training, train

if TYPE_CHECKING:
    import optax

COOLING_EPOCHS, EPOCHS_AFTER_COOLING = 2000, 200
PER_NODE_MODELS = ("recurrent", "direct")  # these have a logit for each node and label
_WARM_SKIP = 0.5  # the hot part of the cooling, which would melt a start
_WIDTH_PER_PART = 5
_PASSES_PER_DEEP_EPOCH = 10  # an epoch of a per-node model takes one pass over the edges


class Recipe(NamedTuple):
    """The settings of `GPO` that the training is compiled for, under the same names."""

    model: str
    messages: bool
    width_per_part: int | None
    scale_free: bool
    network: Callable[..., Any] | None
    extra_loss: Callable[[Array, GraphsTuple], FloatScalar] | None
    optimizer: "optax.GradientTransformation | None"
    schedule: str
    cooling_epochs: int
    max_epochs: int | None
    patience: int


class Rates(NamedTuple):
    """The settings that are arguments of the compiled code, so that they may be traced."""

    learning_rate: FloatScalar
    tolerance: FloatScalar
    temperature: FloatScalar
    effort: FloatScalar


class Start(NamedTuple):
    labels: Int[Array, " nodes"] | None = None
    parameters: PyTree = None


class Task(NamedTuple):
    """All the arrays of one call of GPO."""

    key: Key
    graph: GraphsTuple
    limits: Limits
    rates: Rates
    start: Start


def relaxed(task: Task, adjacency: Adjacency, recipe: Recipe, k: int) -> Float[Array, "nodes k"]:
    if recipe.model == "random":
        draws = within(task.limits, uniform(task.key, 0, (adjacency.size, k)), 0)
        return jax.nn.one_hot(draws.argmax(axis=1), k, dtype=jnp.float32)
    return trained(task, adjacency, recipe, k, recorded=0).probabilities


def trained(task: Task, adjacency: Adjacency, recipe: Recipe, k: int, recorded: int) -> Training:
    key, graph, limits, rates, start = task
    packed = Packed.of(adjacency, key, limits.parts)
    model = _model(packed, graph, start, recipe, k)
    schedule = _schedule(packed, limits, rates, start, recipe)
    return train(model, _optimiser(recipe, rates, schedule.cooling), schedule, recorded)


def _model(packed: Packed, graph: GraphsTuple, start: Start, recipe: Recipe, k: int) -> Model:
    from pcijax.partition import models  # Flax is slow to import, and no other method needs it

    if recipe.network is not None:
        model = models.users(packed, k, graph, recipe.network)
    elif recipe.model == "recurrent":
        model = models.recurrent(packed, k, recipe.messages, start.labels)
    elif recipe.model == "two-layer":
        width = recipe.width_per_part or _WIDTH_PER_PART
        model = models.two_layers(packed, k, width, recipe.scale_free)
    else:
        model = models.direct(packed, k, start.labels)
    if start.parameters is not None:
        model = models.with_parameters(model, start.parameters)
    if recipe.extra_loss is not None:
        model = models.with_extra_loss(model, graph, recipe.extra_loss)
    return model


def _optimiser(
    recipe: Recipe, rates: Rates, cooling: IntScalar
) -> "optax.GradientTransformationExtraArgs":
    import optax  # as for Flax

    if recipe.optimizer is not None:
        return optax.with_extra_args_support(recipe.optimizer)
    if recipe.model != "recurrent":
        return optax.adam(rates.learning_rate)
    # A longer cooling gains only if its steps are smaller too.
    slowing = cooling.astype(jnp.float32) / COOLING_EPOCHS
    rate = rates.learning_rate / jnp.where(cooling > COOLING_EPOCHS, jnp.cbrt(slowing), 1)
    # The network's memory takes the place of momentum. Without the decay, its two weights would
    # go on growing in a long training, until no row could change.
    return optax.chain(
        optax.scale_by_rms(0.999, eps_in_sqrt=False, bias_correction=True),
        optax.add_decayed_weights(0.1),
        optax.scale_by_learning_rate(rate),
    )


def _schedule(
    packed: Packed, limits: Limits, rates: Rates, start: Start, recipe: Recipe
) -> Schedule:
    def epochs(count: FloatScalar) -> IntScalar:
        return jnp.minimum(jnp.round(count), UNLIMITED).astype(jnp.int32)

    passes = 1 if recipe.model in PER_NODE_MODELS else _PASSES_PER_DEEP_EPOCH
    affordable = jnp.maximum(limits.budget // passes, 1)
    cooling = epochs(recipe.cooling_epochs * rates.effort)
    if recipe.cooling_epochs:
        cooling = jnp.where(limits.use_all, affordable, cooling)
    most = jnp.int32(recipe.max_epochs) if recipe.max_epochs else cooling + EPOCHS_AFTER_COOLING
    cooling = jnp.minimum(cooling, jnp.minimum(most, affordable))
    warm = start.parameters is not None if start.labels is None else (start.labels >= 0).any()
    relative, adjacency = recipe.scale_free, packed.adjacency
    return Schedule(
        heat=rates.temperature / limits.parts.astype(jnp.float32) * packed.norms,
        skipped=jnp.where(warm, epochs(_WARM_SKIP * cooling), 0),
        cooling=cooling,
        most=most,
        affordable=affordable,
        patience=jnp.int32(recipe.patience),
        absolute=jnp.float32(0) if relative else rates.tolerance * mean_degree(adjacency),
        relative=rates.tolerance if relative else jnp.float32(0),
        unit=jnp.maximum(adjacency.degrees.max(), 1e-30) / 1e3,
        linear=recipe.schedule == "linear",
    )

"""From GPO's settings to a training run: the model, the optimiser and the schedule."""

from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int, PyTree
from jraph import GraphsTuple

from pcijax.core.types import FloatScalar, IntScalar, Key
from pcijax.partition.adjacency import Adjacency, mean_degree
from pcijax.partition.blockgraph import UNLIMITED, Limits, within
from pcijax.partition.draws import uniform
from pcijax.partition.passing import Packed
from pcijax.partition.settings import COOLING_EPOCHS, EPOCHS_AFTER_COOLING, Settings
from pcijax.partition.training import Model, Schedule, Training, train

if TYPE_CHECKING:
    import optax

_WARM_SKIP = 0.5  # the hot part of the cooling, which would melt a start
_WIDTH_PER_PART = 5
_PASSES_PER_DEEP_EPOCH = 10  # an epoch of a per-node model takes one pass over the edges
# The first temperature and the first weight of a loop, over the norm of a row. With a loop as heavy
# as the edge between them, two nodes can trade labels by degrees, with no barrier in between.
_HEAT, _LOOP = 0.85, 0.4
_DECAY = 0.06


class Start(NamedTuple):
    labels: Int[Array, " nodes"] | None = None
    variables: PyTree = None


class Task(NamedTuple):
    """All that one call of GPO works from."""

    key: Key
    graph: GraphsTuple  # as it was given, for the user's network and loss
    scaled: GraphsTuple  # symmetric, and in this unit:
    unit: FloatScalar
    limits: Limits
    settings: Settings
    start: Start


def relaxed(task: Task, adjacency: Adjacency, k: int) -> Float[Array, "nodes k"]:
    if task.settings.model == "random":
        draws = within(task.limits, uniform(task.key, 0, (adjacency.size, k)), 0)
        return jax.nn.one_hot(draws.argmax(axis=1), k, dtype=jnp.float32)
    return trained(task, adjacency, k, recorded=0).probabilities


def trained(task: Task, adjacency: Adjacency, k: int, recorded: int) -> Training:
    def replica(key: Key) -> tuple[Training, FloatScalar]:
        packed = Packed.of(adjacency, key, task.limits)
        schedule = _schedule(task, packed, k)
        optimiser = _optimiser(task.settings, schedule.cooling / task.limits.share)
        return train(_model(task, packed, k), optimiser, schedule, task.limits, recorded)

    if task.settings.replicas == 1:
        return replica(task.key)[0]
    runs, losses = jax.vmap(replica)(jax.random.split(task.key, task.settings.replicas))
    return jax.tree.map(lambda each: each[losses.argmin()], runs)


def _model(task: Task, packed: Packed, k: int) -> Model:
    from pcijax.partition import models  # Flax is slow to import, and no other method needs it

    settings, start = task.settings, task.start
    if settings.network is not None:
        model = models.users(packed, k, task.graph, settings.network)
    elif settings.model == "recurrent":
        model = models.recurrent(packed, k, settings.messages, start.labels)
    elif settings.model == "two-layer":
        width = settings.width_per_part or _WIDTH_PER_PART
        model = models.two_layers(packed, k, width, settings.scale_free)
    else:
        model = models.direct(packed, k, start.labels)
    if start.variables is not None:
        model = models.with_variables(model, start.variables)
    if settings.extra_loss is not None:
        model = models.with_extra_loss(model, task.graph, settings.extra_loss)
    return model


def _optimiser(settings: Settings, cooling: FloatScalar) -> "optax.GradientTransformationExtraArgs":
    import optax  # as for Flax

    if settings.optimizer is not None:
        return optax.with_extra_args_support(settings.optimizer)
    rate = jnp.float32(settings.learning_rate)
    if settings.model != "recurrent":
        return optax.adam(rate)
    # The network's memory takes the place of momentum. Without the decay, its two weights would
    # go on growing in a long training, until no row could change.
    return optax.chain(
        optax.scale_by_rms(0.999, eps_in_sqrt=False, bias_correction=True),
        optax.add_decayed_weights(_DECAY),
        # A longer cooling gains only if its steps are smaller too.
        optax.scale_by_learning_rate(rate / jnp.cbrt(jnp.fmax(cooling / COOLING_EPOCHS, 1))),
    )


def _schedule(task: Task, packed: Packed, k: int) -> Schedule:
    def epochs(count: FloatScalar | float) -> IntScalar:
        return jnp.minimum(jnp.round(count), UNLIMITED).astype(jnp.int32)

    settings, limits, start, adjacency = task.settings, task.limits, task.start, packed.adjacency
    passes = 1 if settings.starts_from_labels else _PASSES_PER_DEEP_EPOCH
    affordable = jnp.where(limits.share > 0, jnp.maximum(limits.budget // passes, 1), 0)
    cooling = epochs(limits.share * settings.cooling * settings.effort)  # type: ignore[operator]
    if settings.cooling:
        cooling = jnp.where(limits.use_all, affordable, cooling)
    most = jnp.int32(settings.max_epochs or cooling + EPOCHS_AFTER_COOLING)
    cooling = jnp.minimum(cooling, jnp.minimum(most, affordable))
    warm = start.variables is not None if start.labels is None else (start.labels >= 0).any()
    linear, relative = settings.schedule == "linear", settings.scale_free
    tolerance, norms = jnp.float32(settings.tolerance), packed.norms
    norms *= jnp.float32(settings.temperature)
    first = limits.likeness_of(k)[0]
    by_chance = within(limits, first / first[0], 0).sum() / limits.parts  # 1 / k, with no likeness
    return Schedule(
        heat=(1 if linear else _HEAT) * by_chance * norms,
        loops=(0 if linear else _LOOP) * norms,
        skipped=jnp.where(warm, epochs(_WARM_SKIP * cooling), 0),
        cooling=cooling,
        most=most,
        affordable=affordable,
        patience=jnp.int32(settings.patience),
        absolute=jnp.float32(0) if relative else tolerance * mean_degree(adjacency),
        relative=tolerance if relative else jnp.float32(0),
        unit=jnp.maximum(adjacency.degrees.max(), 1e-30) / 1e3,
        extra_unit=jnp.maximum(jnp.float32(task.unit), 1e-30),
        linear=linear,
    )

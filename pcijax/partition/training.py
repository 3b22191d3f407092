"""Minimises the relaxed objective Tr(H'WH) by gradient steps, while a reward for entropy fades."""

from collections.abc import Callable
from enum import IntEnum
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, PyTree

from pcijax.core.types import FloatScalar, IntScalar
from pcijax.partition.blockgraph import Limits

if TYPE_CHECKING:
    import optax

# Rows harden between the first temperature and this part of it, so most epochs are spent there.
_SLOW_UNTIL = 0.22
_QUENCH = 0.1  # the last part of the cooling, which takes the temperature to 0
_Rows: TypeAlias = Float[Array, "k nodes"]  # nodes come last, so that a CPU can vectorise


class Stop(IntEnum):
    """Why the training ended."""

    PATIENCE = 0  # `patience` epochs gained less than `tolerance`
    MAX_EPOCHS = 1
    TIME = 2  # there was no time for more epochs


class Training(NamedTuple):
    """What `GPO.train` returns. Inside a trace, the two curves are NaN after the last epoch."""

    probabilities: Float[Array, "nodes k"]  # those with the least loss
    parameters: PyTree  # after the last epoch
    loss: Float[Array, " epochs"]  # Tr(H'WH) and any extra loss, without the reward for entropy
    entropy: Float[Array, " epochs"]  # in nats: the mean over the nodes that have an edge
    epochs: IntScalar
    stop: IntScalar  # a `Stop`


class Pass(NamedTuple):
    """What a forward pass gives besides H and the extra loss. No gradient is taken through it."""

    logs: _Rows  # log H, but for a constant of each node
    field: _Rows  # WHC, which gives both the loss and its gradient
    state: PyTree  # for the next pass


Forward: TypeAlias = tuple[tuple[_Rows, FloatScalar], Pass]  # (H, an extra loss), the rest


class Model(NamedTuple):
    """What is trained: `forward` takes the parameters, the state and the number of the epoch."""

    forward: Callable[[PyTree, PyTree, IntScalar], Forward]
    parameters: PyTree
    state: PyTree
    fallback: _Rows  # the result if there is no epoch with a finite loss


class Schedule(NamedTuple):
    """How long to train, and at what temperature."""

    heat: Float[Array, " nodes"]  # each node's first temperature, 0 if it has no edge
    loops: Float[Array, " nodes"]  # the first weight of a loop at each node, which fades too
    skipped: IntScalar  # a warm start leaves out this many of the first cooling epochs
    cooling: IntScalar
    most: IntScalar  # epochs
    affordable: IntScalar  # epochs that there is time for
    patience: IntScalar
    absolute: FloatScalar  # the tolerance is this, plus `relative` times the loss
    relative: FloatScalar
    unit: FloatScalar  # of the gradient, which the optimiser's epsilon must not swamp
    extra_unit: FloatScalar  # that of an extra loss, and of the recorded one
    linear: bool

    def warmth(self, epoch: IntScalar) -> FloatScalar:
        """The temperature as a part of the first one."""
        left = jnp.maximum(self.cooling - self.skipped - epoch, 0).astype(jnp.float32)
        left /= jnp.maximum(self.cooling, 1)
        if self.linear:
            return left
        return (_SLOW_UNTIL + (1 - _SLOW_UNTIL) * left) * jnp.minimum(left / _QUENCH, 1)


class _Progress(NamedTuple):
    parameters: PyTree
    state: PyTree
    optimiser: PyTree
    best: _Rows
    least: FloatScalar
    to_beat: FloatScalar
    epoch: IntScalar
    improved_at: IntScalar
    curves: Float[Array, "recorded 2"]


def train(
    model: Model,
    optimiser: "optax.GradientTransformationExtraArgs",
    schedule: Schedule,
    limits: Limits,
    recorded: int,
) -> tuple[Training, FloatScalar]:
    """The training, with the curves of its first `recorded` epochs, and its least loss."""
    cooled_at = schedule.cooling - schedule.skipped

    def epoch(now: _Progress) -> _Progress:
        def forward(parameters: PyTree) -> Forward:
            (soft, extra), seen = model.forward(parameters, now.state, now.epoch)
            return (soft, extra / schedule.extra_unit), lax.stop_gradient(seen)

        heat, loops = (
            schedule.warmth(now.epoch) * x[None] for x in (schedule.heat, schedule.loops)
        )
        passed: tuple[Any, ...] = jax.vjp(forward, now.parameters, has_aux=True)
        (x, extra), pull_back, seen = passed

        def objective(parameters: PyTree) -> FloatScalar:
            (soft, more), (_, field, _) = forward(parameters)
            doubled = 2 * soft - lax.stop_gradient(soft)  # for the field, which has no gradient
            free = doubled * field + 2 * heat * soft * (jnp.log(soft + 1e-30) - 1)
            return ((free + loops * soft * limits.alike(soft)).sum() + more) / schedule.unit

        slope = (seen.field + heat * seen.logs + loops * limits.alike(x)) * (2 / schedule.unit)
        (gradient,) = pull_back((slope, 1 / schedule.unit))
        # Line searches and some schedules ask for more than the gradient. Unused, it costs nothing.
        more = {"grad": gradient, "value": objective(now.parameters), "value_fn": objective}
        steps, memory = optimiser.update(gradient, now.optimiser, now.parameters, **more)

        loss = (x * seen.field).sum() + extra
        improved = loss < now.to_beat
        wanted = loss - schedule.absolute - schedule.relative * abs(loss)
        curves = now.curves
        if recorded:
            figures = jnp.stack([loss * schedule.extra_unit, _mean_entropy(x, schedule.heat > 0)])
            curves = curves.at[now.epoch].set(figures, mode="drop")
        return _Progress(
            jax.tree.map(lambda old, step: (old + step).astype(old.dtype), now.parameters, steps),
            seen.state,
            memory,
            jnp.where(loss < now.least, x, now.best),
            jnp.fmin(loss, now.least),
            jnp.where(improved, wanted, now.to_beat),
            now.epoch + 1,
            jnp.where(improved, now.epoch + 1, now.improved_at),
            curves,
        )

    def hopeful(now: _Progress) -> Array:
        since = now.improved_at if schedule.linear else jnp.maximum(now.improved_at, cooled_at)
        return (now.epoch < cooled_at) | (now.epoch - since < schedule.patience)

    never, zero = jnp.float32(jnp.inf), jnp.int32(0)
    blank = jnp.full((recorded, 2), jnp.nan, jnp.float32)
    first = model.parameters, model.state, optimiser.init(model.parameters), model.fallback
    last = jnp.minimum(schedule.most, schedule.affordable)
    end = lax.while_loop(
        lambda now: hopeful(now) & (now.epoch < last),
        epoch,
        _Progress(*first, never, never, zero, zero, blank),
    )
    cut_short = jnp.where(schedule.most <= schedule.affordable, Stop.MAX_EPOCHS, Stop.TIME)
    stop = jnp.where(hopeful(end), cut_short, Stop.PATIENCE).astype(jnp.int32)
    loss, entropy = end.curves.T
    return Training(end.best.T, end.parameters, loss, entropy, end.epoch, stop), end.least


def _mean_entropy(x: _Rows, active: Array) -> FloatScalar:
    each = jax.scipy.special.entr(x).sum(axis=0)
    return jnp.where(active, each, 0).sum() / jnp.maximum(active.sum(dtype=jnp.float32), 1)

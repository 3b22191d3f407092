"""GPO: GNN-parametrised optimisation for Min-k-Partition (the paper's Algorithm 4)."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int
from jraph import GraphsTuple

from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.core.types import FloatScalar, Key, Values, is_traced
from pcijax.partition.adjacency import Adjacency, pack
from pcijax.partition.blockgraph import UNLIMITED, checked, limits_of, num_nodes
from pcijax.partition.recipe import (
    COOLING_EPOCHS,
    EPOCHS_AFTER_COOLING,
    PER_NODE_MODELS,
    Rates,
    Recipe,
    Start,
    Task,
    relaxed,
    trained,
)
from pcijax.partition.refinement import refined
from pcijax.partition.rounding import rounded
from pcijax.partition.training import Training
from pcijax.runtime.layout import Layout, check_layout
from pcijax.runtime.transforms import per_shard, unbatched_if_serial

if TYPE_CHECKING:
    import optax

NOT_PROBABILITIES = "the network must return probabilities: end it with a softmax over each row"
_CHOICES = {
    "relaxation": ("gnn", "direct", "random"),
    "architecture": (None, "recurrent", "two-layer"),
    "schedule": ("slow", "linear"),
}

Beginning: TypeAlias = Values | Training | Mapping[str, Any]  # labels, or parameters
_Result = TypeVar("_Result")


@dataclass(frozen=True, eq=False)
class GPO:
    """A block solver: train a GNN on Tr(H'WH), round its output H, and refine the labels.

    >>> from pcijax.partition import block_graph, inside_weight
    >>> triangle = block_graph(3, [(0, 1), (1, 2), (0, 2)])
    >>> float(inside_weight(triangle, GPO()(jax.random.key(0), triangle, 3)))
    0.0

    `effort` is the only setting that most uses need. It may be traced, as may `learning_rate`,
    `temperature` and `tolerance`.

    Args:
        effort: a factor on `cooling_epochs`, which trades time for quality. None is 1, except
            that `solve` lowers it before a polish and raises it to use a time limit.
        learning_rate: the optimiser's, which is RMSprop for the recurrent network and else Adam.
            RMSprop divides it by the cube root of any effort above 1.
        max_epochs: training ends here at the latest. None is 200 epochs after the cooling.
        patience: after the cooling, training ends when this many epochs gain less than `tolerance`.
        tolerance: a part of the loss if `scale_free`, otherwise of the mean weighted degree.
        scale_free: False gives the paper's two-layer network as the paper has it. A node then
            hears the sum of its neighbours, with W divided by its mean weighted degree.
        cooling_epochs: for this long the loss also rewards entropy, less with each epoch.
        temperature: that reward at the start, in units of a row's norm in W over k.
        schedule: "slow" spends most of the cooling where the rows harden. "linear" falls evenly
            to 0, and counts the patience from the first epoch.
        architecture: "recurrent" is `RecurrentGNN`, and "two-layer" is the paper's `GNN`. None is
            the first, unless `scale_free` or `width_per_part` asks for the second.
        width_per_part: the two-layer network has this many features for each part. None is 5.
        messages: False switches off the recurrent network's messages, for an ablation.
        relaxation: "gnn"; "direct" trains each node's logits with no network; "random" draws
            labels and trains nothing.
        rounding: False takes each node's likeliest label, without conditional expectation.
        refinement: False leaves out the edge-pair refinement.
        network: your own `flax.linen` or `flax.nnx` module, or a function from k to one. It maps a
            `jraph.GraphsTuple` to probabilities [nodes, k], or to those and an extra loss. It is
            trained afresh on each graph. Of more columns than k, the first k count.
        optimizer: your own Optax optimiser, in place of ours and `learning_rate`.
        extra_loss: a function `(probabilities, graph) -> number`, which is added to the loss.
        layout: "serial" suits a CPU and "parallel" an accelerator. None follows the back end.
    """

    learning_rate: float = 0.01
    max_epochs: int | None = None  # paper: 100,000
    patience: int = 5  # paper: 100
    tolerance: float = 0.01
    scale_free: bool = True  # paper: False
    cooling_epochs: int = COOLING_EPOCHS  # paper: none, so that rows harden before they have agreed
    temperature: float = 1.0
    width_per_part: int | None = None
    relaxation: Literal["gnn", "direct", "random"] = "gnn"
    rounding: bool = True
    refinement: bool = True
    network: Callable[..., Any] | None = None
    optimizer: "optax.GradientTransformation | None" = None
    layout: Layout | None = None
    effort: float | None = None
    architecture: Literal["recurrent", "two-layer"] | None = None  # paper: "two-layer"
    schedule: Literal["slow", "linear"] = "slow"
    messages: bool = True
    extra_loss: Callable[[Array, GraphsTuple], FloatScalar] | None = None

    def __post_init__(self) -> None:
        for name in Rates._fields:
            value = getattr(self, name)
            if is_traced(value):
                checks.shaped(name, jnp.asarray(value), (), "one number (for many, use jax.vmap)")
            elif (name, value is None) != ("effort", True):
                number = value.item() if getattr(value, "shape", None) == () else value
                object.__setattr__(self, name, checks.positive_number(name, number))
        for name in ("max_epochs", "width_per_part"):
            if getattr(self, name) is not None:
                checks.whole_number(name, getattr(self, name), 1, UNLIMITED)
        checks.whole_number("patience", self.patience, 1, UNLIMITED)
        checks.whole_number("cooling_epochs", self.cooling_epochs, 0, UNLIMITED)
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                raise InputError(f"{name} must be one of {choices}, not {getattr(self, name)!r}")
        check_layout(self.layout)
        self._check_combination()
        if self.network is not None:
            object.__setattr__(self, "network", _checked_network(self.network))

    def _check_combination(self) -> None:
        if self.network is not None and self.relaxation != "gnn":
            raise InputError(
                f"relaxation={self.relaxation!r} trains no network: leave one of the two out"
            )
        if self.architecture == "recurrent" and (self.width_per_part or not self.scale_free):
            raise InputError(
                "width_per_part and scale_free belong to the two-layer network: leave them out"
            )
        if not self.messages and self.model != "recurrent":
            raise InputError("only the recurrent network can do without messages: leave it out")
        if self.optimizer is not None and not hasattr(self.optimizer, "update"):
            raise InputError(
                f"optimizer must be one of Optax's, such as optax.sgd(0.1), not {self.optimizer!r}"
            )
        if self.extra_loss is not None and not callable(self.extra_loss):
            raise InputError("extra_loss must be a function (probabilities, graph) -> number")

    @classmethod
    def paper(cls) -> "GPO":
        """The paper's exact settings."""
        return cls(
            max_epochs=100_000, patience=100, tolerance=0.01, scale_free=False, cooling_epochs=0
        )

    @property
    def model(self) -> str:
        """What is trained: "recurrent", "two-layer", "direct", "random", or your "own" network."""
        if self.relaxation != "gnn":
            return self.relaxation
        if self.network is not None:
            return "own"
        wide = self.width_per_part or not self.scale_free
        return self.architecture or ("two-layer" if wide else "recurrent")

    @property
    def starts_from_labels(self) -> bool:
        return self.model in PER_NODE_MODELS

    @property
    def has_open_effort(self) -> bool:
        """Whether the user has left the length of the cooling to `solve`."""
        return self.effort is None and self.cooling_epochs == GPO.cooling_epochs

    def __call__(
        self, key: Key, graph: GraphsTuple, k: int, *, start: Beginning | None = None
    ) -> Int[Array, " nodes"]:
        """A label from 0 to k - 1 for each node. Inside a trace, a broken network gives -1.

        `start` is labels, with -1 for a node that has none, or an earlier `Training` or its
        parameters. The training then leaves out the hot half of the cooling.
        """
        labels = self._run(_solve, key, graph, k, start, self.rounding, self.refinement)
        if self.network is not None and not is_traced(labels) and (labels < 0).any():
            raise InputError(NOT_PROBABILITIES)
        return labels

    def relax(
        self, key: Key, graph: GraphsTuple, k: int, *, start: Beginning | None = None
    ) -> Float[Array, "nodes k"]:
        """The first step alone: a row of probabilities for each node."""
        return self._sound(self._run(relaxed, key, graph, k, start))

    def train(
        self, key: Key, graph: GraphsTuple, k: int, *, start: Beginning | None = None
    ) -> Training:
        """`relax` with its record: each epoch's loss and entropy, why it ended, the parameters."""
        if self.model == "random":
            raise InputError("relaxation='random' trains nothing: use relax")
        if self.max_epochs is None and is_traced(self.effort):
            raise InputError(
                "with a traced effort, give max_epochs: it is the length of the curves"
            )
        length = self.max_epochs or (
            round(self.cooling_epochs * (self.effort or 1)) + 1 + EPOCHS_AFTER_COOLING
        )
        training = self._run(trained, key, graph, k, start, length)
        self._sound(training.probabilities)
        if is_traced(training):
            return training
        used = slice(int(training.epochs))
        return training._replace(loss=training.loss[used], entropy=training.entropy[used])

    def _run(
        self,
        function: Callable[..., _Result],
        key: Key,
        graph: GraphsTuple,
        k: int,
        start: Beginning | None,
        *more: int,
    ) -> _Result:
        graph, k = checked(graph), checks.whole_number("k", k, 1)
        given = (getattr(self, name) for name in Rates._fields)
        rates = Rates(*(_float32(1 if value is None else value) for value in given))
        recipe = Recipe(*(getattr(self, name) for name in Recipe._fields))
        bound = functools.partial(_compiled, function, self.layout, recipe, k, more)
        first = self._start(start, graph, k)
        return per_shard(bound, Task(checks.key(key), graph, limits_of(graph, k), rates, first))

    def _start(self, start: Beginning | None, graph: GraphsTuple, k: int) -> Start:
        if start is None:
            return Start()
        if isinstance(start, Training | Mapping) and self.model != "random":
            return Start(parameters=start.parameters if isinstance(start, Training) else start)
        if not self.starts_from_labels:
            raise InputError(
                "only the recurrent network and relaxation='direct' can start from labels: "
                "give another network the result of GPO.train as its start"
            )
        if not is_traced(start):
            start = checks.integers("start", start)
            checks.indices("start", start[start != -1], k, "part")
        return Start(checks.one_each("start", jnp.asarray(start), num_nodes(graph), "node"))

    def _sound(self, soft: Array) -> Array:
        if self.network is not None and not is_traced(soft) and jnp.isnan(soft).any():
            raise InputError(NOT_PROBABILITIES)
        return soft

    def _identity(self) -> tuple[object, ...]:
        """Compiled code is looked up by this. A traced setting is equal only to itself."""
        values = (getattr(self, field.name) for field in fields(self))
        return tuple((id(v),) if isinstance(v, jax.core.Tracer) else v for v in values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())


def _float32(value: float) -> FloatScalar:
    return (jnp if is_traced(value) else np).asarray(value, np.float32)


def _checked_network(network: Callable[..., Any]) -> Callable[..., Any]:
    from pcijax.partition.models import is_nnx

    if is_nnx(network):
        from flax import nnx

        # Such a module can be changed in place, which compiled code would not notice.
        return functools.partial(lambda copy, k: copy, nnx.clone(network))
    if not callable(network):
        raise InputError(
            "network must be a flax.linen.Module, a flax.nnx.Module or a function from k to one, "
            f"not {network!r}"
        )
    try:
        hash(network)
    except TypeError:
        raise InputError(
            "network must be hashable: use tuples in its fields, or pass `lambda k: module`"
        ) from None
    return network


@functools.partial(jax.jit, static_argnums=range(5))
def _compiled(
    function: Callable[..., _Result],
    layout: Layout | None,
    recipe: Recipe,
    k: int,
    more: tuple[int, ...],
    task: Task,
) -> _Result:
    def run(task: Task) -> _Result:
        # XLA would round differently where it knows a constant, and training amplifies that.
        task = jax.lax.optimization_barrier(task)
        return function(task, pack(task.graph, layout), recipe, k, *more)

    # This also makes all that is trained a constant to the caller's gradient.
    return unbatched_if_serial(layout, run, task)


def _solve(
    task: Task, adjacency: Adjacency, recipe: Recipe, k: int, rounding: bool, refinement: bool
) -> Int[Array, " nodes"]:
    soft, limits = relaxed(task, adjacency, recipe, k), task.limits
    labels = rounded(adjacency, soft, limits) if rounding else soft.argmax(1).astype(jnp.int32)
    if refinement:
        labels = refined(adjacency, labels, limits, k)
    return labels if recipe.network is None else jnp.where(jnp.isnan(soft).any(), -1, labels)

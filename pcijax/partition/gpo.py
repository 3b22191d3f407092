"""GPO: GNN-parametrised optimisation for Min-k-Partition (the paper's Algorithm 4)."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int
from jraph import GraphsTuple

from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.core.types import Key, Values, is_traced
from pcijax.partition.adjacency import Adjacency, pack
from pcijax.partition.blockgraph import checked, limits_of, num_nodes, with_nodes, without_unit
from pcijax.partition.recipe import Start, Task, relaxed, trained
from pcijax.partition.refinement import refined
from pcijax.partition.rounding import rounded
from pcijax.partition.settings import EPOCHS_AFTER_COOLING, Settings
from pcijax.partition.training import Training
from pcijax.runtime.transforms import per_shard, unbatched_if_serial

NOT_PROBABILITIES = "the network must return probabilities: end it with a softmax over each row"

Beginning: TypeAlias = Values | Training | Mapping[str, Any]  # labels, or parameters
_Result = TypeVar("_Result")


@jax.tree_util.register_pytree_node_class
class GPO(Settings):
    """A block solver: train a GNN on Tr(H'WH), round its output H, and refine the labels.

    >>> from pcijax.partition import block_graph, inside_weight
    >>> triangle = block_graph(3, [(0, 1), (1, 2), (0, 2)])
    >>> float(inside_weight(triangle, GPO()(jax.random.key(0), triangle, 3)))
    0.0

    All settings are keywords, and `effort` is the only one that most uses need. It may be traced,
    as may `learning_rate`, `temperature`, `tolerance` and `variables`.

    Args:
        effort: a factor on `cooling_epochs`, which trades time for quality. None is 1. If both
            are None, `solve` lets the training use a time limit.
        learning_rate: the optimiser's, which is RMSprop for the recurrent network and else Adam.
            RMSprop divides it by the cube root of any effort above 1.
        max_epochs: training ends here at the latest. None is 200 epochs after the cooling.
        patience: after the cooling, training ends when this many epochs gain less than `tolerance`.
        tolerance: a part of the loss if `scale_free`, otherwise of the mean weighted degree.
        scale_free: False gives the paper's two-layer network as the paper has it. A node then
            hears the sum of its neighbours, with W divided by its mean weighted degree.
        cooling_epochs: for this long the loss also rewards undecided rows, less with each epoch.
            None is 2,000.
        temperature: a factor on that reward.
        schedule: "slow" spends most of the cooling where the rows harden. "linear" rewards only
            entropy, falls evenly to 0, and counts the patience from the first epoch.
        architecture: "recurrent" is `RecurrentGNN`, and "two-layer" is the paper's `GNN`.
        width_per_part: the two-layer network has this many features for each part. None is 5.
        messages: False switches off the recurrent network's messages, for an ablation.
        relaxation: "gnn"; "direct" trains each node's logits with no network; "random" draws
            labels and trains nothing.
        rounding: False takes each node's likeliest label, without conditional expectation.
        refinement: False leaves out the edge-pair refinement.
        network: your own `flax.linen` or `flax.nnx` module, or a function from k to one. It maps a
            `jraph.GraphsTuple` to probabilities [nodes, k], or to those and an extra loss. It is
            trained afresh on each graph. Of more columns than k, the first k count.
        variables: the network's pretrained `{"params": ...}`, from which each training starts.
        optimizer: your own Optax optimiser, in place of ours and `learning_rate`.
        extra_loss: a function `(probabilities, graph) -> number`, which is added to the loss.
        replicas: this many networks are trained side by side, and the least loss counts.
        product: "dense" holds W as a matrix, which is meant for an accelerator.
        layout: "serial" suits a CPU and "parallel" an accelerator. None follows the back end.
    """

    @classmethod
    def paper(cls) -> "GPO":
        """The paper's exact settings."""
        return cls(
            architecture="two-layer",
            max_epochs=100_000,
            patience=100,
            scale_free=False,
            cooling_epochs=0,
        )

    def __call__(
        self, key: Key, graph: GraphsTuple, k: int, *, start: Beginning | None = None
    ) -> Int[Array, " nodes"]:
        """A label from 0 to k - 1 for each node. Inside a trace, a broken network gives -1.

        `start` is labels, with -1 for a node that has none, an earlier `Training`, or Flax's
        variables. The training then leaves out the hot half of the cooling.
        """
        labels = self._run(_solve, key, graph, k, start)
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
            round(self.cooling * (self.effort or 1)) + 1 + EPOCHS_AFTER_COOLING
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
        graph, k = with_nodes(graph), checks.whole_number("k", k, 1)
        effort = 1.0 if self.effort is None else self.effort
        task = Task(
            checks.key(key),
            graph,
            *without_unit(checked(graph)),
            limits_of(graph, k),
            Settings._of(vars(self) | {"variables": None, "effort": effort}).afresh(),
            self._start(self.variables if start is None else start, graph, k),
        )
        return per_shard(functools.partial(_compiled, function, k, more), task)

    def _start(self, start: Beginning | None, graph: GraphsTuple, k: int) -> Start:
        if start is None:
            return Start()
        if isinstance(start, Training | Mapping) and self.model != "random":
            return Start(variables=start.parameters if isinstance(start, Training) else start)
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


@functools.partial(jax.jit, static_argnums=range(3))
def _compiled(
    function: Callable[..., _Result], k: int, more: tuple[int, ...], task: Task
) -> _Result:
    layout, dense = task.settings.layout, task.settings.product == "dense"

    def run(task: Task) -> _Result:
        return function(task, pack(task.scaled, layout, dense), k, *more)

    # This also makes all that is trained a constant to the caller's gradient.
    return unbatched_if_serial(layout, run, task)


def _solve(task: Task, adjacency: Adjacency, k: int) -> Int[Array, " nodes"]:
    soft, limits, settings = relaxed(task, adjacency, k), task.limits, task.settings
    labels = rounded(adjacency, soft, limits) if settings.rounding else soft.argmax(axis=1)
    labels = labels.astype(jnp.int32)
    if settings.refinement:
        labels = refined(adjacency, labels, limits, k)
    return labels if settings.network is None else jnp.where(jnp.isnan(soft).any(), -1, labels)

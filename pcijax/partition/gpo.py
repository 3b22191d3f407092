"""GPO: GNN-parametrised optimisation for Min-k-Partition (the paper's Algorithm 4)."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int
from jraph import GraphsTuple

from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.core.types import Key, is_traced
from pcijax.partition.adjacency import Adjacency, pack
from pcijax.partition.blockgraph import checked, limits_of, within
from pcijax.partition.draws import uniform
from pcijax.partition.refinement import refined
from pcijax.partition.rounding import rounded
from pcijax.runtime.layout import Layout, check_layout
from pcijax.runtime.transforms import per_shard

if TYPE_CHECKING:
    import flax.linen as nn
    import optax

_RELAXATIONS = ("gnn", "direct", "random")
NOT_PROBABILITIES = "the network must return probabilities: end it with a softmax over each row"


@dataclass(frozen=True)
class GPO:
    """A block solver: train a GNN on Tr(H'WH), round its output H, and refine the labels.

    >>> from pcijax.partition import block_graph, inside_weight
    >>> triangle = block_graph(3, [(0, 1), (1, 2), (0, 2)])
    >>> float(inside_weight(triangle, GPO()(jax.random.key(0), triangle, 3)))
    0.0

    Args:
        learning_rate: Adam's.
        max_epochs: training ends here at the latest.
        patience: it ends earlier when this many epochs gain less than `tolerance`.
        tolerance: a part of the loss if `scale_free`, otherwise an amount.
        scale_free: makes the unit of the weights irrelevant: a node hears the weighted mean of
            its neighbours and not their sum, and the tolerance is relative.
        cooling_epochs: for this long the loss also rewards entropy, less with each epoch, so that
            the rows settle together. Training does not stop before.
        temperature: that reward at the start, in units of a row's norm in W over k.
        width_per_part: the embeddings and the hidden layer have this many features for each part.
        relaxation: "gnn"; "direct" trains each node's logits with no network; "random" draws
            labels and trains nothing.
        rounding: False takes each node's likeliest label, without conditional expectation.
        refinement: False leaves out the edge-pair refinement.
        network: your own Flax module from a `jraph.GraphsTuple` to probabilities [nodes, k], or a
            function from k to one. It is trained afresh on each graph. Of more columns than k,
            the first k count.
        optimizer: your own Optax optimiser, in place of Adam and `learning_rate`.
        layout: "serial" suits a CPU and "parallel" an accelerator. None follows the back end.
    """

    learning_rate: float = 0.01
    max_epochs: int = 200  # paper: 100,000, but refinement gains more than the late epochs do
    patience: int = 5  # paper: 100
    tolerance: float = 0.01  # paper: absolute, which is below float32's resolution at these losses
    scale_free: bool = True  # paper: False, where heavy edges saturate the softmax at the start
    # paper: none. Rows then harden early, and cuts of Gset graphs are about 1% lower.
    cooling_epochs: int = 50
    temperature: float = 1.2
    width_per_part: int = 5
    relaxation: Literal["gnn", "direct", "random"] = "gnn"
    rounding: bool = True
    refinement: bool = True
    network: "nn.Module | Callable[[int], nn.Module] | None" = None
    optimizer: "optax.GradientTransformation | None" = None
    layout: Layout | None = None

    def __post_init__(self) -> None:
        for name in ("learning_rate", "tolerance", "temperature"):
            checks.positive_number(name, getattr(self, name))
        for name in ("max_epochs", "patience", "width_per_part"):
            checks.whole_number(name, getattr(self, name), 1, 2**30)
        checks.whole_number("cooling_epochs", self.cooling_epochs, 0, 2**30)
        if self.relaxation not in _RELAXATIONS:
            raise InputError(f"relaxation must be one of {_RELAXATIONS}, not {self.relaxation!r}")
        check_layout(self.layout)
        if self.network is not None:
            _check_network(self.network, self.relaxation)
        if self.optimizer is not None and not hasattr(self.optimizer, "update"):
            raise InputError(
                f"optimizer must be one of Optax's, such as optax.sgd(0.1), not {self.optimizer!r}"
            )

    @classmethod
    def paper(cls) -> "GPO":
        """The paper's exact settings."""
        return cls(
            max_epochs=100_000, patience=100, tolerance=0.01, scale_free=False, cooling_epochs=0
        )

    def __call__(self, key: Key, graph: GraphsTuple, k: int) -> Int[Array, " nodes"]:
        """A label from 0 to k - 1 for each node. Inside a trace, a broken network gives -1."""
        solve = functools.partial(_solve, settings=self, k=checks.whole_number("k", k, 1))
        labels = per_shard(solve, checks.key(key), checked(graph))
        if self.network is not None and not is_traced(labels) and (labels < 0).any():
            raise InputError(NOT_PROBABILITIES)
        return labels

    def relax(self, key: Key, graph: GraphsTuple, k: int) -> Float[Array, "nodes k"]:
        """The first step alone: a row of probabilities for each node."""
        relax = functools.partial(_relax, settings=self, k=checks.whole_number("k", k, 1))
        soft = per_shard(relax, checks.key(key), checked(graph))
        if self.network is not None and not is_traced(soft) and jnp.isnan(soft).any():
            raise InputError(NOT_PROBABILITIES)
        return soft


def _check_network(network: object, relaxation: str) -> None:
    if relaxation != "gnn":
        raise InputError(f"relaxation={relaxation!r} trains no network: leave one of the two out")
    if any(kind.__module__.startswith("flax.nnx") for kind in type(network).__mro__):
        raise InputError("network must be a flax.linen.Module: wrap it in nnx.bridge.to_linen")
    if not callable(network):
        raise InputError(
            f"network must be a flax.linen.Module or a function from k to one, not {network!r}"
        )
    try:
        hash(network)
    except TypeError:
        raise InputError(
            "network must be hashable: use tuples in its fields, or pass `lambda k: module`"
        ) from None


@functools.partial(jax.jit, static_argnames=("settings", "k"))
def _solve(key: Key, graph: GraphsTuple, settings: GPO, k: int) -> Int[Array, " nodes"]:
    adjacency, limits = pack(graph, settings.layout), limits_of(graph, k)
    soft = _relaxed(key, graph, adjacency, settings, k)
    labels = (
        rounded(adjacency, soft, limits) if settings.rounding else soft.argmax(1).astype(jnp.int32)
    )
    if settings.refinement:
        labels = refined(adjacency, labels, limits, k)
    return labels if settings.network is None else jnp.where(jnp.isnan(soft).any(), -1, labels)


@functools.partial(jax.jit, static_argnames=("settings", "k"))
def _relax(key: Key, graph: GraphsTuple, settings: GPO, k: int) -> Float[Array, "nodes k"]:
    return _relaxed(key, graph, pack(graph, settings.layout), settings, k)


def _relaxed(
    key: Key, graph: GraphsTuple, adjacency: Adjacency, settings: GPO, k: int
) -> Float[Array, "nodes k"]:
    if settings.relaxation == "random":
        draws = within(limits_of(graph, k), uniform(key, 0, (adjacency.size, k)), 0)
        return jax.nn.one_hot(draws.argmax(axis=1), k, dtype=jnp.float32)

    # Flax and Optax are slow to import, and no other method needs them.
    from pcijax.partition.training import train

    return train(key, graph, adjacency, settings, k)

"""GPO: GNN-parametrised optimisation for Min-k-Partition (the paper's Algorithm 4)."""

import functools
from dataclasses import dataclass
from typing import Any, Literal

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int
from jraph import GraphsTuple

from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.partition.adjacency import Adjacency, pack
from pcijax.partition.blockgraph import Limits, checked, limits_of, within
from pcijax.partition.draws import uniform
from pcijax.partition.refinement import refined
from pcijax.partition.rounding import rounded

_RELAXATIONS = ("gnn", "direct", "random")
_PASSES_PER_EPOCH = 10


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

    def __post_init__(self) -> None:
        for name in ("learning_rate", "tolerance", "temperature"):
            checks.positive_number(name, getattr(self, name))
        for name in ("max_epochs", "patience", "width_per_part"):
            checks.whole_number(name, getattr(self, name), 1, 2**30)
        checks.whole_number("cooling_epochs", self.cooling_epochs, 0, 2**30)
        if self.relaxation not in _RELAXATIONS:
            raise InputError(f"relaxation must be one of {_RELAXATIONS}, not {self.relaxation!r}")

    @classmethod
    def paper(cls) -> "GPO":
        """The paper's exact settings."""
        return cls(
            max_epochs=100_000, patience=100, tolerance=0.01, scale_free=False, cooling_epochs=0
        )

    def __call__(self, key: jax.Array, graph: GraphsTuple, k: int) -> Int[Array, " nodes"]:
        """A label from 0 to k - 1 for each node."""
        return _solve(key, checked(graph), self, checks.whole_number("k", k, 1))

    def relax(self, key: jax.Array, graph: GraphsTuple, k: int) -> Float[Array, "nodes k"]:
        """The first step alone: a row of probabilities for each node."""
        graph, k = checked(graph), checks.whole_number("k", k, 1)
        return _relax(key, pack(graph), limits_of(graph, k), self, k)


@functools.partial(jax.jit, static_argnames=("settings", "k"))
def _solve(key: jax.Array, graph: GraphsTuple, settings: GPO, k: int) -> jax.Array:
    adjacency, limits = pack(graph), limits_of(graph, k)
    soft = _relax(key, adjacency, limits, settings, k)
    labels = (
        rounded(adjacency, soft, limits) if settings.rounding else soft.argmax(1).astype(jnp.int32)
    )
    return refined(adjacency, labels, limits, k) if settings.refinement else labels


@functools.partial(jax.jit, static_argnames=("settings", "k"))
def _relax(
    key: jax.Array, adjacency: Adjacency, limits: Limits, settings: GPO, k: int
) -> jax.Array:
    if settings.relaxation == "random":
        draws = within(limits, uniform(key, 0, (adjacency.size, k)), 0)
        return jax.nn.one_hot(draws.argmax(axis=1), k, dtype=jnp.float32)

    # Flax and Optax are slow to import, and no other method needs them.
    from pcijax.partition.gnn import GNN
    from pcijax.partition.training import train

    direct, inputs = settings.relaxation == "direct", (adjacency, key, limits.parts)
    network = GNN(k, settings.width_per_part, settings.scale_free)

    def assign(parameters: Any) -> jax.Array:
        logits: Any = parameters if direct else network.apply(parameters, *inputs)
        return jax.nn.softmax(within(limits, logits, -jnp.inf))

    return train(
        adjacency,
        assign,
        uniform(key, 0, (adjacency.size, k)) - 0.5 if direct else network.init(key, *inputs),
        k=k,
        learning_rate=settings.learning_rate,
        epochs=jnp.clip(limits.budget // _PASSES_PER_EPOCH, 1, settings.max_epochs),
        patience=settings.patience,
        tolerance=settings.tolerance,
        scale_free=settings.scale_free,
        temperature=settings.temperature / limits.parts.astype(jnp.float32),
        cooling_epochs=settings.cooling_epochs,
    )

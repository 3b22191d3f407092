"""One step of block coordinate descent, as a pure function."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.custom_batching import sequential_vmap
from jraph import GraphsTuple

from pcijax.core.errors import InputError
from pcijax.mmd.decomposition import Decomposition
from pcijax.mmd.objective import Objective
from pcijax.partition.blockgraph import BlockSolver, Limits, graphs_tuple, num_nodes

# A gain below this part of the weight that changes sides may be a rounding error.
_LEAST_GAIN = 1e-6
_NOT_TRACEABLE = (
    jax.errors.ConcretizationTypeError,
    jax.errors.TracerArrayConversionError,
    jax.errors.TracerIntegerConversionError,
)


class Turn(NamedTuple):
    """What the host tells one instance to do."""

    block: Any
    number: Any  # of the instance's updates so far, which picks the solver's key
    budget: Any  # passes over the edges


class Update(NamedTuple):
    labels: Any  # int32 [blocks, cells]
    gain: Any  # the part of the block's cost that was saved: 0 if the labels were not accepted
    in_range: Any  # whether the solver's labels were from 0 to k - 1


def update_block(
    objective: Objective,
    real: jax.Array,
    key: jax.Array,
    labels: jax.Array,
    turn: Turn,
    *,
    parts: Decomposition,
    solver: BlockSolver,
    k: int,
) -> Update:
    """Solve one block, of size k at most, with the others fixed, and accept only an improvement."""
    senders, receivers = objective.graph.columns, objective.graph.rows
    terms = (
        term.block_weights(labels, turn.block, senders, receivers, values)
        for term, values in zip(objective.terms(parts), objective.graph.values, strict=True)
    )
    weights = jnp.asarray(sum(terms), jnp.float32)
    size = jnp.array([block.size for block in parts.blocks], jnp.int32)[turn.block]
    graph = graphs_tuple(real, senders, receivers, weights, Limits(turn.budget, size))
    old = labels[turn.block]
    new = _labels_from(solver, jax.random.fold_in(key, turn.number), graph, k)
    in_range = (~real | ((new >= 0) & (new < size))).all()
    new = jnp.where(real, new, 0).astype(jnp.int32)

    # Summing only the edges that change keeps a small gain visible beside a large total.
    was, now = (x[senders] == x[receivers] for x in (old, new))
    cost, freed, joined = (jnp.where(e, weights, 0).sum() for e in (was, was & ~now, now & ~was))
    accepted = in_range & (turn.budget > 0) & (joined < freed * (1 - _LEAST_GAIN))
    labels = lax.dynamic_update_index_in_dim(labels, jnp.where(accepted, new, old), turn.block, 0)
    return Update(labels, jnp.where(accepted, (freed - joined) / cost, 0), in_range)


def update_block_in_turn(*arrays: Any, **static: Any) -> Update:
    """The same, but `vmap` takes the instances one at a time and skips those with no budget.

    On a CPU that beats lockstep: each training stops when it is done, and stays in the cache.
    """

    @sequential_vmap
    def one(objective: Objective, real: Any, key: Any, labels: Any, turn: Turn) -> Update:
        return lax.cond(
            turn.budget > 0,
            lambda: update_block(objective, real, key, labels, turn, **static),
            lambda: Update(labels, jnp.float32(0), jnp.array(True)),
        )

    return one(*arrays)


def _labels_from(solver: BlockSolver, key: jax.Array, graph: GraphsTuple, k: int) -> jax.Array:
    try:
        return _one_each(jnp, solver(key, graph, k), graph)
    except _NOT_TRACEABLE:
        # A solver in NumPy or plain Python is called back on the host.
        def on_host(words: Any, graph: GraphsTuple) -> np.ndarray:
            graph = jax.tree.map(np.asarray, graph)
            labels = solver(jax.random.wrap_key_data(words, impl=impl), graph, k)
            return _one_each(np, labels, graph).astype(np.int32)

        impl, shape = jax.random.key_impl(key), jax.ShapeDtypeStruct((num_nodes(graph),), np.int32)
        words = jax.random.key_data(key)
        return jax.pure_callback(on_host, shape, words, graph, vmap_method="sequential")


def _one_each(xp: Any, labels: Any, graph: GraphsTuple) -> Any:
    labels = xp.asarray(labels)
    if labels.shape != (num_nodes(graph),) or labels.dtype.kind not in "biu":
        raise InputError(
            f"the block solver must return a whole number for each of the {num_nodes(graph)} "
            f"rows of graph.nodes, not {labels.dtype} of shape {labels.shape}"
        )
    return labels

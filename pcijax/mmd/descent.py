"""One block's update: its Min-k-Partition problem, the block solver, and the test of its labels."""

import functools
from dataclasses import dataclass
from types import ModuleType
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Int
from jraph import GraphsTuple

from pcijax.core.errors import InputError
from pcijax.core.types import AnyArray, BoolScalar, FloatScalar, IntScalar, Key
from pcijax.mmd.decomposition import Decomposition
from pcijax.mmd.objective import Objective
from pcijax.partition.blockgraph import BlockSolver, Limits, graphs_tuple, num_nodes
from pcijax.partition.gpo import GPO
from pcijax.partition.pmd import PMD

# A gain below this part of the weight that changes sides may be a rounding error.
_LEAST_GAIN = 1e-6
# Beyond these, the unused labels cost more time than compiling again does.
_SHARED_UP_TO_CELLS, _SHARED_UP_TO_SIZE = 20_000, 5
_NOT_TRACEABLE = (
    jax.errors.ConcretizationTypeError,
    jax.errors.TracerArrayConversionError,
    jax.errors.TracerIntegerConversionError,
)


class Update(NamedTuple):
    labels: Int[Array, "blocks cells"]
    gain: FloatScalar  # the part of the block's cost that was saved: 0 if not accepted
    in_range: BoolScalar  # whether the solver's labels were from 0 to k - 1


def update_block(
    key: Key,
    objective: Objective,
    real: Bool[AnyArray, " cells"],
    labels: Int[Array, "blocks cells"],
    block: IntScalar,
    limits: Limits,
    warm: BoolScalar | None,
    parts: Decomposition,
    solver: BlockSolver,
) -> Update:
    """Solve one block with the others fixed, and accept only an improvement.

    Where `warm` is true, GPO starts from the block's present labels. None is for other solvers.
    """
    senders, receivers = objective.graph.columns, objective.graph.rows
    terms = (
        term.block_weights(labels, block, senders, receivers, values)
        for term, values in zip(objective.terms(parts), objective.graph.values, strict=True)
    )
    weights = jnp.asarray(sum(terms), jnp.float32)
    size, old = limits.parts, labels[block]
    graph = graphs_tuple(real, senders, receivers, weights, limits)
    ks, choice = np.unique(_compiled_sizes(parts, solver, len(real)), return_inverse=True)
    if warm is not None and isinstance(solver, GPO):
        solver = functools.partial(solver, start=jnp.where(warm, old, -1))
    branches = [functools.partial(_labels_from, solver, k=int(k)) for k in ks]
    new = lax.switch(jnp.asarray(choice)[block], branches, key, graph)
    in_range = (~real | ((new >= 0) & (new < size))).all()
    new = jnp.where(real, new, 0)

    # Summing only the edges that change keeps a small gain visible beside a large total.
    was, now = (x[senders] == x[receivers] for x in (old, new))
    cost, freed, joined = (jnp.where(e, weights, 0).sum() for e in (was, was & ~now, now & ~was))
    accepted = jnp.asarray(in_range & (joined < freed * (1 - _LEAST_GAIN)))
    labels = lax.dynamic_update_index_in_dim(labels, jnp.where(accepted, new, old), block, 0)
    return Update(labels, jnp.where(accepted, (freed - joined) / cost, 0), jnp.asarray(in_range))


@dataclass(frozen=True)
class WithCallback:
    """For `solve`: a block solver that is called back on the host if it cannot be traced."""

    solver: BlockSolver

    def __call__(self, key: Key, graph: GraphsTuple, k: int) -> Int[AnyArray, " nodes"]:
        try:
            return self.solver(key, graph, k)
        except _NOT_TRACEABLE:

            def on_host(words: Array, graph: GraphsTuple) -> AnyArray:
                graph = jax.tree.map(np.asarray, graph)
                labels = self.solver(jax.random.wrap_key_data(words, impl=impl), graph, k)
                return _one_each(np, labels, graph)

            impl, words = jax.random.key_impl(key), jax.random.key_data(key)
            shape = jax.ShapeDtypeStruct((num_nodes(graph),), np.int32)
            return jax.pure_callback(on_host, shape, words, graph, vmap_method="sequential")


def _compiled_sizes(parts: Decomposition, solver: BlockSolver, cells: int) -> list[int]:
    """Our solvers can leave labels unused, so small blocks share the largest one's code."""
    sizes = [block.size for block in parts.blocks]
    ours = type(solver) is PMD or (
        type(solver) is GPO and not (solver.network or solver.extra_loss)
    )
    if not ours or cells > _SHARED_UP_TO_CELLS:
        return sizes
    return [max(k for k in sizes if k <= max(size, _SHARED_UP_TO_SIZE)) for size in sizes]


def _labels_from(solver: BlockSolver, key: Key, graph: GraphsTuple, k: int) -> AnyArray:
    try:
        return _one_each(jnp, solver(key, graph, k), graph)
    except _NOT_TRACEABLE as error:
        raise InputError(
            "the block solver cannot be traced, and the pure method makes no host callback: "
            "write the solver in JAX, or use pcijax.solve"
        ) from error


def _one_each(xp: ModuleType, labels: AnyArray, graph: GraphsTuple) -> AnyArray:
    labels = xp.asarray(labels)
    if labels.shape != (num_nodes(graph),) or labels.dtype.kind not in "biu":
        raise InputError(
            f"the block solver must return a whole number for each of the {num_nodes(graph)} "
            f"rows of graph.nodes, not {labels.dtype} of shape {labels.shape}"
        )
    return labels.astype(np.int32)

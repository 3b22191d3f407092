"""One block's update: its Min-k-Partition problem, the block solver, and the test of its labels."""

import functools
from dataclasses import dataclass
from types import ModuleType
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.custom_batching import custom_vmap
from jaxtyping import Array, Bool, Float, Int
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
JOINT_SHARE, LESSER_SHARE = 2.25, 0.5  # factors on the epochs of the joint block, and of the rest
# Beyond these, the unused labels cost more time than compiling again does.
_SHARED_UP_TO_CELLS, _SHARED_UP_TO_SIZE = 20_000, 5
_NOT_TRACEABLE = (
    jax.errors.ConcretizationTypeError,
    jax.errors.TracerArrayConversionError,
    jax.errors.TracerIntegerConversionError,
)


class Turn(NamedTuple):
    """What one update is to do."""

    block: IntScalar  # one past the last is the joint block
    running: BoolScalar
    warm: BoolScalar | None  # whether GPO starts from the present labels. None is for others.
    budget: IntScalar
    use_all: BoolScalar


class Update(NamedTuple):
    labels: Int[Array, "blocks cells"]
    gain: FloatScalar  # the part of the block's cost that was saved: 0 if not accepted
    in_range: BoolScalar  # whether the solver's labels were from 0 to k - 1


def update_block(
    key: Key,
    objective: Objective,
    real: Bool[AnyArray, " cells"],
    labels: Int[Array, "blocks cells"],
    turn: Turn,
    parts: Decomposition,
    joint: int,
    solver: BlockSolver,
) -> Update:
    """Solve one block with the others fixed, and accept only an improvement.

    The labels of the joint block are the residues under the modulus `joint`, if that is above 1.
    """
    graph = objective.graph
    senders, receivers, values = graph.columns, graph.rows, graph.values
    terms = (
        term.block_weights(labels, turn.block, senders, receivers, row)
        for term, row in zip(objective.terms(parts), values, strict=True)
    )
    weights, old = jnp.asarray(sum(terms), jnp.float32), labels[turn.block]
    sizes = [block.size for block in parts.blocks] + ([joint] if joint > 1 else [])
    limits = Limits(turn.budget, jnp.array(sizes, jnp.int32)[turn.block], turn.use_all)
    together = turn.block == len(labels)
    if joint > 1:
        heard, likeness = joint_block(objective, joint)
        weights = jnp.where(together, heard, weights)
        share = jnp.where(False if turn.warm is None else turn.warm, 0, jnp.float32(LESSER_SHARE))
        limits = limits._replace(
            share=jnp.where(together, jnp.float32(JOINT_SHARE), share),
            likeness=jnp.where(together, likeness, np.eye(joint, dtype=np.float32)),
        )
    ks = np.array(_compiled_sizes(sizes, joint, solver, len(real)))
    if turn.warm is not None:
        solver = functools.partial(solver, start=jnp.where(turn.warm, old, -1))  # type: ignore[call-arg]

    def solve(k: int) -> AnyArray:
        told = limits if k == joint else limits._replace(likeness=None)
        return _labels_from(solver, key, graphs_tuple(real, senders, receivers, weights, told), k)

    # Under `vmap`, a switch would run the solver for every k. This runs only those that are due.
    new = old
    for k in np.unique(ks).tolist():
        due = turn.running & jnp.asarray(ks == k)[turn.block]
        found = lax.cond(_in_any_member(due), functools.partial(solve, k), lambda: old)
        new = jnp.where(due, found, new)
    in_range = (~real | ((new >= 0) & (new < limits.parts))).all()
    new = jnp.where(real, new, 0)
    proposed = jnp.where((np.arange(len(labels)) == turn.block)[:, None], new[None], labels)
    if joint > 1:
        proposed = jnp.where(together & parts.within(joint)[:, None], parts.encode(new), proposed)

    def factors(labels: Array) -> Float[Array, "terms entries"]:
        residues, period = residues_of(parts, labels), parts.period
        by_gap = objective.by_gap(np.arange(period), period)
        return by_gap[:, abs(residues[senders] - residues[receivers])]

    # Summing only the edges that change keeps a small gain visible beside a large total.
    before = factors(labels)
    changes = values * (factors(proposed) - before)
    freed, joined = jnp.maximum(-changes, 0).sum(), jnp.maximum(changes, 0).sum()
    inside = jnp.where(old[senders] == old[receivers], weights, 0)
    cost = jnp.where(together, (values * before).sum(axis=0), inside).sum()
    accepted = jnp.asarray(in_range & (joined < freed * (1 - _LEAST_GAIN)))
    gain = jnp.where(accepted, (freed - joined) / cost, 0).astype(jnp.float32)
    return Update(jnp.where(accepted, proposed, labels), gain, jnp.asarray(in_range))


def residues_of(parts: Decomposition, labels: Int[Array, "blocks cells"]) -> Int[Array, " cells"]:
    """Decoding is linear mod the period, and in this form it is quick to compile."""
    units = parts.decode(np.eye(len(parts.blocks), dtype=int)).tolist()
    total = sum(unit * labels[block] for block, unit in enumerate(units))
    return lax.rem(jnp.asarray(total, jnp.int32), jnp.int32(parts.period))


def joint_block(objective: Objective, joint: int) -> tuple[Array, Float[Array, "joint joint"]]:
    """W and C of Tr(X'WXC), which is the interference under the moduli that divide `joint`."""
    heaviest = jnp.where(joint % np.array(objective.moduli) == 0, objective.factors[0], 0).max()
    gaps = np.subtract.outer(np.arange(joint), np.arange(joint))
    likeness = objective.by_gap(gaps.ravel(), joint).reshape(gaps.shape)
    return heaviest * objective.graph.values[0], likeness / jnp.maximum(heaviest, 1e-30)


@custom_vmap
def _in_any_member(flag: BoolScalar) -> BoolScalar:
    """Under `vmap`, one answer for the whole batch, so that a `cond` on it stays a branch."""
    return flag


_in_any_member.def_vmap(lambda size, batched, flags: (_in_any_member(flags.any(axis=0)), False))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class WithCallback:
    """For `solve`: a block solver that is called back on the host if it cannot be traced."""

    solver: BlockSolver

    def __call__(self, key: Key, graph: GraphsTuple, k: int) -> Int[AnyArray, " nodes"]:
        try:
            return self.solver(key, graph, k)
        except _NOT_TRACEABLE:

            def on_host(words: Array, given: tuple[BlockSolver, GraphsTuple]) -> AnyArray:
                solver, graph = jax.tree.map(np.asarray, given)
                labels = solver(jax.random.wrap_key_data(words, impl=impl), graph, k)
                return _one_each(np, labels, graph)

            impl, words = jax.random.key_impl(key), jax.random.key_data(key)
            shape, given = jax.ShapeDtypeStruct((num_nodes(graph),), np.int32), (self.solver, graph)
            return jax.pure_callback(on_host, shape, words, given, vmap_method="sequential")


def _compiled_sizes(sizes: list[int], joint: int, solver: BlockSolver, cells: int) -> list[int]:
    """Our solvers can leave labels unused, so small blocks share the largest one's code."""
    ours = type(solver) is PMD or (type(solver) is GPO and solver.has_only_our_parts)
    if not ours or cells > _SHARED_UP_TO_CELLS:
        return sizes
    shared = max(_SHARED_UP_TO_SIZE, joint)
    return [max(k for k in sizes if k <= max(size, shared)) for size in sizes]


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

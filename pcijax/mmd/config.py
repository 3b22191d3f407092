"""The settings of the paper's method."""

import functools
from dataclasses import dataclass, field, replace
from numbers import Number, Real
from typing import Any

import jax
import numpy as np

from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.partition.blockgraph import BlockSolver
from pcijax.partition.gpo import GPO
from pcijax.partition.pmd import PMD
from pcijax.runtime.layout import Layout, check_layout


@jax.tree_util.register_pytree_node_class
@dataclass(frozen=True)
class MMDConfig:
    """Settings for the methods mmd-gpo and mmd-pmd.

    >>> MMDConfig.paper().block_solver.max_epochs
    100000

    Args:
        block_solver: a function `(key, graph, k) -> labels`, which each call traces again. A
            pytree, such as a `GPO` or a `jax.tree_util.Partial`, is compiled once for all values
            of its leaves.
        tolerance: a block whose gain is below this part of its cost counts as not improved.
            After a warm start, it must gain five times as much.
        coarse_first: takes the blocks in order of the interference at stake, not by their primes.
        change_residues: lets the range repair give a cell another residue, where that avoids a
            conflict.
        restarts: with a time limit, raises GPO's effort and starts new descents until the time is
            used, and keeps the best.
        max_rounds: a descent ends after this many rounds over the blocks at the latest.
        layout: "serial" suits a CPU and "parallel" an accelerator. None follows the back end.
            It also holds for a `GPO` or `PMD` that has none of its own.
        warm_start: after the first round, GPO starts each block from its present labels.
        joint: GPO first trains the blocks of the costliest moduli as one. Later rounds then only
            refine the present labels.
    """

    block_solver: BlockSolver = field(default_factory=GPO)
    tolerance: float = 1e-3  # paper: 0, where a lucky draw in one block costs another whole round
    coarse_first: bool = True  # paper: False
    change_residues: bool = True  # paper: False, which fails when a pool has few quotients
    restarts: bool = True  # paper: False
    max_rounds: int = 1000  # paper: no limit
    layout: Layout | None = None
    warm_start: bool = True  # paper: False
    joint: bool = True  # paper: False

    def __post_init__(self) -> None:
        if not callable(self.block_solver) or isinstance(self.block_solver, type):
            raise InputError(
                "block_solver must be a function (key, graph, k) -> labels, such as GPO(), "
                f"not {self.block_solver!r}"
            )
        if not isinstance(self.tolerance, Real) or not 0 <= self.tolerance < 1:
            raise InputError(f"tolerance must be at least 0 and below 1, not {self.tolerance!r}")
        checks.whole_number("max_rounds", self.max_rounds, 1, 2**24)
        check_layout(self.layout)
        try:
            hash(self.tree_flatten()[1])
        except TypeError:  # a caller's `jit` looks compiled code up by its settings
            object.__setattr__(self, "block_solver", functools.partial(self.block_solver))

    def for_one_call(self) -> "MMDConfig":
        """With a solver that has the layout, and that cannot run with stale parameters."""
        solver = self.block_solver
        if isinstance(solver, GPO | PMD) and solver.layout is None:
            solver = replace(solver, layout=self.layout)
        if not all(map(_is_numeric, jax.tree.leaves(solver))):
            solver = jax.tree_util.Partial(functools.partial(solver))  # a new identity
        return replace(self, block_solver=solver.afresh() if isinstance(solver, GPO) else solver)

    @property
    def starts_from_labels(self) -> bool:
        """Whether the solver is a GPO that can take a block's labels as its start."""
        solver = self.block_solver
        return type(solver) is GPO and solver.starts_from_labels and solver.variables is None

    @property
    def joins_blocks(self) -> bool:
        return self.joint and self.starts_from_labels and self.block_solver.has_only_our_parts  # type: ignore[attr-defined]

    def tree_flatten(self) -> tuple[list[BlockSolver], tuple[tuple[str, Any], ...]]:
        static = dict(vars(self))
        plain = jax.tree_util.all_leaves([self.block_solver])
        return [] if plain else [static.pop("block_solver")], tuple(static.items())

    @classmethod
    def tree_unflatten(cls, static: tuple[tuple[str, Any], ...], solver: list[Any]) -> "MMDConfig":
        config = object.__new__(cls)  # with no checks, since JAX puts anything in the leaves
        vars(config).update(static, **dict(zip(["block_solver"], solver, strict=False)))
        return config

    @classmethod
    def paper(cls) -> "MMDConfig":
        """The paper's exact settings."""
        return cls(
            GPO.paper(),
            0.0,
            coarse_first=False,
            change_residues=False,
            restarts=False,
            warm_start=False,
            joint=False,
        )


def _is_numeric(leaf: object) -> bool:
    if isinstance(leaf, jax.Array | np.ndarray):
        return not jax.dtypes.issubdtype(leaf.dtype, jax.dtypes.prng_key)
    return isinstance(leaf, Number)

"""The settings of the paper's method."""

import functools
from dataclasses import dataclass, field, replace
from numbers import Real

import jax

from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.partition.blockgraph import BlockSolver
from pcijax.partition.gpo import GPO
from pcijax.partition.pmd import PMD
from pcijax.runtime.layout import Layout, check_layout


@jax.tree_util.register_static
@dataclass(frozen=True)
class MMDConfig:
    """Settings for the methods mmd-gpo and mmd-pmd.

    >>> MMDConfig.paper().block_solver.max_epochs
    100000

    Args:
        block_solver: a function `(key, graph, k) -> labels`; see `pcijax.partition`.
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
    """

    block_solver: BlockSolver = field(default_factory=GPO)
    tolerance: float = 1e-3  # paper: 0, where a lucky draw in one block costs another whole round
    coarse_first: bool = True  # paper: False
    change_residues: bool = True  # paper: False, which fails when a pool has few quotients
    restarts: bool = True  # paper: False
    max_rounds: int = 1000  # paper: no limit
    layout: Layout | None = None
    warm_start: bool = True  # paper: False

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
            hash(self.block_solver)
        except TypeError:  # compiled code is looked up by its settings
            object.__setattr__(self, "block_solver", functools.partial(self.block_solver))

    def solver_in_layout(self) -> BlockSolver:
        solver = self.block_solver
        if isinstance(solver, GPO | PMD) and solver.layout is None:
            return replace(solver, layout=self.layout)
        return solver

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
        )

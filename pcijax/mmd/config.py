"""The settings of the paper's method."""

from dataclasses import dataclass, field
from numbers import Real

from pcijax.core.errors import InputError
from pcijax.partition.blockgraph import BlockSolver
from pcijax.partition.gpo import GPO


@dataclass(frozen=True)
class MMDConfig:
    """Settings for the methods mmd-gpo and mmd-pmd.

    >>> MMDConfig.paper().block_solver.max_epochs
    100000

    Args:
        block_solver: a function `(key, graph, k) -> labels`; see `pcijax.partition`.
        tolerance: a block whose gain is below this part of its cost counts as not improved.
        coarse_first: takes the blocks in order of the interference at stake, not by their primes.
        change_residues: lets the range repair give a cell another residue, where that avoids a
            conflict.
        restarts: with a time limit, starts new descents until it is used, and keeps the best.
    """

    block_solver: BlockSolver = field(default_factory=GPO)
    tolerance: float = 1e-3  # paper: 0, where a lucky draw in one block costs another whole round
    coarse_first: bool = True  # paper: False
    change_residues: bool = True  # paper: False, which fails when a pool has few quotients
    restarts: bool = True  # paper: False

    def __post_init__(self) -> None:
        if not callable(self.block_solver) or isinstance(self.block_solver, type):
            raise InputError(
                "block_solver must be a function (key, graph, k) -> labels, such as GPO(), "
                f"not {self.block_solver!r}"
            )
        if not isinstance(self.tolerance, Real) or not 0 <= self.tolerance < 1:
            raise InputError(f"tolerance must be at least 0 and below 1, not {self.tolerance!r}")

    @classmethod
    def paper(cls) -> "MMDConfig":
        """The paper's exact settings."""
        return cls(GPO.paper(), 0.0, coarse_first=False, change_residues=False, restarts=False)

"""The paper's multi-modular decomposition: residues block by block, then quotients.

Everything here is pure, and works inside `jit` and `vmap`.
"""

from pcijax.mmd.algorithm import Assignment, Info, State, Status, assign_pcis, colour, init, step
from pcijax.mmd.config import MMDConfig
from pcijax.mmd.decomposition import Decomposition, decompose
from pcijax.mmd.relaxation import expected_interference

__all__ = [
    "Assignment",
    "Decomposition",
    "Info",
    "MMDConfig",
    "State",
    "Status",
    "assign_pcis",
    "colour",
    "decompose",
    "expected_interference",
    "init",
    "step",
]

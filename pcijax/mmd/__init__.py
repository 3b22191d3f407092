"""The paper's multi-modular decomposition: residues block by block, then quotients."""

from pcijax.mmd.config import MMDConfig
from pcijax.mmd.decomposition import Decomposition, decompose

__all__ = ["Decomposition", "MMDConfig", "decompose"]

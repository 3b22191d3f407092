"""The core as callers get it: with JAX loaded, so that its types are pytrees from the start."""

from pcijax.core import pytrees
from pcijax.core.problem import Problem, stack
from pcijax.core.scoring import Score, faults, score

__all__ = ["Problem", "Score", "faults", "score", "stack"]

pytrees.register()

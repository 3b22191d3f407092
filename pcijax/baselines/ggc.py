"""Greedy graph colouring: Welsh-Powell on the conflicts, with no regard for interference."""

from collections.abc import Sequence
from dataclasses import dataclass

import jax.numpy as jnp
from jaxtyping import Array, Int

from pcijax.baselines import domains
from pcijax.core.problem import NO_PCI, Problem, stack
from pcijax.core.types import Key
from pcijax.mmd.colouring import least_conflicting, welsh_powell
from pcijax.runtime.devices import Batch
from pcijax.runtime.run import Outcome, Run

HONOURS = domains.RULES


@dataclass(frozen=True)
class GGCConfig:
    """Greedy colouring has nothing to set."""


def run_ggc(
    problems: Sequence[Problem], keys: Sequence[Key], config: GGCConfig, run: Run
) -> list[Outcome]:
    """One pass over the cells, which draws nothing and has no earlier plan to stop at."""
    batch = Batch(len(problems))
    plans = batch.fetch(batch.map(colour, batch.place(stack(problems))))
    run.progress("ggc", 1.0)
    return [Outcome(pci[: problem.size]) for pci, problem in zip(plans, problems, strict=True)]


def colour(problem: Problem) -> Int[Array, " cells"]:
    """Each cell's lowest free PCI or, if it has none, the one with the fewest conflicts."""
    choices = problem.conflicts, problem.pools, problem.pool_of
    pinned = jnp.where(problem.locked, problem.live, NO_PCI)
    return least_conflicting(
        *choices, welsh_powell(*choices, pinned, differ_mod=problem.differ_mod)
    )

"""The genetic method, with the population and probabilities that the paper gives."""

from collections.abc import Sequence
from dataclasses import dataclass

import jax.numpy as jnp
from jaxtyping import Array, Int

from pcijax.baselines import domains
from pcijax.baselines.driver import Algorithm, drive, step_budget
from pcijax.baselines.population import Habitat, Population, evaluate, habitats
from pcijax.baselines.settings import check_probabilities
from pcijax.core import checks
from pcijax.core.problem import Problem
from pcijax.core.types import IntScalar, Key
from pcijax.partition.draws import uniform
from pcijax.runtime.run import Outcome, Run

HONOURS = domains.RULES
_PAPER_GENERATIONS = 200


@dataclass(frozen=True)
class GeneticConfig:
    """Settings of the genetic method."""

    population: int = 30
    generations: int | None = None  # None: until the time limit, or 200 if there is none
    crossover: float = 0.77  # that a child mixes two parents, cell by cell, and is not a copy
    mutation: float = 0.3  # that a child is mutated
    selection: float = 0.8  # that the fitter of two members wins their tournament
    mutated_cells: float = 3.0  # how many cells a mutation redraws, on average
    count_conflicts: bool = True  # departs from the paper, whose fitness is interference alone

    def __post_init__(self) -> None:
        checks.whole_number("population", self.population, 2)
        if self.generations is not None:
            checks.whole_number("generations", self.generations, 1)
        checks.positive_number("mutated_cells", self.mutated_cells)
        check_probabilities(self, "crossover", "mutation", "selection")

    @classmethod
    def paper(cls) -> "GeneticConfig":
        """The paper's fitness, and its 200 generations even when there is time for more."""
        return cls(generations=_PAPER_GENERATIONS, count_conflicts=False)


def run_genetic(
    problems: Sequence[Problem], keys: Sequence[Key], config: GeneticConfig, run: Run
) -> list[Outcome]:
    """Evolve a population of plans and return its fittest."""
    generations = step_budget(config.generations, _PAPER_GENERATIONS, run)
    return drive(GENETIC, problems, habitats(problems), keys, config, run, generations)


def breed(
    key: Key, problem: Problem, plans: Int[Array, "cells members"], config: GeneticConfig
) -> Int[Array, "cells members"]:
    """The next generation of plans [cells, members] that are ranked fittest first."""
    members = plans.shape[1]
    crosses, mutates = uniform(key, 0, (2, members))
    contests = uniform(key, 1, (2, 3, members))
    sides, cells, genes = (uniform(key, stream, plans.shape) for stream in (2, 3, 4))
    rivals = (contests[:, :2] * members).astype(jnp.int32)
    fitter_wins = contests[:, 2] < config.selection
    mothers, fathers = jnp.where(fitter_wins, rivals.min(axis=1), rivals.max(axis=1))
    from_father = (crosses < config.crossover) & (sides < 0.5)
    children = jnp.where(from_father, plans[:, fathers], plans[:, mothers])
    redrawn = (mutates < config.mutation) & (cells * problem.real.sum() < config.mutated_cells)
    children = jnp.where(redrawn, domains.decode(problem, genes), children)
    # The fittest survives unchanged, in last place so that an equal child takes over.
    return children.at[:, -1].set(plans[:, 0])


def _init(key: Key, habitat: Habitat, config: GeneticConfig) -> Population:
    plans = domains.random_plans(key, habitat.problem, config.population)
    return evaluate(habitat, plans, config.count_conflicts).ranked()


def _step(
    key: Key, habitat: Habitat, parents: Population, _: IntScalar, config: GeneticConfig
) -> Population:
    children = breed(key, habitat.problem, parents.plans, config)
    return evaluate(habitat, children, config.count_conflicts).ranked()


GENETIC = Algorithm(
    "genetic",
    _init,
    _step,
    plan=lambda population: population.plans[:, 0],
    interference=lambda population: population.interference[0],
)

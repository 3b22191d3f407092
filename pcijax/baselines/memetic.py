"""MA-NWS, reconstructed: a biased random-key genetic algorithm, local search, path relinking.

The local search writes its result back into the keys, so a member is stored as the plan that its
keys decode to. One step makes one member, which keeps chunks short on large networks.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Int

from pcijax.baselines import domains
from pcijax.baselines.driver import Algorithm, drive, step_budget
from pcijax.baselines.local_search import descend
from pcijax.baselines.population import Habitat, Population, evaluate, habitats
from pcijax.baselines.settings import check_probabilities
from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.core.problem import Problem
from pcijax.core.types import IntScalar, Key
from pcijax.partition.draws import uniform
from pcijax.runtime.run import Outcome, Run

HONOURS = domains.RULES
_UNTIMED_GENERATIONS = 30
_PATH_POINTS = 8
_UNBORN = 1 << 30  # the faults of a place that no member has filled yet


@dataclass(frozen=True)
class MemeticConfig:
    """Settings of the memetic method."""

    population: int = 20
    elite: int = 5  # the fittest members, which survive a generation
    mutants: int = 2  # new random members in each generation
    inheritance: float = 0.7  # that a child takes a cell's key from its elite parent
    sweeps: int = 12  # the most that one local search takes
    generations: int | None = None  # None: until the time limit, or 30 if there is none
    count_conflicts: bool = True  # departs from the paper, whose fitness is interference alone

    def __post_init__(self) -> None:
        for name, least in {"population": 4, "elite": 2, "mutants": 0, "sweeps": 1}.items():
            checks.whole_number(name, getattr(self, name), least)
        if self.generations is not None:
            checks.whole_number("generations", self.generations, 1)
        check_probabilities(self, "inheritance")
        if self.population < self.elite + self.mutants + 2:
            raise InputError("population leaves no room for children: make it elite + mutants + 2")

    @classmethod
    def paper(cls) -> "MemeticConfig":
        """The paper's fitness, which leaves conflicts out."""
        return cls(count_conflicts=False)


class State(NamedTuple):
    parents: Population  # the last whole generation, ranked
    members: Population  # its elite, then the newcomers so far
    best: Population  # of one member


def run_memetic(
    problems: Sequence[Problem], keys: Sequence[Key], config: MemeticConfig, run: Run
) -> list[Outcome]:
    """Evolve locally optimal plans from a random start, and return the fittest."""
    generations = step_budget(config.generations, _UNTIMED_GENERATIONS, run)
    steps = config.elite + generations * (config.population - config.elite)
    return drive(MEMETIC, problems, habitats(problems), keys, config, run, steps)


def cross(
    key: Key, ranked: Int[Array, "cells members"], config: MemeticConfig
) -> Int[Array, "cells children"]:
    """A child of an elite plan and another, biased towards the elite one."""
    elite = ranked[:, _draw(key, 1, 0, config.elite)]
    other = ranked[:, _draw(key, 2, config.elite, config.population)]
    return jnp.where(uniform(key, 3, elite.shape) < config.inheritance, elite, other)


def relink(
    key: Key, habitat: Habitat, ranked: Int[Array, "cells members"], config: MemeticConfig
) -> Int[Array, "cells children"]:
    """The best of the inner points on a random path from the fittest plan to another elite one."""
    guide = ranked[:, _draw(key, 4, 1, config.elite), None]
    stops = jnp.arange(1, _PATH_POINTS + 1) / (_PATH_POINTS + 1)
    path = jnp.where(uniform(key, 5, guide.shape) < stops, guide, ranked[:, :1])
    return evaluate(habitat, path, config.count_conflicts).ranked().plans[:, 0]


def _draw(key: Key, stream: int, start: int, stop: int) -> IntScalar:
    return start + (uniform(key, stream, ()) * (stop - start)).astype(jnp.int32)


def _init(key: Key, habitat: Habitat, config: MemeticConfig) -> State:
    unborn = Population(
        domains.random_plans(key, habitat.problem, config.population),
        jnp.full(config.population, _UNBORN, jnp.int32),
        jnp.full(config.population, jnp.inf, jnp.float32),
    )
    return State(unborn, unborn, unborn.take(slice(1)))


def _step(
    key: Key, habitat: Habitat, state: State, number: IntScalar, config: MemeticConfig
) -> State:
    founding, last = number < config.population, config.population - 1
    turn = (number - config.elite) % (config.population - config.elite)
    place = jnp.where(founding, number, config.elite + turn)
    child = lax.switch(
        jnp.where(founding | (turn < config.mutants), 0, 1 + (place == last)),
        [
            lambda: domains.random_plans(key, habitat.problem, 1)[:, 0],
            lambda: cross(key, state.parents.plans, config),
            lambda: relink(key, habitat, state.parents.plans, config),
        ],
    )
    child = descend(
        habitat.problem,
        child,
        jax.random.key_data(key)[0],
        sweeps=config.sweeps,
        count_conflicts=config.count_conflicts,
    )
    born = evaluate(habitat, child[:, None], config.count_conflicts)
    members = jax.tree.map(
        lambda old, new: old.at[..., place].set(new[..., 0]), state.members, born
    )
    ranked = members.ranked()
    best = ranked.take(slice(1))
    return lax.cond(
        place == last,
        lambda: State(ranked, ranked, best),
        lambda: State(state.parents, members, best),
    )


MEMETIC = Algorithm(
    "memetic",
    _init,
    _step,
    plan=lambda state: state.best.plans[:, 0],
    interference=lambda state: state.best.interference[0],
)

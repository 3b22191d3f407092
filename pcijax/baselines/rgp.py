"""Relaxed gradient projection: a simplex over all PCIs for each cell, with no decomposition.

It minimises `Tr(X' A X) / 2 + Tr(X' W X B) / 2`, where A counts collisions and confusions and
`B[a, b]` is the cost of the PCIs a and b. B is kept as `R diag(weights) R'`, with R the one-hot
residues of the PCIs, so that W multiplies a few dozen columns and not all 1008.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from pcijax.baselines import domains
from pcijax.baselines.driver import Algorithm, drive, step_budget
from pcijax.core import checks
from pcijax.core.graph import Graph, stacked
from pcijax.core.problem import Problem, stack
from pcijax.core.types import BoolScalar, FloatScalar, IntScalar, Key
from pcijax.partition.adjacency import Adjacency, pack, product
from pcijax.partition.blockgraph import graphs_tuple
from pcijax.partition.draws import uniform
from pcijax.runtime.run import Outcome, Run

HONOURS = domains.RULES
_Level: TypeAlias = tuple[Float[Array, "cells 1"], BoolScalar]  # and whether it has just risen
_UNTIMED_STEPS = 2000
_POWER_STEPS = 20


@dataclass(frozen=True)
class RGPConfig:
    """Settings of relaxed gradient projection."""

    steps: int | None = None  # None: until the time limit, or 2000 if there is none
    tolerance: float = 1e-8  # it has converged when a step is no longer than this
    rule_weight: float = 2.0  # of a pair that must differ mod k, in a cell's mean interference

    def __post_init__(self) -> None:
        if self.steps is not None:
            checks.whole_number("steps", self.steps, 1)
        checks.positive_number("tolerance", self.tolerance)
        checks.positive_number("rule_weight", self.rule_weight)


class Term(NamedTuple):
    """`graph @ X @ residues @ diag(weights) @ residues.T`, one part of the gradient."""

    graph: Graph
    residues: Float[Array, "pcis classes"]
    weights: Float[Array, " classes"]


class Relaxation(NamedTuple):
    problem: Problem
    conflicts: Graph  # A
    terms: tuple[Term, ...]  # the interference, then the pairs that must differ mod each k
    step_size: FloatScalar


class State(NamedTuple):
    simplices: Float[Array, "cells pcis"]  # X
    matrices: tuple[Adjacency, ...]  # A and each term's graph, laid out for the product
    converged: BoolScalar


def run_rgp(
    problems: Sequence[Problem], keys: Sequence[Key], config: RGPConfig, run: Run
) -> list[Outcome]:
    """Descend from a random point, and give each cell its most likely PCI."""
    steps = step_budget(config.steps, _UNTIMED_STEPS, run)
    return drive(RGP, problems, relaxations(problems, config), keys, config, run, steps)


def relaxations(problems: Sequence[Problem], config: RGPConfig) -> Relaxation:
    """The stacked relaxations of a batch."""
    padded = stack(problems)
    ks = [int(k) for k in np.unique(padded.differ_mod.values) if k]
    members = [jax.tree.map(lambda leaf, i=i: leaf[i], padded) for i in range(len(problems))]
    return stacked(_relaxation(member, ks, config) for member in members)


def gradient(relaxation: Relaxation, state: State) -> Float[Array, "cells pcis"]:
    conflicts, *others = state.matrices
    total = product(conflicts, state.simplices)
    for matrix, (_, residues, weights) in zip(others, relaxation.terms, strict=True):
        classes = jnp.matmul(state.simplices, residues, precision="highest")
        total += jnp.matmul(product(matrix, classes) * weights, residues.T, precision="highest")
    return total


def project(
    points: Float[Array, "cells pcis"],
    allowed: Bool[Array, "cells pcis"],
    guess: Bool[Array, "cells pcis"],
) -> Float[Array, "cells pcis"]:
    """Each row's nearest point on the simplex of its allowed entries, by Michelot's method.

    `guess` marks some allowed entries of each row. Those that will be positive are the quickest.
    """

    def level_of(kept: Bool[Array, "cells pcis"]) -> Float[Array, "cells 1"]:
        excess = jnp.where(kept, points, 0).sum(axis=1, keepdims=True) - 1
        return excess / kept.sum(axis=1, keepdims=True, dtype=points.dtype)

    def tighten(carry: _Level) -> _Level:
        level, _ = carry
        raised = jnp.maximum(level, level_of(points > level))
        return raised, (raised > level).any()

    points = jnp.where(allowed, points, -jnp.inf)
    level, _ = lax.while_loop(lambda c: c[1], tighten, (level_of(guess), jnp.bool_(True)))
    return jnp.maximum(points - level, 0)


def _relaxation(problem: Problem, ks: Sequence[int], config: RGPConfig) -> Relaxation:
    flags, rules = problem.conflicts, problem.differ_mod
    conflicts = flags.with_values(np.bitwise_count(flags.values).astype(np.float32))
    terms = [_term(problem.interference, problem.moduli, problem.modulus_weights, problem.num_pcis)]
    load = problem.interference.to_scipy().sum() * sum(problem.modulus_weights) / problem.num_cells
    penalty = config.rule_weight * (load or 1.0)
    terms += [
        _term(rules.with_values(rules.values == k), [k], [penalty], problem.num_pcis) for k in ks
    ]
    curvature = _norm(conflicts) + sum(_norm(term.graph) * _cost_norm(term) for term in terms)
    return Relaxation(problem, conflicts, tuple(terms), jnp.float32(1 / (curvature or 1.0)))


def _term(graph: Graph, moduli: Sequence[int], weights: Sequence[float], pcis: int) -> Term:
    classes = [min(modulus, pcis) for modulus in moduli]
    residues = np.hstack(
        [np.arange(pcis)[:, None] % count == np.arange(count) for count in classes]
    )
    return Term(
        graph.with_values(graph.values.astype(np.float32)),
        jnp.asarray(residues, jnp.float32),
        jnp.asarray(np.repeat(weights, classes), jnp.float32),
    )


def _norm(graph: Graph) -> float:
    """The spectral norm, by power iteration."""
    matrix, vector, norm = graph.to_scipy(), np.ones(graph.num_nodes), 0.0
    for _ in range(_POWER_STEPS):
        vector = matrix @ (vector / (norm or 1.0))
        norm = float(np.linalg.norm(vector))
    return norm


def _cost_norm(term: Term) -> float:
    """B's largest row sum: its spectral norm, up to the moduli's rounding of the PCI range."""
    residues = np.asarray(term.residues)
    return float((residues @ (np.asarray(term.weights) * residues.sum(axis=0))).max())


def _init(key: Key, relaxation: Relaxation, _: RGPConfig) -> State:
    allowed = domains.allowed(relaxation.problem)
    mass = allowed * uniform(key, 0, allowed.shape)
    real, graphs = (
        relaxation.problem.real,
        [relaxation.conflicts, *(t.graph for t in relaxation.terms)],
    )
    matrices = tuple(pack(graphs_tuple(real, g.columns, g.rows, g.values)) for g in graphs)
    return State(mass / mass.sum(axis=1, keepdims=True), matrices, jnp.bool_(False))


def _step(
    key: Key, relaxation: Relaxation, state: State, number: IntScalar, config: RGPConfig
) -> State:
    moved = state.simplices - relaxation.step_size * gradient(relaxation, state)
    moved = project(moved, domains.allowed(relaxation.problem), state.simplices > 0)
    step = jnp.where(relaxation.problem.real[:, None], moved - state.simplices, 0)
    return State(moved, state.matrices, jnp.linalg.norm(step) <= config.tolerance)


RGP = Algorithm(
    "rgp",
    _init,
    _step,
    plan=lambda state: state.simplices.argmax(axis=1).astype(jnp.int32),
    converged=lambda state: state.converged,
)

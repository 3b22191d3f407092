"""What the method minimises: the interference, with must-differ pairs as heavy weights."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from pcijax.core.graph import Graph
from pcijax.core.problem import Problem, has_array_weights
from pcijax.core.types import AnyArray, stored
from pcijax.mmd.decomposition import Decomposition, decompose
from pcijax.partition.blockgraph import merged

# The network's size and the refinement's time grow with the square of a block's size.
_LARGEST_BLOCK = 32
_LARGEST_JOINT_BLOCK = 16  # a product with this many columns costs a CPU no more than with three


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Objective:
    """`sum over terms t, moduli m and entries e of factors[t][m] * weights[t, e] * [congruent]`.

    Term 0 is the interference, and each further one holds the pairs that must differ mod one k.
    """

    graph: Graph  # its values are the weights, float32 [terms, entries]
    factors: Float[AnyArray, "terms moduli"]
    moduli: tuple[int, ...] = field(metadata={"static": True})

    def terms(self, parts: Decomposition) -> list[Decomposition]:
        """The decomposition with each term's factors as its weights."""
        columns = [self.moduli.index(modulus) for modulus in parts.moduli]
        return [replace(parts, weights=tuple(row[c] for c in columns)) for row in self.factors]

    def by_gap(self, gaps: np.ndarray, period: int = 0) -> Float[Array, "terms gaps"]:
        """The factor on two values this far apart, under the moduli that divide any `period`."""
        moduli = np.array(self.moduli, int).reshape(-1, 1)
        congruent = (gaps[None] % moduli == 0) & (period % moduli == 0)
        return jnp.matmul(self.factors, congruent.astype(np.float32), precision="highest")


def objective_of(problem: Problem) -> Objective:
    rules, moduli, weight_of = problem.outline.differ_moduli, moduli_of(problem), _shares(problem)
    factors = [tuple(weight_of.get(m, 0.0) for m in moduli)]
    factors += [tuple(float(m == k) for m in moduli) for k in rules]
    graph = jax.tree.map(jnp.asarray, problem.interference)
    largest = graph.values.max(initial=0)
    weights = (graph.values / jnp.where(largest > 0, largest, 1)).astype(jnp.float32)
    if rules:
        graph = _with_rules(graph.with_values(weights), problem.differ_mod, rules, sum(factors[0]))
    table = (jnp if has_array_weights(problem) else np).asarray(factors, np.float32)
    return Objective(graph if rules else graph.with_values(weights[None]), table, moduli)


def moduli_of(problem: Problem) -> tuple[int, ...]:
    """The moduli that count, in order of importance. Traced weights are taken to be equal."""
    weight_of = (
        dict.fromkeys(problem.moduli, 1.0) if has_array_weights(problem) else _shares(problem)
    )
    # Random PCIs are congruent one time in `modulus`.
    wanted = sorted((m for m in weight_of if weight_of[m]), key=lambda m: -weight_of[m] / m)
    return tuple(dict.fromkeys([*problem.outline.differ_moduli, *wanted]))


def decomposition_of(problem: Problem) -> Decomposition | None:
    """The decomposition of as many of the moduli, first ones first, as a pool has residues for."""
    return _decomposable(moduli_of(problem), problem.outline.widest_pool or problem.num_pcis)


def joint_modulus(problem: Problem) -> int:
    """The lcm of the costliest moduli whose blocks can be trained as one, or 1 if there are none.

    All pairs must weigh the moduli alike, which those of a rule do not.
    """
    parts, joint = decomposition_of(problem), 1
    if not parts or problem.outline.differ_moduli:
        return 1
    for modulus in parts.moduli:
        if math.lcm(joint, modulus) <= _LARGEST_JOINT_BLOCK:
            joint = math.lcm(joint, modulus)
    return joint if parts.within(joint).sum() > 1 and joint % parts.moduli[0] == 0 else 1


def weighted_decomposition(problem: Problem) -> Decomposition | None:
    """`decomposition_of` for results, with the problem's own weights unless they are traced."""
    parts = decomposition_of(problem)
    if parts is None or has_array_weights(problem):
        return parts
    terms = list(zip(problem.moduli, problem.modulus_weights, strict=True))
    weights = (
        sum((weight for m, weight in terms if m == modulus), 0.0) for modulus in parts.moduli
    )
    return replace(parts, weights=tuple(weights))


def coarse_order(problem: Problem, parts: Decomposition) -> Int[AnyArray, " blocks"]:
    """The blocks, in the order of the most important modulus that each belongs to."""
    xp, weight_of = jnp if has_array_weights(problem) else np, _shares(problem)
    ruled = problem.outline.differ_moduli
    at_stake = [np.inf if m in ruled else weight_of[m] / m for m in parts.moduli]
    turns = xp.argsort(xp.argsort(-xp.asarray(at_stake), stable=True))
    uses = np.array(
        [[b in members for b in range(len(parts.blocks))] for members in parts.block_sets]
    )
    return xp.argsort(xp.where(uses, turns[:, None], len(turns)).min(axis=0), stable=True)


def in_float32(problem: Problem) -> Problem:
    """Weights on the host are divided by the largest, so that any unit leaves the same numbers."""
    values = problem.interference.values
    if not isinstance(values, np.ndarray):
        return problem
    scaled = (values / (values.max(initial=0) or 1)).astype(np.float32)
    return replace(problem, interference=problem.interference.with_values(scaled))


def _shares(problem: Problem) -> dict[int, float]:
    weight_of: dict[int, float] = {}
    xp = jnp if has_array_weights(problem) else np
    largest = xp.max(xp.asarray(problem.modulus_weights))
    largest += largest == 0
    for modulus, weight in zip(problem.moduli, problem.modulus_weights, strict=True):
        weight_of[modulus] = weight_of.get(modulus, 0) + weight / largest
    return weight_of


@functools.lru_cache
def _decomposable(moduli: Sequence[int], pool_size: int) -> Decomposition | None:
    chosen: list[int] = []
    for modulus in moduli:
        trial = [*chosen, modulus]
        largest = max(block.size for block in decompose(trial).blocks)
        if math.lcm(*trial) <= pool_size and largest <= _LARGEST_BLOCK:
            chosen = trial
    return decompose(chosen) if chosen else None


def _with_rules(graph: Graph, ruled: Graph, rules: tuple[int, ...], factor_sum: float) -> Graph:
    """One entry for each related pair, with the values [terms, entries]."""
    at_stake = factor_sum * jax.ops.segment_sum(graph.values, graph.rows, graph.num_nodes)
    least = jnp.nan_to_num(jnp.nanmedian(jnp.where(at_stake > 0, at_stake, jnp.nan)), nan=1)
    # More than either cell could save on all of its other pairs.
    heavy = jnp.maximum(at_stake[ruled.rows] + at_stake[ruled.columns], least)
    terms = jax.scipy.linalg.block_diag(
        graph.values, heavy[None] * (jnp.array(rules)[:, None] == ruled.values[None])
    )
    nodes = graph.num_nodes
    rows, columns, sums = merged(
        nodes,
        jnp.concatenate([graph.rows, ruled.rows]),
        jnp.concatenate([graph.columns, ruled.columns]),
        terms.astype(jnp.float32),
    )
    offsets = jnp.searchsorted(rows, jnp.arange(nodes + 1)).astype(jnp.int32)
    return Graph(*map(stored, (offsets, rows % nodes, columns, sums)))

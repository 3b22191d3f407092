"""What the method minimises: the interference, with must-differ pairs as heavy weights."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import jax
import numpy as np
import scipy.sparse as sp

from pcijax.core import pair_graphs
from pcijax.core.graph import Graph, bucket
from pcijax.core.problem import Problem
from pcijax.core.types import AnyArray as Array
from pcijax.mmd.decomposition import Decomposition, decompose

# The network's size and the refinement's time grow with the square of a block's size.
_LARGEST_BLOCK = 32


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Objective:
    """`sum over terms t, moduli m and entries e of factors[t][m] * weights[t, e] * [congruent]`.

    Term 0 is the interference, and each further one holds the pairs that must differ mod one k.
    """

    graph: Graph  # its values are the weights, float32 [terms, entries]
    moduli: tuple[int, ...] = field(metadata={"static": True})
    factors: tuple[tuple[float, ...], ...] = field(metadata={"static": True})

    def terms(self, parts: Decomposition) -> list[Decomposition]:
        """The decomposition with each term's factors as its weights."""
        columns = [self.moduli.index(modulus) for modulus in parts.moduli]
        return [replace(parts, weights=tuple(row[c] for c in columns)) for row in self.factors]


def stacked_objective(problems: Sequence[Problem], batch: Problem) -> Objective:
    """The objectives of some problems, stacked as `batch` stacks the problems."""
    weight_of: dict[int, float] = {}
    for modulus, weight in zip(batch.moduli, batch.modulus_weights, strict=True):
        weight_of[modulus] = weight_of.get(modulus, 0) + weight / (max(batch.modulus_weights) or 1)
    rules = [int(k) for k in np.unique(batch.differ_mod.values) if k]
    # In order of importance. Random PCIs are congruent one time in `modulus`.
    wanted = sorted((m for m in weight_of if weight_of[m]), key=lambda m: -weight_of[m] / m)
    moduli = tuple(dict.fromkeys(rules + wanted))
    factors = [tuple(weight_of.get(m, 0.0) for m in moduli)]
    factors += [tuple(float(m == k) for m in moduli) for k in rules]

    graphs = [_weighted(problem, rules, sum(factors[0])) for problem in problems]
    entries = bucket(max(graph.num_entries for graph in graphs))
    graphs = [graph.padded(batch.size, entries) for graph in graphs]
    graphs = [graph.with_values(graph.values.T) for graph in graphs]
    return Objective(jax.tree.map(lambda *a: np.stack(a), *graphs), moduli, tuple(factors))


def decomposable(moduli: Sequence[int], pool_size: int) -> Decomposition | None:
    """The decomposition of as many of the moduli, first ones first, as a pool has residues for."""
    chosen: list[int] = []
    for modulus in moduli:
        trial = [*chosen, modulus]
        largest = max(block.size for block in decompose(trial).blocks)
        if math.lcm(*trial) <= pool_size and largest <= _LARGEST_BLOCK:
            chosen = trial
    return decompose(chosen) if chosen else None


def _weighted(problem: Problem, rules: list[int], factor_sum: float) -> Graph:
    """One entry for each related pair, with the values [entries, terms]."""
    graph = problem.interference
    values = np.asarray(graph.values, float)
    # At most 1, so that any unit of weight fits float32.
    graph = graph.with_values(values / (values.max(initial=0) or 1))
    if not rules:
        return graph.with_values(graph.values.astype(np.float32)[:, None])

    matrix = graph.to_scipy()
    pairs, modulus_of = problem.differ_mod.pairs()
    ruled = [pair_graphs.adjacency(problem.size, pairs[modulus_of == k], True) for k in rules]
    union = Graph.from_scipy(sum(ruled, matrix != 0))
    # More than either cell could save on all of its other pairs.
    at_stake = factor_sum * matrix.sum(axis=1)
    least = np.median(at_stake[at_stake > 0]) if at_stake.any() else 1.0
    heavy = np.maximum(at_stake[union.rows] + at_stake[union.columns], least)
    terms = [_at(matrix, union), *(heavy * _at(rule, union) for rule in ruled)]
    return union.with_values(np.stack(terms, axis=1).astype(np.float32))


def _at(matrix: sp.csr_array, graph: Graph) -> Array:
    return matrix[graph.rows, graph.columns] if graph.num_entries else np.empty(0)

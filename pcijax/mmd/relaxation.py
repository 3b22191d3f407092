"""The interference of a plan that is drawn at random, which has a gradient."""

import math
from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.core.problem import Flaw, Problem
from pcijax.core.types import FloatScalar, Values
from pcijax.mmd.decomposition import decompose
from pcijax.partition.blockgraph import expected_inside_weight, graph_of


def expected_interference(problem: Problem, probabilities: Values) -> FloatScalar:
    """The mean interference over all moduli, if each cell draws its PCI by its own probabilities.

    `probabilities[i, v]` is the chance that cell i takes the value v: a residue mod the moduli's
    lcm, or a whole PCI. Or give one array [cells, block.size] for each block of
    `decompose(problem.moduli)`, whose labels are then drawn independently.

    It is differentiable in the probabilities, and in the weights that the problem was built from.

    >>> pair = Problem.from_edges(2, [(0, 1)], moduli=[2, 4])
    >>> float(expected_interference(pair, jnp.full((2, 4), 0.25)))
    1.5
    """
    if problem.real.ndim > 1:
        raise InputError("this problem is a stack: map over it with jax.vmap")
    by_block = isinstance(probabilities, Sequence) and jnp.asarray(probabilities[0]).ndim == 2
    classes = (_from_blocks if by_block else _from_values)(problem, probabilities)
    graph = graph_of(problem)
    terms = zip(problem.modulus_weights, classes, strict=True)
    total = sum(weight * expected_inside_weight(graph, each) for weight, each in terms)
    for partial in problem.partial_moduli:
        some = graph._replace(edges=graph.edges * partial.covers(problem.interference))
        each = classes[problem.moduli.index(partial.modulus)]
        total += partial.weight * expected_inside_weight(some, each)
    return total * jnp.where(problem.flaw == Flaw.NONE, 1, jnp.nan)


def _from_values(problem: Problem, probabilities: Values) -> list[Float[Array, "cells _"]]:
    """For each modulus, the chance of each of its classes."""
    soft = jnp.asarray(probabilities, float)
    checks.shaped("probabilities", soft, (problem.size, None), "a row for each cell")
    values = soft.shape[1]
    return [
        jax.ops.segment_sum(soft.T, jnp.arange(values) % modulus, min(modulus, values)).T
        for modulus in problem.moduli
    ]


def _from_blocks(problem: Problem, probabilities: Values) -> list[Float[Array, "cells _"]]:
    assert isinstance(probabilities, Sequence)
    parts, blocks = decompose(problem.moduli), [jnp.asarray(each, float) for each in probabilities]
    sizes = [block.size for block in parts.blocks]
    if len(blocks) != len(sizes):
        raise InputError(f"probabilities needs an array for each block, of the widths {sizes}")
    for soft, size in zip(blocks, sizes, strict=True):
        shape = (problem.size, size)
        checks.shaped(f"the block of {size} labels", soft, shape, f"probabilities {shape}")
    return [
        math.prod(
            (blocks[index][:, parts.encode(range(modulus))[index]] for index in members),
            start=jnp.ones(()),
        )
        for modulus, members in zip(problem.moduli, parts.block_sets, strict=True)
    ]

"""Plans side by side, with their fitness: what the two evolutionary methods share."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int, Shaped

from pcijax.core.graph import Graph, bucket, pad_to
from pcijax.core.problem import Problem, stack

_BLOCK = 1024  # pairs scored at once, so that the work stays in the cache
_PerPair: TypeAlias = Shaped[Array, "pairs #members"]


class Pairs(NamedTuple):
    """Each pair of a graph once, as [blocks, _BLOCK]. Padding has the value 0."""

    first: Int[Array, "blocks pairs"]
    second: Int[Array, "blocks pairs"]
    values: Shaped[Array, "blocks pairs"]


class Habitat(NamedTuple):
    """A problem, and its pairs laid out for scoring many plans at once."""

    problem: Problem
    interference: Pairs
    conflicts: Pairs
    differ_mod: Pairs


class Population(NamedTuple):
    plans: Int[Array, "cells members"]
    faults: Int[Array, " members"]
    interference: Float[Array, " members"]

    def ranked(self) -> "Population":
        """Fittest first: fewest faults, then least interference. Ties keep their order."""
        return self.take(jnp.lexsort((self.interference, self.faults)))

    def take(self, members: Int[Array, "..."] | slice) -> "Population":
        return jax.tree.map(lambda leaf: leaf[..., members], self)


def habitats(problems: Sequence[Problem]) -> Habitat:
    """The stacked habitats of a batch."""
    return Habitat(
        stack(problems),
        _stacked_pairs([problem.interference for problem in problems]),
        _stacked_pairs([problem.conflicts for problem in problems]),
        _stacked_pairs([problem.differ_mod for problem in problems]),
    )


def evaluate(
    habitat: Habitat, plans: Int[Array, "cells members"], count_conflicts: bool
) -> Population:
    """Score plans [cells, members]. Only the pair rules can be broken, so only they are counted."""
    objective = list(zip(habitat.problem.moduli, habitat.problem.modulus_weights, strict=True))

    def total(pairs: Pairs, cost: Callable[[_PerPair, _PerPair], _PerPair]) -> _PerPair:
        def add(so_far: _PerPair, block: Pairs) -> tuple[_PerPair, None]:
            first, second = (plans.at[end].get(mode="promise_in_bounds") for end in block[:2])
            gaps = jnp.abs(first - second).astype(jnp.uint32)
            return so_far + cost(gaps, block.values[:, None]).astype(jnp.float32), None

        # Adding whole blocks vectorises, and leaves one reduction for the end.
        start = jnp.zeros((_BLOCK, plans.shape[1]), jnp.float32)
        return lax.scan(add, start, pairs)[0].sum(axis=0)

    def interference(gaps: _PerPair, weights: _PerPair) -> _PerPair:
        return 2 * weights * sum(factor * (gaps % m == 0) for m, factor in objective)

    def breaches(gaps: _PerPair, k: _PerPair) -> _PerPair:
        return (k > 0) & (gaps % jnp.maximum(k, 1).astype(jnp.uint32) == 0)

    faults = total(habitat.differ_mod, breaches)
    if count_conflicts:
        faults += total(habitat.conflicts, lambda gaps, flags: (gaps == 0) & (flags > 0))
    return Population(plans, faults.astype(jnp.int32), total(habitat.interference, interference))


def _stacked_pairs(graphs: Sequence[Graph]) -> Pairs:
    lists = [(*pairs.T, values) for pairs, values in (graph.pairs() for graph in graphs)]
    blocks = -(-bucket(max(len(values) for *_, values in lists)) // _BLOCK)
    return Pairs(
        *(
            jnp.asarray(np.stack([pad_to(a, blocks * _BLOCK).reshape(blocks, -1) for a in column]))
            for column in zip(*lists, strict=True)
        )
    )

"""The PCIs that each cell may take: its pool, or its live PCI when it is locked."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from pcijax.core.problem import CELL_POOLS, DIFFER_MOD, LOCKS, POOL, Problem
from pcijax.core.types import Key
from pcijax.partition.draws import uniform

# The baselines keep the first three by construction, and treat the last as they treat a conflict.
RULES = frozenset({LOCKS, POOL, CELL_POOLS, DIFFER_MOD})


def allowed(problem: Problem) -> Bool[Array, "cells pcis"]:
    live = jnp.arange(problem.num_pcis) == problem.live[:, None]
    return jnp.where(problem.locked[:, None], live, problem.pools[problem.pool_of])


def decode(problem: Problem, genes: Float[Array, "cells members"]) -> Int[Array, "cells members"]:
    """Plans [cells, plans] from numbers in [0, 1), each a position in its cell's pool."""
    pool = problem.pool_of[:, None]
    choices = jnp.argsort(~problem.pools, axis=1, stable=True)
    sizes = problem.pools.sum(axis=1)[pool]
    drawn = choices[pool, jnp.minimum((genes * sizes).astype(jnp.int32), sizes - 1)]
    return jnp.where(problem.locked[:, None], problem.live[:, None], drawn).astype(jnp.int32)


def random_plans(key: Key, problem: Problem, count: int) -> Int[Array, "cells members"]:
    """Uniform plans [cells, count]. With cells first, padding does not shift the random stream."""
    return decode(problem, uniform(key, 0, (problem.size, count)))

"""Synthetic networks."""

import math
from typing import Unpack

import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial
from scipy.spatial import KDTree

from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.core.problem import Options, Problem, of_jax_matrix
from pcijax.core.types import Key, Values, is_traced

# Coincident points count as this far apart, in units of the radius, so that W stays finite.
_COINCIDENT = 1e-6
# A default capacity is this many standard deviations above the expected number of pairs.
_MARGIN = 8


def rgg(cells: int, radius: float = 0.1, seed: int = 0, **options: Unpack[Options]) -> Problem:
    """The paper's random geometric graph. The options are those of `Problem.from_edges`.

    >>> rgg(100, 0.2).num_cells
    100
    """
    cells = checks.whole_number("the number of cells", cells, 1)
    seed = checks.whole_number("the seed", seed, 0)
    return from_points(np.random.default_rng(seed).random((cells, 2)), radius, **options)


def sample_rgg(
    key: Key,
    cells: int,
    radius: float = 0.1,
    *,
    capacity: tuple[int, int] | None = None,
    **options: Unpack[Options],
) -> Problem:
    """`rgg` for `jit` and `vmap`, on the points `jax.random.uniform(key, (cells, 2))`.

    It goes through a dense matrix, which suits some thousands of cells, and `vmap` makes one such
    matrix at a time. `capacity` is as in
    `Problem.from_matrix`. By default it is far above what this radius can be expected to need, or
    every pair if the radius is traced.

    >>> keys = jax.random.split(jax.random.key(0), 4)
    >>> jax.jit(jax.vmap(lambda key: sample_rgg(key, 30, 0.2)))(keys).real.shape
    (4, 30)
    """
    cells = checks.whole_number("the number of cells", cells, 1)
    if not is_traced(radius):
        radius = checks.positive_number("the radius", np.asarray(radius)[()])
        if capacity is None:
            capacity = _most_pairs(cells, radius), _most_pairs(cells, 2 * radius)
    points = jax.random.uniform(checks.key(key), (cells, 2))
    return of_jax_matrix(cells, Partial(_weights, points, jnp.asarray(radius)), capacity, options)


def _weights(points: jax.Array, radius: jax.Array) -> jax.Array:
    x, y = points.T
    distances = jnp.sqrt((x[:, None] - x[None]) ** 2 + (y[:, None] - y[None]) ** 2)
    weights = 1 / jnp.where(distances > 0, distances, _COINCIDENT * radius)
    beyond = jnp.where(radius > 0, 0, jnp.nan)  # a traced radius can only be refused as a weight
    return jnp.where(distances <= radius, weights, beyond)


def chance_within(distance: float) -> float:
    """The chance that two uniform points of the unit square are this close; 1 from a side up."""
    if distance >= 1:
        return 1.0
    return math.pi * distance**2 - 8 / 3 * distance**3 + distance**4 / 2


def from_points(points: Values, radius: float, **options: Unpack[Options]) -> Problem:
    """Cells within `radius` of each other are neighbours, with `W = 1 / distance`."""
    radius = checks.positive_number("the radius", radius)
    points = checks.numbers("points", points)
    if points.ndim != 2 or not np.isfinite(points).all():
        raise InputError("points must be finite coordinates, one row for each cell")
    edges = KDTree(points).query_pairs(radius, output_type="ndarray")
    distances = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
    weights = 1 / np.where(distances > 0, distances, _COINCIDENT * radius)
    return Problem.from_edges(len(points), edges, weights, **options)


def _most_pairs(cells: int, distance: float) -> int:
    pairs, chance = cells * (cells - 1) / 2, chance_within(distance)
    # Pairs that share a point are correlated, since the square holds from a quarter to all of that
    # point's disc. The Bhatia-Davis inequality bounds the variance of that area.
    disc = min(math.pi * distance**2, 1)
    variance = pairs * (chance * (1 - chance) + 2 * cells * (disc - chance) * (chance - disc / 4))
    return math.ceil(pairs * chance + _MARGIN * (math.sqrt(max(variance, 0)) + 2))

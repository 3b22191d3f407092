"""Synthetic networks."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.core.problem import Problem

# Coincident points count as this far apart, in units of the radius, so that W stays finite.
_COINCIDENT = 1e-6


def rgg(cells: int, radius: float = 0.1, seed: int = 0, **options: Any) -> Problem:
    """The paper's random geometric graph. The options are those of `Problem.from_edges`.

    >>> rgg(100, 0.2).num_cells
    100
    """
    cells = checks.whole_number("the number of cells", cells, 1)
    seed = checks.whole_number("the seed", seed, 0)
    return from_points(np.random.default_rng(seed).random((cells, 2)), radius, **options)


def from_points(points: Any, radius: float, **options: Any) -> Problem:
    """Cells within `radius` of each other are neighbours, with `W = 1 / distance`."""
    radius = checks.positive_number("the radius", radius)
    points = checks.numbers("points", points)
    if points.ndim != 2 or not np.isfinite(points).all():
        raise InputError("points must be finite coordinates, one row for each cell")
    edges = KDTree(points).query_pairs(radius, output_type="ndarray")
    distances = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
    weights = 1 / np.where(distances > 0, distances, _COINCIDENT * radius)
    return Problem.from_edges(len(points), edges, weights, **options)

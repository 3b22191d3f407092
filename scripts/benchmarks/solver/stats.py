"""The structure of our random geometric graphs, beside the paper's table."""

import itertools
from collections.abc import Sequence
from statistics import fmean

import click
import numpy as np

from benchmarks.harness import options
from benchmarks.harness.store import Row
from benchmarks.harness.workers import measure_all
from benchmarks.solver import grid

FIGURES = ("density", "max_clique", "mean_degree", "clustering")
# From the table of structural statistics in Qiu et al., means of 20 instances.
PAPER = {
    (500, 0.05): (0.01, 6.45, 3.78, 0.53),
    (500, 0.1): (0.03, 13.65, 14.48, 0.62),
    (500, 0.2): (0.11, 30.45, 52.69, 0.65),
    (1000, 0.05): (0.01, 9.70, 7.54, 0.60),
    (1000, 0.1): (0.03, 20.45, 28.85, 0.62),
    (1000, 0.2): (0.11, 53.05, 105.29, 0.65),
    (2000, 0.05): (0.01, 14.90, 15.09, 0.60),
    (2000, 0.1): (0.03, 33.75, 57.74, 0.62),
    (2000, 0.2): (0.11, 95.15, 210.51, 0.65),
}


@click.command()
@grid.sizes
@grid.radii
@grid.instances
@options.workers
def stats(cells: Sequence[int], radii: Sequence[float], instances: int, workers: int) -> None:
    """Density, maximum clique, mean degree and clustering, with the paper's in brackets."""
    settings = list(itertools.product(cells, radii))
    keys = [dict(cells=n, radius=r, seed=seed) for n, r in settings for seed in range(instances)]
    rows = measure_all("stats", structure, keys, workers)
    for setting in settings:
        figures = beside_paper([row for row in rows if (row["cells"], row["radius"]) == setting])
        click.echo(f"RGG{setting}: " + ", ".join(f"{n} {text}" for n, text in figures.items()))


def beside_paper(rows: Sequence[Row]) -> dict[str, str]:
    """The means of one setting's rows, each followed by the paper's figure where it has one."""
    theirs = PAPER.get((rows[0]["cells"], rows[0]["radius"]))
    return {
        name.replace("_", " "): f"{fmean(row[name] for row in rows):.2f}"
        + (f" ({theirs[i]:.2f})" if theirs else "")
        for i, name in enumerate(FIGURES)
    }


def structure(cells: int, radius: float, seed: int) -> Row:
    from pcijax.core.generators import rgg

    graph = rgg(cells, radius, seed, derive_confusions=False).interference
    adjacent = (graph.to_scipy() > 0).toarray()
    degrees, links = adjacent.sum(axis=1), adjacent.astype(np.float32)
    closed = (links @ links * links).sum(axis=1, dtype=float)
    return {
        "density": float(degrees.mean() / max(cells - 1, 1)),
        "max_clique": _max_clique(np.random.default_rng(seed).random((cells, 2)), adjacent),
        "mean_degree": float(degrees.mean()),
        "clustering": float(np.mean(closed / np.maximum(degrees * (degrees - 1), 1))),
    }


def _max_clique(points: np.ndarray, adjacent: np.ndarray) -> int:
    """Exact for a disk graph, by the method of Clark, Colbourn and Johnson (1990).

    A clique lies in the lens of its two farthest points. Each half of a lens is a clique, so the
    largest clique in it is all of its points less a largest matching of non-neighbours.
    """
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    distances, best = cdist(points, points), 1
    for u in np.argsort(-adjacent.sum(axis=1)):
        near = np.flatnonzero(adjacent[u])
        ends = near[near > u]
        reach = distances[u, ends, None]
        lenses = (distances[u, near] <= reach) & (distances[np.ix_(ends, near)] <= reach)
        sizes, (x, y) = lenses.sum(axis=1) + 1, (points[near] - points[u]).T
        for index in np.flatnonzero(sizes > best):
            along = points[ends[index]] - points[u]
            left = along[0] * y > along[1] * x
            apart = ~adjacent[np.ix_(near[lenses[index] & left], near[lenses[index] & ~left])]
            matched = apart[linear_sum_assignment(apart, maximize=True)].sum()
            best = max(best, int(sizes[index] - matched))
    return best


COMMANDS = [stats]

"""Max-3-Cut on five of Yinyu Ye's Gset graphs, against the best known values."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np
from numpy.typing import ArrayLike

from benchmarks.harness import options, targets
from benchmarks.harness.contenders import contend
from benchmarks.harness.store import Row, settings
from benchmarks.harness.workers import measure_all

# Collected second-hand from public tables.
BEST_KNOWN = {"G1": 15165, "G14": 4012, "G22": 17169, "G43": 8573, "G55": 12437}


@click.command()
@options.listed("--graphs", click.Choice(list(BEST_KNOWN)), ",".join(BEST_KNOWN), "The graphs.")
@click.option("--limit", type=options.POSITIVE, default=5.0, help="Seconds for the joint search.")
@options.workers
def gset(graphs: Sequence[str], limit: float, workers: int) -> None:
    """GPO alone with k = 3, and the joint search with the one modulus 3."""
    keys = [
        dict(graph=graph, method=method, seed=0, limit=seconds)
        for method, seconds in (("gpo", None), ("anneal", limit))
        for graph in graphs
    ]
    job = functools.partial(_cut, settings().data_set("gset"))
    for row in measure_all("gset", job, keys, workers):
        click.echo(
            "{method}, {graph}: {cut:.0f}, {short_by:.0f} short of the best known".format(**row)
        )
        if row["method"] == "gpo":
            short = 100 * row["short_by"] / row["best_known"]
            targets.at_most(f"GPO, {row['graph']}: % below the best known", short, 1)


def read_gset(path: Path) -> tuple[int, np.ndarray, np.ndarray]:
    """The number of nodes, the edges counted from 0, and their weights."""
    table = np.loadtxt(path, int, skiprows=1)
    return int(path.read_text().split()[0]), table[:, :2] - 1, table[:, 2]


def inside(edges: np.ndarray, weights: np.ndarray, labels: ArrayLike) -> float:
    """The weight of the edges whose ends have one label."""
    first, second = np.asarray(labels)[edges].T
    return float(weights[first == second].sum())


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    """The result of some JAX work and its seconds, compilation aside."""
    import jax

    from pcijax.runtime.run import Clock

    clock = Clock()
    with clock.watching_compilation():
        result = jax.block_until_ready(work())
    return result, clock.solve_seconds


def _cut(folder: Path, graph: str, method: str, seed: int, limit: float | None) -> Row:
    import jax

    from pcijax.core.problem import Problem
    from pcijax.partition import GPO, block_graph

    nodes, edges, weights = read_gset(folder / f"{graph}.txt")
    if method == "gpo":
        block = block_graph(nodes, edges, weights)
        labels, seconds = timed(lambda: GPO()(jax.random.key(seed), block, 3))
    else:
        problem = Problem.from_edges(nodes, edges, weights, neighbours=(), moduli=(3,))
        pci, figures = contend(method, problem, seed, limit)
        labels, seconds = pci % 3, figures["seconds"]
    cut, best = weights.sum() - inside(edges, weights, labels), BEST_KNOWN[graph]
    return {"cut": cut, "best_known": best, "short_by": best - cut, "seconds": seconds}


COMMANDS = [gset]

"""What the network and its messages add to one Min-k-Partition solve, at equal time."""

import functools
import itertools
import re
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean, pstdev
from typing import TYPE_CHECKING, Any

import click

from benchmarks.harness import options, targets
from benchmarks.harness.store import Row, settings
from benchmarks.harness.workers import measure_all
from benchmarks.solver.gset import BEST_KNOWN, inside, read_gset

if TYPE_CHECKING:
    from jraph import GraphsTuple

# GPO's settings for each variant that is trained. Its effort is then set to use the time.
TRAINED: dict[str, Row] = {
    "gnn": {},
    "no messages": {"messages": False},
    "direct": {"relaxation": "direct", "learning_rate": 1.0, "temperature": 0.8},
    "two-layer": {"architecture": "two-layer", "temperature": 0.8},
}
RESTARTED = ("pmd", "random")  # these are run again and again, and their best result counts
_BLOCK = re.compile(rf"({'|'.join(BEST_KNOWN)}|rgg-(\d+)-(\d*\.\d+))/([2-9]|[1-9]\d+)")
_TARGET_BLOCK = "rgg-2000-0.05/4"


@click.command()
@options.listed(
    "--blocks",
    click.STRING,
    f"{_TARGET_BLOCK},rgg-2000-0.05/3,rgg-2000-0.1/3,G14/3,G22/3",
    "Each is a Gset graph or rgg-N-r, a slash, and k.",
)
@click.option("--seeds", type=options.COUNT, default=5)
@click.option("--effort", type=options.POSITIVE, default=1.0, help="The GNN's. It sets the time.")
@options.workers
def ablation(blocks: Sequence[str], seeds: int, effort: float, workers: int) -> None:
    """The GNN against itself without messages, direct logits, PMD and random labels."""
    if wrong := [block for block in blocks if not _BLOCK.fullmatch(block)]:
        raise click.UsageError(f"--blocks has {wrong[0]!r}: write G14/3 or rgg-2000-0.1/3")
    folder = settings().data_set("gset") if "G" in "".join(blocks) else Path()
    keys = [dict(block=b, seed=seed, effort=effort) for b in blocks for seed in range(seeds)]
    rows = measure_all("equal-time", functools.partial(_ablate, folder), keys, workers)
    columns = ("likeliest", "refined", "deviation", "seconds", "epochs/runs")
    click.echo(f"{'weight inside the parts':32}" + "".join(f"{name:>12}" for name in columns))
    for block, variant in itertools.product(blocks, (*TRAINED, *RESTARTED)):
        of_block = [row for row in rows if row["block"] == block]
        likeliest, refined, seconds, work = (
            [row.get(f"{variant} {name}", 0.0) for row in of_block]
            for name in ("likeliest", "refined", "seconds", "work")
        )
        figures = fmean(refined), pstdev(refined), fmean(seconds), fmean(work)
        first = targets.figure(fmean(likeliest)) if variant in TRAINED else ""
        cells = "".join(f"{text:>12}" for text in (first, *map(targets.figure, figures)))
        click.echo(f"{block:18}{variant:14}{cells}")
    if of_block := [row for row in rows if row["block"] == _TARGET_BLOCK]:
        for name, over, under, bound in (
            ("GPO over refined random labels", "gnn refined", "one random", 0.98),
            ("the GNN's likeliest labels over GPO", "gnn likeliest", "gnn refined", 1.02),
        ):
            ratio = fmean(row[over] / row[under] for row in of_block)
            targets.at_most(f"{_TARGET_BLOCK}: {name}", ratio, bound)


def _ablate(folder: Path, block: str, seed: int, effort: float) -> Row:
    """Every variant gets the time that the GNN takes, with its rounding and refinement."""
    import jax

    from pcijax.partition import GPO

    graph, k, weigh = _block(folder, block)
    key, row, allowed = jax.random.key(seed), Row(), 0.0

    for variant, chosen in TRAINED.items():
        solve = _with_effort(variant, k)
        solve(key, graph, 1e-3).block_until_ready()  # compiles
        trial_effort = effort if variant == "gnn" else effort / 10
        for _ in range(0 if variant == "gnn" else 2):  # a fixed cost spoils the first estimate
            trial_effort *= allowed / _seconds(solve, key, graph, trial_effort)[0]
        seconds, labels = _seconds(solve, key, graph, trial_effort)
        allowed = allowed or seconds
        solver = GPO(**chosen, effort=trial_effort)
        row |= {
            f"{variant} likeliest": weigh(solver.relax(key, graph, k).argmax(axis=1)),
            f"{variant} refined": weigh(labels),
            f"{variant} seconds": seconds,
            f"{variant} work": round(trial_effort * solver.cooling),
        }
    for variant in RESTARTED:
        solve = _restarted(variant, k)
        first = weigh(solve(key, graph, 0))
        runs: list[tuple[float, Any]] = []
        while sum(seconds for seconds, _ in runs) < allowed:
            runs.append(_seconds(solve, key, graph, len(runs)))
        row |= {
            f"one {variant}": first,
            f"{variant} refined": min(weigh(labels) for _, labels in runs),
            f"{variant} seconds": sum(seconds for seconds, _ in runs),
            f"{variant} work": len(runs),
        }
    return row


@functools.cache
def _with_effort(variant: str, k: int) -> Callable[..., Any]:
    import jax

    from pcijax.partition import GPO

    return jax.jit(lambda key, graph, effort: GPO(**TRAINED[variant], effort=effort)(key, graph, k))


@functools.cache
def _restarted(variant: str, k: int) -> Callable[..., Any]:
    import jax

    from pcijax.partition import GPO, PMD

    solver = PMD() if variant == "pmd" else GPO(relaxation="random")
    return jax.jit(lambda key, graph, number: solver(jax.random.fold_in(key, number), graph, k))


def _seconds(solve: Callable[..., Any], *arguments: object) -> tuple[float, Any]:
    began = time.perf_counter()
    labels = solve(*arguments).block_until_ready()
    return time.perf_counter() - began, labels


def _block(folder: Path, block: str) -> tuple["GraphsTuple", int, Callable[[Any], float]]:
    """The graph, k, and an exact scorer of labels."""
    import jax

    from pcijax.core.generators import rgg
    from pcijax.partition import block_graph

    name, cells, radius, parts = _BLOCK.findall(block)[0]
    if cells:
        nodes, (edges, weights) = int(cells), rgg(int(cells), float(radius)).interference.pairs()
    else:
        nodes, edges, weights = read_gset(folder / f"{name}.txt")
    graph = jax.device_put(block_graph(nodes, edges, weights))
    return graph, int(parts), functools.partial(inside, edges, weights)


COMMANDS = [ablation]

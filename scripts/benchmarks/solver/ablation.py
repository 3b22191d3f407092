"""What the GNN, the rounding and the refinement each give to one Min-k-Partition solve."""

import functools
import re
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

import click

from benchmarks.harness import options
from benchmarks.harness.store import Row, settings
from benchmarks.harness.targets import figure
from benchmarks.harness.workers import measure_all
from benchmarks.solver.gset import BEST_KNOWN, inside, read_gset, timed

ENDINGS = {
    "argmax": "argmax",
    "rounded": "conditional expectation",
    "argmax_refined": "argmax, refined",
    "rounded_refined": "conditional expectation, refined",
}
_RELAXATIONS = ("gnn", "direct", "random")
_DIRECT_LEARNING_RATE = 0.3
_BLOCK = re.compile(rf"({'|'.join(BEST_KNOWN)}|rgg-(\d+)-(\d*\.\d+))/([2-9]|[1-9]\d+)")


@click.command()
@options.listed(
    "--blocks",
    click.STRING,
    "G14/3,G22/3,rgg-2000-0.1/3,rgg-2000-0.1/5",
    "Each is a Gset graph or rgg-N-r, a slash, and k.",
)
@click.option("--seeds", type=options.COUNT, default=5)
@options.workers
def ablation(blocks: Sequence[str], seeds: int, workers: int) -> None:
    """The GNN against the same relaxation optimised directly, and against random labels."""
    if wrong := [block for block in blocks if not _BLOCK.fullmatch(block)]:
        raise click.UsageError(f"--blocks has {wrong[0]!r}: write G14/3 or rgg-2000-0.1/3")
    folder = settings().data_set("gset") if "G" in "".join(blocks) else Path()
    keys = [
        dict(block=block, relaxation=relaxation, seed=seed)
        for seed in range(seeds)
        for relaxation in _RELAXATIONS
        for block in blocks
    ]
    rows = measure_all("ablation", functools.partial(_ablate, folder), keys, workers)
    click.echo(f"mean weight inside the parts after {'; '.join(ENDINGS.values())}; then seconds")
    for block in blocks:
        for relaxation in _RELAXATIONS:
            own = [row for row in rows if (row["block"], row["relaxation"]) == (block, relaxation)]
            means = (figure(fmean(row[ending] for row in own)) for ending in (*ENDINGS, "seconds"))
            click.echo(f"{block:18}{relaxation:8}" + "".join(f"{mean:>12}" for mean in means))


def _ablate(folder: Path, block: str, relaxation: str, seed: int) -> Row:
    """All four endings start from one relaxed solution."""
    import jax

    from pcijax.core.generators import rgg
    from pcijax.partition import GPO, block_graph, refine, round_by_expectation

    name, cells, radius, parts = _BLOCK.findall(block)[0]
    if cells:
        nodes, (edges, weights) = int(cells), rgg(int(cells), float(radius)).interference.pairs()
    else:
        nodes, edges, weights = read_gset(folder / f"{name}.txt")
    graph, k = block_graph(nodes, edges, weights), int(parts)
    rate = _DIRECT_LEARNING_RATE if relaxation == "direct" else GPO().learning_rate
    solver = GPO(learning_rate=rate, relaxation=relaxation)  # type: ignore[arg-type]
    soft, seconds = timed(lambda: solver.relax(jax.random.key(seed), graph, k))
    labels = {"argmax": soft.argmax(axis=1), "rounded": round_by_expectation(graph, soft)}
    labels |= {f"{ending}_refined": refine(graph, start, k) for ending, start in labels.items()}
    return {ending: inside(edges, weights, labels[ending]) for ending in ENDINGS} | {
        "seconds": seconds
    }


COMMANDS = [ablation]

"""The paper's own settings beside ours, PMD and refined random labels, on the same instances."""

import itertools
from statistics import fmean, stdev

import click

from benchmarks.harness import options
from benchmarks.harness.contenders import contend
from benchmarks.harness.store import Row
from benchmarks.harness.workers import measure_all

_CONTROL = "random labels"
_VARIANTS = ("ours", "ours, no messages", "ours, block by block", "paper", "PMD", _CONTROL)


@click.command()
@click.option("--cells", type=options.COUNT, default=500)
@click.option("--radius", type=options.POSITIVE, default=0.1)
@click.option("--instances", type=click.IntRange(min=2), default=20)
@options.workers
def replication(cells: int, radius: float, instances: int, workers: int) -> None:
    """The whole method with the paper's settings and with ours, and what random labels give."""
    keys: list[Row] = [
        dict(variant=variant, cells=cells, radius=radius, seed=seed)
        for variant, seed in itertools.product(_VARIANTS, range(instances))
    ]
    rows = measure_all("replication", _solve, keys, workers)
    of = {variant: [row for row in rows if row["variant"] == variant] for variant in _VARIANTS}
    click.echo(
        f"{'':22}{'interference':>18}{'% over random':>18}{'better on':>11}{'valid':>7}{'s':>7}"
    )
    for variant, own in of.items():
        totals = [row["interference"] for row in own]
        # Instances differ far more than methods do, so each is set against its own control.
        above = [
            100 * (x / r["interference"] - 1) for x, r in zip(totals, of[_CONTROL], strict=True)
        ]
        click.echo(
            f"{variant:22}{fmean(totals):>10,.0f} ± {stdev(totals):<5,.0f}"
            f"{fmean(above):>+11.2f} ± {stdev(above):.2f}{sum(x < 0 for x in above):>11}"
            f"{sum(row['valid'] for row in own):>7}{fmean(row['seconds'] for row in own):>7.2f}"
        )


def _solve(variant: str, cells: int, radius: float, seed: int) -> Row:
    """PMD and the random labels have the paper's descent, so only the block solver differs."""
    from dataclasses import replace

    from pcijax import MMDConfig, rgg
    from pcijax.partition import GPO, PMD

    paper = MMDConfig.paper()
    config = {
        "ours": MMDConfig(),
        "ours, no messages": MMDConfig(GPO(messages=False)),
        "ours, block by block": MMDConfig(joint=False),
        "paper": paper,
        "PMD": replace(paper, block_solver=PMD.paper()),
        _CONTROL: replace(paper, block_solver=GPO(relaxation="random")),
    }[variant]
    return contend("mmd-gpo", rgg(cells, radius, seed), seed, None, config)[1]


COMMANDS = [replication]

"""The paper's Figure 3: interference, conflicts and time of its six methods on nine RGGs."""

from collections.abc import Sequence
from pathlib import Path

import click

from benchmarks.harness import options
from benchmarks.harness.contenders import PAPERS_METHODS, contend, ending_by_itself
from benchmarks.harness.store import Row, settings
from benchmarks.harness.workers import measure_all
from benchmarks.solver import grid


@click.command()
@options.listed("--methods", click.Choice(PAPERS_METHODS), ",".join(PAPERS_METHODS), "The methods.")
@grid.sizes
@grid.radii
@click.option("--instances", type=options.COUNT, default=5, help="The paper has 20.")
@click.option("--limit", type=options.POSITIVE, default=5.0, help="Seconds. The paper has 3,600.")
@click.option("--workers", type=options.COUNT, default=2, help="Solves at once, a core each.")
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The picture.  [default: figure-3.png in the results folder]",
)
def figure(
    methods: Sequence[str],
    cells: Sequence[int],
    radii: Sequence[float],
    instances: int,
    limit: float,
    workers: int,
    out: Path | None,
) -> None:
    """Measure and draw the paper's Figure 3, with the spread over the instances."""
    from benchmarks.harness.plots import draw_heat_maps

    out = out or settings().results / "figure-3.png"
    if not out.parent.is_dir():
        raise click.UsageError(f"the folder {out.parent} does not exist: name another in --out")
    # Instances of one size follow each other, so that they share compiled code.
    keys = [
        dict(method=method, cells=size, radius=radius, seed=seed, limit=limit)
        for size in cells
        for radius in radii
        for method in methods
        for seed in range(instances)
    ]
    rows = measure_all("figure", _solve, keys, workers)
    grid.print_means(rows)
    draw_heat_maps(rows, out)
    click.echo(f"{out}: written")


def _solve(method: str, cells: int, radius: float, seed: int, limit: float) -> Row:
    from pcijax.core.generators import rgg

    return contend(method, rgg(cells, radius, seed), seed, limit, ending_by_itself(method))[1]


COMMANDS = [figure]

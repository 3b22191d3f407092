"""The paper's grid of random geometric graphs, and quality against time on one of them."""

import functools
import itertools
from collections.abc import Sequence
from statistics import fmean

import click
from click.core import ParameterSource

from benchmarks.harness import options, targets
from benchmarks.harness.contenders import MethodName, solve_rgg
from benchmarks.harness.measure import run_yardstick
from benchmarks.harness.options import COUNT, POSITIVE, listed
from benchmarks.harness.store import Row, Table
from benchmarks.harness.workers import measure_all
from pcijax.solver.methods import NAMES

_QUICK = {"cells": (500,), "radii": (0.05, 0.1, 0.2), "instances": 1, "limit": 2.0}
_methods = listed(
    "--methods", MethodName(), ",".join(NAMES), "Names, or module:function for your own."
)
sizes = listed("--cells", COUNT, "500,1000,2000", "The numbers of cells.")
radii = listed("--radii", POSITIVE, "0.05,0.1,0.2", "The radii.")
instances = click.option("--instances", type=COUNT, default=20, help="Seeds 0 and up.")


@click.command()
@_methods
@sizes
@radii
@instances
@click.option("--limit", type=POSITIVE, help="Seconds for a solve.  [default: each method's own]")
@click.option("--quick", is_flag=True, help="Defaults of 500 cells, one instance and 2 s a solve.")
@options.workers
@click.pass_context
def grid(
    context: click.Context, methods: Sequence[str], quick: bool, workers: int, **chosen: object
) -> None:
    """Any methods on the grid of RGG(N, r)."""
    unset = [n for n in _QUICK if context.get_parameter_source(n) is ParameterSource.DEFAULT]
    extent: Row = chosen | {name: _QUICK[name] for name in unset if quick}
    settings = list(itertools.product(extent["cells"], extent["radii"]))
    # Seeds come first, so that a run cut short still covers every setting and method.
    keys = [
        dict(method=method, cells=cells, radius=radius, seed=seed, limit=extent["limit"])
        for seed in range(extent["instances"])
        for method in methods
        for cells, radius in settings
    ]
    print_means(measure_all("grid", solve_rgg, keys, workers))


@click.command()
@_methods
@click.option("--cells", type=COUNT, default=2000)
@click.option("--radius", type=POSITIVE, default=0.1)
@listed("--limits", POSITIVE, "0.3,1,3,10", "Seconds for a solve.")
@listed("--sweeps", COUNT, "100,1000,10000", "The yardstick's sweeps.")
@options.workers
def curve(
    methods: Sequence[str],
    cells: int,
    radius: float,
    limits: Sequence[float],
    sweeps: Sequence[int],
    workers: int,
) -> None:
    """Quality against time on one graph, with the yardstick."""
    graph = {"cells": cells, "radius": radius, "seed": 0}
    # The longest come first, where a process's first call costs least in proportion.
    keys = [
        {"method": method, **graph, "limit": limit}
        for limit in sorted(limits, reverse=True)
        for method in methods
    ]
    print_means(measure_all("curve", solve_rgg, keys, workers))
    table = Table("curve-yardstick")
    for count in sweeps:
        yardstick = functools.partial(run_yardstick, cells, radius, 0, count)
        table.measure(graph | {"sweeps": count}, yardstick)


def print_means(rows: Sequence[Row]) -> None:
    groups: dict[tuple[int, float, float, str], list[Row]] = {}
    for row in rows:
        setting = row["cells"], row["radius"], row["limit"] or 0, row["method"]
        groups.setdefault(setting, []).append(row)
    columns = ("limit", "interference", "conflicts", "seconds")
    click.echo(f"{'means':34}" + "".join(f"{column:>14}" for column in columns) + "   not valid")
    for (cells, radius, _, method), group in sorted(groups.items()):
        means = (targets.figure(fmean(row[column] or 0 for row in group)) for column in columns)
        click.echo(
            f"{f'RGG({cells}, {radius})':17}{method:17}"
            + "".join(f"{m:>14}" for m in means)
            + f"{sum(not row['valid'] for row in group):>12}"
        )


COMMANDS = [grid, curve]

"""RGG(2000, r), side by side with native annealers."""

import functools
import itertools
import math
from collections.abc import Sequence

import click

from benchmarks.harness import targets
from benchmarks.harness.contenders import solve_rgg
from benchmarks.harness.measure import run_rival, run_yardstick, solve_cold
from benchmarks.harness.options import COUNT, POSITIVE, listed
from benchmarks.harness.store import Row, Table
from benchmarks.harness.workers import Workers
from pcijax.solver.methods import NAMES

_CELLS = 2000
_BEST_KNOWN = {0.05: 445_806, 0.1: 1_327_846, 0.2: 2_966_563}
_LADDER = (0.15, 0.2, 0.25, 0.33, 0.4, 0.5, 0.7, 1.0)
_RUNG_USED = 0.95  # a solve ends a little after its limit, and the whole of it has to fit the rung

_cells = click.option("--cells", type=COUNT, default=_CELLS)
_radii = listed("--radii", POSITIVE, "0.05,0.1,0.2", "The radii of the graphs.")


@click.command()
@_cells
@_radii
@listed("--methods", click.Choice(NAMES), "mmd-gpo,anneal", "The methods.")
@click.option("--instances", type=COUNT, default=1, help="The size of the batch.")
@click.option("--sweeps", type=COUNT, default=10_000, help="The yardstick's sweeps.")
def cold(
    cells: int, radii: Sequence[float], methods: Sequence[str], instances: int, sweeps: int
) -> None:
    """`pcijax solve` as a cold command: interference, time beside the yardstick, and memory."""

    def side_by_side(method: str, radius: float) -> Row:
        yardstick = run_yardstick(cells, radius, 0, sweeps)
        ours = solve_cold(method, graph="rgg", N=cells, r=radius, instances=instances)
        if (cells, instances) == (_CELLS, 1) and radius in _BEST_KNOWN:
            ours["percent_above_best"] = 100 * (ours["interference"] / _BEST_KNOWN[radius] - 1)
        return ours | yardstick | {"ratio": ours["seconds"] / yardstick["yardstick_seconds"]}

    for radius, method in itertools.product(radii, methods):
        key = dict(method=method, cells=cells, radius=radius, instances=instances, sweeps=sweeps)
        Table("cold").measure(key, functools.partial(side_by_side, method, radius))


@click.command()
@_cells
@_radii
@click.option("--sweeps", type=COUNT, default=100_000, help="The rival's sweeps.")
@click.option("--seeds", type=COUNT, default=3)
def race(cells: int, radii: Sequence[float], sweeps: int, seeds: int) -> None:
    """The part of the rival's time that anneal needs to match its interference, one core each."""
    table = Table("rival")
    with Workers(1, pinned=True) as worker:
        for radius in radii:
            keys: list[Row] = [
                dict(cells=cells, radius=radius, seed=s, sweeps=sweeps) for s in range(seeds)
            ]
            rows = [table.measure(key, functools.partial(_climb, worker, **key)) for key in keys]
            name = f"anneal, RGG({cells}, {radius}), worst of {seeds} seeds"
            worst = max(row["ratio"] for row in rows)
            targets.at_most(f"{name}: part of the time to match {sweeps:,} sweeps", worst, 1 / 3)


def _climb(worker: Workers, cells: int, radius: float, seed: int, sweeps: int) -> Row:
    """Fresh solves with ever longer limits, until a valid plan matches the rival."""
    rival = run_rival(cells, radius, seed, sweeps)
    seconds = rival["rival_seconds"]

    def attempt(rung: float) -> Row:
        key = {"cells": cells, "radius": radius, "seed": seed, "limit": _RUNG_USED * rung * seconds}
        return worker.submit(solve_rgg, {"method": "anneal", **key}).result()

    attempt(_LADDER[0])  # like the rival, it is called once before it is timed
    for rung in _LADDER:
        ours = attempt(rung)
        if ours["valid"] and ours["interference"] <= rival["rival_interference"]:
            return ours | rival | {"rung": rung, "ratio": ours["seconds"] / seconds}
    return ours | rival | {"rung": None, "ratio": math.inf}


COMMANDS = [cold, race]

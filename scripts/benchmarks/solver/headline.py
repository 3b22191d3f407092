"""The targets on RGG(2000, r) and its neighbours, side by side with native annealers."""

import functools
import math
from collections.abc import Sequence

import click

from benchmarks.harness import targets
from benchmarks.harness.contenders import solve_rgg
from benchmarks.harness.measure import run_rival, run_yardstick, solve_cold
from benchmarks.harness.options import COUNT, POSITIVE, listed
from benchmarks.harness.store import Row, Table
from benchmarks.harness.workers import Workers

_CELLS = 2000
_PAPER_BOUNDS = {0.05: 461_409, 0.1: 1_342_452, 0.2: 2_981_679}  # best known + 3.5, 1.1, 0.5%
_DEFAULT_BOUNDS = {0.05: 448_000, 0.1: 1_331_500, 0.2: 2_970_000}
_LADDER = (0.15, 0.2, 0.25, 0.33, 0.4, 0.5, 0.7, 1.0)
_RUNG_USED = 0.95  # a solve ends a little after its limit, and the whole of it has to fit the rung

_cells = click.option("--cells", type=COUNT, default=_CELLS)
_radii = listed("--radii", POSITIVE, "0.05,0.1,0.2", "The radii of the graphs.")
_sweeps = click.option("--sweeps", type=COUNT, default=10_000, help="The yardstick's sweeps.")


@click.command()
@_cells
@_radii
@_sweeps
def paper(cells: int, radii: Sequence[float], sweeps: int) -> None:
    """The paper's method as a cold command: interference, time and memory."""
    for radius in radii:
        row = _cold_command("mmd-gpo", cells, radius, sweeps, _PAPER_BOUNDS)
        name = f"mmd-gpo, RGG({cells}, {radius}), cold"
        targets.at_most(f"{name}: times {sweeps:,} yardstick sweeps", row["ratio"], 2)
        targets.at_most(f"{name}: GB", row["gigabytes"], 1.5)


@click.command()
@_cells
@_radii
@_sweeps
def default(cells: int, radii: Sequence[float], sweeps: int) -> None:
    """The default command, cold: interference and time."""
    for radius in radii:
        row = _cold_command("default", cells, radius, sweeps, _DEFAULT_BOUNDS)
        name = f"default, RGG({cells}, {radius}), cold: times {sweeps:,} yardstick sweeps"
        targets.at_most(name, row["ratio"], 1.2)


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


@click.command()
@click.option("--cells", type=COUNT, default=500)
@click.option("--instances", type=COUNT, default=20)
@click.option("--separate", type=COUNT, help="Time only this many lone commands, and scale up.")
@click.option("--method", type=click.Choice(["mmd-gpo", "default"]), default="mmd-gpo")
def batch(cells: int, instances: int, separate: int | None, method: str) -> None:
    """One cold batch against a cold command for each instance."""
    table, timed = Table("batch"), min(separate or instances, instances)

    def seconds(seed: int, count: int) -> float:
        graph = {"N": cells, "r": 0.1, "seed": seed, "instances": count}
        key = {"method": method, **graph}
        return table.measure(key, lambda: solve_cold(method, graph="rgg", **graph))["seconds"]

    together = seconds(0, instances)
    apart = sum(seconds(seed, 1) for seed in range(timed)) * instances / timed
    name = f"{method}, a batch of {instances} RGG({cells}, 0.1): part of the time of lone commands"
    sampled = f" (scaled up from {timed})" if timed < instances else ""
    targets.at_most(name + sampled, together / apart, 1 / 3)


@click.command()
@click.option("--cells", type=COUNT, default=4000)
def dense(cells: int) -> None:
    """The default command on a graph where quotients alone cannot remove every conflict."""
    row = Table("dense").measure(
        {"cells": cells, "radius": 0.2, "seed": 0},
        lambda: solve_cold("default", graph="rgg", N=cells, r=0.2),
    )
    targets.at_most(f"default, RGG({cells}, 0.2): faults", row["faults"], 0)


def _cold_command(
    method: str, cells: int, radius: float, sweeps: int, bounds: dict[float, int]
) -> Row:
    def side_by_side() -> Row:
        yardstick = run_yardstick(cells, radius, 0, sweeps)
        ours = solve_cold(method, graph="rgg", N=cells, r=radius)
        return ours | yardstick | {"ratio": ours["seconds"] / yardstick["yardstick_seconds"]}

    key = {"method": method, "cells": cells, "radius": radius, "seed": 0, "sweeps": sweeps}
    row, name = Table("cold").measure(key, side_by_side), f"{method}, RGG({cells}, {radius})"
    targets.at_most(f"{name}: faults", row["faults"], 0)
    if cells == _CELLS and radius in bounds:
        targets.at_most(f"{name}: interference", row["interference"], bounds[radius])
    return row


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


COMMANDS = [paper, default, race, batch, dense]

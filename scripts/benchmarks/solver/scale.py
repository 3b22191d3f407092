"""Time and memory of cold commands on large networks of one mean degree."""

import functools
import math
import tempfile
from collections.abc import Sequence
from pathlib import Path

import click
import numpy as np

from benchmarks.harness import targets
from benchmarks.harness.measure import run_yardstick, solve_cold
from benchmarks.harness.options import COUNT, listed
from benchmarks.harness.store import Row, Table

_YARDSTICK_SWEEPS = 200
_HUBS = 5
_ABOUT_THE_SAME = 1.5


@click.command()
@listed("--cells", COUNT, "10000,100000,1000000", "The largest is raced against the yardstick.")
def scale(cells: Sequence[int]) -> None:
    """anneal from ten thousand cells to a million."""
    *smaller, largest = sorted(cells)
    rows = [_rgg_row("anneal", count) for count in smaller]
    row, name = _rgg_row("anneal", largest, raced=True), f"anneal, {largest:,} cells"
    sweeps = f"{_YARDSTICK_SWEEPS} yardstick sweeps"
    targets.at_most(f"{name}: faults", row["faults"], 0)
    targets.at_most(f"{name}: GB", row["gigabytes"], 8)
    bound = row["yardstick_interference"]
    targets.at_most(f"{name}: interference, against {sweeps}", row["interference"], bound)
    targets.at_most(f"{name}: times {sweeps}", row["seconds"] / row["yardstick_seconds"], 3)
    for last in rows[-1:]:
        for column, word in (("seconds", "time"), ("gigabytes", "memory")):
            growth = (row[column] / row["relations"]) / (last[column] / last["relations"])
            against = f"{word} for a relation, over that at {last['cells']:,} cells"
            targets.at_most(f"{name}: {against}", growth, _ABOUT_THE_SAME)


@click.command("scale-paper")
@click.option("--cells", type=COUNT, default=100_000)
def scale_paper(cells: int) -> None:
    """The paper's method on a large network."""
    row, name = _rgg_row("mmd-gpo", cells), f"mmd-gpo, {cells:,} cells"
    targets.at_most(f"{name}: faults", row["faults"], 0)
    targets.at_most(f"{name}: seconds", row["seconds"], 600)
    targets.at_most(f"{name}: GB", row["gigabytes"], 4)


@click.command()
@click.option("--cells", type=COUNT, default=100_000)
@click.option("--degree", type=COUNT, default=3000, help="The neighbours of each of five hubs.")
def hubs(cells: int, degree: int) -> None:
    """anneal on one network with and without a few hubs."""
    if degree + _HUBS > cells:
        raise click.UsageError(f"{cells} cells are too few for such hubs: lower --degree")
    plain, row = (
        _rgg_row("anneal", cells),
        Table("scale").measure(
            {"method": "anneal", "cells": cells, "hub_degree": degree, "seed": 0},
            functools.partial(_with_hubs, cells, degree),
        ),
    )
    name = f"anneal, {cells:,} cells and {_HUBS} hubs of {degree:,} neighbours"
    targets.at_most(f"{name}: faults", row["faults"], 0)
    for column, word in (("seconds", "time"), ("gigabytes", "memory")):
        ratio = row[column] / plain[column]
        targets.at_most(f"{name}: {word} over that without them", ratio, _ABOUT_THE_SAME)


def _radius(cells: int) -> float:
    """The radius that gives the mean degree of RGG(1000000, 0.0025), about 19.6."""
    return round(2.5 / math.sqrt(cells), 6)


def _geometry(cells: int) -> tuple[np.ndarray, np.ndarray]:
    from scipy.spatial import KDTree

    points = np.random.default_rng(0).random((cells, 2))
    return points, KDTree(points).query_pairs(_radius(cells), output_type="ndarray")


def _rgg_row(method: str, cells: int, raced: bool = False) -> Row:
    def measure() -> Row:
        figures = solve_cold(method, graph="rgg", N=cells, r=_radius(cells))
        figures |= {"radius": _radius(cells), "relations": len(_geometry(cells)[1])}
        return figures | (
            run_yardstick(cells, _radius(cells), 0, _YARDSTICK_SWEEPS) if raced else {}
        )

    table, key = Table("scale"), {"method": method, "cells": cells, "hub_degree": 0, "seed": 0}
    row = table.find(key)
    return row if row and (row.get("yardstick_seconds") or not raced) else table.add(key, measure())


def _with_hubs(cells: int, degree: int) -> Row:
    """Each hub interferes with its nearest cells and must differ from them.

    It does not list them as neighbours: thousands on one list could never have distinct PCIs.
    """
    points, pairs = _geometry(cells)
    spokes = [
        (hub, cell)
        for hub in range(_HUBS)
        for cell in np.argsort(np.linalg.norm(points - points[hub], axis=1))[1 : degree + 1]
    ]
    edges = np.unique(np.sort(np.concatenate([pairs, spokes]), axis=1), axis=0)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "hubs.npz")
        np.savez(
            path,
            cells=cells,
            edges=edges,
            weights=1 / np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1),
            neighbours=np.concatenate([pairs, pairs[:, ::-1]]),
            distinct=spokes,
        )
        return solve_cold("anneal", graph=path) | {
            "radius": _radius(cells),
            "relations": len(edges),
        }


COMMANDS = [scale, scale_paper, hubs]

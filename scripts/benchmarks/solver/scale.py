"""Time and memory of cold commands on large networks of one mean degree."""

import math
from collections.abc import Sequence

import click
import numpy as np

from benchmarks.harness import targets
from benchmarks.harness.measure import run_yardstick, solve_cold
from benchmarks.harness.options import COUNT, listed
from benchmarks.harness.store import Row, Table

_YARDSTICK_SWEEPS = 200
_ABOUT_THE_SAME = 1.5


@click.command()
@listed("--cells", COUNT, "10000,100000,1000000", "The largest is raced against the yardstick.")
def scale(cells: Sequence[int]) -> None:
    """anneal from ten thousand cells to a million."""
    *smaller, largest = sorted(cells)
    rows = [_rgg_row(count) for count in smaller]
    row, name = _rgg_row(largest, raced=True), f"anneal, {largest:,} cells"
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


def _radius(cells: int) -> float:
    """The radius that gives the mean degree of RGG(1000000, 0.0025), about 19.6."""
    return round(2.5 / math.sqrt(cells), 6)


def _relations(cells: int) -> int:
    from scipy.spatial import KDTree

    return len(
        KDTree(np.random.default_rng(0).random((cells, 2))).query_pairs(
            _radius(cells), output_type="ndarray"
        )
    )


def _rgg_row(cells: int, raced: bool = False) -> Row:
    def measure() -> Row:
        figures = solve_cold("anneal", graph="rgg", N=cells, r=_radius(cells))
        figures |= {"radius": _radius(cells), "relations": _relations(cells)}
        return figures | (
            run_yardstick(cells, _radius(cells), 0, _YARDSTICK_SWEEPS) if raced else {}
        )

    table, key = Table("scale"), {"method": "anneal", "cells": cells, "seed": 0}
    row = table.find(key)
    return row if row and (row.get("yardstick_seconds") or not raced) else table.add(key, measure())


COMMANDS = [scale]

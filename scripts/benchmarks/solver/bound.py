"""The certified lower bound: how high it is, and how long it takes."""

import functools
from collections.abc import Sequence

import click

from benchmarks.harness import targets
from benchmarks.harness.measure import run_python, run_yardstick
from benchmarks.harness.options import COUNT, POSITIVE, listed
from benchmarks.harness.store import Row, Table

_TARGETS = {(2000, 0.05, 0): 394_000, (2000, 0.1, 0): 1_270_000, (2000, 0.2, 0): 2_860_000}
_SWEEPS = 10_000
_PROGRAM = """
import json, sys, time
import pcijax
from pcijax.cli.environment import prepare_jax
prepare_jax()
problem = pcijax.rgg(*map(json.loads, sys.argv[1:]), derive_confusions=False)
began = time.perf_counter()
bound = pcijax.lower_bound(problem)
parts = {f"mod_{modulus}": part for modulus, part in bound.by_modulus.items()}
print(json.dumps({"bound": bound, **parts, "seconds": time.perf_counter() - began}))
"""


@click.command()
@click.option("--cells", type=COUNT, default=2000)
@listed("--radii", POSITIVE, "0.05,0.1,0.2", "The radii.")
@click.option("--seed", type=click.IntRange(0), default=0)
def bound(cells: int, radii: Sequence[float], seed: int) -> None:
    """The bound on RGG(N, r), compilation included, against the yardstick's time."""

    def figures(radius: float) -> Row:
        return _cold_bound(cells, radius, seed) | run_yardstick(cells, radius, seed, _SWEEPS)

    for radius in radii:
        key = {"cells": cells, "radius": radius, "seed": seed}
        row = Table("bound").measure(key, functools.partial(figures, radius))
        name = f"bound, RGG({cells}, {radius})"
        if least := _TARGETS.get((cells, radius, seed)):
            targets.at_least(name, row["bound"], least)
        ratio = row["seconds"] / row["yardstick_seconds"]
        targets.at_most(f"{name}: times {_SWEEPS:,} yardstick sweeps", ratio, 3)


def _cold_bound(cells: int, radius: float, seed: int) -> Row:
    finished = run_python("-c", _PROGRAM, cells, radius, seed, cold=True)
    return finished.records[0] | {"gigabytes": finished.gigabytes}


COMMANDS = [bound]

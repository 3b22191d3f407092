"""The search in both layouts: the second half of `layouts`, and the trips of a whole solve."""

import math

import click

from benchmarks.harness import options, targets
from benchmarks.harness.store import Row, Table

_LADDER = (4, 6, 8, 9.8, 15)  # the parallel layout's time limits, over the serial one's time
_COUNTED_SWEEPS = 320


@click.command()
@click.option("--cells", type=options.COUNT, default=2000)
@click.option("--radius", type=options.POSITIVE, default=0.1)
def trips(cells: int, radius: float) -> None:
    """The dependent loop trips of the whole default solve, in the parallel layout."""
    key = {"cells": cells, "radius": radius, "seed": 0}
    row = Table("trips").measure(key, lambda: _trips_of_a_solve(cells, radius))
    name = f"default, parallel layout, RGG({cells}, {radius:g})"
    stages = {stage: row[stage] for stage in ("method", "sweeps", "quotients", "total")}
    click.echo(f"{name}: loop trips: {targets.listing(stages)}")
    targets.at_least(f"{name}: valid plans", row["valid"], 1)
    targets.below(f"{name}: loop trips of the quotients, against cells", row["quotients"], cells)


def _trips_of_a_solve(cells: int, radius: float) -> Row:
    import pcijax
    from benchmarks.harness.trips import counting_trips
    from pcijax.solver import methods

    config, polish = methods.configure(methods.DEFAULT, False, None, "parallel")
    with counting_trips() as counts:
        result = pcijax.solve(pcijax.rgg(cells, radius, 0), 0, config=config, polish=polish)
    search = {stage: counts[f"pcijax.search.kernel.{stage}"] for stage in ("sweeps", "quotients")}
    return search | {
        "method": counts.total() - sum(search.values()),
        "total": counts.total(),
        "interference": result.score.interference,
        "valid": result.valid,
    }


def race_layouts(cells: int, radius: float, seed: int) -> Row:
    """The default serial anneal, then ever longer parallel ones until one is as good."""
    import pcijax

    problem = pcijax.rgg(cells, radius, seed)

    def solved(config: pcijax.AnnealConfig, limit: float | None = None) -> tuple[float, float]:
        result = pcijax.solve(problem, seed, method="anneal", config=config, time_limit=limit)
        interference = result.score.interference if result.valid else math.inf
        return interference, result.seconds - result.compile_seconds

    serial, parallel = pcijax.AnnealConfig(layout="serial"), pcijax.AnnealConfig(layout="parallel")
    wanted, unit = solved(serial)
    for rung in _LADDER:
        reached, seconds = solved(parallel, rung * unit)
        if reached <= wanted:
            break
    return {
        "serial_interference": wanted,
        "serial_seconds": unit,
        "interference": reached,
        "ratio": seconds / unit if reached <= wanted else math.inf,
        "rounds": _rounds_a_sweep(cells, radius, seed),
    }


def _rounds_a_sweep(cells: int, radius: float, seed: int) -> float:
    """The trips of every loop in the parallel layout's main leg, over its sweeps."""
    import functools

    import jax

    import pcijax
    from benchmarks.harness.trips import count_trips
    from pcijax.search import prepare
    from pcijax.search.kernel.sweeps import run_sweeps

    prepared = prepare(pcijax.rgg(cells, radius, seed), _COUNTED_SWEEPS)
    leg = jax.tree.map(lambda legs: legs[1], prepared.legs)  # the first is the probe
    sweeps = functools.partial(run_sweeps, layout="parallel")
    return count_trips(sweeps, prepared.instance, prepared.beginning, leg) / int(leg.last)


COMMANDS = [trips]

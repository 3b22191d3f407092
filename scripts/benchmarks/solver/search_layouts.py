"""The search in both layouts: the second half of the `layouts` subcommand."""

import math

from benchmarks.harness.store import Row

_LADDER = (4, 6, 8, 9.8, 15)  # the parallel layout's time limits, over the serial one's time
_COUNTED_SWEEPS = 320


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

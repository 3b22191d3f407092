"""The paper's method as a pure function: under `vmap`, in both layouts, with a learned solver."""

import functools
import itertools
import time
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import TYPE_CHECKING, TypeVar

import click

from benchmarks.harness import options, targets
from benchmarks.harness.store import Row, Table
from benchmarks.solver.search_layouts import race_layouts

if TYPE_CHECKING:
    from pcijax.core.problem import Problem
    from pcijax.mmd import MMDConfig
    from pcijax.partition import BlockSolver
    from pcijax.runtime.layout import Layout

_Result = TypeVar("_Result")
_RADIUS = click.option("--radius", type=options.POSITIVE, default=0.1)


@click.command()
@click.option("--cells", type=options.COUNT, default=1000)
@_RADIUS
@click.option("--instances", type=options.COUNT, default=20)
def pure(cells: int, radius: float, instances: int) -> None:
    """jit(vmap(assign_pcis)) against solve_batch with no polish, both in this process."""
    key = {"cells": cells, "radius": radius, "instances": instances}
    row = Table("pure").measure(key, lambda: _pure(cells, radius, instances))
    name = f"jit(vmap(assign_pcis)), {instances} x RGG({cells}, {radius:g})"
    above = 100 * (row["interference"] / row["batch_interference"] - 1)
    targets.at_least(f"{name}: valid plans", row["valid"], instances)
    targets.at_most(f"{name}: % above solve_batch", above, 0.3)
    targets.at_most(f"{name}: times its seconds", row["seconds"] / row["batch_seconds"], 1.25)
    cold = row["cold_seconds"] / row["batch_cold_seconds"]
    targets.at_most(f"{name}: times its seconds, with compilation", cold, 1.25)


@click.command()
@click.option("--cells", type=options.COUNT, default=2000)
@_RADIUS
@click.option("--seeds", type=options.COUNT, default=3)
def layouts(cells: int, radius: float, seeds: int) -> None:
    """MMD-GPO and the search in both layouts, on JAX's default device. Try it on a GPU."""
    import jax

    key = {"cells": cells, "radius": radius, "seeds": seeds, "device": jax.devices()[0].device_kind}
    both: tuple[Layout, ...] = ("parallel", "serial")  # the second can take minutes on a GPU
    parallel, serial = (
        Table("layouts").measure(
            {**key, "layout": layout}, functools.partial(_layout, layout, cells, radius, seeds)
        )
        for layout in both
    )
    name = f"parallel layout, RGG({cells}, {radius:g})"
    above = 100 * (parallel["interference"] / serial["interference"] - 1)
    targets.at_most(f"{name}: loop trips of GPO for one block", parallel["trips"], 3000)
    targets.at_least(f"{name}: valid plans", parallel["valid"], seeds)
    targets.at_most(f"{name}: % above serial", above, 0.5)
    races = [
        Table("search-layouts").measure(
            {**key, "seed": seed}, functools.partial(race_layouts, cells, radius, seed)
        )
        for seed in range(seeds)
    ]
    targets.at_most(f"{name}: the search's rounds a sweep", max(r["rounds"] for r in races), 4)
    for what, ratio, most in (
        ("MMD-GPO", parallel["seconds"] / serial["seconds"], 4),
        ("the search, to match, at worst", max(row["ratio"] for row in races), 10),
    ):
        if jax.default_backend() == "cpu":
            targets.at_most(f"{name}: {what}: times the serial seconds on a CPU", ratio, most)
        else:
            click.echo(f"{name}: {what}: {ratio:.3g} times the serial seconds on {key['device']}")


@click.command()
@options.listed("--cells", options.COUNT, "150,1000", "Sizes of the unseen graphs.")
@click.option("--instances", type=options.COUNT, default=8)
@click.option("--steps", type=options.COUNT, default=600, help="Of training.")
def learned(cells: Sequence[int], instances: int, steps: int) -> None:
    """The network of scripts/learned_solver.py against GPO, on graphs that it has not seen."""
    import jax

    from learned_solver import train
    from pcijax import rgg
    from pcijax.partition import GPO

    solver, _ = train(jax.random.key(0), steps)
    solvers: dict[str, BlockSolver] = {"learned": solver, "GPO": GPO()}
    solvers["random labels"] = GPO(relaxation="random")
    for size in cells:
        radius = round(3.06 / size**0.5, 2)  # the degree of the training graphs
        problems = [rgg(size, radius, seed) for seed in range(instances)]
        key = {"cells": size, "radius": radius, "instances": instances, "steps": steps}
        rows = {
            name: Table("learned").measure(
                {**key, "solver": name}, functools.partial(_with_solver, problems, each)
            )
            for name, each in solvers.items()
        }
        for name, row in rows.items():
            ratios = (row[c] / rows["GPO"][c] for c in ("one_block", "interference", "seconds"))
            text = "{}, RGG({}, {}), over GPO: one block {:.4f}, whole method {:.4f}, time {:.2f}"
            click.echo(text.format(name, size, radius, *ratios))


@click.command()
@click.option("--cells", type=options.COUNT, default=2000)
@click.option("--radius", type=options.POSITIVE, default=0.05)
@options.listed("--levels", options.POSITIVE, "0.1,1,4", "GPO's efforts.")
@click.option("--seeds", type=options.COUNT, default=3)
def efforts(cells: int, radius: float, levels: Sequence[float], seeds: int) -> None:
    """The method alone on one graph at several efforts, with and without warm starts."""
    import pcijax
    from pcijax.partition import GPO

    problem = pcijax.rgg(cells, radius)

    def measure(effort: float, warm_start: bool) -> Row:
        config = pcijax.MMDConfig(GPO(effort=effort), warm_start=warm_start)
        results = [pcijax.solve(problem, s, config=config, polish=False) for s in range(seeds)]
        return {
            "interference": fmean(result.score.interference for result in results),
            "seconds": fmean(result.seconds - result.compile_seconds for result in results),
        }

    for effort, warm_start in itertools.product(levels, (True, False)):
        key = dict(cells=cells, radius=radius, seeds=seeds, effort=effort, warm_start=warm_start)
        Table("efforts").measure(key, functools.partial(measure, effort, warm_start))


def _pure(cells: int, radius: float, instances: int) -> Row:
    import pcijax

    problems = [pcijax.rgg(cells, radius, seed) for seed in range(instances)]
    results, seconds, cold = _timed(lambda: pcijax.solve_batch(problems, 0, polish=False))
    return _planned(problems, pcijax.MMDConfig()) | {
        "batch_interference": fmean(result.score.interference for result in results),
        "batch_seconds": seconds,
        "batch_cold_seconds": cold,
    }


def _layout(layout: "Layout", cells: int, radius: float, seeds: int) -> Row:
    import jax

    import pcijax
    from benchmarks.harness.trips import count_trips
    from pcijax.partition import GPO, graph_of

    problems = [pcijax.rgg(cells, radius, seed) for seed in range(seeds)]
    # One graph after another: under `vmap` the parallel layout makes all wait for the slowest.
    row = _planned(problems, pcijax.MMDConfig(layout=layout), batched=False)
    if layout == "parallel":
        # The first block has every edge, and the widest has five labels.
        solve = functools.partial(GPO(layout=layout), k=5)
        row["trips"] = count_trips(solve, jax.random.key(0), graph_of(problems[0]))
    return row


def _with_solver(problems: Sequence["Problem"], solver: "BlockSolver") -> Row:
    """The whole method, and the mean weight inside three parts after one call of the solver."""
    import jax

    import pcijax
    from pcijax.partition import graph_of, inside_weight

    def one_block(problem: "Problem") -> jax.Array:
        return inside_weight(graph_of(problem), solver(jax.random.key(0), graph_of(problem), 3))

    inside = jax.lax.map(one_block, pcijax.stack(problems)).mean()
    return _planned(problems, pcijax.MMDConfig(solver)) | {"one_block": float(inside)}


def _planned(problems: Sequence["Problem"], config: "MMDConfig", batched: bool = True) -> Row:
    """The mean interference of `jit(vmap(assign_pcis))`, by the exact scorer, and its time."""
    import jax
    import numpy as np

    import pcijax
    from pcijax.mmd import assign_pcis

    keys = jax.vmap(jax.random.key)(np.arange(len(problems)))
    one = functools.partial(assign_pcis, config=config)
    plan = jax.jit(jax.vmap(one) if batched else lambda *rows: jax.lax.map(lambda r: one(*r), rows))
    plans, seconds, cold = _timed(lambda: plan(keys, pcijax.stack(problems)))
    scores = [pcijax.score(p, pci) for p, pci in zip(problems, np.asarray(plans.pci), strict=True)]
    return {
        "interference": fmean(each.interference for each in scores),
        "valid": sum(each.valid for each in scores),
        "seconds": seconds,
        "cold_seconds": cold,
    }


def _timed(work: Callable[[], _Result]) -> tuple[_Result, float, float]:
    """The result, the seconds of a second call, and those of the first, which compiles."""
    import jax

    import pcijax.partition.models  # noqa: F401  (so that neither side pays for importing Flax)

    seconds = []
    for _ in range(2):
        began = time.perf_counter()
        result = jax.block_until_ready(work())
        seconds.append(time.perf_counter() - began)
    return result, seconds[1], seconds[0]


COMMANDS = [pure, layouts, learned, efforts]

"""Checks and times the solvers on whichever back end JAX finds, in under eight minutes."""

import itertools
import multiprocessing
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from statistics import fmean
from time import monotonic
from typing import TYPE_CHECKING, Literal

import click

from benchmarks.harness.measure import run_yardstick
from benchmarks.harness.store import Row, Table
from pcijax.cli.environment import prepare_jax

if TYPE_CHECKING:
    from pcijax.core.types import Values
    from pcijax.runtime.layout import Layout

_RADIUS, _SWEEPS = 0.1, 10_000
_FULL, _QUICK = (2000, (1, 20, 180), 440.0), (300, (1, 4), 200.0)  # cells, batches, seconds
_CHECKING, _FOREIGN = 0.25, 0.06  # the most of the time for the checks, and for an unsuited layout
_Product = Literal["sparse", "dense"]
_PRODUCTS: tuple[_Product, ...] = ("sparse", "dense")


@click.command()
@click.option("--quick", is_flag=True, help="300 cells, and batches of 1 and 4. It suits a CPU.")
def accelerator(quick: bool) -> None:
    """Check each kernel against the exact scorer, then time each layout and product."""
    cells, batches, seconds = _QUICK if quick else _FULL
    deadline = monotonic() + seconds
    yardstick = run_yardstick(cells, _RADIUS, 0, _SWEEPS)

    found = list(within(_CHECKING * seconds, _checks))
    failed = [row["check"] for row in found if not row.get("passed", True)]
    if not found or "device" not in found[-1]:
        failed.append("the checks did not end")
    for row in found[:-1]:
        click.echo(f"{'ok' if row['passed'] else 'FAILED':7}{row['check']}")
    if failed:
        raise click.ClickException(f"nothing is timed, because of: {'; '.join(failed)}")

    device, suited = found[-1]["device"], found[-1]["layout"]
    layouts = sorted(("serial", "parallel"), key=lambda layout: layout == suited)
    variants, lines = list(itertools.product(layouts, _PRODUCTS)), []
    for done, (layout, product) in enumerate(variants):
        allowed = (deadline - monotonic()) / (len(variants) - done)
        allowed = allowed if quick or layout == suited else min(allowed, _FOREIGN * seconds)
        key = {"device": device, "cells": cells, "layout": layout, "product": product}
        rows = within(allowed, _timings, cells, batches, layout, product)
        saved = [Table("accelerator").add(key | {"batch": r["batch"]}, r | yardstick) for r in rows]
        cells_of_row = [_cell(row) for row in saved] + ["-"] * (len(batches) - len(saved))
        lines.append([f"{layout}, {product}", *cells_of_row])

    click.echo(f"\nmmd-gpo on RGG({cells}, {_RADIUS}), {device}: seconds (+ compilation), and the")
    click.echo("mean interference. A dash did not end in its part of the time.")
    for line in [["batch", *map(str, batches)], *lines]:
        click.echo(f"{line[0]:18}" + "".join(f"{text:>26}" for text in line[1:]))
    figures = f"{yardstick['yardstick_seconds']:.2f} {yardstick['yardstick_interference']:,.0f}"
    click.echo(f"{'yardstick':18}{figures:>26}")


def _cell(row: Row) -> str:
    result = f"{row['interference']:,.0f}" if row["valid"] else "NOT VALID"
    return f"{row['seconds']:.2f} (+{row['compile_seconds']:.0f}) {result}"


def within(seconds: float, work: Callable[..., Iterator[Row]], *given: object) -> Iterator[Row]:
    """The rows that a process of its own yields in this time. Nothing else can stop a kernel."""
    context, deadline = multiprocessing.get_context("spawn"), monotonic() + seconds
    receiving, sending = context.Pipe(duplex=False)
    process = context.Process(target=_send, args=(sending, work, *given))
    process.start()
    sending.close()
    try:
        with suppress(EOFError):
            while receiving.poll(max(deadline - monotonic(), 0)):
                yield receiving.recv()
    finally:
        process.kill()
        process.join()


def _send(sending: Connection, work: Callable[..., Iterator[Row]], *given: object) -> None:
    prepare_jax()
    for row in work(*given):
        sending.send(row)


def _timings(
    cells: int, batches: Sequence[int], layout: "Layout", product: _Product
) -> Iterator[Row]:
    import pcijax
    from pcijax.partition import GPO, models  # noqa: F401  (importing Flax is not to be timed)

    config = pcijax.MMDConfig(GPO(product=product), layout=layout)
    for batch in batches:
        problems = [pcijax.rgg(cells, _RADIUS, seed) for seed in range(batch)]
        results = pcijax.solve_batch(problems, 0, config=config, polish=False)
        yield {
            "batch": batch,
            "seconds": results[0].seconds - results[0].compile_seconds,
            "compile_seconds": results[0].compile_seconds,
            "interference": fmean(result.score.interference for result in results),
            "valid": all(result.valid for result in results),
        }


def _checks() -> Iterator[Row]:
    import jax

    from pcijax.runtime.transforms import default_layout

    for layout in ("parallel", "serial"):
        for name, passed in _checks_in(layout):
            yield {"check": f"{layout}: {name}", "passed": bool(passed)}
    devices = jax.local_devices()
    yield {"device": f"{len(devices)} x {devices[0].device_kind}", "layout": default_layout()}


def _checks_in(layout: "Layout") -> Iterator[tuple[str, object]]:
    """Each kernel's promise, and whether the exact scorer on the host finds it kept."""
    import jax
    import numpy as np

    import pcijax
    from pcijax import mmd, partition, search

    cells, key, rng = 40, jax.random.key(0), np.random.default_rng(0)
    problem = pcijax.rgg(cells, 0.3, moduli=[3])
    graph, matrix = partition.graph_of(problem), problem.interference.to_scipy().toarray()

    def cost(labels: "Values") -> float:
        return pcijax.score(problem, np.asarray(labels)).interference

    soft = rng.dirichlet(np.ones(3), cells)
    rounded = partition.round_by_expectation(graph, soft, layout=layout)
    yield "rounding beats the expectation", cost(rounded) <= np.trace(soft.T @ matrix @ soft)

    refined = np.asarray(partition.refine(graph, rounded, 3, layout=layout))
    moves = itertools.product(np.argwhere(np.triu(matrix)), np.ndindex(3, 3))
    nodes = np.arange(cells)
    least = min(cost(np.select(nodes == ends[:, None], pair, refined)) for ends, pair in moves)
    yield (
        "refinement leaves no pair that gains",
        cost(refined) * (1 - 1e-5) <= least <= cost(rounded),
    )

    for product in _PRODUCTS:
        solver = partition.GPO(effort=0.1, product=product, layout=layout)
        run = solver.train(key, graph, 3)
        soft = np.asarray(run.probabilities, float)
        exact = np.isclose(run.loss.min(), np.trace(soft.T @ matrix @ soft), rtol=1e-4)
        learnt = cost(soft.argmax(axis=1)) < 1.1 * cost(refined)
        yield f"GPO learns with the {product} product, and its loss is exact", exact and learnt

    config = mmd.MMDConfig(layout=layout)
    state = mmd.init(problem, config)._replace(labels=jax.device_put(refined[None]))
    pci = np.asarray(mmd.colour(state, problem, config))
    kept = (pci % 3 == refined).all()
    yield "colouring is valid and keeps the residues", kept and pcijax.score(problem, pci).valid

    pci = np.asarray(search.anneal(key, search.prepare(problem, 200, layout=layout)))[:cells]
    good = cost(pci) < 1.1 * cost(refined)
    yield "anneal is valid and about as good", good and pcijax.score(problem, pci).valid


COMMANDS = [accelerator]

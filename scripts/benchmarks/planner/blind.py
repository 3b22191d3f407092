"""The blind test: plan a real network from some of its files, and judge the plan by all of them."""

import csv
import tempfile
from functools import partial
from pathlib import Path

import click
import numpy as np
import scipy.sparse as sp

from benchmarks.harness import targets
from benchmarks.harness.measure import run_pcijax
from benchmarks.harness.store import Row, Table, settings

_RATIOS = ("interference", "mod 3", "handovers mod 3")
_PASS_MARKS = {
    "cells": (0.93, 1.02, 1.05),
    "neighbours": (0.93, 1.02, 1.08),
    "handovers": (0.83, 0.95, 0.70),
    "interference": (0.50, 0.66, 0.75),
}


@click.command()
@click.option("--seeds", default=3, show_default=True)
@click.option("--given", multiple=True, type=click.Choice(list(_PASS_MARKS)), help="[default: all]")
def blind(seeds: int, given: tuple[str, ...]) -> None:
    """Plan the measured network from each kind of file, over the live plan's true figures."""
    from pcijax.cli.environment import prepare_jax

    prepare_jax()
    folder = settings().data_set("measured")
    for name in given or _PASS_MARKS:
        rows = [
            Table("blind").measure({"given": name, "seed": s}, partial(_judged, folder, name, s))
            for s in range(seeds)
        ]
        for ratio, mark in zip(_RATIOS, _PASS_MARKS[name], strict=True):
            mean = float(np.mean([row[ratio] for row in rows]))
            targets.at_most(f"from {name}: {ratio}", mean, mark)
        conflicts = sum(row["new conflicts"] for row in rows)
        targets.at_most(f"from {name}: new conflicts on the neighbour lists", conflicts, 0)


@click.command()
@click.option("--seeds", default=3, show_default=True)
@click.option("--changes", type=click.IntRange(0), default=50, show_default=True)
def budget(seeds: int, changes: int) -> None:
    """Cold plans of the measured network from its measurements, with a budget and with none."""
    folder = settings().data_set("measured")
    free, capped = (
        [
            Table("budget").measure({"budget": cap, "seed": s}, partial(_cold, folder, cap, s))
            for s in range(seeds)
        ]
        for cap in (None, changes)
    )
    ratio = sum(row["seconds"] for row in capped) / sum(row["seconds"] for row in free)
    targets.at_most(f"a budget of {changes}: times the seconds of a plan with none", ratio, 1)


def _cold(folder: Path, cap: int | None, seed: int) -> Row:
    options = ["--relations", folder / "interference.csv", "--seed", seed, "--json"]
    options += [] if cap is None else ["--max-changes", cap]
    with tempfile.TemporaryDirectory() as out:
        finished = run_pcijax("plan", folder / "cells.csv", *options, "--out", Path(out, "p.csv"))
    before, after = (finished.records[0][stage] for stage in ("before", "after"))
    return {
        "interference": after["interference"] / before["interference"],
        "changes": after["changes"],
        "seconds": finished.seconds,
    }


def _judged(folder: Path, given: str, seed: int) -> Row:
    import pcijax

    relations = [] if given == "cells" else [folder / f"{given}.csv"]
    network = pcijax.read_network(folder / "cells.csv", relations)
    plan, cells = pcijax.plan(network, seed=seed), network.cells
    index = {name: cell for cell, name in enumerate(cells.names)}
    tables = {name: _read(folder / f"{name}.csv", index) for name in list(_PASS_MARKS)[1:]}

    def equal(table: sp.coo_array, pci: np.ndarray, modulus: int) -> np.ndarray:
        a, b = table.coords
        return (cells.carrier[a] == cells.carrier[b]) & ((pci[a] - pci[b]) % modulus == 0)

    def ratio(table: sp.coo_array, *moduli: int) -> float:
        new, old = (
            sum(table.data @ equal(table, pci, m) for m in moduli) for pci in (plan.pci, cells.pci)
        )
        return float(new / old)

    lists, heard = tables["neighbours"], tables["interference"]
    related = sp.coo_array(sp.triu(lists + lists.T + lists.T @ lists, 1))
    ratios = ratio(heard, 3, 6, 30), ratio(heard, 3), ratio(tables["handovers"], 3)
    created = equal(related, plan.pci, 504) & ~equal(related, cells.pci, 504)
    return dict(zip(_RATIOS, ratios, strict=True)) | {
        "new conflicts": int(created.sum()),
        "changes": plan.after.score.changes,
        "modelled": plan.after.modelled_interference / plan.before.modelled_interference,
        "seconds": plan.seconds - plan.compile_seconds,
    }


def _read(path: Path, index: dict[str, int]) -> sp.coo_array:
    """Read here, so that a fault of our reader cannot flatter a plan."""
    with path.open(newline="") as file:
        rows = list(csv.reader(file))[1:]
    ends = np.array([[index[row[0]], index[row[1]]] for row in rows])
    weights = [float(row[2]) if len(row) > 2 else 1.0 for row in rows]
    return sp.coo_array((weights, ends.T), (len(index),) * 2)


COMMANDS = [blind, budget]

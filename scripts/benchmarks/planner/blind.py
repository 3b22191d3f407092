"""The blind test: plan a real network from some of its files, and judge the plan by all of them."""

import csv
import tempfile
from collections import defaultdict
from functools import partial
from pathlib import Path

import click
import numpy as np
import scipy.sparse as sp

from benchmarks.harness import targets
from benchmarks.harness.measure import run_pcijax
from benchmarks.harness.store import Row, Table, settings

_PASS_MARKS = {"cells": 1.0, "neighbours": 1.0, "handovers": 0.94, "interference": 0.68}  # mod 3
_MOST_CHANGES, _NIGHT, _FIRST_NIGHT_SHARE = 450, 100, 0.6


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
        mean = {key: float(np.mean([row[key] for row in rows])) for key in ("mod 3", "first night")}
        targets.at_most(
            f"from {name}: mod 3 over the live plan's", mean["mod 3"], _PASS_MARKS[name]
        )
        targets.at_most(f"from {name}: changes", max(row["changes"] for row in rows), _MOST_CHANGES)
        targets.at_most(f"from {name}: split SSS", sum(row["split masts"] for row in rows), 0)
        if name == "interference":
            share = mean["first night"]
            targets.at_least("the first night's share of the gain", share, _FIRST_NIGHT_SHARE)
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
    plan, cells = pcijax.plan(network, seed=seed, per_night=_NIGHT), network.cells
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
    created = equal(related, plan.pci, 504) & ~equal(related, cells.pci, 504)
    masts = defaultdict(list)
    for cell, place in enumerate(zip(cells.lat, cells.lon, cells.site, cells.carrier, strict=True)):
        masts[place].append(cell)
    sharing = (m for m in masts.values() if len(set(cells.pci[m] // 3)) == 1)
    return {
        "mod 3": ratio(heard, 3),
        "handovers mod 3": ratio(tables["handovers"], 3),
        "new conflicts": int(created.sum()),
        "split masts": sum(len(set(plan.pci[mast] // 3)) > 1 for mast in sharing),
        "first night": plan.rollout.nights[0].share_of_gain if plan.rollout else None,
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

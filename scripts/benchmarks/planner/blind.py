"""The blind test: plan a real network from some of its files, and judge the plan by all of them."""

import csv
from collections import defaultdict
from functools import partial
from pathlib import Path

import click
import numpy as np
import scipy.sparse as sp

from benchmarks.harness import targets
from benchmarks.harness.store import Row, Table, settings

_PASS_MARKS = {"cells": 1.0, "neighbours": 1.0, "handovers": 0.9, "interference": 0.655}  # mod 3
_MOST_RESTARTS, _MOST_TEMPORARY, _NIGHT = 250, 0.08, 100


@click.command()
@click.option("--seeds", default=3, show_default=True)
@click.option("--given", multiple=True, type=click.Choice(list(_PASS_MARKS)), help="[default: all]")
@click.option("--max-changes", type=click.IntRange(0), help="[default: no budget]")
def blind(seeds: int, given: tuple[str, ...], max_changes: int | None) -> None:
    """Plan the measured network from each kind of file, over the live plan's true figures."""
    from pcijax.cli.environment import prepare_jax

    prepare_jax()
    folder = settings().data_set("measured")
    for name in given or _PASS_MARKS:
        key, judged = {"given": name, "budget": max_changes}, partial(_judged, folder, name)
        rows = [
            Table("blind").measure(key | {"seed": s}, partial(judged, max_changes, s))
            for s in range(seeds)
        ]
        marks = {
            "mod 3": _PASS_MARKS[name],
            "restarts": _MOST_RESTARTS,
            "temporary": _MOST_TEMPORARY,
            "split masts": 0,
            "new conflicts": 0,
        }
        for figure, most in marks.items() if max_changes is None else ():
            targets.at_most(f"from {name}: {figure}", np.mean([row[figure] for row in rows]), most)


def _judged(folder: Path, given: str, budget: int | None, seed: int) -> Row:
    import pcijax

    relations = [] if given == "cells" else [folder / f"{given}.csv"]
    network = pcijax.read_network(folder / "cells.csv", relations)
    plan = pcijax.plan(network, pcijax.Rules(max_changes=budget), seed=seed, per_night=_NIGHT)
    cells, nights = network.cells, plan.rollout.nights if plan.rollout else ()
    restarts, first = sum(len(night.steps) for night in nights), cells.pci.copy()
    for step in nights[0].steps if nights else ():
        first[step.cell] = step.to_pci
    index = {name: cell for cell, name in enumerate(cells.names)}
    tables = {name: _read(folder / f"{name}.csv", index) for name in list(_PASS_MARKS)[1:]}

    def equal(table: sp.coo_array, pci: np.ndarray, modulus: int) -> np.ndarray:
        a, b = table.coords
        return (cells.carrier[a] == cells.carrier[b]) & ((pci[a] - pci[b]) % modulus == 0)

    def ratio(table: sp.coo_array, pci: np.ndarray) -> float:
        return float(table.data @ equal(table, pci, 3) / (table.data @ equal(table, cells.pci, 3)))

    lists, heard = tables["neighbours"], tables["interference"]
    related = sp.coo_array(sp.triu(lists + lists.T + lists.T @ lists, 1))
    created = equal(related, plan.pci, 504) & ~equal(related, cells.pci, 504)
    masts = defaultdict(list)
    for cell, place in enumerate(zip(cells.lat, cells.lon, cells.site, cells.carrier, strict=True)):
        masts[place].append(cell)
    sharing = (m for m in masts.values() if len(set(cells.pci[m] // 3)) == 1)
    return {
        "mod 3": ratio(heard, plan.pci),
        "after one night": ratio(heard, first),
        "handovers mod 3": ratio(tables["handovers"], plan.pci),
        "changes": plan.after.score.changes,
        "restarts": restarts,
        "temporary": (restarts - plan.after.score.changes) / max(restarts, 1),
        "new conflicts": int(created.sum()),
        "split masts": sum(len(set(plan.pci[mast] // 3)) > 1 for mast in sharing),
    }


def _read(path: Path, index: dict[str, int]) -> sp.coo_array:
    """Read here, so that a fault of our reader cannot flatter a plan."""
    with path.open(newline="") as file:
        rows = list(csv.reader(file))[1:]
    ends = np.array([[index[row[0]], index[row[1]]] for row in rows])
    weights = [float(row[2]) if len(row) > 2 else 1.0 for row in rows]
    return sp.coo_array((weights, ends.T), (len(index),) * 2)


COMMANDS = [blind]

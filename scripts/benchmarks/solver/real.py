"""The real instances of Andrade, Pessoa and Stawiarski, against their published best results."""

import csv
import functools
import re
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING

import click
import numpy as np

from benchmarks.harness import options, targets
from benchmarks.harness.contenders import MethodName, contend
from benchmarks.harness.store import Row, settings
from benchmarks.harness.workers import measure_all

if TYPE_CHECKING:
    from pcijax.core.problem import Problem

_VALID_PERCENT = {"full": 100, "orig": 100, "squz": 100}
_LARGEST = ("pci_095_n2124_full", "pci_097_n4125_full")
_PUBLISHED = {
    "published_pairs": "TotalRegularModkCollisions",
    "published_shuffles": "TotalShuffles",
    "published_changes": "TotalPciChanges",
}


@click.command()
@click.option("--match", default="", help="Only instances whose name has this regular expression.")
@click.option("--method", type=MethodName(), default="anneal")
@click.option("--limit", type=options.POSITIVE, help="Seconds each.  [default: max(5, cells / 50)]")
@click.option("--seed", type=click.IntRange(min=0), default=0)
@options.workers
def real(match: str, method: str, limit: float | None, seed: int, workers: int) -> None:
    """The 147 real instances: wins, ties and losses against the published best."""
    rows = measure_real("real", [method], instances(match), limit, seed, workers)
    overall = tally(rows)
    click.echo("{wins} wins, {ties} ties and {losses} losses on mod-4 pairs".format(**overall))
    for row in rows:
        if verdict(row) == "loss":
            ours = f"{row['interference']:g}" if row["valid"] else "not valid"
            click.echo(f"  lost {row['instance']}: {ours} against {row['published_pairs']}")
    click.echo(
        "on the ties, {shuffles} shuffles against {published_shuffles} published "
        "(by our reading of a shuffle, which is inferred from the figures)".format(**overall)
    )
    for group, percent in _VALID_PERCENT.items():
        if valid := [row["valid"] for row in rows if row["group"] == group]:
            name = f"{method}, {len(valid)} real {group} instances: % valid"
            targets.at_least(name, 100 * fmean(valid), percent)
    name, unbeaten = f"{method}, {len(rows)} real instances", overall["wins"] + overall["ties"]
    targets.at_least(f"{name}: % at or below the published best", 100 * unbeaten / len(rows), 97)
    if overall["change_ratio"] is not None:
        name = f"{name}: changed cells over the published, mean of the ties"
        targets.at_most(name, overall["change_ratio"], 1.1)
    for row in rows:
        if row["instance"] in _LARGEST:
            margin = 100 * (1 - row["interference"] / row["published_pairs"]) if row["valid"] else 0
            targets.at_least(f"{method}, {row['instance']}: % below the published best", margin, 4)


def instances(match: str) -> list[str]:
    """Names, the largest of each group first: workers end together and seldom compile alike."""
    try:
        names = list(filter(re.compile(match).search, _published(settings().data_set("att"))))
    except re.error as error:
        raise click.UsageError(f"--match is not a regular expression: {error}") from error
    if not names:
        raise click.UsageError(f"no instance matches {match!r}: try a name such as 001.*full")
    return sorted(names, key=lambda name: (_group(name), -_cells(name), name))


def measure_real(
    table: str,
    methods: Sequence[str],
    names: Sequence[str],
    limit: float | None,
    seed: int,
    workers: int,
) -> list[Row]:
    keys = [
        dict(method=method, instance=name, seed=seed, limit=limit or official_limit(name))
        for method in methods
        for name in names
    ]
    job = functools.partial(_solve_real, settings().data_set("att"))
    return measure_all(table, job, keys, workers)


def official_limit(instance: str) -> float:
    return limit_for(_cells(instance))


def limit_for(cells: int) -> float:
    return max(5, cells / 50)


def verdict(row: Row) -> str:
    """A plan that is not valid loses, whatever its pairs."""
    if not row["valid"] or row["interference"] > row["published_pairs"]:
        return "loss"
    return "tie" if row["interference"] == row["published_pairs"] else "win"


def tally(rows: Sequence[Row]) -> Row:
    """Wins, ties and losses; and, over the ties alone, the two lesser objectives."""
    verdicts = [verdict(row) for row in rows]
    ties = [row for row in rows if verdict(row) == "tie"]
    ratios = [max(row["changes"], 1) / max(row["published_changes"], 1) for row in ties]
    lesser = ("changes", "published_changes", "shuffles", "published_shuffles")
    return {
        "instances": len(rows),
        "valid": sum(row["valid"] for row in rows),
        "wins": verdicts.count("win"),
        "ties": len(ties),
        "losses": verdicts.count("loss"),
        "change_ratio": fmean(ratios) if ratios else None,
        **{name: sum(row[name] for row in ties) for name in lesser},
    }


def shuffles(problem: "Problem", pci: np.ndarray) -> int:
    """The cells that change to the live PCI of a direct or second-level neighbour."""
    cells, neighbours = problem.conflicts.rows, problem.conflicts.columns
    taken = (pci[cells] == problem.live[neighbours]) & (pci[cells] != problem.live[cells])
    return len(np.unique(cells[taken]))


def _solve_real(folder: Path, method: str, instance: str, seed: int, limit: float | None) -> Row:
    from pcijax.core.scoring import score
    from pcijax.files.instances import read_instance

    problem = read_instance(folder / f"{instance}.txt")
    pci, figures = contend(method, problem, seed, limit)
    return {
        "group": _group(instance),
        "cells": problem.num_cells,
        **figures,
        "shuffles": shuffles(problem, pci),
        "live_pairs": score(problem, problem.live).interference,
        **_published(folder)[instance],
    }


def _published(folder: Path) -> dict[str, Row]:
    with (folder / "published.csv").open(newline="") as file:
        return {
            row["Instance"]: {name: int(row[column]) for name, column in _PUBLISHED.items()}
            for row in csv.DictReader(file)
        }


def _cells(instance: str) -> int:
    return int(instance.split("_")[2].removeprefix("n"))


def _group(instance: str) -> str:
    return instance.split("_")[3]


COMMANDS = [real]

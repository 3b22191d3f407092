"""The daily jobs as cold commands, beside each other."""

import csv
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import click

from benchmarks.harness import options, targets
from benchmarks.harness.measure import run_python
from benchmarks.harness.store import Row, Table, settings

_NETWORKS = ("measured", "generated")
_NEW_CELLS, _ROOTS, _WHAT_IFS = 12, 10, 200


@click.command("daily")
@options.listed("--networks", click.Choice(_NETWORKS), ",".join(_NETWORKS), "What to run on.")
@click.option("--cells", type=click.IntRange(100), default=1000, help="Of the generated sheet.")
@click.option("--repeats", type=options.COUNT, default=5, help="Rounds of all the commands.")
def daily(networks: tuple[str, ...], cells: int, repeats: int) -> None:
    """Time `audit`, `explain` and `plan --add` on the measured network and a generated sheet."""
    for network in networks:
        case = "measured network" if network == "measured" else f"sheet of {cells:,} cells"
        with tempfile.TemporaryDirectory() as folder:
            files = (
                _measured(Path(folder))
                if network == "measured"
                else [_generated(cells, Path(folder))]
            )
            key = {"what": f"daily, {case}", "repeats": repeats}
            row = Table("planner").measure(key, partial(_figures, files[0], files[1:], repeats))
        targets.at_most(f"{case}: plan --add over audit", row["add_over_audit"], 1.5)
        targets.at_most(f"{case}: explain over audit", row["explain_over_audit"], 1.2)
        share = row["what_if_ms"] / row["python_audit_ms"]
        targets.at_most(f"{case}: a what-if over an audit, in Python", share, 0.01)


COMMANDS = [daily]


def _figures(sheet: Path, relations: list[Path], repeats: int) -> Row:
    import numpy as np

    import pcijax
    from pcijax.planner.synthetic import as_csv, new_sites

    network = pcijax.read_network(sheet, relations)
    cells, new = network.cells, sheet.with_name("new.csv")
    channels = [
        cells.carrier_names[carrier] for carrier in np.argsort(-np.bincount(cells.carrier))[:2]
    ]
    new.write_bytes(
        as_csv(new_sites(cells.lat, cells.lon, channels, _NEW_CELLS // 3 // len(channels)))
    )
    given = [sheet, *(word for table in relations for word in ("--relations", table))]
    worst = cells.names[pcijax.audit(network).attention[0].cell]
    out = sheet.with_name("plan.csv")
    commands: dict[str, list[object]] = {
        "audit": ["audit", *given],
        "explain": ["explain", *given, worst, "--pci", 7],
        "add": ["plan", *given, "--add", new, "--rsi", "--out", out],
    }
    seconds: dict[str, list[float]] = {name: [] for name in commands}
    for _ in range(repeats):  # in turn, so that a change in the machine's speed reaches them all
        for name, words in commands.items():
            seconds[name].append(run_python("-m", "pcijax", *words, cold=True).seconds)

    def milliseconds(job: Callable[[], object]) -> float:
        began = time.perf_counter()
        job()
        return 1000 * (time.perf_counter() - began)

    audits = [milliseconds(partial(pcijax.audit, network)) for _ in range(repeats)]
    pcijax.explain(network, worst)
    # Each asks about another cell, so that nothing but the network's model is reused.
    asked = np.random.default_rng(0).permutation(len(cells))[:_WHAT_IFS].tolist()
    what_ifs = [
        milliseconds(partial(pcijax.explain, network, cells.names[cell], pci=cell % 504))
        for cell in asked
    ]
    return {
        "audit_seconds": statistics.median(unit := seconds.pop("audit")),
        **{
            f"{name}_over_audit": float(np.median(np.divide(times, unit)))
            for name, times in seconds.items()
        },
        "python_audit_ms": statistics.median(audits),
        "what_if_ms": statistics.mean(what_ifs),
    }


def _generated(cells: int, folder: Path) -> Path:
    from pcijax.planner.synthetic import as_csv, synthetic_network

    network, path = synthetic_network(cells, faults=cells // 100), folder / "generated.csv"
    path.write_bytes(as_csv(network.sheet() | network.rollout_columns()))
    return path


def _measured(folder: Path) -> list[Path]:
    """The sheet and its tables. It has no RSIs, which `--rsi` needs, so these follow its PCIs."""
    data = settings().data_set("measured").absolute()
    with (data / "cells.csv").open(newline="", encoding="utf-8-sig") as file:
        header, *rows = csv.reader(file)
    path, pci = folder / "measured.csv", header.index("PCI")
    with path.open("w", newline="", encoding="utf-8") as file:
        rsis = ([*row, _ROOTS * (int(row[pci]) % (838 // _ROOTS))] for row in rows)
        csv.writer(file).writerows([[*header, "RSI"], *rsis])
    return [path, *(data / f"{name}.csv" for name in ("neighbours", "handovers", "interference"))]

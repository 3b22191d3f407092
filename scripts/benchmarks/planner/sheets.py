"""The targets of `audit`, `plan` and the report, on large networks."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import click

from benchmarks.harness import targets
from benchmarks.harness.measure import run_pcijax, run_python
from benchmarks.harness.store import Row, Table, settings

if TYPE_CHECKING:
    from pcijax.planner.synthetic import Columns

_Command = TypeVar("_Command", bound=Callable[..., None])
_OTHER_COLUMNS = 32  # with the 8 that matter, the middle of what real sheets have


def _cells_option(default: int) -> Callable[[_Command], _Command]:
    return click.option("--cells", type=click.IntRange(50), default=default, show_default=True)


@click.command("workbook")
@_cells_option(20_000)
def workbook(cells: int) -> None:
    """Time `audit` and `plan` on an Excel workbook, each with its report and a cold cache."""
    audit = _timed("audit", cells, ".xlsx")
    targets.at_most(f"audit, workbook of {cells:,} cells: seconds", audit["seconds"], 8)
    plan = _timed("plan", cells, ".xlsx")
    targets.at_most("plan over audit", plan["seconds"] / audit["seconds"], 4)
    targets.at_most("plan: faults", plan["faults"], 0)


@click.command("cities")
@click.option("--copies", type=click.IntRange(1), default=4, show_default=True)
def cities(copies: int) -> None:
    """Time `plan` beside `audit` on copies of the measured network, with a warm cache."""

    def figures() -> Row:
        with tempfile.TemporaryDirectory() as folder:
            sheet, table = _copied(copies, Path(folder))
            given = sheet, "--relations", table, "--json"
            out = "--out", Path(folder, "plan.csv")
            audit, plan = (
                run_python("-m", "pcijax", *words, cold=False)
                for words in (("audit", *given), ("plan", *given, *out))
            )
        before, after = (plan.records[0][stage] for stage in ("before", "after"))
        return {
            "cells": after["cells"],
            "audit seconds": audit.seconds,
            "plan seconds": plan.seconds,
            "compile seconds": plan.records[0]["compile_seconds"],
            "gigabytes": plan.gigabytes,
            "mod 3": after["interference_by_modulus"]["3"] / before["interference_by_modulus"]["3"],
            "changes": after["changes"],
        }

    row = Table("cities").measure({"copies": copies}, figures)
    targets.at_most("plan over audit", row["plan seconds"] / row["audit seconds"], 4)
    targets.at_most("plan: GB", row["gigabytes"], 4)


@click.command("report-frames")
@_cells_option(20_000)
def report_frames(cells: int) -> None:
    """Time an audit's report in headless Chromium while it opens, pans, zooms and is clicked."""
    from benchmarks.harness.browser import frame_times

    def figures() -> Row:
        with generated_sheet(cells, ".csv") as sheet:
            report = sheet.with_name("report.html")
            run_pcijax("audit", sheet, "--report", report)
            return frame_times(report) | {"megabytes": report.stat().st_size / 1e6}

    row = Table("planner").measure({"what": "report", "cells": cells}, figures)
    # Smooth is taken to mean 30 frames a second, with a frame's grace for the slowest.
    targets.at_most(f"report of {cells:,} cells: median ms a frame", row["median_frame_ms"], 34)
    targets.at_most(f"report of {cells:,} cells: 95th percentile ms", row["p95_frame_ms"], 51)
    in_frames = row["slowest_click_ms"] / row["median_frame_ms"]
    targets.at_most(f"report of {cells:,} cells: slowest click, in frames", in_frames, 15)


COMMANDS = [workbook, cities, report_frames]


def _timed(command: str, cells: int, suffix: str) -> Row:
    def figures() -> Row:
        with generated_sheet(cells, suffix) as sheet:
            out = ["--out", sheet.with_stem("plan")] if command == "plan" else []
            report = sheet.with_name("report.html")
            finished = run_pcijax(command, sheet, *out, "--report", report, "--json")
        [record] = finished.records
        score = record.get("after", record)
        return {
            "seconds": finished.seconds,
            "gigabytes": finished.gigabytes,
            "interference": score["interference"],
            "faults": score["collisions"] + score["confusions"] + score["rule_violations"],
        }

    return Table("planner").measure({"what": f"{command} {suffix}", "cells": cells}, figures)


@contextmanager
def generated_sheet(cells: int, suffix: str, identifiers: bool = False) -> Iterator[Path]:
    """A temporary cell sheet with faults, new sites, and columns that only pass through."""
    import numpy as np

    from pcijax.planner.synthetic import as_csv, synthetic_network

    network = synthetic_network(cells, faults=cells // 200, new_sites=cells // 500)
    columns = network.sheet() | (network.rollout_columns() if identifiers else {})
    for i, values in enumerate(np.random.default_rng(0).integers(0, 500, (_OTHER_COLUMNS, cells))):
        columns[f"Parameter {i + 1}"] = (
            values if i % 2 else np.char.add("profile ", values.astype(str))
        )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"cells{suffix}")
        if suffix == ".xlsx":
            _write_workbook(path, columns)
        else:
            path.write_bytes(as_csv(columns))
        yield path


def _write_workbook(path: Path, columns: "Columns") -> None:
    import xlsxwriter

    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("LTE")
        for number, (header, values) in enumerate(columns.items()):
            sheet.write_column(0, number, [header, *values.tolist()])


def _copied(copies: int, folder: Path) -> tuple[Path, Path]:
    """The measured network's sheet and measurements, repeated every three degrees to the east."""
    import pandas as pd

    data = settings().data_set("measured")
    cells, heard = (pd.read_csv(data / f"{name}.csv") for name in ("cells", "interference"))
    sheets, tables = [], []
    for copy in range(copies):
        station = {"eNodeB ID": cells["eNodeB ID"] + 10_000 * copy}
        sheets.append(
            cells.assign(cell=f"{copy}" + cells.cell, lon=cells.lon + 3 * copy, **station)
        )
        tables.append(heard.assign(SCELL=f"{copy}" + heard.SCELL, NCELL=f"{copy}" + heard.NCELL))
    paths = folder / "cells.csv", folder / "interference.csv"
    for path, parts in zip(paths, (sheets, tables), strict=True):
        pd.concat(parts).to_csv(path, index=False)
    return paths

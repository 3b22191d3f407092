"""The targets of `audit`, `plan` and the report, on generated networks."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import click

from benchmarks.harness import targets
from benchmarks.harness.measure import run_pcijax
from benchmarks.harness.store import Row, Table

if TYPE_CHECKING:
    from pcijax.planner.model.network import Network
    from pcijax.planner.synthetic import Columns

_Command = TypeVar("_Command", bound=Callable[..., None])
_BUDGET = 50
_OTHER_COLUMNS = 32  # with the 8 that matter, the middle of what real sheets have


def _cells_option(default: int) -> Callable[[_Command], _Command]:
    return click.option("--cells", type=click.IntRange(50), default=default, show_default=True)


@click.command("workbook")
@_cells_option(20_000)
def workbook(cells: int) -> None:
    """Time `audit` and `plan` on an Excel workbook, each with its report and a cold cache."""
    audit = _timed("audit", cells, ".xlsx")
    targets.at_most(f"audit, workbook of {cells:,} cells: seconds", audit["seconds"], 8)
    _plan_targets(f"plan, workbook of {cells:,} cells", _timed("plan", cells, ".xlsx"), 90, 2)


@click.command("national-sheet")
@_cells_option(200_000)
def national_sheet(cells: int) -> None:
    """Time `plan` on the CSV sheet of a whole country, with its report and a cold cache."""
    _plan_targets(f"plan, sheet of {cells:,} cells", _timed("plan", cells, ".csv"), 600, 6)


@click.command("measured")
@_cells_option(5_500)
@click.option("--serving", type=click.IntRange(20), default=441, show_default=True)
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
def measured(cells: int, serving: int, seed: int) -> None:
    """On heavy-tailed weights, set `plan` beside a longer run, and a budget beside greedy."""
    from benchmarks.planner.greedy import greedy_changes
    from pcijax.cli.environment import prepare_jax
    from pcijax.core.scoring import Score, count_faults, score
    from pcijax.planner.jobs import plan
    from pcijax.planner.model.build import Model
    from pcijax.planner.options.rules import Rules

    prepare_jax()
    network = _measured_network(cells, serving, seed)
    free, capped = Rules(site_rule="mod3"), Rules(site_rule="mod3", max_changes=_BUDGET)

    def figures(result: Score) -> Row:
        faults = count_faults(result)
        return {"interference": result.interference, "changes": result.changes, "faults": faults}

    def planned(rules: Rules, effort: float = 1) -> Row:
        result = plan(network, rules, seed=seed, effort=effort)
        return figures(result.after.score) | {"seconds": result.seconds - result.compile_seconds}

    def greedy() -> Row:
        model = Model.of(network, capped)
        return figures(score(model.problem, greedy_changes(model.to_solve(), _BUDGET)))

    runs = {
        "default": lambda: planned(free),
        "ten times as long": lambda: planned(free, effort=10),
        "budget": lambda: planned(capped),
        "greedy": greedy,
    }
    key = {"cells": cells, "serving": serving, "seed": seed}
    rows = [Table("planner").measure({"what": what, **key}, run) for what, run in runs.items()]
    default, longer, budget, baseline = (row["interference"] for row in rows)
    name = f"plan, measured weights, {serving} serving cells, seed {seed}"
    targets.at_most(f"{name}: % above a run ten times as long", 100 * (default / longer - 1), 2)
    targets.below(f"{name}: % above greedy, {_BUDGET} changes", 100 * (budget / baseline - 1), 0)
    targets.at_most(f"{name}: faults in all four plans", sum(row["faults"] for row in rows), 0)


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


COMMANDS = [workbook, national_sheet, measured, report_frames]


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


def _plan_targets(name: str, row: Row, seconds: float, gigabytes: float) -> None:
    targets.at_most(f"{name}: seconds", row["seconds"], seconds)
    targets.at_most(f"{name}: GB", row["gigabytes"], gigabytes)
    targets.at_most(f"{name}: faults", row["faults"], 0)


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


def _measured_network(cells: int, serving: int, seed: int) -> "Network":
    from pcijax.planner.read.inputs import read_network
    from pcijax.planner.synthetic import as_csv, synthetic_network

    network = synthetic_network(cells, seed)
    with tempfile.TemporaryDirectory() as folder:
        sheet, table = Path(folder, "cells.csv"), Path(folder, "measured.csv")
        sheet.write_bytes(as_csv(network.sheet()))
        table.write_bytes(as_csv(network.measurements(serving)))
        return read_network(sheet, [table])

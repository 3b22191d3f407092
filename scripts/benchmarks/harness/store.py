"""Measurements as rows of CSV files, saved one at a time so that a killed run can resume."""

import contextlib
import csv
import functools
import io
import os
import platform
import subprocess
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import click
import psutil

from benchmarks.harness.targets import listing
from pcijax.files.atomic import publish

ROOT = Path(__file__).resolve().parents[3]
FORMAT = 1
Row = dict[str, Any]  # a line of a CSV file, whose columns are the benchmark's own
_SOURCES = {
    "att": "the .txt instances of github.com/ceandrade/pci_assignment_problem_instances, and "
    "their published best results in published.csv (columns Instance, "
    "TotalRegularModkCollisions, TotalShuffles, TotalPciChanges)",
    "gset": "Yinyu Ye's Max-Cut graphs from web.stanford.edu/~yyye/yyye/Gset, as G1.txt and so on",
    "measured": "cells.csv, neighbours.csv, handovers.csv and interference.csv of a measured LTE "
    "network, such as that of github.com/PotatoChipsNinja/LTE-Analyzer",
}


@dataclass(frozen=True)
class Settings:
    """The options that all subcommands share."""

    results: Path = ROOT / "results"
    data: Path = ROOT.parent / "shared" / "data"
    fresh: bool = False

    def data_set(self, name: str) -> Path:
        """The folder of a public data set."""
        path = self.data / name
        if not path.is_dir():
            raise click.UsageError(
                f"{path} is missing: name the folder that has {name}/ with --data DIR, before the "
                f"subcommand. It holds {_SOURCES[name]}"
            )
        return path


def settings() -> Settings:
    context = click.get_current_context(silent=True)
    return (context and context.find_object(Settings)) or Settings()


class Table:
    """One CSV file of the results folder. A key is the columns that say what was measured."""

    def __init__(self, name: str) -> None:
        self._path = settings().results / f"{name}.csv"
        self.rows: list[Row] = []
        if self._path.exists():
            with self._path.open(newline="", encoding="utf-8") as file:
                rows = list(csv.DictReader(file))
            if any(None in row or None in row.values() for row in rows):
                raise click.UsageError(
                    f"{self._path} has a damaged row: remove the row or the file"
                )
            self.rows = [_typed(row) for row in rows]
        if any(row.get("format") != FORMAT for row in self.rows):
            raise click.UsageError(f"{self._path} is not in format {FORMAT}: move it away")

    def find(self, key: Mapping[str, object]) -> Row | None:
        """The row with this key, unless `--fresh` asks for it to be measured again."""
        row = next((row for row in self.rows if _matches(row, key)), None)
        if row and settings().fresh and row["invocation"] != _provenance()["invocation"]:
            return None
        return row

    def add(self, key: Mapping[str, object], figures: Mapping[str, object]) -> Row:
        """Save a row in place of any earlier one with this key."""
        row = {**key, **figures, **_provenance()}
        self.rows = [*(old for old in self.rows if not _matches(old, key)), row]
        columns = list(dict.fromkeys(name for each in self.rows for name in each))
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with io.StringIO() as file:
            writer = csv.DictWriter(file, columns)
            writer.writeheader()
            writer.writerows(self.rows)
            publish({self._path: file.getvalue().encode()}, force=True)
        return row

    def measure(
        self, key: Mapping[str, object], figures: Callable[[], Mapping[str, object]]
    ) -> Row:
        """The row with this key, measured now if there is none. Its figures are printed."""
        row = self.find(key) or self.add(key, figures())
        found = {name: row[name] for name in row if name not in key and name not in _provenance()}
        click.echo(f"{self._path.stem} ({listing(key)}): {listing(found)}")
        return row


def _matches(row: Row, key: Mapping[str, object]) -> bool:
    return all(row.get(name) == value for name, value in key.items())


def _typed(row: Mapping[str, str]) -> Row:
    def value(text: str) -> object:
        for number in (int, float):
            with contextlib.suppress(ValueError):
                return number(text)
        return {"": None, "True": True, "False": False}.get(text, text)

    return {name: value(text) for name, text in row.items()}


@functools.cache
def _provenance() -> Row:
    versions = [f"Python {platform.python_version()}"]
    for package in ("pcijax", "jax", "numpy", "numba", "ortools"):
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions.append(f"{package} {metadata.version(package)}")
    memory = f"{psutil.virtual_memory().total / 2**30:.0f} GiB"
    return {
        "format": FORMAT,
        "invocation": datetime.now(UTC).isoformat(timespec="milliseconds"),
        "commit": _commit(),
        "versions": ", ".join(versions),
        "hardware": f"{_processor()}, {os.cpu_count()} cores, {memory}, {platform.system()}",
    }


def _commit() -> str:
    command = ["git", "-C", str(ROOT), "describe", "--always", "--dirty"]
    with contextlib.suppress(OSError, subprocess.CalledProcessError):
        # The prefix keeps a hash such as 12e4567 from being read back as a number.
        return "git " + subprocess.check_output(command, text=True, stderr=subprocess.PIPE).strip()
    return "unknown"


def _processor() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()

"""Whole commands, each in a process of its own, with wall time and peak memory."""

import functools
import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import click

from benchmarks.harness.store import Row

_RIVALS = Path(__file__).parent.with_name("rivals")


@dataclass(frozen=True)
class Finished:
    seconds: float
    gigabytes: float  # peak resident memory, in units of 10^9 bytes
    stdout: str

    @property
    def records(self) -> list[Row]:
        """The output of `--json`, an object a line."""
        return [json.loads(line) for line in self.stdout.splitlines()]


def run_pcijax(*arguments: object) -> Finished:
    """Run `pcijax ARGUMENTS` with an empty compilation cache."""
    return run_python("-m", "pcijax", *arguments, cold=True)


def solve_cold(method: str, **options: object) -> Row:
    """The figures of `pcijax solve`, summed over its instances."""
    flags = [word for name, value in options.items() for word in (f"--{name}", value)]
    finished = run_pcijax("solve", "--method", method, *flags, "--json")
    records, kinds = finished.records, ("collisions", "confusions", "rule_violations")
    return {
        "interference": sum(record["interference"] for record in records),
        "faults": sum(record[kind] for record in records for kind in kinds),
        "seconds": finished.seconds,
        "compile_seconds": records[0]["compile_seconds"],
        "gigabytes": finished.gigabytes,
    }


@functools.cache
def run_yardstick(cells: int, radius: float, seed: int, sweeps: int) -> Row:
    """The native annealer on an RGG, measured once for all the subcommands of an invocation."""
    return _run_annealer("yardstick", cells, radius, seed, sweeps)


@functools.cache
def run_rival(cells: int, radius: float, seed: int, sweeps: int) -> Row:
    """The same for the tuned annealer."""
    return _run_annealer("rival", cells, radius, seed, sweeps)


def _run_annealer(name: str, cells: int, radius: float, seed: int, sweeps: int) -> Row:
    options = ["--N", cells, "--r", radius, "--seed", seed, "--sweeps", sweeps]
    finished = run_python(_RIVALS / f"{name}.py", *options, cold=False)
    figures = finished.records[0] | {"wall_seconds": finished.seconds}
    return {f"{name}_{column}": value for column, value in figures.items()}


def run_python(*arguments: object, cold: bool) -> Finished:
    command = [sys.executable, *map(str, arguments)]
    with tempfile.TemporaryDirectory() as folder:
        figures = Path(folder, "figures")
        caches = ("JAX_COMPILATION_CACHE_DIR", "XDG_CACHE_HOME") if cold else ()
        done = subprocess.run(
            [sys.executable, "-IS", Path(__file__).with_name("stopwatch.py"), figures, *command],
            env=os.environ | dict.fromkeys(caches, str(Path(folder, "cache"))),
            capture_output=True,
            text=True,
        )
        # Outside `pcijax`, status 1 is Python's own for a crash, which prints no result.
        if done.returncode not in (0, 1) or (done.returncode and not done.stdout):
            raise click.ClickException(
                f"{' '.join(command)} ended with status {done.returncode}:\n{done.stderr[-2000:]}"
            )
        seconds, peak = map(float, figures.read_text().split())
    return Finished(seconds, peak / 1e9, done.stdout)

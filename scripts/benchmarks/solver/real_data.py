"""The counterpart of the paper's table of real data: every method on two real networks."""

import functools
from collections.abc import Sequence
from pathlib import Path

import click

from benchmarks.harness import options, targets
from benchmarks.harness.contenders import PAPERS_METHODS, contend, ending_by_itself
from benchmarks.harness.store import Row, settings
from benchmarks.harness.workers import measure_all
from pcijax.solver.methods import SEARCH

_METHODS = (*PAPERS_METHODS, SEARCH)
_NETWORKS = ("measured", "att")
_LARGEST = "pci_097_n4125_full.txt"
_COLUMNS = ("conflicts", "rule_violations", "interference", "seconds", "compile_seconds")


@click.command("real-data")
@options.listed("--networks", click.Choice(_NETWORKS), ",".join(_NETWORKS), "What to solve.")
@options.listed("--methods", click.Choice(_METHODS), ",".join(_METHODS), "The methods.")
@click.option("--limit", type=options.POSITIVE, default=20.0, help="Seconds for a baseline.")
@options.workers
def real_data(networks: Sequence[str], methods: Sequence[str], limit: float, workers: int) -> None:
    """Conflicts, interference and time on the measured network and on the largest instance."""
    for network in networks:
        # A limit would make GPO and the search adapt their effort to it.
        keys: list[Row] = [
            dict(network=network, method=name, limit=None if name in ("mmd-gpo", SEARCH) else limit)
            for name in methods
        ]
        job = functools.partial(_solve, settings().data_set(network))
        rows = measure_all("real-data", job, keys, workers)
        live = {name: rows[0][f"live_{name}"] for name in _COLUMNS[:3]}
        click.echo(f"{network}, the live plan: {targets.listing(live)}")
        for row in rows:
            figures = targets.listing({name: row[name] for name in _COLUMNS})
            click.echo(f"{network}, {row['method']}: {figures}")


def _solve(folder: Path, network: str, method: str, limit: float | None) -> Row:
    import pcijax

    if network == "att":
        problem = pcijax.read_instance(folder / _LARGEST)
    else:
        tables = folder / "cells.csv", folder / "interference.csv"
        problem = pcijax.measured_problem(pcijax.read_network(*tables))
    live = pcijax.score(problem, problem.live)
    return contend(method, problem, 0, limit, ending_by_itself(method))[1] | {
        "live_conflicts": live.collisions + live.confusions,
        "live_rule_violations": live.rule_violations,
        "live_interference": live.interference,
    }


COMMANDS = [real_data]

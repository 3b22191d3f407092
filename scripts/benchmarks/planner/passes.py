"""What each pass of a plan earns: the plan is made again with that pass switched off."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING
from unittest.mock import patch

import click
import numpy as np

from benchmarks.harness.options import POSITIVE
from benchmarks.harness.store import Row, Table, settings

if TYPE_CHECKING:
    from pcijax import Network, Rules
    from pcijax.planner.passes.draft import Draft

_JOBS = ("measured", "example", "new sites", "no PCIs", "tight pool", "mod 6")


@click.command()
@click.option("--job", "jobs", multiple=True, type=click.Choice(_JOBS), help="[default: all]")
@click.option("--effort", type=POSITIVE, default=1.0, show_default=True)
def passes(jobs: tuple[str, ...], effort: float) -> None:
    """Plan with all passes, and then without each one that changed the plan."""
    from pcijax.cli.environment import prepare_jax

    prepare_jax()
    for job in jobs or _JOBS:
        measure = partial(_planned, *_job(job), effort)
        key = {"job": job, "effort": effort}
        whole = Table("passes").measure(key | {"without": "none"}, partial(measure, None))
        for name in str(whole["passes that acted"]).split():
            Table("passes").measure(key | {"without": name}, partial(measure, name))


def _job(name: str) -> tuple["Network", "Rules"]:
    from pcijax import Rules, read_network
    from pcijax.planner.synthetic import as_csv, synthetic_network

    if name == "measured":
        data = settings().data_set("measured")
        return read_network(data / "cells.csv", data / "interference.csv"), Rules()
    made = synthetic_network(600, 0, faults=6, new_sites=3)
    with TemporaryDirectory() as folder:
        paths = Path(folder, "cells.csv"), Path(folder, "handovers.csv")
        for path, columns in zip(paths, (made.sheet(), made.handovers()), strict=True):
            path.write_bytes(as_csv(columns))
        network = read_network(*paths)
    cells = network.cells
    if name in ("new sites", "no PCIs"):
        nearest = np.argsort(np.hypot(cells.lat - cells.lat[0], cells.lon - cells.lon[0]))
        new = np.isin(cells.site, cells.site[nearest[: 24 if name == "new sites" else None]])
        emptied = replace(cells, pci=np.where(new, -1, cells.pci.clip(0)).astype(np.int32))
        return replace(network, cells=emptied), Rules(only_new=True)
    rules = {"tight pool": Rules(pool="0-89"), "mod 6": Rules(site_rule="mod3", weights=[1, 1, 1])}
    return network, rules.get(name, Rules())


def _planned(network: "Network", rules: "Rules", effort: float, without: str | None) -> Row:
    import pcijax
    from pcijax.planner.model import geometry
    from pcijax.planner.passes.order import PASSES

    acted = []

    def watched(step: Callable[["Draft"], None], draft: "Draft") -> None:
        before = draft.pci.copy()
        step(draft)
        if (before != draft.pci).any():
            acted.append(step.__name__)

    def steps() -> Iterator[Callable[["Draft"], None]]:
        return (partial(watched, step) for step in PASSES if step.__name__ != without)

    with patch("pcijax.planner.plan.PASSES", list(steps())):
        plan = pcijax.plan(network, rules, effort=effort, warn=lambda message: None)
    cells = network.cells
    km = geometry.reuse_distances(geometry.points(cells), cells.carrier, plan.pci)[0]
    return {
        "faults": len(plan.after.findings.not_inherited),
        "changes": plan.after.score.changes,
        "off convention": sum(len(kept.gave_way) for kept in plan.conventions),
        "modelled": plan.after.modelled_interference,
        "nearest reuse km": float(km[plan.pci != cells.pci].min(initial=np.inf)),
        "seconds": plan.seconds - plan.compile_seconds,
        "passes that acted": " ".join(acted),
    }


COMMANDS = [passes]

"""A real network's waves and nights, and the time that the whole job adds to a plan."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import click

from benchmarks.harness import targets
from benchmarks.harness.options import POSITIVE
from benchmarks.harness.store import Row, Table, settings
from benchmarks.planner.sheets import generated_sheet

_RELATIONS = {
    "cells alone": [],
    "handovers": ["handovers.csv"],
    "measurements": ["interference.csv"],
    "all tables": ["neighbours.csv", "handovers.csv", "interference.csv"],
}
_Outcome = TypeVar("_Outcome")


@click.command("rollout")
@click.option("--cells", type=click.IntRange(50), default=20_000, show_default=True)
@click.option("--only", type=click.Choice(["measured", "workbook"]), help="[default: both]")
@click.option("--effort", type=POSITIVE, default=1.0, show_default=True, help="Of each search.")
def rollout(cells: int, only: str | None, effort: float) -> None:
    """Count waves and nights on the measured city, and time the job on a workbook."""
    from pcijax.cli.environment import prepare_jax

    prepare_jax()
    for name, tables in _RELATIONS.items() if only != "workbook" else ():
        row = Table("rollout").measure(
            {"what": name, "effort": effort}, partial(_waves, tables, effort)
        )
        targets.at_most(f"roll-out, planned from {name}: changes blocked", row["blocked"], 0)
        targets.at_most(f"{name}: restarts before the first safe pause", row["first_pause"], 100)
        targets.at_most(f"{name}: nights of 100 that raise the interference", row["rising"], 0)
        if name == "measurements":
            targets.at_least("the first night's share of the gain", row["first_night_share"], 0.6)
    if only != "measured":
        key = {"what": "workbook", "cells": cells, "effort": effort}
        row = Table("rollout").measure(key, partial(_added, cells, effort))
        name = f"roll-out, RSIs and intact workbook, {cells:,} cells: seconds added"
        targets.at_most(name, row["added_seconds"], 30)


COMMANDS = [rollout]


def _waves(tables: list[str], effort: float) -> Row:
    import pcijax

    data = settings().data_set("measured")
    network = pcijax.read_network(data / "cells.csv", [data / name for name in tables])
    plan = pcijax.plan(network, effort=effort)
    with tempfile.TemporaryDirectory() as folder:
        free, capped, nightly = (
            pcijax.write_rollout(
                f"{folder}/{size}-{limit}", network, plan, wave_size=size, per_night=limit
            ).as_dict()["rollout"]
            for size, limit in ((None, None), (50, None), (None, 100))
        )
    nights = nightly["nights"]
    return {
        "changes": len(plan.changes),
        "waves": free["waves"],
        "waves_of_50": capped["waves"],
        "extra_restarts": free["extra_restarts"],
        "blocked": len(free["blocked"]),
        "first_pause": free["first_pause"]["restarts"] if nights else 0,
        "nights_of_100": len(nights),
        "rising": sum(night["rises"] for night in nights),
        "first_night_share": nights[0]["share_of_gain"] if nights else None,
    }


def _added(cells: int, effort: float) -> Row:
    """The steps that `--rsi --rollout --vendor --out plan.xlsx` adds, each timed on its own."""
    import pcijax
    from pcijax.planner.rsi.findings import plannable_runs
    from pcijax.planner.rsi.planning import with_new_rsis
    from pcijax.planner.write.rollout import check_rollout

    seconds: dict[str, float] = {}

    def timed(name: str, step: Callable[[], _Outcome]) -> _Outcome:
        start = time.perf_counter()
        outcome = step()
        seconds[f"{name}_seconds"] = time.perf_counter() - start
        return outcome

    with generated_sheet(cells, ".xlsx", identifiers=True) as sheet:
        network, rules, folder = pcijax.read_network(sheet), pcijax.Rules(), sheet.parent
        check = partial(check_rollout, wave_size=200, vendor="huawei", template=None)
        timed("check", lambda: check(network, rules, rsi=True))
        pcis = pcijax.plan(network, rules, effort=effort)
        plan = timed("rsi", lambda: with_new_rsis(pcis, plannable_runs(network, False, None)))
        timed("workbook", lambda: pcijax.write_plan(folder / "plan.xlsx", network, plan))
        write = partial(pcijax.write_rollout, wave_size=200, vendor="huawei")
        result = timed("rollout", lambda: write(folder / "waves", network, plan)).as_dict()
    return {
        "changes": len(plan.changes),
        "rsi_changes": result["rsi"]["changes"],
        "waves": result["rollout"]["waves"],
        "extra_restarts": result["rollout"]["extra_restarts"],
        "plan_seconds": plan.seconds,
        **seconds,
        "added_seconds": sum(seconds.values()),
    }

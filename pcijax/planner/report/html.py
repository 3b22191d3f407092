"""Puts the report together as one file that needs no network."""

import base64
import hashlib
from importlib.resources import files
from os import PathLike
from pathlib import Path

import jinja2

from pcijax.files.atomic import publish
from pcijax.planner.outcome import Audit, Plan
from pcijax.planner.present import added, restraint
from pcijax.planner.report import summary
from pcijax.planner.report.chart import budget_chart
from pcijax.planner.report.data import page_data
from pcijax.planner.report.tables.cells import audits_of
from pcijax.planner.report.tables.table import address
from pcijax.planner.report.verdict import verdict
from pcijax.planner.write.guard import inputs_of

_FORMAT_VERSION = 2
# They share one scope. Each may use those before it as it loads, and any other once the page runs.
_SCRIPTS = (
    *("dom", "table", "network", "colours", "state", "shown", "links"),
    *("csv", "table-view", "tabs", "details", "controls"),
    *("raster", "sectors", "overlays", "painter", "map", "gestures", "legend"),
    *("print", "main"),
)
_STYLES = ("report", "workspace", "tables", "print")


def write_report(path: str | PathLike[str], outcome: Audit | Plan, *, force: bool = False) -> None:
    """Write the report of an audit or a plan: figures, a sector map and sortable tables.

    Args:
        force: also replace a file that pcijax did not write.
    """
    publish({Path(path): report_contents(outcome)}, inputs_of(outcome), force)


def report_contents(outcome: Audit | Plan) -> bytes:
    return _render(outcome).encode(errors="replace")


def _render(outcome: Audit | Plan) -> str:
    plan, audits = outcome if isinstance(outcome, Plan) else None, audits_of(outcome)
    script = '"use strict";\n' + "\n".join(_source(f"{name}.js") for name in _SCRIPTS)
    data = page_data(outcome)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["figure"] = summary.figure
    return environment.from_string(_source("report.html")).render(
        format_version=_FORMAT_VERSION,
        address=address,
        plan=plan,
        area=outcome.model.area,
        scope=summary.scope(audits[0].cells),
        verdict=verdict(outcome),
        interference=list(summary.interference(audits)),
        faults=list(summary.faults(audits)),
        sizes={group["id"]: len(group["cells"]) for group in data["groups"]},
        chart=budget_chart(plan) if plan and plan.curve else None,
        advice=[*restraint.stopping(plan), *added.advice(plan)] if plan else [],
        closing=summary.closing(outcome),
        data=data,
        style="\n".join(_source(f"{name}.css") for name in _STYLES),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _source(name: str) -> str:
    return (files("pcijax.planner.report") / "page" / name).read_text(encoding="utf-8")

"""Puts the report together as one file that needs no network."""

import base64
import hashlib
from dataclasses import replace
from importlib.resources import files
from os import PathLike
from pathlib import Path

import jinja2

from pcijax.files.atomic import publish
from pcijax.planner.outcome import Audit, Plan
from pcijax.planner.present import added, restraint, rollout
from pcijax.planner.report import summary
from pcijax.planner.report.chart import restarts_chart
from pcijax.planner.report.data import page_data
from pcijax.planner.report.tables.cells import audits_of
from pcijax.planner.report.tables.table import address, figure
from pcijax.planner.report.verdict import verdict
from pcijax.planner.rollout.schedule import roll_out
from pcijax.planner.wording import counted
from pcijax.planner.write.guard import inputs_of, without_folders

_FORMAT_VERSION = 3
# They share one scope. Each may use those before it as it loads, and any other once the page runs.
_SCRIPTS = (
    *("dom", "table", "network", "colours", "state", "shown", "links"),
    *("csv", "table-view", "tabs", "details", "controls"),
    *("raster", "sectors", "overlays", "painter", "map", "gestures", "legend"),
    *("print", "main"),
)
_STYLES = ("report", "summary", "workspace", "tables", "print")


def write_report(path: str | PathLike[str], outcome: Audit | Plan, *, force: bool = False) -> None:
    """Write the report of an audit or a plan: figures, a sector map and sortable tables.

    Args:
        force: also replace a file that pcijax did not write.
    """
    publish({Path(path): report_contents(outcome)}, inputs_of(outcome), force)


def report_contents(outcome: Audit | Plan) -> bytes:
    return without_folders(_render(outcome), inputs_of(outcome)).encode(errors="replace")


def _render(outcome: Audit | Plan) -> str:
    shown, banner, closing, plan = outcome, verdict(outcome), _closing(outcome), None
    if isinstance(outcome, Plan):
        # Whoever signs needs the true cost and the safe stops, even if no roll-out was asked for.
        steps = outcome.rollout or roll_out(outcome.transition)
        shown = plan = replace(outcome, rollout=steps)
        cards = summary.plan_cards(plan, steps)
    else:
        cards = summary.audit_cards(outcome)
    script = '"use strict";\n' + "\n".join(_source(f"{name}.js") for name in _SCRIPTS)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["figure"] = figure
    return environment.from_string(_source("report.html")).render(
        format_version=_FORMAT_VERSION,
        address=address,
        plan=plan,
        scope=_scope(outcome),
        verdict=banner,
        cards=cards,
        chart=plan and restarts_chart(plan),
        advice=[*restraint.stopping(plan), *added.advice(plan)] if plan else [],
        closing=closing,
        data=page_data(shown),
        style="\n".join(_source(f"{name}.css") for name in _STYLES),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _scope(outcome: Audit | Plan) -> list[str]:
    network, cells = outcome.model.network, outcome.model.cells
    counts = {"cell": len(cells), "carrier": len(set(cells.carrier.tolist()))}
    sizes = [counted(count, noun) for noun, count in counts.items()]
    return [*(path.name for path in network.paths[:1]), cells.tech.upper(), *sizes]


def _closing(outcome: Audit | Plan) -> dict[str, list[str]]:
    """The sentences at the end of the page, under their headings."""
    audit, about_rollout = audits_of(outcome)[-1], list[str]()
    if isinstance(outcome, Plan) and (steps := outcome.rollout):
        about_rollout += rollout.section(steps, audit.cells.names)
    return {
        "The roll-out": about_rollout,
        "What the figures rest on": outcome.statements(),
        "What was read and assumed": list(audit.notes),
    }


def _source(name: str) -> str:
    return (files("pcijax.planner.report") / "page" / name).read_text(encoding="utf-8")

"""Puts the report together as one file that needs no network."""

import base64
import hashlib
from dataclasses import replace
from importlib.resources import files
from os import PathLike
from pathlib import Path

import jinja2

from pcijax.core.spelling import counted, figure
from pcijax.files.atomic import publish
from pcijax.planner.present import cards, rollout, sentences
from pcijax.planner.present.verdict import first_line, verdict_words
from pcijax.planner.present.words import address
from pcijax.planner.report.chart import restarts_chart
from pcijax.planner.report.data import page_data
from pcijax.planner.results import AuditData, PlanData, audits_of
from pcijax.planner.rollout.schedule import roll_out
from pcijax.planner.verdict import Cause, verdict_of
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


def write_report(
    path: str | PathLike[str], outcome: AuditData | PlanData, *, force: bool = False
) -> None:
    """Write the report of an audit or a plan: figures, a sector map and sortable tables.

    Args:
        force: also replace a file that pcijax did not write.
    """
    publish({Path(path): report_contents(outcome)}, inputs_of(outcome), force)


def report_contents(outcome: AuditData | PlanData) -> bytes:
    return without_folders(_render(outcome), inputs_of(outcome)).encode(errors="replace")


def _render(outcome: AuditData | PlanData) -> str:
    verdict, plan = verdict_of(outcome), None
    if isinstance(outcome, PlanData):
        # Whoever signs needs the true cost and the safe stops, even if no roll-out was asked for.
        steps = outcome.rollout or roll_out(outcome.transition)
        plan = replace(outcome, rollout=steps)
        shown = cards.plan_cards(plan, steps)
    else:
        shown = cards.audit_cards(outcome)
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
        title=first_line(outcome),
        tone="bad" if verdict.concern(Cause.FAULTS) else "warning" if verdict.concerns else "good",
        verdict=verdict_words(outcome),
        reasons=list(sentences.reasons(outcome)),
        cards=shown,
        chart=plan and restarts_chart(plan),
        advice=list(sentences.advice(plan)) if plan else [],
        closing=_closing(outcome),
        data=page_data(plan or outcome, verdict),
        style="\n".join(_source(f"{name}.css") for name in _STYLES),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _scope(outcome: AuditData | PlanData) -> list[str]:
    network, cells = outcome.model.network, outcome.model.cells
    counts = {"cell": len(cells), "carrier": len(set(cells.carrier.tolist()))}
    sizes = [counted(count, noun) for noun, count in counts.items()]
    return [*(path.name for path in network.paths[:1]), cells.tech.upper(), *sizes]


def _closing(outcome: AuditData | PlanData) -> dict[str, list[str]]:
    """The sentences at the end of the page, under their headings."""
    audit = audits_of(outcome, whole=True)[-1]
    steps = outcome.rollout if isinstance(outcome, PlanData) else None
    return {
        "The roll-out": rollout.section(steps, audit.cells.names) if steps else [],
        "What the figures rest on": list(sentences.statements(outcome)),
        "What was read": [remark for remark in audit.remarks if isinstance(remark, str)],
    }


def _source(name: str) -> str:
    return (files("pcijax.planner.report") / "page" / name).read_text(encoding="utf-8")

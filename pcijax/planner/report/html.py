"""Puts the report together as one file that needs no network."""

import base64
import hashlib
from importlib.resources import files
from os import PathLike
from pathlib import Path

import jinja2

from pcijax.files.atomic import replacing
from pcijax.planner.outcome import Audit, Plan
from pcijax.planner.present import text
from pcijax.planner.present.section import Section
from pcijax.planner.report import summary
from pcijax.planner.report.chart import budget_chart
from pcijax.planner.report.data import page_data
from pcijax.planner.write.guard import check_outputs

_FORMAT_VERSION = 1
_MAX_ANNEX_ROWS = 2000
# They share one scope, so each may use those before it.
_SCRIPTS = ("model.js", "raster.js", "painter.js", "map.js", "tables.js", "main.js")


def write_report(path: str | PathLike[str], outcome: Audit | Plan) -> None:
    """Write the report of an audit or a plan: figures, a sector map and sortable tables."""
    check_outputs([path], outcome)
    with replacing(Path(path)) as temporary:
        temporary.write_bytes(_render(outcome).encode(errors="replace"))


def _render(outcome: Audit | Plan) -> str:
    plan = outcome if isinstance(outcome, Plan) else None
    audits = [outcome.before, outcome.after] if isinstance(outcome, Plan) else [outcome]
    sections = text.plan_sections(plan) if plan else text.audit_sections(audits[0])
    script = '"use strict";\n' + "\n".join(map(_source, _SCRIPTS))
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["figure"] = summary.figure
    return environment.from_string(_source("report.html")).render(
        format_version=_FORMAT_VERSION,
        plan=plan,
        scope=summary.scope(audits[0].cells),
        verdict=summary.verdict(outcome),
        totals=summary.totals(audits),
        by_modulus=summary.by_modulus(audits),
        chart=budget_chart(plan) if plan and plan.curve else None,
        statements=outcome.statements(),
        annexes=[(a, _prose(a)) for a in sections],
        max_rows=_MAX_ANNEX_ROWS,
        notes=list(dict.fromkeys(note for audit in audits for note in audit.notes)),
        data=page_data(audits, plan.changes if plan else None),
        style=_source("report.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _prose(annex: Section) -> str:
    """Its lines, but for the indented ones that show the start of its table in a terminal."""
    previews = bool(annex.rows)
    return "\n".join(line for line in annex.lines if not (previews and line.startswith(" ")))


def _source(name: str) -> str:
    return (files("pcijax.planner.report") / "page" / name).read_text(encoding="utf-8")

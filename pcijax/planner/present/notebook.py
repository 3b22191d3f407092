"""What a notebook shows for an audit or a plan: its verdict and its figures."""

from collections.abc import Iterable, Mapping
from html import escape

from pcijax.planner.present import restraint, text
from pcijax.planner.results import AuditData, PlanData


def of_audit(audit: AuditData) -> str:
    remarks = [*text.audit_statements(audit), *text.attention_lines(audit)]
    return _html(text.audit_verdict(audit), {"value": audit}, remarks)


def of_plan(plan: PlanData) -> str:
    remarks = [*plan.obstacles, *plan.cautions, text.work(plan), *restraint.statements(plan)]
    remarks += text.plan_statements(plan)
    return _html(text.plan_verdict(plan), {"before": plan.before, "after": plan.after}, remarks)


def preformatted(lines: str) -> str:
    return f"<pre>{escape(lines)}</pre>"


def _html(verdict: str, audits: Mapping[str, AuditData], remarks: Iterable[str]) -> str:
    def tagged(tag: str, entries: Iterable[str]) -> str:
        return "".join(f"<{tag}>{escape(entry)}</{tag}>" for entry in entries)

    columns = [text.figures(audit) for audit in audits.values()]
    rows = [tagged("th", ["", *audits])]
    rows += [tagged("th", [name]) + tagged("td", (c[name] for c in columns)) for name in columns[0]]
    table = "".join(f"<tr>{row}</tr>" for row in rows)
    unchecked = next(iter(audits.values())).unchecked
    heading = f"<p>{tagged('strong', [verdict])}</p>{tagged('p', unchecked)}"
    return f"<div>{heading}<table>{table}</table>{tagged('p', remarks)}</div>"

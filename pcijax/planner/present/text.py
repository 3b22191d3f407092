"""Which sentences and tables a terminal or a notebook shows of an audit or a plan."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from pcijax.core.spelling import counted, figure
from pcijax.planner.findings import Findings
from pcijax.planner.present import figures, rollout, sentences, verdict
from pcijax.planner.present.drawing import Block
from pcijax.planner.present.tables import cells
from pcijax.planner.present.tables.against import comparison_tables
from pcijax.planner.present.tables.findings import finding_tables, overlap_table
from pcijax.planner.present.tables.summaries import parts_by_modulus
from pcijax.planner.present.tables.table import Column, Table
from pcijax.planner.results import AuditData, PlanData, audits_of

_COMPARED_ROWS = 5


def of_audit(audit: AuditData, top: int, brief: bool) -> Iterator[Block]:
    yield verdict.first_line(audit)
    if audit.against:
        tables = comparison_tables(audit, audit.against)
        wrong = (table for table in tables if table.tone or table.id == "only-in-export")
        yield from (*_excerpts(wrong, _COMPARED_ROWS), "")
    yield from sentences.reasons(audit)
    yield _figures([audit])
    others = list(sentences.overlaps(audit.roots))
    if suspected := len(audit.findings.suspected):
        others.append(f"It has {counted(suspected, 'suspected conflict')}.")
    yield " ".join([*others, *sentences.statements(audit)])
    yield _attention(audit)
    listed = Findings(off_air=audit.findings.off_air) if brief else audit.findings
    yield from _excerpts(finding_tables(replace(audit, findings=listed)), top)
    if audit.roots and not brief:
        yield from _excerpts([overlap_table(audit.roots)], top)
    yield from verdict.assumed(audit.remarks)


def of_plan(plan: PlanData, top: int) -> Iterator[Block]:
    """The faults of cells that the plan is not about are only counted, in the first line."""
    before, after = audits_of(plan)
    yield verdict.first_line(plan)
    yield from sentences.reasons(plan)
    if plan.new_cells:
        live = tuple(change for change in plan.changes if change.old is not None)
        yield cells.new_cells(plan).columns
        yield "These live cells change:" if live else "No live cell changes."
        yield cells.changes(replace(plan, changes=live)).columns
        yield from sentences.overlaps_left(plan.roots) if plan.roots else ()
        yield _figures([after])
        after = replace(after, findings=after.findings.only(lambda found: not found.inherited))
    else:
        yield _figures([before, after])
        yield from (sentences.work(plan), *sentences.overlaps(plan.roots))
    for said in sentences.advice, sentences.conventions_kept, sentences.statements:
        yield from said(plan)
    yield from _excerpts((table for table in finding_tables(after) if table.tone == "fault"), top)
    if plan.rollout:
        yield from rollout.section(plan.rollout, after.cells.names)
    yield from verdict.assumed(plan.after.remarks)


def _attention(audit: AuditData) -> Block:
    shown = {id(fault) for each in audit.attention for fault in each.faults}
    more = len(audit.findings.faults) - len(shown)
    rest = f" (other cells have {counted(more, 'more fault')})" if more else ""
    *columns, why = cells.worst_cells(audit).columns
    return [*columns, replace(why, title=f"Why these cells most need attention{rest}")]


def _figures(audits: Sequence[AuditData]) -> Block:
    weights = figures.interference_rows(audits)
    shown, *modelled = ((f"{row.label} interference", row.values) for row in weights)
    parts = [parts_by_modulus(audit) for audit in audits]
    moduli = [(f"  {label}", [figure(own[label]) for own in parts]) for label in parts[0]]
    _, *kinds = (row[:2] for row in figures.fault_rows(audits))
    rows = [shown, *(moduli if audits[0].model.basis.modelled_cells else ()), *modelled, *kinds]
    columns = [Column("", "text", [str(label)[0].lower() + str(label)[1:] for label, _ in rows])]
    for stage, title in enumerate(["before", "after"] if audits[1:] else [""]):
        texts = [str(values[stage]).replace(figures.UNKNOWN, "-") for _, values in rows]
        columns.append(Column(title, "figure", texts))
    return columns


def _excerpts(tables: Iterable[Table], top: int) -> Iterator[Block]:
    for table in filter(len, tables):
        total = table.total or len(table)
        yield from ("", table.title + (f" (first {top} of {total:,}):" if total > top else ":"))
        yield [replace(column, values=column.values[:top]) for column in table.columns]
        yield from filter(None, [table.about])

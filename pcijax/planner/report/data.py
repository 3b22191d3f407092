"""What the page's scripts read. Cells are given by their index, and stage 0 is the live plan."""

from collections.abc import Iterator

from pcijax.planner.outcome import Audit, Plan
from pcijax.planner.present import roots
from pcijax.planner.report.interferers import packed_interferers
from pcijax.planner.report.layout import layout
from pcijax.planner.report.tables import cells, findings, interference
from pcijax.planner.report.tables.against import comparison_tables
from pcijax.planner.report.tables.rollout import rollout_groups, rollout_tables
from pcijax.planner.report.tables.table import Group, Json, Table, record_of, table_record

# The page opens on the first of these that has rows.
_FIRST_TABLES = ("not-landed", "unplanned", "faults", "changes", "cells")


def page_data(outcome: Audit | Plan) -> Json:
    audits, tables = cells.audits_of(outcome), list(_tables(outcome))
    filled = {table.id for table in tables if len(table) and table.stage in (None, len(audits) - 1)}
    return {
        "names": list(audits[0].cells.names),
        "moduli": sorted({3, *map(int, audits[0].score.interference_by_modulus)}),
        "layout": layout(audits[0].cells, outcome.model.area),
        "stages": [{"faulty": _faulty(audit)} for audit in audits],
        "changed": list(cells.changed_cells(outcome)) if isinstance(outcome, Plan) else [],
        "interferers": packed_interferers(audits),
        "groups": list(map(record_of, _groups(outcome))),
        "tables": list(map(table_record, tables)),
        "firstTable": next(name for name in _FIRST_TABLES if name in filled),
    }


def _faulty(audit: Audit) -> list[int]:
    """Every cell with a fault is marked, even where the list of faults is cut."""
    return sorted({int(cell) for fault in audit.findings.faults for cell in fault.cells})


def _groups(outcome: Audit | Plan) -> Iterator[Group]:
    yield from cells.cell_groups(outcome.model, cells.audits_of(outcome)[0].cells)
    if isinstance(outcome, Plan) and outcome.rollout:
        yield from rollout_groups(outcome.rollout)


def _tables(outcome: Audit | Plan) -> Iterator[Table]:
    """In the order of their tabs."""
    audits = cells.audits_of(outcome)
    yield from _of_plan(outcome) if isinstance(outcome, Plan) else _of_audit(outcome)
    for stage, audit in enumerate(audits):
        yield from findings.finding_tables(audit, stage)
        yield cells.worst_cells(audit, stage)
    if isinstance(outcome, Audit) and outcome.roots:
        yield findings.overlap_table(outcome.roots, 0, roots.check_sentence(outcome.roots))
    if isinstance(outcome, Plan) and outcome.roots:
        about = " ".join(["The list shows the new plan.", *roots.overlap_sentences(outcome.roots)])
        yield findings.overlap_table(outcome.roots.check, None, about)
    if isinstance(outcome, Plan) and outcome.curve:
        yield interference.budgets(outcome)
        yield findings.faults_needing_changes(outcome.before)
    yield interference.by_modulus(audits)
    yield cells.all_cells(outcome)


def _of_audit(audit: Audit) -> Iterator[Table]:
    if audit.against:
        yield from comparison_tables(audit, audit.against)


def _of_plan(plan: Plan) -> Iterator[Table]:
    yield cells.changes(plan)
    if plan.rollout:
        yield from rollout_tables(plan, plan.rollout)

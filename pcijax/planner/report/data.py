"""What the page's scripts read. Cells are given by their index, and stage 0 is the live plan."""

from collections.abc import Iterator

import numpy as np

from pcijax.planner.model import geometry
from pcijax.planner.present import roots
from pcijax.planner.report.interferers import packed_interferers
from pcijax.planner.report.layout import layout
from pcijax.planner.report.tables import cells, findings, summaries
from pcijax.planner.report.tables.against import comparison_tables
from pcijax.planner.report.tables.effects import effect_tables
from pcijax.planner.report.tables.rollout import rollout_groups, rollout_tables
from pcijax.planner.report.tables.table import Group, Json, Table, record_of, table_record
from pcijax.planner.results import AuditData as Audit
from pcijax.planner.results import PlanData as Plan
from pcijax.planner.wording import counted

# The page opens on the first of these that has rows.
_FIRST_TABLES = ("not-landed", "unplanned", "new-cells", "faults", "changes", "cells")


def page_data(outcome: Audit | Plan) -> Json:
    audits, tables = cells.audits_of(outcome), list(_tables(outcome))
    filled = {table.id for table in tables if len(table) and table.stage in (None, len(audits) - 1)}
    return {
        "names": list(audits[0].cells.names),
        "moduli": sorted({3, *map(int, audits[0].score.interference_by_modulus)}),
        "layout": layout(audits[0].cells, outcome.model.area),
        "stages": [{"faulty": _faulty(audit), "reuse": _reuse(audit)} for audit in audits],
        "interferers": packed_interferers(audits),
        "groups": list(map(record_of, _groups(outcome))),
        "tables": list(map(table_record, tables)),
        "firstTables": [name for name in _FIRST_TABLES if name in filled],
    }


def _faulty(audit: Audit) -> list[int]:
    """Every cell with a fault is marked, even where the list of faults is cut."""
    return sorted({int(cell) for fault in audit.findings.faults for cell in fault.cells})


def _reuse(audit: Audit) -> Json:
    """Each cell's nearest reuse in the whole network. One that the report lacks is named."""
    part = audit.model.network.part
    whole, kept = (
        (part.whole.cells, part.cells) if part else (audit.cells, np.arange(len(audit.pci)))
    )
    pci, own = whole.pci.copy(), {cell: index for index, cell in enumerate(kept.tolist())}
    pci[kept] = audit.pci
    gap, partner = geometry.reuse_distances(geometry.points(whole), whole.carrier, pci)
    found = np.isfinite(gap[kept])
    km = np.where(found, geometry.distances(whole, np.column_stack([kept, partner[kept]])), 0)
    nearest = zip(partner[kept].tolist(), found, strict=True)
    others = [own.get(other, whole.names[other]) if has else None for other, has in nearest]
    return {"cells": others, "km": km.round(2).tolist()}


def _groups(outcome: Audit | Plan) -> Iterator[Group]:
    yield from cells.cell_groups(outcome).values()
    if isinstance(outcome, Plan):
        yield from summaries.exception_groups(outcome)
        yield from rollout_groups(outcome.rollout) if outcome.rollout else ()


def _tables(outcome: Audit | Plan) -> Iterator[Table]:
    """The sections' tabs are in the order of their first tables."""
    audits = cells.audits_of(outcome)
    if isinstance(outcome, Plan):
        yield cells.changes(outcome)
        yield cells.new_cells(outcome)
        yield from effect_tables(outcome)
        yield summaries.budgets(outcome)
        yield from rollout_tables(outcome, outcome.rollout) if outcome.rollout else ()
    elif outcome.against:
        yield from comparison_tables(outcome, outcome.against)
    for stage, audit in enumerate(audits):
        yield from findings.finding_tables(audit, stage)
        yield cells.worst_cells(audit, stage)
    yield from _more_of_plan(outcome) if isinstance(outcome, Plan) else _more_of_audit(outcome)
    yield summaries.by_modulus(audits)
    yield cells.all_cells(outcome)


def _more_of_audit(audit: Audit) -> Iterator[Table]:
    if audit.roots:
        among = int(audit.roots.overlaps.neighbours.sum())
        about = f"The RSIs overlap in {counted(among, 'pair')} of neighbours."
        yield findings.overlap_table(audit.roots, about)


def _more_of_plan(plan: Plan) -> Iterator[Table]:
    if plan.roots:
        about = " ".join(["The list shows the new plan.", *roots.overlap_sentences(plan.roots)])
        yield findings.overlap_table(plan.roots.check, about)
    if plan.conventions:
        yield summaries.conventions(plan)

"""What the page's scripts read. Cells are given by their index, and stage 0 is the live plan."""

import numpy as np

from pcijax.planner.model.part import nearest_reuses
from pcijax.planner.present.tables.every import every_group, every_table
from pcijax.planner.present.verdict import list_of
from pcijax.planner.report.interferers import packed_interferers
from pcijax.planner.report.layout import layout
from pcijax.planner.report.records import Json, record_of, table_record
from pcijax.planner.results import AuditData, PlanData, audits_of
from pcijax.planner.verdict import Verdict


def page_data(result: AuditData | PlanData, verdict: Verdict) -> Json:
    audits, tables = audits_of(result), list(every_table(result, verdict))
    filled = {table.id for table in tables if len(table) and table.stage in (None, len(audits) - 1)}
    whole = audits_of(result, whole=True)
    # The page opens on the first of these that has rows.
    wanted = [*map(list_of, verdict.concerns), "new-cells", "changes", "cells"]
    return {
        "names": list(audits[0].cells.names),
        "moduli": sorted({3, *map(int, audits[0].score.interference_by_modulus)}),
        "layout": layout(audits[0].cells, result.model.area),
        "stages": [{"faulty": _faulty(audit), "reuse": _reuse(audit)} for audit in whole],
        "interferers": packed_interferers(audits),
        "groups": list(map(record_of, every_group(result))),
        "tables": list(map(table_record, tables)),
        "firstTables": [name for name in wanted if name in filled],
    }


def _faulty(audit: AuditData) -> list[int]:
    """Every cell with a fault is marked, even outside the area or where the list is cut."""
    return sorted({int(cell) for fault in audit.findings.faults for cell in fault.cells})


def _reuse(audit: AuditData) -> Json:
    """Each cell's nearest reuse in the whole network. One that the report lacks is named."""
    index = {name: cell for cell, name in enumerate(audit.cells.names)}
    found = nearest_reuses(audit.model.network, audit.pci, np.arange(len(audit.pci)))
    return {
        "cells": [reuse and index.get(reuse[0], reuse[0]) for reuse in found],
        "km": [round(reuse[1], 2) if reuse else 0 for reuse in found],
    }

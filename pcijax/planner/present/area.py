"""The chosen area and the ranges of classes and zones, in words and as JSON."""

from collections.abc import Iterator
from typing import Any

from pcijax.core.scoring import count_faults
from pcijax.core.spelling import option
from pcijax.planner.results import AuditData, PlanData
from pcijax.planner.wording import counted


def statements(result: AuditData | PlanData) -> Iterator[str]:
    audit = result if isinstance(result, AuditData) else (result.in_area or (None, None))[1]
    if audit and audit.whole_network:
        elsewhere = count_faults(audit.whole_network) - count_faults(audit.score)
        yield (
            f"The figures and lists cover only what touches these {audit.score.cells:,} cells. "
            f"The rest of the network has {counted(elsewhere, 'fault')}."
        )


def record(audit: AuditData) -> dict[str, Any]:
    if (area := audit.model.area) is None:
        return {}
    whole = {"whole_network": audit.whole_network.as_dict()} if audit.whole_network else {}
    return {"area": {"label": area.label, "cells": int(area.cells.sum())}, **whole}


def range_cautions(plan: PlanData) -> Iterator[str]:
    """Where cells get new PCIs from the range of a class or a zone that they are not in."""
    model, names = plan.model, plan.after.cells.names
    for pool_range, cells in model.pools.intruders(plan.before.pci, plan.pci):
        if not pool_range.exclusive and pool_range.cells.any():
            yield (
                f"Cells that are not in {pool_range.label} get new PCIs from its range. There are "
                f"{len(cells):,}, such as {names[cells[0]]}. If the range is only for "
                f"{pool_range.label}, add {option('exclusive', pool_range.name)}."
            )

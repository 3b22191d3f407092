"""The chosen area and the ranges of classes and zones, in words and as JSON."""

from collections.abc import Iterator
from typing import Any

from pcijax.core.scoring import count_faults
from pcijax.planner.model.notes import Doubt
from pcijax.planner.results import AuditData, PlanData


def audited(audit: AuditData) -> str:
    """The cells that the verdict is about."""
    if audit.whole_network is None or audit.model.area is None:
        return f"{len(audit.cells):,} cells"
    return f"the {audit.score.cells:,} cells {audit.model.area.label}"


def statements(audit: AuditData) -> Iterator[str]:
    if (area := audit.model.area) is None:
        return
    chosen = int(area.cells.sum())
    others = len(audit.cells) - chosen
    if audit.whole_network is None:
        yield (
            f"Only the {chosen:,} cells {area.label} may change. The other {others:,} count as "
            "neighbours, and the figures cover the whole network."
        )
    else:
        elsewhere = count_faults(audit.whole_network) - count_faults(audit.score)
        yield (
            "The verdict, the figures, the lists and the exit status cover only what touches these "
            f"{chosen:,} cells. The other {others:,} count as neighbours. Faults among those alone "
            f"are not listed, and there are {elsewhere:,}."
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
            yield Doubt(
                f"Cells that are not in {pool_range.label} get new PCIs from its range. There are "
                f"{len(cells):,}, such as {names[cells[0]]}. If the range is only for "
                f"{pool_range.label}, add --exclusive {pool_range.name}."
            )

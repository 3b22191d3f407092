"""The change list: which cells get another PCI, and why."""

import numpy as np

from pcijax.core.scoring import exposure
from pcijax.planner.model.build import Model
from pcijax.planner.outcome import Audit, Change


def list_changes(model: Model, before: Audit, after: Audit) -> tuple[Change, ...]:
    """New cells and mended faults first, then the changes that gain the most."""
    old, new = before.pci, after.pci
    mended = _mended(before, after)
    was, now = exposure(model.problem, old), exposure(model.problem, new)
    changes = []
    for cell in np.argsort(now - was, kind="stable").tolist():
        if old[cell] < 0:
            reason = "new cell"
        elif old[cell] == new[cell]:
            continue
        elif cell in mended:
            reason = mended[cell]
        elif now[cell] < was[cell]:
            reason = f"lowers its interference from {was[cell]:.4g} to {now[cell]:.4g}"
        else:
            reason = "makes room for other cells"
        live = None if old[cell] < 0 else int(old[cell])
        changes.append(Change(cell, live, int(new[cell]), reason))
    return tuple(sorted(changes, key=lambda change: change.cell not in mended))


def _mended(before: Audit, after: Audit) -> dict[int, str]:
    """For each cell, the worst of its faults that the plan has removed."""
    names, reasons = before.cells.names, dict[int, str]()
    kinds = {
        "collisions": "collision",
        "confusions": "confusion",
        "site_clashes": "same-site clash",
        "other_violations": "too near a reuse",
    }
    for field, kind in kinds.items():
        left = {fault.cells for fault in getattr(after.findings, field)}
        for fault in getattr(before.findings, field):
            if fault.cells in left:
                continue
            if fault.second is None:
                reasons.setdefault(fault.first, fault.detail)
            else:
                reasons.setdefault(fault.first, f"{kind} with {names[fault.second]}")
                reasons.setdefault(fault.second, f"{kind} with {names[fault.first]}")
    return reasons

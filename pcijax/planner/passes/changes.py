"""The change list: which cells get another PCI, and why."""

import numpy as np

from pcijax.planner import wording
from pcijax.planner.outcome import Audit
from pcijax.planner.results import Change


def list_changes(before: Audit, after: Audit) -> tuple[Change, ...]:
    """Fixed faults first, then the changes that gain the most."""
    model, old, new = after.model, before.pci, after.pci
    fixed = _fixed(before, after)
    kinds = [(True, model.interference)] if model.basis.measured else []
    kinds.append((False, model.modelled_interference))
    figures = [(measured, kind.exposure(old), kind.exposure(new)) for measured, kind in kinds]
    with_fix = set(model.moves_with[[cell for cell in fixed if old[cell] != new[cell]]].tolist())

    def reason(cell: int) -> str:
        if old[cell] < 0:
            return "new cell"
        if cell in fixed:
            return fixed[cell]
        if model.moves_with[cell] in with_fix:
            return "changes with its mast, to fix a fault there"
        for measured, was, now in figures:
            if now[cell] < was[cell]:
                return wording.lowers(was[cell], now[cell], measured)
        return "makes room for other cells"

    _, was, now = figures[-1]
    changed = np.flatnonzero((old != new) & (new >= 0))
    order = changed[np.argsort((now - was)[changed], kind="stable")].tolist()
    return tuple(
        Change(cell, None if old[cell] < 0 else int(old[cell]), int(new[cell]), reason(cell))
        for cell in sorted(order, key=lambda cell: cell not in fixed)
    )


def _fixed(before: Audit, after: Audit) -> dict[int, str]:
    """For each cell, the worst of its faults that the plan has removed."""
    reasons = dict[int, str]()
    for kind in ("collisions", "confusions", "site_clashes", "other_violations", "suspected"):
        left = {fault.cells for fault in getattr(after.findings, kind)}
        for fault in getattr(before.findings, kind):
            for cell in fault.cells if fault.cells not in left else ():
                reasons.setdefault(cell, wording.fixes(fault, cell, before.cells.names))
    return reasons

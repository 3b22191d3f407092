"""The nearest reuse of each new cell's PCI and RSI, and the live cells in its way."""

import numpy as np

from pcijax.core.spelling import option
from pcijax.planner.findings import Finding
from pcijax.planner.model import geometry
from pcijax.planner.model.demands import Demands
from pcijax.planner.model.doubts import some
from pcijax.planner.model.part import nearest_reuses
from pcijax.planner.results import NewCell, PlanData


def new_cells(plan: PlanData) -> tuple[NewCell, ...]:
    network = plan.model.network
    new = np.flatnonzero(network.added | (plan.before.pci < 0) & ~plan.model.in_doubt)
    reuses = zip(new.tolist(), nearest_reuses(network, plan.pci, new), strict=True)
    return tuple(NewCell(cell, reuse, _nearest_overlap(plan, cell)) for cell, reuse in reuses)


def _nearest_overlap(plan: PlanData, cell: int) -> tuple[str, float] | None:
    """The neighbourhood has the nearest cell with each run of roots, and no live RSI changes."""
    if plan.roots is None:
        return None
    cells, check = plan.after.cells, plan.roots.check
    others, km = geometry.on_carrier_by_distance(cells, cell)
    pairs = np.column_stack([others, np.full(len(others), cell)])
    for first in np.flatnonzero(check.runs.overlap(check.rsi, pairs) & (km >= 0))[:1]:
        return cells.names[others[first]], float(km[first])
    return None


def live_confusions(plan: PlanData) -> list[Finding]:
    """A new cell that lists two live cells with one PCI is confused, whatever its own PCI is."""
    return [
        found
        for found in plan.after.findings.confusions
        if not found.inherited and found.fact.others and min(plan.before.pci[[*found.cells]]) >= 0
    ]


def live_fix(plan: PlanData, confusions: list[Finding]) -> str:
    """The changes of live cells that would fix them, in words."""
    model, names = plan.model, plan.model.cells.names
    rivals, pci = Demands.stated(model).rivals, plan.pci.copy()
    movable = ~(model.cells.locked | model.in_doubt | model.off_air | (model.issued >= 0))
    for found in confusions:
        cells = [cell for cell in found.cells if movable[cell]]
        if cells and len(set(pci[[*found.cells]])) == 1:
            cell = min(cells, key=lambda c: (-sum(c in f.cells for f in confusions), c))
            taken = pci[rivals.columns[slice(*rivals.offsets[cell : cell + 2])]]
            free = np.setdiff1d(np.flatnonzero(model.new_pcis.of(cell)), [*taken, *model.issued])
            # With the same residue, the mast keeps its rule.
            pci[cell] = max(
                free, key=lambda n: (n % 3 == pci[cell] % 3, n not in pci), default=pci[cell]
            )
    first, moved = confusions[0], np.flatnonzero(pci != plan.pci)
    lister, pair = model.relations.names[first.fact.others[0]], [names[c] for c in first.cells]
    said = (
        f"{lister} lists {' and '.join(pair)}, which share the PCI {plan.pci[first.first]}. Only a "
        "change of a live cell can fix that"
    )
    if not moved.size:
        return f"{said}, and none of them may change."
    changes = some([f"{names[cell]} from {plan.pci[cell]} to {pci[cell]}" for cell in moved])
    budget = option("max_changes", int(plan.after.score.changes) + moved.size)
    return f"{said}, such as {changes}. To allow it, add {budget}."

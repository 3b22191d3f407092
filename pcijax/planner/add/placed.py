"""Each new cell's PCI and RSI, with the nearest cell that has them too."""

import numpy as np

from pcijax.planner.model import geometry
from pcijax.planner.outcome import Plan
from pcijax.planner.results import NewCell


def new_cells(plan: Plan) -> tuple[NewCell, ...]:
    if (part := plan.model.network.part) is None:
        return ()
    whole, new = part.whole.cells, np.flatnonzero(plan.before.pci < 0)
    pci = whole.pci.copy()
    pci[part.cells] = plan.pci
    users = np.flatnonzero(np.isin(pci, plan.pci[new]))
    gap, partner = geometry.reuse_distances(
        geometry.points(whole)[users], whole.carrier[users], pci[users]
    )
    found = []
    for cell, place in zip(new.tolist(), users.searchsorted(part.cells[new]), strict=True):
        reuse, pair = None, users[[place, partner[place]]]
        if np.isfinite(gap[place]):
            reuse = whole.names[pair[1]], float(geometry.distances(whole, pair[None])[0])
        found.append(NewCell(cell, reuse, _nearest_overlap(plan, cell)))
    return tuple(found)


def _nearest_overlap(plan: Plan, cell: int) -> tuple[str, float] | None:
    """The neighbourhood has the nearest cell with each run of roots, and no live RSI changes."""
    if plan.roots is None:
        return None
    cells, check = plan.after.cells, plan.roots.check
    others, km = geometry.on_carrier_by_distance(cells, cell)
    pairs = np.column_stack([others, np.full(len(others), cell)])
    for first in np.flatnonzero(check.runs.overlap(check.rsi, pairs) & (km >= 0))[:1]:
        return cells.names[others[first]], float(km[first])
    return None

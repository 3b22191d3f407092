"""Whether a few changes of live cells would help the new cells much."""

import numpy as np

from pcijax.core.arrays import Bool
from pcijax.planner.model.demands import Pcis
from pcijax.planner.passes.draft import Draft
from pcijax.planner.passes.moves import best_move, parts_of
from pcijax.planner.passes.search import price_of_restart
from pcijax.planner.results import NearbyChanges

_MASTS_TRIED, _MOST_MASTS = 4, 2
_MUCH = 0.25  # of the new cells' interference


def nearby_changes(
    draft: Draft, placed: Pcis, nearby: Bool[np.ndarray, " cells"]
) -> NearbyChanges | None:
    """Try the masts that interfere most with the new cells. A gain elsewhere does not count."""
    model, new = draft.model, draft.demands.live < 0
    # The live cells are priced as they would be under a budget.
    costs = draft.costs.at_price(price_of_restart(draft))
    interference = model.modelled_interference
    graph = interference.graph
    entries = np.flatnonzero(new[graph.columns])
    rows, columns = graph.rows[entries], graph.columns[entries]

    def with_new_cells(pci: Pcis) -> np.ndarray:
        """For each cell. A pair of two new cells is shared between them."""
        pairs = interference.entry_costs(entries, pci[rows], pci[columns])
        return np.bincount(rows, pairs / (1 + new[rows]), len(pci))

    free = nearby & ~new & ~model.cells.locked & (model.area is None or model.area.cells)
    free[[cell for tower in model.towers.large for cell in tower]] = False  # these need the search
    pci, load, moved = placed, with_new_cells(placed), 0
    by_mast = np.bincount(costs.mast, load * free)
    for mast in np.argsort(-by_mast)[: min(_MASTS_TRIED, np.count_nonzero(by_mast))]:
        trial, cells = pci.copy(), np.flatnonzero(free & (costs.mast == mast)).tolist()
        if moved < _MOST_MASTS and (
            move := best_move(costs, trial, parts_of(draft.demands, cells))
        ):
            move.make(trial)
            if with_new_cells(trial).sum() < with_new_cells(pci).sum():
                pci, moved = trial, moved + 1
    if not moved:
        return None
    overall = interference.total(placed) - interference.total(pci)
    share = min(overall, load.sum() - with_new_cells(pci).sum()) / load.sum()
    changed = tuple(np.flatnonzero(pci != placed).tolist())
    return NearbyChanges(changed, float(share)) if share >= _MUCH else None

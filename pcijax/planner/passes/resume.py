"""Goes on from the plan in a checkpoint."""

import numpy as np

from pcijax.planner.model.geometry import groups_of
from pcijax.planner.passes.demands import Pcis
from pcijax.planner.passes.draft import Draft


def resume(draft: Draft) -> None:
    def rank(pci: Pcis) -> tuple[float, ...]:
        return draft.costs.rank(pci)  # whose price changes at the knee

    stored = draft.run.open_checkpoint(draft.problem, rank, lambda plan: _by_cell(draft, plan))
    if stored is not None:
        draft.adopt(stored)


def _by_cell(draft: Draft, stored: Pcis) -> Pcis:
    """Under `same_pci_per_sector`, an earlier release stored one PCI for each sector.

    They were in the order of a leading cell: a locked one, or else one of the most that agreed.
    """
    if not draft.model.rules.same_pci_per_sector:
        return stored
    live, locked, leader = draft.demands.live.tolist(), draft.model.fixed, np.arange(len(draft.pci))
    for cells in groups_of(draft.model.sector):
        pcis = [live[cell] for cell in cells]
        best = max(cells, key=lambda c: (locked[c], live[c] >= 0, pcis.count(live[c])))
        leader[[c for c in cells if live[c] == live[best] or not locked[c]]] = best
    sector = np.unique(leader, return_inverse=True)[1]
    return stored[sector] if len(stored) == sector.max() + 1 else stored

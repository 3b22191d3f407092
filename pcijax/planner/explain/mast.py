"""The best change of a cell's whole mast."""

from dataclasses import replace

import numpy as np

from pcijax.planner.explain.what_if import Bench, WhatIf
from pcijax.planner.passes.draft import Draft
from pcijax.planner.passes.moves import best_move, parts_of
from pcijax.planner.running import Running

_PRICES = 0.04, 1e-3  # of a restart. The second is for when no change is worth the first.


def best_mast_change(bench: Bench, cell: int) -> WhatIf | None:
    """There is none unless it changes several cells, and fixes a fault or lowers interference."""
    model = bench.model
    if model.fixed[cell]:
        return None
    draft = Draft.of(model, Running())
    costs = replace(draft.costs, interference=model.modelled_interference)
    (mast,) = draft.masts(draft.whole_masts(np.arange(len(bench.pci)) == cell))
    parts = [part for part in parts_of(draft.demands, mast, model.cells.carrier) if cell in part]
    pci = np.where(bench.pci < model.problem.num_pcis, bench.pci, -1)
    moves = (best_move(costs.at_price(price * costs.unit), pci, parts) for price in _PRICES)
    move = next(filter(None, moves), None)
    if not move:
        return None
    moved = zip(move.cells, move.pcis.tolist(), strict=True)
    new = {member: to for member, to in moved if to != bench.pci[member]}
    if len(new) < 2:
        return None
    change = bench.trying(new)
    gains = (change.interference_change, change.modelled_change) < (0, 0)
    return change if not change.makes and (change.fixes or gains) else None

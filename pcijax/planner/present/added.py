"""The plan for some new cells, in words and as JSON."""

from collections.abc import Iterator
from typing import Any

from pcijax.core.spelling import option
from pcijax.planner import wording
from pcijax.planner.model.doubts import some
from pcijax.planner.results import PlanData

_Reuse = tuple[str, float] | None


def record(plan: PlanData) -> dict[str, Any]:
    if (part := plan.model.network.part) is None:
        return {}
    names, nearby = plan.after.cells.names, plan.nearby_changes

    def reuse(found: _Reuse) -> dict[str, Any] | None:
        return found and {"cell": found[0], "km": found[1]}

    cells = [
        {"cell": names[cell], "pci": _known(plan.pci[cell]), "nearest_reuse": reuse(of_pci)}
        | (
            {}
            if plan.rsi is None
            else {"rsi": _known(plan.rsi[cell]), "nearest_rsi_reuse": reuse(of_rsi)}
        )
        for cell, of_pci, of_rsi in plan.new_cells
    ]
    return {
        "new_cells": cells,
        "neighbourhood": {"cells": len(names), "network_cells": len(part.whole.cells)},
        "nearby_changes": nearby
        and {"cells": [names[c] for c in nearby.cells], "share": nearby.share},
    }


def advice(plan: PlanData) -> Iterator[str]:
    if nearby := plan.nearby_changes:
        names = [plan.after.cells.names[cell] for cell in nearby.cells]
        yield (
            f"Changing {wording.counted(len(names), 'live cell')} nearby "
            f"({some(names, 6)}) would remove {nearby.share:.0%} of the new cells' "
            f"modelled interference. To allow that, add {option('max_changes', len(names))}."
        )


def coverage(plan: PlanData) -> Iterator[str]:
    if (part := plan.model.network.part) and len(part.cells) < len(part.whole.cells):
        yield (
            f"The figures cover the {len(part.cells):,} cells around the new ones. The network's "
            "other cells were not checked."
        )


def _known(value: int) -> int | None:
    return int(value) if value >= 0 else None

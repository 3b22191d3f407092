"""The cells of an audit that most need attention."""

from dataclasses import dataclass

import numpy as np

from pcijax.core.arrays import Int
from pcijax.planner.findings import Finding, Findings
from pcijax.planner.model.build import Model
from pcijax.planner.model.interferers import strongest_interferers

# A collision drops calls and a confusion fails handovers. The other faults only lower quality.
_URGENCY = {"collisions": 1e6, "confusions": 1e4, "site_clashes": 1e2, "other_violations": 1.0}


@dataclass(frozen=True)
class Attention:
    """One cell, and the reasons to look at it."""

    cell: int
    faults: tuple[Finding, ...]  # all that name it, the most urgent first
    interference: float  # in the pairs that it is part of
    share: float  # of the network's interference
    strongest: int | None  # the cell that interferes with it most


def needing_attention(
    model: Model, pci: Int[np.ndarray, " cells"], findings: Findings, count: int = 10
) -> tuple[Attention, ...]:
    """The cells with the most urgent faults, and then those with the most interference.

    A fault counts for only one of its two cells, so that the list shows different problems.
    """
    exposure, faults = model.interference.exposure(pci), findings.faults
    eligible = model.area.cells.copy() if model.area else np.ones(len(pci), bool)
    ends = np.array([(f.first, f.cells[-1]) for f in faults], int).reshape(-1, 2)
    urgency = np.repeat(list(_URGENCY.values()), [len(getattr(findings, n)) for n in _URGENCY])
    total, chosen = exposure.sum() / 2, list[Attention]()
    while len(chosen) < count:
        pressing = np.bincount(ends.ravel(), urgency.repeat(2), len(pci)) * eligible
        if pressing.any():
            tied = np.flatnonzero(pressing == pressing.max())
            cell = int(tied[np.lexsort((-exposure[tied], model.fixed[tied]))[0]])
        elif (exposure * eligible).any():
            cell = int(np.argmax(exposure * eligible))
        else:
            break
        touching, load = (ends == cell).any(axis=1), float(exposure[cell])
        urgency[touching], eligible[cell] = 0, False
        strongest = int(strongest_interferers(model, pci, 1, cell).other[0]) if load else None
        listed = tuple(faults[number] for number in np.flatnonzero(touching))
        chosen.append(Attention(cell, listed, load, float(load and load / total), strongest))
    return tuple(chosen)

"""Every cell's strongest interferers, packed tightly, since they are most of a large report."""

from collections.abc import Sequence
from itertools import compress, pairwise

import numpy as np

from pcijax.planner.model.interferers import strongest_interferers
from pcijax.planner.report.records import Json, rounded
from pcijax.planner.results import AuditData

_TOP = 5


def packed_interferers(audits: Sequence[AuditData]) -> Json:
    """For each plan, a list for each cell, with three numbers for each interferer.

    They are its index minus the cell's, its weight, and its place in `kinds`. In the new plan, 0
    stands for a list that is the same as in the live plan.
    """
    kinds: dict[tuple[str, str, bool], int] = {}
    live, *new = (_lists(audit, kinds) for audit in audits)
    changed = [[0 if new == old else new for new, old in zip(n, live, strict=True)] for n in new]
    keys = "moduli", "evidence", "isModelled"
    return {"lists": [live, *changed], "kinds": [dict(zip(keys, k, strict=True)) for k in kinds]}


def _lists(audit: AuditData, kinds: dict[tuple[str, str, bool], int]) -> list[list[float | None]]:
    found = strongest_interferers(audit.model, audit.pci, _TOP)
    is_modelled = found.weight == 0
    traits = np.column_stack([found.evidence, is_modelled, found.equal])
    _, firsts, inverse = np.unique(traits @ 2 ** np.arange(traits.shape[1])[::-1], True, True)
    numbers = []
    for evidence, modelled, *equal in traits[firsts].tolist():
        moduli = ", ".join(map(str, compress(found.moduli, equal)))
        numbers.append(
            kinds.setdefault((moduli, found.sources[evidence], bool(modelled)), len(kinds))
        )
    weights = np.where(is_modelled, found.modelled_weight, found.weight).tolist()
    offsets, codes = (found.other - found.cell).tolist(), np.array(numbers, int)[inverse].tolist()
    flat = [
        entry for row in zip(offsets, map(rounded, weights), codes, strict=True) for entry in row
    ]
    bounds = 3 * found.cell.searchsorted(np.arange(len(audit.pci) + 1))
    return [flat[start:end] for start, end in pairwise(bounds.tolist())]

"""Every cell's strongest interferers, packed tightly, since they are most of a large report."""

from collections.abc import Sequence
from itertools import chain, compress, pairwise

import numpy as np

from pcijax.planner.model.interferers import strongest_interferers
from pcijax.planner.report.records import Json, rounded
from pcijax.planner.results import AuditData

_TOP = 5


def packed_interferers(audits: Sequence[AuditData]) -> Json:
    """For each plan, a list for each cell, with three numbers for each interferer.

    They are its index minus the cell's, its weight, and its key in `kinds`. In the new plan, 0
    stands for a list that is the same as in the live plan.
    """
    kinds: dict[int, Json] = {}
    live, *new = (_lists(audit, kinds) for audit in audits)
    changed = [[0 if new == old else new for new, old in zip(n, live, strict=True)] for n in new]
    return {"lists": [live, *changed], "kinds": kinds}


def _lists(audit: AuditData, kinds: dict[int, Json]) -> list[list[float | None]]:
    found = strongest_interferers(audit.model, audit.pci, _TOP)
    is_modelled = found.weight == 0
    traits = np.column_stack([found.equal, is_modelled, found.evidence])
    codes = traits @ 2 ** np.arange(traits.shape[1])
    for code, row in zip(*np.unique(codes, return_index=True), strict=True):
        kinds[int(code)] = {
            "moduli": ", ".join(map(str, compress(found.moduli, found.equal[row]))),
            "evidence": found.sources[found.evidence[row]],
            "isModelled": bool(is_modelled[row]),
        }
    weights = map(rounded, np.where(is_modelled, found.modelled_weight, found.weight).tolist())
    rows = zip((found.other - found.cell).tolist(), weights, codes.tolist(), strict=True)
    flat = list(chain.from_iterable(rows))
    bounds = 3 * found.cell.searchsorted(np.arange(len(audit.pci) + 1))
    return [flat[start:end] for start, end in pairwise(bounds.tolist())]

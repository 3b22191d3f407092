"""All that is known of who interferes with whom, as one matrix of weights.

Row i is what cell i suffers from each other cell. The unit is that of the geometry, in which an
ordinary cell's row adds up to `_ORDINARY`.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from pcijax.core.arrays import Float, Int
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.network import Kind, Network, RelationTable

_ORDINARY = 0.8
# What an average cell of a table counts for, in ordinary cells. A gain that was measured is real,
# and most of a predicted one is not.
_CREDIT = {
    Kind.MEASUREMENTS: 40.0,
    Kind.DRIVES: 20.0,
    Kind.COLLISION_COUNTS: 4.0,
    Kind.HANDOVERS: 2.0,
}
# The interference that a table misses, as a share of what it shows. The prediction fills it in.
# Phones report all that they hear, but hand over only to the strongest.
_MISSED = {Kind.MEASUREMENTS: 0.02, Kind.COLLISION_COUNTS: 0.1, Kind.HANDOVERS: 0.3}
# A few busy roads carry most handovers. To this power, their counts are most like interference.
_DAMPING = 0.6
# A drive sees only a part of each cell, so a cell's counts are trusted by their sum: by half
# at `_HALF_TRUSTED`. In full, they have all the credit, and replace `_REPLACED` of its prediction.
_HALF_TRUSTED, _REPLACED = 200, 0.5
# A cell that is missing from a neighbour list is probably shadowed.
_OMITTED = 0.3
# Lists overlap in proportion to area, and power falls with about the fourth power of distance.
_OVERLAP_POWER = 4
# Engineers tuned the live plan on things that no sheet shows, so a predicted pair that they keep
# apart mod 3 weighs this much more. A plan must beat chance by `_TUNED` to be trusted in full.
_KEPT_APART, _TUNED = 0.7, 0.1


@dataclass(frozen=True)
class Counts:
    """The tables of one kind and unit, added up."""

    kind: Kind
    unit: str
    weights: sp.csr_array


@dataclass(frozen=True)
class Evidence:
    counts: tuple[Counts, ...]  # the most telling first
    weights: sp.csr_array  # the model
    predicted: sp.csr_array  # the part of it that no counts have replaced
    average_cell: float  # the weight of a cell of the most telling table

    @classmethod
    def of(cls, network: Network, by_geometry: sp.csr_array) -> "Evidence":
        cells, counts = network.cells, _counts(network)
        lists = [table for table in network.tables if table.kind is Kind.NEIGHBOURS]
        prediction = _with_lists(by_geometry, _matrix(cells, lists).astype(bool))
        weights, uncounted = sp.csr_array(prediction.shape), np.ones(len(cells))
        averages = []
        for table in counts:
            heard = table.weights.copy()
            heard.data **= _DAMPING if table.kind is Kind.HANDOVERS else 1
            totals, credit = heard.sum(axis=1), _CREDIT[table.kind] * _ORDINARY
            if not totals.any():
                continue
            if table.kind is Kind.DRIVES:
                trust = totals / (totals + _HALF_TRUSTED)
                weights = weights + _with_totals(heard, credit * trust)
                uncounted *= 1 - _REPLACED * trust
                credit *= trust[totals > 0].mean()
            else:
                missed = _with_totals(prediction, _MISSED[table.kind] * totals)
                weights = weights + credit / totals[totals > 0].mean() * (heard + missed)
                uncounted *= totals == 0
            averages.append(credit)
        predicted = _scaled_rows(prediction, uncounted)
        return cls(counts, weights + predicted, predicted, averages[0] if averages else _ORDINARY)

    def cautious(
        self, live: Int[np.ndarray, " cells"], mast: Int[np.ndarray, " cells"]
    ) -> sp.csr_array:
        """The weights, with what the live plan tells. Its own figure is the same under both."""
        pairs = self.predicted.tocoo(copy=True)
        first, second = pairs.coords
        known = (live[first] >= 0) & (live[second] >= 0)
        apart = known & ((live[first] - live[second]) % 3 != 0)
        # Masts keep their own sectors apart by rule, which shows no tuning.
        telling = pairs.data * (known & (mast[first] != mast[second]))
        if not telling.any():
            return self.weights
        beats_chance = 1 - 3 * (telling @ ~apart) / telling.sum()
        extra = _KEPT_APART * np.clip(beats_chance / _TUNED, 0, 1) * pairs.data * apart
        pairs.data = extra
        return self.weights + pairs.tocsr()


def _counts(network: Network) -> tuple[Counts, ...]:
    groups: dict[tuple[Kind, str], list[RelationTable]] = {}
    for table in network.tables:
        if table.kind.weighted:
            groups.setdefault((table.kind, table.unit.casefold()), []).append(table)
    counts = [Counts(g[0].kind, g[0].unit, _matrix(network.cells, g)) for g in groups.values()]
    return tuple(sorted(counts, key=lambda c: (-_CREDIT[c.kind], -c.weights.nnz, c.unit)))


def _matrix(cells: Cells, tables: list[RelationTable]) -> sp.csr_array:
    """The tables' rows between cells of one carrier, added up."""
    total = sp.csr_array((len(cells),) * 2)
    for table in tables:
        source, target = table.pairs.T
        inside = source < len(cells)
        inside[inside] = cells.carrier[source[inside]] == cells.carrier[target[inside]]
        total = total + sp.csr_array((table.weights[inside], table.pairs[inside].T), total.shape)
    return total


def _with_lists(by_geometry: sp.csr_array, listed: sp.csr_array) -> sp.csr_array:
    """For a cell that has a list, the mean of what its position and the lists' overlap predict."""
    if not listed.nnz:
        return by_geometry
    has_list, has_place = np.diff(listed.indptr) > 0, np.diff(by_geometry.indptr) > 0
    heard = by_geometry * listed
    geometric = heard + _scaled_rows(by_geometry - heard, np.where(has_list, _OMITTED, 1))
    by_overlap = _with_totals(_overlaps(listed).power(_OVERLAP_POWER), _ORDINARY * has_list)
    return _scaled_rows(geometric + by_overlap, np.where(has_list & has_place, 0.5, 1))


def _overlaps(listed: sp.csr_array) -> sp.csr_array:
    """For each listed pair, the share of their neighbourhoods that the two have in common."""
    around = (listed + listed.T + sp.eye_array(listed.shape[0], dtype=bool)).astype(np.float32)
    common, size = ((around @ around) * listed).tocoo(), np.diff(around.tocsr().indptr)
    either = size[common.coords[0]] + size[common.coords[1]] - common.data
    return sp.csr_array((common.data / either, common.coords), listed.shape)


def _with_totals(matrix: sp.csr_array, totals: Float[np.ndarray, " cells"]) -> sp.csr_array:
    present = matrix.sum(axis=1)
    return _scaled_rows(matrix, totals / np.where(present > 0, present, 1))


def _scaled_rows(matrix: sp.csr_array, factors: np.ndarray) -> sp.csr_array:
    return sp.csr_array(sp.diags_array(factors.astype(float)) @ matrix)

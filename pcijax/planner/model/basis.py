"""What the figures of an audit or a plan rest on."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from pcijax.planner.model.evidence import Counts, Evidence
from pcijax.planner.model.network import Kind, Network

POSITIONS, AZIMUTHS = "positions", "azimuths"


@dataclass(frozen=True)
class Measured:
    """The table whose exact sum is shown as the interference."""

    kind: str
    unit: str
    cells: int  # at either end of a row that has weight
    serving_cells: int

    @classmethod
    def of(cls, counts: Counts) -> "Measured":
        suffered, caused = (counts.weights.sum(axis=axis) > 0 for axis in (1, 0))
        return cls(counts.kind, counts.unit, int(np.sum(suffered | caused)), int(suffered.sum()))


@dataclass(frozen=True)
class Basis:
    cells: int
    measured: Measured | None  # without one, the interference shown is the modelled one
    modelled_cells: int
    sources: dict[str, int]  # how many cells each has a position, an azimuth or rows for
    listed_cells: int  # those in the tables whose lists are scored; 0 if the geometry's are

    @classmethod
    def of(cls, network: Network, evidence: Evidence, listed_cells: int) -> "Basis":
        cells = network.cells
        placed = ~np.isnan(cells.lat)
        sources = {POSITIONS: placed.sum(), AZIMUTHS: np.sum(placed & ~np.isnan(cells.azimuth))}
        for kind in Kind:
            if rows := [table.pairs[:, 0] for table in network.tables if table.kind is kind]:
                sources[kind.value] = np.sum(np.unique(np.concatenate(rows)) < len(cells))
        related = sp.csr_array(evidence.weights + evidence.weights.T)
        return cls(
            len(cells),
            Measured.of(evidence.counts[0]) if evidence.counts else None,
            int(np.count_nonzero(np.diff(related.indptr))),
            {name: int(count) for name, count in sources.items() if count},
            listed_cells,
        )

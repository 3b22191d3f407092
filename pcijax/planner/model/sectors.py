"""A sector is one direction of a mast, with at most one cell on each carrier."""

import numpy as np

from pcijax.core.arrays import Int
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.geometry import groups_of

# Degrees between the antennas of one sector. One live PCI on both excuses twice as many.
_SAME_DIRECTION = 30.0


def find_sectors(cells: Cells, mast: Int[np.ndarray, " cells"]) -> Int[np.ndarray, " cells"]:
    """For each cell, the one that stands for its sector."""
    leader = np.arange(len(cells), dtype=np.int32)
    carrier, azimuth, pci = cells.carrier.tolist(), cells.azimuth.tolist(), cells.pci.tolist()

    def mismatch(a: int, b: int) -> tuple[bool, float] | None:
        """How badly two cells fit in one sector, or None if they cannot."""
        alike = pci[a] == pci[b] >= 0
        angle = abs((azimuth[a] - azimuth[b] + 180) % 360 - 180)
        if angle == angle:
            return (not alike, angle) if angle < _SAME_DIRECTION * (1 + alike) else None
        # With no direction on either, the order of the rows decides.
        neither = azimuth[a] != azimuth[a] and azimuth[b] != azimuth[b]
        return (not alike, 0.0) if alike or neither else None

    for members in groups_of(mast):
        layers: dict[int, list[int]] = {}
        for cell in members:
            layers.setdefault(carrier[cell], []).append(cell)
        leaders: list[int] = []
        for layer in sorted(layers.values(), key=len, reverse=True):
            fits = sorted((m, a, b) for a in leaders for b in layer if (m := mismatch(a, b)))
            matched: set[int] = set()
            for _, first, cell in fits:
                if matched.isdisjoint((first, cell)):
                    matched.update((first, cell))
                    leader[cell] = first
            leaders += [cell for cell in layer if cell not in matched]
    return leader

"""A plan that the user gives: a sheet of ours, a list of changes, or another tool's plan."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np


@dataclass(frozen=True)
class PlanFile:
    """Its arrays have an entry for each of the plan's cells, which is -1 where there is none."""

    label: str
    path: Path | None  # a data frame has none
    names: list[str]
    cells: np.ndarray  # the same cell in the network for which the plan was read
    pci: tuple[np.ndarray, np.ndarray]  # old and new. They are equal for a cell that stays.
    rsi: tuple[np.ndarray, np.ndarray] | None = None
    data: bytes = field(default=b"", repr=False)  # the file as it was read
    marked: np.ndarray | None = None  # the changes that a sheet of ours calls its own

    @property
    def has_every_cell(self) -> bool:
        """Whether it is a whole sheet, and not a list of changes."""
        return not self.changes.all()

    @property
    def changes(self) -> np.ndarray:
        return np.any([old != new for old, new in filter(None, [self.pci, self.rsi])], axis=0)

    def before(self, count: int) -> np.ndarray:
        """The old PCI of each of the network's cells."""
        old = np.full(count + 1, -1, np.int32)
        old[self.cells] = self.pci[0]
        return old[:count]

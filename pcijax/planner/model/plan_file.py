"""An earlier plan, as its sheet records it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np


@dataclass(frozen=True)
class PlanFile:
    """Its arrays have an entry for each of the plan's cells, which is -1 where there is none."""

    label: str
    path: Path | None  # a data frame has none
    names: list[str]
    cells: np.ndarray  # the same cell in the network for which the plan was read
    pci: tuple[np.ndarray, np.ndarray]  # old and new
    rsi: tuple[np.ndarray, np.ndarray] | None

"""A network as the planner's files describe it."""

from dataclasses import dataclass

import numpy as np

from pcijax.planner.model.cells import Cells


@dataclass(frozen=True)
class Relations:
    """Directed pairs of cells, each as [n, 2]."""

    neighbours: np.ndarray  # (listing cell, listed cell)
    edges: np.ndarray  # the rows of the interference table D
    weights: np.ndarray  # one for each edge
    confusions: np.ndarray  # pairs given outright, besides those that the lists imply


@dataclass(frozen=True)
class Network:
    """Cells and, where there are tables of them, their relations."""

    cells: Cells
    relations: Relations | None = None
    notes: tuple[str, ...] = ()  # what was read and assumed
    # When the cells carry a plan's `new_pci`: the PCIs that it replaces, to count changes from.
    replaced: np.ndarray | None = None

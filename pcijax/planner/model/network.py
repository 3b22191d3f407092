"""A network as the planner's files describe it."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from pcijax.planner.model.cells import Cells


class Kind(StrEnum):
    """What a relation table's rows say. The kinds that tell most of interference come first."""

    MEASUREMENTS = "measurements"  # how much the source hears the target, or a user's own weights
    COLLISION_COUNTS = "collision counts"  # reports in which the target was heard at all
    HANDOVERS = "handovers"
    NEIGHBOURS = "neighbour lists"
    SECOND_TIER = "second-tier pairs"  # they must differ, but are not neighbours
    CONFUSIONS = "confusion pairs"

    @property
    def weighted(self) -> bool:
        return self in (Kind.MEASUREMENTS, Kind.COLLISION_COUNTS, Kind.HANDOVERS)

    @property
    def lists_neighbours(self) -> bool:
        return self.weighted or self is Kind.NEIGHBOURS


@dataclass(frozen=True)
class RelationTable:
    """One table's rows between two different cells, as they stand: repeats are not yet added."""

    kind: Kind
    # int32 [rows, 2]: source and target. The target is always one of the cells. Where the kind
    # lists neighbours, the source `len(cells) + i` is the network's outsider i.
    pairs: np.ndarray
    weights: np.ndarray  # float64 [rows]: ones where the kind has no weights
    unit: str = ""  # the header of the weights. Only tables of one kind and unit can be added.


@dataclass(frozen=True)
class Outsider:
    """A cell that is not planned but lists some that are, as an LTE anchor lists NR cells."""

    name: str
    known: bool  # whether the cell file has it. If not, its list is respected but not scored.


@dataclass(frozen=True)
class Network:
    """Cells, and any tables of their relations."""

    cells: Cells
    tables: tuple[RelationTable, ...] = ()
    notes: tuple[str, ...] = ()  # what was read and assumed
    # When the cells carry a plan's `new_pci`: the PCIs that it replaces, to count changes from.
    replaced: np.ndarray | None = None
    outsiders: tuple[Outsider, ...] = ()

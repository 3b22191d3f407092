"""A network as the planner's files describe it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.conventions import Convention
from pcijax.planner.model.deferred import ABSENT, Deferred
from pcijax.planner.model.doubts import Question, Remark
from pcijax.planner.model.geometry import NO_PAIRS
from pcijax.planner.model.notes import Gaps, TableUse, doubts_of
from pcijax.planner.model.prach import LiveRsis, Prach
from pcijax.planner.model.prediction import Prediction
from pcijax.planner.model.sheet import Column, Identifier, Sheet
from pcijax.planner.options.declare import listed

MARGIN_DB = 9  # a report counts a neighbour that is at most this far below the server


class Kind(StrEnum):
    """What a relation table's rows say. The kinds that tell most of interference come first."""

    MEASUREMENTS = "measurements"  # how much the source hears the target, or a user's own weights
    DRIVES = "drive tests"  # the same, but only along some roads
    COLLISION_COUNTS = "collision counts"  # reports in which the target was heard at all
    HANDOVERS = "handovers"
    NEIGHBOURS = "neighbour lists"
    SECOND_TIER = "second-tier pairs"  # they must differ, but are not neighbours
    CONFUSIONS = "confusion pairs"

    @property
    def weighted(self) -> bool:
        return self in (Kind.MEASUREMENTS, Kind.DRIVES, Kind.COLLISION_COUNTS, Kind.HANDOVERS)

    @property
    def lists_neighbours(self) -> bool:
        return self.weighted or self is Kind.NEIGHBOURS

    @property
    def lists_in_full(self) -> bool:
        """Whether it can stand in for the geometry. A drive misses most of a cell's neighbours."""
        return self.lists_neighbours and self is not Kind.DRIVES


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


@dataclass(frozen=True, eq=False)
class Part:
    """What a model of some cells takes from the whole network, as they alone would mislead it."""

    whole: "Network"
    cells: np.ndarray  # each cell's number in the whole, in rising order
    nearby: np.ndarray  # bool: those whose every conflict is known, so that they could change
    predicted: Prediction
    conventions: tuple[Convention, ...]


@dataclass(frozen=True, repr=False)
class Network:
    """Cells, and any tables of their relations."""

    cells: Cells
    tables: tuple[RelationTable, ...] = ()
    remarks: tuple[Remark, ...] = ()
    # When the cells carry a plan's `new_pci`: the PCIs that it replaces, to count changes from.
    replaced: np.ndarray | None = None
    outsiders: tuple[Outsider, ...] = ()
    sheet: Sheet | None = None  # the user's own table, unless the network was made in code
    paths: tuple[Path, ...] = ()  # the files that were read, which no output may replace
    uses: tuple[TableUse, ...] = ()
    rsis: Deferred[LiveRsis | None] = ABSENT
    prach: Deferred[Prach | None] = ABSENT
    identifiers: Mapping[Identifier, Deferred[Column | None]] = field(default_factory=dict)
    # For each cell of a RAML dump, the distNames under which other nodes hold its PCI.
    copies: Mapping[int, list[str]] = field(default_factory=dict)
    anchors: "Deferred[Network | None]" = ABSENT  # the LTE cells that the file of NR cells has too
    by_pci: tuple[Any, ...] = ()  # the reader's own, to match logs and reports by other PCIs
    saved: Path | None = None  # where the relations were saved
    part: Part | None = None  # where this is only the neighbourhood of some new cells

    @property
    def notes(self) -> tuple[str, ...]:
        """All that was read and assumed, a sentence each."""
        return tuple(map(str, self.remarks))

    @property
    def added(self) -> np.ndarray:
        """Which cells came from a sheet of new cells."""
        return np.zeros(len(self.cells), bool) if self.cells.added is None else self.cells.added

    @property
    def whole(self) -> "Network":
        """The network that was read, which has the sheet."""
        return self.part.whole if self.part else self

    @property
    def kept(self) -> np.ndarray:
        """Each cell's number in the whole network."""
        return self.part.cells if self.part else np.arange(len(self.cells))

    @property
    def related(self) -> np.ndarray:
        """Which cells are in a row of some table."""
        ends = np.concatenate([NO_PAIRS, *(table.pairs for table in self.tables)]).ravel()
        return np.bincount(ends, minlength=len(self.cells))[: len(self.cells)] > 0

    @property
    def gaps(self) -> Gaps:
        """What was dropped or missing, and so cannot be checked."""
        if self.part:
            return self.whole.gaps
        unplaced, related = np.isnan(self.cells.lat), self.related
        unseen = [self.cells.names[cell] for cell in np.flatnonzero(unplaced & ~related)]
        doubts = tuple(doubts_of(self.remarks, unseen, len(related), self.uses))
        counts = len(related), int(unplaced.sum()), len(unseen)
        return Gaps(*counts, bool(related.any()), self.uses, doubts)

    def identifier(self, which: Identifier) -> Column | None:
        return self._own(self.whole.identifiers.get(which, ABSENT).get())

    def column(self, header: str) -> Column | None:
        return self._own(sheet.lookup.named(header)) if (sheet := self.whole.sheet) else None

    def _own(self, column: Column | None) -> Column | None:
        if column is None or self.part is None:
            return column
        return Column(column.header, [column.entries[cell] for cell in self.kept.tolist()])

    def require_answers(self) -> None:
        """No value is given out while a question about a whole sheet is open."""
        for remark in self.remarks:
            if isinstance(remark, Question):
                raise InputError(remark.text)

    def find_cells(self, names: Sequence[str]) -> np.ndarray:
        """The cell that each name, ECI or CGI means, or -1."""
        if self.sheet:
            return self.sheet.lookup.find_cells(names)
        places = {name: cell for cell, name in enumerate(self.cells.names)}
        return np.array([places.get(name, -1) for name in names], np.int32)

    def where(self, column: str, values: object) -> np.ndarray:
        """Which cells have one of these values in a column of the user's table.

        Args:
            column: a header, a number such as "#7", or a role such as "carrier".
            values: one value or several. Case does not matter, and some cell must have each.
        """
        if self.sheet is None:
            raise InputError(f"the network has no column {column!r}: read it with read_network")
        return self.sheet.lookup.where(str(column), listed(values))

    def __repr__(self) -> str:
        relations = sum(len(table.pairs) for table in self.tables)
        return (
            f"Network({len(self.cells):,} {self.cells.tech.upper()} cells, {relations:,} relations)"
        )

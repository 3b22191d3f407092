"""The user's own table, as a plan needs it to be written back."""

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from pcijax.planner.model.deferred import Deferred

Entry: TypeAlias = str | float | datetime.date | datetime.time | datetime.timedelta

# The columns that a plan adds, and those of its list of changes.
NEW_PCI, CHANGED, NEW_RSI = "new_pci", "changed", "new_rsi"
SPLIT_PCI = ("new_pci_group", "new_pci_sub_id")
OURS = (NEW_PCI, CHANGED, *SPLIT_PCI, NEW_RSI)
SET_ASIDE = re.compile(rf"({'|'.join(OURS)})_\d+")  # those of an earlier plan
CHANGE_LIST = ("cell", "old_pci", NEW_PCI, "reason")


@dataclass(frozen=True)
class TextFormat:
    encoding: str = "utf-8-sig"  # the mark makes Excel read it as UTF-8
    separator: str = ","
    line_end: str = "\r\n"


@dataclass(frozen=True)
class Frame:
    """A data frame that was given in place of a file."""

    label: str
    native: Any = field(repr=False)  # a copy, which later edits of the user's do not reach
    headers: Sequence[str]  # of the grid's columns, which begin with any index that is read
    headed: bool  # whether those are the grid's first row. Mere numbers are not.


@dataclass(frozen=True)
class Grid:
    """Every row of one sheet, untouched."""

    path: Path | None  # a data frame has none
    rows: list[list[Any]] = field(repr=False)
    sheet: str | None = None  # in a workbook
    format: TextFormat | None = None  # of a text file
    data: bytes = field(default=b"", repr=False)  # a workbook as it was read, to write it back
    frame: Frame | None = None
    unclosed: Sequence[int] = ()  # the rows of a text file with a quotation mark left open

    @property
    def source(self) -> str:
        return self.frame.label if self.frame else str(self.path)

    @property
    def name(self) -> str:
        """Without its folder, since remarks go into outputs that are passed on."""
        return (self.path and self.path.name) or self.source

    @property
    def label(self) -> str:
        return self.name + (f", sheet {self.sheet!r}" if self.sheet else "")


def as_text(entry: object) -> str:
    """An entry as a spreadsheet shows it, which is 7 for the number 7.0."""
    return str(int(entry) if isinstance(entry, float) and entry.is_integer() else entry)


class Column(NamedTuple):
    header: str
    entries: list[str]  # one for each cell, "" where it is empty


class Identifier(StrEnum):
    """What names a cell or its node to a vendor's management system."""

    DIST_NAME = "dist_name"
    RSI_DIST_NAME = "rsi_dist_name"
    MO_VERSION = "mo_version"
    FDN = "fdn"
    NODE_NAME = "node_name"
    STATION = "station"
    LOCAL_CELL_ID = "local_cell_id"


class Lookup(Protocol):
    """Answers for what the user calls a column or a cell. Only the reader knows the spellings."""

    def named(self, header: str) -> Column | None:
        """The one column with this header."""

    def where(self, column: str, wanted: Sequence[object]) -> np.ndarray:
        """See `Network.where`."""

    def find_cells(self, names: Sequence[str]) -> np.ndarray:
        """See `Network.find_cells`."""


class Passed(NamedTuple):
    """The live values in a row that is not planned, or "" where it has none."""

    pci: int | str
    rsi: Entry


@dataclass(frozen=True)
class Sheet:
    """Where the cells are in the user's table. Rows and columns are the grid's, counted from 0."""

    grid: Grid
    header_rows: Sequence[int]  # the most telling first
    headers: Sequence[str]  # one for each column, such as "#3" where the table has none
    cell_of_row: Mapping[int, int]  # for each row that holds a planned cell, that cell
    passed: Deferred[Mapping[int, Passed]]  # the rows of other technologies and operators
    pci_column: int | None  # where the PCI is split, that of its group
    split_pci: bool  # whether the PCI is given as a group and a sub id
    id_columns: frozenset[int]  # their digits are names, and not numbers
    lookup: Lookup = field(repr=False)
    added_rows: range = range(0)  # the rows of the grid that the user's own table does not have

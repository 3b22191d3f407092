"""The one kind of table that the page, the text, the frames and the files all draw."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

# A sheet with one PCI everywhere has millions of faults, so a list of pairs keeps its first rows.
MAX_ROWS = 20_000

# A "cell" is an index, or the name of a cell that the network lacks. A "change" is in percent.
Kind = Literal["cell", "text", "whole", "figure", "km", "change"]
Values = Sequence[Any] | np.ndarray


@dataclass(frozen=True)
class Column:
    """None, NaN, "" and a whole number below 0 are empty entries."""

    title: str
    kind: Kind
    values: Values
    key: str = ""  # its name in a frame or a file, and for the page's scripts
    links: Sequence[str | None] = ()  # an address for each entry
    is_prose: bool = False  # the cells that its sentences name become links

    def entries(self) -> list[Any]:
        """With None for each that is empty."""
        values = self.values.tolist() if isinstance(self.values, np.ndarray) else self.values
        if self.kind == "whole":
            return [None if value is None or value < 0 else int(value) for value in values]
        if self.kind == "text":
            return [value or None for value in values]
        return [None if isinstance(v, float) and not math.isfinite(v) else v for v in values]

    def named(self, names: Sequence[str]) -> list[Any]:
        """The entries, with the cells by name."""
        if self.kind != "cell":
            return self.entries()
        return [names[entry] if isinstance(entry, int) else entry for entry in self.entries()]


class During(NamedTuple):
    """The waves to which each row belongs. Wave 0 is the live plan."""

    first: Sequence[int]
    last: Sequence[int]
    at_end: bool  # of several waves, only the last one counts


@dataclass(frozen=True)
class Table:
    id: str
    title: str
    section: str  # the tab that it stands under, or "" for a summary beside the map
    columns: Sequence[Column]
    about: str = ""
    stage: int | None = None  # 0 if it is of the live plan alone, and 1 if of the new plan alone
    total: int | None = None  # how many rows there would be, if it is cut
    mentions: Sequence[Sequence[int]] = ()  # more cells that each row is about
    groups: Sequence[str] = ()  # the group of cells that each row opens
    during: During | None = None
    chosen: int | None = None  # a row to stand out
    tone: Literal["", "fault", "warning"] = ""  # the map marks the cells of either
    one: str = ""  # what one row is called, if a cell's panel is to tell of it
    is_unsure: bool = False  # some cells were not checked, so having no rows proves nothing
    counts_section: bool = False  # its number of rows is shown on the section's tab
    on_demand: bool = False  # it has a tab only while it is open
    is_subset: bool = False  # another table has all its rows, so it is printed only while open
    is_background: bool = False  # only its first rows are printed, unless it is open

    def __len__(self) -> int:
        return len(self.columns[0].values)


@dataclass(frozen=True)
class Group:
    """Cells that the reader can choose as a whole, such as those of one wave."""

    id: str
    title: str
    cells: Sequence[int] = field(repr=False)
    table: str  # the one that lists them
    waves: tuple[int, int] | None = None  # the first and the last


def percent_change(before: float, after: float) -> float | None:
    return 100 * (after / before - 1) if before and after != before else None

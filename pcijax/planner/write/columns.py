"""The columns that a plan adds to the user's table, whatever that is written as."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import TypeAlias

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.model.network import Network
from pcijax.planner.model.sheet import (
    CHANGED,
    NEW_PCI,
    NEW_RSI,
    OURS,
    SPLIT_PCI,
    Entry,
    Grid,
    Sheet,
    as_text,
)
from pcijax.planner.rsi.runs import live_rsis, readable_rsis

Row: TypeAlias = list[Entry]

_EXACT = re.compile(r"0|-?[1-9]\d{0,9}|(?=.{3,11}$)-?(0|[1-9]\d*)\.\d*[1-9]")


@dataclass(frozen=True)
class Columns:
    """What is added to a sheet. Rows and columns are counted from 0."""

    headers: Sequence[str]
    header_rows: Collection[int]
    entries: Mapping[int, Sequence[Entry]]  # by row, the header rows included
    first: int  # the first column that is free in every one of those rows
    like: int | None  # the column whose formatting ours take
    renamed: Mapping[tuple[int, int], str]  # headers that ours displace
    added: Mapping[int, Row]  # the rows of new cells, which the user's own table does not have

    def beside(self, grid: Grid) -> Iterator[Row]:
        """Every row of the grid, with these columns added."""
        for index, row in enumerate(grid.rows):
            if index in self.header_rows:
                row = [self.renamed.get((index, column), entry) for column, entry in enumerate(row)]
            padding = [""] * (self.first - len(row))
            yield [*row, *padding, *self.entries[index]] if index in self.entries else row


def sheet_of(network: Network) -> Sheet:
    if (sheet := network.whole.sheet) is None:
        raise InputError("this needs the network's sheet: read it with pcijax.read_network")
    return sheet


def our_columns(network: Network, pci: np.ndarray, rsi: np.ndarray | None) -> Columns:
    """What other plans have issued stays in the columns, though this one does not change it."""
    changed, kept = pci != network.cells.pci, network.kept
    if rsi is not None:
        changed |= (rsi != live_rsis(network)) & (rsi >= 0)
    network = network.whole
    cells, sheet = network.cells, sheet_of(network)
    rows, split = sheet.grid.rows, SPLIT_PCI if sheet.split_pci else ()
    with_rsis = rsi is not None or cells.pending_rsi is not None or NEW_RSI in sheet.headers
    headers = [NEW_PCI, CHANGED, *split, *([NEW_RSI] if with_rsis else [])]

    def written(live: np.ndarray, planned: np.ndarray | None, issued: np.ndarray | None) -> Row:
        numbers = live.copy() if issued is None else np.where(issued >= 0, issued, live)
        if planned is not None:
            numbers[kept] = np.where(changed, planned, numbers[kept])
        return [number if number >= 0 else "" for number in numbers.tolist()]

    def added(pci: Entry, changed: bool, rsi: Entry) -> Row:
        parts = divmod(pci, 3) if isinstance(pci, int) else ("", "")
        return [pci, "yes" if changed else "no", *parts[: len(split)], rsi][: len(headers)]

    entries: dict[int, Row] = {row: list(headers) for row in sheet.header_rows}
    pcis = written(np.where(network.added, -1, cells.pci), pci, cells.pending_pci)
    rsis = written(readable_rsis(network), rsi, cells.pending_rsi) if with_rsis else pcis
    restarts = set(kept[changed].tolist())
    for row, cell in sheet.cell_of_row.items():
        entries[row] = added(pcis[cell], cell in restarts, rsis[cell])
    # The rows of another technology may have a pending plan of their own.
    planned = [(column, header) for column, header in enumerate(sheet.headers) if header in OURS]
    for row, passed in sheet.passed.get().items():
        earlier = {h: rows[row][c] for c, h in planned if rows[row][c : c + 1] not in ([], [""])}
        pci_text = as_text(earlier.get(NEW_PCI, passed.pci))
        own = int(pci_text) if pci_text.isdecimal() else passed.pci
        entries[row] = added(own, False, earlier.get(NEW_RSI, passed.rsi))
    return Columns(
        headers,
        sheet.header_rows,
        entries,
        first=max(len(rows[row]) for row in entries),
        like=sheet.pci_column,
        renamed={(r, c): name for r in sheet.header_rows for c, name in set_aside(rows[r]).items()},
        added={row: rows[row] for row in sheet.added_rows},
    )


def set_aside(headers: Sequence[object]) -> dict[int, str]:
    """The columns of an earlier plan stay, as new_pci_1 and changed_1."""
    return {
        column: next(name for n in count(1) if (name := f"{header}_{n}") not in headers)
        for column, header in enumerate(headers)
        if header in OURS
    }


def with_numbers(row: Row, identifiers: Collection[int]) -> Row:
    """Text becomes a number only where Excel would show it exactly as it was."""
    return [
        float(e) if c not in identifiers and isinstance(e, str) and _EXACT.fullmatch(e) else e
        for c, e in enumerate(row)
    ]

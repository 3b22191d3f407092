"""The cells that were read, and the record of where each is in the user's sheet."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.deferred import Deferred
from pcijax.planner.model.doubts import Remark
from pcijax.planner.model.network import Network
from pcijax.planner.model.notes import TableUse
from pcijax.planner.model.sheet import Column, Passed, Sheet
from pcijax.planner.read import values
from pcijax.planner.read.cells import selection
from pcijax.planner.read.cells.directory import Directory
from pcijax.planner.read.exports import Export
from pcijax.planner.read.header import Taken
from pcijax.planner.read.tables import Table


@dataclass(frozen=True, eq=False, repr=False)
class CellSheet:
    """Outside the reader, it is known only as the `Lookup` of a `Sheet`."""

    cells: Cells
    table: Table  # the first row of each cell, with any joined columns. Its grid is untouched.
    every_row: Table  # the same, with the rows that repeat a cell
    owners: np.ndarray  # the cell of each of those rows
    cell_of_row: dict[int, int]  # for each row of the grid that a plan is written to, its cell
    other_rows: list[int]  # those that pass through: other technologies' and operators' cells
    columns: Taken  # the column for each role that was filled
    width: int  # how many of the table's columns are the grid's own
    directory: Directory
    replaced: np.ndarray | None
    notes: list[Remark]
    unasked: list[Remark]  # notes that only hold if its file is not also given as relations
    use: TableUse
    # The cells that are not planned, in this sheet and in the workbook's other cell sheets.
    others: list[Table] = field(default_factory=list)
    export: Export | None = None  # all that a vendor's file holds, if the cells came from one
    added_rows: range = range(0)  # the rows of the grid that came from a sheet of new cells

    def column(self, role: str) -> Column | None:
        """The header of a role's column and each cell's entry, or None if there is none."""
        found = self.table.first(role) if role in ("site", "station") else self.table.find(role)
        if found is None:
            return None
        return Column(self.table.header.title(found), self.table.texts(found))

    def named(self, header: str) -> Column | None:
        found = self.table.header.named(header)
        return Column(header, self.table.texts(found[0])) if len(found) == 1 else None

    def where(self, column: str, wanted: Sequence[object]) -> np.ndarray:
        role = column.strip().lower()
        used = self.columns.get(role)
        if used is None and role in self.table.header.vocabulary:
            used = self.table.first(role)
        if used is None and role == "site":  # with no site, the base station stands for it
            used = self.columns.get("station")
        rows = selection.rows_where(self.every_row, column, wanted, used)
        return np.bincount(self.owners, rows) > 0

    def find_cells(self, names: Sequence[str]) -> np.ndarray:
        return self.directory.find(names).clip(-1)

    def came_from(self, path: Path) -> bool:
        source = self.table.grid.path
        return source is not None and source.resolve() == path.resolve()

    def for_writing(self) -> Sheet:
        table = self.table
        in_sheet = {role: c for role, c in self.columns.items() if c is not None and c < self.width}
        ids = (c for role in ("cell", "local_id", "site") for c in table.candidates(role))
        return Sheet(
            grid=table.grid,
            header_rows=table.header.rows,
            headers=[table.header.title(column) for column in range(self.width)],
            cell_of_row=self.cell_of_row,
            passed=Deferred(self._passed),
            pci_column=in_sheet.get("pci_group", in_sheet.get("pci")),
            split_pci="pci_group" in in_sheet,
            id_columns=frozenset(ids),
            lookup=self,
            added_rows=self.added_rows,
        )

    def _passed(self) -> dict[int, Passed]:
        headed, rsi_columns = self.table.header.headed, self.table.candidates("rsi")
        halves = headed("pci_group")[:1] + headed("pci_sub")[:1]
        choices = [[column] for column in headed("pci")] + ([halves] if len(halves) == 2 else [])

        def passed(entries: list) -> Passed:
            rsi = next((e for c in rsi_columns for e in entries[c : c + 1] if e != ""), "")
            for columns in choices:
                written = [values.text(entry) for c in columns for entry in entries[c : c + 1]]
                parts = [number for entry in written if (number := values.whole(entry)) is not None]
                if len(parts) == len(columns):
                    return Passed(parts[0] if len(parts) == 1 else 3 * parts[0] + parts[1], rsi)
            return Passed("", rsi)

        return {row: passed(self.table.grid.rows[row]) for row in self.other_rows}


def cell_sheet(network: Network) -> CellSheet:
    """The reader's own record of a network, by which more files can be read for it."""
    if network.sheet is None or not isinstance(network.sheet.lookup, CellSheet):
        raise InputError("this needs the network's sheet: read it with pcijax.read_network")
    return network.sheet.lookup

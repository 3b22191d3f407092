"""The cells that were read, and the record of where each is in the user's sheet."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.spelling import nearest
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.deferred import Deferred
from pcijax.planner.model.doubts import Remark, some
from pcijax.planner.model.network import Network
from pcijax.planner.model.notes import TableUse
from pcijax.planner.model.sheet import Column, Passed, Sheet
from pcijax.planner.read import values
from pcijax.planner.read.cells.directory import Directory, paired
from pcijax.planner.read.exports import Export
from pcijax.planner.read.header import Taken
from pcijax.planner.read.keys import first_rows
from pcijax.planner.read.tables import Table


@dataclass(frozen=True, eq=False, repr=False)
class CellSheet:
    """Outside the reader, it is known only as the `Lookup` of a `Sheet`."""

    cells: Cells
    every_row: Table  # the rows of the cells, with any joined columns. Its grid is untouched.
    owners: np.ndarray  # the cell of each of those rows
    cell_of_row: dict[int, int]  # for each row of the grid that a plan is written to, its cell
    columns: Taken  # the column for each role that was filled
    width: int  # how many of the table's columns are the grid's own
    replaced: np.ndarray | None
    notes: list[Remark]
    use: TableUse
    other_rows: Sequence[int] = ()  # those that pass through: other technologies' and operators'
    unasked: Sequence[Remark] = ()  # notes that hold unless its file is also given as relations
    # The cells that are not planned, in this sheet and in the workbook's other cell sheets.
    others: list[Table] = field(default_factory=list)
    export: Export | None = None  # all that a vendor's file holds, if the cells came from one
    added_rows: range = range(0)  # the rows of the grid that came from a sheet of new cells

    @cached_property
    def table(self) -> Table:
        """The first row of each cell."""
        return self.every_row.only(np.isin(np.arange(len(self.owners)), first_rows(self.owners)))

    @cached_property
    def directory(self) -> Directory:
        cells, owners = self.cells, self.owners.tolist()
        names = [[cells.names[cell] for cell in owners]]
        if (column := self.columns["cell"]) is not None and "@" in "".join(cells.names):
            on = [cells.carrier_names[carrier] for carrier in cells.carrier[owners]]
            names.append(paired(self.every_row.texts(column, keep_missing=True), on, "@"))
        return Directory(self.every_row, cells.tech, owners, names)

    def played(self, role: str) -> int | None:
        """The column that was used for a role, or else the likeliest one."""
        used = self.columns.get(role)
        return self.every_row.first(role) if used is None else used

    def column(self, role: str) -> Column | None:
        """The header of a role's column and each cell's entry, or None if there is none."""
        found = self.table.first(role) if role in ("site", "station") else self.table.find(role)
        return None if found is None else Column(self.table.title(found), self.table.texts(found))

    def named(self, header: str) -> Column | None:
        found = self.table.header.named(header)
        return Column(header, self.table.texts(found[0])) if len(found) == 1 else None

    def where(self, column: str, wanted: Sequence[object]) -> np.ndarray:
        table, role = self.every_row, column.strip().lower()
        used = self.played(role) if role in table.header.vocabulary else None
        used = self.played("station") if used is None and role == "site" else used
        found = table.header.named(column) or ([] if used is None else [used])
        if len({tuple(table.texts(c)) for c in found}) != 1:
            problem = f"{table.label} has {'several columns' if found else 'no column'} {column!r}"
            raise InputError(f"{problem}. Choose among {table.report.listed(found or None)}")
        return np.bincount(self.owners, _rows_with(table, found[0], wanted)) > 0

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
            headers=[table.title(column) for column in range(self.width)],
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


def _rows_with(table: Table, column: int, wanted: Sequence[object]) -> list[bool]:
    """Which rows have one of the values, whatever its case."""
    written, decoded = table.texts(column, keep_missing=True), table.decoded(column)
    keys, chosen = {entry: _key(entry) for entry in {*written, *decoded}}, set[str]()
    for value in map(values.text, wanted):
        # 007 and 7 can be two sites, so a value that is there as written means only itself.
        alike = {entry for entry in keys if values.folded(entry) == values.folded(value)}
        if not (alike := alike or {entry for entry, key in keys.items() if key == _key(value)}):
            usual = [entry for entry, _ in Counter(written).most_common()]
            has = some([repr(e[:40]) for e in dict.fromkeys(nearest(value, usual) + usual)], 10)
            problem = f"no cell of {table.label} has {value!r} in the column"
            raise InputError(f"{problem} {table.title(column)!r}. Choose among its values: {has}")
        chosen |= alike
    return [a in chosen or b in chosen for a, b in zip(written, decoded, strict=True)]


def _key(entry: str) -> Hashable:
    """1300 is also 1300.0, and yes is also true."""
    if (number := values.number(entry.replace(",", "."))) is not None:
        return number
    return values.folded(entry) if (answer := values.answer(entry)) is None else float(answer)


def cell_sheet(network: Network) -> CellSheet:
    """The reader's own record of a network, by which more files can be read for it."""
    if network.sheet is None or not isinstance(network.sheet.lookup, CellSheet):
        raise InputError("this needs the network's sheet: read it with pcijax.read_network")
    return network.sheet.lookup

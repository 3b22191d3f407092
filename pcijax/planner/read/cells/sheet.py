"""From a file's rows to cells: the order of the steps, and the record of where each cell is."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from pathlib import Path

import numpy as np

from pcijax.planner.model.cells import Cells
from pcijax.planner.read import values
from pcijax.planner.read.cells import (
    carriers,
    operators,
    pcis,
    places,
    repeats,
    suggestions,
    technology,
)
from pcijax.planner.read.cells.directory import Directory, paired
from pcijax.planner.read.cells.join import join
from pcijax.planner.read.cells.rows import Rows, check_computed, read_rows
from pcijax.planner.read.faults import Faults, Question, quoted, some
from pcijax.planner.read.grids import Grid
from pcijax.planner.read.headers import plain_table, read_tables, sound_rows
from pcijax.planner.read.tables import Hints, Table, Taken, check_named, group
from pcijax.planner.read.vendors.raml import is_raml, read_raml
from pcijax.planner.read.vocabulary import vocabulary

MAX_CELLS = 1_000_000
CHANGED = "changed"
CHANGE_LIST = ("cell", "old_pci", pcis.NEW_PCI, "reason")
_NAMING = ("cell", "local_id", "dist_name", "fdn")


@dataclass(frozen=True)
class CellSheet:
    """The cells, and where in the user's sheet they came from."""

    cells: Cells
    table: Table  # the first row of each cell, with any joined columns. Its grid is untouched.
    cell_of_row: dict[int, int]  # for each row of the grid that holds a planned cell, that cell
    other_rows: list[int]  # those that pass through: other technologies' and operators' cells
    columns: Taken  # the grid's column for each role that it fills
    directory: Directory = field(repr=False)
    replaced: np.ndarray | None
    notes: list[str]
    # The cells that are not planned, in this sheet and in the workbook's other cell sheets.
    others: list[Table] = field(default_factory=list, repr=False)
    dump: dict[str, Grid] = field(default_factory=dict, repr=False)  # a RAML dump's other tables

    def column(self, role: str) -> tuple[str, list[str]] | None:
        """The header of a role's column and each cell's entry, or None if there is none."""
        found = self.table.first(role) if role in ("site", "station") else self.table.find(role)
        return None if found is None else (self.table.header(found), self.table.texts(found))

    def find_cells(self, names: Sequence[str]) -> np.ndarray:
        """The cell that each name, ECI or CGI means, or -1."""
        return self.directory.find(names).clip(-1)

    def passed_pci(self, row: int) -> int | str:
        """The live PCI in one of the `other_rows`."""
        entries = self.table.grid.rows[row]
        for columns in self._pci_columns:
            own = [values.text(entry) for c in columns for entry in entries[c : c + 1]]
            numbers = [number for entry in own if (number := values.whole(entry)) is not None]
            if len(numbers) == len(columns):
                return numbers[0] if len(numbers) == 1 else 3 * numbers[0] + numbers[1]
        return ""

    @cached_property
    def _pci_columns(self) -> list[list[int]]:
        halves = self.table.headed("pci_group")[:1] + self.table.headed("pci_sub")[:1]
        return [[column] for column in self.table.headed("pci")] + [halves] * (len(halves) == 2)


def read_cells(
    path: Path,
    hints: Hints,
    sheet: str | None = None,
    tech: str | None = None,
    operator: str | None = None,
    joins: Sequence[Path] = (),
) -> CellSheet:
    """The cells of a sheet or a RAML dump. One error names all that is wrong with it."""
    notes: list[str] = []
    tables, dump = _open(path, hints, sheet, notes)
    whole, rivals = _choose_sheet(tables, tech)
    for other in tables:
        if other is not whole and _lists_relations(other):
            notes.append(f"The sheet {other.grid.sheet!r} counts only with --relations {path}.")
    faults, width = Faults(), len(whole.labels)
    whole = _widened(sound_rows(whole, faults), joins, hints, tech, notes)
    taken: Taken = dict.fromkeys(("cell", "site", "station", "carrier", "pci"))
    table, tech = technology.rows_of_one(whole, tech, taken, notes, faults)
    table = technology.preferring(table, tech or technology.shown(table))
    for role in ("cell", "pci", "carrier"):
        table = table.completed(role)
    if table.layout or (table.first("carrier") or 0) >= width:
        table = carriers.known_only(table, notes)

    rows = read_rows(table, tech, taken, notes, faults)
    rows, cell = _of_operator(rows, repeats.cells_of_rows(rows), operator, notes, faults)
    names = faults.attempt(lambda: repeats.names(rows, cell, taken, notes), [""])
    check_computed(table := rows.table, taken, faults)
    faults.check()
    notes += repeats.remarks(rows, cell, names)

    first, disputed = repeats.first_rows(cell), repeats.at_odds(rows, cell)["PCI"]
    owners = dict(zip(table.rows, cell.tolist(), strict=True))
    cell_of_row = dict(compress(owners.items(), ~disputed))
    return CellSheet(
        cells=_merged(replace(rows, locked=rows.locked | disputed), cell, names, notes),
        table=table.only(np.isin(np.arange(len(cell)), first)),
        cell_of_row=cell_of_row,
        other_rows=[row for row in whole.rows if row not in cell_of_row],
        columns={role: None if c is None or c >= width else c for role, c in taken.items()},
        directory=_directory(rows, cell.tolist(), names, taken["cell"]),
        replaced=None if rows.replaced is None else rows.replaced[first],
        notes=[*whole.described(taken), *notes, *suggestions.remarks(table, taken)],
        others=[t for t in (whole.only(r not in owners for r in whole.rows), *rivals) if t.rows],
        dump=dump,
    )


def _open(
    path: Path, hints: Hints, sheet: str | None, notes: list[str]
) -> tuple[list[Table], dict[str, Grid]]:
    if not is_raml(path):
        return read_tables(path, vocabulary("cells"), hints, MAX_CELLS, sheet), {}
    grids, remarks = read_raml(path, hints.encoding)
    notes += remarks
    dump = {grid.sheet or "": grid for grid in grids}
    return [plain_table(dump.pop("cells"), vocabulary("cells"), hints)], dump


def _lists_relations(table: Table) -> bool:
    ranks = (vocabulary("relations").ranks(table.header(column)) for column in table.columns)
    return any("plain" not in own and ("target" in own or "target_id" in own) for own in ranks)


def _choose_sheet(tables: list[Table], tech: str | None) -> tuple[Table, list[Table]]:
    """The sheet with the cells, and any others that have cells too."""

    def likeness(table: Table) -> tuple[bool, ...]:
        has = {role for role in table.vocabulary if table.headed(role)}
        change_list = tuple(map(table.header, table.columns)) == CHANGE_LIST
        named = not has.isdisjoint(_NAMING) and not change_list
        planned = "pci" in has or "pci_group" in has
        placed = not has.isdisjoint(("lat", "carrier", "site", "station"))
        return named, planned, bool(table.rows), placed, not _lists_relations(table)

    best = max(map(likeness, tables))
    fitting = rivals = [table for table in tables if likeness(table) == best]
    if len(fitting) > 1 and tech:
        fitting = [table for table in fitting if technology.shown(table) == tech] or fitting
    if len(fitting) > 1:
        sheets = ", ".join(f"{table.grid.sheet!r}" for table in fitting)
        rows = ", ".join(f"{len(table.rows):,}" for table in fitting)
        raise Question(
            f"{tables[0].grid.path}: the cells could be in the sheets {sheets} ({rows} rows). "
            "Choose with --tech lte or --tech nr if they differ in that, or by name, as with",
            f"--sheet {quoted(fitting[0].grid.sheet or '') or 'NAME'}",
        )
    return fitting[0], [table for table in rivals if table is not fitting[0]]


def _widened(
    table: Table, joins: Sequence[Path], hints: Hints, tech: str | None, notes: list[str]
) -> Table:
    """The table with the columns that are packed into others, or that other sheets have."""
    seconds = [_open(path, hints, None, notes)[0] for path in joins]
    check_named([table, *(sheet for second in seconds for sheet in second)], hints)
    if not table.header_rows and table.chosen("pci") is None and not table.layout:
        raise suggestions.for_all_columns(table)
    if not table.filled("cell") and not table.filled("local_id"):
        table = table.unpacked()
    for second in seconds:
        others = [sheet for sheet in second if sheet.grid.label != table.grid.label]
        table = join(table, others or second, tech, notes)
    return table


def _of_operator(
    rows: Rows, cell: np.ndarray, wanted: str | None, notes: list[str], faults: Faults
) -> tuple[Rows, np.ndarray]:
    label, frequency = rows.table.grid.label, rows.carrier if rows.on_frequencies else None
    keep = faults.attempt(
        lambda: operators.rows_to_plan(label, list(rows.operator), cell, frequency, wanted, notes),
        None,
    )
    if keep is None or keep.all():
        return rows, cell
    return rows.only(keep), repeats.numbered(cell[keep].tolist())


def _merged(rows: Rows, cell: np.ndarray, names: list[str], notes: list[str]) -> Cells:
    """The cells, each with the first thing that its rows say of it."""
    first = repeats.first_rows(cell)
    pci = np.nan_to_num(repeats.first_known(rows.pci, cell), nan=-1).astype(np.int32)
    lat, lon = repeats.positions(rows, cell)
    locked, classes = np.bincount(cell, rows.locked) > 0, rows.classes[first].tolist()
    site, site_names = places.sites(rows.site[first].tolist(), lat, lon)
    if borrowed := places.share_positions(site, lat, lon):
        notes.append(f"{borrowed:,} cells have no position, and take their site's.")
    if 0 < (unplaced := np.flatnonzero(np.isnan(lat))).size < len(names):
        notes.append(f"No position (empty, or 0, 0): {some([names[i] for i in unplaced])}.")
    if (stranded := np.flatnonzero(locked & (pci < 0))).size:
        notes.append(f"Locked, but with no PCI to keep: {some([names[i] for i in stranded])}.")
    if (zeros := np.sum(pci == 0)) > max(len(pci) / 4, 10):
        notes.append(f"{zeros:,} cells have PCI 0, which is a PCI: leave a new cell's empty.")
    carrier, carrier_names = group(rows.carrier_names[own] for own in rows.carrier[first].tolist())
    layer = site.astype(np.int64) * len(carrier_names) + carrier
    stations = ["", *map(values.folded, rows.station[first])]
    return Cells(
        names=names,
        pci=pci,
        site=site,
        site_names=site_names,
        carrier=np.array(carrier, np.int32),
        carrier_names=carrier_names,
        lat=lat,
        lon=lon,
        azimuth=places.aimed(repeats.first_known(rows.azimuth, cell), layer, classes),
        locked=locked & (pci >= 0),
        classes=classes,
        tech=rows.tech,
        station=repeats.numbered(stations)[1:] - 1 if any(stations) else None,
        on_earth=rows.on_earth,
    )


def _directory(rows: Rows, cell: list[int], names: list[str], column: int | None) -> Directory:
    own = [[names[number] for number in cell]]
    if column is not None and "@" in "".join(names):  # a sector's name, on several carriers
        on = [rows.carrier_names[carrier] for carrier in rows.carrier.tolist()]
        own.append(paired(rows.table.texts(column, keep_missing=True), on, "@"))
    return Directory(rows.table, rows.tech, cell, own)

"""From a file's rows to cells: the order of the steps, and the record of where each cell is."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from pcijax.planner.model.cells import PCI_COUNTS, Cells
from pcijax.planner.read import values
from pcijax.planner.read.cells import carriers, pcis, places, repeats, suggestions, technology
from pcijax.planner.read.cells.directory import Directory, identities, paired
from pcijax.planner.read.cells.join import join
from pcijax.planner.read.faults import Faults, Question, quoted, some
from pcijax.planner.read.grids import Grid
from pcijax.planner.read.headers import check_shape, plain_table, read_tables
from pcijax.planner.read.tables import Hints, Table, Taken, check_named, group
from pcijax.planner.read.vendors.raml import is_raml, read_raml
from pcijax.planner.read.vocabulary import vocabulary
from pcijax.planner.read.workbooks import Unsaved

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
    notes: list[str] = []
    tables, dump = _open(path, hints, sheet, notes)
    whole, rivals = _choose_sheet(tables, tech)
    faults = Faults()
    whole = faults.attempt(lambda: check_shape(whole), None) or whole.only(
        len(whole.grid.rows[row]) <= len(whole.labels) for row in whole.rows
    )
    if not whole.rows:
        faults.check()
    width = len(whole.labels)
    seconds = [_open(second, hints, None, notes)[0] for second in joins]
    check_named([whole, *(table for second in seconds for table in second)], hints)
    if not any(whole.filled(role) for role in _NAMING[:2]):
        whole = whole.unpacked()
    for second in seconds:
        whole = join(whole, second, tech, notes)
    for other in tables:
        if other.grid is not whole.grid and _lists_relations(other):
            notes.append(f"The sheet {other.grid.sheet!r} counts only with --relations {path}.")

    taken: Taken = dict.fromkeys(("cell", "site", "station", "carrier", "pci"))
    table, tech = technology.rows_of_one(whole, tech, taken, notes, faults)
    table = technology.preferring(table, tech or technology.shown(table))
    for role in ("cell", "pci", "carrier"):
        table = table.completed(role)
    cells, table, cell, passed, replaced = _cells(table, tech, operator, taken, notes, faults)

    owned = dict(zip(table.rows, cell.tolist(), strict=True))
    on = [cells.carrier_names[carrier] for carrier in cells.carrier[cell].tolist()]
    names = [cells.names[own] for own in owned.values()]
    directory = Directory(table, cells.tech, list(owned.values()), [names])
    if len(cells.carrier_names) > 1 and taken["cell"] is not None and "@" in "".join(names):
        on_carriers = paired(table.texts(taken["cell"], keep_missing=True), on, "@")
        directory = Directory(table, cells.tech, list(owned.values()), [names, on_carriers])
    others = [t for t in (whole.only(row not in owned for row in whole.rows), *rivals) if t.rows]
    first = np.unique(cell, return_index=True)[1].tolist()
    cell_of_row = {row: own for row, own in owned.items() if row not in passed}
    return CellSheet(
        cells,
        table if len(first) == len(cell) else replace(table, rows=[table.rows[i] for i in first]),
        cell_of_row,
        [row for row in whole.rows if row not in cell_of_row],
        {role: None if c is None or c >= width else c for role, c in taken.items()},
        directory,
        replaced,
        [*whole.described(taken), *notes, *suggestions.remarks(table, taken)],
        others,
        dump,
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


def _cells(
    table: Table,
    tech: str | None,
    wanted: str | None,
    taken: Taken,
    notes: list[str],
    faults: Faults,
) -> tuple[Cells, Table, np.ndarray, set[int], np.ndarray | None]:
    """The cells, their rows, each row's cell, the rows at odds, and the PCIs a plan replaces."""
    table = _with_carriers(table, tech, notes)
    count = len(table.rows)
    none, unknown = np.full(count, -1, np.int32), np.full(count, np.nan)
    pci, replaced = faults.attempt(lambda: pcis.live_plan(table, taken, notes), (none, None))
    highest = pci if replaced is None else np.maximum(pci, replaced)
    tech, why = (
        (tech, "")
        if tech
        else faults.attempt(lambda: technology.infer(table, taken, highest), ("lte", ""))
    )
    written = faults.attempt(lambda: carriers.entries(table, taken, tech, notes), [""] * count)
    carrier, carrier_names = faults.attempt(
        lambda: carriers.numbered(table, taken["carrier"], written, tech, notes),
        (np.array(group(written)[0], np.int32), group(written)[1]),
    )
    lat, lon, on_earth = faults.attempt(
        lambda: places.positions(table, taken, notes), (unknown, unknown, True)
    )
    azimuth = faults.attempt(lambda: places.azimuths(table, taken, notes), unknown)
    locked = faults.attempt(lambda: pcis.locks(table, taken), np.zeros(count, bool))
    classes = places.classes(table, taken)
    site_texts, station_texts = _nodes(table, taken, tech)
    operator = repeats.operators(table, taken)

    on_frequencies = carriers.is_frequency(table, taken["carrier"])
    facts = repeats.Facts(
        np.where(pci < 0, np.nan, pci), carrier, lat, lon, azimuth, on_frequencies
    )
    cell = repeats.cells_of_rows(table, facts, operator, tech)
    keep = faults.attempt(lambda: repeats.of_operator(table, cell, facts, operator, wanted), None)
    if keep is not None and not keep.all():
        notes.append(f"{np.sum(~keep):,} rows of other operators are left alone.")
        return _cells(table.only(keep), tech, repeats.ALL_OPERATORS, taken, notes, faults)
    names = faults.attempt(
        lambda: repeats.names(table, cell, facts, carrier_names, taken, notes), []
    )
    _check_computed(table, taken, faults)
    faults.check()
    notes += repeats.remarks(table, cell, facts, names)

    first = np.unique(cell, return_index=True)[1].tolist()
    disputed = facts.at_odds(cell)["PCI"]
    pci = np.nan_to_num(repeats.first_known(facts.pci, cell), nan=-1).astype(np.int32)
    lat, lon, azimuth = (repeats.first_known(fact, cell) for fact in (lat, lon, azimuth))
    locked = np.bincount(cell, locked | disputed) > 0
    classes = [classes[row] for row in first]
    site, site_names = places.sites([site_texts[row] for row in first], lat, lon)
    if borrowed := places.share_positions(site, lat, lon):
        notes.append(f"{borrowed:,} cells have no position, and take their site's.")
    if 0 < (unplaced := np.flatnonzero(np.isnan(lat))).size < len(names):
        notes.append(f"No position (empty, or 0, 0): {some([names[i] for i in unplaced])}.")
    if (stranded := np.flatnonzero(locked & (pci < 0))).size:
        notes.append(f"Locked, but with no PCI to keep: {some([names[i] for i in stranded])}.")
    notes.append(f"{tech.upper()}{why}: PCIs 0-{PCI_COUNTS[tech] - 1}.")
    carrier = carrier[first]
    cells = Cells(
        names=names,
        pci=pci,
        site=site,
        site_names=site_names,
        carrier=carrier,
        carrier_names=carrier_names,
        lat=lat,
        lon=lon,
        azimuth=places.aimed(
            azimuth, site.astype(np.int64) * len(carrier_names) + carrier, classes
        ),
        locked=locked & (pci >= 0),
        classes=classes,
        tech=tech,
        station=_numbered([station_texts[row] for row in first]) if station_texts else None,
        on_earth=on_earth,
    )
    passed = {table.rows[i] for i in np.flatnonzero(disputed)}
    return cells, table, cell, passed, None if replaced is None else replaced[first]


def _with_carriers(table: Table, tech: str | None, notes: list[str]) -> Table:
    """Without the rows whose carrier is not the user's to fill in: a log or a join lacked it."""
    column = table.first("carrier")
    joined = column is not None and all(
        len(table.grid.rows[r]) <= column for r in table.header_rows
    )
    if column is None or not (table.layout or (joined and table.header_rows)):
        return table
    kept = table.only(entry not in ("", "-1") for entry in table.texts(column))
    if not kept.rows or len(set(kept.texts(column))) == 1:
        return table
    if lost := sorted(set(table.rows) - set(kept.rows)):
        rows = some([str(row + 1) for row in lost])
        notes.append(f"{len(lost):,} rows have no carrier, and are left alone: rows {rows}.")
    return kept


def _nodes(table: Table, taken: Taken, tech: str) -> tuple[list[str], list[str]]:
    """Each row's site, and its base station where the sheet has both."""
    taken["site"], taken["station"] = site, station = table.first("site"), table.first("station")
    if site is not None and station is not None and table.in_part(site, "site"):
        taken["site"] = site = None  # "Site" above "Address" is one wrapped header
    stations = table.optional(station)
    if station is None and tech == "lte" and table.chosen("site") != []:
        for column in table.filled("eci")[:1]:
            node, number = identities(table.texts(column), tech).T
            node = np.where(node < 0, number >> 8, node)
            stations = [str(own) if own > 0 else "" for own in node.tolist()]
    if site is None:
        return stations if table.chosen("site") is None else table.optional(None), []
    return table.texts(site), stations if any(stations) and site != station else []


def _numbered(texts: list[str]) -> np.ndarray:
    numbers = np.array(group(["", *(text.casefold() for text in texts)])[0], np.int32)
    return numbers[1:] - 1


def _check_computed(table: Table, taken: Taken, faults: Faults) -> None:
    """Refuse a formula with no value, or a spreadsheet's error, where any text would pass."""
    for role in ("cell", "site", "station", "carrier", "class", "tech", "operator"):
        if (column := taken.get(role)) is None:
            continue
        entries = table.texts(column)
        if odd := {entry for entry in set(entries) if entry.startswith(("=", "#"))}:
            bad = [
                i
                for i, entry in enumerate(entries)
                if entry in odd
                and (
                    re.fullmatch(r"#[A-ZÀ-Я/0¡¿]{3,}[!?]", entry)
                    or any(
                        isinstance(e, Unsaved)
                        for e in table.grid.rows[table.rows[i]][column : column + 1]
                    )
                )
            ]
            if bad:
                problem = f"the formula has no value ({entries[bad[0]][:60]}). Mend it, and save"
                faults.add(table.error(bad, column, problem))

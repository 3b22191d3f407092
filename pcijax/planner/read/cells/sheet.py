"""From a file's rows to cells: the order of the steps."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from pathlib import Path

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.spelling import counted, option
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.doubts import CellDoubt, Topic, Unsure, some
from pcijax.planner.model.notes import TableUse
from pcijax.planner.read import formats, values
from pcijax.planner.read.account import Account
from pcijax.planner.read.broken_rows import sound_rows, tolerantly
from pcijax.planner.read.cells import (
    carriers,
    choice,
    operators,
    places,
    ports,
    repeats,
    technology,
    ties,
)
from pcijax.planner.read.cells.directory import Directory, paired
from pcijax.planner.read.cells.join import join
from pcijax.planner.read.cells.record import CellSheet
from pcijax.planner.read.cells.rows import Rows, check_computed, read_rows
from pcijax.planner.read.exports import Export, Probe, Request
from pcijax.planner.read.faults import BadRows
from pcijax.planner.read.frames import Input
from pcijax.planner.read.header import Hints
from pcijax.planner.read.keys import group, meant
from pcijax.planner.read.layout import plain_table, read_tables
from pcijax.planner.read.reporter import check_named
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import vocabulary

NO_POSITION = "These cells have no position (it is empty, or 0, 0)"
MAX_CELLS = 1_000_000
_ROLES = ("cell", "site", "station", "carrier", "pci", "lat", "lon", "azimuth", "locked")


def read_cells(
    path: Input,
    hints: Hints,
    sheet: str | None = None,
    tech: str | None = None,
    operator: str | None = None,
    joins: Sequence[Input] = (),
    beside: Sequence[Table] = (),
    elsewhere: technology.Witness | None = None,
) -> CellSheet:
    """The cells of a sheet or a vendor's export. One error names all that is wrong with it.

    Args:
        beside: other tables of cells, whose headers the user may have named.
        elsewhere: is asked for the technology if the sheet does not show it.
    """
    tables, export = _open(path, Request(hints, tech), sheet)
    whole, rivals = choice.choose(tables, tech)
    rest = [other for other in tables if not any(other is table for table in (whole, *rivals))]
    narrowband = [other for other in rest if choice.is_about(other, "nbiot")]
    if sheet is not None and export is None and whole.grid.sheet and choice.lacks_basics(whole):
        rest = _other_sheets(whole, hints)
    seconds = [_open(second, Request(hints, tech), None) for second in joins]
    check_named([whole, *(table for second, _ in seconds for table in second), *beside], hints)
    if not whole.header.rows and whole.header.chosen("pci") is None and not whole.header.layout:
        raise _without_header(whole)
    notes = [note for each in (export, *(of for _, of in seconds)) if each for note in each.notes]

    def read(table: Table) -> CellSheet:
        account = Account(dict.fromkeys(_ROLES), [*notes])
        table = sound_rows(table, account.faults)
        if not table.filled("cell", "local_id"):
            table = table.unpacked()
        for second, _ in seconds:
            others = [other for other in second if other.grid.label != table.grid.label]
            table = join(table, others or second, tech, account)
        table = choice.completed(table, rest, tech, account)
        choice.not_read(table, [] if export else [*rest, *rivals], tech, account)
        return _cells(table, len(whole.columns), tech, operator, narrowband, elsewhere, account)

    found, broken = tolerantly(whole, read, keep_rows=True)
    unread = {row for fault in broken for row in fault.rows} - found.cell_of_row.keys()
    return replace(
        found,
        other_rows=[
            row for row in whole.rows if row not in found.cell_of_row and row not in unread
        ],
        notes=[*found.notes, *(_doubt(fault, whole, found) for fault in broken)],
        others=[other for other in (*found.others, *rivals) if other.rows],
        unasked=choice.relations_beside(whole, rest),
        export=export,
    )


def _doubt(fault: BadRows, table: Table, found: CellSheet) -> CellDoubt:
    """A row that lost only one entry is still a cell. The others go by the name that they show."""
    written = dict(zip(table.rows, table.optional(table.first("cell")), strict=True))
    kept = {
        r: found.cells.names[found.cell_of_row[r]] for r in fault.rows if r in found.cell_of_row
    }
    names = [kept.get(row) or written[row] or f"line {row + 1}" for row in fault.rows]
    return fault.doubt(names, "in doubt" if len(kept) == len(names) else "unread")


def _cells(
    whole: Table,
    width: int,
    tech: str | None,
    operator: str | None,
    narrowband: list[Table],
    elsewhere: technology.Witness | None,
    account: Account,
) -> CellSheet:
    """The cells of a table that has all its columns, of which the first `width` are its own."""
    faults, taken, is_narrow = account.faults, account.taken, technology.is_nb_iot(whole)
    if is_narrow.any():
        account.tell(f"NB-IoT has {counted(is_narrow.sum(), 'row')}, left as they are.")
        narrowband = [*narrowband, whole.only(is_narrow)]
    table, tech = technology.rows_of_one(whole.only(~is_narrow), tech, account)
    table = technology.preferring(table, tech or technology.shown(table))
    for role in ("cell", "pci", "carrier"):
        table = table.completed(role)
    offered = len(table.rows)
    gathered = table.header.layout or (table.first("carrier") or 0) >= width
    if gathered and (lost := carriers.unknown_in(table)):
        account.remarks.append(table.report.error(lost, None, "it has no carrier").doubt())
        table = table.only(np.isin(np.arange(offered), lost, invert=True))
    use = TableUse(table.grid.label, "cells", offered, offered - len(table.rows))

    rows = read_rows(table, tech, account, elsewhere)
    rows, cell = _of_operator(rows, repeats.cells_of_rows(rows), operator, account)
    names = faults.attempt(lambda: repeats.names(rows, cell, account), [""])
    check_computed(table := rows.table, account)
    faults.check()
    repeats.account_for(rows, cell, names, account)
    if rows.tech == "lte" and (hosts := ties.hosts(table, rows.pci, narrowband)).any():
        listed = some([names[number] for number in np.unique(cell[hosts])])
        said = f"These cells stay as they are, since an NB-IoT cell shares their PCI: {listed}."
        account.assume(Topic.LOCKS, said)
        rows = replace(rows, locked=rows.locked | hosts)
    cells, first = merged(rows, cell, names, account), repeats.first_rows(cell)
    owners = dict(zip(table.rows, cell.tolist(), strict=True))
    taken |= {role: column for role in ("rsi", "zcz") for column in table.filled(role)[:1]}
    disputed = repeats.at_odds(rows, cell)["PCI"]  # such a row keeps its own PCI in the plan
    return CellSheet(
        cells=cells,
        table=table.only(np.isin(np.arange(len(cell)), first)),
        every_row=table,
        owners=cell,
        cell_of_row=dict(compress(owners.items(), ~disputed)),
        other_rows=[],
        columns=taken,
        width=width,
        directory=directory_of(rows, cell.tolist(), names, taken["cell"]),
        replaced=None if rows.replaced is None else rows.replaced[first],
        notes=[*whole.report.described(taken), *account.remarks, *table.doubts(taken)],
        others=[whole.only(row not in owners for row in whole.rows)],
        unasked=[],
        use=use,
    )


def _without_header(table: Table) -> InputError:
    roles = ("lat", "lon", "pci", "azimuth", "cell", "carrier", "site", "class")
    guess = table.guess(dict.fromkeys(roles))
    problem = f"it has no header. Its columns are {table.report.listed(table.columns, 40)}"
    if "pci" in guess:
        return table.report.offer(f"{problem}. If this guess at them is right, add", guess)
    like = option("columns", like="pci=#NUMBER")
    return InputError(f"{table.grid.label}: {problem}. Name each by its number, with {like}")


def tables_in(path: Input, hints: Hints, tech: str | None) -> list[Table]:
    return _open(path, Request(hints, tech), None)[0]


def _open(path: Input, request: Request, sheet: str | None) -> tuple[list[Table], Export | None]:
    probe = Probe(path) if isinstance(path, Path) else None
    if probe is None or (known := formats.of_file(probe, for_cells=True)) is None:
        return read_tables(path, vocabulary("cells"), request.hints, MAX_CELLS, sheet), None
    export = known.read([probe], request)
    if not export.cells:
        how = option("relations", like="FILE")
        raise InputError(f"{path} has no cells. If it has their relations, give it with {how}")
    if (most := max(len(grid.rows) - 1 for grid in export.cells)) > MAX_CELLS:
        raise InputError(f"{path} has {most:,} cells, over the limit of {MAX_CELLS:,}: split it")
    grids = [grid for grid in export.cells if grid.sheet == sheet] or export.cells
    return [plain_table(grid, vocabulary("cells"), request.hints) for grid in grids], export


def _other_sheets(chosen: Table, hints: Hints) -> list[Table]:
    """Those of a workbook that have no PCIs. One that cannot be read must not stop the rest."""
    try:
        tables = read_tables(Path(chosen.grid.source), vocabulary("cells"), hints, MAX_CELLS)
    except InputError:
        return []
    return [t for t in tables if t.grid.sheet != chosen.grid.sheet and not t.filled("pci")]


def _of_operator(
    rows: Rows, cell: np.ndarray, wanted: str | None, account: Account
) -> tuple[Rows, np.ndarray]:
    label, frequency = rows.table.grid.label, rows.carrier if rows.on_frequencies else None
    ask = partial(
        operators.rows_to_plan, label, list(rows.operator), cell, frequency, wanted, account
    )
    keep = account.faults.attempt(ask, None)
    if keep is None or keep.all():
        return rows, cell
    return rows.only(keep), repeats.numbered(cell[keep].tolist())


def merged(rows: Rows, cell: np.ndarray, names: list[str], account: Account) -> Cells:
    """The cells, each with the first thing that its rows say of it."""

    def named(marked: np.ndarray) -> list[str]:
        return [names[number] for number in np.flatnonzero(marked)]

    each = rows.only(np.isin(np.arange(len(cell)), repeats.first_rows(cell)))
    pci = np.nan_to_num(repeats.first_known(rows.pci, cell), nan=-1).astype(np.int32)
    locked, unreadable = (np.bincount(cell, marks) > 0 for marks in (rows.locked, rows.unreadable))
    remedy = "Correct it, or leave it empty for a new cell."
    account.doubt(Unsure.PCI, named(unreadable & (pci < 0)), "The PCI is not known for", remedy)
    lat, lon = repeats.positions(rows, cell)
    places.drop_placeholders(lat, lon, each.carrier, account)
    site, site_names = places.sites(each.site.tolist(), lat, lon)
    if borrowed := places.share_positions(site, lat, lon):
        said = f"The position of the site is taken for {counted(borrowed, 'cell')} with none."
        account.assume(Topic.POSITIONS, said)
    places.doubt_far_sites(lat, lon, names, account)
    if 0 < len(unplaced := named(np.isnan(lat))) < len(names):
        account.assume(Topic.POSITIONS, f"{NO_POSITION}: {some(unplaced)}.")
    if stranded := named(locked & (pci < 0) & ~unreadable):
        account.assume(Topic.LOCKS, f"These locked cells have no PCI to keep: {some(stranded)}.")
    if (zeros := np.sum(pci == 0)) > max(len(pci) / 4, 10):
        said = f"{zeros:,} cells have PCI 0, which counts as live. For new cells, leave it empty."
        account.assume(Topic.PCIS, said)
    if (off_air := (np.bincount(cell, ~rows.off_air) == 0) & (pci >= 0)).any():
        account.tell(f"These cells are off the air: {some(named(off_air))}.")
    carrier, carrier_names = group(rows.carrier_names[number] for number in each.carrier.tolist())
    layer, classes = site.astype(np.int64) * len(carrier_names) + carrier, each.classes.tolist()
    stations = ["", *meant(each.station.tolist(), values.folded, object)]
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
        one_port=ports.one_port(each.table, account) if rows.tech == "lte" else None,
        combined=ties.combined(each, names, account),
        off_air=off_air if off_air.any() else None,
    )


def directory_of(rows: Rows, cell: list[int], names: list[str], column: int | None) -> Directory:
    spellings = [[names[number] for number in cell]]
    if column is not None and "@" in "".join(names):  # a sector's name, on several carriers
        on = [rows.carrier_names[carrier] for carrier in rows.carrier.tolist()]
        spellings.append(paired(rows.table.texts(column, keep_missing=True), on, "@"))
    return Directory(rows.table, rows.tech, cell, spellings)

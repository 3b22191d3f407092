"""From a file's rows to cells: the order of the steps."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.doubts import some
from pcijax.planner.model.notes import Doubt, TableUse
from pcijax.planner.read import formats, values
from pcijax.planner.read.cells import (
    carriers,
    choice,
    operators,
    places,
    ports,
    repeats,
    suggestions,
    technology,
)
from pcijax.planner.read.cells.directory import Directory, paired
from pcijax.planner.read.cells.join import join
from pcijax.planner.read.cells.record import CellSheet
from pcijax.planner.read.cells.rows import Rows, check_computed, read_rows
from pcijax.planner.read.exports import Export, Probe, Request
from pcijax.planner.read.faults import Faults
from pcijax.planner.read.frames import Input
from pcijax.planner.read.header import Hints, Taken
from pcijax.planner.read.keys import group
from pcijax.planner.read.layout import plain_table, read_tables, sound_rows
from pcijax.planner.read.reporter import check_named
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import vocabulary

NO_POSITION = "These cells have no position (it is empty, or 0, 0)"
MAX_CELLS = 1_000_000


def read_cells(
    path: Input,
    hints: Hints,
    sheet: str | None = None,
    tech: str | None = None,
    operator: str | None = None,
    joins: Sequence[Input] = (),
    beside: Sequence[Table] = (),
) -> CellSheet:
    """The cells of a sheet or a vendor's export. One error names all that is wrong with it.

    Args:
        beside: other tables of cells, whose headers a --column may name.
    """
    notes: list[str] = []
    tables, export = _open(path, Request(hints, tech), sheet, notes)
    whole, rivals = choice.choose(tables, tech)
    rest = [other for other in tables if not any(other is table for table in (whole, *rivals))]
    if sheet is not None and export is None and whole.grid.sheet and choice.lacks_basics(whole):
        rest = _other_sheets(whole, hints)
    faults, width = Faults(), len(whole.header.labels)
    whole = _widened(sound_rows(whole, faults), joins, beside, hints, tech, notes)
    whole = choice.completed(whole, rest, tech, notes)
    notes += choice.not_read(whole, [*rest, *rivals] * (export is None), tech)
    taken: Taken = dict.fromkeys(("cell", "site", "station", "carrier", "pci"))
    table, tech = technology.rows_of_one(whole, tech, taken, notes, faults)
    table = technology.preferring(table, tech or technology.shown(table))
    for role in ("cell", "pci", "carrier"):
        table = table.completed(role)
    offered = len(table.rows)
    if table.header.layout or (table.first("carrier") or 0) >= width:
        table = carriers.known_only(table, notes)
    use = TableUse(table.grid.label, "cells", offered, offered - len(table.rows))

    rows = read_rows(table, tech, taken, notes, faults)
    rows, cell = _of_operator(rows, repeats.cells_of_rows(rows), operator, notes, faults)
    names = faults.attempt(lambda: repeats.names(rows, cell, taken, notes), [""])
    check_computed(table := rows.table, taken, faults)
    faults.check()
    notes += repeats.remarks(rows, cell, names)

    first, disputed = repeats.first_rows(cell), repeats.at_odds(rows, cell)["PCI"]
    owners = dict(zip(table.rows, cell.tolist(), strict=True))
    cell_of_row = dict(compress(owners.items(), ~disputed))
    cells = merged(replace(rows, locked=rows.locked | disputed), cell, names, notes)
    one_row_each = table.only(np.isin(np.arange(len(cell)), first))
    if cells.tech == "lte":
        cells = replace(cells, one_port=ports.one_port(one_row_each, taken, notes))
    return CellSheet(
        cells=cells,
        table=one_row_each,
        every_row=table,
        owners=cell,
        cell_of_row=cell_of_row,
        other_rows=[row for row in whole.rows if row not in cell_of_row],
        columns=taken,
        width=width,
        directory=directory_of(rows, cell.tolist(), names, taken["cell"]),
        replaced=None if rows.replaced is None else rows.replaced[first],
        notes=[*whole.report.described(taken), *notes, *suggestions.remarks(table, taken)],
        others=[t for t in (whole.only(r not in owners for r in whole.rows), *rivals) if t.rows],
        unasked=choice.relations_beside(whole, rest),
        use=use,
        export=export,
    )


def tables_in(path: Input, hints: Hints, tech: str | None) -> list[Table]:
    return _open(path, Request(hints, tech), None, [])[0]


def _open(
    path: Input, request: Request, sheet: str | None, notes: list[str]
) -> tuple[list[Table], Export | None]:
    probe = Probe(path) if isinstance(path, Path) else None
    if probe is None or (known := formats.of_file(probe, for_cells=True)) is None:
        return read_tables(path, vocabulary("cells"), request.hints, MAX_CELLS, sheet), None
    export = known.read([probe], request)
    if not export.cells:
        raise InputError(
            f"{path} has no cells. If it has their relations, give it with --relations"
        )
    if (most := max(len(grid.rows) - 1 for grid in export.cells)) > MAX_CELLS:
        raise InputError(f"{path} has {most:,} cells, over the limit of {MAX_CELLS:,}: split it")
    notes += export.notes
    grids = [grid for grid in export.cells if grid.sheet == sheet] or export.cells
    return [plain_table(grid, vocabulary("cells"), request.hints) for grid in grids], export


def _other_sheets(chosen: Table, hints: Hints) -> list[Table]:
    """Those of a workbook that have no PCIs. One that cannot be read must not stop --sheet."""
    try:
        tables = read_tables(Path(chosen.grid.source), vocabulary("cells"), hints, MAX_CELLS)
    except InputError:
        return []
    return [
        table
        for table in tables
        if table.grid.sheet != chosen.grid.sheet and not table.filled("pci")
    ]


def _widened(
    table: Table,
    joins: Sequence[Input],
    beside: Sequence[Table],
    hints: Hints,
    tech: str | None,
    notes: list[str],
) -> Table:
    """The table with the columns that are packed into others, or that other sheets have."""
    seconds = [_open(path, Request(hints, tech), None, notes)[0] for path in joins]
    check_named([table, *(sheet for second in seconds for sheet in second), *beside], hints)
    if not table.header.rows and table.header.chosen("pci") is None and not table.header.layout:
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


def merged(rows: Rows, cell: np.ndarray, names: list[str], notes: list[str]) -> Cells:
    """The cells, each with the first thing that its rows say of it."""
    first = repeats.first_rows(cell)
    pci = np.nan_to_num(repeats.first_known(rows.pci, cell), nan=-1).astype(np.int32)
    lat, lon = repeats.positions(rows, cell)
    places.drop_placeholders(lat, lon, rows.carrier[first], rows.on_earth, notes)
    locked, classes = np.bincount(cell, rows.locked) > 0, rows.classes[first].tolist()
    site, site_names = places.sites(rows.site[first].tolist(), lat, lon)
    if borrowed := places.share_positions(site, lat, lon):
        notes.append(Doubt(f"{borrowed:,} cells have no position, and take their site's."))
    if 0 < (unplaced := np.flatnonzero(np.isnan(lat))).size < len(names):
        notes.append(Doubt(f"{NO_POSITION}: {some([names[i] for i in unplaced])}."))
    if (stranded := np.flatnonzero(locked & (pci < 0))).size:
        notes.append(
            Doubt(
                "These cells are locked, but have no PCI to keep: "
                f"{some([names[i] for i in stranded])}."
            )
        )
    if (zeros := np.sum(pci == 0)) > max(len(pci) / 4, 10):
        notes.append(
            Doubt(
                f"{zeros:,} cells have PCI 0, which counts as a live PCI. If they are new cells, "
                "leave their PCIs empty."
            )
        )
    carrier, carrier_names = group(
        rows.carrier_names[carrier] for carrier in rows.carrier[first].tolist()
    )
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


def directory_of(rows: Rows, cell: list[int], names: list[str], column: int | None) -> Directory:
    spellings = [[names[number] for number in cell]]
    if column is not None and "@" in "".join(names):  # a sector's name, on several carriers
        on = [rows.carrier_names[carrier] for carrier in rows.carrier.tolist()]
        spellings.append(paired(rows.table.texts(column, keep_missing=True), on, "@"))
    return Directory(rows.table, rows.tech, cell, spellings)

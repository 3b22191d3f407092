"""From a file's rows to cells: the order of the steps."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.spelling import counted, option
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.doubts import CellDoubt, Topic, Unsure
from pcijax.planner.model.notes import TableUse
from pcijax.planner.read import formats, values
from pcijax.planner.read.account import Account, BadRows, Faults
from pcijax.planner.read.broken_rows import sound_rows, tolerantly
from pcijax.planner.read.cells import carriers, choice, operators, places, repeats, technology, ties
from pcijax.planner.read.cells.join import join
from pcijax.planner.read.cells.record import CellSheet
from pcijax.planner.read.cells.rows import Rows, check_computed, one_port
from pcijax.planner.read.exports import Export
from pcijax.planner.read.frames import Input
from pcijax.planner.read.header import Hints
from pcijax.planner.read.keys import first_known, first_rows, group, meant, numbered
from pcijax.planner.read.layout import plain_table, read_tables
from pcijax.planner.read.reporter import check_named
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import vocabulary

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
    tables, export = tables_in(path, hints, tech, sheet)
    whole, rivals = choice.choose(tables, tech)
    rest = [other for other in tables if not any(other is table for table in (whole, *rivals))]
    narrowband = [other for other in rest if choice.is_about(other, "nbiot")]
    if sheet is not None and export is None and whole.grid.sheet and choice.lacks_basics(whole):
        # The other sheets may have what it lacks. One that cannot be read must not stop the rest.
        every = Faults().attempt(lambda: tables_in(path, hints, tech)[0], list[Table]())
        rest = [t for t in every if t.grid.sheet != whole.grid.sheet and not t.filled("pci")]
    seconds = [tables_in(second, hints, tech) for second in joins]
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
            others = [other for other in second if other.label != table.label]
            table = join(table, others or second, tech, account)
        table = choice.completed(table, rest, tech, account)
        choice.not_read(table, [] if export else [*rest, *rivals], tech, account)
        return _cells(table, len(whole.columns), tech, operator, narrowband, elsewhere, account)

    found, broken = tolerantly(whole, read, keep_rows=True)
    read_or_broken = {*found.cell_of_row, *(row for fault in broken for row in fault.rows)}
    passed = [row for row in whole.rows if row not in read_or_broken]
    said = [f"A plan passes on {counted(len(passed), 'other row')} unchanged."] if passed else []
    return replace(
        found,
        other_rows=passed,
        notes=[*found.notes, *said, *(_doubt(fault, whole, found) for fault in broken)],
        others=[other for other in (*found.others, *rivals) if other.rows],
        unasked=choice.relations_beside(whole, rest),
        export=export,
    )


def _doubt(fault: BadRows, table: Table, found: CellSheet) -> CellDoubt:
    """A row that lost only one entry is still a cell. The others go by the name that they show."""
    written = dict(zip(table.rows, table.optional(table.first("cell")), strict=True))
    cells = found.cell_of_row
    kept = {row: found.cells.names[cells[row]] for row in fault.rows if row in cells}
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
    table, tech = technology.rows_of_one(whole.only(~is_narrow), tech, account)
    table = technology.preferring(table, tech or technology.shown(table))
    for role in ("cell", "pci", "carrier"):
        table = table.completed(role)
    offered = len(table.rows)
    gathered = table.header.layout or (table.first("carrier") or 0) >= width
    if gathered and (lost := carriers.unknown_in(table)):
        account.remarks.append(table.report.error(lost, None, "it has no carrier").doubt())
        table = table.only(np.isin(np.arange(offered), lost, invert=True))
    use = TableUse(table.label, "cells", offered, offered - len(table.rows))

    rows = Rows(table, tech, account, elsewhere)
    cell = repeats.cells_of_rows(rows)
    keep = faults.attempt(lambda: operators.rows_to_plan(rows, cell, operator, account), None)
    if keep is not None and not keep.all():
        rows, cell = rows.only(keep), numbered(cell[keep].tolist())
    names = faults.attempt(lambda: repeats.names(rows, cell, account), [""])
    check_computed(table := rows.table, account)
    faults.check()
    repeats.account_for(rows, cell, names, account)
    if rows.tech == "lte":
        hosts = ties.hosts(table, rows.pci, [*narrowband, whole.only(is_narrow)])
        said = "These cells stay as they are, since an NB-IoT cell shares their PCI"
        account.assume(Topic.LOCKS, said, [names[number] for number in np.unique(cell[hosts])])
        rows.locked |= hosts
    cells = merged(rows, cell, names, account)
    owners = dict(zip(table.rows, cell.tolist(), strict=True))
    taken |= {role: column for role in ("rsi", "zcz") for column in table.filled(role)[:1]}
    disputed = repeats.at_odds(rows, cell)["PCI"]  # such a row keeps its own PCI in the plan
    return CellSheet(
        cells=cells,
        every_row=table,
        owners=cell,
        cell_of_row=dict(compress(owners.items(), ~disputed)),
        columns=taken,
        width=width,
        replaced=None if rows.replaced is None else rows.replaced[first_rows(cell)],
        notes=[*whole.report.described(taken), *account.remarks, *table.doubts(taken)],
        others=[whole.only(row not in owners for row in whole.rows)],
        use=use,
    )


def _without_header(table: Table) -> InputError:
    roles = ("lat", "lon", "pci", "azimuth", "cell", "carrier", "site", "class")
    guess = table.guess(dict.fromkeys(roles))
    problem = f"it has no header. Its columns are {table.report.listed(table.columns, 40)}"
    if "pci" in guess:
        return table.report.offer(f"{problem}. If this guess at them is right, add", guess)
    like = option("columns", like="pci=#NUMBER")
    return InputError(f"{table.label}: {problem}. Name each by its number, with {like}")


def tables_in(
    path: Input, hints: Hints, tech: str | None, sheet: str | None = None
) -> tuple[list[Table], Export | None]:
    if not isinstance(path, Path) or not (vendor := formats.of_file(path, for_cells=True)):
        return read_tables(path, vocabulary("cells"), hints, MAX_CELLS, sheet), None
    export = formats.read(path, vendor, hints.encoding, tech)
    if not export.cells:
        how = option("relations", like="FILE")
        raise InputError(f"{path} has no cells. If it has their relations, give it with {how}")
    if (most := len(export.cells.rows) - 1) > MAX_CELLS:
        raise InputError(f"{path} has {most:,} cells, over the limit of {MAX_CELLS:,}: split it")
    return [plain_table(export.cells, vocabulary("cells"), hints)], export


def merged(rows: Rows, cell: np.ndarray, names: list[str], account: Account) -> Cells:
    """The cells, each with the first thing that its rows say of it."""

    def named(marked: np.ndarray) -> list[str]:
        return [names[number] for number in np.flatnonzero(marked)]

    each = rows.only(np.isin(np.arange(len(cell)), first_rows(cell)))
    pci = np.nan_to_num(first_known(rows.pci, cell), nan=-1).astype(np.int32)
    locked, unreadable = (np.bincount(cell, marks) > 0 for marks in (rows.locked, rows.unreadable))
    remedy = "Correct it, or leave it empty for a new cell."
    account.doubt(Unsure.PCI, named(unreadable & (pci < 0)), "The PCI is not known for", remedy)
    lat, lon = repeats.positions(rows, cell)
    carrier, carrier_names = group(each.carrier.tolist())
    places.drop_placeholders(lat, lon, np.array(carrier), account)
    site, site_names = places.sites(each.site.tolist(), lat, lon)
    borrowed = np.isnan(lat)
    lat, lon = (np.where(borrowed, first_known(own, site)[site], own) for own in (lat, lon))
    unplaced, stranded = np.isnan(lat), locked & (pci < 0) & ~unreadable
    account.assume(Topic.POSITIONS, "These take their site's position", named(borrowed ^ unplaced))
    if not unplaced.all():
        account.assume(Topic.POSITIONS, "These have no position, or only 0, 0", named(unplaced))
    places.doubt_far_sites(lat, lon, names, account)
    account.assume(Topic.LOCKS, "These locked cells have no PCI to keep", named(stranded))
    if (zeros := np.sum(pci == 0)) > max(len(pci) / 4, 10):
        said = f"{zeros:,} cells have PCI 0, which counts as live. For new cells, leave it empty."
        account.assume(Topic.PCIS, said)
    off_air = (np.bincount(cell, ~rows.off_air) == 0) & (pci >= 0)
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
        azimuth=places.aimed(first_known(rows.azimuth, cell), layer, classes),
        locked=locked & (pci >= 0),
        classes=classes,
        tech=rows.tech,
        station=numbered(stations)[1:] - 1 if any(stations) else None,
        on_earth=rows.on_earth,
        one_port=one_port(each.table, account) if rows.tech == "lte" else None,
        combined=ties.combined(each, names, account),
        off_air=off_air if off_air.any() else None,
    )

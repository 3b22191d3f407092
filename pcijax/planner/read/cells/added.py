"""New cells from their own sheet, put at the end of the network's."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.model.doubts import some
from pcijax.planner.model.notes import Doubt
from pcijax.planner.model.sheet import Entry, Grid, TextFormat
from pcijax.planner.read import values
from pcijax.planner.read.account import Account
from pcijax.planner.read.cells import repeats
from pcijax.planner.read.cells.operators import ALL_OPERATORS
from pcijax.planner.read.cells.record import CellSheet
from pcijax.planner.read.cells.rows import read_rows
from pcijax.planner.read.cells.sheet import NO_POSITION, directory_of, merged, read_cells
from pcijax.planner.read.cells.translation import PLANNED, translated
from pcijax.planner.read.frames import Input
from pcijax.planner.read.header import Hints
from pcijax.planner.read.tables import Table

# These count for the new cells even if the network's sheet has no such column.
_USED_ALONE = (
    *("azimuth", "class", "ports", "zcz", "radius", "high_speed"),
    *("prach_format", "prach_length", "prach_index"),
)
_TOLD_APART = re.compile(r"@[^@]*$| \(row \d+\)$")  # what the reader adds to a repeated name
_MOST_DEGREES_OFF = 1e-4


def with_new_cells(live: CellSheet, source: Input, hints: Hints) -> CellSheet:
    """The sheet with a row for each new cell, read again as if the user had pasted them there."""
    new = _read(source, live, hints)
    table, notes = _extended(new, live)
    count, added = len(live.cells), range(table.rows[-len(new.owners)], table.rows[-1] + 1)
    owners = np.concatenate([live.owners, count + new.owners])
    account = Account({"cell": live.columns["cell"]})
    rows = read_rows(table, live.cells.tech, account)
    account.faults.check()
    carriers = [rows.carrier_names[c] for c in rows.carrier[repeats.first_rows(owners)[count:]]]
    names = [*live.cells.names, *_names(new, live, carriers, added)]
    cells = merged(rows, owners, names, account)
    each = table.only(np.isin(np.arange(len(owners)), repeats.first_rows(owners)))
    cells = replace(
        cells,
        locked=np.r_[live.cells.locked, np.zeros(len(new.cells), bool)],
        added=np.arange(len(names)) >= count,
    )
    _check_positions(new, live, cells.lat[count:], cells.lon[count:])
    if (moved := np.flatnonzero(np.isnan(new.cells.lat) & ~np.isnan(cells.lat[count:]))).size:
        listed = some([new.cells.names[cell] for cell in moved])
        notes.append(Doubt(f"These new cells have no position, and take their site's: {listed}."))
    of_new_rows = (
        note for note in new.notes if note not in live.notes and NO_POSITION not in str(note)
    )
    return replace(
        live,
        cells=cells,
        table=each,
        every_row=table,
        owners=owners,
        cell_of_row=live.cell_of_row
        | dict(zip(added, owners[-len(added) :].tolist(), strict=True)),
        directory=directory_of(rows, owners.tolist(), names, live.columns["cell"]),
        replaced=None if live.replaced is None else np.r_[live.replaced, new.cells.pci],
        notes=[*live.notes, *of_new_rows, *notes],
        added_rows=added,
    )


def _read(source: Input, live: CellSheet, hints: Hints) -> CellSheet:
    """A --column counts where the new sheet has its header. A number, as #3, is the network's."""
    if live.added_rows:
        raise InputError("this network has its new cells already: put them all in one sheet")
    columns = {
        role: [header for header in headers if not header.startswith("#")]
        for role, headers in hints.columns.items()
    }
    told = replace(hints, columns=columns | {role: [""] for role in PLANNED})
    return read_cells(source, told, None, live.cells.tech, ALL_OPERATORS, beside=[live.table])


def _extended(new: CellSheet, live: CellSheet) -> tuple[Table, list[str]]:
    ours, theirs = live.every_row, new.every_row
    entries, used = translated(new, live)
    for role in _USED_ALONE:
        if (
            ours.first(role) is None
            and (other := theirs.first(role)) is not None
            and other not in used
        ):
            ours = ours.with_column(ours.optional(None), None, theirs.header.title(other))
            ours = ours.with_role(role, ours.columns[-1])
            entries[ours.columns[-1]] = theirs.decoded(other)
    rows = ours.grid.rows
    # The new rows go above any totals and footnotes, but a workbook's own rows cannot be moved.
    end = rest = 1 + max(ours.rows[-1], *live.other_rows, 0)
    if ours.grid.frame:
        end = rest = len(rows)
    elif ours.grid.data:
        end = 1 + next(
            row for row in reversed(range(len(rows))) if any(map(values.text, rows[row]))
        )
        rest = len(rows)
    empty = [""] * len(theirs.rows)
    added = [
        list(row) for row in zip(*(entries.get(c, empty) for c in range(live.width)), strict=True)
    ]
    table = replace(
        ours,
        grid=_with_rows(ours.grid, [*rows[:end], *added, *rows[rest:]], added),
        rows=[*ours.rows, *range(end, end + len(added))],
        entries={
            column: [*texts[:end], *map(values.text, entries.get(column, empty)), *texts[rest:]]
            for column, texts in ours.entries.items()
        },
    )
    notes = list(_notes(theirs, used, live))
    if joined := [c for c in ours.origins if c >= live.width and any(entries.get(c, ()))]:
        notes.append(
            Doubt(
                f"The new cells' {some([ours.header.title(c) for c in joined])} are not written, "
                f"because the network has those in {ours.origins[joined[0]]}. Add them there."
            )
        )
    return table, notes


def _with_rows(grid: Grid, rows: list[list[Entry]], added: list[list[Entry]]) -> Grid:
    grid = replace(grid, rows=rows)
    try:
        if grid.format:
            str(added).encode(grid.format.encoding)
    except UnicodeEncodeError:  # the network's code page lacks a letter of the new rows
        return replace(grid, format=replace(grid.format or TextFormat(), encoding="utf-8-sig"))
    return grid


def _notes(theirs: Table, used: set[int], live: CellSheet) -> Iterator[str]:
    plain = theirs.without_role("pci").without_role("rsi")
    given = [c for role in ("pci", "rsi") for c in plain.filled(role)[:1]]
    if given:
        titles = " and ".join(map(theirs.header.title, given))
        yield Doubt(
            f"{theirs.grid.label}: the entries under {titles} are not used, since "
            "all its cells are new."
        )
    if lost := [
        theirs.header.title(c)
        for c in theirs.columns
        if c not in {*used, *given} and theirs.sample(c)
    ]:
        yield Doubt(
            f"{theirs.grid.label}: these columns are not copied, because "
            f"{live.table.grid.label} has none like them: {some(lost)}."
        )


def _names(new: CellSheet, live: CellSheet, carriers: list[str], added: range) -> list[str]:
    """Where the network gives a sector one name on all its carriers, a new cell may do so too."""
    if new.columns["cell"] is None:
        return [f"row {added[row] + 1}" for row in repeats.first_rows(new.owners)]
    cells, by_carrier = live.cells, any("@" in name for name in live.cells.names)

    def key(name: str, carrier: str) -> tuple[str, str]:
        return values.folded(
            _TOLD_APART.sub("", name) if by_carrier or "@" in name else name
        ), carrier * by_carrier

    known = set(
        map(key, cells.names, (cells.carrier_names[carrier] for carrier in cells.carrier.tolist()))
    )
    keys = list(map(key, new.cells.names, carriers))
    if taken := [row for row, cell in enumerate(new.owners) if keys[cell] in known]:
        name = new.cells.names[new.owners[taken[0]]]
        raise new.every_row.report.error(
            taken,
            new.columns["cell"],
            f"{name!r} is already in {live.table.grid.label}. Rename the new cell. To give a live "
            "cell a new PCI, empty its PCI in the network's sheet and use --only-new",
        )
    shared = {name for name, _ in known} if by_carrier else set()
    return [
        f"{_TOLD_APART.sub('', name)}@{carrier}" if plain_name in shared else name
        for name, (plain_name, carrier) in zip(new.cells.names, keys, strict=True)
    ]


def _check_positions(new: CellSheet, live: CellSheet, lat: np.ndarray, lon: np.ndarray) -> None:
    """`lat` and `lon` are the new cells' positions, as they were read from the joined sheet."""
    if np.isnan(live.cells.lat).all():
        return
    if lacking := np.flatnonzero(np.isnan(lat)[new.owners]).tolist():
        rows = some([str(new.every_row.rows[row] + 1) for row in lacking])
        raise InputError(
            f"{new.table.grid.label}: {new.cells.names[new.owners[lacking[0]]]} has no position "
            f"(rows {rows}), so its neighbours are not known. Give its latitude and longitude"
        )
    off = np.hypot(lat - new.cells.lat, (lon - new.cells.lon + 180) % 360 - 180)
    if live.cells.on_earth and (off > _MOST_DEGREES_OFF).any():
        raise InputError(
            f"the positions of {new.table.grid.label} cannot be written in the form that "
            f"{live.table.grid.label} has. Put the new cells in that sheet, and use --only-new"
        )

"""Puts the cells of another sheet at the end of the network's."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.spelling import option
from pcijax.planner.model.doubts import Assumption, CellDoubt, Remark, Topic, Unsure, some
from pcijax.planner.model.sheet import Entry, Grid, TextFormat
from pcijax.planner.read import values
from pcijax.planner.read.account import Account
from pcijax.planner.read.cells.record import CellSheet
from pcijax.planner.read.cells.rows import read_rows
from pcijax.planner.read.cells.sheet import merged
from pcijax.planner.read.cells.translation import PLANNED, of_plans, translated
from pcijax.planner.read.keys import first_rows
from pcijax.planner.read.tables import Table

# These count for the new cells even if the network's sheet has no such column.
_USED_ALONE = (
    *("azimuth", "class", "ports", "zcz", "radius", "high_speed"),
    *("prach_format", "prach_length", "prach_index"),
)
_TOLD_APART = re.compile(r"@[^@]*$| \(row \d+\)$")  # what the reader adds to a repeated name
_MOST_DEGREES_OFF = 1e-4


def joined(live: CellSheet, new: CellSheet) -> CellSheet:
    """The sheet with a row for each new cell, read again as if the user had pasted them there."""
    table, notes = _extended(new, live)
    count, added = len(live.cells), range(table.rows[-len(new.owners)], table.rows[-1] + 1)
    owners = np.concatenate([live.owners, count + new.owners])
    account = Account({"cell": live.columns["cell"]})
    rows = read_rows(table, new.cells.tech, account)
    account.faults.check()
    carriers = rows.carrier[first_rows(owners)[count:]].tolist()
    names = [*live.cells.names, *_names(new, live, carriers, added)]
    cells, nothing = merged(rows, owners, names, account), np.full(len(new.cells), -1, np.int32)
    kept: dict[str, Any] = {"off_air": None} | {
        name: np.r_[old, nothing > 0 if old.dtype == bool else nothing]
        for name in ("pci", "locked", "off_air", "pending_pci", "pending_rsi", "added")
        if (old := getattr(live.cells, name)) is not None
    }
    found = replace(
        live,
        cells=replace(cells, **kept),
        every_row=table,
        owners=owners,
        cell_of_row=live.cell_of_row
        | dict(zip(added, owners[-len(added) :].tolist(), strict=True)),
        replaced=None if live.replaced is None else np.r_[live.replaced, nothing],
        added_rows=range(live.added_rows.start or added.start, added.stop),
    )
    far = (n for n in account.remarks if isinstance(n, CellDoubt) and n.why is Unsure.FAR_AWAY)
    notes += [doubt for doubt in far if not set(names[count:]).isdisjoint(doubt.names)]
    return replace(found, notes=[*live.notes, *notes, *_of_positions(new, found)])


def only(sheet: CellSheet, kept: np.ndarray) -> CellSheet:
    """The sheet with some of its cells."""
    number, cells = np.cumsum(kept) - 1, sheet.cells.only(np.flatnonzero(kept))
    of_kept = kept[sheet.owners]
    rows, owners = sheet.every_row.only(of_kept), number[sheet.owners[of_kept]]
    return replace(
        sheet,
        cells=cells,
        every_row=rows,
        owners=owners,
        cell_of_row=dict(zip(rows.rows, owners.tolist(), strict=True)),
        replaced=None,
    )


def _extended(new: CellSheet, live: CellSheet) -> tuple[Table, list[Remark]]:
    ours, theirs = live.every_row, new.every_row
    entries, used = translated(new, live)
    for role in _USED_ALONE:
        if (
            ours.first(role) is None
            and (other := theirs.first(role)) is not None
            and other not in used
        ):
            ours = ours.with_column(ours.optional(None), None, theirs.header.title(other))
            entries[ours.columns[-1]] = theirs.decoded(other)
    rows = ours.grid.rows
    # The new rows go above any totals and footnotes, but a workbook's own rows cannot be moved.
    end = rest = below = 1 + max(ours.rows[-1], *live.other_rows, 0)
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
    notes = list(_of_columns(theirs, used, live))
    if joined := [c for c in ours.origins if c >= live.width and any(entries.get(c, ()))]:
        said = (
            f"The new cells' {some([ours.header.title(c) for c in joined])} are not written, "
            f"because the network has those in {ours.origins[joined[0]]}. Add them there."
        )
        notes.append(Assumption(Topic.COLUMNS, said))
    if end > below and ours.grid.data:
        said = (
            f"The new rows begin at row {end + 1}, below the totals or notes that end the sheet, "
            "so that no formula of the workbook moves. The totals do not count them."
        )
        notes.append(Assumption(Topic.ROWS, said))
    return table, notes


def _with_rows(grid: Grid, rows: list[list[Entry]], added: list[list[Entry]]) -> Grid:
    grid = replace(grid, rows=rows)
    try:
        if grid.format:
            str(added).encode(grid.format.encoding)
    except UnicodeEncodeError:  # the network's code page lacks a letter of the new rows
        return replace(grid, format=replace(grid.format or TextFormat(), encoding="utf-8-sig"))
    return grid


def _of_columns(theirs: Table, used: set[int], live: CellSheet) -> Iterator[Remark]:
    used = used | of_plans(theirs) | {c for role in PLANNED for c in theirs.candidates(role)}
    unused = (column for column in theirs.columns if column not in used and theirs.sample(column))
    if lost := list(map(theirs.header.title, unused)):
        yield Assumption(
            Topic.COLUMNS,
            f"{theirs.grid.label}: these columns are not copied, because "
            f"{live.table.grid.label} has none like them: {some(lost)}.",
        )


def _names(new: CellSheet, live: CellSheet, carriers: list[str], added: range) -> list[str]:
    """Where the network gives a sector one name on all its carriers, a new cell may do so too."""
    if new.columns["cell"] is None:
        return [f"row {added[row] + 1}" for row in first_rows(new.owners)]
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
            f"cell a new PCI, empty its PCI there and use {option('only_new', True)}",
        )
    shared = {name for name, _ in known} if by_carrier else set()
    return [
        f"{_TOLD_APART.sub('', name)}@{carrier}" if plain_name in shared else name
        for name, (plain_name, carrier) in zip(new.cells.names, keys, strict=True)
    ]


def _of_positions(new: CellSheet, found: CellSheet) -> Iterator[Remark]:
    """The new cells' positions must be the same when they are read from the joined sheet."""
    lat, lon = found.cells.lat[-len(new.cells) :], found.cells.lon[-len(new.cells) :]
    off = np.hypot(lat - new.cells.lat, (lon - new.cells.lon + 180) % 360 - 180)
    if found.cells.on_earth and (off > _MOST_DEGREES_OFF).any():
        raise InputError(
            f"the positions of {new.table.grid.label} cannot be written in the form that "
            f"{found.table.grid.label} has. Put the new cells in that sheet, and use "
            + option("only_new", True)
        )
    if moved := list(compress(new.cells.names, np.isnan(new.cells.lat) & ~np.isnan(lat))):
        said = f"These new cells have no position, and take their site's: {some(moved)}."
        yield Assumption(Topic.POSITIONS, said)

"""Puts the cells of another sheet at the end of the network's."""

import re
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.spelling import option
from pcijax.planner.model.doubts import CellDoubt, Topic, Unsure
from pcijax.planner.model.sheet import Entry, Grid
from pcijax.planner.read import values
from pcijax.planner.read.account import Account
from pcijax.planner.read.cells.prach import SETTINGS
from pcijax.planner.read.cells.record import CellSheet
from pcijax.planner.read.cells.rows import Rows
from pcijax.planner.read.cells.sheet import merged
from pcijax.planner.read.cells.translation import translated
from pcijax.planner.read.keys import first_rows
from pcijax.planner.read.tables import Table

# These count for the new cells even if the network's sheet has no such column.
_USED_ALONE = ("azimuth", "class", "ports", *SETTINGS)
_TOLD_APART = re.compile(r"@[^@]*$| \(row \d+\)$")  # what the reader adds to a repeated name
_MOST_DEGREES_OFF = 1e-4


def joined(live: CellSheet, new: CellSheet) -> CellSheet:
    """The sheet with a row for each new cell, read again as if the user had pasted them there."""
    told = Account()
    table = _extended(new, live, told)
    count, added = len(live.cells), range(table.rows[-len(new.owners)], table.rows[-1] + 1)
    owners = np.concatenate([live.owners, count + new.owners])
    account = Account({"cell": live.columns["cell"]})
    rows = Rows(table, new.cells.tech, account, None)
    account.faults.check()
    carriers = rows.carrier[first_rows(owners)[count:]].tolist()
    names = [*live.cells.names, *_names(new, live, carriers, added)]
    cells, nothing = merged(rows, owners, names, account), np.full(len(new.cells), -1, np.int32)
    kept: dict[str, Any] = {"off_air": None} | {
        name: np.r_[old, nothing > 0 if old.dtype == bool else nothing]
        for name in ("pci", "locked", "off_air", "pending_pci", "pending_rsi", "added", "awaited")
        if (old := getattr(live.cells, name)) is not None
    }
    lat, lon = cells.lat[count:], cells.lon[count:]
    off = np.hypot(lat - new.cells.lat, (lon - new.cells.lon + 180) % 360 - 180)
    if cells.on_earth and (off > _MOST_DEGREES_OFF).any():
        raise InputError(
            f"the positions of {new.table.label} cannot be written in the form that {table.label} "
            f"has. Put the new cells in that sheet, and use {option('only_new', True)}"
        )
    moved = list(compress(new.cells.names, np.isnan(new.cells.lat) & ~np.isnan(lat)))
    told.assume(Topic.POSITIONS, "These new cells have no position, and take their site's", moved)
    far = (n for n in account.remarks if isinstance(n, CellDoubt) and n.why is Unsure.FAR_AWAY)
    told.remarks += [doubt for doubt in far if not set(names[count:]).isdisjoint(doubt.names)]
    new_rows = dict(zip(added, owners[-len(added) :].tolist(), strict=True))
    return replace(
        live,
        cells=replace(cells, **kept),
        every_row=table,
        owners=owners,
        cell_of_row=live.cell_of_row | new_rows,
        replaced=None if live.replaced is None else np.r_[live.replaced, nothing],
        added_rows=range(live.added_rows.start or added.start, added.stop),
        notes=[*live.notes, *told.remarks],
    )


def only(sheet: CellSheet, kept: np.ndarray) -> CellSheet:
    """The sheet with some of its cells."""
    cells, rows = sheet.cells.only(np.flatnonzero(kept)), sheet.every_row.only(kept[sheet.owners])
    owners = (np.cumsum(kept) - 1)[sheet.owners[kept[sheet.owners]]]
    places = dict(zip(rows.rows, owners.tolist(), strict=True))
    return replace(
        sheet, cells=cells, every_row=rows, owners=owners, cell_of_row=places, replaced=None
    )


def _extended(new: CellSheet, live: CellSheet, account: Account) -> Table:
    ours, theirs, rows = live.every_row, new.every_row, live.every_row.grid.rows
    entries, left = translated(new, live)
    said = f"These columns of {theirs.label} are not copied, as {ours.label} has none like them"
    account.assume(Topic.COLUMNS, said, list(map(theirs.title, sorted(left))))
    apart = [ours.title(c) for c in ours.origins if c >= live.width and any(entries.get(c, ()))]
    said = "Add the new cells to the joined sheet too, since a plan does not hold its columns"
    account.assume(Topic.COLUMNS, said, apart)
    for role in _USED_ALONE:
        for other in left.intersection([] if ours.filled(role) else theirs.filled(role)[:1]):
            ours = ours.with_column(ours.optional(None), None, theirs.title(other))
            entries[ours.columns[-1]] = [*theirs.decoded(other)]
    # The new rows go above any totals and footnotes, but a workbook's own rows cannot be moved.
    end = rest = below = 1 + max(ours.rows[-1], *live.other_rows, 0)
    if ours.grid.frame:
        end = rest = len(rows)
    elif ours.grid.data:
        last = next(row for row in reversed(range(len(rows))) if any(map(values.text, rows[row])))
        end, rest = last + 1, len(rows)
        if end > below:
            said = f"The new rows begin at row {end + 1}, below the totals or notes that end the"
            account.assume(Topic.ROWS, f"{said} sheet. The totals do not count them.")
    columns = [entries.get(column, [""] * len(theirs.rows)) for column in ours.columns]
    added = list(map(list, zip(*columns[: live.width], strict=True)))
    return replace(
        ours,
        grid=replace(_able_to_hold(ours.grid, added), rows=[*rows[:end], *added, *rows[rest:]]),
        rows=[*ours.rows, *range(end, end + len(added))],
        entries={
            column: [*texts[:end], *values.texts(columns[column]), *texts[rest:]]
            for column, texts in ours.entries.items()
        },
    )


def _able_to_hold(grid: Grid, added: list[list[Entry]]) -> Grid:
    """The network's code page may lack a letter of the new rows."""
    if not (form := grid.format):
        return grid
    fits = str(added).encode(form.encoding, "ignore") == str(added).encode(form.encoding, "replace")
    return grid if fits else replace(grid, format=replace(form, encoding="utf-8-sig"))


def _names(new: CellSheet, live: CellSheet, carriers: list[str], added: range) -> list[str]:
    """A sector may keep its name on a new carrier, or on any where the network names cells so."""
    if new.columns["cell"] is None:
        return [f"row {added[row] + 1}" for row in first_rows(new.owners)]
    cells, by_carrier = live.cells, any("@" in name for name in live.cells.names)

    def plain(name: str) -> str:
        return values.folded(_TOLD_APART.sub("", name) if by_carrier or "@" in name else name)

    taken_on = {plain(name): set[str]() for name in new.cells.names}
    for name, carrier in zip(map(plain, cells.names), cells.carrier.tolist(), strict=True):
        if name in taken_on:
            taken_on[name] |= (
                {cells.carrier_names[carrier]} if by_carrier else {*cells.carrier_names}
            )
    named = [(n, c, taken_on[plain(n)]) for n, c in zip(new.cells.names, carriers, strict=True)]
    if rows := [row for row, cell in enumerate(new.owners) if named[cell][1] in named[cell][2]]:
        problem = (
            f"{named[new.owners[rows[0]]][0]!r} is already in {live.table.label} or in a pending "
            "plan. Rename the new cell. To give a live cell a new PCI, empty its PCI there and use "
        )
        raise new.every_row.report.error(
            rows, new.columns["cell"], problem + option("only_new", True)
        )
    return [f"{_TOLD_APART.sub('', name)}@{own}" if taken else name for name, own, taken in named]

"""New cells from their own sheet, put at the end of the network's."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.spelling import option
from pcijax.planner.model.cells import PCI_COUNTS
from pcijax.planner.model.doubts import Assumption, CellDoubt, Remark, Topic, Unsure, some
from pcijax.planner.model.masts import find_masts
from pcijax.planner.model.sheet import Entry, Grid, TextFormat
from pcijax.planner.read import values
from pcijax.planner.read.account import Account
from pcijax.planner.read.cells import prach, repeats, technology
from pcijax.planner.read.cells.directory import Directory
from pcijax.planner.read.cells.operators import ALL_OPERATORS
from pcijax.planner.read.cells.record import CellSheet
from pcijax.planner.read.cells.rows import read_rows
from pcijax.planner.read.cells.sheet import directory_of, merged, read_cells
from pcijax.planner.read.cells.translation import PLANNED, frequencies, of_plans, translated
from pcijax.planner.read.faults import Faults, NeedsOption
from pcijax.planner.read.frames import Input
from pcijax.planner.read.tables import Table

# These count for the new cells even if the network's sheet has no such column.
_USED_ALONE = (
    *("azimuth", "class", "ports", "zcz", "radius", "high_speed"),
    *("prach_format", "prach_length", "prach_index"),
)
_TOLD_APART = re.compile(r"@[^@]*$| \(row \d+\)$")  # what the reader adds to a repeated name
_MOST_DEGREES_OFF = 1e-4


def read_with_new_cells(
    read: Callable[[str | None], CellSheet],
    source: Input,
    tech: str | None,
    with_plans: Callable[[CellSheet], CellSheet],
) -> CellSheet:
    """`read` gives the live cells. If NR is asked for, it may be only the new cells that are."""
    try:
        live = read(tech)
    except NeedsOption as error:
        if tech != "nr" or error.offered != {"tech": "lte"}:
            raise
        live = read("lte")
    new = _read(source, live, tech)
    seems_lte = tech == "nr" == live.cells.tech and technology.shown(live.table) == "lte"
    if seems_lte and live.cells.pci.max() < PCI_COUNTS["lte"] and _share_no_carrier(live, new):
        live = read("lte")
    if live.cells.tech == new.cells.tech:
        return _with(with_plans(live), new)
    return with_plans(_with(live, new))


def with_new_cells(live: CellSheet, source: Input) -> CellSheet:
    if live.cells.added is not None:
        raise InputError("this network has its new cells already: put them all in one sheet")
    if (new := _read(source, live, None)).cells.tech != live.cells.tech:
        raise InputError("the first NR cells make another network: give them to read_network")
    return _with(live, new)


def _with(live: CellSheet, new: CellSheet) -> CellSheet:
    """The network with the new cells. If those are its first NR cells, they alone are planned."""
    count = len(live.cells)
    if new.cells.tech != live.cells.tech and live.cells.on_earth:
        # They are read without the LTE rows from now on, so their own must have the positions.
        placed = joined(live, new, checks_carriers=False).cells
        new = replace(new, cells=replace(new.cells, lat=placed.lat[count:], lon=placed.lon[count:]))
    found, rsis = joined(live, new, new.cells.tech == live.cells.tech), prach.live_rsis(new.table)
    given = np.full(len(new.cells), -1) if rsis is None else rsis.values
    cells = replace(
        found.cells,
        pci=_lengthened(live.cells.pci, new.cells.pci),
        locked=np.r_[live.cells.locked, new.cells.locked],
        added=np.arange(len(found.cells)) >= count,
    )
    if given.max() >= 0:
        earlier = np.full(count, -1) if live.cells.pending_rsi is None else live.cells.pending_rsi
        cells = replace(cells, pending_rsi=_lengthened(earlier, given))
    # The joined sheet has more to say of positions, and a new cell needs no PCI.
    doubts = (n for n in new.notes if not isinstance(n, str) and n not in live.notes)
    notes = [n for n in doubts if getattr(n, "why", None) not in (Unsure.PCI, Unsure.FAR_AWAY)]
    notes = [n for n in notes if getattr(n, "topic", None) is not Topic.POSITIONS]
    found = replace(found, cells=cells, notes=[*found.notes, *notes])
    if new.cells.tech == live.cells.tech:
        return found
    said = "These are the first NR cells. The LTE cells only lend their sites, and do not change."
    return replace(
        only(found, np.arange(len(cells)) >= count),
        other_rows=[*live.other_rows, *live.cell_of_row],
        others=[live.every_row, *live.others],
        notes=[*found.notes[len(live.notes) :], Assumption(Topic.TECHNOLOGY, said)],
    )


def joined(live: CellSheet, new: CellSheet, checks_carriers: bool) -> CellSheet:
    """The sheet with a row for each new cell, read again as if the user had pasted them there."""
    table, notes = _extended(new, live)
    count, added = len(live.cells), range(table.rows[-len(new.owners)], table.rows[-1] + 1)
    owners = np.concatenate([live.owners, count + new.owners])
    account = Account({"cell": live.columns["cell"]})
    rows = read_rows(table, new.cells.tech, account)
    account.faults.check()
    carriers = [rows.carrier_names[c] for c in rows.carrier[repeats.first_rows(owners)[count:]]]
    names = [*live.cells.names, *_names(new, live, carriers, added)]
    cells, nothing = merged(rows, owners, names, account), np.full(len(new.cells), -1)
    kept: dict[str, Any] = {"off_air": None} | {
        name: np.r_[old, nothing.astype(old.dtype) if old.dtype != bool else nothing > 0]
        for name in ("pci", "locked", "off_air", "pending_pci", "pending_rsi", "added")
        if (old := getattr(live.cells, name)) is not None
    }
    found = replace(
        live,
        cells=replace(cells, **kept),
        table=table.only(np.isin(np.arange(len(owners)), repeats.first_rows(owners))),
        every_row=table,
        owners=owners,
        cell_of_row=live.cell_of_row
        | dict(zip(added, owners[-len(added) :].tolist(), strict=True)),
        directory=directory_of(rows, owners.tolist(), names, live.columns["cell"]),
        replaced=None if live.replaced is None else _lengthened(live.replaced, nothing),
        added_rows=range(live.added_rows.start or added.start, added.stop),
    )
    ours = set(names[count:])
    far = (n for n in account.remarks if isinstance(n, CellDoubt) and not ours.isdisjoint(n.names))
    notes += [doubt for doubt in far if doubt.why is Unsure.FAR_AWAY]
    notes += _of_positions(new, found)
    notes += _of_carriers(new, found) if checks_carriers else ()
    return replace(found, notes=[*live.notes, *notes])


def only(sheet: CellSheet, kept: np.ndarray) -> CellSheet:
    """The sheet with some of its cells."""
    number, cells = np.cumsum(kept) - 1, sheet.cells.only(np.flatnonzero(kept))
    rows, owners = (
        sheet.every_row.only(kept[sheet.owners]),
        number[sheet.owners[kept[sheet.owners]]],
    )
    return replace(
        sheet,
        cells=cells,
        table=sheet.table.only(kept),
        every_row=rows,
        owners=owners,
        cell_of_row=dict(zip(rows.rows, owners.tolist(), strict=True)),
        directory=Directory(rows, cells.tech, owners.tolist(), [[cells.names[n] for n in owners]]),
        replaced=None,
    )


def _lengthened(numbers: np.ndarray, more: np.ndarray) -> np.ndarray:
    return np.r_[numbers, more].astype(np.int32)


def _read(source: Input, live: CellSheet, tech: str | None) -> CellSheet:
    """A header that the user named counts in either sheet. A number, as #3, is the network's."""
    hints = live.table.header.hints
    columns = {
        role: [header for header in headers if not header.startswith("#")]
        for role, headers in hints.columns.items()
    }

    def read(tech: str | None, *without: str) -> CellSheet:
        told = replace(hints, columns=columns | {role: [""] for role in without})
        beside, shown = [live.table], lambda: live.cells.tech
        return read_cells(source, told, None, tech, ALL_OPERATORS, beside=beside, elsewhere=shown)

    plain = None if tech else Faults().attempt(lambda: read(None, *PLANNED), None)
    is_first_nr = live.cells.tech == "lte" and (plain.cells.tech if plain else tech) == "nr"
    tech = "nr" if is_first_nr else live.cells.tech
    plain = plain if plain and plain.cells.tech == tech else read(tech, *PLANNED)
    is_lte = live.columns.get("tech") is not None or _share_no_carrier(live, plain)
    if is_first_nr and (not is_lte or any(map(_has_nr_cells, live.others))):
        problem = f"the new cells are NR cells, and {live.table.grid.label} may have some too. Add"
        raise NeedsOption(problem, tech="nr")
    table = replace(plain.table, header=plain.table.header.choosing(columns))
    lacking = [] if table.filled("pci", "pci_group") else ["pci"]
    return read(tech, *lacking) if table.filled(*PLANNED) else plain


def _share_no_carrier(live: CellSheet, new: CellSheet) -> bool:
    ours, theirs = (set(frequencies(each, "nr")[0]) for each in (live, new))
    return ours.isdisjoint(theirs) and "" not in ours | theirs


def _has_nr_cells(table: Table) -> bool:
    found = Faults().attempt(lambda: technology.rows_of_one(table, "nr", Account())[0], None)
    return found is not None and (found is not table or technology.shown(table) != "lte")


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
    if lost := [
        theirs.header.title(c) for c in theirs.columns if c not in used and theirs.sample(c)
    ]:
        yield Assumption(
            Topic.COLUMNS,
            f"{theirs.grid.label}: these columns are not copied, because "
            f"{live.table.grid.label} has none like them: {some(lost)}.",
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
    if moved := [
        new.cells.names[c] for c in np.flatnonzero(np.isnan(new.cells.lat) & (lat == lat))
    ]:
        said = f"These new cells have no position, and take their site's: {some(moved)}."
        yield Assumption(Topic.POSITIONS, said)


def _of_carriers(new: CellSheet, found: CellSheet) -> Iterator[Remark]:
    """A new carrier opens on live sites. Elsewhere it is likely a slip, which hides conflicts."""
    cells, count = found.cells, len(found.cells) - len(new.cells)
    carrier, known = cells.carrier[count:], np.unique(cells.carrier[:count])
    listed = some([cells.carrier_names[number] for number in known], 12)
    for opened in np.setdiff1d(carrier, known).tolist():
        name, mast = cells.carrier_names[opened], find_masts(cells)[0]
        on_live_site = [np.isin(owner[count:], owner[:count]) for owner in (cells.site, mast)]
        if not np.any(on_live_site & (carrier == opened)):
            raise new.every_row.report.error(
                np.flatnonzero(carrier[new.owners] == opened).tolist(),
                new.columns["carrier"],
                f"no live cell is on the carrier {name}, and the network has {listed}. Correct "
                "it. A new carrier must have a cell on a live site",
            )
        yield Assumption(Topic.CARRIERS, f"The carrier {name} is taken to be new, beside {listed}.")

"""The rows of a sheet of new cells, in the columns and the notation of the network's sheet."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product
from typing import TypeAlias

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.model.doubts import some
from pcijax.planner.model.sheet import OURS, SET_ASIDE, Entry, as_text
from pcijax.planner.read import values
from pcijax.planner.read.cells import prach
from pcijax.planner.read.cells.record import CellSheet
from pcijax.planner.read.cells.units import frequency, unit_of
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import OTHER, squeezed

Entries: TypeAlias = dict[int, Sequence[Entry]]  # for some of the network's columns, one a new row

PLANNED = ("pci", "pci_group", "pci_sub", "rsi", "new_rsi", "locked", "changeable")
_PLACING = re.compile("lat|lon|position|[xy]$")
_NODES = ("node_name", "site", "station")
_SAME_FOR_ALL = ("tech", "operator", "mcc")
_DECIMAL = re.compile(r"-?\d+[.,]\d+")
_AS_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})([.,]\d+)?")


def translated(new: CellSheet, live: CellSheet) -> tuple[Entries, set[int]]:
    """The entries, and the new sheet's columns that they came from."""
    ours, theirs = live.every_row, new.every_row
    source = _matching_columns(new, live)
    entries: Entries = {our_column: _raw(theirs, other) for our_column, other in source.items()}
    used = set(source.values())
    if (named := live.columns["cell"]) is not None and named not in entries:
        written = theirs.optional(new.columns["cell"])
        names = (new.cells.names[cell] for cell in new.owners)
        entries[named] = [
            w if w and n.startswith(w) else n for w, n in zip(written, names, strict=True)
        ]
        used.add(new.columns["cell"] or 0)
    if (carrier := live.columns["carrier"]) is not None:
        entries[carrier] = _carriers(new, live)
        used.add(-1 if new.columns["carrier"] is None else new.columns["carrier"])
    if (kind := live.columns.get("class")) is not None and any(new.cells.classes):
        as_written = kind in source and not (theirs.legend(source[kind]) or "indoor" in new.columns)
        entries[kind] = entries[kind] if as_written else [new.cells.classes[c] for c in new.owners]
    if (radius := ours.first("radius")) in source and not _same_header(
        live, radius, new, source[radius]
    ):
        km = prach.settings(theirs, live.cells.tech).radius_km.get().values
        entries[radius] = [f"{distance:g} km" if distance >= 0 else "" for distance in km]
    for uniform in {ours.first(role) for role in _SAME_FOR_ALL} - entries.keys():
        if uniform is not None:
            entries[uniform] = [Counter(ours.texts(uniform)).most_common(1)[0][0]] * len(
                theirs.rows
            )
    if new.cells.tech != live.cells.tech and (tech := ours.first("tech")) is not None:
        entries[tech] = [new.cells.tech.upper()] * len(theirs.rows)
    placed = dict(_positions(new, live, entries))
    used |= {
        c for role, c in new.columns.items() if c is not None and placed and _PLACING.match(role)
    }
    entries |= placed
    return {
        our_column: _written_like(ours, our_column, column)
        for our_column, column in entries.items()
    }, used


def _matching_columns(new: CellSheet, live: CellSheet) -> dict[int, int]:
    """For each of the network's columns, the new sheet's with the same header, or else role."""
    ours, theirs = live.every_row, new.every_row
    planned = {c for role in PLANNED for c in ours.candidates(role)} | {live.columns["pci"]}
    planned |= of_plans(ours)
    free, source = list(theirs.columns), dict[int, int]()

    def pair(of_ours: int | None, other: int | None) -> None:
        if (
            of_ours is not None
            and other is not None
            and other in free
            and of_ours not in {*source, *planned}
        ):
            source[of_ours] = other
            free.remove(other)

    def column(sheet: CellSheet, role: str) -> int | None:
        used = sheet.columns.get(role)
        return sheet.every_row.first(role) if used is None else used

    for our_column in ours.columns:
        pair(our_column, next((c for c in free if _same_header(live, our_column, new, c)), None))
    for role in ours.header.vocabulary:
        if role not in ("cell", OTHER, *PLANNED, *_NODES) and not _PLACING.match(role):
            pair(column(live, role), column(new, role))
    # One sheet may call a site what the other calls a base station, but a name is not a number.
    nodes = [(column(live, a), column(new, b), a == b) for a, b in product(_NODES, repeat=2)]
    for node, other, _ in sorted(nodes, key=lambda each: not each[2]):
        if (
            node is not None
            and other is not None
            and _is_numeric(ours, node) == _is_numeric(theirs, other)
        ):
            pair(node, other)
    return source


def of_plans(table: Table) -> set[int]:
    """The columns that plans have added."""
    titles = enumerate(map(table.header.title, table.columns))
    return {column for column, title in titles if title in OURS or SET_ASIDE.fullmatch(title)}


def _same_header(live: CellSheet, our_column: int, new: CellSheet, other: int) -> bool:
    ours, theirs = live.table.header.labels[our_column], new.table.header.labels[other]
    return not (set(map(squeezed, ours)) - {""}).isdisjoint(map(squeezed, theirs[:1]))


def _is_numeric(table: Table, column: int) -> bool:
    return all(map(values.is_number, table.sample(column)))


def _raw(table: Table, column: int) -> Sequence[Entry]:
    """A workbook's numbers stay numbers. All else is the text that the reader sees."""
    saved = (table.grid.rows[row][column : column + 1] for row in table.rows)
    texts = table.texts(column, keep_missing=True)
    return [
        stored[0] if stored and type(stored[0]) in (int, float) else t
        for stored, t in zip(saved, texts, strict=True)
    ]


def _written_like(table: Table, column: int, entries: Sequence[Entry]) -> Sequence[Entry]:
    """Numbers become numbers, or text with the column's decimal mark, as the column has them."""
    saved = [e for row in table.rows[:200] for e in table.grid.rows[row][column : column + 1]]
    texts = list(map(as_text, entries))
    if any(type(entry) in (int, float) for entry in saved):
        return [float(t.replace(",", ".")) if _AS_NUMBER.fullmatch(t) else t for t in texts]
    marks = {
        re.sub(r"[-\d]", "", entry) for entry in table.sample(column) if _DECIMAL.fullmatch(entry)
    }
    if len(marks) != 1:
        return texts
    return [re.sub("[.,]", min(marks), t) if _DECIMAL.fullmatch(t) else t for t in texts]


def _carriers(new: CellSheet, live: CellSheet) -> list[str]:
    """Each row's carrier as the network writes it, however the new sheet numbers it."""
    column, known = live.columns["carrier"] or 0, live.cells.carrier_names
    label, listed = new.table.grid.label, some(known, 12)
    spelled = dict(zip(live.cells.carrier.tolist(), live.table.texts(column), strict=True))
    if new.columns["carrier"] is None:
        if len(known) > 1 or new.cells.tech != live.cells.tech:
            raise InputError(
                f"{label} has no column for the carrier, and the network has {listed}. "
                f"Add a column {live.table.header.title(column)!r}"
            )
        return [spelled[0] or known[0]] * len(new.owners)
    (ours, our_unit), (theirs, their_unit) = (frequencies(s, s.cells.tech) for s in (live, new))
    number = dict(zip(ours, range(len(known)), strict=True))
    written = []
    for name, khz in zip(new.cells.carrier_names, theirs, strict=True):
        carrier = known.index(name) if name in known else number.get(khz)
        if carrier is not None and new.cells.tech == live.cells.tech:
            written.append(spelled.get(carrier) or known[carrier])
        elif our_unit == their_unit or not isinstance(khz, int):
            written.append(name)
        elif our_unit:
            written.append(f"{khz / 1000:.10g}")
        else:
            raise InputError(
                f"{label}: no live cell is on {name} MHz, and the network has the channels "
                f"{listed}. Correct it, or give the new carrier's channel number"
            )
    return [written[carrier] for carrier in new.cells.carrier[new.owners]]


def frequencies(sheet: CellSheet, tech: str) -> tuple[list[object], bool]:
    """Those of the carriers, and whether the sheet gives them in MHz."""
    in_mhz = unit_of(sheet.every_row, sheet.columns["carrier"] or 0, tech).mhz
    return [frequency(name, tech, in_mhz) for name in sheet.cells.carrier_names], in_mhz


def _positions(
    new: CellSheet, live: CellSheet, entries: Entries
) -> Iterator[tuple[int, Sequence[Entry]]]:
    """The coordinates in the network's own form: degrees, smaller units, parts, or one column."""
    placed = np.flatnonzero(~np.isnan(live.cells.lat))
    if not placed.size or np.isnan(new.cells.lat).all():
        return
    if new.cells.on_earth != live.cells.on_earth:
        raise InputError(
            f"one of {new.table.grid.label} and {live.table.grid.label} has degrees, and the other "
            "has X and Y on a grid. Give the new cells' positions in the network's form"
        )
    lat, lon = new.cells.lat[new.owners].round(9), new.cells.lon[new.owners].round(9)
    if (both := live.columns.get("position")) is not None:
        yield both, _in_one_column(live, both, lat, lon)
        return
    for role, axis, degrees, known in (
        ("lat", "y", lat, live.cells.lat),
        ("lon", "x", lon, live.cells.lon),
    ):
        our_column, other = (
            sheet.columns.get(role, sheet.columns.get(axis)) for sheet in (live, new)
        )
        if our_column is None:
            continue
        if not live.cells.on_earth:
            yield our_column, _raw(new.every_row, other or 0)
            continue
        side = live.columns.get(f"{role}_side")
        if side is not None:
            letters = "NS" if role == "lat" else "EW"
            yield side, [letters[int(each < 0)] for each in degrees]
        parts = [live.columns.get(f"{role}_{part}") for part in ("minutes", "seconds")]
        if parts[0] is not None:
            yield from _in_parts(
                [our_column, *(c for c in parts if c is not None)], degrees, side is None
            )
            continue
        scale = _scale(live.table.texts(our_column), known)
        numbers = np.abs(degrees) if side is not None else degrees
        written = [values.angle(as_text(entry)) for entry in entries.get(our_column, ())]
        if scale != 1:
            yield our_column, _filled((numbers * scale).round())
        elif len(written) == len(numbers) and np.allclose(np.array(written, float), numbers, 0):
            yield our_column, entries[our_column]
        else:
            yield our_column, _filled(numbers)


def _scale(texts: list[str], degrees: np.ndarray) -> float:
    """How many of the column's units make a degree."""
    known = (cell for cell in np.argsort(-np.abs(degrees)) if values.is_number(texts[cell]))
    cell = next(known, None)
    ratio = 1.0 if cell is None else abs((values.number(texts[cell]) or 0) / degrees[cell])
    return float(ratio) if ratio > 100 else 1.0


def _in_parts(
    columns: list[int], degrees: np.ndarray, signed: bool
) -> Iterator[tuple[int, list[Entry]]]:
    rest = np.abs(degrees)
    for column in columns:
        part = rest.round(4) if column == columns[-1] else np.floor(rest)
        rest = 60 * (rest - part)
        yield (
            column,
            _filled(np.copysign(part, degrees) if signed and column == columns[0] else part),
        )


def _in_one_column(live: CellSheet, column: int, lat: np.ndarray, lon: np.ndarray) -> list[str]:
    """In the pattern of a live cell's entry, such as "POINT(2.5 47.1)"."""
    texts = live.table.texts(column)
    cell = next(c for c in np.flatnonzero(~np.isnan(live.cells.lat)) if texts[c])
    first, latitude = (
        values.angle((values.coordinates(texts[cell]) or "00")[0]),
        live.cells.lat[cell],
    )
    lat_first = np.isclose(first or 0, latitude) and "POINT" not in texts[cell].upper()
    around = re.split(r"-?\d+(?:\.\d+)?", texts[cell])
    before, between, after = (
        around if len(around) == 3 and not re.search("[NSEW°]", around[1]) else ("", ", ", "")
    )
    pairs = zip(*((lat, lon) if lat_first else (lon, lat)), strict=True)
    return [f"{before}{a:.7f}{between}{b:.7f}{after}" if a == a else "" for a, b in pairs]


def _filled(numbers: np.ndarray) -> list[Entry]:
    return [number if number == number else "" for number in numbers.tolist()]

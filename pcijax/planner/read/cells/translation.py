"""The rows of a sheet of new cells, in the columns and the notation of the network's sheet."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import product
from statistics import mode

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.model.doubts import some
from pcijax.planner.model.sheet import OURS, SET_ASIDE, Entry, as_text
from pcijax.planner.read import values
from pcijax.planner.read.cells import prach
from pcijax.planner.read.cells.record import CellSheet
from pcijax.planner.read.cells.units import frequency, unit_of
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import squeezed

PLANNED = ("pci", "pci_group", "pci_sub", "rsi", "new_rsi", "locked", "changeable")
_PLACING = re.compile("lat|lon|position|[xy]$")
_NODES = ("node_name", "site", "station")
_DECIMAL = re.compile(r"-?\d+([.,])\d+")
_AS_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})([.,]\d+)?")
_Texts = dict[int, list[str]]  # for some of the network's columns, an entry for each new row


def translated(new: CellSheet, live: CellSheet) -> tuple[dict[int, list[Entry]], set[int]]:
    """The entries by the network's columns, and the new sheet's columns that were left behind."""
    ours, theirs, source = live.every_row, new.every_row, _matching_columns(new, live)
    texts = {own: theirs.texts(other, keep_missing=True) for own, other in source.items()}
    if (named := live.columns["cell"]) is not None and named not in texts:
        names = [new.cells.names[cell] for cell in new.owners]
        pairs = zip(theirs.optional(new.columns["cell"]), names, strict=True)
        texts[named] = [own if own and name.startswith(own) else name for own, name in pairs]
    site, station = live.columns.get("site"), live.columns.get("station")
    if site is not None and site not in texts and station in texts:
        texts[site] = _sites_of(texts[station], ours.texts(station), ours.texts(site), new)
    if (carrier := live.columns["carrier"]) is not None:
        texts[carrier] = _carriers(new, live, carrier)
    if (kind := live.columns.get("class")) is not None and any(new.cells.classes):
        coded = kind not in source or theirs.legend(source[kind]) or "indoor" in new.columns
        texts[kind] = [new.cells.classes[cell] for cell in new.owners] if coded else texts[kind]
    for radius in source.keys() & ours.filled("radius")[:1]:
        if not _same_header(ours, theirs, radius, source[radius]):  # so its unit may differ
            km = prach.radii(theirs).values
            texts[radius] = [f"{distance:g} km" if distance >= 0 else "" for distance in km]
    for uniform in (c for role in ("tech", "operator", "mcc") for c in ours.filled(role)[:1]):
        texts.setdefault(uniform, [mode(ours.texts(uniform))] * len(theirs.rows))
    if new.cells.tech != live.cells.tech and (tech := ours.first("tech")) is not None:
        texts[tech] = [new.cells.tech.upper()] * len(theirs.rows)
    placed = dict(_positions(new, live, texts))
    roles = ["cell", "carrier", *filter(_PLACING.match, new.columns if placed else ())]
    used = {*source.values(), *map(new.columns.get, roles), *_of_plans(theirs)}
    left = {column for column in theirs.columns if column not in used and theirs.examples(column)}
    return {own: _written_like(ours, own, each) for own, each in (texts | placed).items()}, left


def _matching_columns(new: CellSheet, live: CellSheet) -> dict[int, int]:
    """For each of the network's columns, the new sheet's with the same header, or else role."""
    ours, theirs, source = live.every_row, new.every_row, dict[int, int]()
    every = product(ours.columns, theirs.columns)
    pairs: list = [pair for pair in every if _same_header(ours, theirs, *pair)]
    for role in ours.header.vocabulary:
        if role not in ("cell", *PLANNED, *_NODES) and not _PLACING.match(role):
            pairs.append((live.played(role), new.played(role)))
    # One sheet may call a site what the other calls a base station, but a name is not a number.
    for a, b in sorted(product(_NODES, repeat=2), key=lambda roles: roles[0] != roles[1]):
        if _is_numeric(ours, own := live.played(a)) == _is_numeric(theirs, other := new.played(b)):
            pairs.append((own, other))
    barred = {None, live.columns["pci"], *_of_plans(ours)}
    for own, other in pairs:
        if own not in barred | source.keys() and other not in {None, *source.values()}:
            source[own] = other
    return source


def _sites_of(own: list[str], stations: list[str], sites: list[str], new: CellSheet) -> list[str]:
    """A cell with no position stands at its base station's site, if that has only one."""
    pairs, unplaced = set(zip(stations, sites, strict=True)), np.isnan(new.cells.lat)[new.owners]
    counts = Counter(station for station, _ in pairs)
    only = {station: site for station, site in pairs if station and counts[station] == 1}
    return [only.get(s, "") if lacks else "" for s, lacks in zip(own, unplaced, strict=True)]


def _of_plans(table: Table) -> set[int]:
    """The columns that a plan fills or obeys, and those that plans have added."""
    added = (c for c in table.columns if table.title(c) in OURS or SET_ASIDE.match(table.title(c)))
    return {*added, *(column for role in PLANNED for column in table.candidates(role))}


def _same_header(ours: Table, theirs: Table, own: int, other: int) -> bool:
    known = set(map(squeezed, ours.header.labels[own])) - {""}
    return not known.isdisjoint(map(squeezed, theirs.header.labels[other][:1]))


def _is_numeric(table: Table, column: int | None) -> bool:
    return column is not None and all(map(values.is_number, table.sample(column)))


def _written_like(table: Table, column: int, texts: list[str]) -> list[Entry]:
    """Numbers become numbers, or text with the column's decimal mark, as the column has them."""
    if any(type(entry) in (int, float) for entry in table.stored(column, table.rows[:200])):
        return [float(t.replace(",", ".")) if _AS_NUMBER.fullmatch(t) else t for t in texts]
    marks = {found[1] for found in map(_DECIMAL.fullmatch, table.sample(column)) if found}
    alike = len(marks) == 1
    return [re.sub("[.,]", min(marks), t) if alike and _DECIMAL.fullmatch(t) else t for t in texts]


def _carriers(new: CellSheet, live: CellSheet, column: int) -> list[str]:
    """Each row's carrier as the network writes it, however the new sheet numbers it."""
    known, same_tech = live.cells.carrier_names, new.cells.tech == live.cells.tech
    listed = f"the network has {some(known, 12)} under {live.table.title(column)!r}"
    spelled = dict(zip(live.cells.carrier.tolist(), live.table.texts(column), strict=True))
    if new.columns["carrier"] is None:
        if len(known) > 1 or not same_tech:
            problem = f"{new.table.label} has no column for the carrier, and {listed}"
            raise InputError(f"{problem}. Add such a column")
        return [spelled[0] or known[0]] * len(new.owners)
    (ours, we_have_mhz), (theirs, in_mhz) = (frequencies(s, s.cells.tech) for s in (live, new))
    written = []
    for name, khz in zip(new.cells.carrier_names, theirs, strict=True):
        if same_tech and (name in known or khz in ours):
            carrier = known.index(name) if name in known else ours.index(khz)
            written.append(spelled.get(carrier) or known[carrier])
        elif we_have_mhz == in_mhz or not isinstance(khz, int):
            written.append(name)
        elif we_have_mhz:
            written.append(f"{khz / 1000:.10g}")
        else:
            problem = f"{new.table.label}: no live cell is on {name} MHz, and {listed}"
            raise InputError(f"{problem}. Correct it, or give the new carrier's channel number")
    return [written[carrier] for carrier in new.cells.carrier[new.owners]]


def frequencies(sheet: CellSheet, tech: str) -> tuple[list[object], bool]:
    """Those of the carriers, and whether the sheet gives them in MHz."""
    in_mhz = unit_of(sheet.every_row, sheet.columns["carrier"] or 0, tech).mhz
    return [frequency(name, tech, in_mhz) for name in sheet.cells.carrier_names], in_mhz


def _positions(new: CellSheet, live: CellSheet, texts: _Texts) -> Iterator[tuple[int, list[str]]]:
    """The coordinates in the network's own form: degrees, smaller units, parts, or one column."""
    if np.isnan(live.cells.lat).all() or np.isnan(new.cells.lat).all():
        return
    if new.cells.on_earth != live.cells.on_earth:
        problem = f"only one of {new.table.label} and {live.table.label} has degrees"
        raise InputError(f"{problem}. Give the new cells' positions in the network's form")
    lat, lon = new.cells.lat[new.owners].round(9), new.cells.lon[new.owners].round(9)
    if (both := live.columns.get("position")) is not None:
        yield both, _in_one_column(live, both, lat, lon)
        return
    for role, axis, degrees, sides in (("lat", "y", lat, "NS"), ("lon", "x", lon, "EW")):
        own, other = (of.get(role, of.get(axis)) or 0 for of in (live.columns, new.columns))
        if not live.cells.on_earth:
            yield own, new.every_row.texts(other)
            continue
        if (side := live.columns.get(f"{role}_side")) is not None:
            yield side, [sides[int(each < 0)] for each in degrees]
            degrees = abs(degrees)
        parts = (live.columns.get(f"{role}_{part}") for part in ("minutes", "seconds"))
        if (columns := [own, *(column for column in parts if column is not None)])[1:]:
            yield from zip(columns, _in_parts(degrees, len(columns)), strict=True)
        elif (scale := _scale(live.table.texts(own), getattr(live.cells, role))) > 100:
            yield own, _filled((degrees * scale).round())
        else:
            written = np.array([values.angle(entry) for entry in texts.get(own, [""])], float)
            yield own, texts[own] if np.allclose(written, degrees, 0) else _filled(degrees)


def _scale(texts: list[str], degrees: np.ndarray) -> float:
    """How many of the column's units make a degree."""
    known = (cell for cell in np.argsort(-abs(degrees)) if values.is_number(texts[cell]))
    return next((abs((values.number(texts[cell]) or 0) / degrees[cell]) for cell in known), 1.0)


def _in_parts(degrees: np.ndarray, count: int) -> list[list[str]]:
    """Whole degrees with their sign, and then minutes, or whole minutes and seconds."""
    whole, minutes = np.divmod(60 * abs(degrees), 60)
    rest = np.divmod(60 * minutes, 60) if count > 2 else [minutes]
    return [_filled(part.round(4)) for part in (np.copysign(whole, degrees), *rest)]


def _in_one_column(live: CellSheet, column: int, lat: np.ndarray, lon: np.ndarray) -> list[str]:
    """In the order of a live cell's entry, which may be like "POINT (2.5 47.1)"."""
    pairs = zip(live.table.texts(column), live.cells.lat, strict=True)
    entry, latitude = next(pair for pair in pairs if pair[0] and not np.isnan(pair[1]))
    lat_first = np.isclose(values.angle((values.coordinates(entry) or "00")[0]) or 0, latitude)
    form = "{0:.7f}, {1:.7f}" if lat_first else "{1:.7f}, {0:.7f}"
    form = "POINT ({1:.7f} {0:.7f})" if "POINT" in entry.upper() else form
    return ["" if np.isnan(pair[0]) else form.format(*pair) for pair in zip(lat, lon, strict=True)]


def _filled(numbers: np.ndarray) -> list[str]:
    return ["" if np.isnan(number) else as_text(number) for number in numbers.tolist()]

"""A cell sheet, read into arrays."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.model.cells import PCI_COUNTS, Cells, is_indoor
from pcijax.planner.read import technology, values
from pcijax.planner.read.roles import CELL_ROLES, RELATION_ROLES, roles_of
from pcijax.planner.read.tables import Hints, Table, check_shape, group, read_tables, some

MAX_CELLS = 1_000_000
NEW_PCI, CHANGED = "new_pci", "changed"
CHANGE_LIST = ("cell", "old_pci", NEW_PCI, "reason")
_LOCK_WORDS = {"locked": 1.0, "lock": 1.0, "fixed": 1.0, "锁定": 1.0, "unlocked": 0.0, "free": 0.0}


@dataclass(frozen=True)
class CellSheet:
    """The cells, and where in the user's sheet they came from."""

    cells: Cells
    table: Table  # its rows are the cells
    other_rows: list[int]  # cells of another technology, which pass through
    columns: dict[str, int | None]
    aliases: list[list[str]]  # each way in which another table might name the cells
    replaced: np.ndarray | None
    notes: list[str]

    @property
    def cell_of_row(self) -> dict[int, int]:
        """For each row of the grid that holds a planned cell, that cell."""
        return {row: cell for cell, row in enumerate(self.table.rows)}

    def column(self, role: str) -> tuple[str, list[str]] | None:
        """The header of a role's column and each cell's entry, or None if there is none."""
        found = self.table.find(role)
        return None if found is None else (self.table.header(found), self.table.texts(found))


def read_cells(path: Path, hints: Hints, sheet: str | None, tech: str | None) -> CellSheet:
    tables = read_tables(path, CELL_ROLES, hints, MAX_CELLS, sheet)
    whole = _choose_sheet(tables, tech)
    check_shape(whole)
    table, tech = technology.rows_of_one(whole, tech)
    other_rows = sorted(set(whole.rows) - set(table.rows))
    notes = [f"{len(other_rows):,} rows of another technology are left alone."] * bool(other_rows)
    for other in tables:
        headers = map(other.header, range(len(other.labels)))
        if other is not whole and any("target" in roles_of(h, RELATION_ROLES) for h in headers):
            notes.append(f"The sheet {other.grid.sheet!r} counts only with --relations {path}.")
    taken: dict[str, int | None] = {"cell": None, "site": table.find("site", as_groups=True)}
    carrier, carrier_names = _carriers(table, taken, notes)
    site_texts = _optional(table, taken["site"])
    names, aliases = _names(table, taken, site_texts, [carrier_names[c] for c in carrier])
    pci, replaced = _live_plan(table, taken, notes)
    lat, lon = _positions(table, taken)
    site, site_names = _sites(site_texts, lat, lon)
    _share_positions(site, lat, lon)
    if 0 < (unplaced := np.flatnonzero(np.isnan(lat))).size < len(names):
        notes.append(f"No position (empty, or 0, 0): {some([names[i] for i in unplaced])}.")
    taken["class"] = next((c for c in table.candidates("class") if any(table.texts(c))), None)
    classes = _optional(table, taken["class"])
    azimuth = _azimuths(table, taken, site * len(carrier_names) + carrier, classes)
    locked = _locks(table, taken)
    if (stranded := np.flatnonzero(locked & (pci < 0))).size:
        notes.append(f"Locked, but with no PCI to keep: {some([names[i] for i in stranded])}.")
    highest = pci if replaced is None else np.maximum(pci, replaced)
    tech, why = (tech, "") if tech else technology.infer(table, taken, highest)
    notes.append(f"{tech.upper()}{why}: PCIs 0-{PCI_COUNTS[tech] - 1}.")
    cells = Cells(
        names=names,
        pci=pci,
        site=site,
        site_names=site_names,
        carrier=carrier,
        carrier_names=carrier_names,
        lat=lat,
        lon=lon,
        azimuth=azimuth,
        locked=locked & (pci >= 0),
        classes=classes,
        tech=tech,
    )
    notes = table.described(taken) + notes
    return CellSheet(cells, table, other_rows, taken, aliases, replaced, notes)


def _choose_sheet(tables: list[Table], tech: str | None) -> Table:
    def likeness(table: Table) -> tuple[bool, bool, bool, bool]:
        has = {role for role in CELL_ROLES if table.tiers(role)}
        change_list = tuple(map(table.header, range(len(table.labels)))) == CHANGE_LIST
        named = bool(has & {"cell", "local_id"}) and not change_list
        return named, "pci" in has, bool(table.rows), bool(has & {"lat", "carrier", "site"})

    best = max(map(likeness, tables))
    fitting = [table for table in tables if likeness(table) == best]
    if len(fitting) > 1 and tech:
        fitting = [table for table in fitting if technology.shown(table) == tech] or fitting
    if len(fitting) > 1:
        sheets = ", ".join(repr(table.grid.sheet) for table in fitting)
        raise InputError(
            f"{tables[0].grid.path}: the cells could be in the sheets {sheets}. Choose one with "
            "--sheet NAME, or with --tech lte or --tech nr if they differ in that"
        )
    table = fitting[0]
    for role in CELL_ROLES:
        for header in filter(None, table.hints.columns.get(role, ())):
            if not table.named(header):
                raise InputError(
                    f"{table.grid.label} has no column {header!r} for --column {role}. Its "
                    f"columns are {table.listed()}"
                )
    if not table.tiers("cell") and not table.tiers("local_id"):
        raise _no_column(table, "cell", "names the cells")
    return table


def _no_column(table: Table, role: str, what: str) -> InputError:
    return InputError(
        f"{table.grid.label}: found no column that {what}. Choose one of {table.listed()} with "
        f"--column {role}=HEADER"
    )


def _optional(table: Table, column: int | None) -> list[str]:
    return [""] * len(table.rows) if column is None else table.texts(column)


def carrier_name(entry: str) -> str:
    """One spelling for 1300, 1300.0 and 1.300, and for 2.6 and 2,6."""
    entry = re.sub(r"(?<=\d)\s*mhz$", "", entry, flags=re.IGNORECASE)
    readings = [value for mark in ".," if (value := values.number(entry, mark)) is not None]
    return values.text(max(readings)) if readings else entry.upper()


def _carriers(
    table: Table, taken: dict[str, int | None], notes: list[str]
) -> tuple[np.ndarray, list[str]]:
    taken["carrier"] = column = table.find("carrier", as_groups=True)
    if column is None:
        notes.append("No carrier column (--column carrier=HEADER): all cells are on one carrier.")
        return np.zeros(len(table.rows), np.int32), [""]
    entries = table.texts(column)
    spelled = {entry: carrier_name(entry) for entry in set(entries) - {""}}
    if "" in entries:
        if len(set(spelled.values())) > 1:
            raise table.error(entries.index(""), column, "the carrier is missing. Fill it in")
        spelled[""] = next(iter(spelled.values()))
        notes.append(f"Cells with no carrier are taken to be on the only one, {spelled['']}.")
    numbers, names = group([spelled[entry] for entry in entries])
    return np.array(numbers, np.int32), names


def _names(
    table: Table, taken: dict[str, int | None], sites: list[str], carriers: list[str]
) -> tuple[list[str], list[list[str]]]:
    """The first way of naming the cells that tells them all apart, and every way."""

    def within(outer: list[str], inner: list[str], mark: str) -> list[str]:
        return [f"{a}{mark}{b}" if a and b else "" for a, b in zip(outer, inner, strict=True)]

    chosen = table.candidates("cell")
    local = [] if table.hints.columns.get("cell") else table.candidates("local_id")
    nodes = [table.texts(column) for column in table.candidates("site")]
    ways: list[tuple[int, list[str]]] = []
    aliases = []
    for column in chosen + local:
        own = table.texts(column, keep_missing=True)
        own = ["" if entry.startswith("#N/") else entry for entry in own]
        counts_within_site = "local_id" in roles_of(table.header(column), CELL_ROLES) or (
            len(set(own)) <= len(own) / 2 and max(map(len, own)) <= 3
        )
        joined = [within(node, own, "-") for node in nodes] if counts_within_site else []
        ways += [(column, names) for names in [own, *joined]]
        if len(set(zip(own, sites, strict=True))) == len(set(own)):  # a sector on several carriers
            aliases.append((column, within(own, carriers, "@")))
    ways += aliases
    column, names = max(ways, key=lambda way: len(set(way[1]) - {""}))
    if len(set(names) - {""}) < len(names):
        column, names = max(ways[: len(ways) - len(aliases)], key=lambda way: len(set(way[1])))
        if "" in names:
            raise table.error(names.index(""), column, "the cell has no name. Give it one")
        name = next(name for name, count in Counter(names).items() if count > 1)
        first = names.index(name)
        raise table.error(
            names.index(name, first + 1),
            column,
            f"{name!r} is also in row {table.rows[first] + 1}. Remove the duplicate, or choose "
            "a column that tells cells apart with --column cell=HEADER",
        )
    taken["cell"] = column
    plain = replace(table, hints=Hints())
    others = [table.texts(c) for c in plain.candidates("cell") if c not in chosen]
    return names, [names, *(way for _, way in ways), *others]


def _live_plan(
    table: Table, taken: dict[str, int | None], notes: list[str]
) -> tuple[np.ndarray, np.ndarray | None]:
    column = table.find("pci")
    taken["pci"] = column = next(iter(table.candidates("pci")), None) if column is None else column
    if column is None:
        if table.hints.columns.get("pci") != [""]:
            error = _no_column(table, "pci", "holds the PCIs")
            raise InputError(f"{error}, or say with --column pci= that every cell is new")
        return np.full(len(table.rows), -1, np.int32), None
    pci, earlier = _pcis(table, column), table.tiers("pci", overridden=False)
    if table.header(column) == NEW_PCI and earlier and len(earlier[0]) == 1:
        notes.append(f"Changes are counted from the column {table.header(earlier[0][0])}.")
        return pci, _pcis(table, earlier[0][0])
    return pci, None


def _pcis(table: Table, column: int) -> np.ndarray:
    def parse(entry: str) -> float | None:
        readings = (values.number(entry), values.number(entry, ","))
        return next((v for v in readings if v is not None and v in allowed), None)

    allowed = set(range(-1, PCI_COUNTS["nr"]))
    pci = table.parsed(column, parse, f"a PCI, a whole number from 0 to {max(allowed)}")
    return np.nan_to_num(pci, nan=-1).astype(np.int32)


def _angles(table: Table, column: int, least: int, most: int, what: str) -> np.ndarray:
    def parse(entry: str) -> float | None:
        if what == "an azimuth" and re.fullmatch("omni.*|indoor|全向|室[分内]", entry.casefold()):
            return np.nan
        degrees = values.angle(entry)
        return degrees if degrees is not None and least <= degrees <= most else None

    return table.parsed(column, parse, f"{what} in degrees, from {least} to {most}")


def _positions(table: Table, taken: dict[str, int | None]) -> tuple[np.ndarray, np.ndarray]:
    taken["lat"], taken["lon"] = north, east = table.find("lat"), table.find("lon")
    lat, lon = np.full((2, len(table.rows)), np.nan)
    if north is None and east is None:
        return lat, lon
    if north is None or east is None:
        role = "lat" if north is None else "lon"
        raise _no_column(table, role, "holds the other coordinate")
    # The site's position stands in for a cell that has none of its own.
    for y, x in [(north, east), (table.candidates("lat")[-1], table.candidates("lon")[-1])]:
        lacking = np.flatnonzero(np.isnan(lat))
        part = replace(table, rows=[table.rows[i] for i in lacking])
        ys, xs = _angles(part, y, -90, 90, "a latitude"), _angles(part, x, -180, 360, "a longitude")
        known = ~np.isnan(ys + xs) & ((ys != 0) | (xs != 0))  # exports write 0, 0 for "unknown"
        lat[lacking[known]], lon[lacking[known]] = ys[known], xs[known]
    return lat, lon


def _sites(texts: list[str], lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """A cell that names no site belongs to the one at its position."""
    places = [i if y != y else (y, x) for i, (y, x) in enumerate(zip(lat, lon, strict=True))]
    spelling = {text.casefold(): text for text in reversed(texts)}
    named = {place: text for place, text in zip(places, texts, strict=True) if text}
    own = (text or named.get(place, "") for place, text in zip(places, texts, strict=True))
    numbers, keys = group([spelling[t.casefold()] or p for t, p in zip(own, places, strict=True)])
    return np.array(numbers, np.int32), [key if isinstance(key, str) else "" for key in keys]


def _share_positions(site: np.ndarray, lat: np.ndarray, lon: np.ndarray) -> None:
    unknown = np.isnan(lat)
    for coordinate in (lat, lon):
        of_site = np.full(site.max() + 1, np.nan)
        of_site[site[~unknown]] = coordinate[~unknown]
        coordinate[unknown] = of_site[site[unknown]]


def _azimuths(
    table: Table, taken: dict[str, int | None], layer: np.ndarray, classes: list[str]
) -> np.ndarray:
    taken["azimuth"] = column = table.find("azimuth")
    if column is None:
        return np.full(len(layer), np.nan)
    azimuth = _angles(table, column, -360, 360, "an azimuth")
    # 0 is north beside other sectors, but "no direction" indoors or where all the site has it.
    aimed = np.isin(layer, layer[np.nan_to_num(azimuth) != 0])
    undirected = (azimuth == 0) & (~aimed | list(map(is_indoor, classes)))
    return np.where(undirected, np.nan, azimuth % 360)


def _locks(table: Table, taken: dict[str, int | None]) -> np.ndarray:
    def parse(entry: str) -> float | None:
        word = values.text(values.number(entry.replace(",", "."))) if entry[0] in "01" else entry
        word = word.casefold()
        return 1.0 if word in values.YES else 0.0 if word in values.NO else _LOCK_WORDS.get(word)

    locked = np.zeros(len(table.rows), bool)
    columns = {role: table.find(role) for role in ("locked", "changeable")}
    if table.hints.columns.get("changeable") and columns["locked"] == columns["changeable"]:
        columns["locked"] = None
    for role, column in columns.items():
        if column is None:
            continue
        answers = table.parsed(column, parse, "yes or no")
        if role == "changeable" or "changeable" in roles_of(table.header(column), CELL_ROLES):
            taken["changeable"] = column
            # Where only some cells are marked, the empty ones are the opposite.
            locked |= answers != 1 if (answers == 1).any() else answers == 0
        else:
            taken["locked"] = column
            locked |= answers == 1
    return locked

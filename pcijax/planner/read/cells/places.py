"""Where cells stand and point, and what they stand on."""

import re
from functools import partial

import numpy as np

from pcijax.planner.model.cells import is_indoor
from pcijax.planner.model.doubts import some
from pcijax.planner.model.geometry import EARTH_KM
from pcijax.planner.model.notes import Doubt
from pcijax.planner.read import values
from pcijax.planner.read.cells import scales, suggestions
from pcijax.planner.read.faults import Faults, Question
from pcijax.planner.read.header import Taken
from pcijax.planner.read.keys import group
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import DOUBTFUL, squeezed

_RANGES = {"lat": (-90, 90, "a latitude"), "lon": (-180, 360, "a longitude")}
_MOST_ON_A_CARRIER, _MOST_AT_A_POSITION = 100, 400  # cells, even in a stadium
_METRES_PER_DEGREE = np.radians(1000 * EARTH_KM)
_Positions = tuple[np.ndarray, np.ndarray, bool]  # latitudes, longitudes, and whether on the earth


def positions(table: Table, taken: Taken, notes: list[str]) -> _Positions:
    """From latitude and longitude, or else from X and Y, or else from a column that has both."""
    faults, on_grid = Faults(), table.header.chosen("x") and table.header.chosen("y")
    north, east = (faults.attempt(partial(table.find, role, _roughly), None) for role in _RANGES)
    if not on_grid:
        faults.check()
    if north is not None and east is not None and not on_grid:
        taken["lat"], taken["lon"] = north, east
        stated = table.only(entry != "0" for entry in table.texts(north))  # 0 fits any unit
        in_degrees = stated.suits(north, "lat") and stated.suits(east, "lon")
        scaled = None if in_degrees else _scaled(table, north, east, notes)
        return scaled or _degrees(table, taken, north, east)
    if [] not in (table.header.chosen("lat"), table.header.chosen("lon")):
        y, x = table.find("y"), table.find("x")
        if y is not None and x is not None:
            taken["y"], taken["x"] = y, x
            return _from_x_and_y(table, y, x, notes)
        if north is not None or east is not None:
            role, other = ("lat", y) if north is None else ("lon", x)
            if other is not None:
                raise table.report.question(f"found no column that holds the {role}", role, [other])
            raise suggestions.missing(table, taken, role, "holds the other coordinate")
        if (both := table.first("position")) is not None:
            taken["position"] = both
            return _from_one_column(table, both, notes)
    return np.full(len(table.rows), np.nan), np.full(len(table.rows), np.nan), True


def _roughly(entry: str) -> float | str:
    return entry if (degrees := values.angle(entry)) is None else round(degrees, 3)


def _from_x_and_y(table: Table, y: int, x: int, notes: list[str]) -> _Positions:
    """They are degrees if they could be, and are not all whole numbers."""
    if _unit(table, x) or not (table.suits(y, "lat") and table.suits(x, "lon")):
        return _projected(table, y, x, notes)
    if all(entry.lstrip("-").isdigit() for entry in table.sample(x) + table.sample(y)):
        return _projected(table, y, x, notes)
    notes.append(
        Doubt(
            f"{table.header.title(x)} and {table.header.title(y)} are read as longitude and "
            "latitude."
        )
    )
    return _degrees(table, {}, y, x)


def _degrees(table: Table, taken: Taken, north: int, east: int) -> _Positions:
    if not table.suits(north, "lat") and table.suits(north, "lon") and table.suits(east, "lat"):
        both = table.report.listed([north, east], 2)
        problem = f"{table.grid.label}: {both} seem to be swapped. If so, add"
        raise Question(
            problem, f"{table.report.option('lat', east)} {table.report.option('lon', north)}"
        )
    faults, unknown = Faults(), np.full(len(table.rows), np.nan)
    lat = faults.attempt(lambda: _coordinate(table, taken, "lat", north), unknown)
    lon = faults.attempt(lambda: _coordinate(table, taken, "lon", east), unknown)
    faults.check()
    lacking = np.isnan(lat + lon) | ((lat == 0) & (lon == 0))  # exports write 0, 0 for "unknown"
    lat[lacking] = lon[lacking] = np.nan
    ys, xs = (
        [
            c
            for c in table.filled(role)[1:]
            if table.suits(c, role) and table.header.ranks(c).get(role, 0) <= DOUBTFUL
        ]
        for role in _RANGES
    )
    if lacking.any() and ys and xs:  # the site's position stands in for the cell's
        rest = table.only(lacking).with_role("lat", ys[-1]).with_role("lon", xs[-1])
        lat[lacking], lon[lacking], _ = _degrees(rest, {}, ys[-1], xs[-1])
    return lat, lon, True


def _coordinate(table: Table, taken: Taken, role: str, column: int) -> np.ndarray:
    """A latitude or longitude, with any columns for its minutes, seconds and side."""
    least, most, what = _RANGES[role]
    german = re.search("lange|laenge", squeezed(table.header.title(column)))

    def parse(entry: str) -> float | None:
        # O is Ost in German, but oeste or ouest elsewhere.
        degrees = values.angle(re.sub(r"(?<![A-Z])O(?![A-Z])", "E", entry) if german else entry)
        return degrees if degrees is not None and least <= degrees <= most else None

    degrees = table.parsed(column, parse, f"{what} in degrees, from {least} to {most}")
    if not np.nansum(degrees % 1):
        for part, size in (("minutes", 60), ("seconds", 3600)):
            taken[f"{role}_{part}"] = part_column = table.first(f"{role}_{part}")
            if part_column is not None:
                parts = np.nan_to_num(
                    table.parsed(part_column, values.angle, f"a number of {part}")
                )
                degrees += np.copysign(parts / size, degrees)
    taken[f"{role}_side"] = side = table.first(f"{role}_side")
    if side is not None:
        signs = table.parsed(side, lambda entry: parse(f"1 {entry}"), "N, S, E or W")
        degrees = np.where(np.isnan(signs), degrees, np.copysign(degrees, signs))
    return degrees


def _scaled(table: Table, north: int, east: int, notes: list[str]) -> _Positions | None:
    """Latitudes and longitudes that are whole numbers of a small unit, or metres."""
    if (points := scales.degrees(table, north, east, notes)) is not None:
        return points[:, 0].copy(), points[:, 1].copy(), True
    eastings = [
        values.angle(entry) or 5e5 for entry in table.sample(east) if values.is_number(entry)
    ]
    if eastings and all(1e5 <= easting < 9e5 for easting in eastings):  # as in UTM
        return _projected(table, north, east, notes)
    return None


def _projected(table: Table, north: int, east: int, notes: list[str]) -> _Positions:
    """Metres on a map's grid, laid down about the point where the equator meets longitude 0."""
    name, metres = _unit(table, east) or ("metres", 1)
    faults, unknown = Faults(), np.full(len(table.rows), np.nan)

    def lengths(column: int) -> np.ndarray:
        marks = values.decimal_marks(set(table.texts(column)))
        mark = table.header.hints.decimal or max(marks, default=".")
        return table.parsed(column, lambda entry: values.number(entry, mark), f"a number of {name}")

    y = faults.attempt(lambda: lengths(north), unknown) * metres / _METRES_PER_DEGREE
    x = faults.attempt(lambda: lengths(east), unknown) * metres / _METRES_PER_DEGREE
    faults.check()
    known = ~np.isnan(x + y)
    if known.any() and np.median(np.hypot(x, y)[known]) > 1:  # on such a grid, 0, 0 is "unknown"
        known &= (x != 0) | (y != 0)
    if known.any():
        y, x = y - np.median(y[known]), x - np.median(x[known])
    if far := np.flatnonzero(known & (np.hypot(x, y) > 45)).tolist():
        raise table.report.error(far, east, "the cell is over 5,000 km from the others. Correct it")
    both = " and ".join(map(table.header.title, (east, north)))
    notes.append(Doubt(f"{both} are read as {name} east and north."))
    return np.where(known, y, np.nan), np.where(known, x, np.nan), False


def _unit(table: Table, column: int) -> tuple[str, float] | None:
    units = {"km": ("km", 1000), "ft": ("feet", 0.3048), "m": ("metres", 1)}
    written = re.search(r"[\W_](km|ft|m)\W?$", table.header.title(column).casefold())
    return units[written[1]] if written else None


def _from_one_column(table: Table, column: int, notes: list[str]) -> _Positions:
    entries = table.texts(column)
    halves = {entry: values.coordinates(entry) or (entry, entry and "?") for entry in set(entries)}
    for side in (0, 1):
        table = table.with_column(
            [halves[e][side] for e in entries], None, table.header.title(column)
        )
    north, east = table.columns[-2:]
    if re.match("lon|lng|经纬", squeezed(table.header.title(column))) or not table.suits(
        north, "lat"
    ):
        north, east = east, north
    first = "longitude" if north > east or "POINT" in max(entries).upper() else "latitude"
    notes.append(Doubt(f"{table.header.title(column)} is taken to have the {first} first."))
    return _degrees(table, {}, north, east)


def azimuths(table: Table, taken: Taken, notes: list[str]) -> np.ndarray:
    def parse(entry: str) -> float | None:
        if values.OMNI.fullmatch(entry):
            return np.nan
        degrees = values.angle(entry)
        return degrees if degrees is not None and abs(degrees) <= 360 else None

    taken["azimuth"] = column = table.find("azimuth", values.angle)
    if column is None:
        return np.full(len(table.rows), np.nan)
    table.report.check_suits(column, "azimuth", "an azimuth in degrees")
    entries = table.texts(column)
    if several := {e for e in set(entries) if e[:1].isdigit() and values.OMNI.fullmatch(e)}:
        count = sum(entry in several for entry in entries)
        notes.append(
            Doubt(f"{count:,} rows have several azimuths, and are modelled with no direction.")
        )
    return table.parsed(column, parse, "an azimuth in degrees, from -360 to 360")


def aimed(azimuth: np.ndarray, layer: np.ndarray, classes: list[str]) -> np.ndarray:
    """0 is north beside other sectors, but "no direction" indoors or where all the site has it."""
    beside_others = np.isin(layer, layer[np.nan_to_num(azimuth) != 0])
    undirected = (azimuth == 0) & (~beside_others | list(map(is_indoor, classes)))
    return np.where(undirected, np.nan, azimuth % 360)


def classes(table: Table, taken: Taken) -> list[str]:
    """The user's own classes, or else the column that knows which cells are indoors."""
    coded = [c for c in table.unknown(taken) if any(map(is_indoor, table.legend(c).values()))]
    columns = table.filled("class") + coded * (table.header.chosen("class") is None)
    telling = (
        c
        for c in columns
        if table.header.ranks(c).get("class") == 0 or any(map(is_indoor, set(table.decoded(c))))
    )
    taken["class"] = next(telling, next(iter(columns), None))
    kinds = table.decoded(taken["class"])
    if not any(map(is_indoor, set(kinds))) and (column := table.first("indoor")) is not None:
        taken["indoor"] = column
        flags = map(values.answer, table.decoded(column))
        return ["indoor" if flag else entry for flag, entry in zip(flags, kinds, strict=True)]
    return kinds


def sites(texts: list[str], lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """A cell that names no site belongs to the one at its position."""
    points = zip(lat.tolist(), lon.tolist(), strict=True)
    places = [i if y != y else (y, x) for i, (y, x) in enumerate(points)]
    firsts: dict[str, str] = {}
    spelling = {t: firsts.setdefault(values.folded(t), t) for t in dict.fromkeys(texts)}
    named = {place: text for place, text in zip(places, texts, strict=True) if text}
    labels = (text or named.get(place, "") for place, text in zip(places, texts, strict=True))
    numbers, keys = group(spelling[t] if t else p for t, p in zip(labels, places, strict=True))
    return np.array(numbers, np.int32), [key if isinstance(key, str) else "" for key in keys]


def drop_placeholders(
    lat: np.ndarray, lon: np.ndarray, carrier: np.ndarray, on_earth: bool, notes: list[str]
) -> None:
    """No mast has hundreds of cells. A position that they all have stands for "unknown"."""
    known = np.flatnonzero(~np.isnan(lat))
    spots, spot = np.unique((lat + 1j * lon)[known].round(4), return_inverse=True)
    layers, counts = np.unique(spot + len(spots) * carrier[known].astype(int), return_counts=True)
    crowded = np.bincount(spot) > _MOST_AT_A_POSITION
    crowded[layers[counts > _MOST_ON_A_CARRIER] % max(len(spots), 1)] = True
    if (cells := known[crowded[spot]]).size:
        where = f" ({some([f'{spot.real:g}, {spot.imag:g}' for spot in spots[crowded]], 3)})"
        notes.append(
            Doubt(
                f"{cells.size:,} cells share a position{where * on_earth} with more cells than a "
                "mast can hold. It is treated as a placeholder, so they have no position."
            )
        )
        lat[cells] = lon[cells] = np.nan


def share_positions(site: np.ndarray, lat: np.ndarray, lon: np.ndarray) -> int:
    """Give the cells that have no position their site's, and count those that got one."""
    unknown = np.isnan(lat)
    for coordinate in (lat, lon):
        of_site = np.full(site.max() + 1, np.nan)
        of_site[site[~unknown]] = coordinate[~unknown]
        coordinate[unknown] = of_site[site[unknown]]
    return int(unknown.sum() - np.isnan(lat).sum())

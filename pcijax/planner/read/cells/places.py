"""Where cells stand and point, and what they stand on."""

import re
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from pcijax.planner.model.cells import is_indoor
from pcijax.planner.model.doubts import Topic, Unsure
from pcijax.planner.model.geometry import EARTH_KM, in_space
from pcijax.planner.read import values
from pcijax.planner.read.account import Account
from pcijax.planner.read.cells import scales
from pcijax.planner.read.cells.scales import Points
from pcijax.planner.read.keys import group
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import DOUBTFUL, squeezed

_RANGES = {"lat": (-90, 90, "a latitude"), "lon": (-180, 360, "a longitude")}
_MOST_ON_A_CARRIER, _MOST_AT_A_POSITION = 100, 400  # cells, even in a stadium
_METRES_PER_DEGREE = np.radians(1000 * EARTH_KM)
_FAR_KM, _VERY_FAR_KM = 30, 300  # from a town's network, and from any


def positions(table: Table, account: Account) -> tuple[Points, bool]:
    """From degrees, or X and Y, or a column that has both. They are on the earth, or on a grid."""
    header, taken = table.header, account.taken
    nowhere, on_grid = np.full((len(table.rows), 2), np.nan), all(map(header.chosen, "xy"))
    north, east = (None if on_grid else table.find(role, _roughly) for role in _RANGES)
    if north is not None and east is not None:
        taken |= {"lat": north, "lon": east}
        sample = [entry for c in (north, east) for entry in table.examples(c) if entry != "0"]
        large = sum(abs(values.angle(e) or values.whole(e) or 0) >= 1e4 for e in sample)
        if 4 * large <= len(sample):
            return _degrees(table, north, east, account), True
        points = scales.of_large(table, _numbers(table, north, east), account)
        return (_on_grid(table, north, east, account), False) if points is None else (points, True)
    if [] in (header.chosen("lat"), header.chosen("lon")):
        return nowhere, True
    if (y := table.find("y")) is not None and (x := table.find("x")) is not None:
        taken |= {"y": y, "x": x}
        whole = all(entry.lstrip("-").isdigit() for entry in table.sample(x) + table.sample(y))
        if whole or _unit(table, x) or not (table.suits(y, "lat") and table.suits(x, "lon")):
            return _on_grid(table, y, x, account), False
        said = f"{table.title(x)} and {table.title(y)} are read as longitude and latitude."
        account.assume(Topic.POSITIONS, said)
        return _degrees(table, y, x, account), True
    if north is not None or east is not None:
        role = "lat" if north is None else "lon"
        raise table.missing(role, taken, f"holds the {role}, the other coordinate")
    if (both := table.first("position")) is not None:
        taken["position"] = both
        return _from_one_column(table, both, account), True
    if len(guess := table.guess(dict.fromkeys(_RANGES))) == 2:
        said = f"the lat and lon could be {table.report.listed([*guess.values()], 2)}. If so, add"
        account.assume(Topic.POSITIONS, str(table.report.offer(said, guess)))
    return nowhere, True


def _roughly(entry: str) -> float | str:
    return entry if (degrees := values.angle(entry)) is None else round(degrees, 3)


def _degrees(table: Table, north: int, east: int, account: Account) -> Points:
    if not table.suits(north, "lat") and table.suits(north, "lon") and table.suits(east, "lat"):
        problem = f"{table.report.listed([north, east], 2)} seem to be swapped. If so, add"
        raise table.report.offer(problem, {"lat": east, "lon": north})
    points, columns = np.empty((len(table.rows), 2)), zip(_RANGES, (north, east), strict=True)
    for axis, (role, column) in enumerate(columns):
        read = partial(_coordinate, table, account, role, column)
        points[:, axis] = account.faults.attempt(read, np.nan)
    lacking = np.isnan(points.sum(axis=1)) | ~points.any(axis=1)  # exports write 0, 0 for "unknown"
    points[lacking] = np.nan
    points = scales.of_degrees(table, points, account)

    def of_site(role: str) -> list[int]:
        others = (c for c in table.filled(role)[1:] if table.suits(c, role))
        return [c for c in others if table.header.ranks(c).get(role, 0) <= DOUBTFUL]

    if lacking.any() and (ys := of_site("lat")) and (xs := of_site("lon")):
        rest = table.only(lacking).with_role("lat", ys[-1]).with_role("lon", xs[-1])
        points[lacking] = _degrees(rest, ys[-1], xs[-1], Account(faults=account.faults))
    return points


def _coordinate(table: Table, account: Account, role: str, column: int) -> np.ndarray:
    """A latitude or longitude, with any columns for its minutes, seconds and side."""
    least, most, what = _RANGES[role]
    german = re.search("lange|laenge", squeezed(table.title(column)))

    def parse(entry: str) -> float | None:
        # O is Ost in German, but oeste or ouest elsewhere.
        degrees = values.angle(re.sub(r"(?<![A-Z])O(?![A-Z])", "E", entry) if german else entry)
        return degrees if degrees is not None and least <= degrees <= most else None

    degrees = table.parsed(column, parse, f"{what} in degrees, from {least} to {most}")
    for part, size in (("minutes", 60), ("seconds", 3600)) if not np.nansum(degrees % 1) else ():
        if (other := table.first(f"{role}_{part}")) is not None:
            account.taken[f"{role}_{part}"] = other
            parts = np.nan_to_num(table.parsed(other, values.angle, f"a number of {part}"))
            degrees += np.copysign(parts / size, degrees)
    if (side := table.first(f"{role}_side")) is not None:
        account.taken[f"{role}_side"] = side
        signs = table.parsed(side, lambda entry: parse(f"1 {entry}"), "N, S, E or W")
        degrees = np.where(np.isnan(signs), degrees, np.copysign(degrees, signs))
    return degrees


def _numbers(table: Table, north: int, east: int) -> np.ndarray:
    marks = values.decimal_marks({*table.texts(north), *table.texts(east)})
    parse = partial(values.number, decimal=table.header.hints.decimal or max(marks, default="."))
    return np.column_stack([table.parsed(column, parse, "a number") for column in (north, east)])


def _on_grid(table: Table, north: int, east: int, account: Account) -> Points:
    """Metres on a map's grid, laid down about the point where the equator meets longitude 0."""
    name, metres = _unit(table, east) or ("metres", 1)
    points = _numbers(table, north, east) * metres / _METRES_PER_DEGREE
    points[np.isnan(points.sum(axis=1))] = np.nan
    if (out := np.hypot(*points.T)[~np.isnan(points[:, 0])]).size:
        if np.median(out) > 1:  # on such a grid, 0, 0 is "unknown"
            points[~points.any(axis=1)] = np.nan
        points -= np.nanmedian(points, axis=0)
    if far := np.flatnonzero(np.hypot(*points.T) > 45).tolist():
        raise table.report.error(far, east, "the cell is over 5,000 km from the others. Correct it")
    both = " and ".join(map(table.title, (east, north)))
    account.assume(Topic.POSITIONS, f"{both} are read as {name} east and north.")
    return points


def _unit(table: Table, column: int) -> tuple[str, float] | None:
    units = {"km": ("km", 1000), "ft": ("feet", 0.3048), "m": ("metres", 1)}
    written = re.search(r"[\W_](km|ft|m)\W?$", table.title(column).casefold())
    return units[written[1]] if written else None


def _from_one_column(table: Table, column: int, account: Account) -> Points:
    entries, title = table.texts(column), table.title(column)
    halves = {entry: values.coordinates(entry) or (entry, entry and "?") for entry in set(entries)}
    for side in (0, 1):
        table = table.with_column([halves[entry][side] for entry in entries], None, title)
    north, east = table.columns[-2:]
    if re.match("lon|lng|经纬", squeezed(title)) or not table.suits(north, "lat"):
        north, east = east, north
    first = "longitude" if north > east or "POINT" in max(entries).upper() else "latitude"
    account.assume(Topic.POSITIONS, f"{title} is taken to have the {first} first.")
    return _degrees(table, north, east, account)


def azimuths(table: Table, account: Account) -> np.ndarray:
    def parse(entry: str) -> float | None:
        if values.OMNI.fullmatch(entry):
            return np.nan
        degrees = values.angle(entry)
        return degrees if degrees is not None and abs(degrees) <= 360 else None

    account.taken["azimuth"] = column = table.find("azimuth", values.angle)
    if column is None:
        return np.full(len(table.rows), np.nan)
    table.report.check_suits(column, "azimuth", "an azimuth in degrees")
    return table.parsed(column, parse, "an azimuth in degrees, from -360 to 360")


def aimed(azimuth: np.ndarray, layer: np.ndarray, classes: list[str]) -> np.ndarray:
    """0 is north beside other sectors, but "no direction" indoors or where all the site has it."""
    beside_others = np.isin(layer, layer[np.nan_to_num(azimuth) != 0])
    undirected = (azimuth == 0) & (~beside_others | list(map(is_indoor, classes)))
    return np.where(undirected, np.nan, azimuth % 360)


def classes(table: Table, account: Account) -> list[str]:
    """The user's own classes, or else the column that knows which cells are indoors."""
    taken, columns = account.taken, table.filled("class")
    if table.header.chosen("class") is None:
        unknown = table.unknown(taken)
        columns += [c for c in unknown if any(map(is_indoor, table.legend(c).values()))]
    own = {column for column in columns if table.header.ranks(column).get("class") == 0}
    telling = (c for c in columns if c in own or any(map(is_indoor, set(table.decoded(c)))))
    taken["class"] = next(telling, next(iter(columns), None))
    kinds = table.decoded(taken["class"])
    if not any(map(is_indoor, set(kinds))) and (column := table.first("indoor")) is not None:
        taken["indoor"] = column
        flags = map(values.answer, table.decoded(column))
        return ["indoor" if flag else entry for flag, entry in zip(flags, kinds, strict=True)]
    return kinds


def sites(texts: list[str], lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """A cell that names no site belongs to the one at its position."""
    places = np.where(np.isnan(lat), 1000 + np.arange(len(lat)), lat + 1j * lon).tolist()
    firsts: dict[str, str] = {}
    spelling = {t: firsts.setdefault(values.folded(t), t) for t in dict.fromkeys(texts)}
    named = {place: text for place, text in zip(places, texts, strict=True) if text}
    labels = (text or named.get(place, "") for place, text in zip(places, texts, strict=True))
    numbers, keys = group(spelling[t] if t else p for t, p in zip(labels, places, strict=True))
    return np.array(numbers, np.int32), [key if isinstance(key, str) else "" for key in keys]


def drop_placeholders(
    lat: np.ndarray, lon: np.ndarray, carrier: np.ndarray, account: Account
) -> None:
    """No mast has hundreds of cells. A position that they all have stands for "unknown"."""
    known = np.flatnonzero(~np.isnan(lat))
    spots, spot = np.unique((lat + 1j * lon)[known].round(4), return_inverse=True)
    layers, counts = np.unique(spot + len(spots) * carrier[known].astype(int), return_counts=True)
    crowded = np.bincount(spot) > _MOST_AT_A_POSITION
    crowded[layers[counts > _MOST_ON_A_CARRIER] % max(len(spots), 1)] = True
    if (cells := known[crowded[spot]]).size:
        said = f"{cells.size:,} cells share a position with more cells than a mast can hold."
        account.assume(Topic.POSITIONS, f"{said} It counts as a placeholder, and as no position.")
        lat[cells] = lon[cells] = np.nan


def doubt_far_sites(lat: np.ndarray, lon: np.ndarray, names: list[str], account: Account) -> None:
    """A slip in a position hides every conflict of its site, and puts it far from the network."""
    known = np.flatnonzero(~np.isnan(lat))
    places = (lat + 1j * lon)[known]
    spots, spot = np.unique(places.round(2), return_inverse=True)
    points = in_space(spots.real, spots.imag).T
    if len(np.unique(places[:999].round(3))) < 3 or np.ptp(points, axis=0).sum() < _FAR_KM:
        return
    out = np.linalg.norm(points - np.median(points[spot], axis=0), axis=1)
    reach = max(_FAR_KM, 3 * np.median(out[spot]))
    # Spots are a kilometre wide, so the cells of one site may lie in two or three of them.
    gaps = np.asarray(KDTree(points).query(points, k=5)[0])
    alone = np.where(gaps > 2, gaps, np.inf).min(axis=1) > min(reach, _VERY_FAR_KM)
    alone &= (out > min(reach, _VERY_FAR_KM)) & (gaps[:, -1] > 2)
    outer = alone | (out > reach)
    if outer.all() or not outer.any():
        return
    inner, y, x = KDTree(points[~outer]), spots.real[outer], spots.imag[outer]
    lost = inner.query(points[outer])[0] > min(reach, _VERY_FAR_KM)
    slips = {
        ", and would lie among them with latitude and longitude exchanged": (x, y),
        ", and would lie among them with the other sign of the latitude": (-y, x),
        ", and would lie among them with the other sign of the longitude": (y, -x),
    }
    fits = [lost & (inner.query(in_space(*moved).T)[0] < _FAR_KM) for moved in slips.values()]
    slip = np.full(len(spots), -1)
    slip[outer] = np.select([*fits, alone[outer] & lost], range(len(slips) + 1), -1)
    for number, words in enumerate([*slips, ""]):
        far = [names[cell] for cell in known[slip[spot] == number]]
        cause = f"These cells lie far from all others{words}"
        account.doubt(Unsure.FAR_AWAY, far, cause, "Correct their position, or plan them apart.")

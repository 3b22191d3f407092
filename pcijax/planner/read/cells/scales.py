"""Positions that are not plain degrees, though their headers say latitude and longitude.

Ericsson's exports have millionths and the codes of TS 23.032 under the same headers, and other
sheets pack degrees, minutes and seconds into one number. The numbers alone often fit several.
"""

import re

import numpy as np

from pcijax.core.arrays import Float
from pcijax.core.errors import InputError
from pcijax.core.spelling import option
from pcijax.planner.model.doubts import Topic
from pcijax.planner.read.account import Account, NeedsOption
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import squeezed

Points = Float[np.ndarray, "rows 2"]  # north and east, NaN where unknown

_MILLIONTH, _CODE = 1e-6, np.array([90 / 2**23, 360 / 2**24])  # degrees in one unit
_LARGEST_CODE = 2**23
# As millionths, codes fall within 8.4 degrees of 0, 0. These boxes (south, north, west, east) cover
# the land there: the coast from Liberia to Nigeria, and the islands. The rest is open sea.
_COAST = ((4.2, 9, -9, -1.3), (5, 9, -1.3, 0), (5.5, 9, 0, 4.9), (4.2, 9, 4.9, 9))
_LAND = (*_COAST, (-1.6, 1.8, 5.5, 7.6))
_ONE_NETWORK = 10  # degrees
_NO_CHANCE = 25  # so many different seconds are all below 60 by chance once in 350,000 sheets
_ERICSSON = re.compile("mecontext|eutrancell|nrcelldu|sectorcarrier|physicallayer|^fdn$|^nodeid$")


def of_degrees(table: Table, points: Points, account: Account) -> Points:
    """Numbers that could be degrees. But 39.5947 can also be 39 degrees, 59 minutes, 47 seconds."""
    told, unpacked = table.header.hints.position_scale, _unpacked(points * 1e4)
    if unpacked is not None and told is None and _seconds(points * 1e4) >= 2 * _NO_CHANCE:
        said = "No position has minutes or seconds above 59, so they may be written as DD.MMSS."
        either = f"{option('position_scale', 'degrees')} or {option('position_scale', 'dms')}"
        account.ask(Topic.POSITIONS, f"{said} Say which they are, with {either}")
    return unpacked if unpacked is not None and told == "dms" else points


def of_large(table: Table, units: Points, account: Account) -> Points | None:
    """The degrees that numbers too large for degrees stand for, or None if they are metres."""
    units = units.copy()
    units[~units.any(axis=1) | np.isnan(units).any(axis=1)] = np.nan
    # The seconds may end in up to three decimals, with no mark.
    dms = next((d for n in range(4) if (d := _unpacked(units / 10**n)) is not None), None)
    units[(abs(units) > (90e6, 180e6)).any(axis=1)] = np.nan  # nodes write these for "not set"
    if np.isnan(units).all():
        if dms is None:
            raise InputError(f"{table.label}: the positions are in no known unit. Give degrees")
        return dms
    known, large = ~np.isnan(units[:, 0]), abs(units).max(axis=1) > _LARGEST_CODE
    readings = dict(millionths=units * _MILLIONTH, coded=units * _CODE, dms=dms, metres=None)
    ericssons = any(_ERICSSON.search(squeezed(table.title(c))) for c in table.columns)
    on_utm = (abs(units[known]) <= (1e7, 1e6)).all() and (units[known, 1] >= 1e5).all()
    metres = not ericssons and (on_utm or (abs(units[known]) <= 1e6).all())
    fitting = ["metres"] if metres else ["millionths"] if large.any() else ["millionths", "coded"]
    if dms is not None and not ericssons:
        fitting = ["dms", *fitting] if metres else [*fitting, "dms"]
    if (told := table.header.hints.position_scale) in readings:
        if (told == "coded" and large.any()) or (told == "dms" and dms is None):
            problem = f"{table.label}: the positions cannot be {told}. Try"
            raise NeedsOption(problem, position_scale=fitting[0])
        return readings[told]
    if fitting == ["millionths"]:
        return _mixed(units, large, account)
    if fitting == ["metres"]:
        return None
    if "dms" in fitting and dms is not None:
        # Where the minutes pass 59, any other reading tears the network apart.
        packed = units[known] / np.nanmedian(abs(units / dms), axis=0)
        torn = (np.ptp(packed, axis=0) > 2 * np.ptp(dms[known], axis=0) + 0.1).any()
        scale = "dms" if torn or len(np.unique(units[known] % 1e4)) >= _NO_CHANCE else None
    else:
        lat, lon = (units[known] * _MILLIONTH).T
        ashore = [(s <= lat) & (lat <= n) & (w <= lon) & (lon <= e) for s, n, w, e in _LAND]
        scale = "coded" if ericssons and np.any(ashore, axis=0).mean() <= 0.1 else None
    said = {s: f"{_spoken(readings[s])} with {option('position_scale', s)}" for s in fitting}
    if scale is None:
        problem = f"{table.label}: the positions could be {', or '.join(said.values())}"
        raise NeedsOption(f"{problem}. For the first, add", position_scale=fitting[0])
    taken, others = said.pop(scale), ", or ".join(said.values())
    account.assume(Topic.POSITIONS, f"The positions are read as {taken}. They would be {others}")
    return readings[scale]


def _unpacked(packed: Points) -> Points | None:
    """Degrees from DDMMSS, or None if some number cannot be that."""
    rest, seconds = np.divmod(abs(packed).round(6), 100)
    degrees, minutes = np.divmod(rest, 100)
    if (seconds >= 60).any() or (minutes >= 60).any() or (degrees > (90, 180)).any():
        return None
    return np.copysign(degrees + minutes / 60 + seconds / 3600, packed)


def _seconds(packed: Points) -> int:
    """How many different whole seconds there are, in latitudes and in longitudes."""
    return sum(len(np.unique(np.floor(abs(axis) % 100))) for axis in packed.T)


def _mixed(units: Points, large: np.ndarray, account: Account) -> Points:
    """Nodes of one export can differ in scale, and then only one reading joins them up."""
    millionths, codes = units * _MILLIONTH, units * _CODE
    middle = np.median(millionths[large], axis=0)
    off = [abs(degrees - middle).max(axis=1) for degrees in (codes, millionths)]
    if (coded := ~large & (off[0] < _ONE_NETWORK) & (off[1] > _ONE_NETWORK)).any():
        said = "Some positions are read as codes of TS 23.032, as only that puts them near the rest"
        account.assume(Topic.POSITIONS, f"{said}: {coded.sum():,} of {len(units):,}.")
    return np.where(coded[:, None], codes, millionths)


def _spoken(points: Points | None) -> str:
    if points is None:
        return "on a map's grid"
    lat, lon = np.nanmedian(points, axis=0).tolist()
    return f"near {abs(lat):.2f} {'NS'[lat < 0]}, {abs(lon):.2f} {'EW'[lon < 0]}"

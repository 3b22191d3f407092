"""Positions that are whole numbers: millionths of a degree, or the codes of TS 23.032.

Ericsson's exports have both under the same headers, and the numbers alone often fit either.
"""

import re

import numpy as np

from pcijax.core.arrays import Bool, Float
from pcijax.planner.model.notes import Doubt
from pcijax.planner.read import values
from pcijax.planner.read.faults import Question
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import squeezed

_Points = Float[np.ndarray, "rows 2"]  # north and east

SCALES = {"millionths": (1e-6, 1e-6), "coded": (90 / 2**23, 360 / 2**24)}  # degrees in one unit
_LARGEST_CODE = 2**23
# As millionths, codes fall within 8.4 degrees of 0, 0. These boxes (south, north, west, east) cover
# the land there: the coast from Liberia to Nigeria, and the islands. The rest is open sea.
_LAND = (
    (4.2, 9, -9, -1.3),
    (5, 9, -1.3, 0),
    (5.5, 9, 0, 4.9),
    (4.2, 9, 4.9, 9),
    (-1.6, 1.8, 5.5, 7.6),
)
_ONE_NETWORK = 10  # degrees
_ERICSSON = re.compile("mecontext|eutrancell|nrcelldu|sectorcarrier|physicallayer|^fdn$|^nodeid$")


def degrees(table: Table, north: int, east: int, notes: list[str]) -> _Points | None:
    """The positions, NaN where unknown. None if the columns are in neither scale."""
    sample = [values.whole(entry) for column in (north, east) for entry in table.sample(column)]
    if None in sample:
        return None
    units = np.column_stack(
        [table.parsed(c, values.whole, "a whole number") for c in (north, east)]
    )
    units[~units.any(axis=1) | np.isnan(units).any(axis=1)] = np.nan
    units[(abs(units) > (90e6, 180e6)).any(axis=1)] = np.nan  # nodes write these for "not set"
    known = ~np.isnan(units[:, 0])
    if not known.any() or abs(units[known]).max() < 1e4:
        return None
    if scale := table.header.hints.position_scale:
        coded = known & (scale == "coded")
        if beyond := np.flatnonzero(coded & (abs(units) > _LARGEST_CODE).any(axis=1)).tolist():
            problem = "the position is too large to be a code. Leave out --position-scale"
            raise table.report.error(beyond, north, problem)
    elif not _is_ericssons(table) and _could_be_metres(units[known]):
        return None
    else:
        coded = _which_are_coded(table, units, notes)
    return units * np.where(coded[:, None], SCALES["coded"], SCALES["millionths"])


def _is_ericssons(table: Table) -> bool:
    return any(_ERICSSON.search(squeezed(table.header.title(column))) for column in table.columns)


def _could_be_metres(units: _Points) -> bool:
    """As on a UTM grid, or on a local one."""
    on_utm = (abs(units) <= (1e7, 1e6)).all() and (units[:, 1] >= 1e5).all()
    return bool(on_utm or abs(units).max() <= 1e6)


def _which_are_coded(table: Table, units: _Points, notes: list[str]) -> Bool[np.ndarray, " rows"]:
    large = (abs(units) > _LARGEST_CODE).any(axis=1)
    small = ~large & ~np.isnan(units[:, 0])
    as_millionths, as_codes = units * SCALES["millionths"], units * SCALES["coded"]
    if large.any():
        # Nodes of one export can differ in scale, and then only one reading joins them up.
        middle = np.median(as_millionths[large], axis=0)
        off = [abs(degrees - middle).max(axis=1) for degrees in (as_codes, as_millionths)]
        coded = small & (off[0] < _ONE_NETWORK) & (off[1] > _ONE_NETWORK)
        notes.append("Positions are whole numbers, and are read as millionths of a degree.")
        if coded.any():
            notes.append(
                Doubt(
                    f"{coded.sum():,} positions are read as codes of TS 23.032 instead, because "
                    "only that puts them near the other cells."
                )
            )
        return coded
    lat, lon = as_millionths[small].T
    ashore = np.any([(s <= lat) & (lat <= n) & (w <= lon) & (lon <= e) for s, n, w, e in _LAND], 0)
    here, there = (_spoken(degrees[small]) for degrees in (as_millionths, as_codes))
    if ashore.mean() > 0.1 or not _is_ericssons(table):
        raise Question(
            f"{table.grid.label}: the positions are whole numbers. As codes of TS 23.032 they are "
            f"near {there}, and as millionths of a degree near {here}. Say which is right, with "
            "--position-scale coded or",
            "--position-scale millionths",
        )
    notes.append(
        Doubt(
            f"Positions are whole numbers, and are read as codes of TS 23.032, near {there}. As "
            "millionths of a degree they would be at sea (--position-scale millionths)."
        )
    )
    return small


def _spoken(points: _Points) -> str:
    lat, lon = np.median(points, axis=0).tolist()
    return f"{abs(lat):.2f} {'NS'[lat < 0]}, {abs(lon):.2f} {'EW'[lon < 0]}"

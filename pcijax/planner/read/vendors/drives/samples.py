"""A log's rows as samples: the places along the route, and what was heard at each."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pcijax.core.arrays import Bool, Float, Int
from pcijax.planner.model.geometry import EARTH_KM
from pcijax.planner.model.notes import Doubt
from pcijax.planner.read import values
from pcijax.planner.read.cells import CellSheet
from pcijax.planner.read.keys import group
from pcijax.planner.read.relations.signals import ANY_CARRIER, carriers_of
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vendors.drives.columns import Signal, words

# Positions this near each other are one place. At a stop, GPS wanders, and the limit grows with it.
SAME_PLACE_M, _WIDEST_STOP_M = 8, 15
_DBM, _CODES = (-160, -20), (0, 127)
_OF_A_CELL = re.compile(r"\b(cell|site|sector|bts|e?node|enb|gnb|tower)|小区|基站")


@dataclass(frozen=True)
class Route:
    """A moment is one time and position. The moments of a stop make one sample."""

    moment: Int[np.ndarray, " rows"]
    sample: Int[np.ndarray, " moments"]  # -1 where the position is missing
    places: Float[np.ndarray, "samples 2"]  # latitude and longitude, NaN if the log has none


@dataclass(frozen=True)
class Heard:
    """An entry for each signal in each row."""

    row: Int[np.ndarray, " heard"]
    carrier: Int[np.ndarray, " heard"]  # the sheet's, -1 if it has none such, or ANY_CARRIER
    pci: Int[np.ndarray, " heard"]
    level: Float[np.ndarray, " heard"]


def position_columns(table: Table) -> tuple[int, int] | None:
    """Those of the phone or the scanner. A log can also have the serving cell's position."""

    def column(role: str) -> int | None:
        columns = table.filled(role)
        if table.header.chosen(role) is None:
            columns = [c for c in columns if not _OF_A_CELL.search(words(table.header.title(c)))]
        return next(iter(columns), None)

    north, east = column("drive_lat"), column("drive_lon")
    return None if north is None or east is None else (north, east)


def route_of(table: Table, wide: bool) -> Route:
    """`wide` says that a row is a whole moment, which matters if nothing else tells them apart."""
    times, columns = table.optional(table.first("drive_time")), position_columns(table)
    if columns is None:
        moment, distinct = group(range(len(times)) if wide and not any(times) else times)
        places = np.full((len(distinct), 2), np.nan)
        return Route(np.array(moment), np.arange(len(distinct)), places)
    points = np.column_stack([_numbers(table, column, values.angle) for column in columns])
    known = (abs(points) <= (90, 360)).all(axis=1) & points.any(axis=1)
    # Some tools log positions and measurements in separate rows, about once a second.
    seconds = [re.sub(r"(?<=:\d\d)[.,]\d+", "", time) for time in times]
    placed = {seconds[row]: row for row in np.flatnonzero(known).tolist() if seconds[row]}
    for row in np.flatnonzero(~known).tolist():
        points[row] = points[placed[seconds[row]]] if seconds[row] in placed else math.inf
    moment, moments = group(zip(times, *points.T.tolist(), strict=True))
    sample, stops = _stops([(lat, lon) for _, lat, lon in moments])
    return Route(np.array(moment), np.array(sample), np.array(stops).reshape(-1, 2))


def _stops(points: list[tuple[float, float]]) -> tuple[list[int], list[tuple[float, float]]]:
    """Each point's place, and the places. A point joins the last place if it is near its middle."""
    metres = math.radians(1000 * EARTH_KM)
    numbers: list[int] = []
    places: list[tuple[float, float]] = []
    count, scatter = 0, 0.0
    for lat, lon in points:
        if math.isinf(lat):
            numbers.append(-1)
            continue
        north, east = (lat - places[-1][0], lon - places[-1][1]) if places else (math.inf, 0)
        off = metres * math.hypot(north, east * math.cos(math.radians(lat)))
        if off > min(max(SAME_PLACE_M, 4 * math.sqrt(scatter / max(count, 1))), _WIDEST_STOP_M):
            places.append((lat, lon))
            count, scatter = 1, 0.0
        else:
            count += 1
            scatter += off**2 * (count - 1) / count
            places[-1] = places[-1][0] + north / count, places[-1][1] + east / count
        numbers.append(len(places) - 1)
    return numbers, places


def heard_in(table: Table, signals: list[Signal], sheet: CellSheet, remarks: list[str]) -> Heard:
    carrier = np.array([carriers_of(table, signal.carrier, sheet) for signal in signals])
    tech = sheet.cells.tech
    wanted = np.array(
        [_of_technology(table, s, on, tech) for s, on in zip(signals, carrier, strict=True)]
    )
    pci = np.array([_numbers(table, signal.pci, values.whole) for signal in signals])
    level = np.array([_numbers(table, signal.level, level_of) for signal in signals])
    given = wanted & (pci >= 0)
    borrows = given & (carrier == ANY_CARRIER) & (carrier[0] != ANY_CARRIER)
    if (borrows := borrows & np.array([[signal.neighbour] for signal in signals])).any():
        carrier = np.where(borrows, carrier[0], carrier)
        remarks.append(
            Doubt(
                f"{borrows.sum():,} neighbours have no channel, and are taken to be on the "
                "serving cell's"
            )
        )
    least, most = _DBM
    if np.sum(given & (level > 0) & (level <= _CODES[1])) > np.sum(given & (level < 0)):
        least, most = _CODES
        remarks.append(
            Doubt("levels are positive, and are read as codes that rise by 1 for each dB")
        )
    usable = given & (pci < 1008) & (level >= least) & (level <= most)
    filled = np.array([list(map(bool, table.texts(signal.pci))) for signal in signals])
    if faulty := np.sum(filled & wanted & ~usable & ~(pci < 0)):
        remarks.append(Doubt(f"{faulty:,} signals have no usable PCI or level, and are left out"))
    if foreign := np.sum(filled & ~wanted):
        remarks.append(f"{foreign:,} signals are of another technology, and are left out")
    return Heard(np.nonzero(usable)[1], carrier[usable], pci[usable].astype(int), level[usable])


def _of_technology(
    table: Table, signal: Signal, carrier: Int[np.ndarray, " rows"], tech: str
) -> Bool[np.ndarray, " rows"]:
    """A phone that shows 5G can still report its LTE anchor, so a channel overrules that."""
    entries = table.optional(signal.tech)
    meanings = {entry: values.technology(entry) or tech for entry in set(entries)}
    stated = np.array([meanings[entry] for entry in entries])
    return (stated == tech) | ((stated != "other") & (carrier >= 0))


def level_of(entry: str) -> float | None:
    return values.number(entry.casefold().removesuffix("dbm").replace(",", "."))


def _numbers(table: Table, column: int, parse: Callable[[str], float | None]) -> np.ndarray:
    """NaN for anything else. Tools write all kinds of things where they measured nothing."""
    entries = table.texts(column)
    meanings = {entry: parse(entry) for entry in set(entries)}
    return np.array([meanings[entry] for entry in entries], float)

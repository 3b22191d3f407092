"""A log's rows as samples: the places along the route, and what was heard at each."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from pcijax.core.arrays import Float, Int
from pcijax.core.spelling import options
from pcijax.planner.model.cells import PCI_COUNTS
from pcijax.planner.model.doubts import Assumption, Remark, Topic
from pcijax.planner.model.geometry import EARTH_KM
from pcijax.planner.read import values
from pcijax.planner.read.account import Account
from pcijax.planner.read.cells import CellSheet
from pcijax.planner.read.exports import tallied
from pcijax.planner.read.keys import group
from pcijax.planner.read.relations.bearers import ANY_CARRIER
from pcijax.planner.read.relations.signals import carriers_of
from pcijax.planner.read.relations.weights import level_of
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vendors.drives.columns import Signal, words

# Positions this near each other are one place. At a stop, GPS wanders, and the limit grows with it.
SAME_PLACE_M, _WIDEST_STOP_M = 8, 15
_DBM, _CODES = (-160, -20), (0, 127)
POSITION = ("drive_lat", "drive_lon")
OF_A_CELL = re.compile(r"\b(cell|site|sector|bts|e?node|enb|gnb|tower)|小区|基站")
_FRACTION = re.compile(r"(?<=:\d\d)[.,]\d+|(?<=^\d{10})[.,]?\d+$")  # of a second
_assumed = partial(Assumption, Topic.MEASUREMENTS)


@dataclass(frozen=True)
class Route:
    """A moment is one time and position. The moments of a stop make one sample."""

    moment: Int[np.ndarray, " rows"]
    second: Int[np.ndarray, " moments"]  # the same for those of a sample that share a second
    sample: Int[np.ndarray, " moments"]  # -1 where the position is missing
    places: Float[np.ndarray, "samples 2"]  # latitude and longitude, NaN if the log has none


@dataclass(frozen=True)
class Heard:
    """An entry for each signal in each row."""

    row: Int[np.ndarray, " heard"]
    carrier: Int[np.ndarray, " heard"]  # the sheet's, -1 if it has none such, or ANY_CARRIER
    pci: Int[np.ndarray, " heard"]
    level: Float[np.ndarray, " heard"]


def position_columns(table: Table) -> dict[str, int]:
    """Those of the phone or the scanner. A log can also have the serving cell's position."""
    found: dict[str, int] = {}
    for role in POSITION:
        for column in table.filled(role):
            if table.header.chosen(role) or not OF_A_CELL.search(words(table.title(column))):
                found.setdefault(role, column)
    return found if len(found) == len(POSITION) else {}


def route_of(table: Table, wide: bool, account: Account) -> Route:
    """`wide` says that a row is a whole moment, which matters if nothing else tells them apart."""
    times, columns = table.optional(table.first("drive_time")), position_columns(table)
    if not columns:
        how = options({"columns": dict.fromkeys(POSITION, "HEADER")})
        account.assume(
            Topic.MEASUREMENTS,
            "it has no position, so a stop is not counted once, and a PCI that several cells have "
            f"is left out. If it has one, add {how} to the options",
        )
        moment, distinct = group(range(len(times)) if wide and not any(times) else times)
        each = np.arange(len(distinct))
        return Route(np.array(moment), each, each, np.full((len(distinct), 2), np.nan))
    points = np.column_stack([table.meant(c, values.angle, float) for c in columns.values()])
    known = (abs(points) <= (90, 360)).all(axis=1) & points.any(axis=1)
    # Some tools log positions and measurements in separate rows, about once a second.
    seconds = {time: _FRACTION.sub("", time) for time in set(times)}
    placed = {seconds[times[row]]: row for row in np.flatnonzero(known).tolist() if times[row]}
    for row in np.flatnonzero(~known).tolist():
        other = placed.get(seconds[times[row]])
        points[row] = math.inf if other is None else points[other]
    moment, moments = group(zip(times, *points.T.tolist(), strict=True))
    sample, stops = _stops([(lat, lon) for _, lat, lon in moments])
    second, _ = group((at, seconds[one[0]] or one) for at, one in zip(sample, moments, strict=True))
    lost = _assumed("measurements with no position are left out")
    account.remarks += tallied({lost: sample.count(-1)})
    return Route(np.array(moment), np.array(second), np.array(sample), np.reshape(stops, (-1, 2)))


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


def heard_in(table: Table, signals: list[Signal], sheet: CellSheet, account: Account) -> Heard:
    def each(column: Callable[[Signal], object]) -> np.ndarray:
        return np.array(list(map(column, signals))).reshape(len(signals), len(table.rows))

    tech, names = sheet.cells.tech, sheet.cells.carrier_names
    on = cache(lambda column: carriers_of(table, column, sheet))
    carrier, served = each(lambda s: on(s.carrier)), each(lambda s: on(s.serving_carrier))
    borrows = (carrier == ANY_CARRIER) & (served != ANY_CARRIER)
    carrier = np.where(borrows, served, carrier).astype(np.int64)
    pci = each(lambda signal: table.meant(signal.pci, values.whole, float))
    level = each(lambda signal: table.meant(signal.level, level_of, float))
    # Tools fill an empty slot with such numbers as -1, 65535 or -200, or with PCI 0 at the floor.
    given = (pci >= 0) & (pci < PCI_COUNTS[tech])
    given &= (pci > 0) | ((level > -140) & (level != 0))
    in_dbm, coded = (given & (level >= least) & (level <= most) for least, most in (_DBM, _CODES))
    usable = coded if np.sum(coded & (level > 0)) > in_dbm.sum() else in_dbm
    if usable is coded:
        account.assume(Topic.MEASUREMENTS, "levels are read as codes that rise by 1 for each dB")
    stated = each(lambda s: table.meant(s.tech, lambda e: values.technology(e) or tech, "U5"))
    # A phone that shows 5G can still report its LTE anchor, so a channel overrules that.
    ours = (stated == tech) | ((stated != "other") & (carrier >= 0) & ~borrows)
    # A secondary cell is never on the primary carrier, so without its channel it means nothing.
    adrift = np.array([s.secondary for s in signals], bool)[:, None] & (carrier == ANY_CARRIER)
    kept = usable & ours & ~adrift
    halved = (given & np.isnan(level)) | (np.isnan(pci) & (level > -140) & (level < 0))
    lumped = names == [""] and any(len(set(table.optional(s.carrier)) - {""}) > 1 for s in signals)
    anywhere = (carrier == ANY_CARRIER) & (len(names) > 1)
    left_out: dict[Remark, np.ndarray] = {
        _assumed("signals with no PCI or no level are left out"): ours & halved,
        "signals of another technology are left out": usable & ~ours,
        "signals of a secondary carrier with no channel are left out": usable & ours & adrift,
        "signals on channels that no cell has are left out": kept & (carrier == -1),
        _assumed("neighbours with no channel are given their serving cell's"): kept & borrows,
        _assumed("the cells have no channel, so all signals are taken as on one"): kept & lumped,
        _assumed("signals with no channel are matched on any carrier"): kept & anywhere,
    }
    account.remarks += tallied({what: which.sum() for what, which in left_out.items()})
    return Heard(np.nonzero(kept)[1], carrier[kept], pci[kept].astype(int), level[kept])

"""A cell known only by its PCI and channel, as a phone reports it, found in the live plan."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.spatial import KDTree

from pcijax.planner.model.geometry import EARTH_KM
from pcijax.planner.model.notes import Doubt
from pcijax.planner.read import values
from pcijax.planner.read.cells import CellSheet
from pcijax.planner.read.cells.directory import SHARED, UNKNOWN
from pcijax.planner.read.cells.units import frequencies, unit_of
from pcijax.planner.read.header import Taken
from pcijax.planner.read.keys import group
from pcijax.planner.read.relations.ends import End
from pcijax.planner.read.tables import Table

_REACH_KM = 100  # the largest cell that LTE's timing allows
_SIGNALS = 1008  # on a carrier
ANY_CARRIER = -2  # the carrier, where a table gives none


def live_pcis(sheet: CellSheet) -> np.ndarray:
    """The PCIs that were on air when the table was made, not those of a plan to replace them."""
    return sheet.cells.pci if sheet.replaced is None else sheet.replaced


def sources(table: Table, sheet: CellSheet, named: End | None, remarks: list[str]) -> End | None:
    """Add to the sources that have a name those that only one cell's signal fits, at their site."""
    if (column := table.first("source_pci")) is None:
        return named
    pci, live = _pcis(table, column), live_pcis(sheet)
    if named is None or not (named.cells >= 0).any():
        found = _by_signal(table, column, sheet, np.ones(len(pci), bool), remarks)
        return found if named is None or (found.cells >= 0).any() else named
    is_named = (named.cells >= 0) & (named.cells < len(live)) & (pci >= 0)
    if stale := np.sum(live[named.cells[is_named]] != pci[is_named]):
        remarks.append(
            Doubt(
                f"in {stale:,} rows the source's PCI is not the sheet's: the PCIs may have "
                "changed since"
            )
        )
    # A source whose name is unknown, where others were found by theirs, is not in the sheet.
    if not (nameless := ~np.fromiter(map(bool, named.entries), bool)).any():
        return named
    found = _by_signal(table, column, sheet, nameless, remarks)
    return replace(named, cells=np.where(nameless, found.cells, named.cells))


def _by_signal(
    table: Table, column: int, sheet: CellSheet, rows: np.ndarray, remarks: list[str]
) -> End:
    live, site, channel = (
        live_pcis(sheet),
        table.first("source_site"),
        table.first("source_carrier"),
    )
    at = table.ids(site)
    columns = sheet.table.filled("station") + sheet.table.filled("site")
    nodes = next((ids for ids in map(sheet.table.ids, columns) if set(ids) & set(at) - {""}), None)
    if nodes is None:
        nodes, at, site = [""] * len(live), table.optional(None), None
    bearers: dict[tuple[str, int, int], int] = {}
    for cell in np.flatnonzero(live >= 0).tolist():
        for carrier in (int(sheet.cells.carrier[cell]), ANY_CARRIER):
            key = nodes[cell], carrier, int(live[cell])
            bearers[key] = SHARED if key in bearers else cell
    signals = zip(
        at, carriers_of(table, channel, sheet).tolist(), _pcis(table, column).tolist(), strict=True
    )
    cells = np.where(rows, [bearers.get(signal, UNKNOWN) for signal in signals], UNKNOWN)
    if several := np.sum(cells == SHARED):
        remarks.append(Doubt(f"in {several:,} rows the source's PCI and channel fit several cells"))
    taken: Taken = {"source_pci": column, "source_carrier": channel, "source_site": site}
    return End(cells.clip(UNKNOWN), table.optional(None), taken)


def targets(
    table: Table,
    column: int,
    sheet: CellSheet,
    source: np.ndarray,
    listed: np.ndarray,
    remarks: list[str],
) -> End:
    """The nearest other cell with each row's PCI and channel.

    Args:
        listed: [pairs, 2] neighbours by other tables, which decide where positions cannot.
    """
    cells, live, pci = sheet.cells, live_pcis(sheet), _pcis(table, column)
    channel = table.first("target_carrier")
    if channel is None and column in table.header.headed("source_pci"):  # "PCI" beside "EARFCN"
        channel = unassigned(table, "source_carrier")
    carrier = carriers_of(table, channel, sheet, remarks)
    source = np.where(source < len(cells), source, UNKNOWN)  # others have no position here
    if channel is None and len(cells.carrier_names) > 1:
        carrier = np.where(source >= 0, cells.carrier[source], carrier)
        remarks.append(Doubt("the neighbour has no channel, and is taken to be on the source's"))
    bearers = places_by_key(cells.carrier.astype(np.int64) * _SIGNALS + live, live >= 0)
    bearers |= places_by_key(ANY_CARRIER * _SIGNALS + live.astype(np.int64), live >= 0)
    points, placed = points_of(cells.lat, cells.lon), ~np.isnan(cells.lat)
    neighbours = set() if placed.all() else set(map(tuple, np.r_[listed, listed[:, ::-1]].tolist()))
    found, choices = np.full(len(pci), UNKNOWN), np.zeros(len(pci), int)
    km = np.full((len(pci), 2), np.inf)  # to the nearest such cell, and to the next
    for signal, rows in places_by_key(carrier * _SIGNALS + pci, pci >= 0).items():
        holders = bearers.get(signal, rows[:0])
        choices[rows] = len(holders) - np.isin(source[rows], holders)
        located, near = holders[placed[holders]], rows[(source[rows] >= 0) & placed[source[rows]]]
        if located.size and near.size:
            found[near], km[near] = _nearest_other(points, located, source[near])
        for row in rows[np.isinf(km[rows, 0])].tolist() if holders.size else ():
            found[row] = _without_positions(
                int(source[row]), holders.tolist(), neighbours, cells.site
            )
    remarks += _account(found, choices, km)
    found[np.isfinite(km[:, 0]) & (km[:, 0] > _REACH_KM)] = UNKNOWN
    spelled = cache(lambda pci, on: f"PCI {pci} on {on}" if on else f"PCI {pci}")
    entries = list(map(spelled, table.texts(column), table.optional(channel)))
    return End(found, entries, {"target_pci": column, "target_carrier": channel})


def unassigned(table: Table, role: str) -> int | None:
    """A column that is the source's only because its header names no end."""
    return next(
        (column for column in table.filled(role) if table.header.ranks(column).get(role)), None
    )


def points_of(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    north, east = np.radians(lat), np.radians(lon)
    return (
        EARTH_KM * np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )


def _nearest_other(
    points: np.ndarray, bearers: np.ndarray, source: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The nearest bearer that is not the source itself, and the km to the nearest two."""
    km, places = KDTree(points[bearers]).query(points[source], [1, 2, 3])
    cells = np.append(bearers, UNKNOWN)[places]
    km = np.where(cells == source[:, None], np.inf, km)
    nearest = cells[np.arange(len(source)), km.argmin(axis=1)]
    return nearest, np.sort(km)[:, :2]


def _without_positions(
    source: int, bearers: list[int], neighbours: set[tuple], site: np.ndarray
) -> int:
    """The only other cell with a signal, or else the only one on the source's site or list."""
    others = [cell for cell in bearers if cell != source]
    if len(others) > 1 and source >= 0:
        beside = [cell for cell in others if site[cell] == site[source]]
        others = beside or [cell for cell in others if (source, cell) in neighbours]
    return others[0] if len(others) == 1 else UNKNOWN


def _account(found: np.ndarray, choices: np.ndarray, km: np.ndarray) -> list[str]:
    several, measured = choices > 1, np.isfinite(km[:, 0])
    remark = (
        "neighbours are found by PCI and channel, which was ambiguous in "
        f"{several.sum():,} of {len(found):,} rows"
    )
    if (several & measured).any():
        close = np.sum(measured & (km[:, 1] <= 2 * km[:, 0]))
        remark += f": the nearest cell is taken, and in {close:,} another is at most twice as far"
    doubts = {
        f"rows have no such cell within {_REACH_KM} km": measured & (km[:, 0] > _REACH_KM),
        "ambiguous rows cannot be settled without positions": several & (found < 0),
    }
    return [
        remark,
        *(Doubt(f"{rows.sum():,} {what}") for what, rows in doubts.items() if rows.any()),
    ]


def _pcis(table: Table, column: int) -> np.ndarray:
    numbers = table.parsed(column, values.whole, "a PCI")
    return np.where((numbers >= 0) & (numbers < _SIGNALS), numbers, -1).astype(np.int64)


def carriers_of(
    table: Table, column: int | None, sheet: CellSheet, remarks: list[str] | None = None
) -> np.ndarray:
    """The sheet's carrier for each row's channel, -1 if it has none such, or ANY_CARRIER."""
    cells = sheet.cells
    if column is None or cells.carrier_names == [""]:
        return np.full(len(table.rows), ANY_CARRIER, np.int64)
    numbers, distinct = group(table.texts(column))
    uses = np.bincount(numbers)

    def matched(swap_sheets: bool, swap_own: bool) -> np.ndarray:
        known: dict[Hashable, int] = {}
        for carrier_column in sheet.table.filled(
            "carrier"
        ):  # a table may give the centre, the sheet the SSB
            khz = _frequencies(sheet.table, carrier_column, cells.tech, swap_sheets)
            pairs = zip(sheet.table.texts(carrier_column), cells.carrier.tolist(), strict=True)
            for entry, carrier in dict.fromkeys(pairs):
                known.setdefault(khz.get(entry), carrier)
        khz = _frequencies(table, column, cells.tech, swap_own)
        return np.array([known.get(khz[e], -1) if e else ANY_CARRIER for e in distinct], np.int64)

    meant = matched(False, False)
    # Where a column could be in either unit, the other one is taken if far more rows then match.
    if 2 * (uses @ (meant == -1)) > uses.sum():
        best = max(
            (matched(True, False), matched(False, True)), key=lambda found: uses @ (found >= 0)
        )
        if uses @ (best >= 0) > 2 * (uses @ (meant >= 0)):
            meant, title = best, table.header.title(column)
            if remarks is not None:
                said = f"{title} only matches the cells' carriers if one of the two is in MHz"
                remarks.append(Doubt(f"{said}, so it is read in that way"))
    return meant[numbers]


def _frequencies(table: Table, column: int, tech: str, swap: bool) -> dict[str, Hashable]:
    unit = unit_of(table, column, tech)
    return frequencies(table, column, tech, unit.mhz != (swap and not unit.sure))


def places_by_key(keys: np.ndarray, wanted: np.ndarray) -> dict[int, np.ndarray]:
    """The wanted places of each key."""
    places = np.flatnonzero(wanted)
    places = places[np.argsort(keys[places], kind="stable")]
    distinct, starts = np.unique(keys[places], return_index=True)
    return dict(zip(distinct.tolist(), np.split(places, starts[1:]), strict=False))

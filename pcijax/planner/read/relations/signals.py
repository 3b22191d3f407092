"""A cell known only by its PCI and channel, as a phone reports it, found in the live plan."""

from collections import defaultdict
from collections.abc import Hashable

import numpy as np
from scipy.spatial import KDTree

from pcijax.planner.model.geometry import EARTH_KM
from pcijax.planner.read import values
from pcijax.planner.read.cells import CellSheet
from pcijax.planner.read.cells.carriers import carrier_name, frequency
from pcijax.planner.read.cells.directory import UNKNOWN, paired
from pcijax.planner.read.relations.ends import End
from pcijax.planner.read.tables import Table, Taken, group

_REACH_KM = 100  # the largest cell that LTE's timing allows
_ANY = -2  # the carrier, where a table gives none


def live_pcis(sheet: CellSheet) -> np.ndarray:
    """The PCIs that were on air when the table was made, not those of a plan to replace them."""
    return sheet.cells.pci if sheet.replaced is None else sheet.replaced


def sources(table: Table, sheet: CellSheet, named: End | None, remarks: list[str]) -> End | None:
    """Add to the sources that have a name those that only one cell's signal fits, at their site."""
    if (column := table.first("source_pci")) is None:
        return named
    pci, live = _pcis(table, column), live_pcis(sheet)
    cells = np.full(len(pci), UNKNOWN) if named is None else named.cells.copy()
    if (own := (cells >= 0) & (cells < len(live)) & (pci >= 0)).any():
        if stale := int((live[cells[own]] != pci[own]).sum()):
            remarks.append(
                f"in {stale:,} rows the source's PCI is not the sheet's: was the plan changed?"
            )
        # A source that has a name, where others were found by theirs, is not in the sheet.
        lacking = (cells == UNKNOWN) & ~np.fromiter(map(bool, named.entries if named else []), bool)
    else:
        lacking = cells == UNKNOWN
    if not lacking.any():
        return named
    taken: Taken = {"source_pci": column, "source_carrier": table.first("source_carrier")}
    carrier = _carriers(table, taken["source_carrier"], sheet)
    taken["source_site"] = site = table.first("source_site")
    nodes = [sheet.table.texts(c) for r in ("station", "site") for c in sheet.table.filled(r)]
    at = table.optional(site)
    nodes = [own for own in nodes if site is not None and not set(own).isdisjoint(at)]
    if not nodes:
        nodes, at, taken["source_site"] = [[""] * len(live)], [""] * len(at), None
    bearers = defaultdict(list)
    for cell, key in enumerate(
        zip(nodes[0], sheet.cells.carrier.tolist(), live.tolist(), strict=True)
    ):
        for on in (key[1], _ANY) if key[2] >= 0 else ():
            bearers[key[0], on, key[2]].append(cell)
    several = 0
    for row in np.flatnonzero(lacking).tolist():
        found = bearers.get((at[row], int(carrier[row]), int(pci[row])), [])
        cells[row] = found[0] if len(found) == 1 else UNKNOWN
        several += len(found) > 1
    if several:
        remarks.append(
            f"in {several:,} rows the source's PCI and channel fit several cells, and none is taken"
        )
    if named is not None and own.any():
        return End(cells, named.entries, named.taken, named.mixes_ids)
    return End(cells, [""] * len(cells), taken) if named is None or (cells >= 0).any() else named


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
    if channel is None and column in table.headed("source_pci"):  # "PCI" beside "EARFCN"
        channel = next(
            (c for c in table.filled("source_carrier") if table.ranks(c).get("source_carrier")),
            None,
        )
    carrier, planned = _carriers(table, channel, sheet), (source >= 0) & (source < len(cells))
    if channel is None:
        carrier[planned] = cells.carrier[source[planned]]
        remarks += ["the neighbour has no channel, and is taken to be on the source's"] * (
            len(cells.carrier_names) > 1
        )
    north, east = np.radians(cells.lat), np.radians(cells.lon)
    points = (
        EARTH_KM * np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
    placed = ~np.isnan(north)
    neighbours = (
        set(map(tuple, np.r_[listed, listed[:, ::-1]].tolist())) if not placed.all() else set()
    )
    found, choices, close = (
        np.full(len(pci), UNKNOWN),
        np.zeros(len(pci), int),
        np.zeros(len(pci), bool),
    )
    far = 0
    bearers = _groups(cells.carrier.astype(np.int64) * 2048 + live, live >= 0)
    bearers |= _groups(_ANY * 2048 + live.astype(np.int64), live >= 0)
    for signal, rows in _groups(carrier * 2048 + pci, pci >= 0).items():
        if (own := bearers.get(signal)) is None:
            continue
        choices[rows] = len(own) - np.isin(source[rows], own)
        located, with_place = own[placed[own]], planned[rows] & placed[source[rows] * planned[rows]]
        if located.size and (near := rows[with_place]).size:
            km, places = KDTree(points[located]).query(points[source[near]], [1, 2, 3])
            candidates = np.append(located, UNKNOWN)[places]
            km = np.where(candidates == source[near, None], np.inf, km)
            order = np.argsort(km, axis=1, kind="stable")
            km, candidates = (
                np.take_along_axis(km, order, 1),
                np.take_along_axis(candidates, order, 1),
            )
            found[near] = np.where(km[:, 0] <= _REACH_KM, candidates[:, 0], UNKNOWN)
            close[near] = (km[:, 1] <= 2 * km[:, 0]) & (found[near] >= 0)
            far += int((np.isfinite(km[:, 0]) & (found[near] < 0)).sum())
            rows = np.r_[rows[~with_place], near[np.isinf(km[:, 0])]]
        for row in rows.tolist():
            found[row] = _without_positions(int(source[row]), own.tolist(), neighbours, cells.site)
    several, resolved = choices > 1, found >= 0
    remarks.append(
        f"neighbours are found by PCI and channel. That was ambiguous in {np.sum(several):,} of "
        f"{len(pci):,} rows"
        + f": the nearest was taken, and in {close.sum():,} another was at most twice as far"
        * bool((several & resolved).any())
    )
    if far:
        remarks.append(
            f"in {far:,} rows the nearest such cell is over {_REACH_KM} km away, and is not taken"
        )
    if undecided := int((several & ~resolved & ~placed[source * planned]).sum()):
        remarks.append(
            f"{undecided:,} ambiguous rows cannot be settled with no position: add --join FILE"
        )
    entries = (
        table.texts(column)
        if channel is None
        else paired(table.texts(column), table.texts(channel), " on ")
    )
    return End(
        found,
        [f"PCI {entry}" for entry in entries],
        {"target_pci": column, "target_carrier": channel},
    )


def _without_positions(
    source: int, bearers: list[int], neighbours: set[tuple], site: np.ndarray
) -> int:
    """The only other cell with a signal, or else the only one on the source's site or list."""
    others = [cell for cell in bearers if cell != source]
    if len(others) > 1 and 0 <= source < len(site):
        others = [c for c in others if site[c] == site[source]] or [
            c for c in others if (source, c) in neighbours
        ]
    return others[0] if len(others) == 1 else UNKNOWN


def _pcis(table: Table, column: int) -> np.ndarray:
    numbers = table.parsed(column, values.whole, "a PCI")
    return np.where((numbers >= 0) & (numbers < 1008), numbers, -1).astype(np.int64)


def _carriers(table: Table, column: int | None, sheet: CellSheet) -> np.ndarray:
    """The sheet's carrier for each row's channel, -1 if it has none such, or _ANY."""
    cells = sheet.cells
    if column is None or cells.carrier_names == [""]:
        return np.full(len(table.rows), _ANY, np.int64)
    known: dict[Hashable, int] = {}
    for own in sheet.table.filled("carrier"):  # a table may give the centre, and the sheet the SSB
        for entry, carrier in dict.fromkeys(
            zip(sheet.table.texts(own), cells.carrier.tolist(), strict=True)
        ):
            known.setdefault(frequency(carrier_name(entry), cells.tech), carrier)
    numbers, distinct = group(table.texts(column))
    meant = [known.get(frequency(carrier_name(e), cells.tech), -1) if e else _ANY for e in distinct]
    return np.array(meant, np.int64)[numbers]


def _groups(keys: np.ndarray, wanted: np.ndarray) -> dict[int, np.ndarray]:
    """The wanted places of each key."""
    places = np.flatnonzero(wanted)
    places = places[np.argsort(keys[places], kind="stable")]
    distinct, starts = np.unique(keys[places], return_index=True)
    return dict(zip(distinct.tolist(), np.split(places, starts[1:]), strict=False))

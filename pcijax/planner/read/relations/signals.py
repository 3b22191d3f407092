"""The ends of a table's rows that are known only by their PCI and channel."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from pcijax.core.spelling import counted, option
from pcijax.planner.model.doubts import Assumption, Topic
from pcijax.planner.model.network import RelationTable
from pcijax.planner.read import values
from pcijax.planner.read.account import Account
from pcijax.planner.read.cells import CellSheet
from pcijax.planner.read.cells.directory import SHARED, UNKNOWN
from pcijax.planner.read.cells.units import frequencies, unit_of
from pcijax.planner.read.exports import tallied
from pcijax.planner.read.header import Taken
from pcijax.planner.read.keys import group
from pcijax.planner.read.relations import bearers
from pcijax.planner.read.relations.bearers import ANY_CARRIER, PCIS, Signals
from pcijax.planner.read.relations.ends import End
from pcijax.planner.read.tables import Table

_STALE = Assumption(
    Topic.MEASUREMENTS, "PCIs may have changed since: rows give the source another than the sheet"
)
_FAR = Assumption(
    Topic.MEASUREMENTS,
    "neighbours whose PCI only a far cell has are taken to be outside the sheet's region",
)


def live_pcis(sheet: CellSheet) -> np.ndarray:
    """The PCIs that were on air when the table was made, not those of a plan to replace them."""
    return sheet.cells.pci if sheet.replaced is None else sheet.replaced


def outdated() -> str:
    return (
        "none of its PCIs is that of a cell. Give the cell sheet of its day, or audit with the "
        f"plan that has changed them since: {option('against', like='PLAN')}"
    )


def sources(table: Table, sheet: CellSheet, named: End | None, account: Account) -> End | None:
    """Add to the sources that have a name those that only one cell's signal fits, at their site."""
    if (column := table.first("source_pci")) is None:
        return named
    pci, live = _pcis(table, column), live_pcis(sheet)
    if named is None or not (named.cells >= 0).any():
        found = _by_signal(table, column, sheet)
        named = found if named is None or (found.cells >= 0).any() else named
    # A source whose name is unknown, where others were found by theirs, is not in the sheet.
    elif (nameless := ~np.fromiter(map(bool, named.entries), bool)).any():
        found = _by_signal(table, column, sheet)
        named = replace(named, cells=np.where(nameless, found.cells, named.cells))
    known = (named.cells >= 0) & (named.cells < len(live)) & (pci >= 0)
    same = known & (live[np.where(known, named.cells, 0)] == pci)
    account.remarks += tallied({_STALE: np.sum(known & ~same)})
    return replace(named, misfit=np.where(same, 0, np.inf))


def _by_signal(table: Table, column: int, sheet: CellSheet) -> End:
    live, site, channel = live_pcis(sheet), *map(table.first, ("source_site", "source_carrier"))
    at, columns = table.ids(site), sheet.table.filled("station", "site")
    nodes = next((ids for ids in map(sheet.table.ids, columns) if set(ids) & set(at) - {""}), None)
    if nodes is None:
        nodes, at, site = [""] * len(live), table.optional(None), None
    holders: dict[tuple[str, int, int], int] = {}
    for cell in np.flatnonzero(live >= 0).tolist():
        for carrier in (int(sheet.cells.carrier[cell]), ANY_CARRIER):
            key = nodes[cell], carrier, int(live[cell])
            holders[key] = SHARED if key in holders else cell
    carriers, pcis = carriers_of(table, channel, sheet).tolist(), _pcis(table, column).tolist()
    cells = [holders.get(signal, UNKNOWN) for signal in zip(at, carriers, pcis, strict=True)]
    taken: Taken = {"source_pci": column, "source_carrier": channel, "source_site": site}
    return End(np.array(cells), table.optional(None), taken)


def targets(
    table: Table,
    column: int,
    sheet: CellSheet,
    source: np.ndarray,
    earlier: Sequence[RelationTable],
    account: Account,
) -> End:
    """The nearest other cell with each row's PCI and channel."""
    cells, channel = sheet.cells, table.first("target_carrier")
    if channel is None and column in table.header.headed("source_pci"):  # "PCI" beside "EARFCN"
        channel = unassigned(table, "source_carrier")
    carrier = carriers_of(table, channel, sheet, account)
    known = (source >= 0) & (source < len(cells))  # others have no position here
    source = np.where(known, source, UNKNOWN)
    if channel is None and len(cells.carrier_names) > 1:
        carrier = np.where(known, cells.carrier[source], carrier)
        account.assume(Topic.CARRIERS, "the neighbour has no channel, and is given the source's")
    lat, lon = (np.where(known, degrees[source], np.nan) for degrees in (cells.lat, cells.lon))
    lists = (t.pairs for t in earlier if t.kind.lists_neighbours and np.isnan(cells.lat).any())
    listed = {(a, b) for pairs in lists for a, b in np.r_[pairs, pairs[:, ::-1]].tolist()}
    signals = Signals(lat, lon, carrier, _pcis(table, column), source)
    found = bearers.find(signals, cells, live_pcis(sheet), listed)
    account.tell(
        "a neighbour is the nearest cell with its PCI and channel, which was ambiguous in "
        f"{found.several.sum():,} of {counted(len(source), 'row')}"
    )
    account.remarks += tallied({_FAR: found.far.sum()})
    spelled = cache(lambda pci, on: f"PCI {pci} on {on}" if on else f"PCI {pci}")
    entries = list(map(spelled, table.texts(column), table.optional(channel)))
    taken: Taken = {"target_pci": column, "target_carrier": channel}
    return End(found.cell, entries, taken, misfit=found.misfit)


def unassigned(table: Table, role: str) -> int | None:
    """A column that is the source's only because its header names no end."""
    return next((c for c in table.filled(role) if table.header.ranks(c).get(role)), None)


def _pcis(table: Table, column: int) -> np.ndarray:
    numbers = table.parsed(column, values.whole, "a PCI")
    return np.where((numbers >= 0) & (numbers < PCIS), numbers, -1).astype(np.int64)


def carriers_of(
    table: Table, column: int | None, sheet: CellSheet, account: Account | None = None
) -> np.ndarray:
    """The sheet's carrier for each row's channel, -1 if it has none such, or ANY_CARRIER."""
    cells = sheet.cells
    if column is None or cells.carrier_names == [""]:
        return np.full(len(table.rows), ANY_CARRIER, np.int64)
    numbers, distinct = group(table.texts(column))
    uses = np.bincount(numbers)

    def matched(swap_sheets: bool, swap_own: bool) -> np.ndarray:
        known: dict[Hashable, int] = {}
        for carrier_column in sheet.table.filled("carrier"):  # the centre, and the SSB
            khz = _frequencies(sheet.table, carrier_column, cells.tech, swap_sheets)
            pairs = zip(sheet.table.texts(carrier_column), cells.carrier.tolist(), strict=True)
            for entry, carrier in dict.fromkeys(pairs):
                known.setdefault(khz.get(entry), carrier)
        khz = _frequencies(table, column, cells.tech, swap_own)
        return np.array([known.get(khz[e], -1) if e else ANY_CARRIER for e in distinct], np.int64)

    meant = matched(False, False)
    # Where a column could be in either unit, the other one is taken if far more rows then match.
    for swapped in ((True, False), (False, True)):
        hits, misses = uses @ (meant >= 0), uses @ (meant == -1)
        if 2 * misses > uses.sum() and uses @ ((other := matched(*swapped)) >= 0) > 2 * hits:
            meant, said = other, "matches the cells' carriers only if one of the two is in MHz"
            (account or Account()).assume(Topic.CARRIERS, f"{table.title(column)} {said}")
    return meant[numbers]


def _frequencies(table: Table, column: int, tech: str, swap: bool) -> dict[str, Hashable]:
    unit = unit_of(table, column, tech)
    return frequencies(table, column, tech, unit.mhz != (swap and not unit.sure))

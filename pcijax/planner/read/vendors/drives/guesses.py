"""What a log's values tell, where its headers do not."""

from functools import partial

import numpy as np

from pcijax.planner.read import values
from pcijax.planner.read.cells import CellSheet
from pcijax.planner.read.cells.bands import NR_CHANNELS
from pcijax.planner.read.faults import NeedsOption
from pcijax.planner.read.looks import numbers
from pcijax.planner.read.relations.bearers import PCIS
from pcijax.planner.read.relations.signals import carriers_of, live_pcis
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vendors.drives import columns, samples


def technology(table: Table) -> str | None:
    """The one technology that a log's cells have, by its headers, channels and entries."""
    shown: set[str | None] = set()
    for column in columns.by_headers(table):
        entries = set(map(columns.first_listed, table.examples(column.number)))
        if column.quantity == "tech":
            shown.update(map(values.technology, entries))
        elif column.quantity == "carrier" and any(values.whole(e) in NR_CHANNELS for e in entries):
            shown.add("nr")
        elif entries:
            shown.add(column.tech)
    known = shown & {"lte", "nr"}
    return known.pop() if len(known) == 1 else None


def with_positions(table: Table, sheet: CellSheet) -> Table:
    """Degrees that are those of the cells are the position, under any header."""

    def near(degrees: np.ndarray, sample: list[str]) -> float:
        found = [value for value in numbers(sample) if not value.is_integer()]
        return bool(found) and bool((abs(degrees - np.median(found)) < 0.2).any())

    cells = {"drive_lat": sheet.cells.lat, "drive_lon": sheet.cells.lon}
    looks = {role: partial(near, own) for role, own in cells.items() if not table.filled(role)}
    for role, column in table.guess(looks).items():
        if not samples.OF_A_CELL.search(columns.words(table.header.title(column))):
            table = table.with_role(role, column)
    return table


def offer(table: Table, sheet: CellSheet) -> NeedsOption | None:
    """The options that name all the signals in a row, if there seem to be more than are known."""
    table, live = with_positions(table, sheet), set(live_pcis(sheet).tolist())
    taken = {role: table.first(role) for role in ("drive_lat", "drive_lon")}
    headed = columns.of_technology(list(columns.by_headers(table)), sheet.cells.tech)

    def is_level(sample: list[str]) -> float:
        found = [samples.level_of(columns.first_listed(entry)) or 0 for entry in sample]
        measured = [level for level in found if -150 < level < 0]  # an empty slot may have -200
        return bool(measured) and np.median(measured) < -40

    def is_pci(sample: list[str]) -> float:
        found = {values.whole(columns.first_listed(entry)) for entry in sample}
        pcis = [pci for pci in found if pci is None or 0 < pci < PCIS]
        return sum(pci in live for pci in pcis) > len(pcis) / 2

    spare = {
        quantity: [column.number for column in headed if column.quantity == quantity]
        for quantity in ("level", "pci", "carrier")
    }
    unclaimed = set(table.unknown(taken)) - {c.number for c in columns.by_headers(table)}
    for quantity, looks in (("level", is_level), ("pci", is_pci)):
        spare[quantity] += unclaimed.intersection(table.alike(f"source_{quantity}", looks))
    for column in unclaimed.difference(*spare.values()):
        if sheet.cells.carrier_names != [""] and (carriers_of(table, column, sheet) >= 0).any():
            spare["carrier"].append(column)
    named: dict[str, list[str]] = {}
    for level in sorted(spare.pop("level")):
        for quantity in spare if spare["pci"] else ():
            if spare[quantity]:  # a cell's columns have one number, and mostly end with the level
                slot = columns.slot_of(table, level).numbers
                own = min(
                    spare[quantity],
                    key=lambda c: (columns.slot_of(table, c).numbers != slot, abs(level - c - 0.9)),
                )
                spare[quantity].remove(own)
                named.setdefault(quantity, []).append(table.report.name(own))
                if quantity == "pci":
                    named.setdefault("level", []).append(table.report.name(level))
    if len(named.get("pci", ())) <= len(columns.find(table, sheet.cells.tech)[1]):
        return None
    roles = {role: [table.report.name(c)] for role, c in taken.items() if c is not None}
    roles |= {f"source_{quantity}": own[:1] for quantity, own in named.items()}
    roles |= {f"target_{quantity}": own[1:] for quantity, own in named.items() if own[1:]}
    problem = "looks like a drive-test log, but some of its headers are not known. If so, add"
    return NeedsOption(f"{table.grid.label} {problem}", columns=roles)

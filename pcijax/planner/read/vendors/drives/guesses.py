"""What a log's values tell, where its headers do not."""

import re
from functools import partial

import numpy as np

from pcijax.planner.read import values
from pcijax.planner.read.account import NeedsOption
from pcijax.planner.read.cells import CellSheet
from pcijax.planner.read.cells.bands import NR_CHANNELS
from pcijax.planner.read.looks import numbers
from pcijax.planner.read.relations.bearers import PCIS
from pcijax.planner.read.relations.signals import carriers_of, live_pcis
from pcijax.planner.read.relations.weights import level_of
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vendors.drives import columns, samples


def technologies(table: Table) -> set[str]:
    """Those that a log's cells have, by its headers, channels and entries."""
    shown: set[str | None] = set()
    for column in columns.by_headers(table):
        entries = set(map(columns.first_listed, table.examples(column.number)))
        if column.quantity == "tech":
            shown.update(map(values.technology, entries))
        elif column.quantity == "carrier" and any(values.whole(e) in NR_CHANNELS for e in entries):
            shown.add("nr")
        elif entries:
            shown.add(column.tech)
    return {tech for tech in ("lte", "nr") if tech in shown}


def placed(table: Table, sheet: CellSheet) -> Table:
    """Degrees that are those of the cells are a log's position, under any header."""

    def near(degrees: np.ndarray, sample: list[str]) -> float:
        found = [value for value in numbers(sample) if not value.is_integer()]
        return bool(found) and bool((abs(degrees - np.median(found)) < 0.2).any())

    cells = {"drive_lat": sheet.cells.lat, "drive_lon": sheet.cells.lon}
    looks = {role: partial(near, own) for role, own in cells.items() if not table.filled(role)}
    for role, column in table.guess(looks).items():
        if not samples.OF_A_CELL.search(columns.words(table.title(column))):
            table = table.with_role(role, column)
    return table


def offer(table: Table, sheet: CellSheet) -> NeedsOption | None:
    """The options that name all the signals in a row, if there seem to be more than are known."""
    live = set(live_pcis(sheet).tolist())
    taken = {role: table.first(role) for role in samples.POSITION}
    every = list(columns.by_headers(table))
    known, headed = [c.number for c in every], columns.of_technology(every, sheet.cells.tech)

    def is_level(sample: list[str]) -> float:
        found = [level_of(columns.first_listed(entry)) or 0 for entry in sample]
        measured = [level for level in found if -150 < level < 0]  # an empty slot may have -200
        return bool(measured and np.median(measured) < -40)

    def is_pci(sample: list[str]) -> float:
        found = {values.whole(columns.first_listed(entry)) for entry in sample}
        pcis = [pci for pci in found if pci is None or 0 < pci < PCIS]
        return sum(pci in live for pci in pcis) > len(pcis) / 2

    found = {q: [c.number for c in headed if c.quantity == q] for q in ("level", "pci", "carrier")}
    for quantity, looks in (("level", is_level), ("pci", is_pci)):
        used = taken | {str(c): c for c in (*known, *found["level"])}
        found[quantity] += table.alike(f"source_{quantity}", looks, used)
    found["pci"] = found["pci"] or [c for c in table.filled("plain_id") if is_pci(table.sample(c))]
    spare = set(table.unknown(taken)).difference(known, *found.values())
    found["carrier"] += [c for c in spare if (carriers_of(table, c, sheet) >= 0).any()]
    count = min(len(found["level"]), len(found["pci"]))
    if count <= len(columns.find(table, sheet.cells.tech)[1]):
        return None
    roles = {role: [table.report.name(c)] for role, c in taken.items() if c is not None}
    levels = sorted(found["level"])[:count]
    for quantity, own in found.items():
        beside = sorted(own, key=lambda c: min(_apart(table, level, c) for level in levels))
        names = list(map(table.report.name, sorted(beside[:count])))
        if names:
            roles[f"source_{quantity}"] = names[:1]
        if len(names) == count > 1:  # of fewer, nothing would say whose they are
            roles[f"target_{quantity}"] = names[1:]
    problem = "looks like a drive-test log, but some of its headers are not known. If so, add"
    return NeedsOption(f"{table.label} {problem}", columns=roles)


def _apart(table: Table, level: int, column: int) -> tuple[bool, float]:
    """The headers of one cell have one number, and mostly stand together with the level last."""
    own, other = (re.findall(r"\d+", table.title(c)) for c in (level, column))
    return own != other, abs(level - column - 0.4)

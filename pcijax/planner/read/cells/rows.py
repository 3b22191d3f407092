"""What each row of a cell sheet says, with every faulty column reported."""

import re
from dataclasses import dataclass, fields, replace

import numpy as np

from pcijax.planner.model.cells import PCI_COUNTS
from pcijax.planner.model.notes import Doubt
from pcijax.planner.read.cells import carriers, operators, pcis, places, technology
from pcijax.planner.read.cells.directory import identities
from pcijax.planner.read.faults import Faults
from pcijax.planner.read.header import Taken
from pcijax.planner.read.keys import group
from pcijax.planner.read.tables import Table
from pcijax.planner.read.workbooks import Unsaved

_SPREADSHEET_ERROR = re.compile(r"#[A-ZÀ-Я/0¡¿]{3,}[!?]")


@dataclass(frozen=True)
class Rows:
    """Arrays with an entry for each row of `table`. NaN and "" say nothing."""

    table: Table
    tech: str
    pci: np.ndarray  # float
    replaced: np.ndarray | None
    carrier: np.ndarray  # index into `carrier_names`
    carrier_names: list[str]
    on_frequencies: bool  # whether the carriers are frequencies, and not bands or unknown
    lat: np.ndarray
    lon: np.ndarray
    on_earth: bool
    azimuth: np.ndarray
    locked: np.ndarray
    classes: np.ndarray  # of text, like the rest
    site: np.ndarray
    station: np.ndarray  # only where the sheet has both a site and a base station
    operator: np.ndarray

    def only(self, keep: np.ndarray) -> "Rows":
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        kept = {
            name: array[keep] for name, array in values.items() if isinstance(array, np.ndarray)
        }
        return replace(self, **kept, table=self.table.only(keep))


def read_rows(
    table: Table, tech: str | None, taken: Taken, notes: list[str], faults: Faults
) -> Rows:
    """A column with a fault is added to `faults`, and read as if it were empty."""
    count, why = len(table.rows), ""
    unknown = np.full(count, np.nan)
    pci, replaced = faults.attempt(
        lambda: pcis.live_plan(table, taken, notes), (np.full(count, -1), None)
    )
    if tech is None:
        highest = pci if replaced is None else np.maximum(pci, replaced)
        tech, why = faults.attempt(lambda: technology.infer(table, taken, highest), ("lte", ""))
    elif tech == "nr" and technology.shown(table) == "lte" and taken.get("tech") is None:
        why = ", though the sheet's headers are LTE's"
    note = f"The technology is {tech.upper()}{why}. It has the PCIs 0-{PCI_COUNTS[tech] - 1}."
    notes.append(Doubt(note) if "assumed" in why or "though" in why else note)
    written = faults.attempt(lambda: carriers.entries(table, taken, tech, notes), [""] * count)
    carrier, carrier_names = faults.attempt(
        lambda: carriers.numbered(table, taken["carrier"], written, tech, notes), None
    ) or group(written)
    lat, lon, on_earth = faults.attempt(
        lambda: places.positions(table, taken, notes), (unknown, unknown, True)
    )
    site, station = _nodes(table, taken, tech)
    return Rows(
        table=table,
        tech=tech,
        pci=np.where(pci < 0, np.nan, pci),
        replaced=replaced,
        carrier=np.array(carrier, np.int32),
        carrier_names=carrier_names,
        on_frequencies=carriers.is_frequency(table, taken["carrier"]),
        lat=lat,
        lon=lon,
        on_earth=on_earth,
        azimuth=faults.attempt(lambda: places.azimuths(table, taken, notes), unknown),
        locked=faults.attempt(lambda: pcis.locks(table, taken), np.zeros(count, bool)),
        classes=np.array(places.classes(table, taken), object),
        site=np.array(site, object),
        station=np.array(station, object),
        operator=np.array(operators.of_rows(table, taken), object),
    )


def _nodes(table: Table, taken: Taken, tech: str) -> tuple[list[str], list[str]]:
    """Each row's site, and its base station. With no site, the base station stands for it."""
    site, station = table.first("site"), table.first("station")
    if site is not None and station is not None and table.header.in_part(site, "site"):
        site = None  # "Site" above "Address" is one wrapped header
    taken["site"], taken["station"] = site, station
    stations, nothing = table.ids(station), table.optional(None)
    for column in table.filled("eci")[:1] if station is None else ():
        node, number = identities(table.ids(column), tech).T
        node = np.where(node < 0, number >> 8 if tech == "lte" else -1, node)
        stations = [str(number) if number > 0 else "" for number in node.tolist()]
    if site is None:
        return stations if table.header.chosen("site") is None else nothing, nothing
    return table.ids(site), nothing if site == station else stations


def check_computed(table: Table, taken: Taken, faults: Faults) -> None:
    """Refuse a formula with no value, or a spreadsheet's error, where any text would pass."""

    def lacks_value(index: int, column: int) -> bool:
        saved = table.grid.rows[table.rows[index]][column : column + 1]
        unsaved = any(isinstance(entry, Unsaved) for entry in saved)
        return unsaved or bool(_SPREADSHEET_ERROR.fullmatch(table.texts(column)[index]))

    for role in ("cell", "site", "station", "carrier", "class", "tech", "operator"):
        if (column := taken.get(role)) is None:
            continue
        entries = table.texts(column)
        odd = (i for i, entry in enumerate(entries) if entry.startswith(("=", "#")))
        if bad := [index for index in odd if lacks_value(index, column)]:
            problem = (
                f"the formula has no value ({entries[bad[0]][:60]}). Correct it, and save again"
            )
            faults.add(table.report.error(bad, column, problem))

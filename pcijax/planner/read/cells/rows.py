"""What each row of a cell sheet says, with every faulty column reported."""

import re
from dataclasses import dataclass, fields, replace

import numpy as np

from pcijax.planner.read import values
from pcijax.planner.read.account import Account
from pcijax.planner.read.cells import carriers, operators, pcis, places, technology
from pcijax.planner.read.cells.directory import identities
from pcijax.planner.read.keys import group, meant
from pcijax.planner.read.tables import Table
from pcijax.planner.read.workbooks import Unsaved

_SPREADSHEET_ERROR = re.compile(r"#[A-ZÀ-Я/0¡¿]{3,}[!?]")


@dataclass(frozen=True)
class Rows:
    """Arrays with an entry for each row of `table`. NaN and "" say nothing."""

    table: Table
    tech: str
    pci: np.ndarray  # float
    unreadable: np.ndarray  # bool: where there is no PCI, though the cell is not shown to be new
    replaced: np.ndarray | None
    rsi: np.ndarray  # only to compare rows by
    carrier: np.ndarray  # index into `carrier_names`
    carrier_names: list[str]
    on_frequencies: bool  # whether the carriers are frequencies, and not bands or unknown
    lat: np.ndarray
    lon: np.ndarray
    on_earth: bool
    azimuth: np.ndarray
    locked: np.ndarray
    off_air: np.ndarray
    classes: np.ndarray  # of text, like the rest
    site: np.ndarray
    station: np.ndarray  # only where the sheet has both a site and a base station
    operator: np.ndarray

    def only(self, keep: np.ndarray) -> "Rows":
        held = {field.name: getattr(self, field.name) for field in fields(self)}
        kept = {name: array[keep] for name, array in held.items() if isinstance(array, np.ndarray)}
        return replace(self, **kept, table=self.table.only(keep))


def read_rows(
    table: Table, tech: str | None, account: Account, elsewhere: technology.Witness | None = None
) -> Rows:
    """A column with a fault is added to the account, and read as if it were empty."""
    count, attempt = len(table.rows), account.faults.attempt
    unknown = np.full(count, np.nan)
    pci, replaced = attempt(lambda: pcis.live_plan(table, account), (np.full(count, -1), None))
    highest = pci if replaced is None else np.maximum(pci, replaced)
    decided = technology.decide(table, tech, highest, account, elsewhere)
    written = attempt(lambda: carriers.entries(table, decided, account), [""] * count)
    on = attempt(lambda: carriers.numbered(table, written, decided, account), None) or group(
        written
    )
    lat, lon, on_earth = attempt(lambda: places.positions(table, account), (unknown, unknown, True))
    site, station = _nodes(table, decided, account)
    rsi = table.first("rsi")
    return Rows(
        table=table,
        tech=decided,
        pci=np.where(pci < 0, np.nan, pci),
        unreadable=pci == pcis.UNREADABLE,
        replaced=replaced,
        rsi=unknown if rsi is None else meant(table.texts(rsi), values.whole_in(range(838)), float),
        carrier=np.array(on[0], np.int32),
        carrier_names=on[1],
        on_frequencies=carriers.is_frequency(table, account.taken.get("carrier")),
        lat=lat,
        lon=lon,
        on_earth=on_earth,
        azimuth=attempt(lambda: places.azimuths(table, account), unknown),
        locked=attempt(lambda: pcis.locks(table, account), np.zeros(count, bool)),
        off_air=pcis.off_air(table, account),
        classes=np.array(places.classes(table, account), object),
        site=np.array(site, object),
        station=np.array(station, object),
        operator=np.array(operators.of_rows(table, account), object),
    )


def _nodes(table: Table, tech: str, account: Account) -> tuple[list[str], list[str]]:
    """Each row's site, and its base station. With no site, the base station stands for it."""
    site, station = table.first("site"), table.first("station")
    if site is not None and station is not None and table.header.in_part(site, "site"):
        site = None  # "Site" above "Address" is one wrapped header
    account.taken |= {"site": site, "station": station}
    stations, nothing = table.ids(station), table.optional(None)
    for column in table.filled("eci")[:1] if station is None else ():
        node, number = identities(table.ids(column), tech).T
        node = np.where(node < 0, number >> 8 if tech == "lte" else -1, node)
        stations = [str(number) if number > 0 else "" for number in node.tolist()]
    if site is None:
        return stations if table.header.chosen("site") is None else nothing, nothing
    return table.ids(site), nothing if site == station else stations


def check_computed(table: Table, account: Account) -> None:
    """Refuse a formula with no value, or a spreadsheet's error, where any text would pass."""

    def lacks_value(index: int, column: int) -> bool:
        saved = table.grid.rows[table.rows[index]][column : column + 1]
        unsaved = any(isinstance(entry, Unsaved) for entry in saved)
        return unsaved or bool(_SPREADSHEET_ERROR.fullmatch(table.texts(column)[index]))

    for role in ("cell", "site", "station", "carrier", "class", "tech", "operator"):
        if (column := account.taken.get(role)) is None:
            continue
        entries = table.texts(column)
        marked = re.search("\n[=#]", "\n".join(["", *entries]))
        odd = [i for i, entry in enumerate(entries) if entry[:1] in ("=", "#")] if marked else []
        if bad := [index for index in odd if lacks_value(index, column)]:
            problem = f"the formula has no value ({entries[bad[0]][:60]}). Correct it, and save"
            account.faults.add(table.report.error(bad, column, problem))

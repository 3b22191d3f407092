"""What each row of a cell sheet says, with every faulty column reported."""

import re
from dataclasses import dataclass, replace

import numpy as np

from pcijax.planner.read import values
from pcijax.planner.read.account import Account
from pcijax.planner.read.cells import carriers, pcis, places, technology
from pcijax.planner.read.cells.directory import identities
from pcijax.planner.read.cells.units import is_frequency
from pcijax.planner.read.keys import meant
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import IN_PART
from pcijax.planner.read.workbooks import Unsaved

_ERROR = re.compile(r"#[A-ZÀ-Я/0¡¿]{3,}[!?]")  # as in #REF!


@dataclass(frozen=True)
class Rows:
    """Arrays with an entry for each row of `table`. NaN and "" say nothing."""

    table: Table
    tech: str
    pci: np.ndarray  # float
    unreadable: np.ndarray  # bool: where there is no PCI, though the cell is not shown to be new
    replaced: np.ndarray | None
    rsi: np.ndarray  # only to compare rows by
    on_frequencies: bool  # whether the carriers are frequencies, and not bands or unknown
    lat: np.ndarray
    lon: np.ndarray
    on_earth: bool
    azimuth: np.ndarray
    locked: np.ndarray
    off_air: np.ndarray
    carrier: np.ndarray  # of text, like the rest
    classes: np.ndarray
    site: np.ndarray
    station: np.ndarray  # only where the sheet has both a site and a base station
    operator: np.ndarray

    def only(self, keep: np.ndarray) -> "Rows":
        kept = {name: of[keep] for name, of in vars(self).items() if isinstance(of, np.ndarray)}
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
    carrier = attempt(lambda: carriers.of_rows(table, decided, account), [""] * count)
    lat, lon, on_earth = attempt(lambda: places.positions(table, account), (unknown, unknown, True))
    site, station = _nodes(table, decided, account)
    return Rows(
        table=table,
        tech=decided,
        pci=np.where(pci < 0, np.nan, pci),
        unreadable=pci == pcis.UNREADABLE,
        replaced=replaced,
        rsi=table.meant(table.first("rsi"), values.whole_in(range(838)), float),
        carrier=np.array(carrier, object),
        on_frequencies=is_frequency(table, account.taken.get("carrier")),
        lat=lat,
        lon=lon,
        on_earth=on_earth,
        azimuth=attempt(lambda: places.azimuths(table, account), unknown),
        locked=attempt(lambda: pcis.locks(table, account), np.zeros(count, bool)),
        off_air=pcis.off_air(table, account),
        classes=np.array(places.classes(table, account), object),
        site=np.array(site, object),
        station=np.array(station, object),
        operator=_operators(table, account),
    )


def _nodes(table: Table, tech: str, account: Account) -> tuple[list[str], list[str]]:
    """Each row's site, and its base station. With no site, the base station stands for it."""
    site, station = table.first("site"), table.first("station")
    if site is not None and station is not None and table.header.chosen("site") is None:
        site = site if table.header.ranks(site)["site"] < IN_PART else None  # "Site" over "Address"
    account.taken |= {"site": site, "station": station}
    stations, nothing = table.ids(station), table.optional(None)
    for column in table.filled("eci")[:1] if station is None else ():
        node, number = identities(table.ids(column), tech).T
        node = np.where(node < 0, number >> 8 if tech == "lte" else -1, node)
        stations = [str(number) if number > 0 else "" for number in node.tolist()]
    if site is None:
        return stations if table.header.chosen("site") is None else nothing, nothing
    return table.ids(site), nothing if site == station else stations


def _operators(table: Table, account: Account) -> np.ndarray:
    """By name or as MCC-MNC. A row with none, or with several, is everyone's."""

    def label(mcc: str, mnc: str) -> str:
        if mnc.isdigit() and len(mnc) <= 3:
            return (f"{mcc.zfill(3)}-" if mcc else "") + mnc.zfill(2)
        return "" if re.fullmatch(r"\d+([;,|/+]\d+)+", mnc) else mnc

    account.taken["operator"] = column = table.first("operator")
    pairs = list(zip(table.optional(table.first("mcc")), table.optional(column), strict=True))
    return meant(pairs, lambda pair: label(*pair), object)


def check_computed(table: Table, account: Account) -> None:
    """Refuse a formula with no value, or a spreadsheet's error, where any text would pass."""
    for role in ("cell", "site", "station", "carrier", "class", "tech", "operator"):
        entries = table.optional(column := account.taken.get(role))
        if column is None or not re.search("\n[=#]", "\n".join(["", *entries])):
            continue
        saved = enumerate(zip(table.stored(column, table.rows), entries, strict=True))
        if bad := [i for i, (raw, e) in saved if isinstance(raw, Unsaved) or _ERROR.fullmatch(e)]:
            problem = f"the formula has no value ({entries[bad[0]][:60]}). Correct it, and save"
            account.faults.add(table.report.error(bad, column, problem))

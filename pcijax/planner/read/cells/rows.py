"""What each row of a cell sheet says, with every faulty column reported."""

import re
from copy import copy
from typing import Self

import numpy as np

from pcijax.planner.model.doubts import Topic
from pcijax.planner.read import values
from pcijax.planner.read.account import Account
from pcijax.planner.read.cells import carriers, pcis, places, technology
from pcijax.planner.read.cells.directory import identities
from pcijax.planner.read.cells.units import is_frequency
from pcijax.planner.read.keys import meant
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import IN_PART, squeezed
from pcijax.planner.read.workbooks import Unsaved

_ERROR = re.compile(r"#[A-ZÀ-Я/0¡¿]{3,}[!?]")  # as in #REF!
_PORTS = {"one|single|si[sm]o|单": 1, "two|dual|双|mimo|diversity": 2, "four": 4}


class Rows:
    """Arrays with an entry for each row of `table`. NaN and "" say nothing."""

    def __init__(
        self, table: Table, tech: str | None, account: Account, elsewhere: technology.Witness | None
    ) -> None:
        """A column with a fault is added to the account, and read as if it were empty."""
        count, attempt = len(table.rows), account.faults.attempt
        unknown, new = np.full(count, np.nan), np.full(count, pcis.NEW)
        pci, self.replaced = attempt(lambda: pcis.live_plan(table, account), (new, None))
        self.table, self.pci = table, np.where(pci < 0, np.nan, pci)
        self.unreadable = pci == pcis.UNREADABLE  # it has no PCI, but is not shown to be new
        highest = pci if self.replaced is None else np.maximum(pci, self.replaced)
        self.tech = technology.decide(table, tech, highest, account, elsewhere)
        carrier = attempt(lambda: carriers.of_rows(table, self.tech, account), [""] * count)
        self.carrier = np.array(carrier, object)
        self.on_frequencies = is_frequency(table, account.taken.get("carrier"))  # and not on bands
        nowhere = np.c_[unknown, unknown], True
        points, self.on_earth = attempt(lambda: places.positions(table, account), nowhere)
        self.lat, self.lon = points.T.copy()
        self.site, self.station = np.array(_nodes(table, self.tech, account), object)
        self.rsi = table.meant(table.first("rsi"), values.whole_in(range(838)), float)
        self.azimuth = attempt(lambda: places.azimuths(table, account), unknown)
        self.locked = attempt(lambda: pcis.locks(table, account), np.zeros(count, bool))
        self.off_air = pcis.off_air(table, account)
        self.classes = np.array(places.classes(table, account), object)
        self.operator = _operators(table, account)

    def only(self, keep: np.ndarray) -> Self:
        kept = copy(self)
        arrays = {name: of[keep] for name, of in vars(self).items() if isinstance(of, np.ndarray)}
        vars(kept).update(arrays, table=self.table.only(keep))
        return kept


def _nodes(table: Table, tech: str, account: Account) -> tuple[list[str], list[str]]:
    """Each row's site, and any base station besides. With no site, the station stands for it."""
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
    if column is None or (mcc := table.first("mcc")) is None:
        return meant(table.optional(column), lambda mnc: label("", mnc), object)
    pairs = list(zip(table.texts(mcc), table.texts(column), strict=True))
    return meant(pairs, lambda pair: label(*pair), object)


def one_port(table: Table, account: Account) -> np.ndarray | None:
    """Which rows show one antenna port, where LTE's mod 6 matters. No entry is an error."""

    def number(entry: str) -> int | None:
        """As in 2, CRS_PORT_2, an2, 2T4R, 2x2 MIMO or SingleTX."""
        worded = (count for words, count in _PORTS.items() if re.search(words, entry.casefold()))
        return int(digits[0]) if (digits := re.search(r"\d{1,3}", entry)) else next(worded, None)

    if (column := table.first("ports")) is None:
        return None
    account.taken["ports"], title = column, table.title(column)
    entries = table.decoded(column)
    ports = {entry: number(entry) for entry in set(entries) - {""}}
    # No cell has 0 ports, so a column with a 0 numbers the choices 1, 2 and 4 from there.
    coded = squeezed(title) == "cellrsportnum" or 0 in ports.values()
    if coded and (codes := {e: n for e in ports if (n := values.whole(e)) in (0, 1, 2)}):
        ports |= {entry: 1 << int(code or 0) for entry, code in codes.items()}
        account.assume(Topic.COLUMNS, f"{title} is read as a code: 0 is one port, and 1 is two.")
    odd = sorted(repr(entry[:24]) for entry, count in ports.items() if not count)
    account.assume(Topic.COLUMNS, f"These entries of {title} count as several antenna ports", odd)
    return np.array([ports.get(entry) == 1 for entry in entries])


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

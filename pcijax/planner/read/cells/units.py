"""What a column of carriers means: its unit and its duplex. 1815 MHz is not EARFCN 1815."""

import re
from collections import Counter
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from pcijax.planner.read import values
from pcijax.planner.read.cells import bands
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import squeezed

CHANNEL_HEADER = "arfcn|gscn|频点|chann?el|[ck]anal|канал"
_MHZ = (400, 71_000)  # the downlinks of all bands lie between these


class Unit(NamedTuple):
    mhz: bool
    sure: bool = True  # if not, the numbers make sense in the other unit too


def is_frequency(table: Table, column: int | None) -> bool:
    """Whether a carrier column has more to tell than a band or a layer, which operators share."""
    return column is not None and "band" not in table.header.ranks(column)


def carrier_name(entry: str) -> str:
    """One spelling for 1300, 1300.0 and 1.300, and for 2.6 and 2,6."""
    entry = re.sub(r"(?<=\d)\s*mhz$", "", entry, flags=re.IGNORECASE)
    return values.text(max(readings)) if (readings := values.readings(entry)) else entry.upper()


def frequency(name: str, tech: str, mhz: bool = False) -> Hashable:
    """The kHz of an EARFCN, an NR-ARFCN, a GSCN or a number of MHz. Any other name stays."""
    if (number := values.number(name)) is None or not 0 <= number < 1e9:
        return name
    if not number.is_integer() or (mhz and _MHZ[0] <= number <= _MHZ[1]):
        return round(1000 * number)
    return (bands.lte_channel if tech == "lte" else bands.nr_channel)(int(number)) or name


def frequencies(table: Table, column: int, tech: str, mhz: bool) -> dict[str, Hashable]:
    """The `frequency` of each distinct entry."""
    return {e: frequency(carrier_name(e), tech, mhz) for e in set(table.texts(column)) - {""}}


def unit_of(table: Table, column: int, tech: str) -> Unit:
    """Decided once for a whole column."""
    header, entries = squeezed(" ".join(table.header.labels[column])), set(table.texts(column))
    told = table.header.chosen("mhz") if "mhz" in table.header.vocabulary else None
    if told is not None and (column in told or not told):
        return Unit(bool(told))
    numbers = [n for entry in entries if (n := values.number(carrier_name(entry))) and n > 0]
    fractions = any(not number.is_integer() and bands.in_some_band(number) for number in numbers)
    if fractions or "mhz" in header or any(entry.lower().endswith("mhz") for entry in entries):
        return Unit(True)
    if (by_band := _by_band(table, column, tech)) is not None:
        return Unit(by_band)
    if not numbers or not all(map(bands.in_some_band, numbers)):
        return Unit(False)
    if re.search(CHANNEL_HEADER, header) or not all(bands.is_usual(n, tech) for n in numbers):
        return Unit(False, sure=False)  # ZTE's "earfcn" holds MHz all the same
    khz = [frequency(values.text(number), tech) for number in numbers]
    sure = not all(isinstance(each, int) and bands.in_some_band(each / 1000) for each in khz)
    return Unit(True, sure)


def _by_band(table: Table, column: int, tech: str) -> bool | None:
    """Whether more rows lie in their band as MHz than as channels. None if as many do."""
    lead = 0
    for other in table.filled("band")[:1] if "band" in table.header.vocabulary else ():
        pairs = Counter(zip(table.texts(column), table.texts(other), strict=True))
        for (entry, name), rows in pairs.items() if other != column else ():
            for mhz, sign in ((True, 1), (False, -1)):
                khz, band = frequency(carrier_name(entry), tech, mhz), bands.band_named(name)
                if band and isinstance(khz, int) and band.holds(khz / 1000):
                    lead += sign * rows
    return lead > 0 if lead else None


def duplex(table: Table, tech: str) -> tuple[np.ndarray, np.ndarray]:
    """For each cell, 1 for TDD and 0 for FDD, and its MHz. Either is NaN where nothing tells."""

    def by_word(entry: str) -> bool | None:
        words = set(re.findall("[FT]DD", entry.upper()))
        return "TDD" in words if len(words) == 1 else None

    signs = [table.meant(c, by_word, float) for c in table.filled("duplex", "tech", "band")]
    for column in table.filled("band"):
        signs.append(table.meant(column, lambda e: (b := bands.band_named(e)) and b.tdd, float))
    mhz = tdd = np.full(len(table.rows), np.nan)
    for column in (c for c in table.filled("carrier") if is_frequency(table, c)):
        khz = frequencies(table, column, tech, in_mhz := unit_of(table, column, tech).mhz)
        own = {entry: value / 1000 for entry, value in khz.items() if isinstance(value, int)}
        by_earfcn = tech == "lte" and not in_mhz  # where bands overlap, only the EARFCN tells
        kinds = {
            entry: values.whole(entry) in bands.TDD_EARFCNS if by_earfcn else bands.is_tdd(value)
            for entry, value in own.items()
        }
        signs.append(table.meant(column, kinds.get, float))
        mhz = np.where(np.isnan(mhz), table.meant(column, own.get, float), mhz)
    for sign in signs:
        tdd = np.where(np.isnan(tdd), sign, tdd)
    return tdd, mhz

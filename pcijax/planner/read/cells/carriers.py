"""A carrier is a frequency, whichever number a sheet gives it."""

import re
from collections.abc import Hashable

from pcijax.planner.read import values
from pcijax.planner.read.faults import some
from pcijax.planner.read.header import Taken
from pcijax.planner.read.keys import group
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import squeezed

NR_CHANNELS = range(100_000, 3_279_166)  # LTE's bands end near 71,000; NR's begin near 122,000
_BLANKS = {"", "-1"}
# Each LTE band's first and last downlink EARFCN, and the MHz of the first (TS 36.101, 5.7.3).
# fmt: off
_LTE_BANDS = {
    1: (0, 599, 2110), 2: (600, 1199, 1930), 3: (1200, 1949, 1805), 4: (1950, 2399, 2110),
    5: (2400, 2649, 869), 6: (2650, 2749, 875), 7: (2750, 3449, 2620), 8: (3450, 3799, 925),
    9: (3800, 4149, 1844.9), 10: (4150, 4749, 2110), 11: (4750, 4949, 1475.9),
    12: (5010, 5179, 729), 13: (5180, 5279, 746), 14: (5280, 5379, 758), 17: (5730, 5849, 734),
    18: (5850, 5999, 860), 19: (6000, 6149, 875), 20: (6150, 6449, 791), 21: (6450, 6599, 1495.9),
    22: (6600, 7399, 3510), 23: (7500, 7699, 2180), 24: (7700, 8039, 1525), 25: (8040, 8689, 1930),
    26: (8690, 9039, 859), 27: (9040, 9209, 852), 28: (9210, 9659, 758), 29: (9660, 9769, 717),
    30: (9770, 9869, 2350), 31: (9870, 9919, 462.5), 32: (9920, 10359, 1452),
    33: (36000, 36199, 1900), 34: (36200, 36349, 2010), 35: (36350, 36949, 1850),
    36: (36950, 37549, 1930), 37: (37550, 37749, 1910), 38: (37750, 38249, 2570),
    39: (38250, 38649, 1880), 40: (38650, 39649, 2300), 41: (39650, 41589, 2496),
    42: (41590, 43589, 3400), 43: (43590, 45589, 3600), 44: (45590, 46589, 703),
    45: (46590, 46789, 1447), 46: (46790, 54539, 5150), 48: (55240, 56739, 3550),
    49: (56740, 58239, 3550), 50: (58240, 59089, 1432), 65: (65536, 66435, 2110),
    66: (66436, 67335, 2110), 67: (67336, 67535, 738), 68: (67536, 67835, 753),
    69: (67836, 68335, 2570), 70: (68336, 68585, 1995), 71: (68586, 68935, 617),
    74: (69036, 69465, 1475), 75: (69466, 70315, 1432), 85: (70366, 70545, 728),
}
# fmt: on


def carrier_name(entry: str) -> str:
    """One spelling for 1300, 1300.0 and 1.300, and for 2.6 and 2,6."""
    entry = re.sub(r"(?<=\d)\s*mhz$", "", entry, flags=re.IGNORECASE)
    readings = [value for mark in ".," if (value := values.number(entry, mark)) is not None]
    return values.text(max(readings)) if readings else entry.upper()


def frequency(name: str, tech: str) -> Hashable:
    """The kHz of an EARFCN, an NR-ARFCN, a GSCN or a number of MHz. Any other name stays."""
    if (number := values.number(name)) is None or not 0 <= number < 1e9:
        return name
    if not number.is_integer():
        return round(1000 * number)
    if tech == "lte":
        bands = (band for band in _LTE_BANDS.values() if band[0] <= number <= band[1])
        return next((round(1000 * mhz + 100 * (number - first)) for first, _, mhz in bands), name)
    n = int(number)
    if n in NR_CHANNELS:  # TS 38.104, 5.4.2.1
        if n < 600_000:
            return 5 * n
        return (
            3_000_000 + 15 * (n - 600_000) if n < 2_016_667 else 24_250_080 + 60 * (n - 2_016_667)
        )
    if 2 <= n < 7499:  # a GSCN: 5.4.3.1
        return 1200 * ((n + 1) // 3) + 50 * (2 * ((n + 1) % 3) + 1)
    if 7499 <= n <= 26_639:
        return 3_000_000 + 1440 * (n - 7499) if n < 22_256 else 24_250_080 + 17_280 * (n - 22_256)
    return name


def is_ssb(table: Table, column: int) -> bool:
    return bool(re.search("ssb|gscn", squeezed(" ".join(table.header.labels[column]))))


def is_frequency(table: Table, column: int | None) -> bool:
    """Whether a carrier column has more to tell than a band or a layer, which operators share."""
    return column is not None and "band" not in table.header.ranks(column)


def known_only(table: Table, notes: list[str]) -> Table:
    """Without the rows that have no carrier, where a phone or a join did not come by it."""
    own = table.optional(table.first("carrier"))
    kept = table.only(entry not in _BLANKS for entry in own)
    if len(set(own) - _BLANKS) < 2 or kept is table:
        return table
    lost = [str(row + 1) for row in sorted(set(table.rows) - set(kept.rows))]
    notes.append(f"{len(lost):,} rows have no carrier, and are left alone: rows {some(lost)}.")
    return kept


def entries(table: Table, taken: Taken, tech: str, notes: list[str]) -> list[str]:
    """Each row's carrier as written, or "" where it is missing."""
    column = _any_ssb(table, taken) if tech == "nr" else None
    taken["carrier"] = column = table.find("carrier", None) if column is None else column
    if column is None:
        return [""] * len(table.rows)
    own, header = table.texts(column), table.header.title(column)
    blanks = _BLANKS | {"0"} if is_ssb(table, column) else _BLANKS  # 0 lets the node choose
    if not blanks.isdisjoint(own):
        own = ["" if entry in blanks else entry for entry in own]
    spare = [c for c in table.filled("carrier") if c != column and c not in table.header.foreign]
    if "" in own and spare and is_frequency(table, spare[0]):
        # Cells that lack an SSB have that of the others on their channel, if those agree on it.
        known: dict[str, set[str]] = {}
        for entry, channel in zip(own, table.texts(spare[0]), strict=True):
            known.setdefault(channel, set()).update(filter(None, [entry]))
        stand_in = {c: min(seen) if len(seen) == 1 and c else c for c, seen in known.items()}
        if is_ssb(table, column) or not table.header.doubtful(spare[0], "carrier"):
            other = table.header.title(spare[0])
            notes.append(f"{own.count(''):,} rows have no {header}: {other} stands in.")
            own = [e or stand_in[c] for e, c in zip(own, table.texts(spare[0]), strict=True)]
    if not is_frequency(table, column):
        notes.append(f"Only {header} tells carriers apart, so each band is taken for one carrier.")
    elif tech == "nr" and not is_ssb(table, column) and len(set(own)) > 1:
        notes.append(f"No SSB column: cells that differ in {header} are taken to differ in SSB.")
    return own


def _any_ssb(table: Table, taken: Taken) -> int | None:
    """An SSB's frequency under any header. Its power, period and offset are small numbers."""
    known = table.first("carrier")
    if table.header.chosen("carrier") is not None or (known is not None and is_ssb(table, known)):
        return None
    for column in (*table.filled("carrier"), *table.unknown(taken)):
        sample = map(values.number, map(carrier_name, table.sample(column)))
        if is_ssb(table, column) and all(number and number >= 600 for number in sample):
            return column
    return None


def numbered(
    table: Table, column: int | None, written: list[str], tech: str, notes: list[str]
) -> tuple[list[int], list[str]]:
    """Each row's carrier, and the carriers' names."""
    if column is None:
        return [0] * len(written), [""]
    spelled = {entry: carrier_name(entry) for entry in dict.fromkeys(written) if entry}
    worded = {entry for entry, name in spelled.items() if values.number(name) is None}
    odd = [index for index, entry in enumerate(written) if entry in worded] if worded else []
    if 0 < len(odd) <= len(written) / 10 and not table.header.doubtful(column, "carrier"):
        raise table.report.error(
            odd, column, f"{written[odd[0]][:60]!r} is not a channel. Correct it"
        )
    plain = "mhz" in squeezed(table.header.title(column)) or not is_frequency(table, column)
    alike: dict[Hashable, list[str]] = {}
    for name in dict.fromkeys(spelled.values()):
        alike.setdefault(name if plain else frequency(name, tech), []).append(name)
    if merged := [" = ".join(names) for names in alike.values() if len(names) > 1]:
        notes.append(f"Channels of one frequency are one carrier: {some(merged)}.")
    first = {name: names[0] for names in alike.values() for name in names}
    named = {entry: first[name] for entry, name in spelled.items()}
    if "" in written:
        if len(alike) > 1:
            lacking = [index for index, entry in enumerate(written) if not entry]
            raise table.report.error(lacking, column, "the carrier is missing. Fill it in")
        named[""] = next(iter(first), "")
        notes.append(f"Cells with no carrier are taken to be on the only one, {named['']}.")
    return group(named[entry] for entry in written)

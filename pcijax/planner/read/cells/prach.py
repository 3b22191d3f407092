"""A sheet's root sequence indices, and the settings that say how many roots a cell uses."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.spelling import option
from pcijax.planner.model.deferred import Deferred
from pcijax.planner.model.doubts import Topic
from pcijax.planner.model.prach import MOST_ROOTS, LiveRsis, Prach, Preamble, Restricted, Setting
from pcijax.planner.read import values
from pcijax.planner.read.account import Account
from pcijax.planner.read.cells import bands
from pcijax.planner.read.cells.units import duplex
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import squeezed

SETTINGS = ("zcz", "radius", "high_speed", "prach_format", "prach_length", "prach_index")
_MOST_KM = 120  # no cell is larger, so a column that goes beyond is in metres
_UNITS = {"km": r"km|kilomet\w*|千米|公里", "m": r"(?<![a-z])m(et(er|re)s?)?(?![a-z])|米"}
_SIZE_CLASS = re.compile(r"[0-3]?|.*(small|medium|large).*|.*[小中大].*", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}\D*")
_LENGTH = r"[18]39|571|1151"
_ERICSSON_FORMATS = (Preamble.LONG, Preamble.SHORT, Preamble.LONG, Preamble.SHORT)
# By technology and whether it is TDD: the first configuration index of each kind of format
# (TS 36.211 tables 5.7.1-2 and -3; TS 38.211 tables 6.3.3.2-2 and -3).
_FORMATS = {
    ("lte", False): {0: Preamble.LONG},
    ("lte", True): {0: Preamble.LONG, 48: Preamble.SHORT, 58: Preamble.LONG},
    ("nr", False): {0: Preamble.LONG, 60: Preamble.FORMAT_3, 87: Preamble.SHORT},
    ("nr", True): {0: Preamble.LONG, 40: Preamble.FORMAT_3, 67: Preamble.SHORT, 256: Preamble.LONG},
}


def live_rsis(table: Table) -> LiveRsis | None:
    return _roots(table)[0]


def settings(table: Table, tech: str) -> Prach:
    account = Account()
    by_format, by_index = _by_format(table, tech, account), _by_index(table, tech, account)
    preamble = np.where(np.isnan(by_format), by_index, by_format)
    for length in (_by_length(table, account), _roots(table)[1]):
        # A length does not tell format 3 from the other long ones, but wins over an index.
        at_odds = np.isnan(by_format) & ((length >= Preamble.SHORT) != (preamble >= Preamble.SHORT))
        wins = np.isnan(preamble) | at_odds | (length > Preamble.SHORT)
        preamble = np.where(~np.isnan(length) & wins, length, preamble)
    return Prach(
        preamble,
        _setting(table, "zcz", values.whole_in(range(576)), "a zeroCorrelationZoneConfig"),
        Deferred(partial(radii, table)),
        _restricted_sets(table),
        table.header.chosen("rsi") == [],
        tuple(dict.fromkeys(account.remarks)),
    )


def _roots(table: Table) -> tuple[LiveRsis | None, np.ndarray]:
    """The RSIs, and the length that their header states. Each length may have its own column."""
    tier = [c for columns in table.tiers("rsi")[:1] for c in columns if any(table.texts(c))]
    stated = {c: found[0] for c in tier if (found := re.search(_LENGTH, table.title(c)))}
    if len(set(stated.values())) < 2:
        tier = [column for column in [table.find("rsi")] if column is not None]
    rsi, length = np.full(len(table.rows), -1, np.int32), np.full(len(table.rows), np.nan)
    unreadable, parse = np.zeros(len(rsi), bool), values.whole_in(range(-1, MOST_ROOTS))
    for column in tier:
        roots = table.parsed(column, lambda e: -2 if (n := parse(e)) is None else n, "an RSI")
        unreadable |= roots == -2
        fills = (rsi < 0) & ((roots >= 0) | (len(tier) == 1))
        rsi[fills] = np.nan_to_num(roots[fills], nan=-1).clip(-1)
        length[fills] = _preamble(stated[column]) if column in stated else np.nan
    header = " and ".join(map(table.title, tier))
    return LiveRsis(rsi, unreadable & (rsi < 0), header) if tier else None, length


def _by_format(table: Table, tech: str, account: Account) -> np.ndarray:
    title = "".join(map(table.title, table.filled("prach_format")[:1]))
    numbered = tech == "nr" and re.search("(?<!p)rachpreambleformat$", squeezed(title))

    def parse(entry: str) -> Preamble | None:
        named = re.search(r"RACH_PREAMBLE_FORMAT_0([0-3])", entry.upper())
        number = int(named[1]) if named else values.whole(entry) if numbered else None
        if number not in range(len(_ERICSSON_FORMATS)):
            return _preamble(entry)
        said = f"{title} is read as Ericsson's: 0 and 2 are long sequences, and 1 and 3 short ones."
        account.assume(Topic.ROOTS, said)
        return _ERICSSON_FORMATS[number or 0]

    return _setting(table, "prach_format", parse, "a PRACH format, such as 0, 3, B4 or 139").values


def _by_length(table: Table, account: Account) -> np.ndarray:
    titles = {squeezed(table.title(c)): c for c in table.columns}
    column = titles.get("prachrootsequenceindex") if "prachrootsequencevalue" in titles else None
    if column is not None and table.first("prach_length") is None:  # ZTE's
        table = table.with_role("prach_length", column)

    def parse(entry: str) -> Preamble | None:
        return _preamble({"0": "839", "1": "139"}.get(str(values.whole(entry)), entry))

    length = _setting(table, "prach_length", parse, "a sequence length, such as 839 or 139")
    if {"0", "1"} & set(table.optional(table.first("prach_length"))):
        said = f"In {length.source}, 0 is read as the length 839, and 1 as 139."
        account.assume(Topic.ROOTS, said)
    return length.values


def _by_index(table: Table, tech: str, account: Account) -> np.ndarray:
    """By prachConfigurationIndex, some of whose values mean other formats in FDD and in TDD."""
    wanted = "a PRACH configuration index from 0 to 262"
    # Vendors write 65535 or -1 where the node chooses the index itself.
    parse = {str(n): n for n in range(263)} | {"65535": np.nan, "-1": np.nan}
    index = _setting(table, "prach_index", lambda e: parse.get(str(values.whole(e))), wanted)
    if tech == "lte" and not index.source:
        return index.values
    tdd, mhz = duplex(table, tech)
    in_fdd, in_tdd = (_format_of(index.values, _FORMATS[tech, is_tdd]) for is_tdd in (False, True))
    kinds = np.where((tdd == 1) | (in_fdd == in_tdd), in_tdd, np.where(tdd == 0, in_fdd, np.nan))
    kinds[mhz >= bands.FR2_MHZ] = Preamble.SHORT
    if np.any(np.isnan(kinds) & ~np.isnan(index.values)):
        said = f"{index.source} is not used where it means one format in FDD and another in TDD"
        account.assume(Topic.ROOTS, f"{said}. A column Band or Duplex Mode would say which.")
    return kinds


def _format_of(index: np.ndarray, starts: dict[int, Preamble]) -> np.ndarray:
    places = np.searchsorted(list(starts), np.nan_to_num(index), "right") - 1
    return np.where(np.isnan(index), np.nan, np.array(list(starts.values()))[places])


def radii(table: Table) -> Setting:
    """In km. The unit is the entry's, or else the header's, or else told by the size."""

    def unit_of(text: str) -> str | None:
        return next((u for u, words in _UNITS.items() if re.search(words, text.lower())), None)

    def size(entry: str) -> float | None:
        readings = values.readings(re.sub("|".join(_UNITS.values()), "", entry.lower()).strip())
        # 1.500 is kilometres or thousands of metres, and the same radius either way.
        return min(readings) if readings and min(readings) >= 0 else None

    entries = table.optional(column := table.find("radius"))
    classes = all(map(_SIZE_CLASS.fullmatch, set(entries)))
    if column is not None and table.header.doubtful(column, "radius") and classes:
        return Setting(np.full(len(entries), np.nan))
    sizes = _setting(table, "radius", size, "a radius, such as 15km or 1500")
    usual = unit_of(sizes.source) or ("m" if np.nan_to_num(sizes.values).max() > _MOST_KM else "km")
    unit = {entry: unit_of(entry) or usual for entry in set(entries) if entry}
    metres = {entry for entry in unit if unit[entry] == "m" and not _GROUPED.fullmatch(entry)}
    scale = np.array([1000 if entry in metres else 1 for entry in entries])
    units = " and ".join(sorted(set(unit.values())))
    return Setting(sizes.values / scale, f"{sizes.source}, in {units}")


def _setting(table: Table, role: str, parse: Callable[[str], float | None], wanted: str) -> Setting:
    if (column := table.find(role)) is None:
        return Setting(np.full(len(table.rows), np.nan))
    try:
        return Setting(table.parsed(column, parse, wanted), table.title(column))
    except InputError as error:
        other = option("columns", like=f"{role}=HEADER")
        raise InputError(f"{error}. To take another column, add {other}") from None


def _preamble(entry: str) -> Preamble | None:
    word = re.sub(r"[.,]0+$|preamble|prach|format|fmt|[\W_]", "", entry.casefold())
    kinds = {
        Preamble.LONG: "[012]|l?839|long",
        Preamble.FORMAT_3: "3",
        Preamble.SHORT: "4|l?139|short|([abc][0-4])+",
        Preamble.SHORT_571: "l?571",
        Preamble.SHORT_1151: "l?1151",
    }
    return next((kind for kind, words in kinds.items() if re.fullmatch(words, word)), None)


def _restricted_sets(table: Table) -> np.ndarray:
    """The code 2 is type B in a column of sets. In a flag, it and 3 are only higher speeds."""
    of_sets = any("restricted" in squeezed(table.title(c)) for c in table.filled("high_speed")[:1])

    def parse(entry: str) -> float | None:
        word, code = entry.casefold(), values.whole(entry)
        if re.match("low|normal|unrestricted|disabled|deactivated|inactive|低速|非", word):
            return Restricted.NO
        if re.search(r"type[\W_]?b", word) or (of_sets and code == 2):
            return Restricted.TYPE_B
        is_high = code in (2, 3) or re.search("high|restricted|type|enabled|activ|高速", word)
        return bool(is_high) or values.answer(entry)

    sets = _setting(table, "high_speed", parse, "yes, no or the code of a restricted set")
    return np.nan_to_num(sets.values).astype(int)

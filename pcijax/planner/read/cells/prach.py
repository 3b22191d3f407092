"""A sheet's root sequence indices, and the settings that say how many roots a cell uses."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.model.deferred import Deferred
from pcijax.planner.model.prach import LiveRsis, Prach, Preamble, Setting
from pcijax.planner.model.sheet import NEW_RSI
from pcijax.planner.read import values
from pcijax.planner.read.tables import Table

_MOST_KM = 120  # no cell is larger, so a column that goes beyond is in metres
_UNITS = {"km": r"km|kilomet\w*|千米|公里", "m": r"(?<![a-z])m(et(er|re)s?)?(?![a-z])|米"}


def live_rsis(table: Table) -> LiveRsis | None:
    wanted = "a root sequence index from 0 to 837"
    rsi = _setting(table, "rsi", values.whole_in(range(-1, 838)), wanted)
    if not rsi.source:
        return None
    planned = rsi.source != NEW_RSI and table.find("new_rsi") is not None
    return LiveRsis(np.nan_to_num(rsi.values, nan=-1).astype(np.int32), rsi.source, planned)


def settings(table: Table) -> Prach:
    wanted = "a PRACH format, such as 0, 3, B4 or 139"
    preamble = _setting(table, "prach_format", _preamble, wanted).values
    column = table.find("rsi")
    if column is not None and (stated := re.search("[18]39", table.header.title(column))):
        preamble[np.isnan(preamble)] = _preamble(stated[0])  # as in prach-RootSequenceIndex-l139
    wanted = "a zeroCorrelationZoneConfig from 0 to 15"
    return Prach(
        preamble,
        _setting(table, "zcz", values.whole_in(range(16)), wanted),
        Deferred(partial(_radii, table)),
        _setting(table, "high_speed", _high_speed, "yes or no").values == 1,
    )


def _radii(table: Table) -> Setting:
    """In km. The unit is the entry's, or else the header's, or else told by the size."""

    def unit_of(text: str) -> str | None:
        return next((u for u, words in _UNITS.items() if re.search(words, text.lower())), None)

    def size(entry: str) -> float | None:
        written = re.sub("|".join(_UNITS.values()), "", entry.lower()).strip()
        readings = [v for mark in ".," if (v := values.number(written, mark)) is not None]
        # 1.500 is kilometres or thousands of metres, and the same radius either way.
        return min(readings) if readings and min(readings) >= 0 else None

    def grouped(entry: str) -> bool:
        return bool(re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}\D*", entry))

    entries = table.optional(table.find("radius"))
    sizes = _setting(table, "radius", size, "a radius, such as 15km or 1500")
    usual = unit_of(sizes.source) or ("m" if np.nan_to_num(sizes.values).max() > _MOST_KM else "km")
    unit = {entry: unit_of(entry) or usual for entry in set(entries) if entry}
    metres = {entry for entry, own in unit.items() if own == "m" and not grouped(entry)}
    scale = np.array([1000 if entry in metres else 1 for entry in entries])
    units = " and ".join(sorted(set(unit.values())))
    return Setting(sizes.values / scale, f"{sizes.source}, in {units}")


def _setting(table: Table, role: str, parse: Callable[[str], float | None], wanted: str) -> Setting:
    if (column := table.find(role)) is None:
        return Setting(np.full(len(table.rows), np.nan))
    try:
        return Setting(table.parsed(column, parse, wanted), table.header.title(column))
    except InputError as error:
        raise InputError(f"{error}. To take another column, add --column {role}=HEADER") from None


def _preamble(entry: str) -> Preamble | None:
    word = re.sub(r"[.,]0+$|preamble|prach|format|fmt|[\W_]", "", entry.casefold())
    kinds = {
        Preamble.LONG: "[012]|l?839|long",
        Preamble.FORMAT_3: "3",
        Preamble.SHORT: "4|l?139|short|([abc][0-4])+",
    }
    return next((kind for kind, words in kinds.items() if re.fullmatch(words, word)), None)


def _high_speed(entry: str) -> float | None:
    if re.match("low|normal|unrestricted|disabled|低速|非", entry.casefold()):
        return False
    return bool(re.search("high|restricted|enabled|高速", entry.casefold())) or values.answer(entry)

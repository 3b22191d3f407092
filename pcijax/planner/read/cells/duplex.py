"""Whether each cell is FDD or TDD, by a word for it, by its band or by its frequency."""

import re
from collections.abc import Callable

import numpy as np

from pcijax.planner.read import values
from pcijax.planner.read.cells import bands, units
from pcijax.planner.read.cells.carriers import is_frequency
from pcijax.planner.read.tables import Table


def duplex(table: Table, tech: str) -> tuple[np.ndarray, np.ndarray]:
    """For each cell, 1 for TDD and 0 for FDD, and its MHz. Either is NaN where nothing tells."""

    def by_word(entry: str) -> bool | None:
        words = set(re.findall("[FT]DD", entry.upper()))
        return "TDD" in words if len(words) == 1 else None

    def each(column: int, meaning: Callable[[str], float | None]) -> np.ndarray:
        meant = {entry: meaning(entry) if entry else None for entry in set(table.decoded(column))}
        return np.array([meant[entry] for entry in table.decoded(column)], float)

    def by_band(entry: str) -> bool | None:
        band = bands.band_named(entry)
        return band.tdd if band else None

    signs = [each(c, by_word) for role in ("duplex", "tech", "band") for c in table.filled(role)]
    signs += [each(column, by_band) for column in table.filled("band")]
    mhz = np.full(len(table.rows), np.nan)
    for column in (c for c in table.filled("carrier") if is_frequency(table, c)):
        in_mhz = units.unit_of(table, column, tech).mhz
        khz = units.frequencies(table, column, tech, in_mhz)
        by_entry = {entry: value / 1000 for entry, value in khz.items() if isinstance(value, int)}
        if tech == "lte" and not in_mhz:
            channels = {e: bands.lte_channel(values.whole(e) or 0) for e in by_entry}
            signs.append(
                each(column, {e: bands.BANDS[c[0]].tdd for e, c in channels.items() if c}.get)
            )
        signs.append(each(column, {entry: bands.is_tdd(by_entry[entry]) for entry in by_entry}.get))
        mhz = np.where(np.isnan(mhz), each(column, by_entry.get), mhz)
    tdd = np.full(len(table.rows), np.nan)
    for sign in signs:
        tdd = np.where(np.isnan(tdd), sign, tdd)
    return tdd, mhz

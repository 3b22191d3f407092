"""Each cell's run of logical roots, as the sheet gives or implies it."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.planner.model.cells import Cells
from pcijax.planner.read import values
from pcijax.planner.read.cells import CellSheet

PREAMBLES = 64  # of a cell, which is also the most roots that it can need
_MOST_KM = 120  # no cell is larger, so a column that goes beyond is in metres


class Format(NamedTuple):
    length: int  # L. There are L - 1 logical roots.
    shifts: tuple[int, ...]  # N_CS of the unrestricted set, by zeroCorrelationZoneConfig
    microseconds: int = 0  # of the sequence, where that does not depend on the subcarrier spacing


# TS 36.211 table 5.7.2-2; TS 38.211 tables 6.3.3.1-5, -6 and -7.
LONG = Format(839, (0, 13, 15, 18, 22, 26, 32, 38, 46, 59, 76, 93, 119, 167, 279, 419), 800)
LONG_5KHZ = Format(839, (0, 13, 26, 33, 38, 41, 49, 55, 64, 76, 93, 119, 139, 209, 279, 419), 200)
SHORT = Format(139, (0, 2, 4, 6, 8, 10, 12, 13, 15, 17, 19, 23, 27, 34, 46, 69))
LTE_SHORT = Format(139, (*SHORT.shifts[1:6], 12, 15))  # format 4: TS 36.211 table 5.7.2-3


@dataclass(frozen=True)
class Runs:
    """A run starts at the cell's RSI and wraps round. Only runs of one layer can overlap."""

    live: Int[np.ndarray, " cells"]  # -1 where a cell has no RSI
    roots: Int[np.ndarray, " cells"]  # how many it uses
    circle: Int[np.ndarray, " cells"]  # how many there are: 838 or 138
    layer: Int[np.ndarray, " cells"]  # one for each carrier and sequence length
    high_speed: Bool[np.ndarray, " cells"]
    notes: tuple[str, ...] = ()
    unsized: bool = False  # nothing told the length of some runs, which stands at 1

    def overlap(
        self, rsi: Int[np.ndarray, " cells"], pairs: Int[np.ndarray, "pairs 2"]
    ) -> Bool[np.ndarray, " pairs"]:
        return self.overlap_from(rsi[pairs], pairs)

    def overlap_from(
        self, starts: Int[np.ndarray, "pairs 2"], pairs: Int[np.ndarray, "pairs 2"]
    ) -> Bool[np.ndarray, " pairs"]:
        a, b = pairs.T
        ahead = (starts[:, 1] - starts[:, 0]) % self.circle[a]
        touching = (ahead < self.roots[a]) | (self.circle[a] - ahead < self.roots[b])
        return touching & (self.layer[a] == self.layer[b]) & (starts >= 0).all(axis=1)


def roots_needed(form: Format, shift: int) -> int:
    """
    >>> roots_needed(LONG, 119), roots_needed(SHORT, 0)
    (10, 64)
    """
    return math.ceil(PREAMBLES / (form.length // shift)) if shift else PREAMBLES


def shift_for(form: Format, km: float) -> int:
    """The least N_CS that covers the round trip, 5.2 microseconds of spread, and two guards."""
    least = math.ceil((6.67 * km + 5.2) * form.length / form.microseconds) + 2
    return next((shift for shift in form.shifts if shift >= least), 0)


def live_rsis(sheet: CellSheet) -> Int[np.ndarray, " cells"]:
    rsi = _parsed(sheet, "rsi", whole_in(range(-1, 838)), "a root sequence index from 0 to 837")
    return np.nan_to_num(rsi, nan=-1).astype(np.int32)


def check_roots(roots: int | None) -> None:
    if roots is not None:
        checks.whole_number("--rsi-roots", roots, 1, PREAMBLES)


def read_runs(sheet: CellSheet, roots: int | None = None) -> Runs:
    """`roots` is the length of a run for the cells that have neither an index nor a radius."""
    check_roots(roots)
    cells, live, notes = sheet.cells, live_rsis(sheet), list[str]()
    if column := sheet.column("rsi"):
        planned = column[0] != "new_rsi" and sheet.column("new_rsi")
        hint = " (--column rsi=new_rsi takes the planned ones)" if planned else ""
        notes.append(f"RSIs: {np.sum(live >= 0):,} cells have one, in {column[0]}{hint}.")
    formats = _formats(sheet, live, notes)
    circle = np.array([form.length - 1 for form in formats])
    layer = cells.carrier * 2 + (circle < LONG.length - 1)
    sizes = _stated_sizes(sheet, formats, notes)
    if roots is not None and sizes.all():
        notes.append("--rsi-roots is not used, since the sheet gives the length of every run.")
    elif roots is not None:
        notes.append(f"RSIs: {np.sum(sizes == 0):,} cells have runs of {roots}, by --rsi-roots.")
        sizes[sizes == 0] = roots
    _infer_sizes(sizes, live, layer, cells, notes)
    if unsized := np.sum(sizes == 0):
        notes.append(
            f"RSIs: nothing says how many roots {unsized:,} cells use, so only equal RSIs count "
            "as overlaps. Add --rsi-roots N, or a column zeroCorrelationZoneConfig or cellRadius."
        )
    if (beyond := np.flatnonzero(live >= circle)).size:
        notes.append(
            f"RSIs: {beyond.size:,} cells, such as {cells.names[beyond[0]]}, have a short sequence "
            "and an RSI beyond its 137."
        )
    high_speed = _parsed(sheet, "high_speed", _high_speed, "yes or no") == 1
    if high_speed.any():
        notes.append(
            f"RSIs: {high_speed.sum():,} high-speed cells, such as "
            f"{cells.names[high_speed.argmax()]}, keep theirs. They use restricted sets, whose "
            "runs are longer than those checked here."
        )
    return Runs(live, sizes.clip(1), circle, layer, high_speed, tuple(notes), bool(unsized))


def _formats(sheet: CellSheet, live: Int[np.ndarray, " cells"], notes: list[str]) -> list[Format]:
    cells = sheet.cells
    known = [LONG, LONG_5KHZ, SHORT] if cells.tech == "nr" else [LONG, LONG, LTE_SHORT]
    kind = _parsed(sheet, "prach_format", _format_kind, "a PRACH format, such as 0, 3, B4 or 139")
    header = (sheet.column("rsi") or ("",))[0]
    if stated := re.search("[18]39", header):  # as in prach-RootSequenceIndex-l139
        kind[np.isnan(kind)] = _format_kind(stated[0])
    if cells.tech == "nr":
        for carrier in np.unique(cells.carrier[np.isnan(kind)]).tolist():
            own = cells.carrier == carrier
            given, unknown = kind[own & ~np.isnan(kind)].tolist(), own & np.isnan(kind)
            long = live[unknown].max() >= SHORT.length - 1
            kind[unknown] = 0 if long else _commonest(given)[0] if given else 2
            why = "an RSI is above 137" if long else "others do" if given else "no RSI is above 137"
            notes.append(
                f"RSIs: {unknown.sum():,} cells{_on(cells.carrier_names[carrier])} are taken to "
                f"use sequences of length {known[int(kind[unknown][0])].length}, since {why}. A "
                "column prachFormat (0, 3, B4 and so on) would say."
            )
    return [known[k] for k in np.nan_to_num(kind).astype(int).tolist()]


def _stated_sizes(
    sheet: CellSheet, formats: list[Format], notes: list[str]
) -> Int[np.ndarray, " cells"]:
    """By the index, or else by the radius. 0 where the sheet has neither."""
    index = _parsed(sheet, "zcz", whole_in(range(16)), "a zeroCorrelationZoneConfig from 0 to 15")
    sizes = np.zeros(len(formats), int)
    for cell in np.flatnonzero(~np.isnan(index)).tolist():
        shifts = formats[cell].shifts
        if index[cell] < len(shifts):
            sizes[cell] = roots_needed(formats[cell], shifts[int(index[cell])])
    if sizes.any():
        header = (sheet.column("zcz") or ("",))[0]
        notes.append(f"RSIs: the runs of {np.count_nonzero(sizes):,} cells follow from {header}.")
    if sizes.all() or not (column := sheet.column("radius")):
        return sizes
    km, unit = _radii(sheet, column[0])
    sized = [c for c in np.flatnonzero((sizes == 0) & (km > 0)).tolist() if formats[c].microseconds]
    sizes[sized] = [roots_needed(formats[c], shift_for(formats[c], km[c])) for c in sized]
    if sized:
        notes.append(f"RSIs: the runs of {len(sized):,} cells follow from {column[0]}, in {unit}.")
    return sizes


def _radii(sheet: CellSheet, header: str) -> tuple[Float[np.ndarray, " cells"], str]:
    """In km. The unit is the entry's, or else the header's, or else told by the size."""
    units = {"km": r"km|kilomet\w*|千米|公里", "m": r"(?<![a-z])m(et(er|re)s?)?(?![a-z])|米"}

    def unit_of(text: str) -> str | None:
        return next((u for u, words in units.items() if re.search(words, text.lower())), None)

    def size(entry: str) -> float | None:
        written = re.sub("|".join(units.values()), "", entry.lower()).strip()
        readings = [v for mark in ".," if (v := values.number(written, mark)) is not None]
        # 1.500 is kilometres or thousands of metres, and the same radius either way.
        return min(readings) if readings and min(readings) >= 0 else None

    def grouped(entry: str) -> bool:
        return bool(re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}\D*", entry))

    entries = (sheet.column("radius") or ("", []))[1]
    sizes = _parsed(sheet, "radius", size, "a radius, such as 15km or 1500")
    usual = unit_of(header) or ("m" if np.nan_to_num(sizes).max() > _MOST_KM else "km")
    unit = {entry: unit_of(entry) or usual for entry in set(entries) if entry}
    metres = {entry for entry, own in unit.items() if own == "m" and not grouped(entry)}
    scale = np.array([1000 if entry in metres else 1 for entry in entries])
    return sizes / scale, " and ".join(sorted(set(unit.values())))


def _infer_sizes(
    sizes: Int[np.ndarray, " cells"],
    live: Int[np.ndarray, " cells"],
    layer: Int[np.ndarray, " cells"],
    cells: Cells,
    notes: list[str],
) -> None:
    """Fill in the unknown sizes from the other cells of the layer, or from the live plan."""
    for number in np.unique(layer[sizes == 0]).tolist():
        own = layer == number
        if given := sizes[own & (sizes > 0)].tolist():
            size, why = _commonest(given)[0], "like most of the others"
        elif size := _step(live[own], cells.site[own]):
            why = "from the steps of the live plan"
        elif size := _step(live[layer % 2 == number % 2], cells.site[layer % 2 == number % 2]):
            why = "from the steps of the live plan on other carriers"
        else:
            continue
        notes.append(
            f"RSIs: {np.sum(sizes[own] == 0):,} cells{_on(cells.carrier_names[number // 2])} "
            f"are taken to use {size} roots each, {why}. --rsi-roots N corrects that."
        )
        sizes[own & (sizes == 0)] = size


def _step(rsi: Int[np.ndarray, " cells"], site: Int[np.ndarray, " cells"]) -> int:
    """The usual gap between RSIs, or 0 if there is none that a run could have.

    Where sites start anywhere, the RSIs in use lie close together, but a site shows the step.
    """
    keys = np.unique(site[rsi >= 0].astype(np.int64) * 10_000 + rsi[rsi >= 0])
    gaps = [np.diff(np.unique(keys % 10_000)), np.diff(keys)[np.diff(keys // 10_000) == 0]]
    steps = [(*_commonest(own.tolist()), len(own)) for own in gaps if own.size]
    usable = [(size > 1 and 2 * n >= among, size) for size, n, among in steps if size <= PREAMBLES]
    return next((size for clear, size in usable if clear), usable[0][1] if usable else 0)


def _commonest(numbers: Iterable[float]) -> tuple[int, int]:
    number, count = Counter(sorted(numbers)).most_common(1)[0]
    return int(number), count


def _on(carrier: str) -> str:
    return f" on {carrier}" if carrier else ""


def _parsed(
    sheet: CellSheet, role: str, parse: Callable[[str], float | None], wanted: str
) -> Float[np.ndarray, " cells"]:
    """A column as numbers, NaN where it is empty or absent."""
    if (column := sheet.table.find(role)) is None:
        return np.full(len(sheet.cells), np.nan)
    try:
        return sheet.table.parsed(column, parse, wanted)
    except InputError as error:
        raise InputError(f"{error}. To take another column, add --column {role}=HEADER") from None


def whole_in(allowed: range) -> Callable[[str], float | None]:
    return lambda entry: number if (number := values.whole(entry)) in allowed else None


def _format_kind(entry: str) -> float | None:
    """0 for a long sequence, 1 for format 3, which NR sends at 5 kHz, and 2 for a short one."""
    word = re.sub(r"[.,]0+$|preamble|prach|format|fmt|[\W_]", "", entry.casefold())
    kinds = ("[012]|l?839|long", "3", "4|l?139|short|([abc][0-4])+")
    return next((kind for kind, words in enumerate(kinds) if re.fullmatch(words, word)), None)


def _high_speed(entry: str) -> float | None:
    if re.match("low|normal|unrestricted|disabled|低速|非", entry.casefold()):
        return False
    return bool(re.search("high|restricted|enabled|高速", entry.casefold())) or values.answer(entry)

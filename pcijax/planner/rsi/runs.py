"""Each cell's run of logical roots, as the sheet gives or implies it."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from pcijax.core import checks
from pcijax.core.arrays import Bool, Int
from pcijax.core.errors import InputError
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.network import Network
from pcijax.planner.model.notes import Doubt
from pcijax.planner.model.prach import Prach, Preamble, Restricted
from pcijax.planner.rsi import restricted
from pcijax.planner.rsi.restricted import PREAMBLES

_SHORT_KM = 10  # no short sequence reaches farther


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


def live_rsis(network: Network) -> Int[np.ndarray, " cells"]:
    live = network.rsis.get()
    return live.values if live else np.full(len(network.cells), -1, np.int32)


def check_roots(roots: int | None) -> None:
    if roots is not None:
        checks.whole_number("--rsi-roots", roots, 1, PREAMBLES)


def read_runs(network: Network, roots: int | None = None) -> Runs:
    """`roots` is the length of a run for the cells that have neither an index nor a radius."""
    check_roots(roots)
    cells, live, notes = network.cells, live_rsis(network), list[str]()
    if (prach := network.prach.get()) is None:
        raise InputError("this needs the network's sheet: read it with pcijax.read_network")
    if rsis := network.rsis.get():
        hint = " (--column rsi=new_rsi takes the planned ones)" * rsis.beside_planned
        notes.append(
            f"RSIs: {np.sum(live >= 0):,} cells have one, in the column {rsis.header}{hint}."
        )
    notes += prach.notes
    formats = _formats(cells, prach, live, notes)
    circle = np.array([form.length - 1 for form in formats])
    layer = cells.carrier * 2 + (circle < LONG.length - 1)
    sizes = _stated_sizes(prach, formats, live, notes)
    unstated = sizes == 0
    if roots is not None and sizes.all():
        notes.append("--rsi-roots is not used, since the sheet gives the length of every run.")
    elif roots is not None:
        notes.append(
            f"RSIs: {np.sum(sizes == 0):,} cells have runs of {roots}, as --rsi-roots says."
        )
        sizes[sizes == 0] = roots
    _infer_sizes(sizes, live, layer, cells, notes)
    if unsized := np.sum(sizes == 0):
        notes.append(
            Doubt(
                f"RSIs: nothing says how many roots {unsized:,} cells use, so only equal RSIs "
                "count as overlaps. Add --rsi-roots N, or a column zeroCorrelationZoneConfig or "
                "cellRadius."
            )
        )
    if (beyond := np.flatnonzero(live >= circle)).size:
        notes.append(
            Doubt(
                f"RSIs: {beyond.size:,} cells, such as {cells.names[beyond[0]]}, have a short "
                "sequence and an RSI above 137, which is its last root."
            )
        )
    high_speed = prach.restricted != Restricted.NO
    if high_speed.any():
        note = (
            f"RSIs: {high_speed.sum():,} high-speed cells, such as "
            f"{cells.names[high_speed.argmax()]}, use restricted sets and keep their RSIs."
        )
        if unsure := np.sum(high_speed & unstated):
            note = Doubt(f"{note} The runs of {unsure:,} of them may be longer than those checked.")
        notes.append(note)
    return Runs(live, sizes.clip(1), circle, layer, high_speed, tuple(notes), bool(unsized))


def _formats(
    cells: Cells, prach: Prach, live: Int[np.ndarray, " cells"], notes: list[str]
) -> list[Format]:
    known = [LONG, LONG_5KHZ, SHORT] if cells.tech == "nr" else [LONG, LONG, LTE_SHORT]
    kind = prach.preamble.copy()
    if cells.tech == "nr" and np.isnan(kind).any():
        try:
            far = prach.radius_km.get().values > _SHORT_KM
        except InputError:  # which is told if a run's length needs the radius
            far = np.zeros(len(cells), bool)
        for carrier in np.unique(cells.carrier[np.isnan(kind)]).tolist():
            on_carrier = cells.carrier == carrier
            given, unknown = (
                kind[on_carrier & ~np.isnan(kind)].tolist(),
                on_carrier & np.isnan(kind),
            )
            if live[unknown].max() >= SHORT.length - 1:
                guess, why = int(Preamble.LONG), "an RSI is above 137"
            elif far[unknown].any():
                guess, why = Preamble.LONG, f"a cell's radius is over {_SHORT_KM} km"
            elif given:
                guess, why = _commonest(given)[0], "others do"
            else:
                guess, why = Preamble.SHORT, "no RSI is above 137"
            kind[unknown] = guess
            notes.append(
                Doubt(
                    f"RSIs: {unknown.sum():,} cells{_on(cells.carrier_names[carrier])} are taken "
                    f"to use sequences of length {known[guess].length}, since {why}. A column "
                    "prachFormat (0, 3, B4 and so on) or prachConfigurationIndex would give the "
                    "length."
                )
            )
    return [known[k] for k in np.nan_to_num(kind).astype(int).tolist()]


def _stated_sizes(
    prach: Prach, formats: list[Format], live: Int[np.ndarray, " cells"], notes: list[str]
) -> Int[np.ndarray, " cells"]:
    """By the index, or else by the radius. 0 where the sheet has neither."""
    formats, kinds = formats.copy(), {}
    for cell in np.flatnonzero(prach.restricted * (live >= 0)).tolist():
        if formats[cell].length == LONG.length:  # a short sequence has no restricted set
            kinds[cell] = Restricted(prach.restricted[cell])
            shifts = restricted.SHIFTS[kinds[cell], formats[cell] == LONG_5KHZ]
            formats[cell] = formats[cell]._replace(shifts=shifts)

    def size(cell: int, shift: int) -> int:
        if cell not in kinds:
            return roots_needed(formats[cell], shift)
        return restricted.run_length(
            int(live[cell]), shift or formats[cell].shifts[-1], kinds[cell]
        )

    index, sizes = prach.shift_index.values, np.zeros(len(formats), int)
    for cell in np.flatnonzero(~np.isnan(index)).tolist():
        if index[cell] < len(shifts := formats[cell].shifts):
            sizes[cell] = size(cell, shifts[int(index[cell])])
    if count := np.count_nonzero(sizes):
        notes.append(f"RSIs: the runs of {count:,} cells follow from {prach.shift_index.source}.")
    if sizes.all():
        return sizes
    radius = prach.radius_km.get()
    km = radius.values
    given = np.flatnonzero((sizes == 0) & (km > 0)).tolist()
    sized = [cell for cell in given if formats[cell].microseconds]
    sizes[sized] = [size(cell, shift_for(formats[cell], km[cell])) for cell in sized]
    if sized:
        notes.append(f"RSIs: the runs of {len(sized):,} cells follow from {radius.source}.")
    if short := len(given) - len(sized):
        said = f"RSIs: {short:,} cells have short sequences, whose runs do not follow from a radius"
        notes.append(Doubt(f"{said}. A column zeroCorrelationZoneConfig would give them."))
    return sizes


def _infer_sizes(
    sizes: Int[np.ndarray, " cells"],
    live: Int[np.ndarray, " cells"],
    layer: Int[np.ndarray, " cells"],
    cells: Cells,
    notes: list[str],
) -> None:
    """Fill in the unknown sizes from the other cells of the layer, or from the live plan."""
    for number in np.unique(layer[sizes == 0]).tolist():
        in_layer = layer == number
        if given := sizes[in_layer & (sizes > 0)].tolist():
            size, why = _commonest(given)[0], "like most of the others"
        elif size := _step(live[in_layer], cells.site[in_layer]):
            why = "judging by the steps of the live plan"
        elif size := _step(live[layer % 2 == number % 2], cells.site[layer % 2 == number % 2]):
            why = "judging by the steps of the live plan on other carriers"
        else:
            continue
        notes.append(
            Doubt(
                f"RSIs: {np.sum(sizes[in_layer] == 0):,} cells"
                f"{_on(cells.carrier_names[number // 2])} are taken to use {size} roots each, "
                f"{why}. If that is wrong, add --rsi-roots N."
            )
        )
        sizes[in_layer & (sizes == 0)] = size


def _step(rsi: Int[np.ndarray, " cells"], site: Int[np.ndarray, " cells"]) -> int:
    """The usual gap between RSIs, or 0 if there is none that a run could have.

    Where sites start anywhere, the RSIs in use lie close together, but a site shows the step.
    """
    keys = np.unique(site[rsi >= 0].astype(np.int64) * 10_000 + rsi[rsi >= 0])
    gaps = [np.diff(np.unique(keys % 10_000)), np.diff(keys)[np.diff(keys // 10_000) == 0]]
    steps = [(*_commonest(steps.tolist()), len(steps)) for steps in gaps if steps.size]
    usable = [(size, n, among) for size, n, among in steps if size <= PREAMBLES]
    clear = (size for size, n, among in usable if size > 1 and 2 * n >= among)
    # In a large network every RSI is in use somewhere, so a step of 1 across it proves nothing.
    likely = (size for size, n, _ in usable[::-1] if size > 1 and n > 1)
    return next(chain(clear, likely), usable[0][0] if usable else 0)


def _commonest(numbers: Iterable[float]) -> tuple[int, int]:
    number, count = Counter(sorted(numbers)).most_common(1)[0]
    return int(number), count


def _on(carrier: str) -> str:
    return f" on {carrier}" if carrier else ""

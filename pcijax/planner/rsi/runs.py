"""Each cell's run of logical roots, as the sheet gives or implies it."""

import math
from typing import NamedTuple

import numpy as np

from pcijax.core import checks
from pcijax.core.arrays import Bool
from pcijax.core.errors import InputError
from pcijax.core.spelling import counted, option
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.doubts import Assumption, Remark, Topic
from pcijax.planner.model.network import Network
from pcijax.planner.model.prach import MOST_ROOTS, Prach, Preamble, Restricted
from pcijax.planner.model.roots import Numbers, Runs
from pcijax.planner.rsi import restricted
from pcijax.planner.rsi.restricted import PREAMBLES

_SHORT_KM = 10  # no short sequence reaches farther
_ON_THE_GRID = 0.8  # the share of the live plan's gaps that must be multiples of its step


class Format(NamedTuple):
    length: int  # L. There are L - 1 logical roots.
    shifts: tuple[int, ...]  # N_CS of the unrestricted set, by zeroCorrelationZoneConfig
    microseconds: int = 0  # of the sequence, where that does not depend on the subcarrier spacing


# TS 36.211 table 5.7.2-2; TS 38.211 tables 6.3.3.1-5, -6 and -7.
LONG = Format(839, (0, 13, 15, 18, 22, 26, 32, 38, 46, 59, 76, 93, 119, 167, 279, 419), 800)
LONG_5KHZ = Format(839, (0, 13, 26, 33, 38, 41, 49, 55, 64, 76, 93, 119, 139, 209, 279, 419), 200)
SHORT = Format(139, (0, 2, 4, 6, 8, 10, 12, 13, 15, 17, 19, 23, 27, 34, 46, 69))
SHORT_571 = Format(571, (0, 8, 10, 12, 15, 17, 21, 25, 31, 40, 51, 63, 81, 114, 190, 285))
SHORT_1151 = Format(1151, (0, 17, 21, 25, 30, 35, 44, 52, 63, 82, 104, 127, 164, 230, 383, 575))
LTE_SHORT = Format(139, (*SHORT.shifts[1:6], 12, 15))  # format 4: TS 36.211 table 5.7.2-3
_BY_PREAMBLE = {
    "lte": (LONG, LONG, LTE_SHORT, SHORT_571, SHORT_1151),
    "nr": (LONG, LONG_5KHZ, SHORT, SHORT_571, SHORT_1151),
}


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


def live_rsis(network: Network) -> Numbers:
    """A cell that another plan adds to the network counts as having the RSI that it was issued."""
    cells, read = network.cells, network.rsis.get()
    live = read.values if read else np.full(len(cells), -1, np.int32)
    if cells.pending_rsi is None:
        return live
    return np.where((live < 0) & ~network.added, cells.pending_rsi, live)


def readable_rsis(network: Network) -> np.ndarray:
    """An unclear column has stopped the job if RSIs are planned, and must not stop it otherwise."""
    try:
        return live_rsis(network)
    except InputError:
        return np.full(len(network.cells), -1)


def check_roots(roots: int | None) -> None:
    if roots is not None:
        checks.whole_number(option("rsi_roots", like="N"), roots, 1, PREAMBLES)


def read_runs(network: Network, roots: int | None = None) -> Runs:
    """`roots` is the length of a run for the cells that have neither an index nor a radius."""
    check_roots(roots)
    cells, live, read = network.cells, live_rsis(network), network.rsis.get()
    if (prach := network.prach.get()) is None:
        raise InputError("this needs the network's sheet: read it with pcijax.read_network")
    notes = [*([f"The RSIs are in the column {read.header}."] if read else []), *prach.notes]
    formats = _formats(cells, prach, live, notes)
    circle = np.array([form.length - 1 for form in formats])
    unreadable = (live >= circle) | (read.unreadable if read else False)
    live = np.where(unreadable, -1, live)
    layer = cells.carrier * (MOST_ROOTS + 1) + circle
    sizes = _stated_sizes(prach, formats, live, notes)
    high_speed = prach.restricted != Restricted.NO
    if high_speed.any():
        notes.append("High-speed cells use restricted sets, and keep their RSIs.")
    if unsure := int(np.sum(high_speed & (sizes == 0))):
        said = f"The roots of {counted(unsure, 'high-speed cell')} may reach beyond those checked."
        notes.append(Assumption(Topic.ROOTS, said))
    if roots is not None:
        notes.append(
            f"{option('rsi_roots', roots)} counts for {counted(int(np.sum(sizes == 0)), 'cell')}."
        )
        sizes[sizes == 0] = roots
    _infer_sizes(sizes, live, layer, circle, cells, notes)
    owner = np.arange(len(cells))
    if cells.combined is not None:
        owner = np.where(cells.combined < 0, owner, -1 - cells.combined)
    on_air = (cells.pci >= 0) & ~network.added
    unknown = on_air & (live < 0) & (not prach.afresh)
    return Runs(
        live,
        sizes.clip(1),
        sizes == 0,
        circle,
        layer,
        owner,
        high_speed,
        unreadable & on_air,
        unknown,
        tuple(notes),
    )


def _formats(cells: Cells, prach: Prach, live: Numbers, notes: list[Remark]) -> list[Format]:
    known, kind = _BY_PREAMBLE[cells.tech], prach.preamble.copy()
    if cells.tech == "nr" and np.isnan(kind).any():
        try:
            far = prach.radius_km.get().values > _SHORT_KM
        except InputError:  # which is told if a run's length needs the radius
            far = np.zeros(len(cells), bool)
        for carrier in np.unique(cells.carrier[np.isnan(kind)]).tolist():
            on_carrier = cells.carrier == carrier
            given, unknown = kind[on_carrier & ~np.isnan(kind)], on_carrier & np.isnan(kind)
            if live[unknown].max() >= SHORT.length - 1:
                guess, why = int(Preamble.LONG), "an RSI is above 137"
            elif far[unknown].any():
                guess, why = Preamble.LONG, f"a cell's radius is over {_SHORT_KM} km"
            elif given.size:
                guess, why = commonest(given), "others do"
            else:
                guess, why = Preamble.SHORT, "no RSI is above 137"
            kind[unknown] = guess
            said = (
                f"The sequences of {on_carriers(cells, unknown)} are taken to have the length "
                f"{known[guess].length}, since {why}. A column prachFormat would give it."
            )
            notes.append(Assumption(Topic.ROOTS, said))
    return [known[k] for k in np.nan_to_num(kind).astype(int).tolist()]


def _stated_sizes(
    prach: Prach, formats: list[Format], live: Numbers, notes: list[Remark]
) -> Numbers:
    """By the cyclic shift, or else by the radius. 0 where the sheet has neither."""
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

    given, sizes = np.nan_to_num(prach.shift.values, nan=-1).astype(int), np.zeros(len(live), int)
    are_indices = np.sum(given >= len(LONG.shifts)) <= np.sum(given > 0) / 2
    for cell, value in enumerate(given.tolist()):
        shifts = formats[cell].shifts
        if value in (range(len(shifts)) if are_indices else shifts):
            sizes[cell] = size(cell, shifts[value] if are_indices else value)
    if count := int(np.count_nonzero(sizes)):
        notes.append(f"The roots of {counted(count, 'cell')} follow from {prach.shift.source}.")
    if sizes.all():
        return sizes
    km = (radius := prach.radius_km.get()).values
    # The reach of a short sequence depends on the subcarrier spacing, which is not known.
    sized = [c for c in np.flatnonzero((sizes == 0) & (km > 0)).tolist() if formats[c].microseconds]
    sizes[sized] = [size(cell, shift_for(formats[cell], km[cell])) for cell in sized]
    if sized:
        notes.append(f"The roots of {counted(len(sized), 'cell')} follow from {radius.source}.")
    return sizes


def _infer_sizes(
    sizes: Numbers,
    live: Numbers,
    layer: Numbers,
    circle: Numbers,
    cells: Cells,
    notes: list[Remark],
) -> None:
    """Fill in the unknown sizes from the other cells of the layer, or from the live plan."""
    stated, taken = sizes > 0, dict[tuple[int, str], np.ndarray]()
    for number in np.unique(layer[~stated]).tolist():
        in_layer = layer == number
        alike = circle == circle[in_layer.argmax()]
        if stated[in_layer].any():
            size, why = commonest(sizes[in_layer & stated]), "like most others on the carrier"
        elif size := _step(live[in_layer], cells.site[in_layer]):
            why = "by the steps of the live RSIs"
        else:
            others = sizes[alike & stated]
            size = commonest(others) if others.size else _step(live[alike], cells.site[alike])
            size, why = size if _is_grid(live[in_layer], size) else 0, "like other carriers"
        sizes[in_layer & ~stated] = size
        taken[size, why] = (in_layer & ~stated) | taken.get((size, why), False)
    answer = option("rsi_roots", like="N")
    for (size, why), chosen in taken.items():
        if size:
            said = f"A run has {counted(size, 'root')} for {on_carriers(cells, chosen)}, {why}."
            notes.append(Assumption(Topic.ROOTS, f"{said} If that is wrong, add {answer}."))


def _step(rsi: Numbers, site: Numbers) -> int:
    """The gap by which the RSIs advance within sites, or else in all, and 0 if there is none.

    A gap of 1 shows nothing: RSIs that were only numbered through have it too.
    """
    keys = np.unique(site[rsi >= 0].astype(np.int64) * 10_000 + rsi[rsi >= 0])
    for gaps in np.diff(keys), np.diff(np.unique(rsi[rsi >= 0])):
        gaps = gaps[gaps <= PREAMBLES]
        step = commonest(gaps) if gaps.size else 0
        if step > 1 and np.sum(gaps == step) > 1 and np.mean(gaps % step == 0) >= _ON_THE_GRID:
            return step
    return 0


def _is_grid(rsi: Numbers, step: int) -> bool:
    gaps = np.diff(np.unique(rsi[rsi >= 0]))
    return step > 0 and np.sum(gaps % step == 0) >= _ON_THE_GRID * len(gaps)


def commonest(numbers: np.ndarray) -> int:
    return int(np.bincount(numbers.astype(int)).argmax())


def on_carriers(cells: Cells, chosen: Bool[np.ndarray, " cells"]) -> str:
    names = ", ".join(cells.carrier_names[c] for c in np.unique(cells.carrier[chosen]).tolist())
    return counted(int(chosen.sum()), "cell") + (f" on {names}" if names else "")

"""Rows that share a PCI on purpose: the units of a combined cell, and NB-IoT with its host."""

from collections.abc import Sequence

import numpy as np

from pcijax.core.spelling import counted, option
from pcijax.planner.model.doubts import Topic, Unsure, some
from pcijax.planner.model.geometry import groups_of
from pcijax.planner.read import values
from pcijax.planner.read.account import Account
from pcijax.planner.read.cells.repeats import SAME_PLACE
from pcijax.planner.read.cells.rows import Rows
from pcijax.planner.read.keys import coalesced, numbered
from pcijax.planner.read.tables import Table

_NODES = ("station", "site", "node_name")


def combined(rows: Rows, names: list[str], account: Account) -> np.ndarray | None:
    """`Cells.combined`, from a row for each cell. Such rows share a base station and a signal."""
    table, pci = rows.table, np.nan_to_num(rows.pci, nan=-1).astype(int)
    node = np.array(coalesced([rows.station.tolist(), rows.site.tolist()]), object)
    # Where most cells have PCI 0, that stands for "not yet planned".
    known = np.flatnonzero((node != "") & (pci >= (np.mean(pci == 0) > 0.25)))
    layer = numbered(node.tolist()).astype(int) * len(node) + numbered(rows.carrier.tolist())
    groups = [known[members] for members in groups_of((layer << 10 | pci)[known])]
    if table.header.chosen("combined") == [] or not groups:
        return None
    account.taken["combined"] = column = table.first("combined")
    flags = np.array([bool(e) and values.answer(e) is not False for e in table.optional(column)])
    # Some networks give a base station one RSI, and there it shows nothing.
    rsi = np.nan_to_num(rows.rsi, nan=-1).astype(int)
    with_rsi = known[rsi[known] >= 0]
    runs, signals = (len(np.unique((layer << 10 | of)[with_rsi])) for of in (rsi, pci))
    has_stations = bool(table.filled("station", "eci"))
    found, sure, unsure = np.full(len(names), -1, np.int32), list[str](), list[str]()
    for members in groups:
        roots = set(rsi[members].tolist())
        apart = np.ptp(rows.lat[members]) + np.ptp(rows.lon[members]) > SAME_PLACE
        if column is not None:
            one_cell = certain = bool(flags[members].any())
        elif len(roots - {-1}) > 1:
            continue
        else:
            certain = -1 not in roots and runs > 0.6 * signals
            # The sectors of one mast are likelier a fault, so their collision is still shown.
            one_cell = certain or apart
        if one_cell:
            found[members] = members[0]
        if certain:
            sure.append(names[members[0]])
        elif column is None and (apart or has_stations):
            unsure += [names[cell] for cell in members]
    none = option("columns", {"combined": ""})
    if sure:
        said = f"Rows of one base station and PCI make {counted(len(sure), 'combined cell')}"
        account.assume(Topic.ROWS, f"{said}: {some(sure)}. If they are separate, add {none}")
    cause = "Rows of one base station and carrier share a PCI, and could be one combined cell"
    remedy = f"If they are, mark them yes in a column Combined Cell. If they are not, add {none}"
    account.doubt(Unsure.PERHAPS_COMBINED, unsure, cause, remedy)
    return found if (found >= 0).any() else None


def hosts(table: Table, pci: np.ndarray, narrowband: Sequence[Table]) -> np.ndarray:
    """The rows whose PCI an NB-IoT cell has, on their base station as far as the tables show."""
    found = np.zeros(len(table.rows), bool)
    for other in narrowband:
        nodes = [(table.first(role), other.first(role)) for role in _NODES]
        ours, theirs = next((pair for pair in nodes if None not in pair), (None, None))
        for column in other.filled("pci"):
            used = set(zip(other.ids(theirs), map(values.whole, other.texts(column)), strict=True))
            signals = zip(table.ids(ours), pci.tolist(), strict=True)
            found |= [signal in used or ("", signal[1]) in used for signal in signals]
    return found

"""Counts the neighbours that one MRO document's reports hear, a block of reports at a time."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache
from typing import cast

import numpy as np
from lxml import etree

from pcijax.core.arrays import Bool, Int
from pcijax.planner.containers.documents import Unreadable
from pcijax.planner.containers.xml import Element, Stream
from pcijax.planner.model.network import MARGIN_DB

_NONE = -1
_DIGITS = 7  # of the largest NR-ARFCN
_NCI_BITS = (12, *range(4, 15))
_EVENT = re.compile(r"(?i)\s*(event)?[ _-]?(A[1-6]|B[12])\s*")
_ROWS = etree.XPath("*/*/text()", smart_strings=False, regexp=False)
_HAS_EVENTS = etree.XPath("boolean(*/@EventType)", regexp=False)


@dataclass(frozen=True)
class Radio:
    """What differs between the reports of LTE and of NR."""

    name: str  # as in MR.LteScPci
    node: str  # the element that holds the reports
    quantities: tuple[str, str, str]  # the channel, the PCI and the level
    most: tuple[int, int, int]  # the largest value of each
    cell_bits: tuple[int, ...]  # how much of an ECI or NCI can number the cell, the usual first


RADIOS = {
    "lte": Radio("lte", "eNB", ("earfcn", "pci", "rsrp"), ((1 << 18) - 1, 503, 97), (8,)),
    "nr": Radio("nr", "gNB", ("arfcn", "pci", "ssrsrp"), (3_279_165, 1007, 127), _NCI_BITS),
}


@dataclass
class Counts:
    """How many reports heard each pair. Nothing else of a report is kept."""

    # The server's node, cell, channel and PCI, and the neighbour's channel and PCI: six int64,
    # -1 where one is not known. As bytes they take a third of a tuple's memory.
    pairs: Counter[bytes] = field(default_factory=Counter)
    # "reports", "events" that triggered one, and "malformed" rows, which misfit their header.
    totals: Counter[str] = field(default_factory=Counter)
    files: list[tuple[str, str]] = field(default_factory=list)  # the fate and the name of each

    def add(self, other: "Counts") -> None:
        self.pairs.update(other.pairs)
        self.totals.update(other.totals)
        self.files += other.files


@dataclass(frozen=True)
class _Layout:
    """Where a block's rows have the channel, the PCI and the RSRP of each cell."""

    width: int
    server: tuple[int, ...]  # -1 for a column that is not there
    neighbours: tuple[tuple[int, ...], ...]


def count_reports(stream: Stream, radio: Radio) -> Counts:
    counts, block, layout = Counts(), None, None
    for root, unfinished in stream.batches("smr", "object"):
        for measurement in root.iter("{*}measurement"):
            if measurement is not block:
                block, layout = measurement, None
            names = measurement.find("{*}smr")
            if names is not None and names is not unfinished:
                layout = _layout(names.text or "", radio)
            if layout:
                _count(measurement, unfinished, layout, radio, counts)
    if counts.totals["malformed"] and not counts.totals["reports"]:
        raise Unreadable("its rows do not have the columns that its smr names")
    return counts


@lru_cache(maxsize=16)
def _layout(header: str, radio: Radio) -> _Layout | None:
    names = header.lower().split()

    def columns(cell: str) -> tuple[int, ...]:
        wanted = (f"mr.{radio.name}{cell}{quantity}" for quantity in radio.quantities)
        return tuple(names.index(name) if name in names else _NONE for name in wanted)

    server = columns("sc")
    neighbours = tuple(own for own in map(columns, ("nc", "fddnc", "tddnc")) if _NONE not in own)
    return _Layout(len(names), server, neighbours) if server[2] != _NONE and neighbours else None


def _count(
    block: Element, unfinished: Element | None, layout: _Layout, radio: Radio, counts: Counts
) -> None:
    holder = next(block.iterancestors("{*}gNB", "{*}eNB"), block)
    node = holder.get("id") or holder.get(f"MR.{radio.node}Id") or ""
    reports = list(block.iterchildren("{*}object"))
    rows = cast(list[str], _ROWS(block))  # much faster than a loop over the elements
    if reports and reports[-1] is unfinished:
        del rows[len(rows) - len(cast(list[str], reports.pop().xpath("*/text()"))) :]
    if _HAS_EVENTS(block):  # they are sent at the edges of cells, so they are no fair sample
        fair = [one for one in reports if not _EVENT.fullmatch(one.get("EventType", ""))]
        counts.totals["events"] += len(reports) - len(fair)
        reports, rows = fair, []
    sizes = list(map(len, reports))
    if len(rows) != sum(sizes):  # an empty row has no text
        rows = [row.text or "" for report in reports for row in report]
    names = [report.get("id") or report.get("MR.objectId") or "" for report in reports]
    if not rows:
        return
    values = _Values(rows, layout.width)
    most_channel, most_pci, most_level = radio.most
    report_of = np.repeat(np.arange(len(sizes)), sizes)[values.whole]
    counts.totals["reports"] += int(np.count_nonzero(np.diff(report_of, prepend=-1)))
    counts.totals["malformed"] += len(rows) - len(report_of)
    everywhere = np.arange(len(report_of))
    own_rsrp = values.column(layout.server[2], everywhere, most_level)
    heard = []
    for arfcn, pci, rsrp in layout.neighbours:
        level = values.column(rsrp, everywhere, most_level)
        near = np.flatnonzero((level >= 0) & (own_rsrp >= 0) & (level >= own_rsrp - MARGIN_DB))
        channel, code = values.column(arfcn, near, most_channel), values.column(pci, near, most_pci)
        known = (channel >= 0) & (code >= 0)
        heard.append([near[known], channel[known], code[known]])
    row, channel, code = np.concatenate(heard, axis=1)
    # A report repeats a neighbour beside each neighbour of another technology.
    once = np.unique(report_of[row] << 32 | channel << 10 | code, return_index=True)[1]
    row, servers = row[once], {name: _server(node, name, radio) for name in set(names)}
    own = (values.column(layout.server[place], row, radio.most[place]) for place in (0, 1))
    server = np.array([servers[name] for name in names], np.int64)[report_of[row]]
    pairs = np.column_stack([server, *own, channel[once], code[once]])
    counts.pairs.update(np.ascontiguousarray(pairs, ">i8").view("V48").ravel().tolist())


class _Values:
    """Rows of values between spaces. Of some dozens, only those asked for are converted."""

    def __init__(self, rows: list[str], width: int) -> None:
        # XML has no NUL, so that marks the end of a row as if it were one more value.
        text = " " + " \0 ".join(rows) + " \0" + " " * (_DIGITS + 1)
        self._bytes = np.frombuffer(text.encode(), np.uint8)
        space = self._bytes - 1 < ord(" ")
        self._starts = np.flatnonzero(space[:-1] > space[1:])
        ends = np.flatnonzero(self._bytes[1:][self._starts] == 0)
        self.whole: Bool[np.ndarray, " rows"] = np.diff(ends, prepend=-1) == width + 1
        self._first = ends[self.whole] - width

    def column(
        self, column: int, rows: Int[np.ndarray, " rows"], most: int
    ) -> Int[np.ndarray, " rows"]:
        """Whole numbers from 0 to `most`, and -1 for NIL or anything else."""
        if column == _NONE:
            return np.full(len(rows), _NONE, np.int64)
        start = self._starts[self._first[rows] + column] + 1
        value, length = np.zeros((2, len(rows)), np.int64)
        for place in range(_DIGITS):
            digit = self._bytes[start + place] - ord("0")
            going = (digit <= 9) & (length == place)
            if not going.any():
                break
            value = np.where(going, 10 * value + digit, value)
            length += going
        ended = self._bytes[start + length] <= ord(" ")
        return np.where(ended & (value <= most), value, _NONE)


def _server(holder: str, name: str, radio: Radio) -> tuple[int, int]:
    """An object's id is an ECI or NCI, a cell's number, or "node-cell", and ":..." may follow."""
    node = int(holder) if re.fullmatch(r"\s*[0-9]{1,10}\s*", holder) else _NONE
    cell = _NONE
    form = r"(?:[0-9]+-)*?(?:([0-9]{1,10})-)?([0-9]{1,11})(?::.*)?"
    if found := re.fullmatch(form, name.strip()):
        node, cell = int(found[1] or node), int(found[2])
    # The length of a gNodeB's id varies, and the node's own number shows it.
    fitting = [bits for bits in radio.cell_bits if node > 0 and cell >> bits == node]
    if fitting or cell >> max(radio.cell_bits) > 0:
        node, cell = divmod(cell, 1 << (fitting or radio.cell_bits)[0])
    return node, cell

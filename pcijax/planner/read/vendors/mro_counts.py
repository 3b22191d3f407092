"""Counts the neighbours that one MRO document's reports hear, a block of reports at a time."""

import re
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
# A pair is two words. One has the server's node, cell and PCI. The other has the server's channel,
# and the neighbour's channel and PCI. Each field holds its value plus one, so that 0 is "none".
_NODE_BITS, _CELL_BITS, _CHANNEL_BITS, _PCI_BITS = 33, 15, 22, 10
_DIGITS = 7  # of the largest NR-ARFCN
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
    "nr": Radio(
        "nr", "gNB", ("arfcn", "pci", "ssrsrp"), (3_279_165, 1007, 127), (12, *range(4, 15))
    ),
}


@dataclass
class Counts:
    """How many reports heard each pair. Nothing else of a report is kept."""

    reports: int = 0
    malformed: int = 0  # rows with another number of values than their block has columns
    events: int = 0  # reports that an event triggered, which are not counted
    _parts: list[Int[np.ndarray, "rows 3"]] = field(default_factory=list)  # two words and a count
    _merged: int = 0
    _waiting: int = 0

    def add(self, other: "Counts") -> None:
        self.reports += other.reports
        self.malformed += other.malformed
        self.events += other.events
        self.add_pairs(other.merged())

    def add_pairs(self, rows: Int[np.ndarray, "rows 3"]) -> None:
        self._parts.append(rows)
        self._waiting += len(rows)
        if self._waiting > max(self._merged, 100_000):
            self.merged()

    def merged(self) -> Int[np.ndarray, "pairs 3"]:
        if self._waiting or len(self._parts) != 1:
            rows = np.concatenate([np.empty((0, 3), np.int64), *self._parts])
            rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
            first = np.flatnonzero(np.diff(rows[:, :2], axis=0, prepend=-1).any(axis=1))
            pairs = rows[first]
            pairs[:, 2] = np.add.reduceat(rows[:, 2], first)
            self._parts, self._merged, self._waiting = [pairs], len(pairs), 0
        return self._parts[0]

    def table(self) -> Int[np.ndarray, "pairs 7"]:
        """The server's node, cell, channel and PCI, the neighbour's channel and PCI, and the count.

        A field that is not known is -1.
        """
        server, heard, count = self.merged().T
        node, cell, own_pci = _unpack(server, (_NODE_BITS, _CELL_BITS, _PCI_BITS))
        own_channel, channel, pci = _unpack(heard, (_CHANNEL_BITS, _CHANNEL_BITS, _PCI_BITS))
        return np.column_stack([node, cell, own_channel, own_pci, channel, pci, count])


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
    if counts.malformed and not counts.reports:
        raise Unreadable("its rows do not have the columns that its smr names")
    return counts


@lru_cache(maxsize=16)
def _layout(header: str, radio: Radio) -> _Layout | None:
    names = header.lower().split()

    def columns(cell: str) -> tuple[int, ...]:
        wanted = (f"mr.{radio.name}{cell}{quantity}" for quantity in radio.quantities)
        return tuple(names.index(name) if name in names else _NONE for name in wanted)

    server = columns("sc")
    neighbours = tuple(
        found for cell in ("nc", "fddnc", "tddnc") if _NONE not in (found := columns(cell))
    )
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
        counts.events += len(reports)
        reports = [one for one in reports if not _EVENT.fullmatch(one.get("EventType", ""))]
        counts.events -= len(reports)
        rows = []
    sizes = list(map(len, reports))
    if len(rows) != sum(sizes):  # an empty row has no text
        rows = [row.text or "" for report in reports for row in report]
    names = [report.get("id") or report.get("MR.objectId") or "" for report in reports]
    servers = list(map({name: _server(node, name, radio) for name in set(names)}.get, names))
    if not rows:
        return
    values = _Values(rows, layout.width)
    most_channel, most_pci, most_level = radio.most
    report_of = np.repeat(np.arange(len(sizes)), sizes)[values.whole]
    counts.reports += int(np.count_nonzero(np.diff(report_of, prepend=-1)))
    counts.malformed += len(rows) - len(report_of)
    everywhere = np.arange(len(report_of))
    own_rsrp = values.column(layout.server[2], everywhere, most_level)
    heard = []
    for arfcn, pci, rsrp in layout.neighbours:
        level = values.column(rsrp, everywhere, most_level)
        near = np.flatnonzero((level >= 0) & (own_rsrp >= 0) & (level >= own_rsrp - MARGIN_DB))
        channel, code = values.column(arfcn, near, most_channel), values.column(pci, near, most_pci)
        known = (channel >= 0) & (code >= 0)
        heard.append([near[known], (channel + 1 << _PCI_BITS | code + 1)[known]])
    row, neighbour = np.concatenate(heard, axis=1)
    # A report repeats a neighbour beside each neighbour of another technology.
    signal_bits = _CHANNEL_BITS + _PCI_BITS
    once = np.unique(report_of[row] << signal_bits | neighbour, return_index=True)[1]
    row, neighbour = row[once], neighbour[once]
    own_channel = values.column(layout.server[0], row, most_channel)
    own_pci = values.column(layout.server[1], row, most_pci)
    server = np.array(servers)[report_of[row]] << _PCI_BITS | own_pci + 1
    signals = own_channel + 1 << signal_bits | neighbour
    counts.add_pairs(np.column_stack([server, signals, np.ones_like(server)]))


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


def _server(holder: str, name: str, radio: Radio) -> int:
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
    return (node + 1 if node < 1 << _NODE_BITS - 1 else 0) << _CELL_BITS | cell + 1


def _unpack(word: Int[np.ndarray, " rows"], bits: tuple[int, ...]) -> list[np.ndarray]:
    return [(word >> sum(bits[i + 1 :]) & (1 << size) - 1) - 1 for i, size in enumerate(bits)]

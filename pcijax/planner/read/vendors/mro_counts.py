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
_MOST_RSRP = 97
# A pair is two words: the server's eNodeB, cell, EARFCN and PCI, and the neighbour's EARFCN and
# PCI. Each field holds its value plus one, so that 0 is "none".
_BITS = (21, 9, 19, 10)
_MOST_EARFCN, _MOST_PCI, _MOST_ENODEB = (1 << 18) - 1, 503, (1 << 20) - 1
_DIGITS = 6  # of the largest EARFCN
_ROWS = etree.XPath("*/*/text()", smart_strings=False, regexp=False)


@dataclass
class Counts:
    """How many reports heard each pair. Nothing else of a report is kept."""

    reports: int = 0
    malformed: int = 0  # rows with another number of values than their block has columns
    _parts: list[Int[np.ndarray, "rows 3"]] = field(default_factory=list)  # two words and a count
    _merged: int = 0
    _waiting: int = 0

    def add(self, other: "Counts") -> None:
        self.reports += other.reports
        self.malformed += other.malformed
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
        """The six fields of each pair, -1 where one is unknown, and its count."""
        server, neighbour, count = self.merged().T
        return np.column_stack([*_unpack(server, _BITS), *_unpack(neighbour, _BITS[2:]), count])


@dataclass(frozen=True)
class _Layout:
    """Where a block's rows have the EARFCN, the PCI and the RSRP of each cell."""

    width: int
    server: tuple[int, ...]  # -1 for a column that is not there
    neighbours: tuple[tuple[int, ...], ...]


def count_reports(stream: Stream) -> Counts:
    counts, block, layout = Counts(), None, None
    for root, unfinished in stream.batches("smr", "object"):
        for measurement in root.iter("{*}measurement"):
            if measurement is not block:
                block, layout = measurement, None
            names = measurement.find("{*}smr")
            if names is not None and names is not unfinished:
                layout = _layout(names.text or "")
            if layout:
                _count(measurement, unfinished, layout, counts)
    if counts.malformed and not counts.reports:
        raise Unreadable("its rows do not have the columns that its smr names")
    return counts


@lru_cache(maxsize=16)
def _layout(header: str) -> _Layout | None:
    names = header.lower().split()

    def columns(cell: str) -> tuple[int, ...]:
        wanted = (f"mr.lte{cell}{quantity}" for quantity in ("earfcn", "pci", "rsrp"))
        return tuple(names.index(name) if name in names else _NONE for name in wanted)

    server = columns("sc")
    neighbours = tuple(
        own for cell in ("nc", "fddnc", "tddnc") if _NONE not in (own := columns(cell))
    )
    return _Layout(len(names), server, neighbours) if server[2] != _NONE and neighbours else None


def _count(block: Element, unfinished: Element | None, layout: _Layout, counts: Counts) -> None:
    node = next(block.iterancestors("{*}eNB"), block)
    enodeb = node.get("id") or node.get("MR.eNBId") or ""
    reports = list(block.iterchildren("{*}object"))
    rows = cast(list[str], _ROWS(block))  # much faster than a loop over the elements
    if reports and reports[-1] is unfinished:
        del rows[len(rows) - len(cast(list[str], reports.pop().xpath("*/text()"))) :]
    sizes = list(map(len, reports))
    if len(rows) != sum(sizes):  # an empty row has no text
        rows = [row.text or "" for report in reports for row in report]
    names = [report.get("id") or report.get("MR.objectId") or "" for report in reports]
    servers = list(map({name: _server(enodeb, name) for name in set(names)}.get, names))
    if not rows:
        return
    values = _Values(rows, layout.width)
    report_of = np.repeat(np.arange(len(sizes)), sizes)[values.whole]
    counts.reports += int(np.count_nonzero(np.diff(report_of, prepend=-1)))
    counts.malformed += len(rows) - len(report_of)
    everywhere = np.arange(len(report_of))
    own_rsrp = values.column(layout.server[2], everywhere, _MOST_RSRP)
    heard = []
    for earfcn, pci, rsrp in layout.neighbours:
        level = values.column(rsrp, everywhere, _MOST_RSRP)
        near = np.flatnonzero((level >= 0) & (own_rsrp >= 0) & (level >= own_rsrp - MARGIN_DB))
        channel, code = (
            values.column(earfcn, near, _MOST_EARFCN),
            values.column(pci, near, _MOST_PCI),
        )
        known = (channel >= 0) & (code >= 0)
        heard.append([near[known], _pack(0, channel, code)[known]])
    row, neighbour = np.concatenate(heard, axis=1)
    # A report repeats an LTE neighbour beside each neighbour of another technology.
    once = np.unique(report_of[row] << sum(_BITS[2:]) | neighbour, return_index=True)[1]
    row, neighbour = row[once], neighbour[once]
    server = _pack(
        np.array(servers)[report_of[row]],
        values.column(layout.server[0], row, _MOST_EARFCN),
        values.column(layout.server[1], row, _MOST_PCI),
    )
    counts.add_pairs(np.column_stack([server, neighbour, np.ones_like(server)]))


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


def _server(enodeb: str, name: str) -> int:
    """An object's id is an ECI, a cell's number, or "eNodeB-cell", and ":..." may follow."""
    node = int(enodeb) if re.fullmatch(r"\s*[0-9]{1,9}\s*", enodeb) else _NONE
    cell = _NONE
    if found := re.fullmatch(r"(?:[0-9]+-)*?(?:([0-9]{1,9})-)?([0-9]{1,9})(?::.*)?", name.strip()):
        node, cell = int(found[1] or node), int(found[2])
    if cell > 255:
        node, cell = divmod(cell, 256)
    return (node + 1 if node <= _MOST_ENODEB else 0) << _BITS[1] | cell + 1


def _pack(
    cell: Int[np.ndarray, " rows"] | int,
    earfcn: Int[np.ndarray, " rows"],
    pci: Int[np.ndarray, " rows"],
) -> Int[np.ndarray, " rows"]:
    return (cell << _BITS[2] | earfcn + 1) << _BITS[3] | pci + 1


def _unpack(word: Int[np.ndarray, " rows"], bits: tuple[int, ...]) -> list[np.ndarray]:
    return [(word >> sum(bits[i + 1 :]) & (1 << size) - 1) - 1 for i, size in enumerate(bits)]

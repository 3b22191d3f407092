"""Nemo's .nmf logs, from phones and from scanners, each as a table with a row for each record."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

from pcijax.planner.containers.documents import Document, Unreadable
from pcijax.planner.containers.lines import lines
from pcijax.planner.model.doubts import CellDoubt, Remark, Unsure, prefixed, some
from pcijax.planner.model.sheet import Grid
from pcijax.planner.read.exports import Export, Probe, Request, as_ascii
from pcijax.planner.read.formats import STARTS

_HEADER = ["Time", "Longitude", "Latitude", "EARFCN", "LTE PCI", "LTE RSRP"]
_LTE = "7"  # the number of the system. No public log shows the layout of NR's records.
# Where a cell's fields have its channel, PCI and RSRP. A scan has one channel, in its header.
_PLACES = {"CELLMEAS": (2, 3, 5), "OFDMSCAN": (None, 0, 3)}


def read(probes: Sequence[Probe], request: Request) -> Export:
    [probe], grids, remarks = probes, list[Grid](), list[Remark]()
    encoding = request.hints.encoding

    def gather(document: Document) -> bool:
        head = next(document.blocks, b"")
        if not re.search(STARTS["nemo"], "\n" + as_ascii(head)):  # maps and traces lie beside logs
            return False
        rows, broken, position = [_HEADER], [], ["", ""]
        for number, line in enumerate(lines(chain([head], document.blocks), encoding), 1):
            line = line.replace('"', "").strip()
            if not (kind := next(filter(line.startswith, ("GPS", *_PLACES)), "")):
                continue
            try:
                if (mark := line[len(kind)]) not in ",;\t":
                    continue
                _, time, *rest = map(str.strip, line.split(mark))
                fields = iter(rest)
                _take(fields, _count(fields))  # the ids of calls and sessions
                if kind == "GPS":
                    position = _take(fields, 2)
                elif _take(fields, 1) == [_LTE]:
                    rows.append([time, *position, *_lists(kind, fields)])
            except (ValueError, IndexError):
                broken.append(f"line {number}")
                position = ["", ""] if kind == "GPS" else position
        if len(broken) > (len(rows) + 20) // 20:
            raise Unreadable(f"its records are damaged, in {some(broken)}")
        if broken:
            said = f"damaged records are left out ({len(broken):,}), in {some(broken, 20)}"
            doubt = CellDoubt(Unsure.BROKEN_ROW, tuple(broken), f"{said}. Delete them")
            remarks.append(prefixed(document.name, doubt))
        if rows[1:]:
            grids.append(Grid(Path(document.name), rows))
        return bool(rows[1:])

    passed = probe.read_each("Nemo logs of LTE", gather)
    return Export(
        relations=grids,
        notes=[*remarks, *(prefixed(probe.path.name, remark) for remark in passed)],
        for_relations="only LTE's CELLMEAS and OFDMSCAN records are read, so export any other "
        "log as CSV, with the PCI, the channel and the RSRP of the detected cells",
    )


def _lists(kind: str, fields: Iterator[str]) -> list[str]:
    """A record's channels, PCIs and levels. Versions differ in their counts, which it states."""
    header = _take(fields, _count(fields))
    cells, width = _count(fields), _count(fields)
    if cells and width <= _PLACES[kind][-1]:
        raise ValueError
    heard = [_take(fields, width) for _ in range(cells)]
    return [
        ";".join(header[0] if place is None else cell[place] for cell in heard)
        for place in _PLACES[kind]
    ]


def _count(fields: Iterator[str]) -> int:
    return int(next(fields, "") or 0)


def _take(fields: Iterator[str], count: int) -> list[str]:
    if len(taken := list(islice(fields, count))) < count:
        raise ValueError
    return taken

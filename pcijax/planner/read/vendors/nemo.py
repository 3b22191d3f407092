"""Nemo's .nmf logs, from phones and from scanners, each as a table with a row for each record."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from pcijax.planner.containers.documents import Document, Unreadable
from pcijax.planner.containers.lines import lines
from pcijax.planner.model.doubts import Assumption, CellDoubt, Remark, Topic, Unsure, some
from pcijax.planner.model.sheet import Grid
from pcijax.planner.read.exports import Export

_HEADER = ["Time", "Longitude", "Latitude", "EARFCN", "LTE PCI", "LTE RSRP"]
_LTE = "7"  # the number of the system. No public log shows the layout of NR's records.
# Where a cell's fields have its channel, PCI and RSRP. A scan has one channel, in its header.
_PLACES = {"CELLMEAS": (2, 3, 5), "OFDMSCAN": (None, 0, 3)}
_RECORD = re.compile(r"(?:GPS|CELLMEAS|OFDMSCAN)([,;\t])")
_REMEDY = (
    "only LTE's CELLMEAS and OFDMSCAN records are read, so export any other log as CSV, with the "
    "PCI, the channel and the RSRP of the detected cells"
)


def read(path: Path, files: Iterable[Document], encoding: str | None, tech: str | None) -> Export:
    grids, notes = [], list[Remark]()
    for file in files:
        rows, broken = _records(lines(file.blocks, encoding))
        if len(broken) > (len(rows) + 21) // 20:
            raise Unreadable(f"its records are damaged, in {some(broken)}")
        if broken:
            said = f"damaged records are left out ({len(broken):,}), in {some(broken, 20)}"
            notes.append(CellDoubt(Unsure.BROKEN_ROW, broken, f"{file.name}: {said}. Delete them."))
        if rows:
            grids.append(Grid(Path(file.name), [_HEADER, *rows]))
        else:
            notes.append(Assumption(Topic.MEASUREMENTS, f"{file.name} is not used: {_REMEDY}."))
    return Export(relations=grids, notes=notes, for_relations=_REMEDY)


def _records(log: Iterable[str]) -> tuple[list[list[str]], tuple[str, ...]]:
    """A row for each measurement, and the lines that are damaged."""
    rows, broken, position = [], [], ["", ""]
    for number, line in enumerate(log, 1):
        if not (start := _RECORD.match(line := line.replace('"', "").strip())):
            continue
        kind, time, *rest = map(str.strip, line.split(start[1]))
        try:
            _take(fields := iter(rest), _count(fields))  # the ids of calls and sessions
            if kind == "GPS":
                position = _take(fields, 2)
            elif _take(fields, 1) == [_LTE]:
                rows.append([time, *position, *_lists(kind, fields)])
        except (ValueError, IndexError):
            broken.append(f"line {number}")
            position = ["", ""] if kind == "GPS" else position
    return rows, tuple(broken)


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

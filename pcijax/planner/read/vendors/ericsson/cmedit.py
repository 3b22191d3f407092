"""What ENM's cmedit prints or exports: blocks that begin with an FDN, and tables."""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass

from pcijax.planner.containers.documents import Unreadable
from pcijax.planner.model.doubts import Assumption, Topic
from pcijax.planner.read.vendors.ericsson.objects import (
    ADDED,
    ATTRIBUTES,
    CLASSES,
    Objects,
    Step,
    depth,
    path_of,
    step,
)
from pcijax.planner.read.vendors.inventory import MISFIT
from pcijax.planner.read.vocabulary import squeezed, vocabulary

_ATTRIBUTE = re.compile(r'[\s"]*(\w+)\s*:(.*)')
_NODE_ID = re.compile(r"\bnode[ _]?id\b", re.IGNORECASE)
_CLASS_LINE = re.compile(r'[\s",;]*(SubNetwork|MeContext|ManagedElement)\b[\w,;\t" ]*')
_TOTAL = re.compile(r'[\s",;]*(\d{1,12}) instance\(s\)')
_USERS = {"locked", "changeable", "azimuth", "lat", "lon", "site", "class", "indoor"}
_FEWER = Assumption(Topic.ROWS, "the file may be cut short: it lacks instances that cmedit counted")
_FAILED = Assumption(Topic.ROWS, "objects may be missing, because queries ended with an error")


@dataclass(frozen=True)
class _Header:
    separator: str
    names: list[str]
    node: int
    levels: dict[str, int]  # the column that has the id of each class in the path, from the top

    @classmethod
    def of(cls, line: str) -> "_Header | None":
        if not _NODE_ID.search(line):
            return None
        separator = next((mark for mark in "\t;," if mark in line), " ")
        titles = _split(line, separator)
        names, levels = list(map(squeezed, titles)), dict[str, int]()
        if "nodeid" not in names:
            return None
        for column, (title, name) in enumerate(zip(titles, names, strict=True)):
            kind = step(name.removesuffix("id"), "")[0]
            if name in ATTRIBUTES or name == "nodeid":
                continue
            # Classes begin with a capital, and attributes do not.
            if name.endswith("id") and (kind in CLASSES or re.fullmatch(r"[A-Z]\w{5,}Id", title)):
                levels.setdefault(kind, column)
            elif _USERS & set(vocabulary("cells").ranks(title)):
                names[column] = ADDED + title
        ordered = {kind: levels[kind] for kind in sorted(levels, key=depth)}
        return cls(separator, names, names.index("nodeid"), ordered)


def gather(lines: Iterable[str], objects: Objects) -> None:
    path: list[Step] = []
    header, seen = None, 0
    for line in lines:
        named = _ATTRIBUTE.match(line)
        if named and named[1] == "FDN":
            objects.add(path := path_of(named[2]), {})
            header, seen = None, seen + 1
        elif named and path:
            if named[1].lower() in ATTRIBUTES:
                objects.add(path, {named[1]: named[2]})
        elif start := _Header.of(line):
            path, header = [], start
        elif total := _TOTAL.match(line):
            objects.counts[_FEWER] += max(int(total[1]) - seen, 0)
            path, header, seen = [], None, 0
        elif re.match(r"\s*Error \d+ ?:", line):
            objects.counts[_FAILED] += 1
        elif header and not _CLASS_LINE.fullmatch(line):
            seen += _add_row(line, header, objects)


def _add_row(line: str, header: _Header, objects: Objects) -> bool:
    entries, width = _split(line, header.separator), len(header.names)
    if sum(map(bool, entries)) < 2 or re.search(r"\bcmedit ", line):
        return False
    if header.separator == " " and len(entries) > width:  # an entry has a space
        entries = re.split(r"\s{2,}", line.strip())
    # Empty entries at the end are often trimmed. Between spaces, they cannot be seen at all.
    least = width if header.separator == " " else max([header.node, *header.levels.values()]) + 1
    if len(entries) < least or any(entries[width:]):
        objects.counts[MISFIT] += 1
    else:
        path = [step(kind, entries[column]) for kind, column in header.levels.items()]
        objects.add(path, dict(zip(header.names, entries, strict=False)), entries[header.node])
    return True


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":  # a terminal has turned the tabs into spaces
        return re.findall(r"\{[^{}]*\}|\[[^\[\]]*\]|\S+", line)
    try:
        entries = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        raise Unreadable("an entry of one of its tables is too long") from None
    return [entry.strip() for entry in entries]

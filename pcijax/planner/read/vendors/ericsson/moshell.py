"""Logs of moshell (AMOS): the tables of hgetc, hget and stzrc, and what get prints."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

from pcijax.planner.read.vendors import inventory
from pcijax.planner.read.vendors.ericsson.objects import CLASSES, Objects, Step, path_of

_PROMPT = re.compile(r"([\w.-]{1,80})>(?: |$)")
_CONNECTED = re.compile(r"Connected to \S+ \((.*=.*)\)")
_PATH = re.compile(r"\w+=")
# The short names of stzrc.
_CLASSES = {"FDD": "EUtranCellFDD", "TDD": "EUtranCellTDD", "DU": "NRCellDU", "IOT": "NbIotCell"}
_ATTRIBUTES = {"cid": "cellid", "rsi": "rachrootsequence"}
_FUNCTIONS = {"eNBId": "ENodeBFunction", "gNBId": "GNBDUFunction"}


def gather(lines: Iterable[str], file_name: str, objects: Objects) -> None:
    log = _Log(objects, file_name)
    for line in lines:
        log.read(line.strip())
    objects.counts[inventory.UNNAMED] += log.used_file_name


@dataclass
class _Log:
    objects: Objects
    file_name: str
    node: str = ""
    used_file_name: bool = False
    row: Callable[[str], None] | None = None  # reads a line of the table that is being printed
    last: list[Step] = field(default_factory=list)  # the object that the next lines may describe
    opened: str = ""  # the attribute whose members or items follow

    def read(self, line: str) -> None:
        if prompt := _PROMPT.match(line):
            self.node, self.row, self.last = prompt[1], None, []
        elif connected := _CONNECTED.match(line):
            path = path_of(connected[1])
            self.objects.learn(path, dict(path).get("MeContext", self.node))
        elif line.startswith("Node") and (ids := re.findall(r"([eg]NBId)\S*: *(\d+)", line)):
            for name, number in ids:
                self._add([(_FUNCTIONS[name], "1")], {name: number})
        elif line.startswith("Total:"):
            self.row = None
        elif re.match(r"MO\s*;", line):
            self.row = partial(self._listed, _fields(line), _fields)
        elif re.match(r"Id\s*;", line):
            names = [_ATTRIBUTES.get(name.lower(), name) for name in _fields(line)]
            self.row = partial(self._summary, names) if "cell" in names[1].lower() else None
        elif re.fullmatch(r"MO\s+Attribute\s+Value", line):
            self.row = self._attribute_of_object
        elif single := re.fullmatch(r"MO\s+(\w+=.*)", line):
            self.row, self.last = self._attribute, path_of(single[1])
        elif re.match(r"MO\s", line):
            self.row = partial(self._listed, line.split(), partial(_aligned, line))
        elif line.startswith(">>>"):
            self._member(line)
        elif self.row:
            self.row(line)

    def _add(self, path: list[Step], attributes: dict[str, str]) -> None:
        if path and path[-1][0] in CLASSES:
            self.used_file_name |= not self.node
            self.objects.add(path, attributes, self.node or self.file_name)

    def _add_row(self, path: list[Step], names: list[str], entries: list[str]) -> None:
        if len(entries) == len(names):
            self._add(path, dict(zip(names, entries, strict=True)))
        elif path and path[-1][0] in CLASSES:
            self.objects.counts[inventory.MISFIT] += 1

    def _listed(self, names: list[str], split: Callable[[str], list[str]], line: str) -> None:
        if _PATH.match(line):
            entries = split(line)
            self._add_row(path_of(entries[0]), names, entries)

    def _summary(self, names: list[str], line: str) -> None:
        entries = _fields(line)
        kind, _, name = "".join(entries[1:2]).partition("=")
        if kind := _CLASSES.get(kind.upper().removeprefix("NB"), kind):
            self._add_row([(kind, name)], names, entries)

    def _attribute_of_object(self, line: str) -> None:
        if _PATH.match(line):
            path, *rest = line.split(None, 1)
            self.last = path_of(path)
            self._attribute("".join(rest))

    def _attribute(self, line: str) -> None:
        self.opened, *value = line.split(None, 1) or [""]
        if value and not re.fullmatch(r"\[\d+\] =|Struct\{\d+\}", value[0]):
            self._add(self.last, {self.opened: value[0]})

    def _member(self, line: str) -> None:
        """As in ">>> 1.posCellBearing = 120" and ">>> reservedBy = NRCellDU=A1"."""
        member = re.match(r">>> (?:\d+\.)?(\w+) = (.*)", line)
        # A structure's members can have the names of the object's own attributes.
        if member and member[1] in (self.opened, "posCellBearing"):
            self._add(self.last, {member[1]: member[2]})


def _aligned(header: str, line: str) -> list[str]:
    """Entries can be empty or have spaces, so they are found by the places of the headers."""
    starts = [word.start() for word in re.finditer(r"\S+", header)]
    if any(line[start - 1 : start].strip() for start in starts[1:]):
        return line.split()  # the padding was lost
    return [line[start:end].strip() for start, end in pairwise([*starts, len(line)])]


def _fields(line: str) -> list[str]:
    return [entry.strip() for entry in line.split(";")]

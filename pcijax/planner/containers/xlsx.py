"""The parts of an Office archive (.xlsx, .xlsb), and the addresses in a sheet's XML.

A sheet's XML is searched as bytes: a tree of it would take many times the time and the memory.
"""

import posixpath
import re
from dataclasses import dataclass
from functools import cache
from urllib.parse import unquote
from zipfile import ZipFile

from pcijax.planner.containers import xml

PREFIX = rb"(?:\w+:)?"  # some programs write <x:c> for <c>
_ROW_OR_CELL = re.compile(rb"<(" + PREFIX + rb"(c|row))(?=[\s/>])([^>]*)>")
_REFERENCE = re.compile(rb"""\sr\s*=\s*["']\$?([A-Z]*)\$?(\d+)["']""")


@dataclass(frozen=True)
class Link:
    kind: str  # such as "worksheet" or "table"
    part: str


def links_part(part: str) -> str:
    folder, name = posixpath.split(part)
    return posixpath.join(folder, "_rels", f"{name}.rels")


def links(archive: ZipFile, part: str) -> dict[str, Link]:
    """What a part refers to, by id. The archive itself is the part ""."""
    members = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
    index = members.get(links_part(part).lower())
    found = {}
    for link in xml.parse(archive.read(index)) if index else ():
        target = posixpath.join("/", posixpath.dirname(part), unquote(link.get("Target", "")))
        if member := members.get(posixpath.normpath(target).lstrip("/").lower()):
            found[link.get("Id", "")] = Link(link.get("Type", "").rpartition("/")[2], member)
    return found


def book_part(archive: ZipFile) -> str:
    """The part that lists the sheets, or "" in an archive of another kind."""
    parts = (link.part for link in links(archive, "").values() if link.kind == "officeDocument")
    return next(parts, "xl/workbook.xml" if "xl/workbook.xml" in archive.namelist() else "")


def sheet_parts(archive: ZipFile) -> dict[str, str]:
    """Where in an .xlsx each sheet is, by its name."""
    book = book_part(archive)
    targets = links(archive, book)
    return {
        sheet.get("name", ""): targets[str(value)].part
        for sheet in xml.parse(archive.read(book)).iter("{*}sheet")
        for key, value in sheet.items()
        if str(key).endswith("}id") and value in targets
    }


def prefix(sheet: bytes) -> bytes:
    """This sheet's own. A search for a plain word is much faster than one with `PREFIX`."""
    data = re.search(rb"<(%s)sheetData" % PREFIX, sheet)
    return data[1] if data else b""


def addressed(sheet: bytes) -> bytes:
    """The same sheet with r="..." first in every row and cell. Programs may leave it out."""
    row = column = 0

    def with_address(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        given = _REFERENCE.search(tag[3])
        if tag[2] == b"row":
            row, column = int(given[2]) if given else row + 1, 0
        else:
            column = column_number(given[1]) if given else column + 1
        rest = _REFERENCE.sub(b"", tag[3])
        return b'<%s r="%s%d"%s>' % (tag[1], column_letters(column), row, rest)

    def cells(data: re.Match[bytes]) -> bytes:
        return _ROW_OR_CELL.sub(with_address, data[0])

    lacking = (rb'<%s%s(?! r=")[\s/>]' % (prefix(sheet), name) for name in (b"c", b"row"))
    if not any(re.search(tag, sheet) for tag in lacking):
        return sheet
    return re.sub(rb"(?s)sheetData>.*sheetData>", cells, sheet, count=1)


def attribute(tag: bytes, name: bytes) -> bytes | None:
    """Of the first tag in some XML."""
    found = re.match(rb"""[^>]*?\s%s\s*=\s*["']([^"']*)""" % name, tag)
    return found[1] if found else None


@cache
def column_number(letters: bytes) -> int:
    """1 for A."""
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


@cache
def column_letters(number: int) -> bytes:
    higher, last = divmod(number - 1, 26)
    return column_letters(higher) + bytes([65 + last]) if number else b""

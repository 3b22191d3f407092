"""The values in a workbook's sheets."""

import html
import io
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from zipfile import BadZipFile, ZipFile

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from pcijax.core.errors import InputError

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
MAX_UNPACKED_BYTES = 1 << 30
MAX_ENTRIES = 50_000_000
_DAMAGE = (CalamineError, BadZipFile, zlib.error, RuntimeError, EOFError, ElementTree.ParseError)
_ADDRESS = rb'<c r="([A-Z]+)(\d+)"'
_ERROR = re.compile(_ADDRESS + rb'[^>]* t="e"[^>/]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)')
_UNCOMPUTED = re.compile(_ADDRESS + rb'(?![^>]*t="str")[^>]*><f>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>')


def read_sheets(path: Path, data: bytes, wanted: str | None) -> Iterator[tuple[str, list[list]]]:
    """The name and the rows of each sheet, or of the one wanted."""
    try:
        sources = _sheet_sources(path, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        for name in names if wanted is None else [_sheet_named(path, names, wanted)]:
            xml = ZipFile(io.BytesIO(data)).read(sources[name]) if name in sources else b""
            _check_extent(path, name, xml)
            sheet = book.get_sheet_by_name(name)
            rows = sheet.to_python(skip_empty_area=False)
            _restore_blanked(rows, xml)
            for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
                for row in rows[top + 1 : bottom + 1]:  # a site merged over its cells' rows
                    row[left : left + 1] = rows[top][left : left + 1]
            yield name, rows
    except _DAMAGE as error:
        raise InputError(
            f"{path} cannot be opened as a workbook ({error}): remove any password, and save it "
            "again as .xlsx or CSV"
        ) from None


def _sheet_named(path: Path, names: list[str], wanted: str) -> str:
    alike = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
    if not alike:
        listed = ", ".join(map(repr, names))
        raise InputError(f"{path} has no sheet {wanted!r}: give --sheet one of {listed}")
    return wanted if wanted in alike else alike[0]


def _sheet_sources(path: Path, data: bytes) -> dict[str, str]:
    """Where in an .xlsx archive each sheet is. Other formats give nothing."""
    if not data.startswith(b"PK"):
        return {}
    archive = ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{path} unpacks to over the limit of {MAX_UNPACKED_BYTES >> 20} MB: save the sheet "
            "that is needed on its own, as CSV"
        )
    members, indexes = set(archive.namelist()), ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    if not members.issuperset(indexes):
        return {}
    book, links = (ElementTree.fromstring(archive.read(index)) for index in indexes)
    targets = {link.get("Id"): re.sub("^(/xl/)?", "xl/", link.get("Target", "")) for link in links}
    return {
        sheet.get("name", ""): targets[value]
        for sheet in book.iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id") and targets.get(value) in members
    }


def _check_extent(path: Path, name: str, xml: bytes) -> None:
    corner = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', xml[:4096])
    if not corner or _column_number(corner[1]) * int(corner[2]) <= MAX_ENTRIES:
        return
    # Formatting alone can stretch the stated extent, so look at where the values are.
    filled = re.findall(_ADDRESS + rb"[^>/]*><[fvi]", xml) or [(b"A", b"1")]
    width = max(map(_column_number, {column for column, _ in filled}))
    if width * int(filled[-1][1]) > MAX_ENTRIES:
        raise InputError(
            f"{path}, sheet {name!r} spans {int(filled[-1][1]):,} rows and {width:,} columns, over "
            f"the limit of {MAX_ENTRIES:,} entries: delete any stray entries, or split it"
        )


def _restore_blanked(rows: list[list[Any]], xml: bytes) -> None:
    """Calamine reads #N/A, and a formula with no saved result, as empty. Both are kept as text."""
    for hint, pattern, prefix in ((b't="e"', _ERROR, ""), (b"<f>", _UNCOMPUTED, "=")):
        for letters, digits, content in pattern.findall(xml) if hint in xml else ():
            row, column = int(digits) - 1, _column_number(letters) - 1
            if row < len(rows) and column < len(rows[row]):
                rows[row][column] = prefix + html.unescape(content.decode(errors="replace"))


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))

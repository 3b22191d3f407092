"""Entries that calamine reads as empty: errors such as #REF!, and formulas with no saved value.

An empty PCI means a new cell, so they must be told apart from entries that really are empty.
"""

import html
import io
import re
import struct
from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING, TypeAlias
from zipfile import ZipFile

from pcijax.planner.containers import xlsx, xml
from pcijax.planner.containers.documents import Unreadable
from pcijax.planner.containers.xlsx import PREFIX
from pcijax.planner.read.workbooks import Unsaved

if TYPE_CHECKING:
    from xlrd.sheet import Sheet

Entries: TypeAlias = Iterator[tuple[int, int, str]]  # row and column from 0, and the text

_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_ERRORS |= {42: "#N/A"}
_FORMULA = re.compile(rb"<" + PREFIX + rb"f(?:(?:\s[^>]*)?/>|(?:\s[^>]*)?>([^<]*)</[^>]*>)")
_VALUE = re.compile(rb"<" + PREFIX + rb"(?:v|t)(?:\s[^>]*)?(?:/>|>([^<]*))")
_XLWT_SIGNATURE = b"\x5c\0\x70\0None "  # the record that names who saved the file
# Records of an .xlsb ([MS-XLSB] 2.3).
_ROW, _CELL_ERROR, _FORMULA_ERROR, _SHEET = 0, 3, 11, 156
ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"


def in_xlsx(sheet: bytes, book: bytes) -> Entries:
    def suspects(sheet: bytes) -> Iterator[int]:
        errors = (re.finditer(mark, sheet) for mark in (b't="e"', b"t='e'") if mark in sheet)
        yield from (error.start() for error in chain(*errors))
        for formula in _FORMULA.finditer(sheet) if has_formulas else ():
            if stand_ins or not re.match(rb"<v>[^<]", sheet[formula.end() : formula.end() + 4]):
                yield formula.start()

    has_formulas = bool(re.search(rb"<%sf[\s/>]" % xlsx.prefix(sheet), sheet))
    # A library that cannot compute saves 0 for every formula, and asks Excel to do it on loading.
    stand_ins = (
        has_formulas
        and bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", book))
        and not re.search(_FORMULA.pattern + rb"\s*<" + PREFIX + rb"v>(?!0?<)", sheet)
    )
    if next(suspects(sheet), None) is None:
        return
    sheet = xlsx.addressed(sheet)
    for row, column, cell in xlsx.cells_around(sheet, suspects(sheet)):
        kind, formula, value = (
            xlsx.attribute(cell, b"t"),
            _FORMULA.search(cell),
            _VALUE.search(cell),
        )
        saved = _text(value[1]) if value else None
        if kind == b"e" and saved:
            yield row, column, saved
        elif formula and (
            saved is None
            or (saved == "" and kind not in (b"str", b"inlineStr"))
            or (saved == "0" and stand_ins)
        ):
            text = Unsaved("=" + (_text(formula[1]) or "(shared formula)"))
            yield row, column, text
            yield from ((r, c, text) for r, c in _array_of(formula[0]))


def _array_of(formula: bytes) -> Iterator[tuple[int, int]]:
    """An array formula stands in one entry and fills a range."""
    span = re.fullmatch(rb"([A-Z]+)(\d+):([A-Z]+)(\d+)", xlsx.attribute(formula, b"ref") or b"")
    if span and xlsx.attribute(formula, b"t") == b"array":
        for row in range(int(span[2]) - 1, int(span[4])):
            for column in range(xlsx.column_number(span[1]) - 1, xlsx.column_number(span[3])):
                yield row, column


def _text(content: bytes | None) -> str:
    return html.unescape((content or b"").decode(errors="replace")).strip()


def xls_sheet(data: bytes, name: str) -> "Sheet":
    import xlrd

    options = {"on_demand": True, "ignore_workbook_corruption": True, "logfile": io.StringIO()}
    try:
        with xlrd.open_workbook(file_contents=data, **options) as book:
            return book.sheet_by_name(name)
    except Exception as error:  # xlrd has no one kind of error for a damaged file
        raise Unreadable(str(error) or "it is damaged") from None


def in_xls(data: bytes, name: str) -> Entries:
    from xlrd import XL_CELL_ERROR, XL_CELL_TEXT

    sheet = xls_sheet(data, name)
    # An .xls must hold some value for each formula. The library xlwt puts "" there.
    stand_ins = _XLWT_SIGNATURE in data
    for row in range(sheet.nrows):
        entries = zip(sheet.row_types(row), sheet.row_values(row), strict=True)
        for column, (kind, value) in enumerate(entries):
            if kind == XL_CELL_ERROR:
                yield row, column, _ERRORS.get(value, "#VALUE!")
            elif stand_ins and (kind, value) == (XL_CELL_TEXT, ""):
                yield row, column, Unsaved("=(formula)")


def in_xlsb(archive: ZipFile, name: str) -> Entries:
    row = 0
    for kind, body in xlsb_records(archive, name):
        if kind == _ROW:
            (row,) = struct.unpack_from("<I", body)
        elif kind in (_CELL_ERROR, _FORMULA_ERROR):
            column, code = struct.unpack_from("<I4xB", body)
            yield row, column, _ERRORS.get(code, "#VALUE!")


def xlsb_records(archive: ZipFile, name: str) -> Iterator[tuple[int, bytes]]:
    """Those of one sheet."""
    book = xlsx.book_part(archive)
    for kind, body in _records(archive.read(book)):
        if kind == _SHEET:
            link, end = _wide_text(body, 8)
            if _wide_text(body, end)[0] == name:
                yield from _records(archive.read(xlsx.links(archive, book)[link].part))


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each has a kind and a length, both in groups of seven bits, then its body."""
    place = 0

    def number() -> int:
        nonlocal place
        value = shift = 0
        while shift < 21 and data[place] > 127:
            value, shift, place = value | (data[place] & 127) << shift, shift + 7, place + 1
        place += 1
        return value | data[place - 1] << shift

    while place < len(data):
        kind, length = number(), number()
        yield kind, data[place : place + length]
        place += length


def _wide_text(body: bytes, start: int) -> tuple[str, int]:
    end = start + 4 + 2 * struct.unpack_from("<I", body, start)[0]
    return body[start + 4 : end].decode("utf-16-le"), end


def ods_cells(content: bytes, name: str) -> Iterator[tuple[range, range, xml.Element]]:
    """The rows and the columns that each cell of one sheet is repeated in, and its element."""
    blocks = (content[start : start + (1 << 20)] for start in range(0, len(content), 1 << 20))
    rows = range(0)
    for root, unfinished in xml.Stream(blocks).batches("table-row"):
        tables = (
            table
            for table in root.iter(f"{ODS_TABLE}table")
            if table.get(f"{ODS_TABLE}name") == name
        )
        for line in (line for table in tables for line in table.iter(f"{ODS_TABLE}table-row")):
            if line is unfinished:
                continue
            rows, columns = _next_span(rows, line, "rows"), range(0)
            for cell in line:
                columns = _next_span(columns, cell, "columns")
                yield rows, columns, cell


def _next_span(before: range, element: xml.Element, what: str) -> range:
    return range(
        before.stop, before.stop + int(element.get(f"{ODS_TABLE}number-{what}-repeated", "1"))
    )


def in_ods(archive: ZipFile, name: str) -> Entries:
    content = archive.read("content.xml")
    if b':formula="' not in content:  # an error is the value of a formula
        return
    for rows, columns, cell in ods_cells(content, name):
        if (formula := cell.get(f"{ODS_TABLE}formula")) is None:
            continue
        text = "".join(str(p.xpath("string()")) for p in cell.iterchildren("{*}p"))
        if not len(cell) and cell.get(f"{_OFFICE}value-type") is None:
            text = Unsaved("=" + formula.partition("=")[2])
        elif "error" not in cell.values() and not re.fullmatch(r"#[A-Z/0]+[!?]?|Err:\d+", text):
            continue
        yield from ((row, column, text) for row in rows for column in columns)

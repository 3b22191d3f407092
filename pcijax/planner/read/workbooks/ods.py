"""What calamine does not tell of an .ods: its merges, and its formulas with no saved value."""

from collections.abc import Iterator

from pcijax.planner.containers import xml
from pcijax.planner.read.workbooks import Unsaved
from pcijax.planner.read.workbooks.formulas import Entries

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


def merges(content: bytes, name: str) -> Iterator[tuple[tuple[int, int], tuple[int, int]]]:
    """The top and the bottom of each, as a row and a column."""
    for rows, columns, cell in _cells(content, name) if b"rows-spanned" in content else ():
        if (height := int(cell.get(f"{_TABLE}number-rows-spanned", "1"))) > 1:
            yield (rows.start, columns.start), (rows.start + height - 1, columns.start)


def unsaved(content: bytes, name: str) -> Entries:
    for rows, columns, cell in _cells(content, name) if b':formula="' in content else ():
        formula = cell.get(f"{_TABLE}formula")
        if formula and not len(cell) and cell.get(_VALUE_TYPE) is None:
            text = Unsaved("=" + formula.partition("=")[2])
            yield from ((row, column, text) for row in rows for column in columns)


def _cells(content: bytes, name: str) -> Iterator[tuple[range, range, xml.Element]]:
    """The rows and the columns that each cell of one sheet is repeated in, and its element."""
    rows = range(0)
    for line in xml.Stream(xml.in_blocks(content), "utf-8").records("table-row"):
        if any(table.get(f"{_TABLE}name") == name for table in line.iterancestors("{*}table")):
            rows, columns = _next_span(rows, line, "rows"), range(0)
            for cell in line:
                columns = _next_span(columns, cell, "columns")
                yield rows, columns, cell


def _next_span(before: range, element: xml.Element, what: str) -> range:
    return range(before.stop, before.stop + int(element.get(f"{_TABLE}number-{what}-repeated", 1)))

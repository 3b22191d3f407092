"""Makes room for our columns beside an Excel table, as Excel's own Insert command would."""

import html
import re
from functools import partial

from pcijax.planner.containers import xlsx
from pcijax.planner.containers.xlsx import PREFIX, column_number
from pcijax.planner.write.formulas import Edit, copied, in_formulas
from pcijax.planner.write.package import Package

_ADDRESSES = re.compile(
    rb"""(\s(?:ref|sqref|activeCell|topLeftCell|r[12])=["']|<%ssqref>)([$A-Z\d: ]+)""" % PREFIX
)
_CELL = re.compile(rb'(<%sc r=")([A-Z]+)(\d+)("(?:[^>]*/>|(?s:.*?)</%sc>))' % (PREFIX, PREFIX))
_SHARED = re.compile(rb"""<(%sf)(\s[^>]*t=["']shared["'][^>]*?)(?:/>|>([^<]*)</[^>]*>)""" % PREFIX)
_SPANS = re.compile(rb"""(<%srow [^>]*?) spans=["'][^"']*["']""" % PREFIX)  # only a hint
_WIDTHS = re.compile(rb"<%scol\s[^>]*>" % PREFIX)
_ANCHOR = re.compile(rb"(<%s(?:col|Column)>)(\d+)" % PREFIX)  # of a picture or a comment, from 0
_PIVOT_SOURCE = re.compile(rb"<%sworksheetSource\s[^>]*>" % PREFIX)
_ON_THE_SHEET = ("table", "comments", "threadedComment", "pivotTable", "drawing", "vmlDrawing")


def apply(package: Package, part: str, table: str, box: tuple[range, range], edit: Edit) -> None:
    """Move all that lies beyond the new columns, and correct whatever refers to it.

    Args:
        part, table: the parts of the sheet, and of the table whose columns are renamed.
        box: that table's rows and columns, counted from 0.
    """
    linked = {link.part: link.kind for link in xlsx.links(package.archive, part).values()}
    for other in dict.fromkeys(package.archive.namelist()):
        if not other.endswith((".xml", ".vml")) or "sharedStrings" in other:
            continue
        old = package.read(other)
        if other == part:
            new = _sheet(old, box, edit)
        elif linked.get(other) in _ON_THE_SHEET:
            new = in_formulas(old, partial(edit.formula, on_sheet=True, in_table=other == table))
            new = _ANCHOR.sub(lambda m: m[1] + b"%d" % (edit.moved(int(m[2]) + 1) - 1), new)
            new = _moved(new, edit)
        else:
            new = in_formulas(old, partial(edit.formula, on_sheet=False, in_table=False))
            new = _PIVOT_SOURCE.sub(partial(_pivot_source, edit), new)
        if new != old:
            package.replace(other, new)
    if edit.inserted:
        package.drop("calcChain")  # it lists the formulas by address, and Excel makes it anew


def _moved(xml: bytes, edit: Edit) -> bytes:
    """Only within tags, since a cell's text can look like an attribute."""

    def moved(tag: re.Match[bytes]) -> bytes:
        return _ADDRESSES.sub(lambda m: m[1] + edit.ranges(m[2].decode()).encode(), tag[0])

    return re.sub(rb"<%ssqref>[^<]*|<[^>]*(?:ref|Cell|r1)=[^>]*>" % PREFIX, moved, xml)


def _pivot_source(edit: Edit, tag: re.Match[bytes]) -> bytes:
    sheet = html.unescape((xlsx.attribute(tag[0], b"sheet") or b"").decode(errors="replace"))
    return _moved(tag[0], edit) if sheet == edit.sheet else tag[0]


def _sheet(sheet: bytes, box: tuple[range, range], edit: Edit) -> bytes:
    shared: dict[bytes | None, tuple[str, int, int]] = {}

    def cell(found: re.Match[bytes]) -> bytes:
        column, row, rest = column_number(found[2]), int(found[3]), found[4]
        # Cells that share a formula may no longer be alike, so each gets its own.
        if edit.inserted and (formula := _SHARED.search(rest)):
            key = xlsx.attribute(formula[0], b"si")
            if formula[3]:
                shared[key] = formula[3].decode(errors="replace"), column, row
            if key in shared:
                text, left, top = shared[key]
                element = f"<{formula[1].decode()}>{text}</{formula[1].decode()}>".encode()
                element = in_formulas(element, partial(copied, right=column - left, down=row - top))
                rest = rest[: formula.start()] + element + rest[formula.end() :]
        inside = row - 1 in box[0] and column - 1 in box[1]
        rest = in_formulas(rest, partial(edit.formula, on_sheet=True, in_table=inside))
        return found[1] + xlsx.column_letters(edit.moved(column)) + found[3] + rest

    def widths(tag: re.Match[bytes]) -> bytes:
        ends = rb"""(\s(?:min|max)=["'])(\d+)"""
        return re.sub(ends, lambda m: m[1] + b"%d" % edit.moved(int(m[2])), tag[0])

    outside = partial(in_formulas, change=partial(edit.formula, on_sheet=True, in_table=False))
    head, rows, tail = split(sheet)
    head, rows = _WIDTHS.sub(widths, head), _SPANS.sub(rb"\1", _CELL.sub(cell, rows))
    return _moved(outside(head) + rows + outside(tail), edit)


def split(sheet: bytes) -> tuple[bytes, bytes, bytes]:
    """A sheet's XML before its rows, the rows, and the rest."""
    sheet = xlsx.addressed(sheet)
    prefix = xlsx.prefix(sheet)
    start = sheet.index(b">", sheet.index(b"<%ssheetData" % prefix)) + 1
    end = sheet.rindex(b"</%ssheetData" % prefix)
    return sheet[:start], sheet[start:end], sheet[end:]

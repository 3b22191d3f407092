"""Adds columns and a sheet to the user's own .xlsx.

A library that loads and saves a workbook loses what it does not model, such as charts and the
saved values of formulas. Here only the XML that must change is touched, and the rest is copied.
"""

import io
import posixpath
import re
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from itertools import count
from typing import BinaryIO
from xml.sax.saxutils import escape
from zipfile import ZipFile

from lxml import etree

from pcijax.core.errors import InputError
from pcijax.planner.containers import xlsx, xml
from pcijax.planner.containers.xlsx import column_letters, column_number
from pcijax.planner.model.sheet import Entry
from pcijax.planner.write import insertion
from pcijax.planner.write.columns import Columns
from pcijax.planner.write.formulas import MOST_COLUMNS, Edit
from pcijax.planner.write.package import TYPES, Package, serialised, unused

_ROWS = "\ue000".encode()  # stands for the rows while the rest of a sheet is a tree
_WIDTH = 16  # of our columns, in characters
_CONTENT = "application/vnd.openxmlformats-officedocument.spreadsheetml.{}+xml"
_RANGE = re.compile(r"\$?([A-Z]+)\$?(\d+):\$?([A-Z]+)\$?(\d+)$")
# What XML cannot hold, and text that looks like Excel's spelling of that.
_UNWRITABLE = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def is_xlsx(data: bytes) -> bool:
    return data.startswith(b"PK") and xlsx.book_part(ZipFile(io.BytesIO(data))).endswith(".xml")


def write_extended(
    file: BinaryIO, data: bytes, name: str, columns: Columns, changes: Sequence[Sequence[Entry]]
) -> None:
    """Write the workbook `data` with `columns` in its sheet `name`, and a sheet of `changes`."""
    package = Package(ZipFile(io.BytesIO(data)))
    _extend_sheet(package, name, columns)
    _add_sheet(package, changes)
    _drop_macros(package)
    package.write(file)


def _extend_sheet(package: Package, name: str, columns: Columns) -> None:
    part = xlsx.sheet_parts(package.archive)[name]
    links = xlsx.links(package.archive, part).values()
    tables = {
        link.part: xml.parse(package.read(link.part)) for link in links if link.kind == "table"
    }
    frame, rows = _opened(package.read(part))
    first = _first_free(columns, rows, [*frame.iter("{*}mergeCell"), *tables.values()])
    if first + len(columns.headers) > MOST_COLUMNS:
        raise InputError(f"the sheet {name!r} has no room for more columns: write the plan as .csv")
    # A column left outside the cells' table or filter would stay behind when the user sorts.
    ranges = tables if (element := frame.find("{*}autoFilter")) is None else {"": element} | tables
    home = _home(ranges, columns)
    edge = first if home is None else _box(ranges[home])[1].stop
    # A filter may reach across what lies beside it, unless that is a table.
    hemmed = first > edge and any(_covers(table, columns) for table in tables.values())
    spans = (_box(table)[1] for table in tables.values())
    if hemmed and any(span.start < edge < span.stop for span in spans):
        home = None  # new columns there would cut through a table above or below
    if home is not None:
        element = ranges[home]
        box, names = _box(element), _new_names(element, columns)
        displaced = {place: new for place, (_, new) in names.items()}
        columns = replace(columns, renamed={**columns.renamed, **displaced})
        inserted = len(columns.headers) if hemmed and _grows(element, columns) else 0
        if inserted or names:
            renamed = {old.casefold(): new for old, new in names.values()}
            edit = Edit(name, box[1].stop, inserted, element.get("displayName", ""), renamed)
            insertion.apply(package, part, home, box, edit)
            frame, rows = _opened(package.read(part))
            first = box[1].stop if inserted else first
    last = first + len(columns.headers)
    _show_columns(frame, first, last)
    for dimension in frame.iterchildren("{*}dimension"):
        _widen(dimension, last)
        _lengthen(dimension, columns)
    if home:
        _extend_table(package.edit(home), columns)
        _lengthen(package.edit(home), columns)
    elif home is not None:
        _lengthen(next(frame.iterchildren("{*}autoFilter")), columns)
        _widen_filter(package, name, next(frame.iterchildren("{*}autoFilter")), last)
    head, tail = re.split(rb"(?<=sheetData>)" + _ROWS, serialised(frame), maxsplit=1)
    package.replace(part, head + _with_entries(rows, xlsx.prefix(head), columns, first) + tail)


def _opened(sheet: bytes) -> tuple[xml.Element, bytes]:
    """A sheet as a tree without its rows, and the rows."""
    head, rows, tail = insertion.split(sheet)
    return xml.parse(head + _ROWS + tail), rows


def _box(element: xml.Element) -> tuple[range, range]:
    """The rows and the columns of its range, counted from 0."""
    if not (span := _RANGE.match(element.get("ref", ""))):
        return range(0), range(0)
    left, right = (column_number(span[end].encode()) for end in (1, 3))
    return range(int(span[2]) - 1, int(span[4])), range(left - 1, right)


def _home(ranges: Mapping[str, xml.Element], columns: Columns) -> str | None:
    """The range that holds the cells: that with their PCIs, or else with most of their entries."""

    boxes = {key: _box(element) for key, element in ranges.items() if _covers(element, columns)}

    def share(key: str) -> tuple[bool, int]:
        rows, span = boxes[key]
        return columns.like in span, len(span) * sum(row in rows for row in columns.entries)

    best = max(boxes, key=share, default=None)
    return best if best is not None and (columns.like is None or share(best)[0]) else None


def _first_free(columns: Columns, rows: bytes, ranges: Sequence[xml.Element]) -> int:
    """A merged range or a table can reach beyond the last value. Other rows do not count."""

    def is_used(column: int) -> bool:
        cells = re.finditer(rb'c r="%s(\d+)"[^>]*(?<!/)>' % column_letters(column), rows)
        return any(int(cell[1]) - 1 in columns.entries for cell in cells)

    last = next(filter(is_used, range(columns.first, 0, -1)), 0)
    return max([last, *(_box(each)[1].stop for each in ranges if _covers(each, columns))])


def _covers(element: xml.Element, columns: Columns) -> bool:
    return any(row in columns.entries for row in _box(element)[0])


def _new_names(table: xml.Element, columns: Columns) -> dict[tuple[int, int], tuple[str, str]]:
    """The old and the new name of each header that ours displace. Case does not tell them apart."""
    (rows, span), ours = _box(table), {header.casefold() for header in columns.headers}
    names = [column.get("name", "") for column in table.iter("{*}tableColumn")]
    taken, found = {name.casefold() for name in names}, {}
    for column, old in zip(span, names, strict=False):
        if (rows.start, column) in columns.renamed or (
            old.casefold() in ours and _grows(table, columns)
        ):
            new = next(n for k in count(1) if (n := f"{old}_{k}").casefold() not in taken)
            found[rows.start, column] = old, new
            taken.add(new.casefold())
    return found


def _grows(table: xml.Element, columns: Columns) -> bool:
    """A query decides its own columns, and a table's header must be the row that has ours."""
    if table.get("tableType", "worksheet") != "worksheet":
        return False
    is_filter = table.find("{*}tableColumns") is None
    headed = _box(table)[0].start in columns.header_rows
    return is_filter or headed or table.get("headerRowCount") == "0"


def _lengthen(element: xml.Element, columns: Columns) -> None:
    """A range that reaches the last row grows over the new ones, unless it ends in totals."""
    if not columns.added or element.get("totalsRowCount", "0") != "0":
        return
    for ranged in element.iter(element.tag, "{*}autoFilter", "{*}sortState"):
        if min(columns.added) <= _box(ranged)[0].stop <= max(columns.added):
            ranged.set("ref", re.sub(r"\d+$", str(max(columns.added) + 1), ranged.get("ref", "")))


def _widen(element: xml.Element, last: int) -> None:
    element.set("ref", _widened(element.get("ref", ""), last))


def _widened(reference: str, last: int) -> str:
    span = _RANGE.search(reference)
    if not span or column_number(span[3].encode()) >= last:
        return reference
    return reference[: span.start(3)] + column_letters(last).decode() + reference[span.end(3) :]


def _widen_filter(package: Package, name: str, parent: xml.Element, last: int) -> None:
    for element in parent.iter("{*}autoFilter", "{*}sortState"):
        _widen(element, last)
    book = package.edit(package.book)
    index = [sheet.get("name") for sheet in book.iter("{*}sheet")].index(name)
    for defined in book.iter("{*}definedName"):
        is_filter = defined.get("name") == "_xlnm._FilterDatabase"
        if is_filter and defined.get("localSheetId") == str(index):
            defined.text = _widened(defined.text or "", last)


def _extend_table(table: xml.Element, columns: Columns) -> None:
    (rows, span), listed = _box(table), table.find("{*}tableColumns")
    if listed is None:
        return
    for column, element in zip(span, listed, strict=False):
        element.set("name", columns.renamed.get((rows.start, column), element.get("name", "")))
    if not _grows(table, columns):
        return
    highest = max(int(element.get("id", "0")) for element in listed)
    for number, header in enumerate(columns.headers, highest + 1):
        etree.SubElement(listed, listed[0].tag, id=str(number), name=header)
    listed.set("count", str(len(listed)))
    for element in table.iter("{*}table", "{*}autoFilter", "{*}sortState"):
        if "ref" in element.attrib:
            _widen(element, span.stop + len(columns.headers))


def _show_columns(frame: xml.Element, first: int, last: int) -> None:
    """Give ours a width, and take them out of any range of columns that hides them."""
    data = next(frame.iterchildren("{*}sheetData"))
    namespace = data.tag.removesuffix("sheetData")
    if (widths := frame.find("{*}cols")) is None:
        data.addprevious(widths := frame.makeelement(f"{namespace}cols"))
    for width in list(widths):
        least, most = int(width.get("min", "1")), int(width.get("max", "1"))
        if least <= last and most > first:
            widths.remove(width)
            for low, high in ((least, first), (last + 1, most)):
                if low <= high:
                    widths.append(deepcopy(width))
                    widths[-1].attrib.update({"min": str(low), "max": str(high)})
    for number in map(str, range(first + 1, last + 1)):
        size = {"min": number, "max": number, "width": str(_WIDTH), "customWidth": "1"}
        etree.SubElement(widths, f"{namespace}col", size)
    widths[:] = sorted(widths, key=lambda element: int(element.get("min", "1")))


def _with_entries(rows: bytes, prefix: bytes, columns: Columns, first: int) -> bytes:
    opening = b'<%sc r="' % prefix
    cell = re.compile(rb'%s([A-Z]+)\d+"(?:[^>]*/>|(?s:.*?)</%sc>)' % (opening, prefix))

    def find(body: bytes, row: int, column: int | None) -> re.Match[bytes] | None:
        address = b'%s%s%d"' % (opening, column_letters((column or 0) + 1), row + 1)
        place = -1 if column is None else body.find(address)
        return cell.match(body, place) if place >= 0 else None

    def styles_of(row: int) -> dict[int, bytes | None]:
        start = rows.find(b'<%srow r="%d"' % (prefix, row + 1))
        found = cell.finditer(rows, start, rows.find(b"</%srow" % prefix, start))
        return {column_number(match[1]) - 1: xlsx.attribute(match[0], b"s") for match in found}

    # New rows are formatted like the last row of a cell.
    styles = styles_of(max(columns.entries.keys() - columns.added.keys())) if columns.added else {}

    def extended(row: int, body: bytes) -> bytes:
        if row in columns.added:
            theirs = enumerate(columns.added[row][:first])
            body = b"".join(_cell(prefix, row, c, entry, styles.get(c)) for c, entry in theirs)
        for (header_row, column), header in columns.renamed.items():
            if header_row == row and (old := find(body, row, column)):
                new = _cell(prefix, row, column, header, xlsx.attribute(old[0], b"s"))
                body = body[: old.start()] + new + body[old.end() :]
        model = find(body, row, columns.like)
        style = xlsx.attribute(model[0], b"s") if model else None
        entries = enumerate(columns.entries[row], first)
        ours = b"".join(_cell(prefix, row, column, entry, style) for column, entry in entries)
        # Entries that are formatted but empty may stand in our place, and beyond it.
        end, beyond = len(body), b""
        while (place := body.rfind(opening, 0, end)) >= 0 and (old := cell.match(body, place)):
            if column_number(old[1]) <= first:
                break
            if column_number(old[1]) > first + len(columns.headers):
                beyond = old[0] + beyond
            end = place
        return body[:end] + ours + beyond

    pieces, done, missing = [], 0, sorted(columns.entries, reverse=True)

    def add_missing(before: float) -> None:
        """A row that holds nothing but what is merged into it may not be stored."""
        while missing and missing[-1] < before:
            row = missing.pop()
            pieces.append(_row(prefix, row, extended(row, b"")))

    for tag in re.finditer(rb'<%srow r="(\d+)"([^>]*?)(/?)>' % prefix, rows):
        row = int(tag[1]) - 1
        pieces.append(rows[done : tag.start()])
        done = tag.start()
        add_missing(row)
        if missing and missing[-1] == row:
            missing.pop()
            end = tag.end() if tag[3] else rows.index(b"</%srow" % prefix, tag.end())
            settings = re.sub(rb"""\sspans=["'][^"']*["']""", b"", tag[2])  # only a hint
            pieces.append(_row(prefix, row, extended(row, rows[tag.end() : end]), settings))
            done = end if tag[3] else rows.index(b">", end) + 1
    pieces.append(rows[done:])
    add_missing(float("inf"))
    return b"".join(pieces)


def _row(prefix: bytes, row: int, cells: bytes, settings: bytes = b"") -> bytes:
    return b'<%srow r="%d"%s>%s</%srow>' % (prefix, row + 1, settings, cells, prefix)


def _cell(prefix: bytes, row: int, column: int, entry: Entry, style: bytes | None = None) -> bytes:
    """Text is stored as text, so none of it can become a formula."""
    tag = f'{(p := prefix.decode())}c r="{column_letters(column + 1).decode()}{row + 1}"'
    tag += f' s="{style.decode()}"' if style else ""
    if entry == "":
        return f"<{tag}/>".encode()
    if isinstance(entry, int | float):
        return f"<{tag}><{p}v>{entry}</{p}v></{p}c>".encode()
    text = escape(_UNWRITABLE.sub(lambda sign: f"_x{ord(sign[0]):04X}_", str(entry)))
    content = f'<{p}is><{p}t xml:space="preserve">{text}</{p}t></{p}is>'
    return f'<{tag} t="inlineStr">{content}</{p}c>'.encode()


def _add_sheet(package: Package, rows: Sequence[Sequence[Entry]]) -> None:
    sheets = list(package.edit(package.book).iter("{*}sheet"))
    links, folder = package.edit(xlsx.links_part(package.book)), posixpath.dirname(package.book)
    title = unused("Changes", " ", [sheet.get("name", "") for sheet in sheets])
    link = unused("rIdChanges", "", [link.get("Id", "") for link in links])
    stems = [posixpath.basename(part).partition(".")[0] for part in package.archive.namelist()]
    target = f"worksheets/{unused('changes', '', stems)}.xml"
    key = next(key for key in map(str, sheets[0].attrib) if key.endswith("}id"))
    number = max(int(sheet.get("sheetId", "0")) for sheet in sheets) + 1
    parent, relationships = next(sheets[0].iterancestors()), key[1:].removesuffix("}id")
    attributes = {"name": title, "sheetId": str(number), key: link}
    etree.SubElement(parent, sheets[0].tag, attributes, {"r": relationships})
    etree.SubElement(links, links[0].tag, Id=link, Type=f"{relationships}/worksheet", Target=target)
    part = posixpath.join(folder, target)
    _declare(package, part, _CONTENT.format("worksheet"))
    body = b"".join(
        _row(b"", r, b"".join(_cell(b"", r, c, entry) for c, entry in enumerate(row)))
        for r, row in enumerate(rows)
    )
    package.replace(
        part,
        f'<worksheet xmlns="{etree.QName(parent).namespace}"><cols><col min="1" '
        f'max="{len(rows[0])}" width="{_WIDTH}" customWidth="1"/></cols><sheetData>'.encode()
        + body
        + b"</sheetData></worksheet>",
    )


def _drop_macros(package: Package) -> None:
    """Excel refuses an .xlsx that says it is a template, or that holds macros."""
    _declare(package, package.book, _CONTENT.format("sheet.main"))
    package.drop("vbaProject")


def _declare(package: Package, part: str, content: str) -> None:
    types = package.edit(TYPES)
    override = next((entry for entry in types if entry.get("PartName") == f"/{part}"), None)
    if override is None:
        tag = types.tag.removesuffix("Types") + "Override"
        override = etree.SubElement(types, tag, PartName=f"/{part}")
    override.set("ContentType", content)

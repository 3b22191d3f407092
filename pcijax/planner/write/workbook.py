"""Adds columns and a sheet to the user's own .xlsx.

A library that loads and saves a workbook loses what it does not model, such as charts and the
saved values of formulas. Here only the XML that must change is touched, and the rest is copied.
"""

import io
import posixpath
import re
from collections.abc import Sequence
from copy import deepcopy
from itertools import count
from pathlib import Path
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

from lxml import etree

from pcijax.core.errors import InputError
from pcijax.planner.containers import xlsx, xml
from pcijax.planner.containers.xlsx import column_letters, column_number
from pcijax.planner.model.sheet import Entry
from pcijax.planner.write.columns import Columns

_MOST_COLUMNS = 16_384
_WIDTH = 16  # of our columns, in characters
_TYPES = "[Content_Types].xml"
_CONTENT = "application/vnd.openxmlformats-officedocument.spreadsheetml.{}+xml"
_RANGE = re.compile(r"\$?([A-Z]+)\$?(\d+):\$?([A-Z]+)\$?(\d+)$")
# What XML cannot hold, and text that looks like Excel's spelling of that.
_UNWRITABLE = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def is_xlsx(data: bytes) -> bool:
    return data.startswith(b"PK") and xlsx.book_part(ZipFile(io.BytesIO(data))).endswith(".xml")


def write_extended(
    path: Path, data: bytes, name: str, columns: Columns, changes: Sequence[Sequence[Entry]]
) -> None:
    """Write the workbook `data` with `columns` in its sheet `name`, and a sheet of `changes`."""
    package = _Package(ZipFile(io.BytesIO(data)))
    _extend_sheet(package, name, columns)
    _add_sheet(package, changes)
    _drop_macros(package)
    package.write(path)


class _Package:
    """An archive, and the parts of it that have been changed."""

    def __init__(self, archive: ZipFile) -> None:
        self.archive, self.book = archive, xlsx.book_part(archive)
        self.replaced: dict[str, bytes] = {}
        self.dropped: set[str] = set()
        self._trees: dict[str, xml.Element] = {}

    def edit(self, part: str) -> xml.Element:
        if part not in self._trees:
            self._trees[part] = xml.parse(self.archive.read(part))
        return self._trees[part]

    def write(self, path: Path) -> None:
        parts = self.replaced | {part: _serialised(tree) for part, tree in self._trees.items()}
        with ZipFile(path, "w", ZIP_DEFLATED, compresslevel=3) as out:
            for part in dict.fromkeys([*self.archive.namelist(), *parts]):
                if part not in self.dropped:
                    out.writestr(part, parts[part] if part in parts else self.archive.read(part))


def _extend_sheet(package: _Package, name: str, columns: Columns) -> None:
    part = xlsx.sheet_parts(package.archive)[name]
    sheet = xlsx.addressed(package.archive.read(part))
    prefix = xlsx.prefix(sheet)
    start = sheet.index(b">", sheet.index(b"<%ssheetData" % prefix)) + 1
    end = sheet.rindex(b"</%ssheetData" % prefix)
    frame = xml.parse(sheet[:start] + b"\xee\x80\x80" + sheet[end:])  # U+E000 stands for the rows
    tables = [
        package.edit(link.part)
        for link in xlsx.links(package.archive, part).values()
        if link.kind == "table"
    ]
    first = _first_free(columns, [*frame.iter("{*}mergeCell"), *tables])
    last = first + len(columns.headers)
    if last > _MOST_COLUMNS:
        raise InputError(f"the sheet {name!r} has no room for more columns: write the plan as .csv")
    _show_columns(frame, first, last)
    for dimension in frame.iterchildren("{*}dimension"):
        _widen(dimension, last)
    # A column left outside the filter or the table would stay behind when the user sorts.
    for own in frame.iterchildren("{*}autoFilter"):
        if _covers(own, columns):
            _widen_filter(package, name, own, last)
    for table in tables:
        _extend_table(table, columns, first)
    head, tail = re.split(rb"(?<=sheetData>)\xee\x80\x80", _serialised(frame), maxsplit=1)
    package.replaced[part] = head + _with_entries(sheet[start:end], prefix, columns, first) + tail


def _first_free(columns: Columns, ranges: Sequence[xml.Element]) -> int:
    """A merged range or a table can reach beyond the last value."""
    rights = (
        column_number(span[3].encode())
        for element in ranges
        if (span := _RANGE.match(element.get("ref", ""))) and _covers(element, columns)
    )
    return max(columns.first, *rights, 0)


def _covers(element: xml.Element, columns: Columns) -> bool:
    span = _RANGE.match(element.get("ref", ""))
    return bool(
        span and any(r - 1 in columns.entries for r in range(int(span[2]), int(span[4]) + 1))
    )


def _widen(element: xml.Element, last: int) -> None:
    element.set("ref", _widened(element.get("ref", ""), last))


def _widened(reference: str, last: int) -> str:
    span = _RANGE.search(reference)
    if not span or column_number(span[3].encode()) >= last:
        return reference
    return reference[: span.start(3)] + column_letters(last).decode() + reference[span.end(3) :]


def _widen_filter(package: _Package, name: str, own: xml.Element, last: int) -> None:
    for element in own.iter("{*}autoFilter", "{*}sortState"):
        _widen(element, last)
    book = package.edit(package.book)
    index = [sheet.get("name") for sheet in book.iter("{*}sheet")].index(name)
    for defined in book.iter("{*}definedName"):
        if (defined.get("name"), defined.get("localSheetId")) == (
            "_xlnm._FilterDatabase",
            f"{index}",
        ):
            defined.text = _widened(defined.text or "", last)


def _extend_table(table: xml.Element, columns: Columns, first: int) -> None:
    span, listed = _RANGE.match(table.get("ref", "")), table.find("{*}tableColumns")
    if not span or listed is None:
        return
    top, left = int(span[2]) - 1, column_number(span[1].encode()) - 1
    for column, own in enumerate(listed, left):
        if (top, column) in columns.renamed:
            own.set("name", columns.renamed[top, column])
    names = {own.get("name", "").casefold() for own in listed}
    if (
        left + len(listed) != first
        or (top not in columns.header_rows and table.get("headerRowCount") != "0")
        or not _covers(table, columns)
        or table.get("tableType", "worksheet") != "worksheet"  # a query decides its own columns
        or names.intersection(columns.headers)
    ):
        return
    highest = max(int(own.get("id", "0")) for own in listed)
    for number, header in enumerate(columns.headers, highest + 1):
        etree.SubElement(listed, listed[0].tag, id=str(number), name=header)
    listed.set("count", str(len(listed)))
    for element in table.iter("{*}table", "{*}autoFilter", "{*}sortState"):
        if "ref" in element.attrib:
            _widen(element, first + len(columns.headers))


def _show_columns(frame: xml.Element, first: int, last: int) -> None:
    """Give ours a width, and take them out of any range of columns that hides them."""
    data = next(frame.iterchildren("{*}sheetData"))
    namespace = data.tag.removesuffix("sheetData")
    if (widths := frame.find("{*}cols")) is None:
        data.addprevious(widths := frame.makeelement(f"{namespace}cols"))
    for own in list(widths):
        least, most = int(own.get("min", "1")), int(own.get("max", "1"))
        if least <= last and most > first:
            widths.remove(own)
            for low, high in ((least, first), (last + 1, most)):
                if low <= high:
                    widths.append(deepcopy(own))
                    widths[-1].attrib.update({"min": str(low), "max": str(high)})
    for number in map(str, range(first + 1, last + 1)):
        size = {"min": number, "max": number, "width": str(_WIDTH), "customWidth": "1"}
        etree.SubElement(widths, f"{namespace}col", size)
    widths[:] = sorted(widths, key=lambda own: int(own.get("min", "1")))


def _with_entries(rows: bytes, prefix: bytes, columns: Columns, first: int) -> bytes:
    opening = b'<%sc r="' % prefix
    cell = re.compile(rb'%s([A-Z]+)\d+"(?:[^>]*/>|(?s:.*?)</%sc>)' % (opening, prefix))

    def find(body: bytes, row: int, column: int | None) -> re.Match[bytes] | None:
        address = b'%s%s%d"' % (opening, column_letters((column or 0) + 1), row + 1)
        place = -1 if column is None else body.find(address)
        return cell.match(body, place) if place >= 0 else None

    def extended(row: int, body: bytes) -> bytes:
        for (own, column), header in columns.renamed.items():
            if own == row and (old := find(body, row, column)):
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


def _add_sheet(package: _Package, rows: Sequence[Sequence[Entry]]) -> None:
    sheets = list(package.edit(package.book).iter("{*}sheet"))
    links, folder = package.edit(xlsx.links_part(package.book)), posixpath.dirname(package.book)
    title = _unused("Changes", " ", [sheet.get("name", "") for sheet in sheets])
    link = _unused("rIdChanges", "", [own.get("Id", "") for own in links])
    stems = [posixpath.basename(part).partition(".")[0] for part in package.archive.namelist()]
    target = f"worksheets/{_unused('changes', '', stems)}.xml"
    key = next(key for key in map(str, sheets[0].attrib) if key.endswith("}id"))
    number = max(int(sheet.get("sheetId", "0")) for sheet in sheets) + 1
    parent, relationships = next(sheets[0].iterancestors()), key[1:].removesuffix("}id")
    etree.SubElement(
        parent,
        sheets[0].tag,
        {"name": title, "sheetId": str(number), key: link},
        {"r": relationships},
    )
    etree.SubElement(links, links[0].tag, Id=link, Type=f"{relationships}/worksheet", Target=target)
    part = posixpath.join(folder, target)
    _declare(package, part, _CONTENT.format("worksheet"))
    body = b"".join(
        _row(b"", r, b"".join(_cell(b"", r, c, entry) for c, entry in enumerate(row)))
        for r, row in enumerate(rows)
    )
    package.replaced[part] = (
        f'<worksheet xmlns="{etree.QName(parent).namespace}"><cols><col min="1" '
        f'max="{len(rows[0])}" width="{_WIDTH}" customWidth="1"/></cols><sheetData>'.encode()
        + body
        + b"</sheetData></worksheet>"
    )


def _drop_macros(package: _Package) -> None:
    """Excel refuses an .xlsx that says it is a template, or that holds macros."""
    _declare(package, package.book, _CONTENT.format("sheet.main"))
    links, types = package.edit(xlsx.links_part(package.book)), package.edit(_TYPES)
    package.dropped = {part for part in package.archive.namelist() if "vbaProject" in part}
    for parent, key in ((links, "Target"), (types, "PartName")):
        parent[:] = [own for own in parent if "vbaProject" not in own.get(key, "")]


def _declare(package: _Package, part: str, content: str) -> None:
    types = package.edit(_TYPES)
    own = next((own for own in types if own.get("PartName") == f"/{part}"), None)
    if own is None:
        tag = types.tag.removesuffix("Types") + "Override"
        own = etree.SubElement(types, tag, PartName=f"/{part}")
    own.set("ContentType", content)


def _unused(name: str, mark: str, taken: Sequence[str]) -> str:
    names = (name if number == 1 else f"{name}{mark}{number}" for number in count(1))
    return next(own for own in names if own.casefold() not in map(str.casefold, taken))


def _serialised(tree: xml.Element) -> bytes:
    return etree.tostring(tree, xml_declaration=True, encoding="UTF-8", standalone=True)

"""The values in a workbook's sheets: .xlsx, .xls, .xlsb or .ods."""

import io
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from python_calamine import CalamineError, CalamineWorkbook, CellError, SheetTypeEnum

from pcijax.core.errors import InputError
from pcijax.core.spelling import option
from pcijax.planner.containers import xlsx
from pcijax.planner.containers.documents import Unreadable
from pcijax.planner.read.workbooks import MAX_ENTRIES, Unsaved, formulas, ods

MAX_UNPACKED_BYTES = 1 << 30
_DAMAGE = (CalamineError, OSError, BadZipFile, zlib.error, RuntimeError, EOFError, LookupError)
_XLWT_SIGNATURE = b"\x5c\0\x70\0None "  # the record that names who saved an .xls


def read_sheets(path: Path, data: bytes, wanted: str | None) -> Iterator[tuple[str, list[list]]]:
    """The name and the rows of each sheet, or of the one wanted.

    An error is its text, such as "#REF!". A formula with no saved value is `Unsaved`.
    """
    try:
        archive = ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None  # all but .xls
        if archive and sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path} unpacks to over the limit of {MAX_UNPACKED_BYTES >> 20} MB: save the "
                "sheet that is needed on its own, as CSV"
            )
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        for name in names if wanted is None else [_sheet_named(path, names, wanted)]:
            yield name, _sheet(path, data, archive, book, name)
    except BaseException as error:
        told = isinstance(error, InputError) and not isinstance(error, Unreadable)
        if told or not (isinstance(error, _DAMAGE) or _is_bad_value(error)):
            raise
        raise InputError(
            f"{path} cannot be opened as a workbook ({error}): remove any password, and save it "
            "again as .xlsx or CSV"
        ) from None


def _sheet(
    path: Path, data: bytes, archive: ZipFile | None, book: CalamineWorkbook, name: str
) -> list[list]:
    content = b""
    unsaved: formulas.Entries = iter(())
    if archive and not (part := xlsx.book_part(archive)):
        unsaved = ods.unsaved(content := archive.read("content.xml"), name)
    elif archive and not part.endswith(".bin"):
        _check_extent(path, name, own := archive.read(xlsx.sheet_parts(archive)[name]))
        unsaved = formulas.unsaved(own, archive.read(part))
    sheet = book.get_sheet_by_name(name, load_merged_cells=not content)
    try:
        rows: list[list] = sheet.to_python(skip_empty_area=False, preserve_errors=True)
    except BaseException as error:
        if not _is_bad_value(error):
            raise
        sheet = _without_durations(data, archive).get_sheet_by_name(name, load_merged_cells=True)
        rows = sheet.to_python(skip_empty_area=False, preserve_errors=True)
    for row in (row for row in rows if CellError in map(type, row)):
        row[:] = [entry.value if isinstance(entry, CellError) else entry for entry in row]
    if archive is None and _XLWT_SIGNATURE in data:  # that library saves "" for each formula
        entries = enumerate(sheet.to_python(skip_empty_area=False, empty_as_none=True))
        formula = Unsaved("=(formula)")
        unsaved = ((r, c, formula) for r, row in entries for c, e in enumerate(row) if e == "")
    _restore(rows, unsaved)
    merges = ods.merges(content, name) if content else sheet.merged_cell_ranges
    for (top, left), (bottom, _) in merges:
        for row in rows[top + 1 : bottom + 1]:  # a site merged over its cells' rows
            row[left : left + 1] = rows[top][left : left + 1]
    return rows


def _sheet_named(path: Path, names: list[str], wanted: str) -> str:
    alike = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
    if not alike:
        listed = ", ".join(map(repr, names))
        raise InputError(f"{path} has no sheet {wanted!r}: give {option('sheet')} one of {listed}")
    return wanted if wanted in alike else alike[0]


def _check_extent(path: Path, name: str, sheet: bytes) -> None:
    corner = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', sheet[:4096])
    if not corner or xlsx.column_number(corner[1]) * int(corner[2]) <= MAX_ENTRIES:
        return
    # Formatting alone can stretch the stated extent, so look at where the values are.
    filled = re.findall(rb'c r="([A-Z]+)(\d+)"[^>/]*><', sheet) or [(b"A", b"1")]
    width = max(map(xlsx.column_number, {column for column, _ in filled}))
    if width * int(filled[-1][1]) > MAX_ENTRIES:
        raise InputError(
            f"{path}, sheet {name!r} spans {int(filled[-1][1]):,} rows and {width:,} columns, over "
            f"the limit of {MAX_ENTRIES:,} entries: delete any stray entries, or split it"
        )


def _is_bad_value(error: BaseException) -> bool:
    """Calamine may also panic, which is no `Exception` and has no class to import."""
    return isinstance(error, OverflowError | ValueError) or type(error).__name__ == "PanicException"


def _without_durations(data: bytes, archive: ZipFile | None) -> CalamineWorkbook:
    """The workbook with its durations as numbers. One that Python cannot hold stops calamine."""

    def plain(styles: bytes) -> bytes:
        styles = re.sub(rb"(?i)\[(?=\0?([hms]\0?){1,2}\]\0?:)", b";", styles)  # [h]:mm ends at once
        styles = re.sub(rb"(?s)(\xe0\0\x14\0..|\x2f\x10..)\x2e\0", rb"\1\0\0", styles)  # format 46
        return styles.replace(b'numFmtId="46"', b'numFmtId="0"')

    copy = io.BytesIO(b"" if archive else plain(data))
    if archive:
        with ZipFile(copy, "w") as parts:
            for name in dict.fromkeys(archive.namelist()):
                part = archive.read(name)
                parts.writestr(name, plain(part) if "styles" in name.lower() else part)
    return CalamineWorkbook.from_filelike(io.BytesIO(copy.getvalue()))


def _restore(rows: list[list], lost: formulas.Entries) -> None:
    """A row or a column of nothing but formulas lies beyond what calamine gave."""
    width = len(rows[0]) if rows else 0
    for count, (row, column, text) in enumerate(lost):
        width = max(width, column + 1)
        if max(count, width * max(row + 1, len(rows))) > MAX_ENTRIES:
            raise Unreadable(f"its formulas span over the limit of {MAX_ENTRIES:,} entries")
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (width - len(rows[row]))
        rows[row][column] = text
    for entries in rows:
        entries += [""] * (width - len(entries))

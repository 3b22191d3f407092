"""The values in a workbook's sheets: .xlsx, .xls, .xlsb or .ods."""

import datetime
import io
import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from pcijax.core.errors import InputError
from pcijax.planner.containers import xlsx
from pcijax.planner.containers.documents import Unreadable
from pcijax.planner.model.sheet import Entry
from pcijax.planner.read.workbooks import MAX_ENTRIES, blanked, merges

MAX_UNPACKED_BYTES = 1 << 30
_DAMAGE = (
    CalamineError,
    OSError,
    BadZipFile,
    zlib.error,
    RuntimeError,
    EOFError,
    LookupError,
    struct.error,
)


def read_sheets(path: Path, data: bytes, wanted: str | None) -> Iterator[tuple[str, list[list]]]:
    """The name and the rows of each sheet, or of the one wanted.

    An error is its text, such as "#REF!". A formula with no saved value is `Unsaved`.
    """
    try:
        archive = _archive(path, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        for name in names if wanted is None else [_sheet_named(path, names, wanted)]:
            lost = _lost_entries(path, data, archive, name)
            is_ods = archive is not None and not xlsx.book_part(archive)
            sheet = book.get_sheet_by_name(name, load_merged_cells=not is_ods)
            rows = _rows(sheet, data, archive)
            _restore(rows, lost)
            merged = merges.in_ods(archive, name) if archive and is_ods else merges.in_sheet(sheet)
            for top, bottom, left in merged:
                for row in rows[top + 1 : bottom + 1]:  # a site merged over its cells' rows
                    row[left : left + 1] = rows[top][left : left + 1]
            yield name, rows
    except BaseException as error:
        told = isinstance(error, InputError) and not isinstance(error, Unreadable)
        if told or not (isinstance(error, _DAMAGE) or _is_bad_value(error)):
            raise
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


def _archive(path: Path, data: bytes) -> ZipFile | None:
    """Every format but .xls is a zip."""
    if not data.startswith(b"PK"):
        return None
    archive = ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{path} unpacks to over the limit of {MAX_UNPACKED_BYTES >> 20} MB: save the sheet "
            "that is needed on its own, as CSV"
        )
    return archive


def _lost_entries(path: Path, data: bytes, archive: ZipFile | None, name: str) -> blanked.Entries:
    if archive is None:
        return blanked.in_xls(data, name)
    book = xlsx.book_part(archive)
    if not book:
        return blanked.in_ods(archive, name)
    if book.endswith(".bin"):
        return blanked.in_xlsb(archive, name)
    sheet = archive.read(xlsx.sheet_parts(archive)[name])
    _check_extent(path, name, sheet)
    return blanked.in_xlsx(sheet, archive.read(book))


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


def _rows(sheet: CalamineSheet, data: bytes, archive: ZipFile | None) -> list[list[Entry]]:
    try:
        return sheet.to_python(skip_empty_area=False)
    except BaseException as error:
        if not _is_bad_value(error):
            raise
    # A number is formatted as a duration that Python cannot hold, which costs calamine its row.
    rows, formatted = _unformatted(data, archive, sheet.name), sheet.iter_rows()
    left, bare = sheet.start[1] if sheet.start else 0, []
    days: dict[int, tuple[datetime.date, float]] = {}  # by column: a date, and its number
    for row in rows:
        try:
            entries = next(formatted, [])
        except BaseException as error:
            if not _is_bad_value(error):
                raise
            bare.append(row)
            continue
        for column, (entry, number) in enumerate(zip(entries, row[left:], strict=False), left):
            if isinstance(entry, datetime.date) and isinstance(number, int | float):
                days[column] = entry, number
            row[column] = entry
    for row, (column, (date, number)) in product(bare, days.items()):
        if isinstance(serial := row[column], int | float):
            with suppress(OverflowError):
                row[column] = date + datetime.timedelta(seconds=round((serial - number) * 86400))
    return rows


def _is_bad_value(error: BaseException) -> bool:
    """Calamine may also panic, which is no `Exception` and has no class to import."""
    return isinstance(error, OverflowError | ValueError) or type(error).__name__ == "PanicException"


def _unformatted(data: bytes, archive: ZipFile | None, name: str) -> list[list[Entry]]:
    if archive is None:
        sheet = blanked.xls_sheet(data, name)
        return [sheet.row_values(row) for row in range(sheet.nrows)]
    bare = io.BytesIO()
    with ZipFile(bare, "w") as copy:
        for member in dict.fromkeys(archive.namelist()):
            if not re.search(r"styles\.(xml|bin)$", member, re.IGNORECASE):
                copy.writestr(member, archive.read(member))
    bare.seek(0)
    book = CalamineWorkbook.from_filelike(bare)
    return book.get_sheet_by_name(name, load_merged_cells=False).to_python(skip_empty_area=False)


def _restore(rows: list[list[Entry]], lost: blanked.Entries) -> None:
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

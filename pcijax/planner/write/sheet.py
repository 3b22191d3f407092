"""Writes a plan into a copy of the user's sheet, with the list of changes."""

import csv
import datetime
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from pcijax.core.errors import InputError
from pcijax.files.atomic import PathLike, check_writable, replacing
from pcijax.planner.outcome import Plan
from pcijax.planner.read import values
from pcijax.planner.read.cells import CHANGE_LIST, CHANGED, NEW_PCI, CellSheet
from pcijax.planner.read.grids import Grid, TextFormat
from pcijax.planner.read.inputs import SheetNetwork
from pcijax.planner.read.workbooks import Entry
from pcijax.planner.write.workbook import Columns, is_xlsx, write_extended

if TYPE_CHECKING:
    from xlsxwriter.format import Format
    from xlsxwriter.worksheet import Worksheet

Row: TypeAlias = list[Entry]

_SPLIT_PCI, _NEW_RSI = ("new_pci_group", "new_pci_sub_id"), "new_rsi"
_FORMULA = re.compile(r"\s*(?:[=@]|[+-](?![\d.,\s]*(?:[eE][+-]?\d+)?[%°]?$|-*$))")
_TIME_FORMATS = {
    datetime.datetime: "yyyy-mm-dd hh:mm:ss",
    datetime.date: "yyyy-mm-dd",
    datetime.time: "hh:mm:ss",
    datetime.timedelta: "[h]:mm:ss",
}


def plan_files(path: PathLike) -> list[Path]:
    """What writing a plan to `path` creates. A workbook holds its own change list."""
    path = Path(path)
    if path.suffix.lower() not in (".csv", ".tsv", ".txt", ".xlsx"):
        raise InputError(f"cannot tell the format of {path}: end its name with .csv, .tsv or .xlsx")
    beside = path.with_name(f"{path.stem}.changes{path.suffix}")
    return [path] if path.suffix.lower() == ".xlsx" else [path, beside]


def write_plan(path: PathLike, network: SheetNetwork, plan: Plan) -> list[Path]:
    """Write the cell sheet with `new_pci` and `changed` added, and the change list.

    An .xlsx that is written as .xlsx keeps its other sheets, formatting and formulas.
    Returns the files: `plan.xlsx`, or `plan.csv` and `plan.changes.csv`.
    """
    files, sheet = plan_files(path), network.sheet
    for file in files:
        check_writable(file, network.paths)
    grid, columns, names = sheet.table.grid, _our_columns(sheet, plan), network.cells.names
    changes: list[Row] = [list(CHANGE_LIST)]
    changes += [
        [names[c.cell], "" if c.old is None else c.old, c.new, c.reason] for c in plan.changes
    ]
    with replacing(files[0]) as temporary:
        if len(files) == 2:
            text_format = _text_format(grid, files[0])
            _write_text(temporary, _extended(grid, columns), text_format)
            with replacing(files[1]) as beside:
                _write_text(beside, changes, text_format)
        elif grid.sheet and is_xlsx(grid.data):
            write_extended(temporary, grid.data, grid.sheet, columns, changes)
        else:
            _write_workbook(temporary, sheet, _extended(grid, columns), changes)
    return files


def _our_columns(sheet: CellSheet, plan: Plan) -> Columns:
    table, rows = sheet.table, sheet.table.grid.rows
    split = sheet.columns.get("pci_group") is not None
    headers = [NEW_PCI, CHANGED, *_SPLIT_PCI * split, *[_NEW_RSI] * (plan.rsi is not None)]

    def added(pci: int | str, changed: bool, rsi: Entry) -> Row:
        parts = divmod(pci, 3) if isinstance(pci, int) else ("", "")
        return [pci, "yes" if changed else "no", *parts * split, rsi][: len(headers)]

    entries: dict[int, Row] = {row: list(headers) for row in table.header_rows}
    live, new = plan.before.pci.tolist(), plan.pci.tolist()
    rsis = [-1] * len(new) if plan.rsi is None else plan.rsi.tolist()
    for row, cell in sheet.cell_of_row.items():
        pci, rsi = (number if number >= 0 else "" for number in (new[cell], rsis[cell]))
        entries[row] = added(pci, new[cell] != live[cell], rsi)
    rsi_columns = table.candidates("rsi")
    for row in sheet.other_rows:
        own = (rows[row][c] for c in rsi_columns if c < len(rows[row]) and rows[row][c] != "")
        entries[row] = added(sheet.passed_pci(row), False, next(own, ""))
    return Columns(
        headers,
        table.header_rows,
        entries,
        first=max(len(rows[row]) for row in entries),
        like=sheet.columns.get("pci_group" if split else "pci"),
        renamed=_set_aside({row: rows[row] for row in table.header_rows}),
    )


def _set_aside(header_rows: Mapping[int, Row]) -> dict[tuple[int, int], str]:
    """The columns of an earlier plan stay, as new_pci_1 and changed_1."""
    return {
        (row, column): next(name for n in count(1) if (name := f"{header}_{n}") not in headers)
        for row, headers in header_rows.items()
        for column, header in enumerate(headers)
        if header in (NEW_PCI, CHANGED, *_SPLIT_PCI, _NEW_RSI)
    }


def _extended(grid: Grid, columns: Columns) -> Iterator[Row]:
    for index, row in enumerate(grid.rows):
        if index in columns.header_rows:
            row = [columns.renamed.get((index, column), own) for column, own in enumerate(row)]
        padding = [""] * (columns.first - len(row))
        yield [*row, *padding, *columns.entries[index]] if index in columns.entries else row


def _text_format(source: Grid, path: Path) -> TextFormat:
    own = source.format or TextFormat()
    separator, suffix = own.separator, path.suffix.lower()
    if suffix == ".tsv":
        separator = "\t"
    elif suffix == ".csv" and source.path.suffix.lower() != ".csv" and separator != ";":
        separator = ","
    return own if separator == own.separator else replace(TextFormat(), separator=separator)


def inert(entry: Entry) -> str:
    """An entry for a CSV. Text that a spreadsheet would run gets an apostrophe, which we drop."""
    if not isinstance(entry, str):
        return str(entry).upper() if isinstance(entry, bool) else values.text(entry)
    return f"'{entry}" if _FORMULA.match(entry) else entry


def _write_text(path: Path, rows: Iterable[Row], text_format: TextFormat) -> None:
    with path.open("w", encoding=text_format.encoding, errors="replace", newline="") as file:
        writer = csv.writer(
            file, delimiter=text_format.separator, lineterminator=text_format.line_end
        )
        writer.writerows(map(inert, row) for row in rows)


def _write_workbook(path: Path, sheet: CellSheet, rows: Iterable[Row], changes: list[Row]) -> None:
    """A new workbook of values, for a source that is no .xlsx."""
    import xlsxwriter

    grid, table = sheet.table.grid, sheet.table
    if not grid.data:  # text, or a vendor's dump
        identifiers = [c for role in ("cell", "local_id", "site") for c in table.candidates(role)]
        rows = (_with_numbers(row, identifiers) for row in rows)
    title = re.sub(r"[\[\]:*?/\\]", "_", grid.sheet or "Cells")[:31].strip("'")
    other = "Changes" if title.casefold() != "changes" else "Change list"
    with path.open("wb") as file:
        book = xlsxwriter.Workbook(file, {"constant_memory": True})
        styles = {kind: book.add_format({"num_format": f}) for kind, f in _TIME_FORMATS.items()}
        for name, content in ((title, rows), (other, changes)):
            page = book.add_worksheet(name)
            page.set_column(0, len(table.labels) + 1, 18)
            for r, row in enumerate(content):
                for c, entry in enumerate(row):
                    if _write_entry(page, r, c, entry, styles):
                        raise InputError(
                            f"row {r + 1}, column {c + 1} of {grid.label} is beyond what Excel "
                            "can hold: write the plan as .csv"
                        )
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None


def _write_entry(
    page: "Worksheet", row: int, column: int, entry: Entry, styles: dict[type, "Format"]
) -> int:
    """Write by type, so that no text becomes a formula or a link. Not 0 if it does not fit."""
    if isinstance(entry, str):
        return page.write_string(row, column, entry) if entry else 0
    if isinstance(entry, bool):
        return page.write_boolean(row, column, entry)
    if type(entry) in styles:
        return page.write_datetime(row, column, entry, styles[type(entry)])
    return page.write_number(row, column, entry)


def _with_numbers(row: Row, identifiers: Collection[int]) -> Row:
    """Text becomes a number only where Excel would show it exactly as it was."""
    exact = re.compile(r"0|-?[1-9]\d{0,9}|(?=.{3,11}$)-?(0|[1-9]\d*)\.\d*[1-9]")
    return [
        float(e) if c not in identifiers and isinstance(e, str) and exact.fullmatch(e) else e
        for c, e in enumerate(row)
    ]

"""Writes a plan into a copy of the user's sheet, with the list of changes."""

import csv
import datetime
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from pcijax.core.errors import InputError
from pcijax.files.atomic import PathLike, check_writable, replacing
from pcijax.planner.outcome import Plan
from pcijax.planner.read import values
from pcijax.planner.read.cells import CHANGE_LIST, CHANGED, NEW_PCI, CellSheet
from pcijax.planner.read.grids import Grid, TextFormat
from pcijax.planner.read.inputs import SheetNetwork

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

    Returns the files: `plan.xlsx`, or `plan.csv` and `plan.changes.csv`.
    """
    files, sheet = plan_files(path), network.sheet
    for file in files:
        check_writable(file, network.paths)
    rows, names = _planned_rows(sheet, plan), network.cells.names
    changes: list[list[Any]] = [list(CHANGE_LIST)]
    changes += [
        [names[c.cell], "" if c.old is None else c.old, c.new, c.reason] for c in plan.changes
    ]
    with replacing(files[0]) as temporary:
        if len(files) == 1:
            _write_workbook(temporary, sheet, rows, changes)
        else:
            text_format = _text_format(sheet.table.grid, files[0])
            _write_text(temporary, rows, text_format)
            with replacing(files[1]) as beside:
                _write_text(beside, changes, text_format)
    return files


def _planned_rows(sheet: CellSheet, plan: Plan) -> Iterator[list[Any]]:
    table, pci_column = sheet.table, sheet.columns["pci"]
    added: dict[int, list[Any]] = {row: [NEW_PCI, CHANGED] for row in table.header_rows}
    for row, old, new in zip(table.rows, plan.before.pci.tolist(), plan.pci.tolist(), strict=True):
        added[row] = [new, "no" if new == old else "yes"]
    for row in sheet.other_rows:
        live = [] if pci_column is None else table.grid.rows[row][pci_column : pci_column + 1]
        added[row] = [next(iter(live), ""), "no"]
    width = max(len(table.grid.rows[row]) for row in added)
    for index, entries in enumerate(table.grid.rows):
        if index in table.header_rows:
            entries = [_set_aside(entry, entries) for entry in entries]
        yield entries + [""] * (width - len(entries)) + added[index] if index in added else entries


def _set_aside(header: Any, headers: list[Any]) -> Any:
    """The columns of an earlier plan stay, as new_pci_1 and changed_1."""
    if header not in (NEW_PCI, CHANGED):
        return header
    return next(name for n in count(1) if (name := f"{header}_{n}") not in headers)


def _text_format(source: Grid, path: Path) -> TextFormat:
    own = source.format or TextFormat()
    separator, suffix = own.separator, path.suffix.lower()
    if suffix == ".tsv":
        separator = "\t"
    elif suffix == ".csv" and source.path.suffix.lower() != ".csv" and separator != ";":
        separator = ","
    return own if separator == own.separator else replace(TextFormat(), separator=separator)


def _write_text(path: Path, rows: Iterable[list[Any]], text_format: TextFormat) -> None:
    def inert(entry: Any) -> str:
        if not isinstance(entry, str):
            return str(entry).upper() if isinstance(entry, bool) else values.text(entry)
        # A spreadsheet would run it as a formula. Our readers drop the apostrophe again.
        return f"'{entry}" if _FORMULA.match(entry) else entry

    with path.open("w", encoding=text_format.encoding, errors="replace", newline="") as file:
        writer = csv.writer(
            file, delimiter=text_format.separator, lineterminator=text_format.line_end
        )
        writer.writerows(map(inert, row) for row in rows)


def _write_workbook(
    path: Path, sheet: CellSheet, rows: Iterable[list[Any]], changes: list[list[Any]]
) -> None:
    import xlsxwriter

    grid, table = sheet.table.grid, sheet.table
    if grid.format:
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


def _write_entry(page: Any, row: int, column: int, entry: Any, styles: dict[type, Any]) -> int:
    """Write by type, so that no text becomes a formula or a link. Not 0 if it does not fit."""
    if isinstance(entry, str):
        return page.write_string(row, column, entry) if entry else 0
    if isinstance(entry, bool):
        return page.write_boolean(row, column, entry)
    if type(entry) in styles:
        return page.write_datetime(row, column, entry, styles[type(entry)])
    return page.write_number(row, column, entry)


def _with_numbers(row: list[Any], identifiers: Collection[int]) -> list[Any]:
    """Text becomes a number only where Excel would show it exactly as it was."""
    exact = re.compile(r"0|-?[1-9]\d{0,9}|(?=.{3,11}$)-?(0|[1-9]\d*)\.\d*[1-9]")
    return [
        float(e) if c not in identifiers and isinstance(e, str) and exact.fullmatch(e) else e
        for c, e in enumerate(row)
    ]

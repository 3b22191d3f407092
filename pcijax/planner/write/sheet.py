"""Writes a plan into a copy of the user's sheet, with the list of changes."""

import csv
import datetime
import io
import re
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

from pcijax.core.errors import InputError
from pcijax.files.atomic import PathLike, publish
from pcijax.planner.model.network import Network
from pcijax.planner.model.sheet import Entry, Grid, Sheet, TextFormat, as_text
from pcijax.planner.present.tables import frames
from pcijax.planner.results import PlanData as Plan
from pcijax.planner.write.columns import Columns, Row, our_columns, sheet_of, with_numbers
from pcijax.planner.write.guard import as_planned, inputs_of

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


def write_plan(path: PathLike, network: Network, plan: Plan, *, force: bool = False) -> list[Path]:
    """Write the cell sheet with `new_pci` and `changed` added, and the change list.

    An .xlsx that is written as .xlsx keeps its other sheets, formatting and formulas.
    Returns the files: `plan.xlsx`, or `plan.csv` and `plan.changes.csv`.

    Args:
        force: also replace a file that pcijax did not write.
    """
    inputs = inputs_of(plan, network)
    publish(contents := plan_contents(path, network, plan), inputs, force)
    return list(contents)


def plan_contents(path: PathLike, network: Network, plan: Plan) -> dict[Path, bytes]:
    files = plan_files(path)
    sheet = sheet_of(network := as_planned(network, plan))
    grid, columns = sheet.grid, our_columns(network, plan.pci, plan.rsi)
    changes = rows_of(frames.changes(plan))
    if len(files) == 1:
        _write_excel(workbook := io.BytesIO(), sheet, columns, changes)
        return {files[0]: workbook.getvalue()}
    text_format = _text_format(grid, files[0])
    contents = dict(zip(files, (columns.beside(grid), changes), strict=True))
    return {file: as_text_file(rows, text_format) for file, rows in contents.items()}


def rows_of(columns: frames.Columns) -> list[Row]:
    rows = zip(*columns.values(), strict=True)
    return [list(columns), *(["" if entry is None else entry for entry in row] for row in rows)]


def _text_format(source: Grid, path: Path) -> TextFormat:
    text_format = source.format or TextFormat()
    separator, suffix = text_format.separator, path.suffix.lower()
    if suffix == ".tsv":
        separator = "\t"
    elif suffix == ".csv" and Path(source.source).suffix.lower() != ".csv" and separator != ";":
        separator = ","
    return text_format if separator == text_format.separator else TextFormat(separator=separator)


def inert(entry: Entry) -> str:
    """An entry for a CSV. Text that a spreadsheet would run gets an apostrophe, which we drop."""
    if not isinstance(entry, str):
        return str(entry).upper() if isinstance(entry, bool) else as_text(entry)
    return f"'{entry}" if _FORMULA.match(entry) else entry


def as_text_file(rows: Iterable[Row], text_format: TextFormat) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=text_format.separator, lineterminator=text_format.line_end)
    writer.writerows(map(inert, row) for row in rows)
    return text.getvalue().encode(text_format.encoding, "replace")


def _write_excel(file: BinaryIO, sheet: Sheet, columns: Columns, changes: list[Row]) -> None:
    from pcijax.planner.write.workbook import is_xlsx, write_extended

    grid = sheet.grid
    if grid.sheet and is_xlsx(grid.data):
        write_extended(file, grid.data, grid.sheet, columns, changes)
    else:
        _write_workbook(file, sheet, columns.beside(grid), changes)


def _write_workbook(file: BinaryIO, sheet: Sheet, rows: Iterable[Row], changes: list[Row]) -> None:
    """A new workbook of values, for a source that is no .xlsx."""
    import xlsxwriter

    grid = sheet.grid
    if not grid.data and not grid.frame:  # text, or a vendor's dump
        rows = (with_numbers(row, sheet.id_columns) for row in rows)
    title = re.sub(r"[\[\]:*?/\\]", "_", grid.sheet or "Cells")[:31].strip("'")
    other = "Changes" if title.casefold() != "changes" else "Change list"
    book = xlsxwriter.Workbook(file, {"constant_memory": True})
    styles = {kind: book.add_format({"num_format": f}) for kind, f in _TIME_FORMATS.items()}
    for name, content in ((title, rows), (other, changes)):
        page = book.add_worksheet(name)
        page.set_column(0, len(sheet.headers) + 1, 18)
        for r, row in enumerate(content):
            for c, entry in enumerate(row):
                # No text may become a formula or a link.
                write = page.write_string if isinstance(entry, str) else page.write
                if entry != "" and write(r, c, entry, styles.get(type(entry))):
                    raise InputError(
                        f"row {r + 1}, column {c + 1} of {grid.label} is beyond what Excel "
                        "can hold: write the plan as .csv"
                    )
    try:
        book.close()
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None

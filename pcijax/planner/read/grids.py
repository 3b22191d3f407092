"""Files as they are saved, CSV or workbook, to plain rows of entries."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from pcijax.core.errors import InputError
from pcijax.files.text import decode, read_bytes
from pcijax.planner.read.workbooks import MAX_ENTRIES, WORKBOOK_MARKS, read_sheets

HEADER_ROWS = 100  # how far down a header is looked for


@dataclass(frozen=True)
class TextFormat:
    encoding: str = "utf-8-sig"  # the mark makes Excel read it as UTF-8
    separator: str = ","
    line_end: str = "\r\n"


@dataclass(frozen=True)
class Grid:
    """Every row of one sheet, untouched."""

    path: Path
    rows: list[list[Any]]
    sheet: str | None = None  # in a workbook
    format: TextFormat | None = None  # of a text file

    @property
    def label(self) -> str:
        return f"{self.path}" + (f", sheet {self.sheet!r}" if self.sheet else "")


def read_grids(
    path: Path,
    is_header: Callable[[str], bool],
    max_rows: int,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Iterator[Grid]:
    """Each sheet of a file, or the one named. The content tells the format, not the suffix."""
    data = read_bytes(path)
    if data.startswith(WORKBOOK_MARKS):
        for name, rows in read_sheets(path, data, sheet):
            _check_rows(path, len(rows), max_rows)
            yield Grid(path, rows, sheet=name)
    else:
        _check_rows(path, max(data.count(b"\n"), data.count(b"\r")), max_rows)
        yield _text_grid(path, *decode(path, data, encoding), is_header)


def _check_rows(path: Path, rows: int, max_rows: int) -> None:
    if rows > max_rows + HEADER_ROWS:
        raise InputError(f"{path} has {rows:,} rows, over the limit of {max_rows:,}: split it")


def _text_grid(path: Path, text: str, encoding: str, is_header: Callable[[str], bool]) -> Grid:
    declared = re.match(r'"?sep=(.)"?[\r\n]', text, re.IGNORECASE)
    start = text[: 1 << 16]
    separator = declared[1] if declared else max(",;\t|", key=lambda s: _fit(start, s, is_header))
    if text.count(separator) > MAX_ENTRIES:
        raise InputError(f"{path} is over the limit of {MAX_ENTRIES:,} entries: split it")
    rows: list[list[str]] = []
    reader = _reader(text, separator)
    try:
        rows.extend(reader)
    except csv.Error:
        raise _open_quote(path, len(rows)) from None
    if reader.line_num > len(rows):
        _check_quotes(path, rows, separator)
    line_end = "\r\n" if "\r\n" in start else "\n"
    return Grid(path, rows, format=TextFormat(encoding, separator, line_end))


def _check_quotes(path: Path, rows: list[list[str]], separator: str) -> None:
    """A stray quote swallows the following rows into one entry."""
    width = Counter(map(len, filter(None, rows[: 2 * HEADER_ROWS]))).most_common(1)[0][0]
    for index, row in enumerate(rows):
        for entry in row:
            later = entry.splitlines()[1:] if separator in entry else []
            if any(line.count(separator) >= max(width - 1, 2) for line in later) or (
                later and len(row) < width and index == len(rows) - 1
            ):
                raise _open_quote(path, index)


def _open_quote(path: Path, index: int) -> InputError:
    return InputError(f'{path}, row {index + 1}: a quotation mark (") is not closed. Remove it')


def _reader(text: str, separator: str) -> Any:
    padded_quotes = f'{separator} "' in text
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=separator, skipinitialspace=padded_quotes)


def _fit(start: str, separator: str, is_header: Callable[[str], bool]) -> tuple[int, int]:
    """How well a separator splits a file: by the headers it shows, then by rows of one width."""
    rows = [row for row in islice(_reader(start, separator), HEADER_ROWS) if len(row) > 1]
    headers = max((sum(map(is_header, row)) for row in rows), default=0)
    return headers, max(Counter(map(len, rows)).values(), default=0)

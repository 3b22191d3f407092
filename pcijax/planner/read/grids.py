"""Files as they are saved, CSV or workbook, to plain rows of entries."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from pcijax.core.errors import InputError
from pcijax.files.text import decode, fits
from pcijax.planner.containers.documents import one_table
from pcijax.planner.model.sheet import Grid, TextFormat
from pcijax.planner.read import values
from pcijax.planner.read.workbooks import MAX_ENTRIES, WORKBOOK_MARKS

if TYPE_CHECKING:
    from _csv import Reader

HEADER_ROWS = 100  # among how many rows a header is told from the data
PREAMBLE_ROWS = 2000  # how far down a header of known words is looked for
_CODE_PAGES = ("cp1252", "gb18030", "cp1251", "cp1254", "koi8-r", "cp866", "cp850", "mac-roman")


def read_grids(
    path: Path | Grid,
    is_header: Callable[[str], bool],
    max_rows: int,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Iterator[Grid]:
    """Each sheet of a file, or the one named. The content tells the format, not the suffix."""
    if isinstance(path, Grid):  # a data frame
        _check_rows(path.label, len(path.rows), max_rows)
        yield path
        return
    data = one_table(path)
    if data.startswith(WORKBOOK_MARKS):
        from pcijax.planner.read.workbooks.sheets import read_sheets

        for name, rows in read_sheets(path, data, sheet):
            _check_rows(path, len(rows), max_rows)
            yield Grid(path, rows, sheet=name, data=data)
    else:
        _check_rows(path, max(data.count(b"\n"), data.count(b"\r")), max_rows)
        text, used = decode(path, data, encoding)
        if encoding is None and not used.startswith("utf"):
            text, used = decode(path, data, _legible_code_page(data, used, is_header))
        yield _text_grid(path, text, used, is_header)


def could_be_header(entries: list[str]) -> bool:
    """A test that is cheaper than looking each entry up: it has several words, and no number."""
    return sum(map(bool, entries)) > 1 and not any(map(values.is_number, entries))


def _legible_code_page(data: bytes, guess: str, is_header: Callable[[str], bool]) -> str:
    """A table has few words to guess a code page by, but its headers are known words."""

    def headers(name: str) -> int:
        start = data[:4096].decode(name, "replace")
        known = sum(
            not e.isascii() and is_header(e.strip()) for e in re.split(r'[,;\t|\r\n"]', start)
        )
        return known if name == guess or (known and fits(data, name)) else -1

    return max([guess, *_CODE_PAGES], key=headers)


def _check_rows(path: Path | str, rows: int, max_rows: int) -> None:
    if rows > max_rows + HEADER_ROWS:
        raise InputError(f"{path} has {rows:,} rows, over the limit of {max_rows:,}: split it")


def _text_grid(path: Path, text: str, encoding: str, is_header: Callable[[str], bool]) -> Grid:
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise InputError(
            f"{path} is XML or a web page, but not a table that is read here. Give measurement "
            "reports with --relations, and save any other table as .xlsx or CSV"
        )
    declared = re.match(r'"?sep=(.)"?[\r\n]', text, re.IGNORECASE)
    start = text[: 1 << 18]
    separator = declared[1] if declared else _separator(start, is_header)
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
    width = max(
        Counter(map(len, rows[:PREAMBLE_ROWS])).items(), key=lambda score: (score[0] > 1, score[1])
    )[0]
    for index, row in enumerate(rows):
        for entry in row:
            later = entry.splitlines()[1:] if separator in entry else []
            if any(line.count(separator) >= max(width - 1, 2) for line in later) or (
                later and len(row) < width and index == len(rows) - 1
            ):
                raise _open_quote(path, index)


def _open_quote(path: Path, index: int) -> InputError:
    return InputError(f'{path}, row {index + 1}: a quotation mark (") is not closed. Remove it')


def _reader(text: str, separator: str) -> "Reader":
    padded_quotes = f'{separator} "' in text
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=separator, skipinitialspace=padded_quotes)


def _separator(start: str, is_header: Callable[[str], bool]) -> str:
    """The one that shows the most headers, or else gives the most rows of one width."""

    def fit(separator: str, depth: int) -> tuple[int, ...]:
        rows: list[list[str]] = []
        with suppress(csv.Error):  # which is told when the whole file is read
            rows.extend(row for row in islice(_reader(start, separator), depth) if len(row) > 1)
        wordy = rows if depth == HEADER_ROWS else filter(could_be_header, rows)
        headers = max((sum(map(is_header, row)) for row in wordy), default=0)
        width, count = (Counter(map(len, rows)).most_common(1) or [(0, 0)])[0]
        return headers if headers > 1 else 0, count, width, separator == "," and not rows

    for depth in (HEADER_ROWS, PREAMBLE_ROWS):
        fits = {separator: fit(separator, depth) for separator in "\t;,|"}
        if max(fits.values())[0]:
            break
    return max(fits, key=fits.__getitem__)

"""Files as they are saved, CSV or workbook, to plain rows of entries."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from pcijax.core.errors import InputError
from pcijax.core.spelling import option
from pcijax.files.text import decode
from pcijax.planner.containers.documents import one_table
from pcijax.planner.model.sheet import Grid, TextFormat
from pcijax.planner.read import values
from pcijax.planner.read.frames import Input
from pcijax.planner.read.workbooks import MAX_ENTRIES, WORKBOOK_MARKS

HEADER_ROWS = 100  # among how many rows a header is told from the data
PREAMBLE_ROWS = 2000  # how far down a header of known words is looked for
_MOST_UNCLOSED = 1000
_IsHeader = Callable[[str], bool]


def read_grids(
    path: Input, is_header: _IsHeader, max_rows: int, sheet: str | None, encoding: str | None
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
        yield _text_grid(path, *decode(path, data, encoding), is_header)


def could_be_header(entries: list[str]) -> bool:
    """A test that is cheaper than looking each entry up: it has several words, and no number."""
    return sum(map(bool, entries)) > 1 and not any(map(values.is_number, entries))


def _check_rows(path: Path | str, rows: int, max_rows: int) -> None:
    if rows > max_rows + HEADER_ROWS:
        raise InputError(f"{path} has {rows:,} rows, over the limit of {max_rows:,}: split it")


def _text_grid(path: Path, text: str, encoding: str, is_header: _IsHeader) -> Grid:
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise InputError(
            f"{path} is XML or a web page, but not a table that is read here. Save it as .xlsx or "
            f"CSV, or give measurement reports with {option('relations', like='FILE')}"
        )
    declared = re.match(r'"?sep=(.)"?[\r\n]', text, re.IGNORECASE)
    start = text[: 1 << 18]
    separator = declared[1] if declared else _separator(start, is_header)
    if text.count(separator) > MAX_ENTRIES:
        raise InputError(f"{path} is over the limit of {MAX_ENTRIES:,} entries: split it")
    lines = io.StringIO(text, newline="").readlines()
    rows, unclosed = _rows(lines, separator, f'{separator} "' in text)
    if len(unclosed) > _MOST_UNCLOSED:
        raise InputError(f'{path}, row {unclosed[0] + 1}: a quotation mark (") is not closed')
    text_format = TextFormat(encoding, separator, "\r\n" if "\r\n" in start else "\n")
    return Grid(path, rows, format=text_format, unclosed=unclosed)


def _rows(lines: list[str], separator: str, padded: bool) -> tuple[list[list[str]], list[int]]:
    """The rows, and those of them with a stray quote, which would swallow the lines after it."""

    def swallows(row: list[str], last: bool) -> bool:
        later = [line for entry in row if separator in entry for line in entry.splitlines()[1:]]
        whole_row = any(line.count(separator) >= max(width - 1, 2) for line in later)
        return whole_row or (bool(later) and last and len(row) < width)

    widths = Counter(line.count(separator) + 1 for line in lines[:PREAMBLE_ROWS])
    width = max(widths, key=lambda count: (count > 1, widths[count]), default=0)
    rows, unclosed, start = list[list[str]](), list[int](), 0
    with suppress(csv.Error):
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=padded))
    if len(rows) == len(lines):
        return rows, unclosed
    rows = []
    while start < len(lines) and len(unclosed) <= _MOST_UNCLOSED:
        first, rest = start, map(lines.__getitem__, range(start, len(lines)))
        reader = csv.reader(rest, delimiter=separator, skipinitialspace=padded)
        with suppress(csv.Error):
            for row in reader:
                end = first + reader.line_num
                if end > start + 1 and swallows(row, end == len(lines)):
                    break
                rows.append(row)
                start = end
        if start < len(lines):
            unclosed.append(len(rows))
            rows.append(lines[start].rstrip("\r\n").split(separator))
            start += 1
    return rows, unclosed


def _separator(start: str, is_header: _IsHeader) -> str:
    """The one that shows the most headers, or else gives the most rows of one width."""

    def fit(separator: str, depth: int) -> tuple[int, ...]:
        rows: list[list[str]] = []
        with suppress(csv.Error):  # which is told when the whole file is read
            lines, padded = io.StringIO(start, newline=""), f'{separator} "' in start
            reader = csv.reader(lines, delimiter=separator, skipinitialspace=padded)
            rows.extend(row for row in islice(reader, depth) if len(row) > 1)
        wordy = rows if depth == HEADER_ROWS else filter(could_be_header, rows)
        headers = max((sum(map(is_header, row)) for row in wordy), default=0)
        width, count = (Counter(map(len, rows)).most_common(1) or [(0, 0)])[0]
        return headers if headers > 1 else 0, count, width, separator == "," and not rows

    for depth in (HEADER_ROWS, PREAMBLE_ROWS):
        fits = {separator: fit(separator, depth) for separator in "\t;,|"}
        if max(fits.values())[0]:
            break
    return max(fits, key=fits.__getitem__)

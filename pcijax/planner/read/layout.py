"""Finds the header, if there is one, and the data among a sheet's rows."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.model.sheet import Grid
from pcijax.planner.read import values
from pcijax.planner.read.frames import Input
from pcijax.planner.read.grids import HEADER_ROWS, PREAMBLE_ROWS, could_be_header, read_grids
from pcijax.planner.read.header import Header, Hints
from pcijax.planner.read.remarks import rows_without_data
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import OTHER, Layout, Vocabulary, spellings, squeezed

_MOST_BLOCKS = 200

_Roles = Callable[[str], frozenset[str]]


def read_tables(
    path: Input,
    vocabulary: Vocabulary,
    hints: Hints,
    max_rows: int,
    sheet: str | None = None,
    is_cell: Callable[[str], bool] = lambda entry: False,
) -> list[Table]:
    """The tables in the sheets of a file. No cell's name is taken for a header."""
    given = {squeezed(h): role for role in vocabulary for h in hints.columns.get(role, ()) if h}

    @cache
    def roles(entry: str) -> frozenset[str]:
        if not any(map(str.isalpha, entry)) or is_cell(entry):
            return frozenset()
        chosen = {given[name] for name in spellings(entry) if name in given}
        ranks = vocabulary.ranks(entry)
        return frozenset(chosen or sorted(ranks, key=lambda role: (ranks[role], role))[:1])

    grids = read_grids(path, lambda entry: bool(roles(entry)), max_rows, sheet, hints.encoding)
    blank = Header(vocabulary, hints, [], [])
    tables = [_table(g, rows, blank, roles, is_cell) for g in grids for rows in _blocks(g, roles)]
    if not tables:
        label = path.label if isinstance(path, Grid) else path
        raise InputError(f"{label} is empty: it needs a header and at least one row")
    return tables


def plain_table(grid: Grid, vocabulary: Vocabulary, hints: Hints) -> Table:
    """The table of a grid that one of our readers made: a header, then data."""
    labels = [[header] for header in grid.rows[0]]
    return Table(grid, Header(vocabulary, hints, [0], labels), list(range(1, len(grid.rows))))


def _words(grid: Grid, row: int, roles: _Roles) -> dict[str, int]:
    """The column of each role that a row names, if it could be a header."""
    entries = list(map(values.text, grid.rows[row]))
    if not could_be_header(entries):
        return {}
    return {role: c for c, entry in enumerate(entries) for role in roles(entry) - {OTHER}}


def _blocks(grid: Grid, roles: _Roles) -> list[list[int]]:
    """The filled rows of each table in a grid. An Actix file has its sites above its cells."""
    filled = [i for i, row in enumerate(grid.rows) if any(map(values.text, row))]
    # Another header follows an empty row, perhaps below a title, or has another width than the
    # row above, or is marked as a comment, or begins with a word of the first.
    gaps = np.flatnonzero(np.diff(filled) > 1)[:_MOST_BLOCKS].tolist()
    top = [grid.rows[i] for i in filled[:10] if len(_words(grid, i, roles)) > 2]
    known, firsts = set(filter(None, top[0] if top else ())), (grid.rows[i][0] for i in filled)
    marked = [p for p, first in enumerate(firsts) if first in known or str(first)[:1] == ";"]
    widths = np.flatnonzero(np.diff([len(grid.rows[i]) for i in filled])) + 1
    later = {gap + step for gap in gaps for step in (1, 2)}
    later.update(marked[:_MOST_BLOCKS], widths[:_MOST_BLOCKS].tolist())
    starts, above, place_above = [0], dict[str, int](), 0
    for place in sorted({*later, *range(10)} if later else ()):
        words_found = _words(grid, filled[place], roles) if place < len(filled) else {}
        if len(words_found) < 3:
            continue
        between = (grid.rows[i] for i in filled[place_above + 1 : place][:20])
        has_data = any(sum(map(values.is_number, map(values.text, row))) > 1 for row in between)
        if has_data and above and words_found != above and (place in later):
            starts.append(place)
        above, place_above = words_found, place
    return [filled[a:b] for a, b in pairwise([*starts, len(filled)]) if a < b]


def _after_preamble(grid: Grid, filled: list[int], roles: _Roles) -> int:
    """How many rows to pass over, where a report has a long preamble above its header."""
    best, place = 0, 0
    for index, row in enumerate(filled[:PREAMBLE_ROWS]):
        if (found := len(_words(grid, row, roles))) > max(best, 1):
            best, place = found, index
        if best > 2:
            break
    return place - 3 if place > HEADER_ROWS // 4 else 0


def _table(
    grid: Grid, filled: list[int], blank: Header, roles: _Roles, is_cell: Callable[[str], bool]
) -> Table:
    first = _after_preamble(grid, filled, roles)
    top = {i: list(map(values.text, grid.rows[i])) for i in filled[first : first + HEADER_ROWS]}
    header_rows = _header_rows(top, roles, is_cell)
    if grid.frame and grid.frame.headed and not header_rows and 0 in top:
        header_rows = [0]
    if header_rows:
        width = max(len(top[i]) for i in header_rows)
        start = max(header_rows) + 1
    else:
        width = Counter(map(len, top.values())).most_common(1)[0][0]
        start = next((i for i, row in top.items() if sum(map(bool, row)) > 1), filled[0])
    labels = [[e for i in header_rows for e in top[i][c : c + 1] if e] for c in range(width)]
    aliases = grid.frame.headers if grid.frame and not grid.frame.headed else ()
    header = replace(blank, rows=header_rows, labels=labels, aliases=aliases)
    table = Table(grid, header, [i for i in filled if i >= start])
    for layout in header.vocabulary.layouts:
        table = _laid_out(table, layout)
    titles = [i for i in filled[: first + HEADER_ROWS] if i < start and i not in header_rows]
    notes = rows_without_data(table)
    rows = [i for i in table.rows if i not in notes]
    return replace(table, rows=rows, skipped=titles + sorted(notes))


def _header_rows(
    top: dict[int, list[str]], roles: _Roles, is_cell: Callable[[str], bool]
) -> list[int]:
    """The rows of the header, the most telling first. It can take several: local names, English."""
    found = {i: len(frozenset().union(*map(roles, row)) - {OTHER}) for i, row in top.items()}
    is_number = cache(values.is_number)
    numbers = {i: sum(map(is_number, row)) for i, row in top.items()}
    # Cell1 and Cell2 have one shape. A header has its own, however often it is repeated.
    shape = {i: tuple(re.sub(r"\d+", "0", entry) for entry in row) for i, row in top.items()}
    alike = Counter(dict(zip(map(tuple, top.values()), shape.values(), strict=True)).values())

    def is_data(i: int) -> bool:
        return alike[shape[i]] > 1 or (found[i] < 2 and any([numbers[i], *map(is_cell, top[i])]))

    widths = {i: sum(map(bool, row)) for i, row in top.items()}
    usual = sorted(widths.values())[len(widths) // 2]
    body = next((i for i in top if is_data(i) and widths[i] >= max(usual, 2)), max(top) + 1)
    # Past the first row of data, only a row that names several roles can be the header.
    possible = [i for i in top if not is_data(i) and (i < body or found[i] > 1)]
    possible = [i for i in possible if 2 * widths[i] > usual or found[i] > 1]
    if not possible:
        return []
    main = max(possible, key=lambda i: (found[i], not numbers[i] and widths[i] > 1))
    return [main] + [
        i
        for i in possible
        if 0 < abs(i - main) <= 3
        and not numbers[i]
        and found[i] >= max(found[main] / 2, 2)
        and not any(is_data(j) and widths[j] >= usual for j in top if main < j < i)
        and (i < main or any(numbers.values()) or top[i] == top[main] or _translates(top, i, main))
    ]


def _translates(top: dict[int, list[str]], one: int, other: int) -> bool:
    return "".join(top[one]).isascii() != "".join(top[other]).isascii()


def _laid_out(table: Table, layout: Layout) -> Table:
    """The table with the columns of a fixed format, if it is in that format."""
    if table.header.rows:
        headers = {squeezed(table.header.title(column)) for column in table.columns}
        is_header = [squeezed(header) in headers for header in layout.headers]
        if not layout.columns or not (all(is_header[:6]) or 2 * sum(is_header) >= len(is_header)):
            return table
    else:
        starts = [entry.upper() in layout.starts for entry in table.sample(0)]
        countries = [entry.isdigit() and len(entry) <= 3 for entry in table.sample(1)]
        # An older version lacks the last column, and a plan adds a few.
        added = len(table.header.labels) - len(layout.headers)
        if not -1 <= added <= 4 or 2 * min(sum(starts), sum(countries)) <= len(starts):
            return table
        rows = [table.grid.rows[row] for row in table.rows]
        if layout.free_text and len(layout.headers) in map(len, rows):
            added, start = 0, layout.headers.index(layout.free_text)
            mark = table.grid.format.separator if table.grid.format else ";"
            for row in (row for row in rows if len(row) > len(layout.headers)):
                end = start + 1 + len(row) - len(layout.headers)
                row[start:end] = [mark.join(map(str, row[start:end]))]
        labels = [[header] for header in layout.headers] + [[] for _ in range(added)]
        header = replace(table.header, labels=labels[: len(layout.headers) + added])
        table = Table(table.grid, header, table.rows)
    told = table.header.hints.columns
    columns = {role: [header] for role, header in layout.columns.items()} | {**told}
    return replace(table, header=replace(table.header.choosing(columns), layout=layout.name))

"""Finds the header, if there is one, and the data among a sheet's rows."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.model.sheet import Grid
from pcijax.planner.read import values
from pcijax.planner.read.faults import Faults, some
from pcijax.planner.read.grids import HEADER_ROWS, read_grids
from pcijax.planner.read.header import Header, Hints
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import OTHER, Layout, Vocabulary, spellings, squeezed

_NUMERIC_ROLES = ("pci", "lat", "lon", "azimuth", "weight", "collisions", "confusions")
_NOTE = re.compile(
    r"(非|条件)?必[填选].*|[可选][选填]|primary key|主键"
    r"|(required|mandatory|optional|read.?only)(\W.*)?"
    r"|(string|text|int|integer|long|float|double|enum|字符串?|整[数型])\s*([(\[:（：].*)?"
    r"|.*\d\s*(\.\.|~|～)\s*-?\d.*|[-=_+*]{3,}",
    re.IGNORECASE | re.DOTALL,
)
_TOTAL = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|итого|всего|toplam|jumlah|合计|总计)\s*([:：(].*)?",
    re.IGNORECASE,
)
_PROSE = re.compile(r"^[#*(]|^//|[:：，。]|\S\s+\S")

_Roles = Callable[[str], frozenset[str]]


def read_tables(
    path: Path | Grid,
    vocabulary: Vocabulary,
    hints: Hints,
    max_rows: int,
    sheet: str | None = None,
    is_cell: Callable[[str], bool] = lambda entry: False,
) -> list[Table]:
    """The table of each sheet of a file that is not empty. No cell's name is taken for a header."""
    given = {squeezed(h): role for role in vocabulary for h in hints.columns.get(role, ()) if h}

    @cache
    def roles(entry: str) -> frozenset[str]:
        if not any(map(str.isalpha, entry)) or is_cell(entry):
            return frozenset()
        chosen = {given[name] for name in spellings(entry) if name in given}
        ranks = vocabulary.ranks(entry)
        return frozenset(chosen or sorted(ranks, key=lambda role: (ranks[role], role))[:1])

    grids = read_grids(path, lambda entry: bool(roles(entry)), max_rows, sheet, hints.encoding)
    tables = [t for grid in grids if (t := _table(grid, vocabulary, hints, roles, is_cell))]
    if not tables:
        label = path.label if isinstance(path, Grid) else path
        raise InputError(f"{label} is empty: it needs a header and at least one row")
    return tables


def plain_table(grid: Grid, vocabulary: Vocabulary, hints: Hints) -> Table:
    """The table of a grid that one of our readers made: a header, then data."""
    labels = [[header] for header in grid.rows[0]]
    return Table(grid, Header(vocabulary, hints, [0], labels), list(range(1, len(grid.rows))))


def sound_rows(table: Table, faults: Faults) -> Table:
    """The table without the rows whose entries have slipped to the right, which are a fault."""
    width, rows, label = len(table.header.labels), table.grid.rows, table.grid.label
    slipped = {
        i for i in table.rows if len(rows[i]) > width and any(map(values.text, rows[i][width:]))
    }
    if slipped:
        first, *rest = sorted(slipped)
        also = f". Likewise rows {some([str(i + 1) for i in rest], 20)}" if rest else ""
        problem = f"has {len(rows[first])} entries but the table has {width} columns"
        remedy = "put quotes around any entry with the separator"
        faults.add(InputError(f"{label}, row {first + 1} {problem}: {remedy}{also}"))
        table = table.only(row not in slipped for row in table.rows)
    if not table.rows:
        faults.check()
        raise InputError(f"{label} has a header but no rows: export it again")
    return table


def _table(
    grid: Grid, vocabulary: Vocabulary, hints: Hints, roles: _Roles, is_cell: Callable[[str], bool]
) -> Table | None:
    filled = [i for i, row in enumerate(grid.rows) if any(map(values.text, row))]
    if not filled:
        return None
    top = {i: [values.text(entry) for entry in grid.rows[i]] for i in filled[:HEADER_ROWS]}
    header_rows = _header_rows(top, roles, is_cell)
    if grid.frame and grid.frame.headed and not header_rows and 0 in top:
        header_rows = [0]
    if header_rows:
        width = max(len(top[i]) for i in header_rows)
        start = max(header_rows) + 1
    else:
        width = Counter(map(len, top.values())).most_common(1)[0][0]
        start = next((i for i, row in top.items() if sum(map(bool, row)) > 1), filled[0])
    labels = [
        [top[i][c] for i in header_rows if c < len(top[i]) and top[i][c]] for c in range(width)
    ]
    aliases = grid.frame.headers if grid.frame and not grid.frame.headed else ()
    header = Header(vocabulary, hints, header_rows, labels, aliases=aliases)
    table = Table(grid, header, [i for i in filled if i >= start])
    for layout in vocabulary.layouts:
        table = _laid_out(table, layout)
    titles = [i for i in top if i < start and i not in header_rows]
    notes = _notes(table)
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
        own = [squeezed(header) in headers for header in layout.headers]
        if not layout.columns or not (all(own[:6]) or 2 * sum(own) >= len(own)):
            return table
    else:
        starts = [entry.upper() in layout.starts for entry in table.sample(0)]
        countries = [entry.isdigit() and len(entry) <= 3 for entry in table.sample(1)]
        # An older version lacks the last column, and a plan adds a few.
        added = len(table.header.labels) - len(layout.headers)
        if not -1 <= added <= 4 or 2 * min(sum(starts), sum(countries)) <= len(starts):
            return table
        labels = [[header] for header in layout.headers] + [[] for _ in range(added)]
        table = replace(table, header=replace(table.header, labels=labels[: len(table.columns)]))
    columns = {role: [header] for role, header in layout.columns.items()} | {
        **table.header.hints.columns
    }
    return replace(table, header=replace(table.header.choosing(columns), layout=layout.name))


def _notes(table: Table) -> set[int]:
    """The rows below the header that hold no data: types, remarks, totals, the header again."""
    played = {role: table.header.headed(role)[:1] for role in table.header.vocabulary}
    columns = sorted({c for own in played.values() for c in own})
    if not columns or not table.rows:
        return set()
    numeric = [c for role in _NUMERIC_ROLES for c in played.get(role, ())]
    texts = {c: table.texts(c, keep_missing=True) for c in {0, *columns}}

    def is_note(index: int, leading: bool) -> bool:
        entries = {c: texts[c][index] for c in columns}
        present, first = [entry for entry in entries.values() if entry], texts[0][index]
        if _TOTAL.fullmatch(
            first
        ):  # a site can be called Total, but then not in the last row alone
            closing = index == len(table.rows) - 1 and texts[0].count(first) == 1
            if closing or len(present) < len(columns):
                return True
        if all(map(values.is_missing, present)):
            # With few columns known, the rest of the row may be all that matters.
            rest = map(values.text, table.grid.rows[table.rows[index]])
            return len(columns) > 1 or sum(not values.is_missing(entry) for entry in rest) < 2
        if len(present) == 1:
            alone = not any(map(values.text, table.grid.rows[table.rows[index]][1:]))
            wordy = _PROSE.search(first) or not any(map(str.isdigit, first))
            # In a narrow sheet, a name on its own is a new cell.
            remark = alone and wordy and (len(columns) > 2 or len(first) > 30)
            return bool(remark or _NOTE.fullmatch(present[0][:200])) or first[:1] == "#"
        if entries[columns[0]] in table.header.labels[columns[0]]:
            return entries[columns[-1]] in table.header.labels[columns[-1]]
        if leading and not any(values.angle(entries[c]) is not None for c in numeric):
            words = sum(not values.is_missing(entries[c]) for c in numeric)
            remarks = sum(bool(_NOTE.fullmatch(entry[:200])) for entry in present)
            return words >= 2 or 2 * remarks >= sum(not values.is_missing(e) for e in present)
        return False

    count = len(table.rows)
    start = next((i for i in range(count) if not is_note(i, leading=True)), count)
    # Only a few rows can be notes, and they are found column by column.
    suspect = sum(_marked(map(bool, table.texts(c))).astype(int) for c in columns) < np.int64(2)
    totals = {entry for entry in set(texts[0]) if len(entry) < 80 and _TOTAL.fullmatch(entry)}
    suspect |= _marked(map(totals.__contains__, texts[0]))
    suspect |= _marked(map(table.header.labels[columns[0]].__contains__, texts[columns[0]]))
    later = (i for i in np.flatnonzero(suspect).tolist() if i > start and is_note(i, False))
    return {table.rows[index] for index in (*range(start), *later)}


def _marked(marks: Iterable[bool]) -> np.ndarray:
    return np.fromiter(marks, bool)

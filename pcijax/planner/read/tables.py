"""Finds the header and the data among a sheet's rows, and reads columns by their role."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.read import values
from pcijax.planner.read.grids import HEADER_ROWS, Grid, read_grids
from pcijax.planner.read.roles import Vocabulary, rank, roles_of, spellings, squeezed

_NUMERIC_ROLES = ("pci", "lat", "lon", "azimuth", "weight", "collisions", "confusions")
_NOTE = re.compile(
    r"(非|条件)?必[填选].*|[可选][选填]|primary key|主键"
    r"|(required|mandatory|optional|read.?only)(\W.*)?"
    r"|(string|text|int|integer|long|float|double|enum|字符串?|整[数型])\s*([(\[:（：].*)?"
    r"|.*\d\s*(\.\.|~|～)\s*-?\d.*|[-=_+*]{3,}",
    re.IGNORECASE | re.DOTALL,
)
_TOTAL = re.compile(r"((grand |sub)?totals?|sum|合计|总计)\s*([:：(].*)?", re.IGNORECASE)
_PROSE = re.compile(r"^[#*(]|^//|[:：，。]|\S\s+\S")


@dataclass(frozen=True)
class Hints:
    """What the user said about the files."""

    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)  # "" switches a role off
    encoding: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Table:
    """A grid with its header found. Rows and columns are counted from 0."""

    grid: Grid
    vocabulary: Vocabulary
    hints: Hints
    header_rows: list[int]
    labels: list[list[str]]  # each column's entries in the header rows
    rows: list[int]  # those that hold data
    skipped: list[int]  # notes and totals below the header

    def header(self, column: int) -> str:
        return " ".join(self.labels[column][0].split()) if self.labels[column] else ""

    def listed(self, columns: Sequence[int] | None = None) -> str:
        """Headers for a message. One that is repeated gets the number that tells it apart."""
        headers = [self.header(column) for column in range(len(self.labels))]
        shown = [c for c, header in enumerate(headers) if header] if columns is None else columns
        return ", ".join(
            repr(headers[c][:60]) + (f" (#{c + 1})" if headers.count(headers[c]) > 1 else "")
            for c in shown[:80]
        )

    def named(self, header: str) -> list[int]:
        """The columns that the user means by a header, or by a number such as #7."""
        if re.fullmatch(r"#\d+", header):
            return [c for c in [int(header[1:]) - 1] if 0 <= c < len(self.labels)]
        tests: list[Callable[[str], bool]] = [
            lambda label: label == header.strip(),
            lambda label: squeezed(label) == squeezed(header) != "",
            lambda label: squeezed(header) in filter(None, spellings(label)),
        ]
        found = ([c for c, own in enumerate(self.labels) if any(map(t, own))] for t in tests)
        return next(filter(None, found), [])

    def tiers(self, role: str, overridden: bool = True) -> list[list[int]]:
        """The columns that could play a role, in groups from the most to the least likely."""
        given = self.hints.columns if overridden else {}
        chosen = [self.named(header) for header in given.get(role, ())]
        if any(chosen) or "" in given.get(role, ()):
            return list(filter(None, chosen))[-1:]
        ranked: dict[int, list[int]] = {}
        for column, labels in enumerate(self.labels):
            ranks = [r for label in labels if (r := rank(label, self.vocabulary[role])) is not None]
            if ranks:
                ranked.setdefault(min(ranks), []).append(column)
        return [ranked[r] for r in sorted(ranked)]

    def candidates(self, role: str) -> list[int]:
        return [column for tier in self.tiers(role) for column in tier]

    def find(self, role: str, as_groups: bool = False) -> int | None:
        """The column of a role. Equally likely columns must agree, or only group rows alike."""
        for tier in self.tiers(role):
            filled = {c: own for c in tier if any(own := self.texts(c))}
            contents = {tuple(group(own)[0] if as_groups else own) for own in filled.values()}
            if len(contents) > 1:
                raise InputError(
                    f"{self.grid.label}: the {role} could be in {self.listed(list(filled))}, "
                    f"which differ. Choose one with --column {role}=HEADER"
                )
            if filled:
                return next(iter(filled))
        return None

    def texts(self, column: int, keep_missing: bool = False) -> list[str]:
        """A column's entries, with "" for those such as #N/A."""
        rows = (self.grid.rows[r] for r in self.rows)
        entries = [row[column] if column < len(row) else "" for row in rows]
        clean = {entry: values.text(entry) for entry in set(entries)}
        if not keep_missing:
            clean = {entry: "" if values.is_missing(own) else own for entry, own in clean.items()}
        return [clean[entry] for entry in entries]

    def parsed(self, column: int, parse: Callable[[str], float | None], wanted: str) -> np.ndarray:
        """A column as numbers, NaN where it is empty. `parse` gives None for a bad entry."""
        entries = self.texts(column)
        meanings = {entry: parse(entry) if entry else np.nan for entry in dict.fromkeys(entries)}
        for entry, meaning in meanings.items():
            if meaning is None:
                problem = f"{entry[:60]!r} is not {wanted}. Correct it, or leave it empty"
                raise self.error(entries.index(entry), column, problem)
        return np.array([meanings[entry] for entry in entries], float)

    def decimal_mark(self, column: int) -> str:
        """Whether 1,234 or 1.234 in this column is a fraction."""
        if self.hints.decimal and self.grid.format:
            return self.hints.decimal
        entries = set(self.texts(column)) - {""}
        marked = sorted(entry for entry in entries if "," in entry or "." in entry)
        if proven := values.decimal_marks(marked):
            return max(proven)
        separator = self.grid.format.separator if self.grid.format else ","
        if not marked or separator == ",":
            return "."
        mark = "," if "," in marked[0] else "."
        ungrouped = any(re.fullmatch(r"\d{4,}", entry) for entry in entries)
        if ungrouped or len(marked) == len(entries):
            return mark
        # Whoever writes 15 beside 1.200 does not pad fractions with zeros.
        if entries - {*marked, "0"} and any(entry.endswith("0") for entry in marked):
            return "." if mark == "," else ","
        nearby = values.decimal_marks(e for r in self.rows[:1000] for e in self.grid.rows[r])
        if len(nearby) == 1:
            return nearby.pop()
        if (mark, separator) == (".", "\t"):
            return mark
        raise self.error(
            self.texts(column).index(marked[0]),
            column,
            f"{marked[0]!r} could be a fraction or thousands. Name the decimal mark with "
            "--decimal , or --decimal .",
        )

    def error(self, index: int, column: int, problem: str) -> InputError:
        """An error about the `index`-th row of data, numbered as a spreadsheet shows it."""
        place = f"row {self.rows[index] + 1}, column {self.header(column)!r}"
        return InputError(f"{self.grid.label}, {place}: {problem}")

    def described(self, taken: Mapping[str, int | None]) -> list[str]:
        """Notes on how the table was read."""
        columns = ", ".join(f"{r}={self.header(c)}" for r, c in taken.items() if c is not None)
        text_format = self.grid.format
        unusual = text_format and not text_format.encoding.startswith("utf")
        read_as = f" (read as {text_format.encoding})" if text_format and unusual else ""
        notes = [f"{self.grid.label}{read_as}: {len(self.rows):,} rows, with {columns}."]
        if self.skipped:
            rows = some([str(row + 1) for row in self.skipped])
            notes.append(f"{self.grid.label}: rows taken for notes, not data: {rows}.")
        return notes


def some(names: Sequence[str], most: int = 5) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def group(keys: Sequence[object]) -> tuple[list[int], list]:
    """Number the keys in order of appearance: each one's number, and the distinct keys."""
    numbers: dict[object, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys], list(numbers)


def read_tables(
    path: Path, vocabulary: Vocabulary, hints: Hints, max_rows: int, sheet: str | None = None
) -> list[Table]:
    """The table of each sheet of a file that is not empty."""
    given = {squeezed(h): role for role in vocabulary for h in hints.columns.get(role, ()) if h}

    @cache
    def roles(entry: str) -> frozenset[str]:
        if not any(map(str.isalpha, entry)):
            return frozenset()
        chosen = {given[name] for name in spellings(entry) if name in given}
        return frozenset(chosen or roles_of(entry, vocabulary))

    grids = read_grids(path, lambda entry: bool(roles(entry)), max_rows, sheet, hints.encoding)
    tables = [table for grid in grids if (table := _table(grid, vocabulary, hints, roles))]
    if not tables:
        raise InputError(f"{path} is empty: it needs a header and at least one row")
    return tables


def _table(
    grid: Grid, vocabulary: Vocabulary, hints: Hints, roles: Callable[[str], frozenset[str]]
) -> Table | None:
    filled = [i for i, row in enumerate(grid.rows) if any(map(values.text, row))]
    if not filled:
        return None
    top = {i: [values.text(entry) for entry in grid.rows[i]] for i in filled[:HEADER_ROWS]}
    found = {i: len(frozenset().union(*map(roles, row))) for i, row in top.items()}
    wordy = {i: not any(map(values.is_number, row)) for i, row in top.items()}
    main = max(top, key=lambda i: (found[i], wordy[i] and sum(map(bool, top[i])) > 1))
    # A header can take several rows: the local names, then the English ones.
    header_rows = [main] + [
        i
        for i in top
        if 0 < abs(i - main) <= 3 and wordy[i] and found[i] >= max(found[main] / 2, 2)
    ]
    width = max(len(top[i]) for i in header_rows)
    labels = [
        [top[i][c] for i in header_rows if c < len(top[i]) and top[i][c]] for c in range(width)
    ]
    last = max(header_rows)
    table = Table(grid, vocabulary, hints, header_rows, labels, [i for i in filled if i > last], [])
    notes = _notes(table)
    return replace(table, rows=[i for i in table.rows if i not in notes], skipped=sorted(notes))


def _notes(table: Table) -> set[int]:
    """The rows below the header that hold no data: types, remarks, totals, the header again."""
    played = {role: table.candidates(role)[:1] for role in table.vocabulary}
    columns = sorted({c for own in played.values() for c in own})
    numeric = [c for role in _NUMERIC_ROLES for c in played.get(role, ())]
    notes, leading = set(), True
    for index in table.rows if columns else ():
        row = table.grid.rows[index]
        entries = {c: values.text(row[c]) if c < len(row) else "" for c in columns}
        present = [entry for entry in entries.values() if entry]
        first = values.text(row[0])
        if all(map(values.is_missing, present)):
            note = True
        elif len(present) == 1:
            alone = not any(map(values.text, row[1:]))
            wordy = _PROSE.search(first) or not any(map(str.isdigit, first))
            # In a narrow sheet, a name on its own is a new cell.
            remark = alone and wordy and (len(columns) > 2 or len(first) > 30)
            note = bool(remark or _NOTE.fullmatch(present[0])) or first[:1] == "#"
        elif entries[columns[0]] in table.labels[columns[0]]:
            note = entries[columns[-1]] in table.labels[columns[-1]]
        elif leading and not any(values.angle(entries[c]) is not None for c in numeric):
            words = sum(not values.is_missing(entries[c]) for c in numeric)
            remarks = sum(bool(_NOTE.fullmatch(entry)) for entry in present)
            note = words >= 2 or 2 * remarks >= sum(not values.is_missing(e) for e in present)
        else:
            note = False
        if note or (len(present) < len(columns) and _TOTAL.fullmatch(first)):
            notes.add(index)
        else:
            leading = False
    return notes


def check_shape(table: Table) -> None:
    """Refuse a table with no data, or with a row whose entries have slipped to the right."""
    if not table.rows:
        raise InputError(f"{table.grid.label} has a header but no rows: export it again")
    width, rows = len(table.labels), table.grid.rows
    long = [i for i in table.rows if len(rows[i]) > width and any(map(str.strip, rows[i][width:]))]
    if long:
        raise InputError(
            f"{table.grid.label}, row {long[0] + 1} has {len(rows[long[0]])} entries but the "
            f"header has {width}: put quotes around any entry that contains the separator"
        )

"""The rows below a header that hold no data: legends, remarks, totals, the header again."""

import re
from collections.abc import Iterable

import numpy as np

from pcijax.planner.read import values
from pcijax.planner.read.tables import Table

_NUMERIC_ROLES = ("pci", "lat", "lon", "azimuth", "weight", "collisions", "confusions")
_NAMING_ROLES = ("cell", "local_id", "dist_name", "fdn", "source", "target", "plain")
_LEGEND_ROWS = 8  # under a header
_STRAY_ROWS = 50  # after the data
_NOTE = re.compile(
    r"(非|条件)?必[填选].*|[可选][选填]|primary key|主键"
    r"|(required|mandatory|optional|read.?only)(\W.*)?"
    r"|(string|text|int|integer|long|float|double|enum|字符串?|整[数型])\s*([(\[:（：].*)?"
    r"|.*\d\s*(\.\.|…|~|～)\s*-?\d.*|[-=_+*]{3,}",
    re.IGNORECASE | re.DOTALL,
)
_SUMS = "(grand |sub)?totals?|sum|summe|gesamt|итого|всего|toplam|jumlah|合计|总计"
_TOTAL = re.compile(rf"({_SUMS})\s*([:：(].*)?", re.IGNORECASE)
# What Excel's Subtotal command writes after a group's name, or after "Grand".
_SUBTOTAL = re.compile(
    rf"(.*\s)?({_SUMS}|count|average|mean|max|min|(gesamt)?(anzahl|ergebnis)|mittelwert|nombre"
    r"|moyenne|cuenta|contagem|promedio|итог|количество|total (general|geral|général))\s*:?"
    r"|.*(汇总|计数|小计|平均值)|(total|count|nombre|cuenta)\s.*",
    re.IGNORECASE,
)
_PROSE = re.compile(r"^[#*(]|^//|[:：，。]|\S\s+\S")


def rows_without_data(table: Table) -> set[int]:
    """They are numbered as in the grid."""
    judge = _Judge(table)
    return {table.rows[index] for index in judge.notes()} if judge.columns and table.rows else set()


class _Judge:
    """Tells a table's rows apart by the columns that have a role. It counts the rows of data."""

    def __init__(self, table: Table) -> None:
        self.table, header = table, table.header
        played = {role: header.headed(role)[:1] for role in header.vocabulary}
        self.columns = sorted({c for columns in played.values() for c in columns})
        self.numeric = [c for role in _NUMERIC_ROLES for c in played.get(role, ())]
        self.naming = [c for role in _NAMING_ROLES for c in played.get(role, ())]
        self.left = next((c for c in table.columns if header.labels[c]), 0)
        self.texts = {c: table.texts(c, keep_missing=True) for c in {self.left, *self.columns}}

    def notes(self) -> set[int]:
        table, count, start = self.table, len(self.table.rows), self._after_legends()
        start = next((i for i in range(start, count) if not self._is_note(i, True)), count)
        # Only a few rows can be notes, and they are found column by column.
        filled = np.sum([_marked(map(bool, table.texts(c))) for c in self.columns], axis=0)
        labels, first = self.texts[self.left], self.columns[0]
        totals = {entry for entry in set(labels) if len(entry) < 80 and _TOTAL.fullmatch(entry)}
        suspect = (filled < 2) | _marked(map(totals.__contains__, labels))
        suspect |= _marked(map(table.header.labels[first].__contains__, self.texts[first]))
        found = {i for i in np.flatnonzero(suspect).tolist() if self._is_note(i, leading=False)}
        sparse = filled <= max(len(self.columns) / 2, 2)
        for column in self.naming[:1]:
            sparse |= ~_marked(map(bool, self.texts[column]))
        sparse &= filled < filled.max()
        found |= set(filter(self._is_subtotal, np.flatnonzero(sparse).tolist()))
        rest = [index for index in range(start, count) if index not in found]
        del rest[len(rest) - self._strays(rest, filled) :]
        for end in (-1, 0):
            if len(rest) > 2 and sparse[rest[end]] and self._sums_up(rest, end):
                del rest[end]
        return set(range(count)).difference(rest)

    def _row(self, index: int) -> list[str]:
        return list(map(values.text, self.table.grid.rows[self.table.rows[index]]))

    def _after_legends(self) -> int:
        """A legend has words where the data has numbers, and may stand below shorter notes."""
        table, end, depth = self.table, 0, min(_LEGEND_ROWS, len(self.table.rows) - 1)

        def has_numbers(column: int) -> bool:
            below = set(values.texts(table.stored(column, table.rows[depth : depth + 20]))) - {""}
            return bool(below) and all(map(values.is_number, below))

        # A cell can have a name in a column where most have a number.
        numbered = [c for c in table.columns if c not in self.naming[:1] and has_numbers(c)]
        for index in range(depth):
            if self._has_number(index):
                break
            row = enumerate(self._row(index))
            entries = [e for c, e in row if c in numbered and not values.is_missing(e)]
            numbers = sum(values.angle(entry) is not None for entry in entries)
            if len(entries) - numbers >= max(2, 2 * numbers):
                end = index + 1
            elif numbers > 1:
                break
        return end

    def _has_number(self, index: int) -> bool:
        return any(values.angle(self.texts[column][index]) is not None for column in self.numeric)

    def _is_note(self, index: int, leading: bool) -> bool:
        columns, labels = self.columns, self.table.header.labels
        entries = {c: self.texts[c][index] for c in columns}
        present, first = list(filter(None, entries.values())), self.texts[self.left][index]
        if _TOTAL.fullmatch(first):
            # A site can be called Total, but then not in the last row alone.
            closing = index == len(self.table.rows) - 1 and self.texts[self.left].count(first) == 1
            if closing or len(present) < len(columns):
                return True
        if all(map(values.is_missing, present)):
            # With few columns known, the rest of the row may be all that matters.
            return len(columns) > 1 or sum(not values.is_missing(e) for e in self._row(index)) < 2
        if len(present) == 1:
            alone = not any(self._row(index)[self.left + 1 :])
            wordy = _PROSE.search(first) or not any(map(str.isdigit, first))
            # In a narrow sheet, a name on its own is a new cell.
            remark = alone and wordy and (len(columns) > 2 or len(first) > 30)
            return bool(remark or _NOTE.fullmatch(present[0][:200])) or first[:1] == "#"
        if all(entries[c] in labels[c] for c in (columns[0], columns[-1])):
            # Under a header in another order, the entries would be read in the wrong columns.
            others = {label for c in columns for label in labels[c]}
            return all(e in labels[c] or e not in others for c, e in entries.items())
        if leading and not self._has_number(index):
            words = sum(not values.is_missing(entries[c]) for c in self.numeric)
            remarks = sum(bool(_NOTE.fullmatch(entry[:200])) for entry in present)
            return words >= 2 or 2 * remarks >= sum(not values.is_missing(e) for e in present)
        return False

    def _is_subtotal(self, index: int) -> bool:
        """A label such as "ALDER Count" beside numbers. A site of that name has other rows."""
        words = [(c, e) for c, e in enumerate(self._row(index)) if e and not values.is_number(e)]
        if len(words) != 1 or not _SUBTOTAL.fullmatch((label := words[0][1])[:200]):
            return False
        column = words[0][0]
        if column in self.naming[:1] and sum(map(bool, self._row(index))) > 3:
            return bool(re.match(r"(?i)grand\s|\w+$", label))  # else a new cell with such a name
        return column in self.table.columns and self.table.texts(column).count(label) == 1

    def _strays(self, rest: list[int], filled: np.ndarray) -> int:
        """How many of the last rows are scribbles: an entry or two, apart or with no name."""
        rows, count = self.table.rows, 0
        for back in range(1, min(_STRAY_ROWS, len(rest) - 1) + 1) if len(self.columns) > 3 else ():
            index = rest[-back]
            named = any(self.texts[column][index] for column in self.naming[:1])
            if filled[index] > 2 - named or 2 * filled[index] >= filled.max():
                break
            apart = rows[index] > rows[rest[-back - 1]] + 1
            if apart or (count == back - 1 and not named and filled[index] == 1 and self.naming):
                count = back
        return count

    def _sums_up(self, rest: list[int], end: int) -> bool:
        """Whether each entry of the first or the last row counts or sums the rest of its column."""
        entries = [(c, e) for c, e in enumerate(self._row(rest[end])) if not values.is_missing(e)]
        if not all(c in self.table.columns and values.is_number(e) for c, e in entries):
            return False
        for column, entry in entries:
            texts = self.table.texts(column)
            others = [texts[index] for index in rest if index != rest[end] and texts[index]]
            numbers = [n for e in others if (n := values.number(e.replace(",", "."))) is not None]
            sums = [sum(numbers), np.mean(numbers)] if numbers else []
            sums += [len(others), len(set(others))]
            if not np.isclose(np.c_[sums], values.readings(entry), rtol=1e-9, atol=0.006).any():
                return False
        return True


def _marked(marks: Iterable[bool]) -> np.ndarray:
    return np.fromiter(marks, bool)

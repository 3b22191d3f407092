"""The data under a header: each column's entries, and the column that plays a role."""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from pcijax.planner.model.sheet import Grid
from pcijax.planner.read import values
from pcijax.planner.read.header import Header, Taken
from pcijax.planner.read.keys import coalesced, group
from pcijax.planner.read.reporter import Reporter
from pcijax.planner.read.vocabulary import DOUBTFUL

_SAMPLE = 200  # rows by which a column is judged
_PAIR = re.compile(r"(?:^|[,，;])\s*([^=,，;]{1,60})=([^,，;]*)")


@dataclass(frozen=True)
class Table:
    """The rows of a grid that hold data. Rows and columns are counted from 0."""

    grid: Grid
    header: Header
    rows: list[int]
    skipped: list[int] = field(default_factory=list)  # titles, notes and totals
    origins: Mapping[int, str] = field(default_factory=dict)  # the files of joined columns
    # Each column's text in every row of the grid: read once, or put there by `with_column`.
    entries: dict[int, list[str]] = field(default_factory=dict, repr=False, compare=False)

    @property
    def columns(self) -> range:
        return self.header.columns

    @property
    def report(self) -> Reporter:
        return Reporter(self)

    def tiers(self, role: str) -> list[list[int]]:
        """The columns that could play a role, in groups from the most to the least likely.

        Empty columns come last, after those whose values do not suit the role.
        """
        if (chosen := self.header.chosen(role)) is not None:
            return [chosen] if chosen else []
        if role not in self._tiers:
            ranked: dict[tuple[bool, bool, bool, bool, int], list[int]] = {}
            for column in self.header.headed(role):
                rank, suits = self.header.ranks(column)[role], self.suits(column, role)
                if suits or rank < DOUBTFUL:
                    empty, foreign = not any(self.texts(column)), column in self.header.foreign
                    key = (empty, not suits, rank >= DOUBTFUL, foreign, rank)
                    ranked.setdefault(key, []).append(column)
            self._tiers[role] = [ranked[key] for key in sorted(ranked)]
        return self._tiers[role]

    def candidates(self, role: str) -> list[int]:
        return [column for tier in self.tiers(role) for column in tier]

    def filled(self, role: str) -> list[int]:
        return [column for column in self.candidates(role) if any(self.texts(column))]

    def first(self, role: str) -> int | None:
        return next(iter(self.filled(role)), None)

    def suits(self, column: int, role: str) -> bool:
        """Whether most of a column's values are of the role's kind. Formulas could be anything."""
        fits = values.KINDS[self.header.vocabulary.values[role]]
        entries = self.sample(column) or [e for e in self.texts(column) if e][:_SAMPLE]
        good = {e for e in set(entries) if e[0] in "=#" or fits(e)}
        if 2 * sum(e in good for e in entries) >= len(entries):
            return True
        legend = self.legend(column)
        return any(fits(legend[entry]) for entry in entries if entry in legend)

    def find(self, role: str, meaning: Callable[[str], Hashable] | None = str) -> int | None:
        """The column of a role. Equal rivals must mean the same, or with None, group alike."""
        if (first := self.first(role)) is None:
            return None
        tier = [c for c in next(t for t in self.tiers(role) if first in t) if any(self.texts(c))]
        for one, other in combinations(tier, 2):
            both = {p for p in zip(self.texts(one), self.texts(other), strict=True) if all(p)}
            if meaning:
                agree = all(meaning(a) == meaning(b) for a, b in both)
            else:
                agree = len({a for a, _ in both}) == len({b for _, b in both}) == len(both)
            if not agree:
                raise self.report.question(
                    f"the {role} is in several columns, which differ", role, tier
                )
        return min(tier, key=lambda column: self.texts(column).count(""))

    def texts(self, column: int, keep_missing: bool = False) -> list[str]:
        """A column's entries, with "" for those such as #N/A. Do not edit the list."""
        if (column, keep_missing) not in self._texts:
            every = self._entries(column)
            if keep_missing:
                entries = [every[row] for row in self.rows]
            else:
                entries = self.texts(column, keep_missing=True)
                if missing := set(filter(values.is_missing, set(entries))) - {""}:
                    entries = ["" if entry in missing else entry for entry in entries]
            self._texts[column, keep_missing] = entries
        return self._texts[column, keep_missing]

    def ids(self, column: int | None, keep_missing: bool = False) -> list[str]:
        """A column's entries, without any formatting that was given to them as numbers."""
        entries = self.optional(None) if column is None else self.texts(column, keep_missing)
        digits = values.plain_ids(set(entries))
        return [digits.get(entry, entry) for entry in entries] if digits else entries

    def optional(self, column: int | None) -> list[str]:
        return [""] * len(self.rows) if column is None else self.texts(column)

    def sample(self, column: int) -> list[str]:
        """The entries of the first rows and of some from all over, without the empty ones."""
        if column not in self._samples:
            half = _SAMPLE // 2
            rows = self.rows[:half] + self.rows[half :: len(self.rows) // half + 1]
            if column in self.entries:
                entries = [self.entries[column][row] for row in rows]
            else:
                entries = [
                    values.text(e) for r in rows for e in self.grid.rows[r][column : column + 1]
                ]
            self._samples[column] = [entry for entry in entries if not values.is_missing(entry)]
        return self._samples[column]

    def legend(self, column: int) -> dict[str, str]:
        """The codes that a header or a note under it explains, as in "0: outdoor, 1: indoor"."""
        above = [self.grid.rows[r] for r in self.skipped if self.rows and r < self.rows[0]]
        notes = [values.text(entry) for row in above for entry in row[column : column + 1]]
        words = "\n".join([*self.header.labels[column], *notes])[:5000]
        pattern = r"(?<![\w.])(\d+)\s*[:：=-]\s*([^\d\s,;，；][^\n,;，；)）\]]*?|\dG\w*)\s*"
        codes = dict(re.findall(pattern + r"(?=$|[\n,;，；)）\]]|[ /]\d+\s*[:：=-])", words))
        return codes if len(codes) > 1 else {}

    def decoded(self, column: int | None) -> list[str]:
        """A column's entries, with the words for its codes."""
        legend = {} if column is None else self.legend(column)
        entries = self.optional(column)
        return [legend.get(entry, entry) for entry in entries] if legend else entries

    def parsed(self, column: int, parse: Callable[[str], float | None], wanted: str) -> np.ndarray:
        """A column as numbers, NaN where it is empty. `parse` gives None for a bad entry."""
        entries = self.texts(column)
        meanings = {entry: parse(entry) if entry else np.nan for entry in set(entries)}
        if None in meanings.values():
            bad = [i for i, entry in enumerate(entries) if meanings[entry] is None]
            remedy = "Correct it, or leave it empty"
            if entries[bad[0]].startswith("="):
                remedy = "It is a formula with no saved value: open the file and save it again"
            raise self.report.error(
                bad, column, f"{entries[bad[0]][:60]!r} is not {wanted}. {remedy}"
            )
        return np.array([meanings[entry] for entry in entries], float)

    def with_column(self, texts: Sequence[str], column: int | None, label: str = "") -> "Table":
        """The table with other entries in a column, or in a new last one. The grid is untouched."""
        every = [""] * len(self.grid.rows)
        for row, entry in zip(self.rows, texts, strict=True):
            every[row] = entry
        if column is not None:
            return replace(self, entries=self.entries | {column: every})
        entries = self.entries | {len(self.header.labels): every}
        header = replace(self.header, labels=[*self.header.labels, [label]])
        return replace(self, header=header, entries=entries)

    def with_role(self, role: str, column: int) -> "Table":
        columns = {**self.header.hints.columns, role: [f"#{column + 1}"]}
        return replace(self, header=self.header.choosing(columns))

    def without_role(self, role: str) -> "Table":
        """The table as if the user had said nothing of a role."""
        columns = {
            other_role: headers
            for other_role, headers in self.header.hints.columns.items()
            if other_role != role
        }
        return replace(self, header=self.header.choosing(columns))

    def only(self, keep: Iterable[bool]) -> "Table":
        rows = [row for row, kept in zip(self.rows, keep, strict=True) if kept]
        return self if len(rows) == len(self.rows) else replace(self, rows=rows)

    def completed(self, role: str) -> "Table":
        """Fill a role's gaps from equally likely columns: FDD and TDD cells may have their own."""
        tier = next(iter(self.tiers(role)), [])
        if len(tier) < 2 or all(self.texts(tier[0])):
            return self
        return self.with_column(coalesced(map(self.texts, tier)), tier[0])

    def unpacked(self) -> "Table":
        """The table with a column for each key of entries such as "eNodeB ID=7, Cell ID=1"."""
        table = self
        for column in self.columns:
            sample = self.sample(column)[:20]
            if 2 * sum(len(_PAIR.findall(entry)) > 1 for entry in sample) > len(sample):
                numbers, distinct = group(self.texts(column))
                packs = [{k.strip(): v.strip() for k, v in _PAIR.findall(e)} for e in distinct]
                for key in list(dict.fromkeys(key for pack in packs for key in pack))[:40]:
                    table = table.with_column([packs[n].get(key, "") for n in numbers], None, key)
        return table

    def unknown(self, taken: Taken) -> list[int]:
        """The columns that hold something, were not used, and whose headers say nothing."""
        given = {c for role in self.header.hints.columns for c in self.header.chosen(role) or ()}
        spare = (c for c in self.columns if c not in taken.values() and c not in given)
        return [c for c in spare if not self.header.ranks(c) and self.sample(c)]

    def _entries(self, column: int) -> list[str]:
        if column not in self.entries:
            raw = [row[column] if column < len(row) else "" for row in self.grid.rows]
            clean = {entry: values.text(entry) for entry in set(raw)}
            self.entries[column] = [clean[entry] for entry in raw]
        return self.entries[column]

    @cached_property
    def _tiers(self) -> dict[str, list[list[int]]]:
        return {}

    @cached_property
    def _samples(self) -> dict[int, list[str]]:
        return {}

    @cached_property
    def _texts(self) -> dict[tuple[int, bool], list[str]]:
        return {}

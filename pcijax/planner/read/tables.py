"""A sheet whose header is known: its columns by their role, and the words to ask about them."""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import TypeVar

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pcijax.core.errors import InputError
from pcijax.planner.read import values
from pcijax.planner.read.faults import Question, quoted, some
from pcijax.planner.read.grids import Grid
from pcijax.planner.read.vocabulary import DOUBTFUL, IN_PART, Vocabulary, spellings, squeezed

Key = TypeVar("Key", bound=Hashable)
Taken = dict[str, int | None]  # the column that was used for each role
_SAMPLE = 200  # rows by which a column is judged
_PAIR = re.compile(r"(?:^|[,，;])\s*([^=,，;]{1,60})=([^,，;]*)")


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
    header_rows: list[int]  # empty for a file with no header
    labels: list[list[str]]  # each column's entries in the header rows
    rows: list[int]  # those that hold data
    skipped: list[int] = field(default_factory=list)  # titles, notes and totals
    layout: str = ""  # the name of a format with fixed columns
    foreign: frozenset[int] = frozenset()  # columns whose header names another technology
    origins: Mapping[int, str] = field(default_factory=dict)  # the files of joined columns
    # Each column's text in every row of the grid: read once, or put there by `with_column`.
    entries: dict[int, list[str]] = field(default_factory=dict, repr=False, compare=False)

    @property
    def columns(self) -> range:
        return range(len(self.labels))

    def header(self, column: int) -> str:
        own = self.labels[column]
        return " ".join(own[0].split()) if own else f"#{column + 1}"

    def named(self, header: str) -> list[int]:
        """The columns that the user means by a header, or by a number such as #7."""
        if re.fullmatch(r"#[0-9]{1,9}", header):
            return [c for c in [int(header[1:]) - 1] if c in self.columns]
        tests: list[Callable[[str], bool]] = [
            lambda label: label == header.strip(),
            lambda label: squeezed(label) == squeezed(header) != "",
            lambda label: squeezed(header) in filter(None, spellings(label)),
        ]
        found = ([c for c, own in enumerate(self.labels) if any(map(t, own))] for t in tests)
        return next(filter(None, found), [])

    def ranks(self, column: int) -> dict[str, int]:
        """The roles that a column's header fits."""
        found = (pair for own in self.labels[column] for pair in self.vocabulary.ranks(own).items())
        return dict(sorted(found, reverse=True))

    def chosen(self, role: str) -> list[int] | None:
        """The columns that the user gave a role, or None where the headers decide."""
        given = self.hints.columns.get(role, ())
        named = [columns for header in given if (columns := self.named(header))]
        return named[-1] if named else [] if "" in given else None

    def headed(self, role: str) -> list[int]:
        """The columns of a role by their headers alone, the most telling first."""
        if (chosen := self.chosen(role)) is not None:
            return chosen
        ranked = [(own[role], c) for c, own in enumerate(self._ranks) if role in own]
        return [column for _, column in sorted(ranked)]

    def tiers(self, role: str) -> list[list[int]]:
        """The columns that could play a role, in groups from the most to the least likely.

        Empty columns come last, after those whose values do not suit the role.
        """
        if (chosen := self.chosen(role)) is not None:
            return [chosen] if chosen else []
        if role not in self._tiers:
            ranked: dict[tuple[bool, bool, bool, bool, int], list[int]] = {}
            for column in self.headed(role):
                rank, suits = self._ranks[column][role], self.suits(column, role)
                if suits or rank < DOUBTFUL:
                    empty, foreign = not any(self.texts(column)), column in self.foreign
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

    def doubtful(self, column: int, role: str) -> bool:
        """Whether a column has a role only for want of a better one."""
        return self.chosen(role) is None and self._ranks[column].get(role, DOUBTFUL) >= DOUBTFUL

    def in_part(self, column: int, role: str) -> bool:
        """Whether only one line of a column's header fits a role."""
        return self.chosen(role) is None and self._ranks[column][role] % DOUBTFUL >= IN_PART

    def suits(self, column: int, role: str) -> bool:
        """Whether most of a column's values are of the role's kind. Formulas could be anything."""
        fits = values.KINDS[self.vocabulary.values[role]]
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
                raise self.question(f"the {role} is in several columns, which differ", role, tier)
        return min(tier, key=lambda column: self.texts(column).count(""))

    def texts(self, column: int, keep_missing: bool = False) -> list[str]:
        """A column's entries, with "" for those such as #N/A. Do not edit the list."""
        if (column, keep_missing) not in self._texts:
            every = self._entries(column)
            if keep_missing:
                own = [every[row] for row in self.rows]
            else:
                own = self.texts(column, keep_missing=True)
                if missing := set(filter(values.is_missing, set(own))) - {""}:
                    own = ["" if entry in missing else entry for entry in own]
            self._texts[column, keep_missing] = own
        return self._texts[column, keep_missing]

    def ids(self, column: int | None, keep_missing: bool = False) -> list[str]:
        """A column's entries, without any formatting that was given to them as numbers."""
        own = self.optional(None) if column is None else self.texts(column, keep_missing)
        digits = values.plain_ids(set(own))
        return [digits.get(entry, entry) for entry in own] if digits else own

    def optional(self, column: int | None) -> list[str]:
        return [""] * len(self.rows) if column is None else self.texts(column)

    def sample(self, column: int) -> list[str]:
        """The entries of the first rows and of some from all over, without the empty ones."""
        if column not in self._samples:
            half = _SAMPLE // 2
            rows = self.rows[:half] + self.rows[half :: len(self.rows) // half + 1]
            if column in self.entries:
                own = [self.entries[column][row] for row in rows]
            else:
                own = [values.text(e) for r in rows for e in self.grid.rows[r][column : column + 1]]
            self._samples[column] = [entry for entry in own if not values.is_missing(entry)]
        return self._samples[column]

    def legend(self, column: int) -> dict[str, str]:
        """The codes that a header or a note under it explains, as in "0: outdoor, 1: indoor"."""
        above = [self.grid.rows[r] for r in self.skipped if self.rows and r < self.rows[0]]
        notes = [values.text(entry) for row in above for entry in row[column : column + 1]]
        words = "\n".join([*self.labels[column], *notes])[:5000]
        pattern = r"(?<![\w.])(\d+)\s*[:：=-]\s*([^\d\s,;，；][^\n,;，；)）\]]*?|\dG\w*)\s*"
        codes = dict(re.findall(pattern + r"(?=$|[\n,;，；)）\]]|[ /]\d+\s*[:：=-])", words))
        return codes if len(codes) > 1 else {}

    def decoded(self, column: int | None) -> list[str]:
        """A column's entries, with the words for its codes."""
        legend = {} if column is None else self.legend(column)
        own = self.optional(column)
        return [legend.get(entry, entry) for entry in own] if legend else own

    def parsed(self, column: int, parse: Callable[[str], float | None], wanted: str) -> np.ndarray:
        """A column as numbers, NaN where it is empty. `parse` gives None for a bad entry."""
        entries = self.texts(column)
        meanings = {entry: parse(entry) if entry else np.nan for entry in set(entries)}
        if None in meanings.values():
            bad = [i for i, entry in enumerate(entries) if meanings[entry] is None]
            remedy = "Correct it, or leave it empty"
            if entries[bad[0]].startswith("="):
                remedy = "It is a formula with no saved value: open the file and save it again"
            raise self.error(bad, column, f"{entries[bad[0]][:60]!r} is not {wanted}. {remedy}")
        return np.array([meanings[entry] for entry in entries], float)

    def with_column(self, texts: Sequence[str], column: int | None, label: str = "") -> "Table":
        """The table with other entries in a column, or in a new last one. The grid is untouched."""
        every = [""] * len(self.grid.rows)
        for row, entry in zip(self.rows, texts, strict=True):
            every[row] = entry
        if column is not None:
            return replace(self, entries=self.entries | {column: every})
        entries = self.entries | {len(self.labels): every}
        return replace(self, labels=[*self.labels, [label]], entries=entries)

    def with_role(self, role: str, column: int) -> "Table":
        columns = {**self.hints.columns, role: [f"#{column + 1}"]}
        return replace(self, hints=replace(self.hints, columns=columns))

    def without_role(self, role: str) -> "Table":
        """The table as if the user had said nothing of a role."""
        columns = {own: headers for own, headers in self.hints.columns.items() if own != role}
        return replace(self, hints=replace(self.hints, columns=columns))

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
        given = {c for role in self.hints.columns for c in self.chosen(role) or ()}
        spare = (c for c in self.columns if c not in taken.values() and c not in given)
        return [c for c in spare if not self._ranks[c] and self.sample(c)]

    def listed(self, columns: Sequence[int] | None = None, examples: int = 0) -> str:
        """Headers for a message, the first `examples` of them with a few of their values."""
        headers = [self.header(column) for column in self.columns]

        def shown(place: int, column: int) -> str:
            number = f" #{column + 1}" if headers.count(headers[column]) > 1 else ""
            few = list(dict.fromkeys(self.sample(column)))[:3] if place < examples else []
            entries = ", ".join(" ".join(entry[:24].split()) for entry in few)
            return repr(headers[column][:60]) + number + (f" ({entries})" if few else "")

        own = [c for c in self.columns if self.labels[c]] if columns is None else columns
        return some([shown(*pair) for pair in enumerate(own)], 80)

    def option(self, role: str, column: int) -> str:
        """The option that gives a column a role, ready to paste."""
        header = self.header(column)
        usable = self.labels[column] and len(header) <= 60 and self.named(header) == [column]
        return f"--column {role}={(usable and quoted(header)) or f'#{column + 1}'}"

    def question(self, problem: str, role: str, columns: Sequence[int]) -> Question:
        """Ask which of these columns has a role."""
        which = "If it is, add" if len(columns) == 1 else "For the first of them, add"
        text = f"{self.grid.label}: {problem}. It could be {self.listed(columns, 8)}. {which}"
        return Question(text, self.option(role, columns[0]))

    def check_suits(self, column: int, role: str, wanted: str) -> None:
        """Ask about a column that planning can do without, if most of it is something else."""
        if not self.suits(column, role):
            problem = f"{self.listed([column], 1)} is not {wanted}. Correct it, or to ignore it add"
            raise Question(f"{self.grid.label}: {problem}", f"--column {role}=")

    def error(self, indices: Sequence[int], column: int, problem: str) -> InputError:
        """An error about these rows of data, numbered as a spreadsheet shows them."""
        first, *rest = (str(self.rows[index] + 1) for index in indices)
        place = f"row {first}, column {self.header(column)!r}"
        place += f" (joined from {self.origins[column]})" if column in self.origins else ""
        also = f". Likewise row{'s' * (len(rest) > 1)} {some(rest, 20)}" if rest else ""
        return InputError(f"{self.grid.label}, {place}: {problem}{also}")

    def described(self, taken: Taken) -> list[str]:
        """Notes on how the table was read."""
        label, text_format = self.grid.label, self.grid.format
        columns = ", ".join(f"{r}={self._title(c)}" for r, c in taken.items() if c is not None)
        how = [self.layout] if self.layout else []
        how += ["having no header"] * (not self.header_rows)
        if text_format and not text_format.encoding.startswith("utf"):
            how.append(text_format.encoding)
        read_as = f" (read as {', '.join(how)})" if how else ""
        notes = [f"{label}{read_as}: {len(self.rows):,} rows, with {columns}."]
        if self.skipped:
            rows = some([str(row + 1) for row in self.skipped])
            notes.append(f"{label}: {len(self.skipped):,} rows taken for notes, not data: {rows}.")
        for role in (role for role, column in taken.items() if column is not None):
            sure = [c for c in self.headed(role) if not self.doubtful(c, role)]
            if odd := [c for c in sure if c != taken[role] and not self.suits(c, role)]:
                notes.append(f"{label}: by its values, {self.listed(odd, 3)} is not the {role}.")
        return notes

    def _title(self, column: int) -> str:
        """A header without the English name and the type that may follow its own."""
        label = next(iter(self.labels[column]), "")
        return (self.header(column) if label.isascii() else label.splitlines()[0].strip())[:60]

    def _entries(self, column: int) -> list[str]:
        if column not in self.entries:
            raw = [row[column] if column < len(row) else "" for row in self.grid.rows]
            clean = {entry: values.text(entry) for entry in set(raw)}
            self.entries[column] = [clean[entry] for entry in raw]
        return self.entries[column]

    @cached_property
    def _ranks(self) -> list[dict[str, int]]:
        return [self.ranks(column) for column in self.columns]

    @cached_property
    def _tiers(self) -> dict[str, list[list[int]]]:
        return {}

    @cached_property
    def _samples(self) -> dict[int, list[str]]:
        return {}

    @cached_property
    def _texts(self) -> dict[tuple[int, bool], list[str]]:
        return {}


def group(keys: Iterable[Key]) -> tuple[list[int], list[Key]]:
    """Number the keys in order of appearance: each one's number, and the distinct keys."""
    numbers: dict[Key, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys], list(numbers)


def coalesced(columns: Iterable[list[str]]) -> list[str]:
    """For each row, the first entry that is not empty."""
    return [next(filter(None, row), "") for row in zip(*columns, strict=True)]


def components(first: np.ndarray, second: np.ndarray, size: int) -> np.ndarray:
    """A number for each of `size` things, the same for those that the pairs link."""
    graph = coo_array((np.ones(len(first), bool), (first, second)), shape=(size, size))
    return connected_components(graph, directed=False)[1]


def check_named(tables: Sequence[Table], hints: Hints) -> None:
    """Refuse a --column whose header is in none of the tables."""
    first = tables[0]
    for role in first.vocabulary:
        for header in filter(None, hints.columns.get(role, ())):
            if not any(table.named(header) for table in tables):
                raise InputError(
                    f"{first.grid.label} has no column {header!r} for --column {role}. Its "
                    f"columns are {first.listed(first.columns, 12)}"
                )

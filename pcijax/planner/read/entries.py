"""The data under a header: each column's entries."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike

from pcijax.planner.model.sheet import Grid
from pcijax.planner.read import values
from pcijax.planner.read.header import Header
from pcijax.planner.read.keys import group, meant

_SAMPLE = 200  # rows by which a column is judged
_PAIR = re.compile(r"(?:^|[,，;])\s*([^=,，;]{1,60})=([^,，;]*)")


@dataclass(frozen=True)
class Entries:
    """The rows of a grid that hold data. Rows and columns are counted from 0."""

    grid: Grid
    header: Header
    rows: list[int]
    skipped: list[int] = field(default_factory=list)  # titles, notes and totals
    origins: Mapping[int, str] = field(default_factory=dict)  # the files of joined columns
    # Each column's text in every row of the grid: read once, or put there by `with_column`.
    entries: dict[int, list[str]] = field(default_factory=dict, repr=False, compare=False)
    # What has been worked out for these rows. A copy starts afresh.
    _texts: dict[tuple[int, bool], list[str]] = field(default_factory=dict, init=False, repr=False)
    _samples: dict[int, list[str]] = field(default_factory=dict, init=False, repr=False)

    @property
    def label(self) -> str:
        return self.grid.label

    @property
    def columns(self) -> range:
        return self.header.columns

    def title(self, column: int) -> str:
        return self.header.title(column)

    def texts(self, column: int, keep_missing: bool = False) -> list[str]:
        """A column's entries, with "" for those such as #N/A. Do not edit the list."""
        if (column, keep_missing) not in self._texts:
            if keep_missing:
                entries = list(map(self._entries(column).__getitem__, self.rows))
            else:
                entries = self.texts(column, keep_missing=True)
                if missing := values.missing_among(set(entries)):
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
                entries = values.texts(self.stored(column, rows))
            self._samples[column] = [entry for entry in entries if not values.is_missing(entry)]
        return self._samples[column]

    def examples(self, column: int) -> list[str]:
        """The sample, or the first entries of a column that is filled too rarely to have one."""
        return self.sample(column) or [entry for entry in self.texts(column) if entry][:_SAMPLE]

    def suits(self, column: int, role: str) -> bool:
        """Whether most of a column's values are of the role's kind. Formulas could be anything."""
        fits = values.KINDS[self.header.vocabulary.roles[role].values]
        entries = self.examples(column)
        good = {e for e in set(entries) if e[0] in "=#" or fits(e)}
        if 2 * sum(e in good for e in entries) >= len(entries):
            return True
        legend = self.legend(column)
        return any(fits(legend[entry]) for entry in entries if entry in legend)

    def legend(self, column: int) -> dict[str, str]:
        """The codes that a header or a note under it explains, as in "0: outdoor, 1: indoor"."""
        above = [row for row in self.skipped if self.rows and row < self.rows[0]]
        notes = values.texts(self.stored(column, above))
        words = "\n".join([*self.header.labels[column], *notes])[:5000]
        pattern = r"(?<![\w.])(\d+)\s*[:：=-]\s*([^\d\s,;，；][^\n,;，；)）\]]*?|\dG\w*)\s*"
        codes = dict(re.findall(pattern + r"(?=$|[\n,;，；)）\]]|[ /]\d+\s*[:：=-])", words))
        return codes if len(codes) > 1 else {}

    def decoded(self, column: int | None) -> list[str]:
        """A column's entries, with the words for its codes."""
        legend = {} if column is None else self.legend(column)
        entries = self.optional(column)
        return [legend.get(entry, entry) for entry in entries] if legend else entries

    def meant(self, column: int | None, meaning: Callable, dtype: DTypeLike) -> np.ndarray:
        if column is None:
            return np.repeat(meant([""], meaning, dtype), len(self.rows))
        return meant(self.decoded(column), meaning, dtype)

    def stored(self, column: int, rows: Iterable[int]) -> list[Any]:
        """A column's entries in some rows of the grid, as the file has them."""
        return [r[column] if column < len(r) else "" for r in map(self.grid.rows.__getitem__, rows)]

    def with_column(self, texts: Sequence[str], column: int | None, label: str = "") -> Self:
        """The table with other entries in a column, or in a new last one. The grid is untouched."""
        every = [""] * len(self.grid.rows)
        for row, entry in zip(self.rows, texts, strict=True):
            every[row] = entry
        if column is not None:
            return replace(self, entries=self.entries | {column: every})
        entries = self.entries | {len(self.header.labels): every}
        header = replace(self.header, labels=[*self.header.labels, [label]])
        return replace(self, header=header, entries=entries)

    def only(self, keep: Iterable[bool]) -> Self:
        rows = list(compress(self.rows, keep.tolist() if isinstance(keep, np.ndarray) else keep))
        return self if len(rows) == len(self.rows) else replace(self, rows=rows)

    def unpacked(self) -> Self:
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

    def _entries(self, column: int) -> list[str]:
        if column not in self.entries:
            self.entries[column] = values.texts(self.stored(column, range(len(self.grid.rows))))
        return self.entries[column]

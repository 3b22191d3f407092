"""A table's header: what each column is called, and which roles those names fit."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from pcijax.planner.model.sheet import SET_ASIDE
from pcijax.planner.read.vocabulary import DOUBTFUL, OTHER, Vocabulary, spellings, squeezed

Taken = dict[str, int | None]  # the column that was used for each role


@dataclass(frozen=True)
class Hints:
    """What the user said about the files."""

    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)  # "" switches a role off
    encoding: str | None = None
    decimal: str | None = None
    position_scale: str | None = None


@dataclass(frozen=True)
class Header:
    """It knows nothing of the entries below it. Rows and columns are counted from 0."""

    vocabulary: Vocabulary
    hints: Hints
    rows: list[int]  # of the grid. A file with no header has none.
    labels: list[list[str]]  # each column's entries in those rows
    layout: str = ""  # the name of a format with fixed columns
    foreign: frozenset[int] = frozenset()  # columns whose header names another technology
    aliases: Sequence[str] = ()  # what a data frame calls its columns, if it only numbers them

    @property
    def columns(self) -> range:
        return range(len(self.labels))

    def title(self, column: int) -> str:
        lines = self.labels[column]
        return " ".join(lines[0].split()) if lines else f"#{column + 1}"

    def named(self, header: str) -> list[int]:
        """The columns that the user means by a header, or by a number such as #7."""
        if re.fullmatch(r"#[0-9]{1,9}", header):
            return [c for c in [int(header[1:]) - 1] if c in self.columns]
        if header in self.aliases:
            return [self.aliases.index(header)]
        tests: list[Callable[[str], bool]] = [
            lambda label: label == header.strip(),
            lambda label: squeezed(label) == squeezed(header) != "",
            lambda label: squeezed(header) in filter(None, spellings(label)),
        ]
        found = ([c for c, lines in enumerate(self.labels) if any(map(t, lines))] for t in tests)
        return next(filter(None, found), [])

    def ranks(self, column: int) -> dict[str, int]:
        """The roles that a column's header fits."""
        return self._ranks[column]

    def chosen(self, role: str) -> list[int] | None:
        """The columns that the user gave a role, or None where the headers decide."""
        given = self.hints.columns.get(role, ())
        named = [columns for header in given if (columns := self.named(header))]
        return named[-1] if named else [] if "" in given else None

    def every(self, role: str) -> list[int]:
        """All the columns that the user gave a role, where it can have several."""
        given = filter(None, self.hints.columns.get(role, ()))
        return list(dict.fromkeys(column for header in given for column in self.named(header)))

    def headed(self, role: str) -> list[int]:
        """The columns of a role by their headers alone, the most telling first."""
        if (chosen := self.chosen(role)) is not None:
            return chosen
        ranked = [(ranks[role], c) for c, ranks in enumerate(self._ranks) if role in ranks]
        return [column for _, column in sorted(ranked)]

    def doubtful(self, column: int, role: str) -> bool:
        """Whether a column has a role only for want of a better one."""
        return self.chosen(role) is None and self._ranks[column].get(role, DOUBTFUL) >= DOUBTFUL

    def hints_at(self, column: int, role: str) -> bool:
        """Whether a header has a word that would suit a role, though it is not known as a whole."""
        hint = self.vocabulary.roles[role].hint
        return bool(hint and re.search(hint, squeezed(self.title(column))))

    def choosing(self, columns: Mapping[str, Sequence[str]]) -> "Header":
        """The header as if the user had named these columns, and no others."""
        return replace(self, hints=replace(self.hints, columns=columns))

    @cached_property
    def _ranks(self) -> list[dict[str, int]]:
        def ranks(lines: list[str]) -> dict[str, int]:
            pairs = (pair for label in lines for pair in self.vocabulary.ranks(label).items())
            aside = any(map(SET_ASIDE.fullmatch, lines))
            return {OTHER: 0} if aside else dict(sorted(pairs, reverse=True))

        return list(map(ranks, self.labels))

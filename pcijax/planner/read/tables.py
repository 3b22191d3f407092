"""The one way in which a column gets a role: by its header, and by how well its values fit."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.spelling import option
from pcijax.planner.model.doubts import Assumption, Question, Remark, Topic
from pcijax.planner.read.account import NeedsOption
from pcijax.planner.read.entries import Entries
from pcijax.planner.read.header import Taken
from pcijax.planner.read.keys import coalesced
from pcijax.planner.read.looks import LOOKS, WEAKLY, Looks
from pcijax.planner.read.reporter import Reporter
from pcijax.planner.read.vocabulary import DOUBTFUL, OTHER

_GUESSED = DOUBTFUL + 2.5  # the rank of a hint: below any frequency, and above a mere band
_NONE: Taken = {}
_MOST_ALIKE = 3  # a look that more columns share, as the switches in a dump do, tells nothing


@dataclass(frozen=True)
class Table(Entries):
    _tiers: dict[str, list[list[int]]] = field(default_factory=dict, init=False, repr=False)

    @property
    def report(self) -> Reporter:
        return Reporter(self)

    def tiers(self, role: str) -> list[list[int]]:
        """The columns that could play a role, in groups from the most to the least likely.

        Empty columns come last, after those whose values do not suit the role.
        """
        header = self.header
        if (chosen := header.chosen(role)) is not None:
            return [chosen] if chosen else []
        if role not in self._tiers:
            ranked: dict[tuple[bool, bool, bool, bool, float], list[int]] = {}
            for column in header.headed(role):
                rank, suits = header.ranks(column)[role], self.suits(column, role)
                if suits or rank < DOUBTFUL:
                    empty, foreign = not any(self.texts(column)), column in header.foreign
                    key = (empty, not suits, rank >= DOUBTFUL, foreign, rank)
                    ranked.setdefault(key, []).append(column)
            guessed = (False, False, True, False, _GUESSED)
            if header.vocabulary.roles[role].guess and min(ranked, default=guessed) >= guessed:
                for column in (c for c in self.alike(role) if header.hints_at(c, role)):
                    ranked.setdefault(guessed, []).append(column)
            self._tiers[role] = [ranked[key] for key in sorted(ranked)]
        return self._tiers[role]

    def candidates(self, role: str) -> list[int]:
        return [column for tier in self.tiers(role) for column in tier]

    def filled(self, *roles: str) -> list[int]:
        return [c for role in roles for c in self.candidates(role) if any(self.texts(c))]

    def first(self, role: str) -> int | None:
        return next(iter(self.filled(role)), None)

    def find(self, role: str, meaning: Callable[[str], Hashable] | None = str) -> int | None:
        """The column of a role. Equal rivals must mean the same, or with None, group alike."""
        if (first := self.first(role)) is None:
            return None
        tier = [c for c in next(t for t in self.tiers(role) if first in t) if any(self.texts(c))]
        for one, other in combinations(tier, 2):
            both = {p for p in zip(self.texts(one), self.texts(other), strict=True) if all(p)}
            grouped_alike = len({a for a, _ in both}) == len({b for _, b in both}) == len(both)
            if not (all(meaning(a) == meaning(b) for a, b in both) if meaning else grouped_alike):
                problem = f"the {role} is in several columns, which differ"
                raise self.report.question(problem, role, tier)
        return min(tier, key=lambda column: self.texts(column).count(""))

    def unknown(self, taken: Taken, widely: bool = False) -> list[int]:
        """The columns that hold something, were not used, and whose headers say nothing.

        Args:
            widely: also those whose headers seem to mean something that planning does not need.
        """
        header = self.header
        used = {*taken.values(), *(c for r in header.hints.columns for c in header.chosen(r) or ())}
        spare = {c: header.ranks(c) for c in self.columns if c not in used}
        nameless = (c for c, ranks in spare.items() if not ranks or (widely and OTHER in ranks))
        return [column for column in nameless if self.examples(column)]

    def alike(
        self, role: str, looks: Looks | None = None, taken: Taken = _NONE, widely: bool = False
    ) -> list[int]:
        """The `unknown` columns whose values look like a role's, the likeliest first."""
        fit_of, unknown = looks or LOOKS[role], self.unknown(taken, widely)
        fits = {c: (self.header.hints_at(c, role), fit_of(self.examples(c))) for c in unknown}
        found = (c for c, (hinted, fit) in fits.items() if fit > (0 if hinted else WEAKLY))
        return sorted(found, key=fits.__getitem__, reverse=True)

    def guess(self, roles: Mapping[str, Looks | None]) -> dict[str, int]:
        """The likeliest `unknown` column for each role in turn, unless the user has named one."""
        found: dict[str, int] = {}
        for role, looks in roles.items():
            if self.header.chosen(role) is None and (alike := self.alike(role, looks, {**found})):
                found[role] = alike[0]
        return found

    def missing(self, role: str, taken: Taken, what: str, if_none: str = "") -> InputError:
        """The error for a role that is needed and has no column."""
        problem, none = f"found no column that {what}", option("columns", {role: ""})
        if alike := self.alike(role, None, taken, widely=True):
            taken[role] = alike[0]  # so that it is not offered for another role too
            aside = f" ({none} says that {if_none})" if if_none else ""
            return self.report.question(problem + aside, role, alike[:8])
        listed, how = self.report.listed(self.columns, 12), option("columns", like=f"{role}=HEADER")
        problem = f"{self.label}: {problem}. Choose one of {listed} with {how}"
        if if_none:
            return NeedsOption(f"{problem}, or if {if_none}, add", columns={role: ""})
        return InputError(problem)

    def doubts(self, taken: Taken) -> Iterator[Remark]:
        """What is open about the columns as a whole: guesses, and unused ones that fit a role."""
        header, report, offered = self.header, self.report, dict(taken)
        for role, known in header.vocabulary.roles.items():
            column, topic = taken.get(role), Topic(known.topic)
            covered = any(taken.get(other) is not None for other in known.instead)
            if not known.without or covered or header.chosen(role) is not None:
                continue
            headed = [report.name(c) for c in self.filled(role) if header.ranks(c)]
            if_not = f"If it is not, add {option('columns', {role: headed[0] if headed else ''})}"
            if column is not None and not header.ranks(column):
                said = f"{report.listed([column], 1)} is taken as the {role}, by its values."
                yield Assumption(topic, f"{said} {if_not}")
            elif column is None or header.ranks(column).get(role, 0) > _GUESSED:
                alike = self.alike(role, None, offered)
                hinted = [c for c in alike if header.hints_at(c, role)]
                # A column with one value throughout could not change a plan, unless it locks all.
                if alike := [c for c in alike if c in hinted or len(set(self.texts(c))) > 1]:
                    offered[f"perhaps {role}"] = alike[0]
                    asks = not header.layout and (hinted or len(alike) <= _MOST_ALIKE)
                    yield (Question if known.ask and asks else Assumption)(
                        topic,
                        f"{report.listed(alike[:4], 4)} could be the column for {role!r}. Without "
                        f"it, {known.without}. {if_not} and if it is, add "
                        + report.option(role, alike[0]),
                    )
        if unknown := self.unknown(taken):
            unsure = [r for r, c in taken.items() if c is None or header.ranks(c).get(r)]
            roles = ", ".join(role for role in unsure if header.chosen(role) is None)
            how = f" {option('columns', like='ROLE=HEADER')} gives one a role, such as {roles}."
            said = "These columns are not used, because their headers are not known"
            yield f"{said}: {report.listed(unknown)}.{how if roles else ''}"

    def parsed(self, column: int, parse: Callable[[str], float | None], wanted: str) -> np.ndarray:
        """A column as numbers, NaN where it is empty. `parse` gives None for a bad entry."""
        entries = self.texts(column)
        meanings = {entry: parse(entry) if entry else np.nan for entry in set(entries)}
        if None in meanings.values():
            bad = [i for i, entry in enumerate(entries) if meanings[entry] is None]
            remedy = "Correct it, or leave it empty"
            if entries[bad[0]].startswith("="):
                remedy = "It is a formula with no saved value: open the file and save it again"
            problem = f"{entries[bad[0]][:60]!r} is not {wanted}. {remedy}"
            raise self.report.error(bad, column, problem)
        return np.array([meanings[entry] for entry in entries], float)

    def with_role(self, role: str, column: int) -> "Table":
        columns = {**self.header.hints.columns, role: [f"#{column + 1}"]}
        return replace(self, header=self.header.choosing(columns))

    def without_role(self, role: str) -> "Table":
        """The table as if the user had said nothing of a role."""
        columns = {r: headers for r, headers in self.header.hints.columns.items() if r != role}
        return replace(self, header=self.header.choosing(columns))

    def completed(self, role: str) -> "Table":
        """Fill a role's gaps from equally likely columns: FDD and TDD cells may have their own."""
        tier = next(iter(self.tiers(role)), [])
        if len(tier) < 2 or all(self.texts(tier[0])):
            return self
        sources = [self.texts(c, as_written) for as_written in (False, True) for c in tier]
        return self.with_column(coalesced(sources), tier[0])

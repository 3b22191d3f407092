"""The words for a table's notes, questions and errors."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pcijax.core.errors import InputError
from pcijax.planner.model.doubts import some
from pcijax.planner.model.notes import Doubt
from pcijax.planner.read import values
from pcijax.planner.read.faults import Question, quoted
from pcijax.planner.read.header import Hints, Taken

if TYPE_CHECKING:
    from pcijax.planner.read.tables import Table


class Reporter:
    """Speaks of one table as its user sees it: by its file, its headers and its row numbers."""

    def __init__(self, table: "Table") -> None:
        self.table, self.header = table, table.header

    def listed(self, columns: Sequence[int] | None = None, examples: int = 0) -> str:
        """Headers for a message, the first `examples` of them with a few of their values."""
        headers = [self.header.title(column) for column in self.table.columns]

        def shown(place: int, column: int) -> str:
            number = f" #{column + 1}" if headers.count(headers[column]) > 1 else ""
            few = list(dict.fromkeys(self.table.sample(column)))[:3] if place < examples else []
            entries = ", ".join(" ".join(entry[:24].split()) for entry in few)
            return repr(headers[column][:60]) + number + (f" ({entries})" if few else "")

        titles = (
            [c for c in self.table.columns if self.header.labels[c]] if columns is None else columns
        )
        return some([shown(*pair) for pair in enumerate(titles)], 80)

    def option(self, role: str, column: int) -> str:
        """The option that gives a column a role, ready to paste."""
        header = self.header.title(column)
        usable = (
            self.header.labels[column]
            and len(header) <= 60
            and self.header.named(header) == [column]
        )
        return f"--column {role}={(usable and quoted(header)) or f'#{column + 1}'}"

    def question(self, problem: str, role: str, columns: Sequence[int]) -> Question:
        """Ask which of these columns has a role."""
        which = "If it is, add" if len(columns) == 1 else "For the first of them, add"
        text = f"{self.table.grid.label}: {problem}. It could be {self.listed(columns, 8)}. {which}"
        return Question(text, self.option(role, columns[0]))

    def check_suits(self, column: int, role: str, wanted: str) -> None:
        """Ask about a column that planning can do without, if most of it is something else."""
        if not self.table.suits(column, role):
            problem = f"{self.listed([column], 1)} is not {wanted}. Correct it, or to ignore it add"
            raise Question(f"{self.table.grid.label}: {problem}", f"--column {role}=")

    def error(self, indices: Sequence[int], column: int, problem: str) -> InputError:
        """An error about these rows of data, numbered as a spreadsheet shows them."""
        first, *rest = (str(self.table.rows[index] + 1) for index in indices)
        if frame := self.table.grid.frame:
            first += f" (position {self.table.rows[indices[0]] - frame.headed} of the frame)"
        place = f"row {first}, column {self.header.title(column)!r}"
        place += (
            f" (joined from {self.table.origins[column]})" if column in self.table.origins else ""
        )
        also = f". Likewise row{'s' * (len(rest) > 1)} {some(rest, 20)}" if rest else ""
        return InputError(f"{self.table.grid.label}, {place}: {problem}{also}")

    def described(self, taken: Taken) -> list[str]:
        """Notes on how the table was read."""
        label, text_format = self.table.grid.label, self.table.grid.format
        columns = ", ".join(f"{r}={self._title(c)}" for r, c in taken.items() if c is not None)
        how = [self.header.layout] if self.header.layout else []
        how += ["having no header"] * (not self.header.rows)
        if text_format and not text_format.encoding.startswith("utf"):
            how.append(text_format.encoding)
        read_as = f" (read as {', '.join(how)})" if how else ""
        notes = [f"{label}{read_as}: {len(self.table.rows):,} rows were read, with {columns}."]
        if self.table.skipped:
            rows = some([str(row + 1) for row in self.table.skipped])
            note = (
                f"{label}: {len(self.table.skipped):,} rows are skipped, because they look like "
                f"notes and not data: {rows}."
            )
            notes.append(Doubt(note) if any(map(self._could_be_data, self.table.skipped)) else note)
        for role in (role for role, column in taken.items() if column is not None):
            sure = [c for c in self.header.headed(role) if not self.header.doubtful(c, role)]
            if odd := [c for c in sure if c != taken[role] and not self.table.suits(c, role)]:
                notes.append(
                    Doubt(
                        f"{label}: judging by its values, {self.listed(odd, 3)} is not the {role}."
                    )
                )
        return notes

    def _could_be_data(self, row: int) -> bool:
        """Titles and legends are harmless. They stand above the data, and have few numbers."""
        numbers = sum(values.is_number(values.text(entry)) for entry in self.table.grid.rows[row])
        return numbers > 1 or (bool(self.table.rows) and row > self.table.rows[0])

    def _title(self, column: int) -> str:
        """A header without the English name and the type that may follow its own."""
        label = next(iter(self.header.labels[column]), "")
        return (self.header.title(column) if label.isascii() else label.splitlines()[0].strip())[
            :60
        ]


def check_named(tables: Sequence["Table"], hints: Hints) -> None:
    """Refuse a --column whose header is in none of the tables."""
    first = tables[0]
    for role in first.header.vocabulary:
        for header in filter(None, hints.columns.get(role, ())):
            if not any(table.header.named(header) for table in tables):
                raise InputError(
                    f"{first.grid.label} has no column {header!r} for --column {role}. Its "
                    f"columns are {first.report.listed(first.columns, 12)}"
                )

"""The words for a table's notes, questions and errors."""

from collections.abc import Mapping, Sequence

from pcijax.core.errors import InputError
from pcijax.core.spelling import counted, option
from pcijax.planner.model.doubts import Assumption, Remark, Topic, some
from pcijax.planner.read import values
from pcijax.planner.read.account import BadRows, NeedsOption
from pcijax.planner.read.entries import Entries
from pcijax.planner.read.header import Hints, Taken


class Reporter:
    """Speaks of one table as its user sees it: by its file, its headers and its row numbers."""

    def __init__(self, table: Entries) -> None:
        self.table, self.header, self.label = table, table.header, table.label

    def listed(self, columns: Sequence[int] | None = None, examples: int = 0) -> str:
        """Headers for a message, the first `examples` of them with a few of their values."""
        headers = [self.header.title(column) for column in self.table.columns]

        def shown(place: int, column: int) -> str:
            number = f" #{column + 1}" if headers.count(headers[column]) > 1 else ""
            few = list(dict.fromkeys(self.table.examples(column)))[:3] if place < examples else []
            entries = ", ".join(" ".join(entry[:24].split()) for entry in few)
            return repr(headers[column][:60]) + number + (f" ({entries})" if few else "")

        if columns is None:
            columns = [column for column in self.table.columns if self.header.labels[column]]
        return some([shown(*pair) for pair in enumerate(columns)], 80)

    def name(self, column: int) -> str:
        """What an option calls a column: its header if every shell takes that, or its number."""
        title = self.header.title(column)
        plain = len(title) <= 60 and title.isprintable() and set(title).isdisjoint("\"'$`\\!%")
        return title if plain and self.header.named(title) == [column] else f"#{column + 1}"

    def option(self, role: str, column: int) -> str:
        """The option that gives a column a role, ready to paste."""
        return option("columns", {role: self.name(column)})

    def offer(self, problem: str, columns: Mapping[str, int]) -> NeedsOption:
        """An error that ends with the options that give these columns their roles."""
        named = {role: self.name(column) for role, column in columns.items()}
        return NeedsOption(f"{self.label}: {problem}", columns=named)

    def question(self, problem: str, role: str, columns: Sequence[int]) -> NeedsOption:
        """Ask which of these columns has a role."""
        which = "If it is, add" if len(columns) == 1 else "For the first of them, add"
        problem = f"{problem}. It could be {self.listed(columns, 8)}. {which}"
        return self.offer(problem, {role: columns[0]})

    def check_suits(self, column: int, role: str, wanted: str) -> None:
        """Ask about a column that planning can do without, if most of it is something else."""
        if not self.table.suits(column, role):
            problem = f"{self.listed([column], 1)} is not {wanted}. Correct it, or to ignore it add"
            raise NeedsOption(f"{self.label}: {problem}", columns={role: ""})

    def error(self, indices: Sequence[int], column: int | None, problem: str) -> BadRows:
        """An error about these rows of data, numbered as a spreadsheet shows them."""
        rows = [self.table.rows[index] for index in indices]
        place, rest = f"row {rows[0] + 1}", [str(row + 1) for row in rows[1:]]
        if frame := self.table.grid.frame:
            place += f" (position {rows[0] - frame.headed} of the frame)"
        if column is not None:
            place += f", column {self.header.title(column)!r}"
            if column in self.table.origins:
                place += f" (joined from {self.table.origins[column]})"
        also = f". Likewise {'rows' if rest[1:] else 'row'} {some(rest, 20)}" if rest else ""
        return BadRows(f"{self.label}, {place}: {problem}{also}", rows, column)

    def described(self, taken: Taken) -> list[Remark]:
        """Notes on how the table was read."""
        table, header = self.table, self.header
        used = {role: column for role, column in taken.items() if column is not None}
        columns = ", ".join(f"{role}={table.title(column)[:60]}" for role, column in used.items())
        encoding = table.grid.format.encoding if table.grid.format else ""
        how = header.layout, "" if encoding.startswith("utf") else encoding
        read_as = f" (read as {', '.join(filter(None, how))})" if any(how) else ""
        said = f"{self.label}{read_as} has {counted(len(table.rows), 'row')}, with {columns}."
        notes: list[Remark] = [said]
        if table.skipped:
            rows = some([str(row + 1) for row in table.skipped])
            count = counted(len(table.skipped), "row")
            note = f"{self.label} has {count} of notes or totals, and not of data: {rows}."
            doubtful = any(map(self._could_be_data, table.skipped))
            notes.append(Assumption(Topic.ROWS, note) if doubtful else note)
        for role, column in used.items():
            sure = (c for c in header.headed(role) if c != column and not header.doubtful(c, role))
            if odd := [other for other in sure if not table.suits(other, role)]:
                said = f"judging by its values, {self.listed(odd, 3)} is not the {role}"
                notes.append(Assumption(Topic.COLUMNS, f"{self.label}: {said}."))
        return notes

    def _could_be_data(self, row: int) -> bool:
        """Titles and legends are harmless. They stand above the data, and have few numbers."""
        numbers = sum(values.is_number(values.text(entry)) for entry in self.table.grid.rows[row])
        return numbers > 1 or (bool(self.table.rows) and row > self.table.rows[0])


def check_named(tables: Sequence[Entries], hints: Hints) -> None:
    """Refuse a header that the user gave, and that is in none of the tables."""
    first = tables[0]
    for role in first.header.vocabulary:
        for header in filter(None, hints.columns.get(role, ())):
            if not any(table.header.named(header) for table in tables):
                problem = f"{first.label} has no column {header!r} to be the {role}. It has"
                raise InputError(f"{problem} {Reporter(first).listed(first.columns, 12)}")

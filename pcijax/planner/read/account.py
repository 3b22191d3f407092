"""What reading a table has to tell. Its faults are gathered, so that one run reports them all."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from pcijax.core.errors import InputError
from pcijax.core.spelling import counted, options
from pcijax.planner.model.doubts import Assumption, CellDoubt, Question, Remark, Topic, Unsure, some
from pcijax.planner.read.header import Taken

T = TypeVar("T")
U = TypeVar("U")


class NeedsOption(InputError):
    """Bad input that options put right. The message ends with them, ready to paste."""

    def __init__(self, problem: str, **offered: Any) -> None:  # noqa: ANN401
        super().__init__(f"{problem} {options(offered)}".strip())
        self.offered = offered


class BadRows(InputError):
    """A fault of some rows of a grid, without which the rest could be read."""

    def __init__(self, problem: str, rows: Sequence[int] = (), column: int | None = None) -> None:
        super().__init__(problem)
        self.rows, self.column = rows, column

    def doubt(self, names: Sequence[str] = (), then: str = "unread") -> CellDoubt:
        called = tuple(names or (f"line {row + 1}" for row in self.rows))
        text = f"{self}. This leaves {counted(len(self.rows), 'row')} {then}."
        return CellDoubt(Unsure.BROKEN_ROW, called, text)


class _Several(InputError):
    faults: list[InputError]


def each_fault(error: InputError) -> list[InputError]:
    return error.faults if isinstance(error, _Several) else [error]


class Faults:
    def __init__(self) -> None:
        self._found: dict[str, InputError] = {}

    def __bool__(self) -> bool:
        return bool(self._found)

    def add(self, error: InputError) -> None:
        for one in each_fault(error):
            self._found.setdefault(str(one), one)

    def attempt(self, step: Callable[[], T], otherwise: U) -> T | U:
        """The result of a step, or a stand-in with which the other steps can be checked."""
        try:
            return step()
        except InputError as error:
            self.add(error)
            return otherwise

    def check(self) -> None:
        found = list(self._found.values())
        if len(found) == 1:
            raise found[0]
        if found:
            lines = [f"{len(found)} things need to be corrected:", *(f"- {one}" for one in found)]
            offered: dict[str, Any] = {}
            for offer in (one.offered for one in found if isinstance(one, NeedsOption)):
                offered |= offer | {
                    "columns": offered.get("columns", {}) | offer.get("columns", {})
                }
            if offered := {name: value for name, value in offered.items() if value}:
                lines.append(f"If those choices are right, add {options(offered)}")
            several = _Several("\n".join(lines))
            several.faults = found
            raise several


@dataclass
class Account:
    """The record that grows while one table is read."""

    taken: Taken = field(default_factory=dict)
    remarks: list[Remark] = field(default_factory=list)
    faults: Faults = field(default_factory=Faults)

    def tell(self, text: str) -> None:
        self.remarks.append(text)

    def assume(self, topic: Topic, text: str, of: Sequence[str] | None = None) -> None:
        """With `of`, the sentence ends in those names, and is only said if there are any."""
        if of is None or of:
            self.remarks.append(Assumption(topic, f"{text}: {some(of)}." if of else text))

    def ask(self, topic: Topic, text: str) -> None:
        self.remarks.append(Question(topic, text))

    def doubt(self, why: Unsure, names: Sequence[str], cause: str, remedy: str) -> None:
        """Nothing is said if there are no such cells."""
        if names:
            self.remarks.append(CellDoubt(why, tuple(names), f"{cause}: {some(names)}. {remedy}"))

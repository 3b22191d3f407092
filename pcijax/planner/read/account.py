"""The record that grows while one table is read."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from pcijax.planner.model.doubts import Assumption, CellDoubt, Question, Remark, Topic, Unsure, some
from pcijax.planner.read.faults import Faults
from pcijax.planner.read.header import Taken


@dataclass
class Account:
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

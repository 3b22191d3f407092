"""The answers about one cell as Python users get them, with the ways to show them."""

from dataclasses import dataclass

from pcijax.planner.explain import words
from pcijax.planner.explain.answers import Answers
from pcijax.planner.present import drawing, records


@dataclass(frozen=True, eq=False, repr=False)
class Explanation(Answers):
    """What is wrong with one cell, who interferes with it, and which PCIs would be better."""

    def as_dict(self) -> records.Json:
        """The answers as `pcijax explain --json` prints them."""
        return words.record(self)

    def summary(self) -> str:
        """The answers as text for people."""
        return drawing.as_text(words.digest(self))

    def __repr__(self) -> str:
        return f"Explanation({self.cell!r}, pci={self.pci}, faults={len(self.faults)})"

    def _repr_html_(self) -> str:
        return drawing.as_html(words.digest(self))

"""A part of a summary, such as the roll-out, as the terminal and the report show it."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Section:
    title: str
    lines: Sequence[str]  # the indented ones show the start of the table in a terminal
    columns: Sequence[str]
    rows: Sequence[Sequence[str | float]]

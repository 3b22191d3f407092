"""What the files leave open. Each is a typed value, so that no output can drop or hide one.

`str` of each gives its sentence. A plain string among the remarks only tells what was read.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum, auto
from typing import TypeAlias

import numpy as np


class Topic(StrEnum):
    """What an assumption or a question is about. Those of one topic are shown together."""

    TECHNOLOGY = auto()
    COLUMNS = auto()
    ROWS = auto()
    PCIS = auto()
    POSITIONS = auto()
    CARRIERS = auto()
    LOCKS = auto()
    RELATIONS = auto()
    MEASUREMENTS = auto()
    OLD_PCIS = auto()  # a log or a report that only a plan's old PCIs can read
    ROOTS = auto()
    AREAS = auto()


class Unsure(StrEnum):
    """Why a cell could not be checked."""

    PCI = auto()
    RSI = auto()
    ROWS_DISAGREE = auto()
    FAR_AWAY = auto()
    NO_POSITION = auto()
    PERHAPS_COMBINED = auto()
    BROKEN_ROW = auto()


class _Sentence:
    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Assumption(_Sentence):
    """A choice that the values support but do not prove. It is shown, and leaves the verdict."""

    topic: Topic
    text: str


@dataclass(frozen=True)
class Question(_Sentence):
    """A doubt about a whole sheet. It stops a plan, and makes an audit incomplete."""

    topic: Topic
    text: str  # it names the option that answers it


@dataclass(frozen=True)
class CellDoubt(_Sentence):
    """Cells that get no new value and no command. They make the verdict incomplete."""

    why: Unsure
    names: tuple[str, ...]  # a row that was left out is called as its message calls it
    text: str  # the cause and the remedy, with the first few names


@dataclass(frozen=True)
class LostRows(_Sentence):
    """So much of a table could not be used that the verdict is incomplete."""

    text: str


Unchecked: TypeAlias = Question | CellDoubt | LostRows
Remark: TypeAlias = str | Assumption | Unchecked


def doubted(names: Sequence[str], remarks: Iterable[Remark]) -> np.ndarray:
    """Which of these cells a `CellDoubt` names."""
    named = {name for each in remarks if isinstance(each, CellDoubt) for name in each.names}
    return np.array([name in named for name in names]) if named else np.zeros(len(names), bool)


def unchecked(remarks: Iterable[Remark]) -> list[str]:
    """What a verdict does not cover, and the remedy for each."""
    return [remark.text for remark in remarks if isinstance(remark, Unchecked)]


def assumptions(remarks: Iterable[Remark]) -> list[Assumption]:
    made = (remark for remark in dict.fromkeys(remarks) if isinstance(remark, Assumption))
    return sorted(made, key=lambda each: list(Topic).index(each.topic))


def prefixed(label: object, remark: Remark) -> Remark:
    """A remark about a file as a whole sentence."""
    text = f"{label}: {remark}."
    return text if isinstance(remark, str) else replace(remark, text=text)


def some(names: Sequence[str], most: int = 5) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest

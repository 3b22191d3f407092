"""What the module of a vendor's format gives back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from pcijax.planner.model.doubts import Remark
from pcijax.planner.model.sheet import Grid

Progress: TypeAlias = Callable[[float, float], None]


@dataclass(frozen=True)
class Export:
    """A format's content. Each grid has one row of headers, and then only data."""

    cells: Grid | None = None
    relations: Sequence[Grid] = ()  # they are also used when the file is given for its cells
    # The objects in which other nodes keep an LTE cell's PCI: holder, eNodeB ID and Cell ID.
    copies: Sequence[list[str]] = ()
    notes: Sequence[Remark] = ()
    for_relations: str = ""  # the remedy for a file that is given as relations and has none


def tallied(counts: Mapping[Remark, int]) -> list[Remark]:
    """The remarks that apply, each with how often."""
    said = [(remark, f"{remark} ({count:,})") for remark, count in counts.items() if count]
    return [text if isinstance(one, str) else replace(one, text=text) for one, text in said]

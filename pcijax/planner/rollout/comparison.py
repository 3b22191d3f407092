"""What became of a plan, as plain data."""

from dataclasses import dataclass
from typing import NamedTuple

from pcijax.planner.rollout.steps import Blocked


class Setting(NamedTuple):
    """The PCI or the RSI of one cell: before the plan, as planned, and in the new export."""

    name: str
    old: int | None
    new: int | None
    now: int | None

    @property
    def is_third(self) -> bool:
        return None not in (self.old, self.now) and self.now not in (self.old, self.new)


@dataclass(frozen=True)
class PlannedCell:
    name: str
    cell: int  # in the export
    settings: tuple[Setting, ...]


@dataclass(frozen=True)
class Conflict:
    cells: tuple[int, int]
    names: tuple[str, str]
    pci: int
    in_plan: bool


@dataclass(frozen=True)
class Comparison:
    """A cell is in at most one of the five lists from `landed` to `missing`."""

    label: str  # of the plan
    landed: tuple[PlannedCell, ...]
    not_landed: tuple[PlannedCell, ...]  # with the old value, or with a third one
    unplanned: tuple[PlannedCell, ...]  # the plan left that value alone
    rsis_not_compared: tuple[PlannedCell, ...]  # it has a planned RSI, and the export has none
    missing: tuple[str, ...]  # from the export
    not_in_plan: tuple[str, ...]
    blocked: tuple[Blocked, ...]  # the changes still to come that cannot go ahead now
    conflicts: tuple[Conflict, ...]  # by any source
    planned: int  # how many cells the plan changes

    @property
    def on_third_value(self) -> tuple[PlannedCell, ...]:
        """Those of `not_landed` that have changed all the same."""
        return tuple(c for c in self.not_landed if any(own.is_third for own in c.settings))

"""The morning after: a new export, set against the plan that was rolled out."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pcijax.planner.model.network import Network
from pcijax.planner.model.plan_file import PlanFile
from pcijax.planner.outcome import Audit

Column = np.ndarray  # an entry for each cell, -1 where it has no value


class Setting(NamedTuple):
    """The PCI or the RSI of one cell: before the plan, as planned, and in the new export."""

    name: str
    old: int | None
    new: int | None
    now: int | None


@dataclass(frozen=True)
class PlannedCell:
    name: str
    cell: int | None  # in the export, if it is there
    settings: tuple[Setting, ...]


@dataclass(frozen=True)
class Conflict:
    cells: tuple[int, int]
    names: tuple[str, str]
    pci: int
    in_plan: bool


@dataclass(frozen=True)
class Comparison:
    label: str  # of the plan
    landed: tuple[PlannedCell, ...]
    not_landed: tuple[PlannedCell, ...]
    unplanned: tuple[PlannedCell, ...]
    conflicts: tuple[Conflict, ...]  # by any source
    missing: tuple[str, ...]  # from the export
    not_in_plan: tuple[str, ...]

    @property
    def planned(self) -> int:
        return len(self.landed) + len(self.not_landed)


@dataclass(frozen=True)
class _Parameter:
    """The PCI or the RSI of all the plan's cells."""

    name: str
    old: Column
    new: Column
    now: Column

    def of(self, row: int) -> Setting:
        values = (int(column[row]) for column in (self.old, self.new, self.now))
        return Setting(self.name, *(value if value >= 0 else None for value in values))


def with_comparison(audit: Audit, export: Network, plan: PlanFile) -> Audit:
    """The audit with what became of the plan."""
    found, present, names = plan.cells, plan.cells >= 0, audit.cells.names
    parameters, notes = [_Parameter("pci", *plan.pci, np.where(present, audit.pci[found], -1))], []
    if plan.rsi and (live := export.rsis.get()):
        now = np.where(present, live.values[found], -1)
        parameters.append(_Parameter("rsi", *plan.rsi, now))
    elif plan.rsi:
        notes.append(
            "No RSIs were found in the export, so they were not compared. If it has them, add "
            "--column rsi=HEADER."
        )
    old, new, now = np.stack([(p.old, p.new, p.now) for p in parameters], axis=1)
    planned, late = (old != new).any(axis=0), ((old != new) & (now != new)).any(axis=0)
    area = audit.model.area
    inside = area.cells if area else np.ones(len(names), bool)
    shown = inside[found] | ~present  # nothing says where a missing cell is
    intended = np.full(len(names), -1)
    intended[found[present]] = new[0, present]

    def listed(chosen: np.ndarray) -> tuple[PlannedCell, ...]:
        return tuple(
            PlannedCell(
                plan.names[row],
                int(found[row]) if present[row] else None,
                tuple(parameter.of(row) for parameter in parameters),
            )
            for row in np.flatnonzero(chosen & shown).tolist()
        )

    comparison = Comparison(
        label=plan.label,
        landed=listed(planned & ~late),
        not_landed=listed(late),
        unplanned=listed(((now != new) & (now != old)).any(axis=0) & present),
        conflicts=tuple(c for c in _conflicts(audit, intended) if inside[list(c.cells)].any()),
        missing=tuple(plan.names[row] for row in np.flatnonzero(~present)),
        not_in_plan=tuple(names[cell] for cell in np.setdiff1d(np.flatnonzero(inside), found)),
    )
    return replace(audit, remarks=(*audit.remarks, *notes), against=comparison)


def _conflicts(audit: Audit, intended: Column) -> tuple[Conflict, ...]:
    """The pairs that share a PCI and should not, by any source."""
    (first, second), pci, names = audit.model.guarded.nonzero(), audit.pci, audit.cells.names
    sharing = (first < second) & (pci[first] == pci[second]) & (pci[first] >= 0)
    return tuple(
        Conflict((a, b), (names[a], names[b]), int(pci[a]), bool(intended[a] == intended[b] >= 0))
        for a, b in zip(first[sharing].tolist(), second[sharing].tolist(), strict=True)
    )

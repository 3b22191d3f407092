"""The morning after: a new export, set against the plan that was rolled out."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pcijax.planner.model.network import Network
from pcijax.planner.model.plan_file import PlanFile
from pcijax.planner.outcome import Annex, Audit

Column = np.ndarray  # an entry for each cell, -1 where it has no value

_SHOWN = 10
_TITLES = {
    "not_landed": "Not landed",
    "unplanned": "Changed unplanned",
    "conflicts": "Conflicts that the plan does not have",
    "missing": "Only in the plan",
    "not_in_plan": "Only in the export",
    "landed": "Landed",
}


@dataclass(frozen=True)
class _Parameter:
    """The PCI or the RSI of the plan's cells."""

    name: str
    old: Column
    new: Column
    now: Column

    def entry(self, cell: int) -> dict[str, int | None]:
        own = {f"old_{self.name}": self.old, f"new_{self.name}": self.new, self.name: self.now}
        return {key: int(row[cell]) if row[cell] >= 0 else None for key, row in own.items()}

    def described(self, cell: int) -> str:
        old, new, now = ("none" if value is None else value for value in self.entry(cell).values())
        name = self.name.upper()
        if now == new:
            return f"{name} {old} to {new}" * (old != new)
        if old == new:
            return f"{name} is {now}, and was to stay {old}"
        return f"{name} is {'still ' * (now == old)}{now}, and should be {new}"


@dataclass
class _List:
    entries: list[object] = field(default_factory=list)  # for the JSON
    rows: list[tuple[str, str]] = field(default_factory=list)  # for people: cells and a detail


def with_comparison(audit: Audit, export: Network, plan: PlanFile) -> Audit:
    """The audit with what became of the plan."""
    found, present, names = plan.cells, plan.cells >= 0, audit.cells.names
    parameters, notes = [_Parameter("pci", *plan.pci, np.where(present, audit.pci[found], -1))], []
    if plan.rsi and (live := export.rsis.get()):
        now = np.where(present, live.values[found], -1)
        parameters.append(_Parameter("rsi", *plan.rsi, now))
    elif plan.rsi:
        notes.append("The export has no RSIs (--column rsi=HEADER), so they were not compared.")
    old, new, now = np.stack([(p.old, p.new, p.now) for p in parameters], axis=1)
    planned, late = (old != new).any(axis=0), ((old != new) & (now != new)).any(axis=0)
    intended = np.full(len(names), -1)
    intended[found[present]] = new[0, present]

    def listed(chosen: np.ndarray) -> _List:
        own = _List()
        for cell in np.flatnonzero(chosen).tolist():
            values = {key: value for p in parameters for key, value in p.entry(cell).items()}
            details = "; ".join(filter(None, (p.described(cell) for p in parameters)))
            own.entries.append({"cell": plan.names[cell], **values})
            own.rows.append((plan.names[cell], details if present[cell] else "not in the export"))
        return own

    lists = {
        "not_landed": listed(late),
        "unplanned": listed(((now != new) & (now != old)).any(axis=0) & present),
        "conflicts": _conflicts(audit, intended),
        "missing": _named([plan.names[cell] for cell in np.flatnonzero(~present)]),
        "not_in_plan": _named([names[c] for c in np.setdiff1d(np.arange(len(names)), found)]),
        "landed": listed(planned & ~late),
    }
    annex = _annex(plan.label, int(planned.sum()), lists)
    return replace(audit, notes=(*audit.notes, *notes), annexes=(*audit.annexes, annex))


def _named(names: Sequence[str]) -> _List:
    return _List(list(names), [(name, "") for name in names])


def _conflicts(audit: Audit, intended: Column) -> _List:
    """The pairs that share a PCI and should not, by any source. People see those not planned."""
    first, second = audit.model.guarded.nonzero()
    sharing = (first < second) & (audit.pci[first] == audit.pci[second]) & (audit.pci[first] >= 0)
    found = _List()
    for a, b in zip(first[sharing], second[sharing], strict=True):
        names, pci = [audit.cells.names[a], audit.cells.names[b]], int(audit.pci[a])
        in_plan = bool(intended[a] == intended[b] >= 0)
        found.entries.append({"cells": names, "pci": pci, "in_plan": in_plan})
        found.rows += [(" / ".join(names), f"PCI {pci}")] * (not in_plan)
    return found


def _annex(path: str, planned: int, lists: dict[str, _List]) -> Annex:
    count = {key: len(own.entries) for key, own in lists.items()}
    lines = [
        f"Against {path}: {count['landed']:,} of {planned:,} changes landed.",
        f"Not landed: {count['not_landed']:,}. Changed unplanned: {count['unplanned']:,}. "
        f"Conflicts now, by any source: {count['conflicts']:,}, of which the plan has "
        f"{count['conflicts'] - len(lists['conflicts'].rows):,}.",
    ]
    for key, own in lists.items():
        if own.rows and key != "landed":
            extent = f" (first {_SHOWN} of {len(own.rows):,})" * (len(own.rows) > _SHOWN)
            shown = [f"  {': '.join(filter(None, row))}" for row in own.rows[:_SHOWN]]
            lines += ["", f"{_TITLES[key]}{extent}:", *shown]
    return Annex(
        {"against": {"planned": planned} | {key: own.entries for key, own in lists.items()}},
        lines,
        "Against the plan",
        ("What", "Cell", "Detail"),
        [(_TITLES[key], *row) for key, own in lists.items() for row in own.rows],
    )

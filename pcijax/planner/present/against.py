"""What became of a plan, in words and as JSON."""

from typing import TYPE_CHECKING, Any

from pcijax.planner.wording import counted

if TYPE_CHECKING:
    from pcijax.planner.rollout.against import Comparison, PlannedCell, Setting

_SHOWN = 10


def record(comparison: "Comparison") -> dict[str, Any]:
    def entries(cells: tuple["PlannedCell", ...]) -> list[dict[str, Any]]:
        return [
            {"cell": cell.name}
            | {
                f"{prefix}{setting.name}": value
                for setting in cell.settings
                for prefix, value in zip(("old_", "new_", ""), setting[1:], strict=True)
            }
            for cell in cells
        ]

    return {
        "planned": comparison.planned,
        "not_landed": entries(comparison.not_landed),
        "unplanned": entries(comparison.unplanned),
        "conflicts": [
            {"cells": list(pair.names), "pci": pair.pci, "in_plan": pair.in_plan}
            for pair in comparison.conflicts
        ],
        "missing": list(comparison.missing),
        "not_in_plan": list(comparison.not_in_plan),
        "landed": entries(comparison.landed),
    }


def section(comparison: "Comparison") -> list[str]:
    def rows(cells: tuple["PlannedCell", ...]) -> list[tuple[str, str]]:
        return [(cell.name, described(cell)) for cell in cells]

    unforeseen = [pair for pair in comparison.conflicts if not pair.in_plan]
    lists = {
        "Not landed": rows(comparison.not_landed),
        "Changed unplanned": rows(comparison.unplanned),
        "Conflicts that the plan does not have": [
            (" / ".join(pair.names), f"PCI {pair.pci}") for pair in unforeseen
        ],
        "Only in the plan": [(name, "") for name in comparison.missing],
        "Only in the export": [(name, "") for name in comparison.not_in_plan],
    }
    lines = [
        f"Against {comparison.label}: {len(comparison.landed):,} of {comparison.planned:,} changes "
        "landed.",
        f"{counted(len(comparison.not_landed), 'change')} did not land, and "
        f"{counted(len(comparison.unplanned), 'cell')} changed unplanned. The export has "
        f"{counted(len(comparison.conflicts), 'conflict')} by relations or by positions, of which "
        f"the plan has {len(comparison.conflicts) - len(unforeseen):,}.",
    ]
    for title, listed in lists.items():
        if listed:
            extent = f" (first {_SHOWN} of {len(listed):,})" * (len(listed) > _SHOWN)
            shown = [f"  {': '.join(filter(None, row))}" for row in listed[:_SHOWN]]
            lines += ["", f"{title}{extent}:", *shown]
    return lines


def described(cell: "PlannedCell") -> str:
    if cell.cell is None:
        return "not in the export"
    return "; ".join(filter(None, map(_described, cell.settings)))


def _described(setting: "Setting") -> str:
    name = setting.name.upper()
    old, new, now = ("none" if value is None else value for value in setting[1:])
    if now == new:
        return f"{name} {old} to {new}" * (old != new)
    if old == new:
        return f"{name} is {now}, and should have stayed {old}"
    return f"{name} is {'still ' * (now == old)}{now}, and should be {new}"

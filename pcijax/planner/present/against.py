"""What became of a plan, in words and as JSON."""

from collections.abc import Sequence
from typing import Any

from pcijax.core.spelling import option
from pcijax.planner.present.rollout import blocked_record, why_blocked
from pcijax.planner.rollout.comparison import Comparison, PlannedCell, Setting

_SHOWN = 5


def record(comparison: Comparison, names: Sequence[str]) -> dict[str, Any]:
    def entries(cells: tuple[PlannedCell, ...]) -> list[dict[str, Any]]:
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
        "unplanned": entries(comparison.on_third_value + comparison.unplanned),
        "rsis_not_compared": entries(comparison.rsis_not_compared),
        "blocked": [blocked_record(change, names) for change in comparison.blocked],
        "conflicts": [
            {"cells": list(pair.names), "pci": pair.pci, "in_plan": pair.in_plan}
            for pair in comparison.conflicts
        ],
        "missing": list(comparison.missing),
        "not_in_plan": list(comparison.not_in_plan),
        "landed": entries(comparison.landed),
    }


def section(comparison: Comparison, names: Sequence[str]) -> list[str]:
    def rows(cells: tuple[PlannedCell, ...]) -> list[str]:
        return [f"{cell.name}: {described(cell)}" for cell in cells]

    unread = f"No RSI in the export (name its column with {option('columns', like='rsi=HEADER')})"
    lists = {
        "Blocked now": [why_blocked(change, names) for change in comparison.blocked],
        "Not landed": rows(comparison.not_landed),
        "Changed unplanned": rows(comparison.unplanned),
        unread: [cell.name for cell in comparison.rsis_not_compared],
        "Only in the plan": list(comparison.missing),
        "Only in the export": list(comparison.not_in_plan),
    }
    lines = []
    for title, listed in lists.items():
        extent = f" (first {_SHOWN} of {len(listed):,})" if len(listed) > _SHOWN else ""
        lines += [f"{title}{extent}:", *(f"  {row}" for row in listed[:_SHOWN])] if listed else []
    return lines


def described(cell: PlannedCell) -> str:
    return "; ".join(filter(None, map(_described, cell.settings)))


def _described(setting: Setting) -> str:
    name = setting.name.upper()
    old, new, now = ("none" if value is None else value for value in setting[1:])
    if now == new:
        return "" if old == new else f"{name} {old} to {new}"
    if old == new:
        return f"{name} is {now}, and should have stayed {old}"
    return f"{name} is {'still ' if now == old else ''}{now}, and should be {new}"

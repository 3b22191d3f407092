"""Findings, changes and steps as columns, with the cells by name. None is an empty entry."""

from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any

from pcijax.planner.findings import Findings
from pcijax.planner.model.sheet import CHANGE_LIST, NEW_RSI
from pcijax.planner.results import AuditData, PlanData
from pcijax.planner.rollout.steps import Rollout

Columns = dict[str, list[Any]]


def findings(audit: AuditData) -> Columns:
    names, faults = audit.cells.names, set(map(id, audit.findings.faults))
    headers = "list kind cell other_cell detail weight distance_km fault inherited"
    rows = (
        (
            field.name,
            found.fact.issue.value,
            names[found.first],
            None if found.second is None else names[found.second],
            *(found.detail, found.weight, found.distance_km, id(found) in faults, found.inherited),
        )
        for field in fields(Findings)
        for found in getattr(audit.findings, field.name)
    )
    return _columns(headers.split(), rows)


def changes(plan: PlanData) -> Columns:
    names = plan.after.cells.names
    rows = ((names[c.cell], c.old, c.new, c.reason, c.old_rsi, c.new_rsi) for c in plan.changes)
    return _columns([*CHANGE_LIST, *(() if plan.rsi is None else ("old_rsi", NEW_RSI))], rows)


def steps(plan: PlanData, rollout: Rollout) -> Columns:
    names, values = plan.after.cells.names, ["from_pci", "to_pci"]
    values += [] if plan.rsi is None else ["from_rsi", "to_rsi"]
    night = rollout.night_of_wave
    rows = (
        (number, names[step.cell], *(_known(getattr(step, v)) for v in values), night.get(number))
        for number, wave in enumerate(rollout.waves, 1)
        for step in wave
    )
    return _columns(["wave", "cell", *values, *(["night"] if rollout.per_night else [])], rows)


def _known(value: int) -> int | None:
    return None if value < 0 else value


def _columns(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> Columns:
    listed = list(rows)
    return {header: [row[index] for row in listed] for index, header in enumerate(headers)}

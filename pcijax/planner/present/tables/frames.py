"""The columns of some tables, as data frames, files and JSON have them. None is an empty entry."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

from pcijax.planner.model.sheet import CHANGE_LIST, NEW_RSI
from pcijax.planner.present.tables import cells
from pcijax.planner.present.tables.findings import finding_columns
from pcijax.planner.present.tables.rollout import blocked_table, step_table
from pcijax.planner.present.tables.table import Column
from pcijax.planner.results import AuditData, PlanData
from pcijax.planner.rollout.steps import Rollout, Step

Columns = dict[str, list[Any]]


def findings(audit: AuditData) -> Columns:
    lists, faults = vars(audit.findings), len(audit.findings.faults)
    rows = list(chain(*lists.values()))
    keys = "cell", "other_cell", "detail", "weight", "distance_km"
    return {
        "list": [name for name, found in lists.items() for _ in found],
        "kind": [row.fact.issue.value for row in rows],
        **_keyed(finding_columns(audit, rows), keys, audit.cells.names),
        "fault": [number < faults for number in range(len(rows))],
        "inherited": [row.inherited for row in rows],
    }


def changes(plan: PlanData) -> Columns:
    keys = [*CHANGE_LIST, *(() if plan.rsi is None else ("old_rsi", NEW_RSI))]
    return _keyed(cells.changes(plan).columns, keys, plan.after.cells.names)


def steps(plan: PlanData, rollout: Rollout, *, back: bool = False) -> Columns:
    keys = ["wave", *_step_keys(plan), *(["night"] if rollout.per_night else [])]
    return _keyed(step_table(plan, rollout, back).columns, keys, plan.after.cells.names)


def blocked(plan: PlanData, rollout: Rollout) -> Columns:
    keys = [*_step_keys(plan), "reason", "best_other_pci"]
    listed = _keyed(blocked_table(rollout.blocked).columns, keys, plan.after.cells.names)
    absent = [{"cell": n, "reason": "the export does not have this cell"} for n in rollout.missing]
    return {key: [*listed[key], *(row.get(key) for row in absent)] for key in keys}


def _step_keys(plan: PlanData) -> Sequence[str]:
    return Step._fields[: 3 if plan.rsi is None else 5]


def _keyed(columns: Sequence[Column], keys: Iterable[str], names: Sequence[str]) -> Columns:
    by_key = {column.key: column for column in columns}
    return {key: by_key[key].named(names) for key in keys}

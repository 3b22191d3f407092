"""Today's export, set against a plan: what has landed, and what is still to come."""

from dataclasses import replace

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.model.build import Model
from pcijax.planner.model.plan_file import PlanFile
from pcijax.planner.model.roots import RootCheck
from pcijax.planner.rollout.comparison import Comparison, Conflict, PlannedCell, Setting
from pcijax.planner.rollout.steps import Blocked
from pcijax.planner.rollout.transition import Transition


def still_to_come(
    model: Model, plan: PlanFile, roots: RootCheck | None
) -> tuple[Transition, np.ndarray]:
    """The plan's changes from today's values, and the RSIs as the whole plan has them.

    What the plan leaves alone stays as it is today.
    """
    live, unit, before = np.asarray(model.problem.live), model.unit, plan.before(len(model.unit))
    known = _shown(model, plan) & (plan.cells >= 0)

    def with_rows(today: np.ndarray, new: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """A change of one row of a combined cell is a change of them all."""
        rows, value = np.flatnonzero(chosen & known), np.full(len(unit), -1, today.dtype)
        value[units := unit[plan.cells[rows]]] = new[rows]
        if (odd := rows[value[units] != new[rows]]).size:
            raise InputError(f"{plan.names[odd[0]]} gets two values in {plan.label}: give it one")
        return np.where(value[unit] >= 0, value[unit], today)

    final = with_rows(live, plan.pci[1], np.not_equal(*plan.pci))
    third = (before >= 0) & (live >= 0) & (live != before) & (live != final)
    way = Transition(model, final, parked=tuple(np.unique(unit[third]).tolist()))
    if plan.rsi is None:
        return way, way.rsis[1]
    runs, near = (roots.runs, roots.neighbours) if roots else (None, None)
    today = runs.live if runs else np.full(len(live), -1)
    rsi = with_rows(today, plan.rsi[1], np.not_equal(*plan.rsi))
    whole = rsi.copy()
    whole[plan.cells[known]] = plan.rsi[1][known]
    return replace(way, rsi=rsi, runs=runs, rsi_neighbours=near), whole


def compare(way: Transition, plan: PlanFile, blocked: list[Blocked]) -> Comparison:
    model, pci, found, present = way.model, way.live, plan.cells, plan.cells >= 0
    names = model.cells.names
    values = {"pci": (*plan.pci, pci[found])}
    if plan.rsi:
        values["rsi"] = (*plan.rsi, way.rsis[0][found])
    old, new, now = np.stack(list(values.values()), axis=1)
    planned, differs, shown = old != new, (now != new) & (new >= 0), _shown(model, plan)
    unknown = (differs[1:] & (now[1:] < 0)).any(axis=0)
    differs[1:] &= ~unknown
    late, unplanned = (planned & differs).any(axis=0), differs.any(axis=0)
    unread = model.in_doubt[found] & (now[0] < 0)
    intended = np.full(len(names), -1)
    intended[found[present]] = new[0, present]

    def listed(chosen: np.ndarray) -> tuple[PlannedCell, ...]:
        return tuple(
            PlannedCell(
                plan.names[row],
                int(found[row]),
                tuple(
                    Setting(name, *(int(own[row]) if own[row] >= 0 else None for own in columns))
                    for name, columns in values.items()
                ),
            )
            for row in np.flatnonzero(chosen & shown & present).tolist()
        )

    inside = model.area.cells if model.area else np.ones(len(names), bool)
    a, b = model.guarded.nonzero()
    sharing = (a < b) & (pci[a] == pci[b]) & (pci[a] >= 0) & (inside[a] | inside[b])
    others = np.setdiff1d(np.flatnonzero(inside), found) if plan.has_every_cell else ()
    return Comparison(
        label=plan.label,
        landed=listed(planned.any(axis=0) & ~unplanned & ~unknown),
        not_landed=listed(late),
        unplanned=listed(unplanned & ~late & ~unread),
        rsis_not_compared=listed(unknown & ~unplanned),
        missing=tuple(plan.names[row] for row in np.flatnonzero(~present)),
        not_in_plan=tuple(names[cell] for cell in others),
        blocked=tuple(blocked),
        conflicts=tuple(
            Conflict(
                (i, j), (names[i], names[j]), int(pci[i]), bool(intended[i] == intended[j] >= 0)
            )
            for i, j in zip(a[sharing].tolist(), b[sharing].tolist(), strict=True)
        ),
        planned=int(np.sum(planned.any(axis=0) & shown)),
    )


def _shown(model: Model, plan: PlanFile) -> np.ndarray:
    """The plan's rows that are in the area. Nothing says where a missing cell is."""
    if model.area is None:
        return np.ones(len(plan.cells), bool)
    return model.area.cells[plan.cells] | (plan.cells < 0)

"""A plan of PCIs, with its RSIs. A new RSI alone is a restart, and so a change of that plan."""

import threading
from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from pcijax.planner.model.cells import known
from pcijax.planner.model.roots import Numbers, RootCheck, RootFigures, RootPlan, Runs
from pcijax.planner.results import Change, KeptConvention, PlanData
from pcijax.planner.rsi.assign import Task, assign
from pcijax.planner.rsi.conventions import RootConvention, conventions_of
from pcijax.planner.rsi.overlaps import find_overlaps, neighbour_pairs
from pcijax.planner.wording import INTERRUPTED

Plan = TypeVar("Plan", bound=PlanData)


def with_new_rsis(
    plan: Plan, runs: Runs, seed: int = 0, stop: threading.Event | None = None
) -> Plan:
    conventions, stop = conventions_of(plan.model, runs), stop or threading.Event()
    task = _task(plan, runs, conventions)
    # A pending RSI is the other plan's change, and not this one's.
    rsi = np.where(task.reserved >= 0, runs.live, assign(plan.model, task, seed, stop))
    if stop.is_set() and not plan.interrupted:
        plan = replace(plan, interrupted=True, cautions=(INTERRUPTED, *plan.cautions))
    kept = (
        KeptConvention(c.name, c.following, c.out_of, tuple(c.broken(runs, rsi).tolist()))
        for c in conventions
    )
    return _with(replace(plan, conventions=(*plan.conventions, *kept)), task, rsi)


def with_rsis(plan: Plan, runs: Runs, rsi: Numbers) -> Plan:
    """The plan with RSIs that were chosen elsewhere."""
    return _with(plan, replace(_task(plan, runs, ()), fixed=np.ones(len(rsi), bool)), rsi)


def _with(plan: Plan, task: Task, rsi: Numbers) -> Plan:
    model, runs, live = plan.model, task.runs, task.runs.live
    found = find_overlaps(model.cells, runs, rsi, task.neighbours)
    left, changed = found.pairs[found.neighbours], rsi != live
    excused = (task.reserved[left] >= 0) & ~changed[left[:, ::-1]]
    inherited = task.fixed[left].all(axis=1) | excused.any(axis=1)
    figures = RootFigures(
        changes=int(np.sum(changed & (live >= 0))),
        filled=int(np.sum(changed & (live < 0))),
        further_restarts=(restarts := int(np.sum(changed & task.undisturbed))),
        neighbour_overlaps_before=int(runs.overlap(live, task.neighbours).sum()),
        neighbour_overlaps_after=len(left),
        inherited_overlaps=int(inherited.sum()),
    )
    crowded = None if inherited.all() else int(left[~inherited][0, 0])
    check = RootCheck(runs, rsi, task.neighbours, found)
    score = replace(plan.after.score, changes=plan.after.score.changes + restarts)
    return replace(
        plan,
        after=replace(plan.after, score=score),
        changes=tuple(_changes(plan, task, rsi)),
        rsi=rsi,
        roots=RootPlan(check, figures, crowded, restarts >= task.budget),
    )


def _task(plan: PlanData, runs: Runs, conventions: tuple[RootConvention, ...]) -> Task:
    model, cells, on_air = plan.model, plan.model.cells, plan.before.pci >= 0
    issued = np.full(len(cells), -1) if cells.pending_rsi is None else cells.pending_rsi
    start = np.where(issued >= 0, issued % runs.circle, np.where(model.off_air, -1, runs.live))
    held = model.held | (model.network.part is not None)  # no live RSI changes for new cells
    fixed = ((held | (issued >= 0)) & on_air) | (cells.locked & (start >= 0)) | (plan.pci < 0)
    fixed |= runs.unknown | runs.high_speed | model.in_doubt
    budget = model.rules.budget(len(cells))
    return Task(
        runs,
        neighbour_pairs(model, runs),
        np.where(plan.pci < 0, runs.live, start).astype(np.int32),
        reserved=np.where(on_air & (start != runs.live), runs.live, -1),
        fixed=np.isin(runs.owner, runs.owner[fixed]),
        undisturbed=on_air & (plan.pci == plan.before.pci),
        budget=np.inf if budget is None else max(budget - plan.after.score.changes, 0),
        conventions=np.vstack([np.empty((0, 3), int), *(each.ties for each in conventions)]),
    )


def _changes(plan: PlanData, task: Task, rsi: Numbers) -> Iterator[Change]:
    """The changes of PCIs with their RSIs, and then those of RSIs alone."""
    runs, names = task.runs, plan.model.cells.names
    fixed = task.neighbours[runs.overlap(runs.live, task.neighbours)]
    fixed = fixed[~runs.overlap(rsi, fixed)]
    partner = dict(np.r_[fixed, fixed[:, ::-1]].tolist())

    def alone(cell: int) -> Change:
        if cell in partner:
            reason = f"fixes an RSI overlap with {names[partner[cell]]}"
        else:
            reason = "first RSI" if runs.live[cell] < 0 else "fixes an RSI overlap of other cells"
        return Change(cell, int(plan.pci[cell]), int(plan.pci[cell]), reason)

    further = np.flatnonzero((rsi != runs.live) & task.undisturbed).tolist()
    for change in (*plan.changes, *map(alone, further)):
        cell = change.cell
        yield replace(change, old_rsi=known(runs.live[cell]), new_rsi=known(rsi[cell]))

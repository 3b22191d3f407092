"""The search over residues, for a batch: quotients follow, and usually remove every conflict."""

from collections.abc import Sequence

import numpy as np

from pcijax.runtime.run import Run
from pcijax.search import schedules
from pcijax.search.kernel.quotients import Quotients
from pcijax.search.model import Model
from pcijax.search.stage import Stage
from pcijax.search.task import Task

_PILOT_SWEEPS = 100
# In units of the time that setting up took: what it takes to turn an anneal into a scored plan,
# and the least that leaves room to do so twice.
_ENDING, _SETUPS_FOR_A_PILOT = 1.5, 20
# The part of the time that residues get when the pilot's quotients left no, few or many faults.
_SHARE_IF_FREE, _SHARE_IF_FEW, _SHARE_IF_MANY = 0.98, 0.5, 0.1
_FEW_FAULTS = 0.01  # of the movable cells


def search_residues(tasks: Sequence[Task], replicas: int, run: Run) -> list[Task]:
    """Improve the tasks' plans, and return the tasks that still need a search over whole PCIs."""
    began = run.clock.solve_seconds
    models = [Model.of(task.problem, False, task.movable, task.origin) for task in tasks]
    quotients = Quotients([task.problem for task in tasks], models[0].shape.period)
    stage = Stage(tasks, models, replicas, quotients.complete)
    setup = run.clock.solve_seconds - began

    stage.calibrate(run.share(0.1))
    if run.remaining < _SETUPS_FOR_A_PILOT * setup and all(map(_has_room, tasks)):
        stage.anneal("anneal", schedules.PILOT, stage.sweeps(run), run.sooner(_ENDING * setup))
        unfinished = stage.conclude() > 0
    else:
        unfinished = _after_a_pilot(stage, run)
    pairs = zip(tasks, unfinished, strict=True)
    return [t for t, more in pairs if more or (t.tiny and _miscounted(t, models[0]))]


def _after_a_pilot(stage: Stage, run: Run) -> np.ndarray:
    """A short anneal gives an early plan and shows how tight the conflicts are; long ones follow.

    Returns whether each task needs whole PCIs.
    """
    brief = [min(task.sweeps // 10 + 1, _PILOT_SWEEPS) for task in stage.tasks]
    stage.anneal("warm-up", schedules.PILOT, brief, run.share(0.1))
    began = run.clock.solve_seconds
    faulty = stage.conclude()
    run = run.sooner(2 * (run.clock.solve_seconds - began))
    if run.over:
        return faulty > 0
    worst = faulty.max()
    share = _SHARE_IF_FEW if worst < _FEW_FAULTS else _SHARE_IF_MANY
    _anneal(stage, run.share(share if worst else _SHARE_IF_FREE))
    return (stage.conclude() > 0) | (run.timed and worst > 0)


def _has_room(task: Task) -> bool:
    """Whether every cell has more PCIs than conflicts, so that quotients should be enough."""
    problem = task.problem
    return bool(np.all(problem.conflicts.degrees < problem.pools.sum(axis=1)[problem.pool_of]))


def _miscounted(task: Task, model: Model) -> bool:
    """Whether a cell changed its quotient alone, which residues do not see as a change."""
    live, plan = task.problem.live, task.plan
    return bool(((live >= 0) & (plan != live) & ((plan - live) % model.shape.period == 0)).any())


def _anneal(stage: Stage, run: Run) -> None:
    with_live = any(model.shape.has_live for model in stage.models)
    stage.keep_annealing(schedules.over_residues, run.share(0.96 if with_live else 1))
    stage.take_back_changes(run)

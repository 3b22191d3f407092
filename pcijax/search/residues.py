"""The search over residues, for a batch: quotients follow, and usually remove every conflict."""

from collections.abc import Sequence
from dataclasses import replace

from pcijax.runtime.run import Run
from pcijax.search import recipes
from pcijax.search.model import Model
from pcijax.search.quotients import Quotients
from pcijax.search.stage import Stage
from pcijax.search.task import Task

_PILOT_SWEEPS = 100
# The part of the time that residues get when the pilot's quotients left no, few or many faults.
_SHARE_IF_FREE, _SHARE_IF_FEW, _SHARE_IF_MANY = 0.98, 0.5, 0.1
_FEW = 0.01


def search_residues(tasks: Sequence[Task], replicas: int, run: Run) -> list[Task]:
    """Improve the tasks' plans, and return the tasks that still need a search over whole PCIs."""
    models = [Model.of(task.problem, False, task.movable, task.origin) for task in tasks]
    quotients = Quotients([task.problem for task in tasks], models[0].shape.period)
    stage = Stage(tasks, models, replicas, quotients.complete)

    # A short pilot gives an early plan, and shows how tight the conflicts are.
    stage.find_heat(run.share(0.15))
    brief = [min(task.sweeps // 10 + 1, _PILOT_SWEEPS) for task in tasks]
    stage.anneal("warm-up", recipes.PILOT, brief, run.share(0.1))
    began = run.clock.solve_seconds
    faulty = stage.conclude()
    run = replace(run, deadline=run.deadline - 2 * (run.clock.solve_seconds - began))
    if not run.over:
        worst = faulty.max()
        share = _SHARE_IF_FREE if worst == 0 else _SHARE_IF_FEW if worst < _FEW else _SHARE_IF_MANY
        _anneal(stage, run.share(share))
        faulty = stage.conclude()
        if run.timed and worst > 0:
            return list(tasks)
    pairs = zip(tasks, faulty, strict=True)
    return [t for t, part in pairs if part > 0 or (t.tiny and _miscounted(t, models[0]))]


def _miscounted(task: Task, model: Model) -> bool:
    """Whether a cell changed its quotient alone, which residues do not see as a change."""
    live, plan = task.problem.live, task.plan
    return bool(((live >= 0) & (plan != live) & ((plan - live) % model.shape.period == 0)).any())


def _anneal(stage: Stage, run: Run) -> None:
    with_live = any(model.shape.has_live for model in stage.models)
    stage.keep_annealing(recipes.over_residues, run.share(0.96 if with_live else 1))
    stage.take_back_changes(run)

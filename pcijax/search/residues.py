"""The search over residues, for a batch: quotients follow, and usually remove every conflict."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pcijax.runtime.run import Run
from pcijax.search import recipes
from pcijax.search.annealer import Annealer
from pcijax.search.cycles import improve, keep_improving
from pcijax.search.model import Model
from pcijax.search.quotients import Quotients
from pcijax.search.recombine import recombine
from pcijax.search.symmetry import align
from pcijax.search.task import Task

_PILOT_SWEEPS = 100
# The part of the time that residues get when the pilot's quotients left no, few or many faults.
_SHARE_IF_FREE, _SHARE_IF_FEW, _SHARE_IF_MANY = 0.97, 0.5, 0.1
_FEW = 0.01


def search_residues(tasks: Sequence[Task], replicas: int, run: Run) -> list[Task]:
    """Improve the tasks' plans, and return the tasks that still need a search over whole PCIs."""
    models = [Model.of(task.problem, False, task.movable, task.origin) for task in tasks]
    annealer = Annealer(models, [task.stream for task in tasks], replicas)
    quotients = Quotients([task.problem for task in tasks], models[0].shape.period)
    states = [model.values(task.origin) for model, task in zip(models, tasks, strict=True)]
    has_live = [model.shape.has_live for model in models]

    def plans(states: list[np.ndarray]) -> list[np.ndarray]:
        return quotients([model.plan(state) for model, state in zip(models, states, strict=True)])

    def conclude() -> np.ndarray:
        """Hand the tasks their plans. Returns the part of each network that is still at fault."""
        faulty = []
        for task, plan in zip(tasks, plans(states), strict=True):
            task.consider(plan)
            task.origin = plan
            faulty.append(0 if task.last_valid else len(task.mendable(plan)) / task.movable.sum())
        return np.array(faulty)

    # A short pilot gives an early plan, and shows how tight the conflicts are.
    annealer.load(states)
    recipes.find_heat(annealer, run.share(0.2))
    states[:] = annealer.best(states)
    improve(annealer, tasks, states, recipes.anneal(0.5), [_PILOT_SWEEPS], run.share(0.1))
    began = run.clock.solve_seconds
    faulty = conclude()
    closing = run.clock.solve_seconds - began
    if not run.over:
        worst = faulty.max()
        share = _SHARE_IF_FREE if worst == 0 else _SHARE_IF_FEW if worst < _FEW else _SHARE_IF_MANY
        own = replace(run, deadline=run.deadline - 3 * closing).share(share)
        keep_improving(annealer, tasks, states, own.share(0.92 if any(has_live) else 1), "anneal")
        if any(has_live):
            states[:] = [
                recombine(model, state, align(model, state)) if live else state
                for model, state, live in zip(models, states, has_live, strict=True)
            ]
            sweeps = [max(task.sweeps // 8, 1) * live for task, live in zip(tasks, has_live, strict=True)]
            if run.timed:
                sweeps = [20 * count for count in sweeps]
            improve(annealer, tasks, states, recipes.FEWEST_CHANGES, sweeps, own)
        faulty = conclude()
        if run.timed and share < _SHARE_IF_FREE:
            return list(tasks)
    return [task for task, part in zip(tasks, faulty, strict=True) if part > 0]

"""Repeated anneals, each recombined with the best state so far."""

from collections.abc import Callable, Sequence
from itertools import count

import numpy as np

from pcijax.runtime.run import Run
from pcijax.search import recipes
from pcijax.search.annealer import Annealer, Cooling
from pcijax.search.recipes import P
from pcijax.search.task import Task

# Past this length, several anneals do better than a longer one.
_LONGEST_SWEEPS_A_CELL = P("SPC", 100)
_REHEATS = (1.0, P("RH", 0.6), 1.0, P("RH", 0.6))
_JOINT_BELOW = 100  # cells
_PARTING_SWEEPS = 8


def improve(
    annealer: Annealer,
    tasks: Sequence[Task],
    states: list[np.ndarray],
    legs: Sequence[Cooling],
    sweeps: Sequence[int],
    run: Run,
    tell: Callable[[float], None] = lambda done: None,
) -> None:
    """Anneal once from the states, and put the best regions of old and new in their place."""
    annealer.load(states)
    annealer.anneal(legs, sweeps, run, tell)
    if run.stop.is_set():  # it is still hot, and a few cold sweeps gain a lot
        annealer.cool(recipes.QUENCH, _PARTING_SWEEPS, Run(run.clock))
    states[:] = annealer.best(states)


def keep_improving(
    annealer: Annealer,
    tasks: Sequence[Task],
    states: list[np.ndarray],
    run: Run,
    stage: str,
    legs: Sequence[Cooling] | None = None,
) -> None:
    """Anneal as often as each task asks for, or until the time is up."""
    began, overhead = run.remaining, 0.0
    most = max(task.anneals for task in tasks)
    for cycle in count() if run.timed else range(most):
        if run.over or run.remaining < 2 * overhead:
            break

        def tell(done: float, cycle: int = cycle) -> None:
            run.progress(stage, 1 - run.remaining / began if run.timed else (cycle + done) / most)

        sweeps = [
            _timed_sweeps(task, model.movers) if run.timed else task.sweeps * (cycle < task.anneals)
            for task, model in zip(tasks, annealer.models, strict=True)
        ]
        small = max(model.movers for model in annealer.models) < _JOINT_BELOW
        recipe = recipes.anneal(_REHEATS[cycle % len(_REHEATS)])
        recipe = recipes.joint_anneal() if small and cycle % 3 == 2 else recipe
        improve(annealer, tasks, states, legs or recipe, sweeps, run, tell)


def _timed_sweeps(task: Task, movers: int) -> int:
    return task.sweeps if task.fixed_sweeps else int(max(_LONGEST_SWEEPS_A_CELL * movers, task.sweeps))

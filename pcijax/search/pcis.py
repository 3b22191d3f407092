"""The search over whole PCIs, for one problem: conflicts and the cap on changes count here."""

from dataclasses import replace

import numpy as np

from pcijax.runtime.run import Run
from pcijax.search import recipes
from pcijax.search.annealer import Annealer, Cooling
from pcijax.search.cycles import improve, keep_improving
from pcijax.search.model import Model, is_capped
from pcijax.search.task import Task

# A cell has a counter for every PCI here, so in a large network only some cells can move.
MOST_COUNTERS = 1 << 26


def search_pcis(task: Task, replicas: int, run: Run) -> None:
    """Improve the task's plan."""
    if run.over:
        return
    capped = is_capped(task.problem)
    origin = task.plan if capped else task.origin
    model = Model.of(task.problem, True, _focus(task, origin), origin)
    annealer = Annealer([model], [task.stream], replicas)
    states = [model.values(origin)]

    def step(legs: list[Cooling], part: float, run: Run) -> None:
        sweeps = [max(int(task.sweeps * part), 1)]
        improve(annealer, [task], states, legs, sweeps, run, lambda done: run.progress("repair", done))
        task.consider(model.plan(states[0]))

    annealer.load(states)
    recipes.find_heat(annealer, run.share(0.1))
    if capped:
        if task.mendable(origin).size:
            step(recipes.MEND, 0.2, run.share(0.2))
        keep_improving(annealer, [task], states, run.share(0.97), "anneal", recipes.SPEND)
    else:
        step(recipes.REPAIR, 0.2, run.share(0.2))
        keep_improving(annealer, [task], states, run.share(0.85), "anneal")
        if task.mendable(model.plan(states[0])).size:
            step(recipes.RESCUE, 1, run.share(0.8))
    if model.shape.has_live:
        step(recipes.FEWEST_CHANGES, 1 if run.timed else 0.1, run.share(0.8))
    task.consider(model.plan(states[0]))


def _focus(task: Task, plan: np.ndarray) -> np.ndarray:
    """The cells that may move: all, or else the faulty, their neighbours, and the most interfered."""
    problem = task.problem
    room = MOST_COUNTERS // problem.num_pcis
    if task.movable.sum() <= room:
        return task.movable
    faulty, graph = task.mendable(plan), problem.interference
    equal = (plan[graph.rows] - plan[graph.columns]) % min(problem.moduli) == 0
    urgency = np.bincount(graph.rows, graph.values * equal, problem.size)
    urgency /= urgency.max() + 1e-300
    urgency[problem.conflicts.to_scipy()[faulty].indices] += 2
    urgency[faulty] += 4
    chosen = np.zeros(problem.size, bool)
    chosen[np.argsort(np.where(task.movable, -urgency, 1), kind="stable")[:room]] = True
    return chosen

"""The search over whole PCIs, for one problem: conflicts and the cap on changes count here."""

import numpy as np

from pcijax.runtime.run import Run
from pcijax.search import recipes
from pcijax.search.model import Model, is_capped
from pcijax.search.quotients import Quotients
from pcijax.search.stage import Stage
from pcijax.search.task import Task

# A cell has a counter for every PCI here, so in a large network only some cells can move.
MOST_COUNTERS = 1 << 26
# With no time limit, a larger network is left as soon as it is repaired.
_ALWAYS_ANNEAL_BELOW = 1000


def search_pcis(task: Task, replicas: int, run: Run) -> None:
    """Improve the task's plan."""
    problem, capped = task.problem, is_capped(task.problem)
    if capped:
        task.origin = task.plan
    elif run.over and task.history:
        return
    model = Model.of(problem, True, _focus(task, task.origin), task.origin)
    stage = Stage([task], [model], replicas)
    stage.find_heat(run.share(0.1))
    if capped:
        if task.mendable(task.origin).size:
            stage.anneal("repair", recipes.MEND, stage.sweeps(run, 0.2), run.share(0.2))
        stage.keep_annealing(recipes.under_cap, run.share(0.96))
    else:
        stage.anneal("repair", recipes.REPAIR, stage.sweeps(run, 0.2), run.share(0.1))
        if stage.conclude().any() or run.timed or model.movers < _ALWAYS_ANNEAL_BELOW:
            stage.keep_annealing(recipes.over_pcis, run.share(0.8))
        if stage.conclude().any():
            stage.anneal("repair", recipes.RESCUE, stage.sweeps(run), run.share(0.8))
        else:
            stage.anneal("anneal", recipes.REPAIR, stage.sweeps(run, 0.2), run.share(0.7))
    if model.shape.has_live:
        stage.anneal(
            "fewest changes", recipes.FEWEST_CHANGES, stage.sweeps(run, 0.1), run.share(0.8)
        )
    stage.conclude()
    if model.shape.has_live:
        task.arrive(Quotients([problem], model.shape.period).improve([task.origin])[0])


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

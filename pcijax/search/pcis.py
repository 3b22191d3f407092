"""The search over whole PCIs, for one problem: conflicts and the cap on changes count here."""

from pcijax.runtime.run import Run
from pcijax.search import recipes
from pcijax.search.capped import spend_cap
from pcijax.search.focus import focus
from pcijax.search.model import Model, is_capped
from pcijax.search.quotients import Quotients
from pcijax.search.stage import Stage
from pcijax.search.task import Task

# With no time limit, a larger network is left as soon as it is repaired.
_ALWAYS_ANNEAL_BELOW = 1000


def search_pcis(task: Task, replicas: int, run: Run) -> None:
    """Improve the task's plan."""
    problem, capped = task.problem, is_capped(task.problem)
    if capped:
        task.origin = task.plan
    elif run.over and task.history:
        return
    model = Model.of(problem, True, focus(task), task.origin)
    stage = Stage([task], [model], replicas)
    stage.find_heat(run.share(0.1))
    (spend_cap if capped else _anneal)(stage, run.share(0.96))
    stage.take_back_changes(run.share(0.8))
    stage.conclude()
    if model.shape.has_live:
        task.arrive(Quotients([problem], model.shape.period).improve([task.origin])[0])


def _anneal(stage: Stage, run: Run) -> None:
    stage.anneal("repair", recipes.REPAIR, stage.sweeps(run, 0.1), run.share(0.1))
    if not (stage.conclude().any() or run.timed or stage.models[0].movers < _ALWAYS_ANNEAL_BELOW):
        return
    if stage.tasks[0].tiny:
        stage.keep_annealing(recipes.melting, run.share(0.3))
    stage.keep_annealing(recipes.over_pcis, run.share(0.6))
    if stage.conclude().any():
        stage.anneal("repair", recipes.RESCUE, stage.sweeps(run), run.share(0.5))
    stage.anneal("anneal", recipes.REPAIR, stage.sweeps(run, 0.2), run.share(0.3))
    if run.timed:
        stage.keep_annealing(recipes.over_pcis, run)

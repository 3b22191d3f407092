"""The search over whole PCIs, for one problem: conflicts and the cap on changes count here."""

from pcijax.core.scoring import score
from pcijax.runtime.run import Run
from pcijax.search import recipes
from pcijax.search.capped import spend_cap
from pcijax.search.focus import focus
from pcijax.search.model import Model, is_capped
from pcijax.search.quotients import Quotients
from pcijax.search.rescue import rescue
from pcijax.search.stage import Stage
from pcijax.search.task import Task

# With no time limit, a network is left once it is repaired, if it is large or that cost little.
_SMALL, _CHEAP_REPAIR = 1000, 0.002
_NUDGE_SWEEPS, _SPARE_ANNEALS = 60, 4


def search_pcis(task: Task, replicas: int, run: Run) -> None:
    """Improve the task's plan."""
    problem, capped = task.problem, is_capped(task.problem)
    if capped:
        task.origin = task.plan
    elif run.over and task.history and not task.nearly_valid():
        return
    model = Model.of(problem, True, focus(task), task.origin)
    stage = Stage([task], [model], replicas)
    if capped or not _nudge_is_enough(stage, run):
        stage.find_heat(run.share(0.1))
        (spend_cap if capped else _anneal)(stage, run.share(0.96))
        stage.take_back_changes(run.share(0.8))
        stage.conclude()
    if model.shape.has_live:
        task.arrive(Quotients([problem], model.shape.period).improve([task.origin])[0])


def _nudge_is_enough(stage: Stage, run: Run) -> bool:
    """Mend a few faults in place, even if time is up: they would forfeit the whole search."""
    [task] = stage.tasks
    if not task.nearly_valid():
        return False
    before = score(task.problem, task.origin).interference
    stage.anneal("repair", recipes.NUDGE, [_NUDGE_SWEEPS], Run(run.clock, progress=run.progress))
    mended = not stage.conclude().any()
    cheap = task.score.interference <= before * (1 + _CHEAP_REPAIR)
    return run.over or (mended and cheap and not (run.timed or task.tiny))


def _anneal(stage: Stage, run: Run) -> None:
    [task] = stage.tasks
    stage.anneal("repair", recipes.REPAIR, stage.sweeps(run, 0.1), run.share(0.1))
    small = stage.models[0].movers < _SMALL
    if not (stage.conclude().any() or run.timed or small):
        return
    if task.tiny:
        stage.keep_annealing(recipes.melting, run.share(0.3))
    stage.keep_annealing(recipes.over_pcis, run.share(0.25))
    if stubborn := stage.conclude().any():
        rescue(stage, small, run)
    stage.anneal("anneal", recipes.REPAIR, stage.sweeps(run, 0.2), run.share(0.3))
    recipe = recipes.after_rescue if stubborn else recipes.over_pcis
    if run.timed and small and not task.tiny:  # in the end many brief anneals beat a few long ones
        stage.keep_annealing(recipe, run.share(0.4))
        stage.keep_annealing(recipes.reworking, run, part=0.25)
        return
    # With no time limit, more anneals are for the networks where they are cheap and luck decides.
    spare = 0 if task.tiny or not small else _SPARE_ANNEALS * (task.anneals - 1)
    stage.keep_annealing(recipe, run, spare)

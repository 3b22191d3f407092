"""The search over whole PCIs, for one problem: conflicts and the cap on changes count here."""

import numpy as np

from pcijax.core.scoring import exposure, score
from pcijax.runtime.run import Run
from pcijax.search import schedules
from pcijax.search.kernel.quotients import Quotients
from pcijax.search.model import Model, is_capped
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
    model = Model.of(problem, True, choose_movers(task), task.origin, task.price)
    stage = Stage([task], [model], replicas)
    if task.price and not capped:
        stage.calibrate(run.share(0.1))
        stage.keep_annealing(schedules.priced, run.share(0.9))
        stage.conclude()
    elif capped or not _nudge_is_enough(stage, run):
        stage.calibrate(run.share(0.1))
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
    stage.anneal("repair", schedules.NUDGE, [_NUDGE_SWEEPS], Run(run.clock, progress=run.progress))
    mended = not stage.conclude().any()
    cheap = task.score.interference <= before * (1 + _CHEAP_REPAIR)
    return run.over or (mended and cheap and not (run.timed or task.tiny))


def _anneal(stage: Stage, run: Run) -> None:
    [task] = stage.tasks
    stage.anneal("repair", schedules.REPAIR, stage.sweeps(run, 0.1), run.share(0.1))
    small = stage.models[0].movers < _SMALL
    if not (stage.conclude().any() or run.timed or small):
        return
    if task.tiny:
        stage.keep_annealing(schedules.hot_restart, run.share(0.3))
    stage.keep_annealing(schedules.over_pcis, run.share(0.25))
    if stubborn := stage.conclude().any():
        force_valid(stage, small, run)
    stage.anneal("anneal", schedules.REPAIR, stage.sweeps(run, 0.2), run.share(0.3))
    recipe = schedules.after_forcing if stubborn else schedules.over_pcis
    if run.timed and small and not task.tiny:  # in the end many brief anneals beat a few long ones
        stage.keep_annealing(recipe, run.share(0.4))
        stage.keep_annealing(schedules.reworking, run, part=0.25)
        return
    # With no time limit, more anneals are for the networks where they are cheap and luck decides.
    spare = 0 if task.tiny or not small else _SPARE_ANNEALS * (task.anneals - 1)
    stage.keep_annealing(recipe, run, spare)


_LOCAL_TRIES, _COLOURINGS = 5, 2


def force_valid(stage: Stage, small: bool, run: Run) -> None:
    """Try ever harsher anneals until the plan is valid. Only a small network can afford many."""
    [task], [model] = stage.tasks, stage.models
    emphasis = np.ones(model.movers)
    for _ in range(_LOCAL_TRIES if small else 1):
        faulty, legs = task.mendable(task.origin), schedules.PRESS
        if small:
            near = np.append(task.problem.conflicts.to_scipy()[faulty].indices, faulty)
            emphasis = emphasis * (1 + np.isin(model.cells[: model.movers], near))
            legs = schedules.around_faults(emphasis)
        stage.anneal("repair", legs, stage.sweeps(run), run.share(0.25))
        if not stage.conclude().any():
            return
    for _ in range(_COLOURINGS):
        stage.anneal("repair", schedules.COLOUR, stage.sweeps(run), run.share(0.35))
        if not stage.conclude().any():
            return


MOST_COUNTERS = 1 << 26
# A cell cannot gain more than it suffers, so a small cap is best spent among the worst off.
_CANDIDATES_A_CHANGE, _LEAST_CANDIDATES = 20, 1024


def choose_movers(task: Task) -> np.ndarray:
    """All movable cells if there is room, or else those at or near faults, and the worst off."""
    problem, plan = task.problem, task.origin
    room = MOST_COUNTERS // problem.num_pcis
    faulty, new = task.mendable(plan), problem.live < 0
    if capped := is_capped(problem):
        wanted = _CANDIDATES_A_CHANGE * int(problem.max_changes) + 3 * (len(faulty) + new.sum())
        candidates = _LEAST_CANDIDATES
        while candidates < wanted:  # in large steps, since each size is compiled
            candidates *= 4
        room = min(room, candidates if 2 * candidates < task.movable.sum() else room)
    if task.movable.sum() <= room:
        return task.movable
    unplanned = task.movable & (new | (problem.live >= problem.num_pcis))
    if capped and problem.max_changes == 0 and 0 < unplanned.sum() <= room:
        return unplanned

    urgency = exposure(problem, plan).astype(float)
    urgency /= urgency.max() + 1e-300
    urgency[np.flatnonzero(new) if capped else problem.conflicts.to_scipy()[faulty].indices] += 2
    urgency[faulty] += 4
    for bonds in (problem.differ_mod, problem.same_sss):  # these cells can only move together
        np.maximum.at(urgency, bonds.rows, urgency[bonds.columns])
    chosen = np.zeros(problem.size, bool)
    chosen[np.argsort(np.where(task.movable, -urgency, 1), kind="stable")[:room]] = True
    return chosen


# Once the cap is used up, a better change cannot get in. So part of it is freed and spent again.
_MOST_FREED, _RESPEND_SWEEPS = 0.4, 200


def spend_cap(stage: Stage, run: Run) -> None:
    [task], [model] = stage.tasks, stage.models
    if task.mendable(task.origin).size:
        stage.anneal("repair", schedules.MEND, stage.sweeps(run, 0.2), run.share(0.2))
    stage.anneal("anneal", schedules.SPEND, stage.sweeps(run), run.share(0.4))
    # Twice the trials that the whole network would have had without a cap.
    trials = 2 * task.anneals * task.sweeps * int(task.movable.sum())
    rounds = min(trials // (_RESPEND_SWEEPS * model.movers), task.sweeps // 10)
    sweeps = [min(_RESPEND_SWEEPS, task.sweeps)]
    for cycle, overall in run.cycles(rounds):
        start = _partly_undone(model, stage.states[0], task.stream)
        stage.anneal("respend", schedules.respend(cycle), sweeps, run, overall, [start])


def _partly_undone(model: Model, values: np.ndarray, stream: np.random.Generator) -> np.ndarray:
    """The values with some changes taken back. Cells that a rule binds go back together."""
    changed = model.changed(values)
    group = model.parts(changed, ignored=1.0)
    freed = stream.random(len(changed)) < max(_MOST_FREED * stream.random(), 1 / (len(changed) + 1))
    undone = values.copy()
    undone[changed[freed[group]]] = model.live[changed[freed[group]]]
    return undone

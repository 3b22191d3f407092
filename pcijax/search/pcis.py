"""The search over whole PCIs, for one problem: conflicts and the cap on changes count here."""

from dataclasses import replace

import numpy as np

from pcijax.core.scoring import exposure, score
from pcijax.runtime.run import Run
from pcijax.search import schedules
from pcijax.search.kernel.quotients import Quotients
from pcijax.search.model import Mask, Model, is_capped
from pcijax.search.stage import Stage
from pcijax.search.task import Task

# With no time limit, a network is left once it is repaired, if it is large or that cost little.
_SMALL, _CHEAP_REPAIR = 1000, 0.002
_NUDGE_SWEEPS, _MOST_REPAIRS = 100, 8
# Among a few cells under many rules, only great heat gets from one valid plan to another.
_MILD, _HEATS, _TINY_HEATS = 0.65, (1.0, 0.8), (5.0, 1.5)


def search_pcis(task: Task, replicas: int, run: Run) -> None:
    """Improve the task's plan."""
    problem, capped = task.problem, is_capped(task.problem)
    if capped:
        task.origin = task.plan
    elif run.over and task.history and not task.nearly_valid():
        return
    model = Model.of(problem, True, _movers(task), task.origin, task.price)
    stage = Stage([task], [model], [task.origin], replicas)
    if capped or not _nudge_is_enough(stage, run):
        stage.probe(run.share(0.1))
        (_spend_cap if capped else _anneal)(stage, run.share(0.97))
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
    # The moves that cost least get their turn first.
    legs = [replace(schedules.QUENCH, digits="light"), schedules.QUENCH]
    stage.anneal("repair", legs, _NUDGE_SWEEPS, Run(run.clock, progress=run.progress))
    mended = not stage.conclude().any()
    cheap = task.score.interference <= before * (1 + _CHEAP_REPAIR)
    return run.over or (mended and cheap and not (run.timed or task.tiny))


def _anneal(stage: Stage, run: Run) -> None:
    """Brief, mild anneals until the plan is valid, each with the penalties that the last grew."""
    [task] = stage.tasks
    for _ in range(_MOST_REPAIRS):
        legs = schedules.cooling(_MILD, True)
        stage.anneal("repair", legs, stage.sweeps(run, 0.05), run.share(0.1))
        if not (faulty := stage.conclude().any()):
            break
    if faulty or run.timed or stage.models[0].movers < _SMALL:
        stage.keep_annealing(_TINY_HEATS if task.tiny else _HEATS, run)


_MOST_COUNTERS = 1 << 26
# A cell cannot gain more than it suffers, so a small cap is best spent among the worst off.
_CANDIDATES_A_CHANGE, _LEAST_CANDIDATES = 6, 384


def _movers(task: Task) -> Mask:
    """All movable cells if there is room, or else those at or near faults, and the worst off."""
    problem, plan = task.problem, task.origin
    room = _MOST_COUNTERS // problem.num_pcis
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


_ROUNDS, _ROUND_TRIALS, _LEAST_ROUND_SWEEPS, _FIRST_PRICE = (12, 24), 10**6, 200, 3.0


def _spend_cap(stage: Stage, run: Run) -> None:
    """Anneal with no cap, at the price that about meets it, and keep the best regions."""
    [task], [model] = stage.tasks, stage.models
    sweeps = max(int(task.config.effort * _ROUND_TRIALS) // model.movers, _LEAST_ROUND_SWEEPS)
    most, price = 3 * task.sweeps * task.anneals, _FIRST_PRICE
    rounds = int(np.clip(most // _LEAST_ROUND_SWEEPS, *_ROUNDS))
    sweeps = min(sweeps, most // rounds + 1)
    if task.mendable(task.origin).size:
        stage.anneal("repair", [schedules.MEND, schedules.QUENCH], sweeps, run.share(0.2))
    for cycle, overall in run.cycles(rounds):
        if cycle % 6 == 5 or (task.tiny and cycle % 2):  # within the cap, to use what is left of it
            legs = schedules.cooling(_TINY_HEATS[0] if task.tiny else _MILD, True)
            stage.anneal("anneal", legs, sweeps, run, overall)
            continue
        legs = schedules.at_price((1.0, 0.6)[cycle % 2], (price, price), capped=False)
        stage.anneal("anneal", legs, sweeps, run, overall)
        wanted = np.mean([len(model.changed(values)) for values in stage.annealer.values()])
        excess = np.clip((wanted + 1) / (max(model.cap, 0) + 1), 0.25, 4)
        price = float(np.clip(price * excess ** max(0.8**cycle, 0.3), 1e-3, 1e3))

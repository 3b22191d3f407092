"""The search over whole PCIs, for one problem: conflicts and the cap on changes count here."""

import math

import numpy as np

from pcijax.core.objective import Interference
from pcijax.core.scoring import Score, count_faults, score
from pcijax.runtime.run import Run
from pcijax.search import schedules
from pcijax.search.kernel.quotients import Quotients
from pcijax.search.model import Mask, SearchSpace, is_capped
from pcijax.search.stage import Stage
from pcijax.search.task import Task

# With no time limit, a network is left once it is repaired, if that added this little interference.
_CHEAP_REPAIR = 0.002
_LARGE, _LARGE_SHARE = 1000, 0.1  # with no time limit, so many cells get this part of an anneal
# A stint of repair has about this many trials, within these bounds on the sweeps.
_STINT_TRIALS, _STINT_A_CELL, _LEAST_STINT = 10**7, 50, 100
_CAREFUL_STINTS = 10  # the careful repair is as long as this many
# Among a few cells under many rules, only great heat gets from one valid plan to another.
_MILD, _TINY_HEATS = 0.65, (5.0, 1.5)


def search_pcis(task: Task, replicas: int, run: Run) -> None:
    """Improve the task's plan."""
    capped = is_capped(task.problem)
    if capped:
        task.origin = task.plan
    elif run.over and task.history and not task.nearly_valid():
        return
    stage = _stage(task, replicas)
    if capped or not _repair_is_enough(stage, run):
        stage.probe(run.share(0.1))
        (_spend_cap if capped else _anneal)(stage, run.share(0.97))
        stage.take_back_changes(run.share(0.8))
        stage.conclude()
    if (shape := stage.models[0].shape).has_live:
        quotients = Quotients([task.problem], shape.period, task.config.layout)
        task.arrive(quotients.improve([task.origin])[0])


def repair_early(task: Task, replicas: int, run: Run) -> bool:
    """Give the task a valid plan soon, which it keeps. Returns whether that cost little."""
    before = score(task.problem, task.origin)
    _repair_urgently(_stage(task, replicas), run)
    return _is_cheaply_repaired(task, before)


def _stage(task: Task, replicas: int) -> Stage:
    model = SearchSpace.of(task.problem, True, _movers(task), task.origin, task.price)
    return Stage([task], [model], [task.origin], replicas)


def _repair_is_enough(stage: Stage, run: Run) -> bool:
    """Remove the plan's faults, at first with care. Returns whether the search can end there."""
    [task], [model] = stage.tasks, stage.models
    before = score(task.problem, task.origin)
    if (searched := task.nearly_valid()) and not run.over:
        stage.anneal("repair", [schedules.REPAIR], _CAREFUL_STINTS * _stint(model), run.share(0.5))
        stage.conclude()
    _repair_urgently(stage, run)
    may_end = searched and not (run.timed or task.tiny)
    return run.over or (may_end and _is_cheaply_repaired(task, before))


def _repair_urgently(stage: Stage, run: Run) -> None:
    """Repair in stints, for as long as each leaves fewer faults than the one before."""
    [task], [model] = stage.tasks, stage.models
    faults = math.inf
    while task.fixable(task.origin).size:
        before, faults = faults, count_faults(score(task.problem, task.origin))
        # There is one stint even when time is up, since a few faults forfeit the whole search.
        if faults >= before or (run.over and before < math.inf):
            return
        stage.anneal("repair", [schedules.URGENT_REPAIR], _stint(model), run.without_limit())
        stage.conclude()


def _stint(model: SearchSpace) -> int:
    return max(min(_STINT_TRIALS // model.movers, _STINT_A_CELL * model.movers), _LEAST_STINT)


def _is_cheaply_repaired(task: Task, before: Score) -> bool:
    added = score(task.problem, task.origin).interference - before.interference
    return not task.fixable(task.origin).size and added <= _CHEAP_REPAIR * before.interference


def _anneal(stage: Stage, run: Run) -> None:
    [task], [model] = stage.tasks, stage.models
    if task.tiny:
        stage.keep_annealing([schedules.cooling(heat, model.shape) for heat in _TINY_HEATS], run)
    elif model.movers >= _LARGE and not run.timed:
        stage.keep_annealing([schedules.cooling(_MILD, model.shape)], run, _LARGE_SHARE)
    else:
        loosening = schedules.loosening(model.shape)
        stage.keep_annealing([schedules.cooling(1.0, model.shape), loosening, loosening], run)


_MOST_COUNTERS = 1 << 26
# A cell cannot gain more than it suffers, so a small cap is best spent among the worst off.
_CANDIDATES_A_CHANGE, _LEAST_CANDIDATES = 6, 384


def _movers(task: Task) -> Mask:
    """All movable cells if there is room, or else those at or near faults, and the worst off."""
    problem, plan = task.problem, task.origin
    room = _MOST_COUNTERS // problem.num_pcis
    faulty, new = task.fixable(plan), problem.live < 0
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

    urgency = Interference(problem.interference, problem.objective).exposure(plan).astype(float)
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
    if task.fixable(task.origin).size:
        stage.anneal("repair", [schedules.FIX, schedules.QUENCH], sweeps, run.share(0.2))
    for cycle, overall in run.cycles(rounds):
        if cycle % 6 == 5 or (task.tiny and cycle % 2):  # within the cap, to use what is left of it
            legs = schedules.cooling(_TINY_HEATS[0] if task.tiny else _MILD, model.shape)
            stage.anneal("anneal", legs, sweeps, run, overall)
            continue
        legs = schedules.at_price((1.0, 0.6)[cycle % 2], (price, price), capped=False)
        stage.anneal("anneal", legs, sweeps, run, overall)
        wanted = np.mean([len(model.changed(values)) for values in stage.annealer.values()])
        excess = np.clip((wanted + 1) / (max(model.cap, 0) + 1), 0.25, 4)
        price = float(np.clip(price * excess ** max(0.8**cycle, 0.3), 1e-3, 1e3))

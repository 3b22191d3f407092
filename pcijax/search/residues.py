"""The search over residues, for a batch: quotients follow, and usually remove every conflict.

Where it can, it orders the heavy digits first. The light ones then matter only between cells whose
heavy digits agree, which is a far smaller problem of the same kind.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pcijax.core.graph import Graph
from pcijax.core.problem import NO_PCI, Problem
from pcijax.runtime.run import Plans, Run
from pcijax.search import schedules
from pcijax.search.digits import full_period, has_groups, heavy_period, idempotent, objective
from pcijax.search.kernel.quotients import Quotients
from pcijax.search.model import Model, Plan, shape_of
from pcijax.search.stage import Stage
from pcijax.search.task import Task

# Full anneals take turns with milder ones, which rework the best state region by region.
_HEATS = (1.0, 0.6)
_PILOT_SWEEPS, _QUENCH_SWEEPS = 200, 100
_LIGHT_SHARE = 0.08
# In units of the time that setting up took: what it takes to turn an anneal into a scored plan,
# and the least that leaves room to do so twice.
_ENDING, _SETUPS_FOR_A_PILOT = 1.5, 40
# The part of the time that residues get when the pilot's quotients left few or many faults.
_SHARE_IF_FEW, _SHARE_IF_MANY = 0.5, 0.1
_FEW_FAULTS = 0.01  # of the movable cells


def heavy_part(problem: Problem) -> Problem:
    """The problem without its light moduli, if no rule or other modulus ties their digits down."""
    period = full_period(problem)
    heavy, weights = heavy_period(problem, period), objective(problem)
    shared = {math.gcd(modulus, heavy) for modulus in weights if heavy % modulus}
    if len(shared) != 1 or has_groups(problem) or shape_of(problem, False).has_pools:
        return problem
    # The heavy period is kept as a modulus, of no weight if need be, so that it stays whole.
    kept = {heavy: 0.0} | {m: weight for m, weight in weights.items() if heavy % m == 0}
    return replace(problem, moduli=tuple(kept), modulus_weights=tuple(kept.values()))


def search_residues(tasks: Sequence[Task], replicas: int, run: Run) -> list[Task]:
    """Improve the tasks' plans, and return the tasks that still need a search over whole PCIs."""
    began, period = run.clock.solve_seconds, full_period(tasks[0].problem)
    quotients = Quotients([task.problem for task in tasks], period)

    def blended(starts: Plans, digits: Plans, factor: int) -> Plans:
        pairs, e = zip(starts, digits, strict=True), idempotent(period, factor)
        return [(start + e * (new - start)) % period for start, new in pairs]

    def stage_of(problems: Sequence[Problem], starts: Plans) -> Stage:
        models = [
            Model.of(problem, False, task.movable, task.origin, task.price)
            for problem, task in zip(problems, tasks, strict=True)
        ]

        def complete(digits: Plans) -> Plans:
            return quotients.complete(blended(starts, digits, models[0].shape.period))

        return Stage(tasks, models, starts, replicas, complete)

    starts = [task.origin for task in tasks]
    stage = stage_of([heavy_part(task.problem) for task in tasks], starts)
    heavy, setup = stage.models[0].shape.period, run.clock.solve_seconds - began
    stage.probe(run.share(0.1))
    ending, share, tight = _ENDING * setup, 1.0, False
    roomy = all(map(_has_room, tasks))
    if run.timed and (run.remaining > _SETUPS_FOR_A_PILOT * setup or not roomy):
        # A short anneal shows how tight the conflicts are, and how long it takes to end.
        stage.anneal("warm-up", schedules.cooling(_HEATS[1], False), _PILOT_SWEEPS, run.share(0.1))
        began = run.clock.solve_seconds
        worst = stage.conclude().max()
        ending, tight = run.clock.solve_seconds - began, worst > 0
        if tight:
            share = _SHARE_IF_FEW if worst < _FEW_FAULTS else _SHARE_IF_MANY
    run = run.sooner(ending).share(share)

    first = run.sooner(setup / 2).share(1 - _LIGHT_SHARE) if heavy < period else run
    _anneal(stage, first, 1.0)
    if heavy < period and not run.stop.is_set():
        starts = blended(starts, stage.values(stage.states), heavy)
        del stage  # its memory is needed
        parts = [_light_part(t.problem, heavy, plan) for t, plan in zip(tasks, starts, strict=True)]
        stage = stage_of(parts, starts)
        stage.probe(run.share(0.1))
        _anneal(stage, run, _LIGHT_SHARE)
        if any(task.price for task in tasks):  # all the digits together may earn what none does
            starts = blended(starts, stage.values(stage.states), stage.models[0].shape.period)
            stage = stage_of([task.problem for task in tasks], starts)
            stage.anneal("anneal", [schedules.QUENCH], _QUENCH_SWEEPS, Run(run.clock))
    pairs = zip(tasks, stage.conclude(), strict=True)
    return [task for task, faulty in pairs if faulty or tight or task.tiny]


def _anneal(stage: Stage, run: Run, part: float) -> None:
    with_live = any(model.shape.has_live for model in stage.models)
    stage.keep_annealing(_HEATS, run.share(0.96 if with_live else 1), part)
    stage.take_back_changes(run)


def _light_part(problem: Problem, heavy: int, residues: Plan) -> Problem:
    """What is left to decide when the residues modulo `heavy` stay as they are."""
    light = {m: weight for m, weight in objective(problem).items() if heavy % m}
    shared, graph = math.gcd(heavy, next(iter(light))), problem.interference
    classes = (residues % shared).astype(np.int16)
    kept = np.flatnonzero((classes[graph.rows] == classes[graph.columns])[: graph.offsets[-1]])
    offsets = np.searchsorted(kept, graph.offsets).astype(np.int32)
    return replace(
        problem,
        interference=Graph(offsets, graph.rows[kept], graph.columns[kept], graph.values[kept]),
        differ_mod=Graph.empty(problem.size),
        live=np.where((problem.live - residues) % heavy == 0, problem.live, NO_PCI),
        moduli=tuple(modulus // shared for modulus in light),
        modulus_weights=tuple(light.values()),
    )


def _has_room(task: Task) -> bool:
    """Whether every cell has more PCIs than conflicts, so that quotients should be enough."""
    problem = task.problem
    return bool(np.all(problem.conflicts.degrees < problem.pools.sum(axis=1)[problem.pool_of]))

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
from pcijax.core.proofs import has_room
from pcijax.runtime.run import Plans, Run
from pcijax.search import schedules
from pcijax.search.digits import full_period, has_groups, heavy_period, idempotent, objective
from pcijax.search.kernel.quotients import Quotients
from pcijax.search.model import Plan, SearchSpace, shape_of
from pcijax.search.pcis import repair_early
from pcijax.search.stage import Stage
from pcijax.search.task import Task

# Full anneals take turns with milder ones, which rework the best state region by region.
_HEATS = (1.0, 0.6)
_PILOT_SWEEPS, _QUENCH_SWEEPS = 200, 100
_SWEEPS_FOR_A_PILOT = 20 * _PILOT_SWEEPS  # with no time limit, a shorter search goes without one
# The light digits' part of the search grows with a cell's edges, within these bounds.
_LIGHT_SHARE_AN_EDGE, _LIGHT_SHARES = 0.0014, (0.02, 0.08)
# In units of the time that setting up took: what it takes to turn an anneal into a scored plan,
# and the least that leaves room to do so twice.
_ENDING, _SETUPS_FOR_A_PILOT = 1.5, 40
# The part of the time that residues get when the pilot's faults were cheap or costly to repair.
_SHARE_IF_CHEAP, _SHARE_IF_COSTLY = 0.8, 0.15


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
    began = run.clock.solve_seconds
    search = _ResidueSearch(tasks, replicas)
    setup = run.clock.solve_seconds - began
    search.stage.probe(run.share(0.1))
    ending, share = _ENDING * setup, 1.0
    if _deserves_pilot(tasks, run, setup):
        ending, share = search.pilot(run)
    run = run.sooner(ending).share(share)

    light = search.light_share()
    search.anneal(run.sooner(setup).share(1 - light) if light else run, 1.0)
    if light and not run.stop.is_set():
        search.turn_to_light_digits(run)
        search.anneal(run, light)
        if any(task.price for task in tasks):
            search.quench_all_digits(run)
    pairs = zip(tasks, search.stage.conclude(), strict=True)
    return [task for task, faulty in pairs if faulty or (share < 1 and run.timed) or task.tiny]


class _ResidueSearch:
    """`stage` searches some digits of the residues, and the others stay as it found them."""

    def __init__(self, tasks: Sequence[Task], replicas: int) -> None:
        self._tasks, self._replicas, self._period = tasks, replicas, full_period(tasks[0].problem)
        problems, layout = [task.problem for task in tasks], tasks[0].config.layout
        self._quotients = Quotients(problems, self._period, layout)
        self._starts = [task.origin for task in tasks]
        self.stage = self._stage([heavy_part(problem) for problem in problems])

    def pilot(self, run: Run) -> tuple[float, float]:
        """A short anneal, whose plan is repaired if need be, so that a valid plan exists early.

        Returns the seconds that it takes to end the search, and the part of the time that residues
        deserve. That is small if the repair was costly.
        """
        legs = schedules.cooling(_HEATS[1], self.stage.models[0].shape)
        self.stage.anneal("warm-up", legs, _PILOT_SWEEPS, run.share(0.1))
        began = run.clock.solve_seconds
        pairs = zip(self._tasks, self.stage.conclude(), strict=True)
        ending, faulty = run.clock.solve_seconds - began, [task for task, part in pairs if part]
        if not faulty or run.over:
            return ending, 1.0
        cheap = [repair_early(task, self._replicas, run.share(0.3)) for task in faulty]
        return ending, _SHARE_IF_CHEAP if all(cheap) else _SHARE_IF_COSTLY

    def light_share(self) -> float:
        """The part of the search that the light digits get. Sparse graphs leave them little."""
        model = self.stage.models[0]
        if model.shape.period == self._period:
            return 0.0
        degree = max(model.graphs[0].nnz / model.movers for model in self.stage.models)
        return float(np.clip(degree * _LIGHT_SHARE_AN_EDGE, *_LIGHT_SHARES))

    def anneal(self, run: Run, part: float) -> None:
        with_live = any(model.shape.has_live for model in self.stage.models)
        anneals = [schedules.cooling(heat, self.stage.models[0].shape) for heat in _HEATS]
        self.stage.keep_annealing(anneals, run.share(0.96 if with_live else 1), part)
        self.stage.take_back_changes(run)

    def turn_to_light_digits(self, run: Run) -> None:
        heavy = self._end_stage()
        pairs = zip(self._tasks, self._starts, strict=True)
        self.stage = self._stage([_light_part(task.problem, heavy, plan) for task, plan in pairs])
        self.stage.probe(run.share(0.1))

    def quench_all_digits(self, run: Run) -> None:
        """Under a price, all the digits together may earn a change that none earns alone."""
        self._end_stage()
        self.stage = self._stage([task.problem for task in self._tasks])
        self.stage.anneal("anneal", [schedules.QUENCH], _QUENCH_SWEEPS, run.without_limit())

    def _end_stage(self) -> int:
        """Take over the stage's digits, and free its memory. Returns its period."""
        period = self.stage.models[0].shape.period
        self._starts = _blended(
            self._starts, self.stage.values(self.stage.states), period, self._period
        )
        del self.stage
        return period

    def _stage(self, problems: Sequence[Problem]) -> Stage:
        models = [
            SearchSpace.of(problem, False, task.movable, task.origin, task.price)
            for problem, task in zip(problems, self._tasks, strict=True)
        ]
        starts, quotients, period = self._starts, self._quotients, self._period

        def complete(digits: Plans) -> Plans:
            return quotients.complete(_blended(starts, digits, models[0].shape.period, period))

        return Stage(self._tasks, models, starts, self._replicas, complete)


def _blended(starts: Plans, digits: Plans, factor: int, period: int) -> Plans:
    """The residues that agree with the digits modulo the factor, and with the starts elsewhere."""
    pairs, e = zip(starts, digits, strict=True), idempotent(period, factor)
    return [(start + e * (new - start)) % period for start, new in pairs]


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
        partial_moduli=(),  # they are heavy
    )


def _deserves_pilot(tasks: Sequence[Task], run: Run, setup: float) -> bool:
    tight = not all(has_room(task.problem) for task in tasks)
    if run.timed:
        return tight or run.remaining > _SETUPS_FOR_A_PILOT * setup
    return tight and min(task.sweeps for task in tasks) >= _SWEEPS_FOR_A_PILOT

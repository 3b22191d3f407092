"""Anneals of one set of models, each recombined with the best state so far."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from jaxtyping import Bool, Float, Int
from numpy.typing import ArrayLike

from pcijax.runtime.run import Plans, Run
from pcijax.search import schedules
from pcijax.search.annealer import Annealer
from pcijax.search.model import SearchSpace
from pcijax.search.recombine import is_better
from pcijax.search.symmetry import aligned
from pcijax.search.task import Task

# With time to spare, an anneal stops growing at this length, and more of them are run.
_MOST_SWEEPS_A_CELL = 200
# A rework is a brief and mild anneal. It changes the plan in many separate regions, and those that
# it improves are kept. Reworks get this share of the sweeps, up to this mean degree. Beyond it the
# regions merge, and the share falls fast.
_REWORK_SHARE, _SPARSE_DEGREE = 0.25, 20
_REWORK_HEATS, _MOST_TURNS = (0.74, 0.62, 0.5, 0.4), 4
_LEAST_REWORK_SWEEPS = 2500  # for one turn at every heat

Counts: TypeAlias = Int[np.ndarray, " tasks"]
Overall: TypeAlias = Callable[[float], float]  # from the part done of a step to that of the stage


class Stage:
    """`states` holds each model's best values; `complete` turns values into plans."""

    def __init__(
        self,
        tasks: Sequence[Task],
        models: Sequence[SearchSpace],
        starts: Plans,
        replicas: int,
        complete: Callable[[Plans], Plans] = lambda plans: plans,
    ) -> None:
        self.tasks, self.models, self._complete = tasks, models, complete
        pairs = zip(models, starts, strict=True)
        self.states = [aligned(model, model.values(start)) for model, start in pairs]
        streams = [task.stream for task in tasks]
        self.annealer = Annealer(models, streams, replicas, tasks[0].config.layout)

    def probe(self, run: Run) -> None:
        """Find the temperature at which each model melts."""
        self.annealer.load(self.states)
        self.annealer.cool(schedules.PROBE, list(map(schedules.probe_sweeps, self.models)), run)

    def sweeps(self, run: Run, part: float = 1.0) -> list[int]:
        """This part of a full anneal, for each task. A time limit may have room for longer."""
        return [
            max(int(part * max(task.sweeps, _MOST_SWEEPS_A_CELL * model.movers * spare)), 1)
            for task, model in zip(self.tasks, self.models, strict=True)
            for spare in [run.timed and task.config.sweeps is None and not task.price]
        ]

    def anneal(
        self,
        name: str,
        legs: Sequence[schedules.Leg],
        sweeps: ArrayLike,
        run: Run,
        overall: Overall = lambda done: done,
    ) -> int:
        """Anneal once, and keep the best regions of old and new. Returns the sweeps made."""
        records = self.models[0].shape.whole and legs[0].capped

        def tell(done: float) -> None:
            run.progress(name, overall(done))
            run.offer(lambda: self._complete(self.values(self.annealer.best(self.states, records))))

        self.annealer.load(self.states)
        swept = self.annealer.anneal(legs, sweeps, run, tell)
        self.states = self.annealer.best(self.states, records)
        return swept

    def keep_annealing(
        self, anneals: Sequence[Sequence[schedules.Leg]], run: Run, part: float = 1.0
    ) -> None:
        """Run these anneals in turn: until the time is up, or as often as the tasks ask."""
        shape, turn = self.models[0].shape, 0
        for cycle, overall in run.cycles(max(task.anneals for task in self.tasks)):
            wanted = [run.timed or cycle < task.anneals for task in self.tasks]
            sweeps, held = np.multiply(self.sweeps(run, part), wanted), self.states
            legs = anneals[turn % len(anneals)]
            if shape.whole:  # conflicts would join the regions of a rework into one
                self.anneal("anneal", legs, sweeps, run, overall)
            else:
                self._anneal_and_rework(legs, sweeps, run, overall)
            # A mild anneal only refines the plan, so time is better spent on a restart when the
            # last cycle gained nothing.
            stuck = run.timed and not (shape.whole or run.over or self._gained(held).any())
            turn = 0 if stuck else turn + 1

    def _anneal_and_rework(
        self, legs: Sequence[schedules.Leg], sweeps: Counts, run: Run, overall: Overall
    ) -> None:
        degrees = np.array([model.graphs[0].nnz / model.movers for model in self.models])
        shares = _REWORK_SHARE / np.maximum(degrees / _SPARSE_DEGREE, 1) ** 2
        shares *= shares * sweeps >= _LEAST_REWORK_SWEEPS
        most, long = shares.max(), run.share(1 - shares.max())
        lengths = (1 - shares) * sweeps
        swept = self.anneal("anneal", legs, lengths, long, lambda x: overall((1 - most) * x))
        if most and not long.over:
            self._rework((shares * sweeps).astype(int), run, lambda x: overall(1 - most + most * x))
        while most and long.over and not run.over:  # there is no time for another long anneal
            each = max(int(swept * most / (1 - most)), _LEAST_REWORK_SWEEPS)
            self._rework(np.full_like(sweeps, each), run, overall)

    def _rework(self, sweeps: Counts, run: Run, overall: Overall) -> None:
        """Reworks of at most this many sweeps in all. A heat is left when it gains nothing."""
        turns = np.minimum(sweeps // _LEAST_REWORK_SWEEPS, _MOST_TURNS)
        lengths = sweeps / len(_REWORK_HEATS) / np.maximum(turns, 1)
        for level, heat in enumerate(_REWORK_HEATS):
            legs, left = schedules.cooling(heat, self.models[0].shape), turns
            while left.any() and not run.over:
                held, done = self.states, level / len(_REWORK_HEATS)
                self.anneal("anneal", legs, lengths * (left > 0), run, _standing(overall, done))
                left = np.maximum(left - 1, 0) * self._gained(held)

    def _gained(self, held: Plans) -> Bool[np.ndarray, " tasks"]:
        return np.array(list(map(is_better, self.models, self.states, held)))

    def take_back_changes(self, run: Run) -> None:
        """Look, among plans of equal cost, for one that is nearer the live plan."""
        with_live = [model.shape.has_live and not model.price for model in self.models]
        if any(with_live):
            sweeps = np.multiply(self.sweeps(run, 0.05), with_live)
            self.anneal("fewest changes", [schedules.QUENCH], sweeps, run)

    def conclude(self) -> Float[np.ndarray, " tasks"]:
        """Hand the tasks their plans. Returns the part of each network that is still at fault."""
        plans = zip(self.tasks, self._complete(self.values(self.states)), strict=True)
        return np.array([task.arrive(plan) for task, plan in plans])

    def values(self, states: Plans) -> Plans:
        """The states, in the problems' own numbering."""
        return [model.plan(state) for model, state in zip(self.models, states, strict=True)]


def _standing(overall: Overall, done: float) -> Overall:
    return lambda _: overall(done)

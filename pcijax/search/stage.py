"""Anneals of one set of models, each recombined with the best state so far."""

from collections.abc import Callable, Sequence

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from pcijax.runtime.run import Plans, Run
from pcijax.search import schedules
from pcijax.search.annealer import Annealer
from pcijax.search.model import Model
from pcijax.search.symmetry import aligned
from pcijax.search.task import Task

# With time to spare, an anneal stops growing at this length, and more of them are run.
_MOST_SWEEPS_A_CELL = 200


class Stage:
    """`states` holds each model's best values; `complete` turns values into plans."""

    def __init__(
        self,
        tasks: Sequence[Task],
        models: Sequence[Model],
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
        overall: Callable[[float], float] = lambda done: done,
    ) -> None:
        """Anneal once from the states, and keep the best regions of old and new."""
        records = self.models[0].shape.whole and legs[0].capped

        def tell(done: float) -> None:
            run.progress(name, overall(done))
            run.offer(lambda: self._complete(self.values(self.annealer.best(self.states, records))))

        self.annealer.load(self.states)
        self.annealer.anneal(legs, sweeps, run, tell)
        self.states = self.annealer.best(self.states, records)

    def keep_annealing(self, heats: Sequence[float], run: Run, part: float = 1.0) -> None:
        """Cool from these temperatures in turn: until the time is up, or as often as tasks ask."""
        for cycle, overall in run.cycles(max(task.anneals for task in self.tasks)):
            wanted = [run.timed or cycle < task.anneals for task in self.tasks]
            legs = schedules.cooling(heats[cycle % len(heats)], self.models[0].shape.whole)
            self.anneal("anneal", legs, np.multiply(self.sweeps(run, part), wanted), run, overall)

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

"""Anneals of one set of models, each recombined with the best state so far."""

from collections.abc import Callable, Sequence
from itertools import count

import numpy as np

from pcijax.runtime.run import Plans, Run
from pcijax.search.annealer import Annealer, Cooling
from pcijax.search.model import Model
from pcijax.search.recipes import P, find_heat
from pcijax.search.task import Task

# With time to spare, an anneal stops growing at this length, and more of them are run.
_MOST_SWEEPS_A_CELL = P("SPC", 100)


class Stage:
    """`states` holds each model's best values; `complete` turns values into plans."""

    def __init__(
        self,
        tasks: Sequence[Task],
        models: Sequence[Model],
        replicas: int,
        complete: Callable[[Plans], Plans] = lambda plans: plans,
    ) -> None:
        self.tasks, self.models, self._complete = tasks, models, complete
        self.states = [model.values(task.origin) for model, task in zip(models, tasks, strict=True)]
        self._annealer = Annealer(models, [task.stream for task in tasks], replicas)

    def find_heat(self, run: Run) -> None:
        self._annealer.load(self.states)
        find_heat(self._annealer, run)

    def sweeps(self, run: Run, part: float = 1.0) -> list[int]:
        """This part of a full anneal, for each task. A time limit can only shorten it."""
        return [
            max(int(part * max(task.sweeps, _MOST_SWEEPS_A_CELL * model.movers * spare)), 1)
            for task, model in zip(self.tasks, self.models, strict=True)
            for spare in [run.timed and not task.fixed_sweeps]
        ]

    def anneal(
        self,
        name: str,
        legs: Sequence[Cooling],
        sweeps: Sequence[int],
        run: Run,
        overall: Callable[[float], float] = lambda done: done,
    ) -> None:
        """Anneal once from the states, and keep the best regions of the old and the new."""

        def tell(done: float) -> None:
            run.progress(name, overall(done))
            run.offer(lambda: self._plans(self._annealer.best(self.states)))

        self._annealer.load(self.states)
        self._annealer.anneal(legs, sweeps, run, tell)
        self.states = self._annealer.best(self.states)

    def keep_annealing(self, recipe: Callable[[int], Sequence[Cooling]], run: Run) -> None:
        """Anneal as often as each task asks for, or until the time is up."""
        allowed, most = run.remaining, max(task.anneals for task in self.tasks)
        for cycle in count() if run.timed else range(most):
            if run.over:
                break

            def overall(done: float, cycle: int = cycle) -> float:
                return 1 - run.remaining / allowed if run.timed else (cycle + done) / most

            wanted = [run.timed or cycle < task.anneals for task in self.tasks]
            sweeps = np.multiply(self.sweeps(run), wanted).tolist()
            self.anneal("anneal", recipe(cycle), sweeps, run, overall)

    def conclude(self) -> np.ndarray:
        """Hand the tasks their plans. Returns the part of each network that is still at fault."""
        plans = zip(self.tasks, self._plans(self.states), strict=True)
        return np.array([task.arrive(plan) for task, plan in plans])

    def _plans(self, states: list[np.ndarray]) -> Plans:
        pairs = zip(self.models, states, strict=True)
        return self._complete([model.plan(state) for model, state in pairs])

"""Anneals of one set of models, each recombined with the best state so far."""

from collections.abc import Callable, Sequence

import numpy as np

from pcijax.runtime.run import Plans, Run
from pcijax.search import schedules
from pcijax.search.annealer import Annealer
from pcijax.search.cooling import (
    FIRST_TEMPERATURE,
    PROBE,
    PROBE_STEPS,
    SETTLED,
    Cooling,
    probe_sweeps,
    warming,
)
from pcijax.search.model import Model
from pcijax.search.symmetry import aligned
from pcijax.search.task import Task

# With time to spare, an anneal stops growing at this length, and more of them are run.
_MOST_SWEEPS_A_CELL = 60
_PULLS_TOWARD_LIVE = 20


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
        pairs = zip(models, tasks, strict=True)
        self.states = [aligned(model, model.values(task.origin)) for model, task in pairs]
        self._annealer = Annealer(models, [task.stream for task in tasks], replicas)

    def calibrate(self, run: Run) -> None:
        """Warm each model until it melts, and keep that temperature as its `base_temperature`."""
        annealer, sweeps = self._annealer, np.array([probe_sweeps(m) for m in self.models])
        annealer.load(self.states)
        annealer.base_temperature = np.full(len(self.models), FIRST_TEMPERATURE)
        annealer.cool(PROBE, sweeps, run)
        for _ in range(PROBE_STEPS):
            rates = annealer.cool(PROBE, sweeps, run)
            if run.over:
                break
            factors = np.where(sweeps > 0, warming(rates), 1)
            annealer.base_temperature *= factors
            sweeps = sweeps * (abs(factors - 1) > SETTLED)

    def sweeps(self, run: Run, part: float = 1.0) -> list[int]:
        """This part of a full anneal, for each task. A time limit may have room for longer."""
        return [
            max(int(part * max(task.sweeps, _MOST_SWEEPS_A_CELL * model.movers * spare)), 1)
            for task, model in zip(self.tasks, self.models, strict=True)
            for spare in [run.timed and not task.fixed_sweeps]
        ]

    def anneal(
        self,
        name: str,
        legs: Sequence[Cooling],
        sweeps: Sequence[int] | np.ndarray,
        run: Run,
        overall: Callable[[float], float] = lambda done: done,
        starts: Sequence[np.ndarray] | None = None,
    ) -> None:
        """Anneal once, by default from the states, and keep the best regions of old and new."""

        def tell(done: float) -> None:
            run.progress(name, overall(done))
            run.offer(lambda: self._plans(self._annealer.best(self.states)))

        self._annealer.load(starts or self.states)
        self._annealer.anneal(legs, sweeps, run, tell)
        self.states = self._annealer.best(self.states)

    def keep_annealing(
        self,
        recipe: Callable[[int], Sequence[Cooling]],
        run: Run,
        times: int | None = None,
        part: float = 1.0,
    ) -> None:
        """Anneal until the time is up; with no limit, `times` or as often as each task asks."""
        counts = [task.anneals if times is None else times for task in self.tasks]
        for cycle, overall in run.cycles(max(counts)):
            wanted = [run.timed or cycle < count for count in counts]
            sweeps = np.multiply(self.sweeps(run, part), wanted).tolist()
            self.anneal("anneal", recipe(cycle), sweeps, run, overall)

    def take_back_changes(self, run: Run) -> None:
        """Look, among plans of equal interference, for one that is nearer the live plan."""
        with_live = np.array([model.shape.has_live for model in self.models])
        sweeps, early = with_live * self.sweeps(run, 0.1), run.share(0.7)
        cycles = with_live * [_PULLS_TOWARD_LIVE * task.tiny for task in self.tasks]
        for cycle in range(cycles.max()):
            if early.over:
                break
            self.anneal(
                "fewest changes", schedules.toward_live(cycle), sweeps * (cycle < cycles), early
            )
        if with_live.any():
            self.anneal("fewest changes", schedules.FEWEST_CHANGES, sweeps, run)

    def conclude(self) -> np.ndarray:
        """Hand the tasks their plans. Returns the part of each network that is still at fault."""
        plans = zip(self.tasks, self._plans(self.states), strict=True)
        return np.array([task.arrive(plan) for task, plan in plans])

    def _plans(self, states: list[np.ndarray]) -> Plans:
        pairs = zip(self.models, states, strict=True)
        return self._complete([model.plan(state) for model, state in pairs])

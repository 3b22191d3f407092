"""What a method needs from its caller: the time left, and where to send progress and plans."""

import functools
import itertools
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from pcijax.core.arrays import Int

Plans: TypeAlias = list[Int[np.ndarray, " cells"]]  # the PCIs of each problem of a batch


class Clock:
    """Wall time, with the time that JAX spends tracing and compiling kept apart."""

    def __init__(self) -> None:
        self._began = time.perf_counter()
        self._spans: list[tuple[float, float]] = []

    @contextmanager
    def watching_compilation(self) -> Iterator[None]:
        import jax  # here, since the planner's quick jobs keep time without it

        jax.monitoring.register_event_time_span_listener(self._record)
        try:
            yield
        finally:
            jax.monitoring.unregister_event_time_span_listener(self._record)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def compile_seconds(self) -> float:
        return sum(end - start for start, end in self._spans)

    @property
    def solve_seconds(self) -> float:
        return self.seconds - self.compile_seconds

    def _record(self, event: str, start_time: float, end_time: float, **_: object) -> None:
        if not event.startswith("/jax/core/compile/"):
            return
        # Spans nest and arrive as they end, so a new one swallows those that it overlaps.
        while self._spans and self._spans[-1][1] > start_time:
            start_time = min(start_time, self._spans.pop()[0])
        self._spans.append((start_time, end_time))


@dataclass(frozen=True)
class Run:
    """A method works in short compiled chunks and consults this between them."""

    clock: Clock = field(default_factory=Clock)
    deadline: float = math.inf  # on the clock's `solve_seconds`
    stop: threading.Event = field(default_factory=threading.Event)
    # Told the stage's name and the part of it that is done.
    progress: Callable[[str, float], None] = lambda stage, done: None
    # Told how to get the best plans so far; it only asks when a checkpoint is due.
    offer: Callable[[Callable[[], Plans]], None] = lambda plans: None

    @property
    def timed(self) -> bool:
        """Whether there is a time limit. Without one, no result may depend on the clock."""
        return self.deadline < math.inf

    @property
    def remaining(self) -> float:
        return max(self.deadline - self.clock.solve_seconds, 0.0)

    @property
    def over(self) -> bool:
        return self.stop.is_set() or self.remaining == 0

    def share(self, part: float) -> "Run":
        """A run that ends after this part of the remaining time."""
        if not self.timed:
            return self
        return replace(self, deadline=self.clock.solve_seconds + part * self.remaining)

    def without_limit(self) -> "Run":
        """A run for a short step that must be finished even when the time is up."""
        return replace(self, deadline=math.inf, stop=threading.Event())

    def sooner(self, seconds: float) -> "Run":
        """A run that leaves this much of the time for what follows it."""
        return replace(self, deadline=self.deadline - seconds)

    def cycles(self, untimed: int) -> Iterator[tuple[int, Callable[[float], float]]]:
        """Count until the time is up, or with no limit to `untimed`.

        With each number comes a function from the part done of that cycle to the part done of all.
        """
        allowed = self.remaining

        def overall(cycle: int, done: float) -> float:
            return 1 - self.remaining / allowed if self.timed else (cycle + done) / untimed

        for cycle in itertools.count() if self.timed else range(untimed):
            if self.over:
                return
            yield cycle, functools.partial(overall, cycle)


@dataclass(frozen=True)
class Outcome:
    """What a method returns for one problem.

    A method is a function `(problems, keys, config, run) -> list[Outcome]`.
    """

    pci: Int[np.ndarray, " cells"]  # padding included
    history: tuple[float, ...] = ()  # interference after each accepted step

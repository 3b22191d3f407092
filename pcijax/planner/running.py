"""How a job runs: its seed, its clock, where it reports, and where it keeps its work."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pcijax.core import checks
from pcijax.core.problem import Problem
from pcijax.runtime.run import Clock, Run

if TYPE_CHECKING:
    from pcijax.files.checkpoint import Checkpoint

Rank = Callable[[np.ndarray], tuple[float, ...]]


@dataclass
class Running:
    seed: int = 0
    time_limit: float | None = None
    effort: float = 1.0
    progress: Callable[[str, float], None] = lambda stage, done: None
    stop: threading.Event = field(default_factory=threading.Event)
    warn: Callable[[str], None] = lambda message: None
    checkpoint: Path | None = None
    before_search: Callable[[], None] = lambda: None  # is called before JAX is first imported
    clock: Clock = field(default_factory=Clock, init=False)

    def __post_init__(self) -> None:
        checks.whole_number("the seed", self.seed, 0, 2**63 - 1)
        checks.positive_number("effort", self.effort)
        if self.time_limit is not None:
            checks.positive_number("the time limit", self.time_limit)
        self._deadline, self._has_solver = self.time_limit or math.inf, False
        self._kept: Checkpoint | None = None

    def share(self, part: float) -> Run:
        """A run for this part of the time that is left."""
        return Run(self.clock, self._deadline, self.stop, self.progress).share(part)

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        """The time limit is for the passes, and not for building the model or for imports."""
        began = self.clock.solve_seconds
        yield
        self._deadline += self.clock.solve_seconds - began

    @contextmanager
    def loading_solver(self) -> Iterator[None]:
        with self.off_the_clock():
            if not self._has_solver:
                self.before_search()
            self._has_solver = True
            yield

    def open_checkpoint(
        self, problem: Problem, rank: Rank, migrate: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray | None:
        """The plan that an earlier run left in the checkpoint, if there is one."""
        if self.checkpoint is None:
            return None
        with self.loading_solver():
            from pcijax.files.checkpoint import Checkpoint

        self._kept = Checkpoint(self.checkpoint, [problem], self.warn, True, rank, migrate)
        if self._kept.plans is None:
            return None
        self.warn(f"Resuming from {self.checkpoint}")
        return self._kept.plans[0]

    def offer(self, plan: Callable[[], np.ndarray]) -> None:
        """Save the plan in the checkpoint if that is due."""
        if self._kept:
            self._kept.offer(lambda: [plan().clip(0)])

    def save(self, pci: np.ndarray) -> None:
        """The file has no place for a cell with no PCI. Taking it up undoes any conflict of a 0."""
        if self._kept:
            self._kept.save([pci.clip(0)])

"""How a job runs: its seed, its clock, where it reports, and where it keeps its work."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pcijax.core import checks
from pcijax.core.problem import Problem

if TYPE_CHECKING:
    from pcijax.files.checkpoint import Checkpoint

Rank = Callable[[np.ndarray], tuple[float, ...]]
_LEAST_SECONDS = 1e-6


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
    compile_seconds: float = field(default=0.0, init=False)

    def __post_init__(self) -> None:
        checks.whole_number("the seed", self.seed, 0, 2**63 - 1)
        checks.positive_number("effort", self.effort)
        if self.time_limit is not None:
            checks.positive_number("the time limit", self.time_limit)
        self._began, self._uncounted, self._has_solver = time.perf_counter(), 0.0, False
        self._kept: Checkpoint | None = None

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def is_over(self) -> bool:
        return self.stop.is_set() or self.share(1) == _LEAST_SECONDS

    def share(self, part: float) -> float | None:
        """This part of the seconds that are left, if there is a time limit."""
        if self.time_limit is None:
            return None
        used = self.seconds - self._uncounted - self.compile_seconds
        return max(part * (self.time_limit - used), _LEAST_SECONDS)

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        """The time limit is for the passes, and not for building the model or for imports."""
        began = time.perf_counter()
        yield
        self._uncounted += time.perf_counter() - began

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
            self._kept.offer(lambda: [plan()])

    def save(self, pci: np.ndarray) -> None:
        if self._kept and (pci >= 0).all():
            self._kept.save([pci])

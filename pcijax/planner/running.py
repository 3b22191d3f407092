"""How a job runs: its seed, its clock, where it reports, and where it keeps its work."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from pcijax.core import checks
from pcijax.core.problem import Problem
from pcijax.files.checkpoint import Checkpoint


@dataclass(frozen=True)
class Running:
    seed: int = 0
    time_limit: float | None = None
    effort: float = 1.0
    progress: Callable[[str, float], None] | None = None
    stop: threading.Event = field(default_factory=threading.Event)
    warn: Callable[[str], None] = lambda message: None
    checkpoint: Path | None = None

    def __post_init__(self) -> None:
        checks.whole_number("the seed", self.seed, 0, 2**63 - 1)
        checks.positive_number("effort", self.effort)
        if self.time_limit is not None:
            checks.positive_number("the time limit", self.time_limit)

    def keeper(self, problem: Problem) -> Checkpoint | None:
        if self.checkpoint is None:
            return None
        kept = Checkpoint(self.checkpoint, [problem], self.warn, from_sheet=True)
        if kept.plans is not None:
            self.warn(f"Resuming from {self.checkpoint}")
        return kept

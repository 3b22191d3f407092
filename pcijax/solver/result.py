"""What a solve returns."""

from dataclasses import dataclass
from enum import Enum
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pcijax.core import spelling
from pcijax.core.arrays import Int
from pcijax.core.proofs import Proof
from pcijax.core.scoring import Faults, Score
from pcijax.core.spelling import counted, option
from pcijax.solver import methods

if TYPE_CHECKING:
    from pcijax.mmd.decomposition import Decomposition

JSON_VERSION = 1
figure = partial(spelling.figure, digits=6, decimals=2)
_FAULTS_SHOWN = 20
_FAULT_NAMES = {
    "collisions": "collisions",
    "confusions": "confusions",
    "distinct": "must differ",
    "differ_mod": "must differ mod k",
    "same_sss": "must share an SSS",
    "pool": "outside their pool",
    "locked": "locked, but changed",
}


class PolishReason(Enum):
    """Why the search went on from the method's plan. Each is worded by its value."""

    ASKED = "it was asked for"
    UNKEPT_RULE = "the method cannot keep one of the rules"
    FAULTS_LEFT = "the method's plan was not valid"


@dataclass(frozen=True)
class Stage:
    """The plan's score when a stage ended, and the stage's time with its compilation."""

    name: str
    score: Score
    seconds: float


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A plan and how it was reached. In a batch, the times are those of the whole batch."""

    pci: Int[np.ndarray, " cells"]
    score: Score
    faults: Faults
    proofs: tuple[Proof, ...]  # that no valid plan exists
    history: tuple[float, ...]  # interference after each accepted step, stage after stage
    stages: tuple[Stage, ...]
    method: str
    seconds: float  # compilation included
    compile_seconds: float
    device: str
    interrupted: bool
    decomposition: "Decomposition | None" = None  # the blocks, if MMD ran
    polish_reason: PolishReason | None = None  # None if the search did not follow the method

    @property
    def valid(self) -> bool:
        return bool(self.score.valid)

    @property
    def impossibilities(self) -> tuple[str, ...]:
        """The `proofs` in words."""
        return tuple(map(str, self.proofs))

    def as_dict(self) -> dict[str, object]:
        """The result as `pcijax solve --json` prints it."""
        stages = [
            {"name": stage.name, **stage.score.as_dict(), "seconds": stage.seconds}
            for stage in self.stages
        ]
        return {
            **self.score.as_dict(),
            "method": self.method,
            "seconds": self.seconds,
            "compile_seconds": self.compile_seconds,
            "device": self.device,
            "interrupted": self.interrupted,
            "stages": stages,
            "polish_reason": self.polish_reason and self.polish_reason.name.lower(),
            "faulty_cells": self.faults.cells.tolist(),
            "impossibilities": list(self.impossibilities),
            **({"decomposition": self.decomposition.as_dict()} if self.decomposition else {}),
        }

    def summary(self) -> str:
        """The figures, the stages and any faults, as text for people."""
        score = self.score
        by_modulus = score.interference_by_modulus.items()
        rows = [
            ("interference", figure(score.interference), ""),
            *((f"  mod {modulus}", figure(part), "") for modulus, part in by_modulus),
            ("collisions", f"{score.collisions:,}", ""),
            ("confusions", f"{score.confusions:,}", ""),
            ("rule violations", f"{score.rule_violations:,}", ""),
        ]
        if "changes" in score.as_dict():
            rows.append(("changed cells", f"{score.changes:,}", ""))
        for stage in self.stages:
            note = f"{stage.seconds:.1f} s" + ("" if stage.score.valid else ", not valid")
            rows.append((f"after {stage.name}", figure(stage.score.interference), note))
        rows.append(("time", f"{self.seconds:.1f} s", f"{self.compile_seconds:.1f} s compiling"))
        rows.append(("device", self.device, ""))
        width = max(len(value) for _, value, _ in rows)
        verdict = "valid plan" if self.valid else "plan NOT VALID"
        ending = ", stopped early" if self.interrupted else ""
        return "\n".join(
            [
                f"{self.method}: {verdict} for {counted(score.cells, 'cell')}{ending}",
                *(f"  {name:<16} {value:>{width}}  {note}".rstrip() for name, value, note in rows),
                *self.fault_lines(),
                *(f"no valid plan exists: {proof}" for proof in self.impossibilities),
                *self.method_lines(),
            ]
        )

    def method_lines(self) -> list[str]:
        """That the search stepped in unasked, or else where to get a better plan."""
        if self.polish_reason not in (None, PolishReason.ASKED):
            return [f"the search stepped in, because {self.polish_reason.value}"]
        if self.method == methods.DEFAULT and self.polish_reason is None:
            return [f"{option('method', methods.SEARCH)} usually gives the best plan on a CPU"]
        return []

    def fault_lines(self) -> list[str]:
        """A line for each kind of fault, with its first cells. `faults` has them all."""
        lines = []
        for field, name in _FAULT_NAMES.items():
            cells = getattr(self.faults, field)
            if len(cells):
                shown = ["-".join(map(str, np.ravel(item))) for item in cells[:_FAULTS_SHOWN]]
                rest = f" and {len(cells) - len(shown):,} more" if len(cells) > len(shown) else ""
                lines.append(f"{name}: cells {', '.join(shown)}{rest}")
        if self.faults.excess_changes:
            lines.append(f"changes beyond the cap: {self.faults.excess_changes:,}")
        return lines

    def __repr__(self) -> str:
        return (
            f"Result(method={self.method!r}, cells={self.score.cells}, "
            f"interference={self.score.interference:.9g}, valid={self.valid})"
        )

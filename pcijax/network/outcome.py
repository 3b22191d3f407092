"""What an audit and a plan produce. Cells are referred to by their index in `Cells`."""

from dataclasses import dataclass

import numpy as np

from pcijax.network.cells import Cells
from pcijax.scoring import Score


@dataclass(frozen=True)
class Finding:
    """One line of an audit: a pair of cells, or a single cell when `second` is None."""

    first: int
    second: int | None = None
    detail: str = ""  # in words, with the names of any other cells: "confuses A1, B2"
    weight: float | None = None  # the interference between the two
    distance_km: float | None = None
    inherited: bool = False  # a fault among cells that the plan may not change


@dataclass(frozen=True)
class Findings:
    """Each list is worst first. The first five are complete; the last two are only the top."""

    collisions: tuple[Finding, ...]
    confusions: tuple[Finding, ...]
    site_clashes: tuple[Finding, ...]
    other_violations: tuple[Finding, ...]  # no PCI, outside the pool, reused too near
    suspected: tuple[Finding, ...]  # conflicts known only from geometry; not in the score
    heaviest_pairs: tuple[Finding, ...]
    shortest_reuse: tuple[Finding, ...]

    def sections(self) -> dict[str, tuple[Finding, ...]]:
        """The lists under their titles, in the order in which they are shown."""
        return {
            "Collisions": self.collisions,
            "Confusions": self.confusions,
            "Same-site clashes": self.site_clashes,
            "Other rule violations": self.other_violations,
            "Suspected from geometry": self.suspected,
            "Heaviest mod-N pairs": self.heaviest_pairs,
            "Shortest reuse distances": self.shortest_reuse,
        }

    @property
    def faults(self) -> tuple[Finding, ...]:
        """Everything that makes a plan not valid."""
        return self.collisions + self.confusions + self.site_clashes + self.other_violations


@dataclass(frozen=True)
class Audit:
    """One assignment of PCIs to a network, scored."""

    cells: Cells
    pci: np.ndarray  # int32 [cells], -1 where a cell has none
    score: Score
    findings: Findings
    notes: tuple[str, ...] = ()  # what was read and assumed, a sentence each


@dataclass(frozen=True)
class Change:
    """A cell that gets a PCI, or another one."""

    cell: int
    old: int | None  # None for a new cell
    new: int
    reason: str


@dataclass(frozen=True)
class BudgetPoint:
    """A real plan under one cap on changes."""

    changes: int
    interference: float
    faults: int  # those left that are not inherited


@dataclass(frozen=True)
class Plan:
    """A new assignment beside the live one."""

    before: Audit
    after: Audit
    changes: tuple[Change, ...]
    curve: tuple[BudgetPoint, ...] = ()  # by rising changes, this plan included; only on request
    obstacles: tuple[str, ...] = ()  # why faults are left, in plain words
    method: str = "anneal"
    seconds: float = 0.0
    compile_seconds: float = 0.0

    @property
    def pci(self) -> np.ndarray:
        return self.after.pci

    @property
    def acceptable(self) -> bool:
        """Whether the plan is valid, faults inherited among unchangeable cells aside."""
        return all(fault.inherited for fault in self.after.findings.faults)

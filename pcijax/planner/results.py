"""What an audit and a plan produce, as plain data. A cell is its index in `Cells`."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pcijax.core.arrays import Int
from pcijax.core.scoring import Score
from pcijax.planner.attention import Attention, needing_attention
from pcijax.planner.findings import Findings
from pcijax.planner.model.build import Model
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.conventions import Convention
from pcijax.planner.model.doubts import Remark, unchecked
from pcijax.planner.model.roots import RootCheck, RootPlan
from pcijax.planner.rollout.comparison import Comparison
from pcijax.planner.rollout.steps import Rollout
from pcijax.planner.rollout.transition import Transition


@dataclass(frozen=True, eq=False, repr=False)
class AuditData:
    """One assignment of PCIs to a network, scored."""

    cells: Cells
    pci: Int[np.ndarray, " cells"]  # -1 where a cell has none
    score: Score
    findings: Findings
    remarks: tuple[Remark, ...] = ()
    model: Model = field(kw_only=True)
    # By all the evidence. With no weighted table, `score.interference` is this too.
    modelled_interference: float = field(kw_only=True)
    roots: RootCheck | None = field(default=None, kw_only=True)  # where the sheet has RSIs
    against: Comparison | None = field(default=None, kw_only=True)
    # Where `score` and `findings` cover only the cells that an area or a filter chose.
    whole_network: Score | None = field(default=None, kw_only=True)

    @property
    def notes(self) -> tuple[str, ...]:
        """All that was read and assumed, a sentence each."""
        return tuple(map(str, self.remarks))

    @cached_property
    def unweighted_by_modulus(self) -> dict[int, float]:
        """Each modulus's interference with a weight of 1, whether or not it counts in the score."""
        return self.model.interference.by_modulus(self.pci)

    @cached_property
    def attention(self) -> tuple[Attention, ...]:
        """The ten cells that most need attention, and why."""
        return needing_attention(self.model, self.pci, self.findings)

    @property
    def unchecked(self) -> list[str]:
        """What the verdict does not cover, a sentence each. It is empty if the check was whole."""
        return unchecked(self.remarks)


@dataclass(frozen=True)
class Change:
    """A cell that gets a PCI, or another one, or only another RSI."""

    cell: int
    old: int | None  # None for a new cell
    new: int
    reason: str
    old_rsi: int | None = None  # both only where RSIs are planned
    new_rsi: int | None = None


@dataclass(frozen=True)
class BudgetPoint:
    """A real plan under one cap on changes."""

    changes: int
    interference: float
    faults: int  # those left that are not inherited
    restarts: int  # the changes, the new cells and the steps to temporary PCIs


@dataclass(frozen=True)
class Outlook:
    """The figures of the plan that the largest budget gives."""

    changes: int
    interference: float
    modelled_interference: float
    min_gain: float  # the rule that gives about this plan


@dataclass(frozen=True)
class KeptConvention:
    """A convention of the live plan, which the new plan keeps."""

    name: str  # "sss", "azimuth", "sector" or "ranges"
    following: int  # masts, sectors or cells of the live plan
    out_of: int
    gave_way: tuple[int, ...]  # the cells at which it had to give way
    cell_class: str = ""  # of a range
    span: tuple[int, int] | None = None  # its first and last PCI

    @classmethod
    def of(cls, found: Convention, live: np.ndarray, pci: np.ndarray) -> "KeptConvention":
        gave_way = tuple(found.broken(live, pci).tolist())
        return cls(
            found.name, found.following, found.out_of, gave_way, found.cell_class, found.span
        )


class NewCell(NamedTuple):
    """A cell that was added. A reuse is the name of the nearest cell that has the same, and km."""

    cell: int
    pci_reuse: tuple[str, float] | None
    rsi_reuse: tuple[str, float] | None


class NearbyChanges(NamedTuple):
    """Live cells whose change would remove this share of the new cells' modelled interference."""

    cells: tuple[int, ...]
    share: float


@dataclass(frozen=True, eq=False, repr=False)
class PlanData:
    """A new assignment beside the live one."""

    before: AuditData
    after: AuditData
    changes: tuple[Change, ...]
    curve: tuple[BudgetPoint, ...] = ()  # by rising changes, this plan included; only on request
    obstacles: tuple[str, ...] = ()  # why faults are left, in plain words
    method: str = "anneal"
    seconds: float = 0.0
    compile_seconds: float = 0.0
    cautions: tuple[str, ...] = ()  # what to know before rolling it out
    interrupted: bool = False
    lower_bound: float | None = None  # on `after.score.interference`; only on request
    rsi: Int[np.ndarray, " cells"] | None = None  # each cell's first PRACH root, if planned
    roots: RootPlan | None = None  # what planning them achieved
    rollout: Rollout | None = None  # only on request
    conventions: tuple[KeptConvention, ...] = ()
    outlook: Outlook | None = None  # with the curve, for a plan from counts that has no budget
    more_changes_needed: int | None = None  # where the budget is too small for the faults
    fewest_without_conventions: int | None = None  # under `faults_only`
    # With `add`, the plan and its two audits have only the neighbourhood of the new cells.
    new_cells: tuple[NewCell, ...] = ()
    # With an area or a filter: `before` and `after`, for only what touches the chosen cells.
    in_area: tuple[AuditData, AuditData] | None = None
    nearby_changes: NearbyChanges | None = None

    @property
    def model(self) -> Model:
        return self.after.model

    @property
    def pci(self) -> Int[np.ndarray, " cells"]:
        return self.after.pci

    @property
    def transition(self) -> Transition:
        """What a roll-out of it must achieve."""
        roots = self.roots.check if self.roots else self.before.roots
        runs, pairs = (roots.runs, roots.neighbours) if roots else (None, None)
        parked = self.rollout.parked if self.rollout else ()
        return Transition(self.model, self.pci, self.rsi, runs, pairs, parked)

    @property
    def acceptable(self) -> bool:
        """Whether the plan is valid, faults inherited among unchangeable cells aside."""
        return not self.after.findings.not_inherited


def audits_of(result: AuditData | PlanData, *, whole: bool = False) -> list[AuditData]:
    """The live plan, and then any new one. Unless `whole`, they have only what touches the area."""
    if isinstance(result, AuditData):
        return [result]
    return [result.before, result.after] if whole or not result.in_area else list(result.in_area)

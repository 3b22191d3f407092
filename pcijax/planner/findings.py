"""What an audit finds, as data. Cells are referred to by their index in `Cells`."""

from dataclasses import dataclass
from enum import StrEnum, auto

from pcijax.planner.model.conventions import Tie


class Issue(StrEnum):
    COLLISION = auto()
    CONFUSION = auto()  # others: the cells that list both. Figures: how many there are
    LISTED_PAIR = auto()  # a table says outright that the two must differ
    ONE_MAST = auto()
    ONE_STATION = auto()
    EQUAL_MOD_3 = auto()
    OTHER_SSS = auto()
    UNEVEN_MAST = auto()  # figures: its cells, then those of each residue
    TOO_NEAR = auto()  # figures: the reuse distance
    SPLIT_SECTOR = auto()
    NEW_COLLISION = auto()  # by a source that is not scored, and not in the live plan
    NEW_CONFUSION = auto()
    NO_PCI = auto()
    OUTSIDE_POOL = auto()
    EXCLUSIVE_RANGE = auto()  # a new PCI from a range that is exclusive to other cells
    OUTSIDE_RANGE = auto()  # figures: the last PCI of the technology
    WAS_LOCKED = auto()
    OVER_BUDGET = auto()  # figures: by how many changes
    SUSPECTED_COLLISION = auto()
    SUSPECTED_CONFUSION = auto()
    INTERFERENCE = auto()  # figures: the moduli under which the two are equal
    REUSE = auto()


@dataclass(frozen=True)
class Fact:
    issue: Issue
    pcis: tuple[int, ...] = ()
    figures: tuple[float, ...] = ()
    others: tuple[int, ...] = ()


@dataclass(frozen=True)
class Finding:
    """One line of an audit: a pair of cells, or a single cell when `second` is None."""

    first: int
    second: int | None = None
    detail: str = ""  # the fact in words
    weight: float | None = None  # what the pair adds to the interference
    distance_km: float | None = None
    inherited: bool = False  # a fault among cells that the plan may not change
    fact: Fact | None = None

    @property
    def cells(self) -> tuple[int, ...]:
        return (self.first,) if self.second is None else (self.first, self.second)


@dataclass(frozen=True)
class Findings:
    """Each list is worst first. The first five are complete; the last two are only the top."""

    collisions: tuple[Finding, ...]
    confusions: tuple[Finding, ...]
    site_clashes: tuple[Finding, ...]
    other_violations: tuple[Finding, ...]  # no PCI, outside the pool, reused too near
    suspected: tuple[Finding, ...]  # live conflicts by a source that is not scored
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

    @property
    def not_inherited(self) -> tuple[Finding, ...]:
        """The faults that the plan was free to fix."""
        return tuple(fault for fault in self.faults if not fault.inherited)

    own = not_inherited  # the name that released programs use


@dataclass(frozen=True)
class Blocked:
    """A fault for which no fix was found, and what stands in the way."""

    tie: Tie | None  # the rule between the two cells. With none, one cell finds no free PCI.
    cells: tuple[int, ...]
    clashes: tuple[tuple[int, int], ...]  # a cell, and a rival that has the PCI which it needs
    held: tuple[int, ...] = ()  # the cells of its mast that may not change

"""What an audit finds, as data. Cells are referred to by their index in `Cells`."""

from collections.abc import Callable
from dataclasses import dataclass, field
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
    CLOSE_REUSE = auto()
    SPLIT_SECTOR = auto()
    SPLIT_CELL = auto()  # the rows of a combined cell
    NEW_COLLISION = auto()  # by a source that is not scored, and not in the live plan
    NEW_CONFUSION = auto()
    NO_PCI = auto()
    OUTSIDE_POOL = auto()
    EXCLUSIVE_RANGE = auto()  # a new PCI from a range that is exclusive to other cells
    OUTSIDE_RANGE = auto()  # figures: the last PCI of the technology
    TAKEN = auto()  # others: the rivals that it is issued to. Figures: how many, and the PCI
    WAS_LOCKED = auto()
    OVER_BUDGET = auto()  # figures: by how many changes
    SUSPECTED_COLLISION = auto()
    SUSPECTED_CONFUSION = auto()
    SOON_TAKEN = auto()  # as TAKEN, but the cell has the PCI already
    INTERFERENCE = auto()  # figures: the moduli under which the two are equal
    REUSE = auto()


@dataclass(frozen=True)
class Fact:
    issue: Issue
    pcis: tuple[int, ...] = ()
    figures: tuple[float, ...] = ()
    others: tuple[int, ...] = ()
    rules: int = 1  # one PCI twice on a mast also breaks its rule mod 3


@dataclass(frozen=True)
class Finding:
    """One line of an audit: a pair of cells, or a single cell when `second` is None."""

    first: int
    second: int | None = None
    detail: str = ""  # the fact in words
    weight: float | None = None  # what the pair adds to the interference
    distance_km: float | None = None
    inherited: bool = False  # a fault among cells that the plan may not change
    fact: Fact = field(kw_only=True)

    @property
    def cells(self) -> tuple[int, ...]:
        return (self.first,) if self.second is None else (self.first, self.second)


Found = tuple[Finding, ...]


@dataclass(frozen=True)
class Findings:
    """Each list is worst first, and complete but for the heaviest pairs and the shortest reuse."""

    collisions: Found = ()
    confusions: Found = ()
    site_clashes: Found = ()
    other_violations: Found = ()  # no PCI, outside the pool, reused too near
    suspected: Found = ()  # live conflicts by a source that is not scored, or with a pending plan
    heaviest_pairs: Found = ()
    shortest_reuse: Found = ()
    off_air: Found = ()  # what would be faults if a cell were on the air

    def only(self, wanted: Callable[[Finding], bool]) -> "Findings":
        return Findings(*(tuple(filter(wanted, listed)) for listed in vars(self).values()))

    @property
    def faults(self) -> tuple[Finding, ...]:
        """Everything that makes a plan not valid."""
        return self.collisions + self.confusions + self.site_clashes + self.other_violations

    @property
    def not_inherited(self) -> tuple[Finding, ...]:
        """The faults that the plan was free to fix."""
        return tuple(fault for fault in self.faults if not fault.inherited)


@dataclass(frozen=True)
class Blocked:
    """A fault for which no fix was found, and what stands in the way."""

    tie: Tie | None  # the rule between the two cells. With none, one cell finds no free PCI.
    cells: tuple[int, ...]
    clashes: tuple[tuple[int, int], ...]  # a cell, and a rival that has the PCI which it needs
    held: tuple[int, ...] = ()  # the cells of its mast that may not change

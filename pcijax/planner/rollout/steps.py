"""A roll-out as plain data. In a step, -1 is no RSI, or no PCI for a cell that is off the air."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import NamedTuple

import numpy as np

from pcijax.core.arrays import Int


class Step(NamedTuple):
    """One restart. The first row of a combined cell stands for all its rows."""

    cell: int
    from_pci: int
    to_pci: int
    from_rsi: int = -1
    to_rsi: int = -1

    def undone(self) -> "Step":
        return Step(self.cell, self.to_pci, self.from_pci, self.to_rsi, self.from_rsi)


class Obstacle(StrEnum):
    FAULT = auto()  # the change would make one
    RSI_OVERLAP = auto()
    DEPENDS = auto()  # on a change that is blocked
    HELD = auto()  # the cell is locked, pending or in doubt
    NO_ROLLBACK = auto()  # its live RSI is unknown
    NO_SPARE = auto()  # a ring of changes finds no temporary PCI


class Blocked(NamedTuple):
    """A change that is in no wave."""

    cell: int
    from_pci: int
    to_pci: int
    from_rsi: int
    to_rsi: int
    why: Obstacle
    reason: str
    best_pci: int | None = None  # in place of one that would make a fault


@dataclass(frozen=True)
class Pause:
    wave: int  # 0 is the live plan
    steps: int
    interference: float
    modelled_interference: float
    conflicts: int  # by any source of evidence
    mast_clashes: int  # pairs of one mast that are equal mod 3, against its rule
    rsi_overlaps: int  # among neighbours, where RSIs were planned
    on_spare: int
    good_to_pause: bool
    masts_half_done: int


@dataclass(frozen=True)
class Night:
    """Waves after which the work can stop for good."""

    number: int  # from 1
    waves: range  # their numbers, from 1
    steps: Sequence[Step]  # one for each restart
    before: Pause
    after: Pause
    faults_fixed: int
    new_rsi_overlaps: int  # among neighbours, after it, that the live and the final plan both lack
    share_of_gain: float | None  # reached after it. None if the whole plan gains too little.

    @property
    def rises(self) -> bool:
        return self.after.interference > self.before.interference * (1 + 1e-9)

    @property
    def cells(self) -> list[int]:
        return sorted({step.cell for step in self.steps})


@dataclass(frozen=True)
class Files:
    """What the folder of a roll-out holds besides its steps."""

    nodes_with_copies: int
    language: str | None = None  # the option that chose the form of the commands
    by_hand: tuple[int, ...] = ()  # cells for which not all could be written as commands


@dataclass(frozen=True)
class Rollout:
    waves: list[list[Step]]
    blocked: list[Blocked]
    pauses: tuple[Pause, ...] = ()  # the live plan, then the state after each wave
    files: Files | None = None  # once it has been written
    wave_size: int | None = None
    per_night: int | None = None
    nights: tuple[Night, ...] = ()  # only with `per_night`
    # By the count of `Pause` that has them: two cells, and their first and their last pause.
    open_pairs: Mapping[str, Int[np.ndarray, "pairs 4"]] = field(default_factory=dict)
    # The rest is for a plan that was approved earlier.
    parked: tuple[int, ...] = ()  # cells that have neither their old nor their approved PCI
    landed: int | None = None
    missing: tuple[str, ...] = ()  # cells that are to change, but that the export lacks
    source: Mapping[str, bytes] = field(default_factory=dict, repr=False)  # its file, by a name

    @property
    def night_of_wave(self) -> dict[int, int]:
        return {wave: night.number for night in self.nights for wave in night.waves}

    @property
    def overlong(self) -> list[Night]:
        """The nights over the limit. Each is one set of changes that cannot be divided."""
        return [night for night in self.nights if len(night.steps) > (self.per_night or 0)]

    @property
    def first_pause(self) -> Pause | None:
        """The first state after the live plan in which the work can stop."""
        return next((state for state in self.pauses[1:] if state.good_to_pause), None)

    def restarts_until(self, state: Pause) -> int:
        return sum(map(len, self.waves[: state.wave]))

    @property
    def rollback(self) -> list[list[Step]]:
        """In the order of use. It passes through the states of the way out, so is just as safe."""
        return [[step.undone() for step in wave] for wave in reversed(self.waves)]

    @property
    def steps(self) -> list[Step]:
        return [step for wave in self.waves for step in wave]

    @property
    def extra_restarts(self) -> int:
        return len(self.steps) - len({step.cell for step in self.steps})

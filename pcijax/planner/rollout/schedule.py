"""A plan's changes as waves of steps, and the way back."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pcijax.core import checks
from pcijax.core.arrays import Bool, Float, Int
from pcijax.planner.model.groups import group_gains
from pcijax.planner.model.objective import Interference
from pcijax.planner.outcome import Plan
from pcijax.planner.rollout.lots import Lots, find_lots
from pcijax.planner.rollout.moves import Move
from pcijax.planner.rollout.nights import divide
from pcijax.planner.rollout.waves import Preferences, pack

FIRST_PAUSE = 100  # without nights, the most restarts before the work can first stop


class Step(NamedTuple):
    """One restart of a cell. -1 is no PCI, which is a cell that is off the air, or no RSI."""

    cell: int
    from_pci: int
    to_pci: int
    from_rsi: int = -1
    to_rsi: int = -1

    def undone(self) -> "Step":
        return Step(self.cell, self.to_pci, self.from_pci, self.to_rsi, self.from_rsi)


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
    masts_half_done: int = 0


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
    by_hand: tuple[int, ...] = ()  # new cells that no command could be written for


@dataclass(frozen=True)
class Rollout:
    waves: list[list[Step]]
    blocked: list[Step]  # changes that no safe order can make, which are in no wave
    pauses: tuple[Pause, ...] = ()  # the live plan, then the state after each wave
    files: Files | None = None  # once it has been written
    wave_size: int | None = None
    per_night: int | None = None
    nights: tuple[Night, ...] = ()  # only with `per_night`

    @property
    def night_of_wave(self) -> dict[int, int]:
        return {wave: night.number for night in self.nights for wave in night.waves}

    @property
    def overlong(self) -> list[Night]:
        """The nights over the limit. Each is one set of changes that cannot be divided."""
        return [night for night in self.nights if len(night.steps) > (self.per_night or 0)]

    @property
    def as_asked(self) -> bool:
        """Whether it makes every change, and within the limit of a night."""
        return not self.blocked and not self.overlong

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


def check_limits(wave_size: int | None, per_night: int | None) -> None:
    for name, limit in ("--wave-size", wave_size), ("--per-night", per_night):
        if limit is not None:
            checks.whole_number(name, limit, 1)


def schedule(
    plan: Plan,
    live_rsi: Int[np.ndarray, " cells"] | None,
    wave_size: int | None,
    per_night: int | None,
) -> tuple[list[list[list[Step]]], list[Step]]:
    """The waves of each night, and the changes that no safe order can make.

    With no limit on a night, a short first one gives an early pause, and a second has the rest.
    An RSI changes with its cell's last step, so that it costs no restart of its own.
    """
    live, final, old_rsi, new_rsi = plan.before.pci, plan.pci, live_rsi, plan.rsi
    if old_rsi is None or new_rsi is None:
        old_rsi = new_rsi = np.full(len(live), -1)

    def step(cell: int, old: int, new: int) -> Step:
        rsi = new_rsi if new == final[cell] else old_rsi
        return Step(cell, old, new, int(old_rsi[cell]), int(rsi[cell]))

    work = find_lots(plan, old_rsi != new_rsi, per_night or FIRST_PAUSE)
    wishes, nights = _preferences(plan, (old_rsi != new_rsi) & (old_rsi >= 0)), []
    for moves in _nightly_moves(plan, work, per_night):
        steps = [step(move.cell, move.old, move.new) for move in moves]
        nights.append([sorted(steps[m] for m in wave) for wave in pack(moves, wishes, wave_size)])
        ended = np.isin(wishes.conflicts, [move.cell for move in moves if move.old != move.new])
        wishes = replace(wishes, conflicts=wishes.conflicts[~ended.any(axis=1)])
    return nights, [step(cell, int(live[cell]), int(final[cell])) for cell in work.blocked]


def _nightly_moves(plan: Plan, work: Lots, per_night: int | None) -> Iterator[list[Move]]:
    live, lot_of = plan.before.pci, np.full(len(plan.pci), -1)
    for number, lot in enumerate(work.lots):
        lot_of[lot.cells] = number
    gains = group_gains(plan.model.interference, live, plan.pci, lot_of, len(work.lots))
    for night in divide(work.lots, *gains, per_night or FIRST_PAUSE, per_night or math.inf):
        tonight = [move for lot in night for move in work.lots[lot].moves]
        place = {move: number for number, move in enumerate(tonight)}
        yield [
            replace(move, after=tuple(place[m] for m in move.after if m in place))
            for move in map(work.moves.__getitem__, tonight)
        ]


def _preferences(plan: Plan, fixes_rsi: Bool[np.ndarray, " cells"]) -> Preferences:
    model, live, final = plan.model, plan.before.pci, plan.pci

    def gain(interference: Interference) -> Float[np.ndarray, " cells"]:
        """As a share, so that measurements of a small part of the network count in full."""
        before = interference.exposure(live)
        return (before - interference.exposure(final)) / (before.sum() or 1)

    first, second = model.guarded.nonzero()
    fixed = (first < second) & (live[first] == live[second]) & (final[first] != final[second])
    faulty = fixes_rsi.copy()
    faulty[[cell for fault in plan.before.findings.faults for cell in fault.cells]] = True
    return Preferences(
        conflicts=np.stack([first, second], axis=1)[fixed & (live[first] >= 0)],
        faulty=faulty & (live >= 0),
        gain=gain(model.interference) + gain(model.modelled_interference),
        mast=model.mast,
        carrier=model.cells.carrier,
    )

"""A plan's changes as waves of steps, and the way back."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pcijax.core import checks
from pcijax.core.arrays import Bool, Float, Int
from pcijax.core.problem import Problem
from pcijax.core.scoring import exposure
from pcijax.planner.outcome import Plan
from pcijax.planner.rollout.moves import Journey, Move, safe_moves
from pcijax.planner.rollout.waves import Preferences, pack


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


def check_wave_size(size: int | None) -> None:
    if size is not None:
        checks.whole_number("--wave-size", size, 1)


def schedule(
    plan: Plan, live_rsi: Int[np.ndarray, " cells"] | None = None, wave_size: int | None = None
) -> Rollout:
    """An RSI changes with its cell's last step, so that it costs no restart of its own."""
    check_wave_size(wave_size)
    model, live, final = plan.model, plan.before.pci, plan.pci
    problem, old_rsi, new_rsi = model.problem, live_rsi, plan.rsi
    if old_rsi is None or new_rsi is None:
        old_rsi = new_rsi = np.full(len(live), -1)
    journey = Journey(model.guarded, live, final, problem.pools, problem.pool_of, problem.moduli)
    moves, blocked = safe_moves(journey)
    for cell in np.flatnonzero((old_rsi != new_rsi) & (live == final)).tolist():
        moves.append(Move(cell, int(live[cell]), int(live[cell])))

    def step(cell: int, old: int, new: int) -> Step:
        rsi = new_rsi if new == final[cell] else old_rsi
        return Step(cell, old, new, int(old_rsi[cell]), int(rsi[cell]))

    steps = [step(move.cell, move.old, move.new) for move in moves]
    waves = pack(moves, _preferences(plan, (old_rsi != new_rsi) & (old_rsi >= 0)), wave_size)
    return Rollout(
        [sorted(steps[move] for move in wave) for wave in waves],
        [step(cell, int(live[cell]), int(final[cell])) for cell in blocked],
    )


def _preferences(plan: Plan, mends_rsi: Bool[np.ndarray, " cells"]) -> Preferences:
    model, live, final = plan.model, plan.before.pci, plan.pci

    def gain(problem: Problem) -> Float[np.ndarray, " cells"]:
        """As a share, so that measurements of a small part of the network count in full."""
        before = exposure(problem, live)
        return (before - exposure(problem, final)) / (before.sum() or 1)

    first, second = model.guarded.nonzero()
    mended = (first < second) & (live[first] == live[second]) & (final[first] != final[second])
    faulty = mends_rsi.copy()
    faulty[[cell for fault in plan.before.findings.faults for cell in fault.cells]] = True
    return Preferences(
        conflicts=np.stack([first, second], axis=1)[mended & (live[first] >= 0)],
        faulty=faulty & (live >= 0),
        gain=gain(model.problem) + gain(model.modelled),
        mast=model.mast,
        carrier=model.cells.carrier,
    )

"""The way from the live plan to another, as nights of waves of steps."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pcijax.core import checks
from pcijax.core.spelling import option
from pcijax.planner.model.groups import group_gains
from pcijax.planner.rollout import pauses
from pcijax.planner.rollout.lots import Lots, find_lots
from pcijax.planner.rollout.moves import Hop
from pcijax.planner.rollout.nights import divide
from pcijax.planner.rollout.steps import Blocked, Obstacle, Rollout
from pcijax.planner.rollout.transition import Transition
from pcijax.planner.rollout.waves import Preferences, pack

FIRST_PAUSE = 100  # without nights, the most restarts before the work can first stop
_NO_SPARE = "it depends on cells that wait for each other's PCIs, and no temporary PCI is free"


def check_limits(wave_size: int | None, per_night: int | None) -> None:
    for name, limit in ("wave_size", wave_size), ("per_night", per_night):
        if limit is not None:
            checks.whole_number(option(name).rstrip("="), limit, 1)


def roll_out(
    way: Transition, wave_size: int | None = None, per_night: int | None = None
) -> Rollout:
    """The changes in waves that add no conflict, with the state after each wave.

    With no limit on a night, a short first one gives an early pause, and a second has the rest.
    """
    check_limits(wave_size, per_night)
    work, wishes, nights = find_lots(way, per_night or FIRST_PAUSE), _preferences(way), []
    for hops in _nightly_hops(way, work, per_night):
        steps = [way.step(hop.cell, hop.old, hop.new) for hop in hops]
        nights.append([sorted(steps[h] for h in wave) for wave in pack(hops, wishes, wave_size)])
        ended = np.isin(wishes.conflicts, [hop.cell for hop in hops if hop.old != hop.new])
        wishes = replace(wishes, conflicts=wishes.conflicts[~ended.any(axis=1)])
    waves = [wave for night in nights for wave in night]
    states, open_pairs = pauses.pauses(way, waves)
    return Rollout(
        waves,
        [Blocked(*way.step(cell), Obstacle.NO_SPARE, _NO_SPARE) for cell in work.blocked],
        states,
        wave_size=wave_size,
        per_night=per_night,
        nights=tuple(pauses.nights(way, nights, states)) if per_night else (),
        open_pairs=open_pairs,
        parked=tuple(cell for cell in way.parked if cell not in work.blocked),
    )


def _nightly_hops(way: Transition, work: Lots, per_night: int | None) -> Iterator[list[Hop]]:
    lot_of, count = np.full(len(way.live), -1), len(work.lots)
    for number, lot in enumerate(work.lots):
        lot_of[lot.cells] = number
    gains = group_gains(way.model.interference, way.live, way.final, lot_of[way.model.unit], count)
    for night in divide(work.lots, *gains, per_night or FIRST_PAUSE, per_night or math.inf):
        tonight = [hop for lot in night for hop in work.lots[lot].moves]
        place = {hop: number for number, hop in enumerate(tonight)}
        yield [
            replace(hop, after=tuple(place[h] for h in hop.after if h in place))
            for hop in map(work.moves.__getitem__, tonight)
        ]


def _preferences(way: Transition) -> Preferences:
    live, final = way.live, way.final
    first, second = way.guarded.nonzero()
    fixed = (first < second) & (live[first] == live[second]) & (final[first] != final[second])
    conflicts = np.stack([first, second], axis=1)[fixed & (live[first] >= 0)]
    parked = np.c_[way.parked, way.parked].astype(int)
    return Preferences(np.concatenate([parked, conflicts]), way.model.mast, way.model.cells.carrier)

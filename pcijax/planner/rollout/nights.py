"""Lots, divided among nights of a limited size: the faults first, and then the largest gains."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import scipy.sparse as sp

from pcijax.core.arrays import Float
from pcijax.planner.rollout.gains import best_set, by_merit
from pcijax.planner.rollout.lots import Lot

_CANDIDATES, _SEARCHED_NIGHTS = 200, 20  # the lots and the nights in the search for most gain


def divide(
    lots: Sequence[Lot],
    gains: Float[np.ndarray, " lots"],
    together: sp.csr_array,
    first: int,
    later: float,
) -> list[list[int]]:
    """The lots of each night, the best first. One that is too large has a night to itself.

    Args:
        gains: the interference that each lot removes if it is made alone.
        together: how much more each pair of lots removes than the two do alone.
        first, later: the most restarts in the first night, and in each of the others.
    """
    waiting, worth, nights = by_merit(lots, gains, together), gains.copy(), list[list[int]]()
    size, done = np.array([len(lot.moves) for lot in lots]), set[int]()

    def fitting(order: Iterable[int], room: float, taken: list[int]) -> list[int]:
        """What is taken, and then each of these lots that fits and waits for no other."""
        night, room = dict.fromkeys(taken), room - size[taken].sum()
        for lot in order:
            if lot not in night and size[lot] <= room and lots[lot].needs - done <= night.keys():
                night[lot], room = None, room - size[lot]
        return list(night)

    def with_gains(faults: list[int], others: list[int], room: float) -> list[int]:
        left = room - size[faults].sum()
        if len(nights) >= _SEARCHED_NIGHTS or size[others].sum() <= left:
            return fitting(others, room, faults)
        some = fitting((lot for lot in others if size[lot] <= left), math.inf, faults)
        rows = together[some := some[len(faults) :][:_CANDIDATES]]
        now = worth[some] + rows[:, faults].sum(axis=1)
        best = best_set(lots, some, now, rows[:, some].toarray(), left)
        return fitting((lot for lot in others if not best or worth[lot] >= 0), room, faults + best)

    def rises(night: list[int]) -> bool:
        return worth[night].sum() + together[night][:, night].sum() / 2 < 0

    while waiting:
        room = later if nights else first
        ahead = waiting[: int(min(room + _CANDIDATES, len(waiting)))]
        night = ahead[:1]
        if size[night[0]] <= later:
            faults = fitting((lot for lot in ahead if lots[lot].urgent), room, [])
            others = [lot for lot in waiting if not lots[lot].urgent] if faults else ahead
            trial = night = with_gains(faults, others, room)
            # Fewer faults leave room for the gains that make up for their cost.
            while len(faults) > 1 and rises(trial):
                trial = with_gains(faults := faults[: len(faults) // 2], others, room)
            night = night if rises(trial) else trial
        done.update(night)
        nights.append([lot for lot in waiting if lot in done])
        worth += together[night].sum(axis=0)
        waiting = [lot for lot in waiting if lot not in done]
    return list(filter(None, nights))

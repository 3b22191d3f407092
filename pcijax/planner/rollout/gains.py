"""Which lots gain most for their restarts.

Neighbouring masts are planned to suit each other, so many lots gain little alone and much
together. Taking the best single lot again and again would leave those for the end.
"""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from pcijax.core.arrays import Float
from pcijax.planner.model.groups import peeled
from pcijax.planner.rollout.lots import Lot

_SEARCHES = 32  # side by side, with short memories and long ones
_FLIPS = 8  # of each search, for each candidate


def by_merit(
    lots: Sequence[Lot], gains: Float[np.ndarray, " lots"], together: sp.csr_array
) -> list[int]:
    """The urgent lots in their order, and then the others by their gain for each restart."""
    count, sizes = len(lots), np.array([len(lot.moves) for lot in lots], float)
    arcs = np.array([(n, other) for n, lot in enumerate(lots) for other in lot.needs], int)
    needs = sp.csr_array((np.ones(len(arcs), bool), arcs.reshape(-1, 2).T), (count, count))
    urgent = np.flatnonzero([lot.urgent for lot in lots])
    urgency = (count - urgent) * sizes[urgent]
    return peeled(needs, gains, together, np.c_[urgent, urgent], urgency, sizes).tolist()


def best_set(
    lots: Sequence[Lot],
    candidates: list[int],
    gains: Float[np.ndarray, " candidates"],
    together: Float[np.ndarray, "candidates candidates"],
    room: float,
) -> list[int]:
    """The candidates that fit the room and gain most, or none if nothing gains.

    This is a tabu search for a quadratic knapsack. It adds lots until they no longer fit, and then
    drops lots until they do. The candidates must include any lot that they still need.
    """
    sizes, count = np.array([len(lots[lot].moves) for lot in candidates]), len(candidates)
    if not count:
        return []
    place = {lot: number for number, lot in enumerate(candidates)}
    needs = np.zeros((count, count), int)
    for number, lot in enumerate(candidates):
        needs[number, [place[other] for other in lots[lot].needs if other in place]] = 1
    rng, each = np.random.default_rng(0), np.arange(_SEARCHES)
    memory = np.geomspace(3, max(count / 2, 3), _SEARCHES)  # how long a flipped lot stays put
    # Some searches judge a lot partly by what it gains once all the others are made.
    hope, at_last = (each % 4 / 5)[:, None], gains + together.sum(axis=1)
    chosen, free_at = np.zeros((_SEARCHES, count), bool), np.zeros((_SEARCHES, count))
    worth, gain, load = np.tile(gains, (_SEARCHES, 1)), np.zeros(_SEARCHES), np.zeros(_SEARCHES)
    bound = np.tile(needs.sum(axis=1), (_SEARCHES, 1))  # by how many lots each is kept out or in
    best, most, ties = chosen[0].copy(), 1e-12 * np.abs(gains).sum(), needs - needs.T
    for flip in range(_FLIPS * count):
        able = (bound == 0) & (free_at <= flip)
        adds = (load <= room) & (able & ~chosen).any(axis=1)
        able &= chosen != adds[:, None]
        sign = np.where(adds, 1, -1) * able.any(axis=1)
        merit = (worth + hope * (at_last - worth)) / sizes
        lot = np.where(able, sign[:, None] * merit, -np.inf).argmax(axis=1)
        gain, load = gain + sign * worth[each, lot], load + sign * sizes[lot]
        chosen[each, lot] ^= sign != 0
        free_at[each, lot] = flip + 2 + memory * rng.random(_SEARCHES)
        worth += sign[:, None] * together[lot]
        bound += sign[:, None] * ties[lot]
        if (fitting := gain * (load <= room)).max() > most * (1 + 1e-9):
            best, most = chosen[fitting.argmax()].copy(), fitting.max()
    return np.compress(best, candidates).tolist()

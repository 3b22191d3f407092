"""Lots, divided among nights of a limited size so that no night raises the interference."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import chain, islice

import numpy as np
import scipy.sparse as sp

from pcijax.core.arrays import Float
from pcijax.planner.rollout.gains import best_set, by_merit
from pcijax.planner.rollout.lots import Lot

_PASSED_OVER = 50  # lots that do not fit, before a night is taken to be full
_CANDIDATES, _SEARCHED_NIGHTS = 200, 20  # the lots and the nights in the search for most gain
_NEAREST_NIGHTS = 40  # where a night that rises looks for gains
_WORST = 12  # how many of its own lots it offers in exchange
_TRIALS = 200_000  # bounds the work on a plan with many nights that must rise
_SEARCHED, _WINDOWS = 12, 100  # every division of so many lots is tried, in so many places

Exchange = tuple[tuple[int, int], ...]  # lots, each with its new night


def divide(
    lots: Sequence[Lot],
    gains: Float[np.ndarray, " lots"],
    together: sp.csr_array,
    first: int,
    later: float,
) -> list[list[int]]:
    """The lots of each night. A lot that is too large for any night has one to itself.

    Args:
        gains: the interference that each lot removes if it is made alone.
        together: how much more each pair of lots removes than the two do alone.
        first, later: the most restarts in the first night, and in each of the others.
    """
    nights = _Filling(lots, gains, together).nights(first, later)
    calendar = _Calendar(lots, gains, together, nights, [first] + [later] * len(nights))
    for night in range(len(nights)):
        calendar.remove_rise(night)
    nights = [sorted(night) for night in calendar.nights if night]
    rising = [min(night) for n, night in enumerate(calendar.nights) if night and calendar.rises(n)]
    for lot in rising[:_WINDOWS] if first == later else ():
        start, end = _window(nights, next(n for n, night in enumerate(nights) if lot in night))
        if window := sorted(chain(*nights[start:end])):
            rows = together[window]
            alone = gains[window] + rows[:, list(chain(*nights[:start]))].sum(axis=1)
            found = _without_rise(lots, window, alone, rows[:, window].toarray(), first)
            nights[start:end] = found or nights[start:end]
    return nights


class _Filling:
    """Night by night: the faults, then the lots that gain most, then whatever else fits."""

    def __init__(
        self, lots: Sequence[Lot], gains: Float[np.ndarray, " lots"], together: sp.csr_array
    ) -> None:
        self.lots, self.together, self.worth = lots, together, gains.copy()
        self.waiting, self.done = deque(by_merit(lots, gains, together)), set[int]()
        self.night: list[int] = []
        self.room, self.left = 0.0, sum(len(lot.moves) for lot in lots)

    def nights(self, first: int, later: float) -> list[list[int]]:
        nights: list[list[int]] = []
        while len(self.done) < len(self.lots):
            self.night, self.room = [], later if nights else first
            # With nights, no gain is taken while a fault waits. An early pause matters more.
            if not self._fill(later, lambda lot: self.lots[lot].urgent, True) or later == math.inf:
                if self.left > self.room and len(nights) < _SEARCHED_NIGHTS and self._take_best():
                    self._fill(later, lambda lot: self.worth[lot] >= 0)
                else:
                    self._fill(later, lambda lot: True)
            nights.append(self.night)
        return nights

    def _fill(self, limit: float, wanted: Callable[[int], bool], only_first: bool = False) -> bool:
        """Take lots in order while they fit. Returns whether a wanted one is still waiting."""
        passed: list[int] = []
        while self.waiting and (len(passed) < _PASSED_OVER or limit == math.inf):
            if (lot := self.waiting[0]) in self.done:
                self.waiting.popleft()
                continue
            if only_first and not wanted(lot):
                break
            size = len(self.lots[lot].moves)
            fits = size <= self.room or (size > limit and not self.night and not passed)
            if fits and wanted(lot) and self.lots[lot].needs <= self.done:
                self._take(lot)
            else:
                passed.append(self.waiting.popleft())
        self.waiting.extendleft(reversed(passed))
        return bool(passed)

    def _take_best(self) -> bool:
        candidates: dict[int, None] = {}
        for lot in islice(self.waiting, _CANDIDATES):
            candidate = self.lots[lot]
            if (
                len(candidate.moves) <= self.room
                and candidate.needs - self.done <= candidates.keys()
            ):
                candidates[lot] = None
        if not (some := [lot for lot in candidates if lot not in self.done]):
            return False
        together = self.together[some][:, some].toarray()
        for lot in (best := best_set(self.lots, some, self.worth[some], together, self.room)):
            self._take(lot)
        return bool(best)

    def _take(self, lot: int) -> None:
        self.night.append(lot)
        self.done.add(lot)
        self.room -= len(self.lots[lot].moves)
        self.left -= len(self.lots[lot].moves)
        row = slice(*self.together.indptr[lot : lot + 2])
        self.worth[self.together.indices[row]] += self.together.data[row]


def _window(nights: Sequence[Sequence[int]], night: int) -> tuple[int, int]:
    """The nights around this one that have few enough lots to search. It may be none."""
    start = end = night
    for earlier, later in [(0, 1), (1, 0)] * _SEARCHED:
        wider = max(start - earlier, 0), end + later
        if wider[1] > night and sum(map(len, nights[slice(*wider)])) <= _SEARCHED:
            start, end = wider
    return start, end


def _without_rise(
    lots: Sequence[Lot],
    window: list[int],
    gains: Float[np.ndarray, " window"],
    together: Float[np.ndarray, "window window"],
    limit: int,
) -> list[list[int]] | None:
    """Nights for these few lots, with faults first and no rise, if there are any."""
    sets = np.arange(1 << len(window))
    has = sets[:, None] >> np.arange(len(window)) & 1
    gained = has @ gains + (has @ together * has).sum(axis=1) / 2
    restarts, urgent = (has @ [(len(lots[k].moves), lots[k].urgent) for k in window]).T
    needs = np.array([[other in lots[lot].needs for other in window] for lot in window])
    in_order, alone = ~(has @ needs * (1 - has)).any(axis=1), has.sum(axis=1) == 1
    rounding = 1e-12 * np.abs(gained).max()

    @cache
    def rest(done: int) -> list[list[int]] | None:
        if done == sets[-1]:
            return []
        night = sets[(sets & done == 0) & ((restarts <= limit) | alone)][1:]
        night = night[in_order[done | night] & (gained[done | night] >= gained[done] - rounding)]
        night = night[(urgent[night] > 0) | (urgent[done] == urgent[-1])]
        for best in night[np.lexsort((-restarts[night], -gained[done | night], -urgent[night]))]:
            if (later := rest(done | int(best))) is not None:
                return [np.compress(has[best], window).tolist(), *later]
        return None

    return rest(0) if gained[-1] >= -rounding else None


class _Calendar:
    """What each night gains, kept up to date while lots move between the nights."""

    def __init__(
        self,
        lots: Sequence[Lot],
        gains: Float[np.ndarray, " lots"],
        together: sp.csr_array,
        nights: list[list[int]],
        limits: Sequence[float],
    ) -> None:
        self.lots, self.alone, self.nights = lots, gains.tolist(), list(map(set, nights))
        self.night_of = {lot: night for night, members in enumerate(nights) for lot in members}
        self.room = [
            limits[n] - sum(len(lots[k].moves) for k in members) for n, members in enumerate(nights)
        ]
        self.needed_by: list[list[int]] = [[] for _ in lots]
        self.partners: list[list[tuple[int, float]]] = [[] for _ in lots]
        self.gain = [sum(self.alone[lot] for lot in members) for members in nights]
        for number, lot in enumerate(lots):
            for other in lot.needs:
                self.needed_by[other].append(number)
        pairs = together.tocoo()
        for a, b, extra in zip(*(v.tolist() for v in (*pairs.coords, pairs.data)), strict=True):
            self.partners[a].append((b, extra))
            self.gain[max(self.night_of[a], self.night_of[b])] += extra / 2
        self.rounding = 1e-12 * (np.abs(gains).sum() + np.abs(pairs.data).sum())
        self.last_urgent = max((n for k, n in self.night_of.items() if lots[k].urgent), default=-1)
        self.trials = 0

    def remove_rise(self, night: int) -> None:
        """Exchange lots with the nearest nights that can afford it, or else change nothing."""
        undo: list[Exchange] = []
        for drains in (False, True):
            while self.rises(night) and (back := self._improve(night, drains)):
                undo.append(back)
            while self.rises(night) and undo:
                self._apply(undo.pop())

    def rises(self, night: int) -> bool:
        return self.gain[night] < -self.rounding

    def _improve(self, night: int, drains: bool) -> Exchange | None:
        """Make the best exchange with the nearest night that has one. Returns its reverse."""
        nearest = (night + way * gap for gap in range(1, _NEAREST_NIGHTS) for way in (1, -1))
        for other in nearest:
            if 0 <= other < len(self.nights) and not self.rises(other) and self.trials < _TRIALS:
                options = islice(self._exchanges(night, other, drains), _TRIALS - self.trials)
                merits = {exchange: self._merit(exchange, night, other) for exchange in options}
                # Any gain beyond what is needed would only come later than it could.
                enough = [exchange for exchange in merits if merits[exchange] >= -self.gain[night]]
                if enough:
                    return self._apply(min(enough, key=merits.__getitem__))
                if merits and merits[best := max(merits, key=merits.__getitem__)] > self.rounding:
                    return self._apply(best)
        return None

    def _exchanges(self, night: int, other: int, drains: bool) -> Iterator[Exchange]:
        """A lot comes, a lot goes, or both. Draining the night altogether is a last resort."""
        tonight = sorted(self.nights[night], key=lambda lot: self._worth(lot, night))
        urgent = [lot for lot in tonight if self.lots[lot].urgent]
        # A fault is put off by at most one night beyond the others, and never for gains alone.
        stays = urgent if other > self.last_urgent + 1 or (len(urgent) == 1 and not drains) else []
        leaving = [((lot, other),) for lot in tonight if lot not in stays][:_WORST]
        yield from leaving
        for lot in [] if drains else sorted(self.nights[other]):
            is_put_off = self.lots[lot].urgent and other < night
            if self._worth(lot, night) > self.rounding and not is_put_off:
                yield from (((lot, night), *going) for going in ((), *leaving))

    def _worth(self, lot: int, night: int) -> float:
        made = (extra for other, extra in self.partners[lot] if self.night_of[other] <= night)
        return self.alone[lot] + sum(made)

    def _merit(self, exchange: Exchange, night: int, other: int) -> float:
        """What the night gains by an exchange, or 0 if that breaks a rule or harms another."""
        self.trials += 1
        span = range(min(night, other), max(night, other) + 1)
        before, back = {n: self.gain[n] for n in span}, self._apply(exchange)
        allowed = all(self.room[to] >= 0 and self._in_order(lot) for lot, to in exchange) and all(
            self.gain[n] >= min(before[n], 0) - self.rounding for n in span
        )
        merit = self.gain[night] - before[night]
        self._apply(back)
        self.gain[span.start : span.stop] = before.values()  # so that rounding does not build up
        return merit * allowed

    def _in_order(self, lot: int) -> bool:
        night = self.night_of[lot]
        return all(self.night_of[other] <= night for other in self.lots[lot].needs) and all(
            self.night_of[other] >= night for other in self.needed_by[lot]
        )

    def _apply(self, exchange: Exchange) -> Exchange:
        back = tuple((lot, self.night_of[lot]) for lot, _ in exchange)
        for lot, to in exchange:
            was = self.night_of[lot]
            for night, sign in (was, -1), (to, 1):
                self.room[night] -= sign * len(self.lots[lot].moves)
                self.gain[night] += sign * self.alone[lot]
                for other, extra in self.partners[lot]:
                    self.gain[max(night, self.night_of[other])] += sign * extra
            self.nights[was].remove(lot)
            self.nights[to].add(lot)
            self.night_of[lot] = to
        return back

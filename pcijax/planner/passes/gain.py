"""The pass that lowers interference: the changes that pay most first, then ever smaller ones.

The price of a change falls step by step, down to the knee, the budget or the least gain. The
state after the first night's changes counts too, so that this night pays on its own.
"""

import math
from dataclasses import replace

import numpy as np

from pcijax.planner.passes.demands import Pcis
from pcijax.planner.passes.draft import Draft
from pcijax.planner.passes.local import part_rivals
from pcijax.planner.passes.mast_anneal import annealed
from pcijax.planner.passes.menus import Choice, Menus


def lower_interference(draft: Draft) -> None:
    """Where the joint search does this better, only the knee has to be found here."""
    if draft.stops_at_knee or not draft.suits_joint_search:
        lower_the_price(draft)


def lower_the_price(draft: Draft) -> None:
    free, room = draft.open_to_gain & (draft.pci >= 0), draft.budget - draft.changes()
    is_worth_trying = room > 0 and draft.costs.price < draft.costs.ceiling
    if not (is_worth_trying and (free & (draft.demands.live >= 0)).any()):
        return
    menus = Menus.of(draft, [[cell for cell in mast if free[cell]] for mast in draft.masts(free)])
    if not menus:
        return
    ladder, first_night = _Ladder(draft, menus), draft.tuning.first_night
    if room > 2 * first_night:
        ladder.descend(max(first_night - draft.changes(), first_night / 2))
        ladder.mark_as_early()
    ladder.descend(room)
    ladder.polish(room)
    plans = [
        ladder.realised(choice) for choice in (ladder.choice, ladder.beyond) if choice is not None
    ]
    if draft.stops_at_knee:
        draft.fuller = ladder.realised(ladder.past_the_knee())
        draft.costs = draft.costs.at_price(ladder.price)
    for plan in plans:
        draft.adopt(plan)


class _Ladder:
    def __init__(self, draft: Draft, menus: Menus) -> None:
        self.draft, self.menus, self.tuning = draft, menus, draft.tuning
        self._rng, self._floor = np.random.default_rng(draft.run.seed), draft.costs.price
        # About the most that a move of each mast can gain.
        alone = menus.alone[:, 0] - menus.alone.min(axis=1)
        self._reach = alone + menus.between_masts().sum(axis=1) / 3
        self.choice: Choice = np.zeros(menus.size, int)
        self.beyond: Choice | None = None  # the last plan that had too many changes
        self._start = menus.cost(self.choice)
        self.price = max(float(self._reach.max()) / self.tuning.first_price, self._floor)
        self._has_begun, self._staged = False, menus

    def descend(self, room: float) -> None:
        """Lower the price until it is the least, or until the changes would not fit the room."""
        step, misses, self.beyond = self.tuning.price_step, 0, None
        while misses < self.tuning.misses and not self.draft.run.is_over:
            least = self._least_price()
            if self._has_begun and self.price <= least * 1.1:
                return
            price = max(self.price / step, least)
            price = price if price > self.tuning.least_gain * self.draft.costs.unit / 8 else least
            self.draft.run.progress("planning", least / price if price else 1.0)
            choice = self._improved(self._staged, self.choice, price)
            if self._staged.restarts(choice) <= room:
                self.choice, self.price, self._has_begun = choice, price, True
            elif self._has_begun:
                self.beyond, step, misses = choice, math.sqrt(step), misses + 1
            else:
                self.beyond, self.price, misses = choice, self.price * step, misses + 1

    def mark_as_early(self) -> None:
        """From now on, a plan is also judged by what its first night can gain."""
        width = self.menus.alone.shape[1]
        self._staged = self.menus.in_two_stages(self.tuning.early_weight, self.price)
        self.choice = np.where(self.choice > 0, width + self.choice, 0)

    def polish(self, room: float) -> None:
        """Anneal for longer at the last price. With a time limit, do so again and again."""
        run, tuning = self.draft.run, self.tuning
        seconds = run.share(tuning.search_share * (1 - self.draft.share_kept_back))
        until = math.inf if seconds is None else run.seconds + seconds
        while not run.is_over and run.seconds < until:
            choice = self._improved(
                self._staged, self.choice, self.price, tuning.last_effort, until
            )
            if self._staged.restarts(choice) <= room:
                self.choice = choice
            if seconds is None:
                return
            run.progress("planning", 1 - (until - run.seconds) / seconds)
            run.offer(lambda: self.realised(self.choice))

    def past_the_knee(self) -> Choice:
        """What the least gain would give, even where nothing was measured."""
        anywhere = replace(self.menus, least_prices=np.zeros_like(self.menus.least_prices))
        return self._improved(
            anywhere, self._final(self.choice), self._floor, self.tuning.curve_effort
        )

    def realised(self, choice: Choice) -> Pcis:
        """Two masts may have chosen the same free PCIs. One of them then takes others."""
        pci = self.menus.applied(self._final(choice), self.draft.pci)
        part_rivals(self.draft, pci)
        return pci

    def _final(self, choice: Choice) -> Choice:
        return choice % self.menus.alone.shape[1]

    def _least_price(self) -> float:
        if not self.draft.stops_at_knee or (restarts := self._staged.restarts(self.choice)) <= 0:
            return self._floor
        mean_gain = (self._start - self.menus.cost(self._final(self.choice))) / restarts
        return max(self._floor, self.tuning.knee * mean_gain)

    def _improved(
        self, menus: Menus, choice: Choice, price: float, effort: float = 1, until: float = math.inf
    ) -> Choice:
        run, tuning, choice = self.draft.run, self.tuning, choice.copy()
        trials = tuning.mast_trials * run.effort * effort

        def is_over() -> bool:
            return run.is_over or run.seconds > until

        own_price = np.maximum(price, menus.least_prices[:, 0])
        wanted, busy = self._reach > own_price, self._reach > tuning.busy * own_price
        # The busiest masts hold most of the gain, so they get trials of their own.
        for chosen in [wanted, busy] if 2 * busy.sum() < wanted.sum() else [wanted]:
            if (masts := np.flatnonzero(chosen)).size:
                some, start = menus.only(masts, choice), choice[masts]
                choice[masts] = annealed(some, start, price, trials, tuning, self._rng, is_over)
        return choice

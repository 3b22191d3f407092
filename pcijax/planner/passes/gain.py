"""The pass that lowers interference: the changes that pay most first, then ever smaller ones.

The price of a change falls step by step, down to the budget or the least gain. If the changes then
pay only all together, the plan is made again, and the state after its first night counts too.
"""

import copy
import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pcijax.planner.passes.demands import Pcis
from pcijax.planner.passes.draft import Draft
from pcijax.planner.passes.local import part_rivals
from pcijax.planner.passes.mast_anneal import MastAnnealer
from pcijax.planner.passes.menus import Choice, Menus


def lower_interference(draft: Draft) -> None:
    """Where the joint search does this better, only the knee has to be found here."""
    if draft.stops_at_knee or not draft.suits_joint_search:
        lower_the_price(draft)


def lower_the_price(draft: Draft) -> None:
    room, night = draft.budget - draft.changes(), draft.tuning.first_night
    if room <= 0 or draft.costs.price >= draft.costs.ceiling or not (menus := Menus.of(draft)):
        return
    ladder, draft.method = _Ladder(draft, menus), "anneal"
    fixing = draft.whole_masts(draft.at_fault(draft.untouched)) & (draft.pci != draft.untouched)
    left = max(night - fixing.sum(), night / 2)
    if room > 2 * night:
        ladder.descend(lambda choice: menus.added(menus.restarts, choice) <= left)
    after_one_night = ladder.copy()
    ladder.finish(room)
    if after_one_night.beyond and after_one_night.is_better_night_than(ladder):
        ladder = after_one_night
        ladder.mark_as_early(left)
        ladder.finish(room)
    if draft.stops_at_knee:
        draft.costs = draft.costs.at_price(ladder.price)
    ladder.polish(room)
    if draft.stops_at_knee:
        draft.fuller = ladder.realised(ladder.past_the_knee())
    # The first groups of a plan that is over the budget may use it better.
    for plan in [ladder.realised(choice) for choice in (ladder.choice, *ladder.beyond[-1:])]:
        draft.adopt(plan)


class _Ladder:
    def __init__(self, draft: Draft, menus: Menus) -> None:
        self.draft, self.menus, self.tuning = draft, menus, draft.tuning
        self._rng, self._floor = np.random.default_rng(draft.run.seed), draft.costs.price
        self._staged, self._steps = menus, list[Choice]()
        # About the most that a move of each mast can gain.
        alone = menus.alone[:, 0] - menus.alone.min(axis=1)
        self._reach = alone + menus.between_masts().sum(axis=1) / 3
        self.price = max(float(self._reach.max()) / self.tuning.first_price, self._floor)
        self._too_low = self.price  # the last price that gave too many changes
        self._width, self._night, self._early_price = menus.alone.shape[1], 0.0, 0.0
        self.choice: Choice = np.zeros(menus.size, int)
        self.beyond: list[Choice] = []  # those that did not fit

    def descend(self, fits: Callable[[Choice], bool]) -> None:
        """Lower the price until it is the least, or until the changes do not fit."""
        step, self.beyond = self.tuning.price_step, []
        while len(self.beyond) < self.tuning.misses and not self.draft.run.is_over:
            if self._steps and self.price == self._floor:
                return
            price = self.price / step
            if price < max(1.2 * self._floor, self.draft.costs.least_gain / 8):
                price = self._floor
            self.draft.run.progress("planning", self._floor / price if price else 1.0)
            if fits(choice := self._improved(self._staged, self.choice, price)):
                self.choice, self.price = choice, price
                self._steps.append(choice)
                self._refill_night()
                self.draft.run.offer(lambda: self.realised(self.choice))
                continue
            self.beyond.append(choice)
            self._too_low = price
            if self._steps:
                step = math.sqrt(step)
            else:
                self.price *= step

    def finish(self, room: float) -> None:
        self.descend(lambda choice: self.changes(choice) <= room)
        if self.draft.stops_at_knee:
            self._go_back_to_knee()

    def copy(self) -> "_Ladder":
        other = copy.copy(self)
        other._steps = list(self._steps)
        return other

    def is_better_night_than(self, other: "_Ladder") -> bool:
        """Whether this choice gains clearly more than as many of the other's best changes do."""
        total, pci = self.draft.costs.interference.total, self.draft.pci
        gain = total(pci) - total(self.menus.applied(self.choice, pci))
        groups = [g for g in self.draft.groups(other.realised(other.choice)) if not g.urgency]
        sizes = np.cumsum([len(group.cells) for group in groups])
        count = np.searchsorted(sizes, self.changes(self.choice), side="right")
        return sum(group.gain for group in groups[:count]) < self.tuning.good_night * gain

    def mark_as_early(self, restarts: float) -> None:
        """From now on, a plan is also judged by what a first night of this size can gain."""
        self._night, self._early_price = restarts, self._too_low
        self._staged = self.menus.in_two_stages(self.tuning.early_weight, self._early_price)
        self._steps = [np.where(choice > 0, self._width + choice, 0) for choice in self._steps]
        self.choice = self._steps[-1] if self._steps else self.choice

    def _refill_night(self) -> None:
        """Move the price of an early change, so that those changes about fill the night."""
        if self._night:
            early = self._final(self.choice) * (self.choice >= self._width)
            fill = self.menus.added(self.menus.restarts, early) / self._night
            self._early_price *= float(np.clip(fill, 0.7, 1.5)) ** 0.5
            self._staged = self.menus.in_two_stages(self.tuning.early_weight, self._early_price)

    def _go_back_to_knee(self) -> None:
        """That is where a change gains only a small share of what all of them gain on average."""
        draft, last = self.draft, self.menus.applied(self._final(self.choice), self.draft.pci)
        without = np.where(draft.untouched < 0, last, draft.untouched)
        gain = draft.costs.interference.total(without) - draft.costs.interference.total(last)
        self.price = max(self._floor, self.tuning.knee * gain / max(draft.changes(last), 1))
        steps = [self.choice, *self._steps]
        self.choice = min(steps, key=lambda choice: self._staged.cost(choice, self.price))

    def polish(self, room: float) -> None:
        """Rework the plan at the last price. With a time limit, do so again and again."""
        run, tuning, price = self.draft.run, self.tuning, self.price
        seconds = run.share(tuning.search_share * (1 - self.draft.share_kept_back))
        if seconds is not None and self.draft.suits_joint_search:
            return  # which will use the time
        until = math.inf if seconds is None else run.seconds + seconds
        for _ in range(tuning.reworkings) if seconds is None else itertools.count():
            if run.is_over or run.seconds > until:
                return
            choice = self._improved(self._staged, self.choice, price, 1, until, in_patches=True)
            if self.changes(choice) <= room:
                self.choice = choice
            self._refill_night()
            run.progress("reworking", 1 - (until - run.seconds) / seconds if seconds else 0.5)
            run.offer(lambda: self.realised(self.choice))

    def past_the_knee(self) -> Choice:
        """What the least gain would give, even where nothing was measured."""
        anywhere = replace(self.menus, least_prices=np.zeros_like(self.menus.least_prices))
        starts = map(self._final, [self.choice, *self._steps[-1:]])
        start = min(starts, key=lambda choice: anywhere.cost(choice, self._floor))
        return self._improved(anywhere, start, self._floor, self.tuning.curve_effort)

    def changes(self, choice: Choice) -> int:
        return self.menus.added(self.menus.changes, self._final(choice))

    def realised(self, choice: Choice) -> Pcis:
        """Two masts may have chosen the same free PCIs. One of them then takes others."""
        pci = self.menus.applied(self._final(choice), self.draft.pci)
        part_rivals(self.draft, pci)
        return pci

    def _final(self, choice: Choice) -> Choice:
        return choice % self._width

    def _improved(
        self,
        menus: Menus,
        choice: Choice,
        price: float,
        effort: float = 1,
        until: float = math.inf,
        in_patches: bool = False,
    ) -> Choice:
        run, tuning, choice = self.draft.run, self.tuning, choice.copy()
        trials = tuning.mast_trials * run.effort * effort

        def is_over() -> bool:
            return run.is_over or run.seconds > until

        own_price = np.maximum(price, menus.least_prices[:, 0])
        wanted = (self._reach > own_price) | (choice > 0)
        busy = self._reach > tuning.busy * own_price
        # The busiest masts hold most of the gain, so they get trials of their own.
        for chosen in [wanted, busy] if 2 * busy.sum() < wanted.sum() else [wanted]:
            if (masts := np.flatnonzero(chosen)).size:
                annealer = MastAnnealer(
                    menus.only(masts, choice), price, tuning, self._rng, is_over
                )
                anneal = annealer.reworked if in_patches else annealer.cooled
                choice[masts] = anneal(choice[masts], trials)
        return choice

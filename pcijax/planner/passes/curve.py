"""The best plan for every budget. No search knows the budget: it only picks a point of this curve.

So a larger budget never gives a worse plan, and the chart shows the very plans that budgets give.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pcijax.planner.model.demands import Pcis
from pcijax.planner.passes.draft import Draft
from pcijax.planner.passes.stages import Stages

# No restart is made for gains unless some of them are worth this many times their price. What one
# search has overlooked is worth barely its price, so planning again changes nothing.
_CLEAR = 2.0
_SHOWN = np.array([0.1, 0.25, 0.5, 0.75, 1])


class Point(NamedTuple):
    changes: int
    breaches: list[int]  # from the most serious to broken conventions
    figure: float  # the interference that gains are judged by, less that of the start
    restarts: int
    estimate: float  # the same by all the evidence
    stages: Stages
    stage: int

    def plan(self) -> Pcis:
        return self.stages.plan(self.stage)


@dataclass(frozen=True)
class Curve:
    points: list[Point]  # each has more changes than the one before, and is better

    @classmethod
    def of(cls, draft: Draft, start: Pcis, fixes: list[Pcis], gains: list[Pcis]) -> "Curve":
        """From the stages of plans that only fix faults, and of plans that go on in turn."""
        model, ends = draft.model, [draft.changes(pci) for pci in (fixes[0], *gains)]
        judged = model.modelled_interference if draft.trusts_the_model else model.interference
        found = list[tuple[Point, bool]]()
        plans = [(Stages.of(draft, start, final), -1) for final in fixes]
        plans += [(Stages.of(draft, start, final, loose=True), -1) for final in fixes[1:]]
        plans += [
            (Stages.of(draft, start, final), max(ends[: n + 1])) for n, final in enumerate(gains)
        ]
        for stages, least in plans:
            figure, shown, estimate = (
                -stages.gains(each)
                for each in (judged, model.interference, draft.costs.interference)
            )
            # Whatever is gained by the model, a valid live plan's own figure must not rise.
            kept = (shown <= 0) | (stages.breaches != stages.breaches[0]).any(axis=1)
            columns = stages.changes, stages.breaches, figure, stages.restarts, estimate
            for stage in np.flatnonzero(kept & (stages.changes > least)).tolist():
                point = Point(*(column[stage].tolist() for column in columns), stages, stage)
                found.append((point, least >= 0))
        found.sort(key=lambda each: each[0][:4])
        points = [found[0][0]]
        for point, for_gain in found:
            if point[1 : 2 + for_gain] < points[-1][1 : 2 + for_gain]:
                points.append(point)
        return cls(points)

    def within(self, budget: float) -> Point:
        """The first point is over any budget if a live PCI is out of range: that always changes."""
        return next((p for p in reversed(self.points) if p.changes <= budget), self.points[0])

    def sound(self, kinds: int | None = None) -> Point:
        """The first point that has the fewest breaches, or the fewest of the most serious kinds."""
        return min(self.points, key=lambda point: point.breaches[:kinds])

    def worth(self, price: float, most: int) -> Point:
        """The point with at most so many changes up to which restarts pay their price."""
        first = self.sound()
        later = [point for point in self.points if first.changes <= point.changes <= most]

        def best(price: float) -> Point:
            return min([first, *later], key=lambda point: point.estimate + price * point.restarts)

        return first if best(_CLEAR * price) is first else best(price)

    def sample(self, *marked: Point) -> list[Point]:
        """A few points, which are spread between the ends and the marked ones."""
        ends = sorted({p.changes for p in (self.points[0], self.sound(), *marked, self.points[-1])})
        budgets = [low + part * (high - low) for low, high in pairwise(ends) for part in _SHOWN]
        return [*{p.changes: p for p in map(self.within, [ends[0], *budgets])}.values()]

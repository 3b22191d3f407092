"""The best plan for every budget. No search knows the budget: it only picks a point of this curve.

So a larger budget never gives a worse plan, and the chart shows the very plans that budgets give.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pcijax.planner.model.demands import Pcis
from pcijax.planner.passes.draft import Draft
from pcijax.planner.passes.stages import Stages

# No restart is made for gains unless some of them are worth this many times their price. What one
# search has overlooked is worth barely its price, so planning again changes nothing.
_CLEAR = 5.0
_SHOWN = np.array([0.1, 0.25, 0.5, 0.75, 1])


class Point(NamedTuple):
    changes: int
    breaches: list[int]  # from the most serious to broken conventions
    figure: float  # the interference that gains are judged by
    restarts: int
    estimate: float  # the same by all the evidence
    for_gain: bool  # if not, only fewer breaches make it better than a point with fewer changes
    stages: Stages
    stage: int

    def plan(self) -> Pcis:
        return self.stages.plan(self.stage)

    def is_better(self, other: "Point") -> bool:
        same = self.breaches == other.breaches
        return (
            self.for_gain and self.figure < other.figure if same else self.breaches < other.breaches
        )


def points_of(draft: Draft, stages: Stages, least: int | None = None) -> list[Point]:
    """With `least`, these are gains, which a budget buys only from so many changes on."""
    model, last = draft.model, len(stages.changes) - 1
    judged = model.modelled_interference if draft.trusts_the_model else model.interference
    figure, shown, estimate = (
        each.total(stages.start) - stages.gains(each)
        for each in (judged, model.interference, draft.costs.interference)
    )
    # Whatever is gained by the model, a valid live plan's own figure must not rise.
    kept = (shown <= shown[0]) | (stages.breaches != stages.breaches[0]).any(axis=1)
    kept[:last] &= stages.changes[:last] >= (least or 0)
    changes, breaches = stages.changes.clip(least or 0).tolist(), stages.breaches.tolist()
    return [
        Point(
            changes[n],
            breaches[n],
            figure[n],
            stages.restarts[n],
            estimate[n],
            least is not None,
            stages,
            n,
        )
        for n in np.flatnonzero(kept).tolist()
    ]


@dataclass(frozen=True)
class Curve:
    points: list[Point]  # each has more changes than the one before, and is better

    @classmethod
    def of(cls, points: Iterable[Point]) -> "Curve":
        first, *others = sorted(points, key=lambda point: point[:4])
        kept = [first]
        for point in others:
            if point.is_better(kept[-1]):
                kept.append(point)
        return cls(kept)

    def within(self, budget: float) -> Point:
        """The first point is over any budget if a live PCI is out of range: that always changes."""
        return next((p for p in reversed(self.points) if p.changes <= budget), self.points[0])

    def sound(self, kinds: int | None = None) -> Point:
        """The first point that has the fewest breaches, or the fewest of the most serious kinds."""
        return min(self.points, key=lambda point: point.breaches[:kinds])

    def worth(self, price: float) -> Point:
        """The point up to which restarts pay their price."""
        first = self.sound()
        later = [point for point in self.points if point.changes > first.changes]

        def best(price: float) -> Point:
            return min([first, *later], key=lambda point: point.estimate + price * point.restarts)

        return first if best(_CLEAR * price) is first else best(price)

    def sample(self, *marked: Point) -> list[Point]:
        """A few points, which are spread between the ends and the marked ones."""
        ends = sorted({p.changes for p in (self.points[0], self.sound(), *marked, self.points[-1])})
        budgets = [low + part * (high - low) for low, high in pairwise(ends) for part in _SHOWN]
        return [*{p.changes: p for p in map(self.within, [ends[0], *budgets])}.values()]

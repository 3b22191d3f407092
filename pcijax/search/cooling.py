"""A leg of an anneal, and how it becomes the kernel's schedule."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pcijax.search.kernel import HARD, Schedule
from pcijax.search.model import Model

Ends = tuple[float, float]  # at the start and at the end of a leg


@dataclass(frozen=True)
class Cooling:
    """Temperature and penalty are relative to the `heat` at which each model melts."""

    share: float  # of the anneal's sweeps
    menu: Callable[[Model], np.ndarray]
    temperature: Ends
    penalty: Ends = (HARD, HARD)
    factors: Callable[[Model], np.ndarray] = lambda model: model.factors
    tolerance: Ends = (1e-4, 1e-4)
    price: float = 0.0  # the least that a change costs
    # The price opens at this many times the going one. Under a cap, changes are auctioned: it
    # falls until the cap is used up.
    opening: float = 0.0
    price_range: float = 0.0  # it can move by e to this power in the leg
    free: bool = False  # ignore the cap
    absolute: bool = False  # in the kernel's whole-number weights, with no heat or cell's scale
    emphasis: np.ndarray | None = None  # [movers]: a factor on each one's temperature and penalty

    def schedule(self, model: Model, scale: np.ndarray) -> Schedule:
        """The leg for this model, at a heat of 1 and with no sweeps yet."""
        opening = self.opening and self.opening * _going_price(model, scale)
        return Schedule(
            seed=np.uint32(0),
            first=np.int32(0),
            last=np.int32(0),
            total=np.int32(1),
            menu=self.menu(model).astype(np.uint32),
            factors=self.factors(model).astype(np.float32),
            heat=np.float32(1),
            temperature=np.array(self.temperature, np.float32),
            penalty=np.array(self.penalty, np.float32),
            tolerance=np.array(self.tolerance, np.float32),
            price=np.float32(max(opening, self.price)),
            least_price=np.float32(self.price),
            price_range=np.float32(self.price_range),
            cap=np.int32(model.movers + 2 if self.free else model.cap),
        )


def _going_price(model: Model, scale: np.ndarray) -> float:
    """The size of the weights that decide the last change within the cap."""
    return float(-np.sort(-scale)[np.clip(model.cap, 0, model.movers - 1)])

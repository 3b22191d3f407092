"""A leg of an anneal, and how it becomes the kernel's schedule."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pcijax.core.types import AnyArray
from pcijax.search.kernel.sweeps import HARD, Schedule
from pcijax.search.model import Model
from pcijax.search.move_mix import dearest_move_mix, heavy_factors

Ends = tuple[float, float]  # at the start and at the end of a leg


@dataclass(frozen=True)
class Cooling:
    """Temperature and penalty are relative to the `base_temperature` at which each model melts."""

    share: float  # of the anneal's sweeps
    move_mix: Callable[[Model], np.ndarray]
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
    absolute: bool = False  # in the kernel's whole-number weights, not relative to anything
    emphasis: np.ndarray | None = None  # [movers]: a factor on each one's temperature and penalty

    def schedule(self, model: Model, scale: np.ndarray) -> Schedule:
        """The leg for this model, at a base_temperature of 1 and with no sweeps yet."""
        opening = self.opening and self.opening * _going_price(model, scale)
        return Schedule(
            seed=np.asarray(0, np.uint32),
            first=np.asarray(0, np.int32),
            last=np.asarray(0, np.int32),
            total=np.asarray(1, np.int32),
            move_mix=self.move_mix(model).astype(np.uint32),
            factors=self.factors(model).astype(np.float32),
            base_temperature=np.asarray(1, np.float32),
            temperature=np.array(self.temperature, np.float32),
            penalty=np.array(self.penalty, np.float32),
            tolerance=np.array(self.tolerance, np.float32),
            price=np.asarray(max(opening, self.price), np.float32),
            least_price=np.asarray(self.price, np.float32),
            price_range=np.asarray(self.price_range, np.float32),
            cap=np.asarray(model.movers + 2 if self.free else model.cap, np.int32),
        )


def _going_price(model: Model, scale: np.ndarray) -> float:
    """The size of the weights that decide the last change within the cap."""
    return float(-np.sort(-scale)[np.clip(model.cap, 0, model.movers - 1)])


FIRST_TEMPERATURE, PROBE_STEPS = 0.5, 10
SETTLED = 0.03  # the probing ends at a relative step this small
# A model has melted when its cells make this many uphill moves in a sweep.
_MELTED = 0.022


def _without_conflicts(model: Model) -> np.ndarray:
    """Conflicts block moves at any temperature, so they say nothing about melting."""
    return heavy_factors(model) * (np.arange(len(model.factors))[::-1] >= model.shape.whole)


PROBE = Cooling(1.0, dearest_move_mix, (1, 1), (20, 20), _without_conflicts, free=True)


def probe_sweeps(model: Model) -> int:
    return 8 if model.movers > 10_000 else 16 * max(1, 1000 // max(model.movers, 50))


def warming(rate: AnyArray) -> AnyArray:
    """The factor on the temperature after a probe that saw this many uphill moves a trial."""
    return ((_MELTED / (rate + 1e-9)) ** 0.5).clip(0.7, 1.5)

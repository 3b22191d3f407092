"""Lays out the chart of the interference that is left after so many restarts."""

import math
from typing import NamedTuple

from pcijax.planner.present.tables.summaries import curve_of
from pcijax.planner.results import BudgetPoint, PlanData

Ticks = list[tuple[float, int]]  # a position, and the number that stands there


class Dot(NamedTuple):
    x: float
    y: float
    point: BudgetPoint
    percent: float  # of the live interference
    chosen: bool  # the plan of this report


class Chart(NamedTuple):
    """Positions run from 0 to 1, rightwards and upwards."""

    dots: list[Dot]
    x_ticks: Ticks
    y_ticks: Ticks


def restarts_chart(plan: PlanData) -> Chart | None:
    """Weights come in any unit, so the scale is in percent of the live figure."""
    (curve, own), live = curve_of(plan), plan.before.score.interference
    if len(curve) < 2 or not live:
        return None
    percents = [100 * point.interference / live for point in curve]
    x_ticks, y_ticks = _ticks(max(point.restarts for point in curve)), _ticks(max(100, *percents))
    right, top = x_ticks[-1][1], y_ticks[-1][1]
    dots = [
        Dot(point.restarts / right, percent / top, point, percent, row == own)
        for row, (point, percent) in enumerate(zip(curve, percents, strict=True))
    ]
    return Chart(dots, x_ticks, y_ticks)


def _ticks(highest: float) -> Ticks:
    """Round numbers from 0 to at least this one."""
    rough = max(round(highest, 6) / 6, 1)
    decade = 10 ** math.floor(math.log10(rough))
    step = next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= rough)
    count = max(math.ceil(round(highest, 6) / step), 1)
    return [(number / count, number * step) for number in range(count + 1)]

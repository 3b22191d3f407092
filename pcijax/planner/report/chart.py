"""Lays out the chart of interference against the number of cells changed."""

import math
from dataclasses import dataclass

import numpy as np

from pcijax.planner.outcome import Plan
from pcijax.planner.results import BudgetPoint

_SUFFIXES = ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k"))


@dataclass(frozen=True)
class Dot:
    x: float
    y: float
    point: BudgetPoint
    chosen: bool  # the plan of this report


@dataclass(frozen=True)
class Chart:
    """Positions run from 0 to 1, rightwards and upwards."""

    dots: list[Dot]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]


def budget_chart(plan: Plan) -> Chart:
    xs, x_ticks = _axis([0, *(point.changes for point in plan.curve)], least_step=1)
    ys, y_ticks = _axis([point.interference for point in plan.curve], least_step=0)
    dots = [
        Dot(x, y, p, is_chosen(p, plan)) for x, y, p in zip(xs[1:], ys, plan.curve, strict=True)
    ]
    return Chart(dots, x_ticks, y_ticks)


def is_chosen(point: BudgetPoint, plan: Plan) -> bool:
    score = plan.after.score
    return point.changes == score.changes and math.isclose(point.interference, score.interference)


def _axis(values: list[float], least_step: float) -> tuple[list[float], list[tuple[float, str]]]:
    """The positions of the values, and round ticks that enclose them."""
    low, high = min(values), max(values)
    rough = max((high - low) / 4, high / 1000, least_step) or 1
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= rough)
    first = math.floor(low / step)
    ticks = step * np.arange(first, max(math.ceil(high / step), first + 1) + 1)
    places = np.linspace(0, 1, len(ticks))
    labelled = list(zip(places.tolist(), map(_short, ticks), strict=True))
    return np.interp(values, ticks, places).tolist(), labelled


def _short(value: float) -> str:
    unit, suffix = next((pair for pair in _SUFFIXES if value >= pair[0]), (1, ""))
    return f"{value / unit:g}{suffix}"

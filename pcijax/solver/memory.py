"""Refuses work that cannot fit in memory, before it starts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from pcijax.core.errors import InputError
from pcijax.core.problem import Problem
from pcijax.runtime import host
from pcijax.solver import methods

_MAX_ENTRIES = 2**31 - 1  # graphs are indexed by int32


@dataclass(frozen=True)
class Size:
    """What memory grows with. Pairs are counted in both directions, as they are stored."""

    cells: float
    interfering: float
    conflicting: float

    def cost(self, rates: tuple[int, int, int]) -> float:
        return rates[0] * self.cells + rates[1] * self.interfering + rates[2] * self.conflicting


# Bytes for each cell, interfering pair and conflicting pair. Building, anneal and mmd-gpo
# are a little above measured peaks; the baselines are estimates.
_STORED = (40, 16, 9)
_BUILDING = (100, 50, 25)
_SOLVING = {
    "anneal": (800, 35, 20),
    "mmd-gpo": (2000, 60, 15),
    "mmd-pmd": (2000, 60, 15),
    "rgp": (26000, 40, 25),
    "genetic": (2000, 40, 25),
    "memetic": (2000, 40, 25),
    "ggc": (200, 30, 25),
}


def rgg_size(cells: int, radius: float) -> Size:
    """The expected size of a random geometric graph, without generating it."""
    pairs, near = cells * (cells - 1.0), _chance_within(radius)
    # Cells up to two radii apart conflict if they share a neighbour, which is rare when sparse.
    two_steps = min(_chance_within(2 * radius), near * (1 + cells * near))
    return Size(cells, pairs * near, pairs * two_steps)


def require_for_rgg(size: Size, instances: int, method: str, search: bool) -> None:
    """Refuse to generate graphs that could not be built and then solved."""
    solving = instances * (size.cost(_STORED) + _solving(size, method, search))
    remedy = "lower --N or --r" + (" or --instances" if instances > 1 else "")
    require(max(size.cost(_BUILDING), solving), remedy)
    _require_indexable(size, remedy)


def require_for_building(size: Size, remedy: str) -> None:
    require(size.cost(_BUILDING), remedy)
    _require_indexable(size, remedy)


def require_for_solve(problems: Sequence[Problem], method: str, search: bool) -> None:
    padded = Size(
        max(problem.size for problem in problems),
        max(problem.interference.num_entries for problem in problems),
        max(problem.conflicts.num_entries for problem in problems),
    )
    fewer = "instances at once" if len(problems) > 1 else "cells or relations"
    require(len(problems) * _solving(padded, method, search), f"solve fewer {fewer}")


def require(needed: float, remedy: str) -> None:
    free = host.free_memory()
    if needed > free:
        raise InputError(
            f"this needs about {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is "
            f"free: {remedy}"
        )


def _solving(size: Size, method: str, search: bool) -> float:
    return max(size.cost(_SOLVING[name]) for name in (method, methods.SEARCH if search else method))


def _require_indexable(size: Size, remedy: str) -> None:
    if max(size.cells, size.conflicting) > _MAX_ENTRIES:
        raise InputError(f"this has over {_MAX_ENTRIES // 2:,} pairs of related cells: {remedy}")


def _chance_within(distance: float) -> float:
    """The chance that two uniform points of the unit square are this close; 1 from a side up."""
    if distance >= 1:
        return 1.0
    return math.pi * distance**2 - 8 / 3 * distance**3 + distance**4 / 2

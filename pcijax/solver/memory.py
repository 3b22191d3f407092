"""Refuses work that cannot fit in memory, before it starts."""

from collections.abc import Sequence
from dataclasses import dataclass

from pcijax.core.errors import InputError
from pcijax.core.generators import chance_within
from pcijax.core.problem import Problem
from pcijax.core.spelling import option
from pcijax.runtime import devices, host
from pcijax.solver import methods

_MAX_ENTRIES = 2**31 - 1  # graphs are indexed by int32
UNTIMED_REPLICAS = 2  # the search's default. With a time limit it takes one for each device.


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
_REPLICA = (400, 20, 5)  # each further one has its own counters and its own copy of the graphs
_SOLVING = {
    "anneal": (800, 35, 20),
    "mmd-gpo": (3600, 60, 15),
    "mmd-pmd": (2000, 60, 15),
    "rgp": (26000, 40, 25),
    "genetic": (2000, 40, 25),
    "memetic": (2000, 40, 25),
    "ggc": (200, 30, 25),
}


def rgg_size(cells: int, radius: float) -> Size:
    """The expected size of a random geometric graph, without generating it."""
    pairs, near = cells * (cells - 1.0), chance_within(radius)
    # Cells up to two radii apart conflict if they share a neighbour, which is rare when sparse.
    two_steps = min(chance_within(2 * radius), near * (1 + cells * near))
    return Size(cells, pairs * near, pairs * two_steps)


def require_for_rgg(size: Size, instances: int, method: str, search: bool) -> None:
    """Refuse to generate graphs that could not be built and then solved."""
    solving = instances * (size.cost(_STORED) + _solving(size, method, search))
    remedy = "lower " + " or ".join(map(option, ("N", "r", "instances")[: 2 + (instances > 1)]))
    require(max(size.cost(_BUILDING), solving), remedy)
    _require_indexable(size, remedy)
    _require_on_device(size, instances, method, search, remedy)


def require_for_building(size: Size, remedy: str) -> None:
    require(size.cost(_BUILDING), remedy)
    _require_indexable(size, remedy)


def require_for_solve(problems: Sequence[Problem], method: str, search: bool) -> None:
    """Refuse a solve that does not fit even with one replica of the search."""
    fewer = "instances at once" if len(problems) > 1 else "cells or relations"
    size, remedy = _padded(problems), f"solve fewer {fewer}"
    require(len(problems) * _solving(size, method, search), remedy)
    _require_on_device(size, len(problems), method, search, remedy)


def replicas_that_fit(problems: Sequence[Problem], wanted: int, device_count: int) -> int:
    """The most replicas of each problem, from 1 to `wanted`, that the search has memory for."""
    size, count = _padded(problems), len(problems)
    spare = host.free_memory() - count * size.cost(_SOLVING[methods.SEARCH])
    room = count + int(spare // size.cost(_REPLICA))
    spare_on_device = devices.free_device_memory() - size.cost(_SOLVING[methods.SEARCH])

    def fit(members: int) -> bool:
        further = (devices.per_device(members) - 1) * size.cost(_REPLICA)
        return devices.places(members, device_count) <= room and further <= spare_on_device

    replicas = max(min(wanted, room // count), 1)
    while replicas > 1 and not fit(count * replicas):
        replicas -= 1
    return replicas


def require(needed: float, remedy: str) -> None:
    _refuse_above(needed, host.free_memory(), "memory", remedy)


def _require_on_device(size: Size, count: int, method: str, search: bool, remedy: str) -> None:
    needed = devices.per_device(count) * _solving(size, method, search)
    _refuse_above(needed, devices.free_device_memory(), "each device's memory", remedy)


def _refuse_above(needed: float, free: float, what: str, remedy: str) -> None:
    if needed > free:
        raise InputError(
            f"the solve needs about {needed / 1e9:,.1f} GB of {what}, and {free / 1e9:,.1f} GB is "
            f"free: {remedy}"
        )


def _padded(problems: Sequence[Problem]) -> Size:
    return Size(
        max(problem.size for problem in problems),
        max(problem.interference.num_entries for problem in problems),
        max(problem.conflicts.num_entries for problem in problems),
    )


def _solving(size: Size, method: str, search: bool) -> float:
    return max(size.cost(_SOLVING[name]) for name in (method, methods.SEARCH if search else method))


def _require_indexable(size: Size, remedy: str) -> None:
    if max(size.cells, size.conflicting) > _MAX_ENTRIES:
        raise InputError(
            f"the problem has over {_MAX_ENTRIES // 2:,} pairs of related cells: {remedy}"
        )

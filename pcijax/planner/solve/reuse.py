"""Among equal plans, the one that reuses its PCIs farthest away."""

import math

import numpy as np

from pcijax.core.arrays import Float, Int
from pcijax.core.problem import Problem
from pcijax.planner.model import geometry

# Later passes move few cells, so a large network gets only as many as these visits allow.
_MOST_PASSES, _VISITS = 4, 400_000
_MOST_RIVALS = 512
# A PCI that is live on a conflicting cell orders the roll-out, so its distance counts for less.
_TAKEN = 0.9


def spread(
    where: Float[np.ndarray, "cells 3"],
    carrier: Int[np.ndarray, " cells"],
    problem: Problem,
    pci: Int[np.ndarray, " cells"],
) -> Int[np.ndarray, " cells"]:
    """Move new and changed cells by multiples of the period, which leaves every residue as it is.

    Each in turn, with any cells that share its SSS, takes the PCI of its pool that has the fewest
    conflicts, then is next used farthest away.
    """
    period = math.lcm(3, *problem.moduli)
    if period >= problem.num_pcis:
        return pci
    pci, placed = pci.copy(), ~np.isnan(where[:, 0])
    # Cells compete for PCIs only within one carrier and one run of three residues.
    block = carrier.astype(np.int64) * period + pci % period // 3
    order = np.flatnonzero(placed)[np.argsort(block[placed], kind="stable")]
    for members in np.split(order, np.flatnonzero(np.diff(block[order])) + 1):
        if units := _movable_units(problem, pci, members):
            _spread_block(
                problem, pci, period, units, _rivals(where, pci, period, members, problem)
            )
    return pci


def _movable_units(problem: Problem, pci: np.ndarray, members: np.ndarray) -> list[list[int]]:
    ties, moved = problem.same_sss, members[pci[members] != problem.live[members]].tolist()
    mates = (ties.columns[ties.offsets[cell] : ties.offsets[cell + 1]].tolist() for cell in moved)
    units = {tuple(sorted([cell, *own])) for cell, own in zip(moved, mates, strict=True)}
    return list(map(list, filter(set(moved).issuperset, sorted(units))))


def _rivals(
    where: np.ndarray, pci: np.ndarray, period: int, members: np.ndarray, problem: Problem
) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    """For each moved cell, the nearest others of its residue, and how far they are."""
    rivals: dict[int, tuple[np.ndarray, np.ndarray]] = {}
    for residue in np.unique(pci[members] % period):
        own = members[pci[members] % period == residue]
        moved = own[pci[own] != problem.live[own]]
        count = min(len(own), 8 * problem.num_pcis // period, _MOST_RIVALS)
        km, nearest = geometry.closest(where[own], where[moved], count)
        km[own[nearest] == moved[:, None]] = np.inf
        rivals.update(zip(moved.tolist(), zip(own[nearest], km, strict=True), strict=True))
    return rivals


def _spread_block(
    problem: Problem,
    pci: np.ndarray,
    period: int,
    units: list[list[int]],
    rivals: dict[int, tuple[np.ndarray, np.ndarray]],
) -> None:
    for _ in range(np.clip(_VISITS // problem.size, 1, _MOST_PASSES)):
        settled = True
        for unit in units:
            if shift := _best_shift(problem, pci, period, unit, rivals):
                pci[unit] += shift
                settled = False
        if settled:
            return


def _best_shift(
    problem: Problem,
    pci: np.ndarray,
    period: int,
    unit: list[int],
    rivals: dict[int, tuple[np.ndarray, np.ndarray]],
) -> int:
    size, conflicts, live = problem.num_pcis, problem.conflicts, problem.live
    own = pci[unit].tolist()
    shifts = np.arange(-(min(own) // period) * period, size - max(own), period)
    broken, changes, taken, km = *np.zeros((3, len(shifts)), int), np.full(len(shifts), np.inf)
    for cell, current in zip(unit, own, strict=True):
        options = current + shifts
        others = conflicts.columns[conflicts.offsets[cell] : conflicts.offsets[cell + 1]]
        broken += np.bincount(pci[others], minlength=size)[options]
        broken += ~problem.pools[problem.pool_of[cell], options]
        changes += options != live[cell]
        taken += np.bincount(live[others] + 1, minlength=size + 1)[options + 1] > 0
        near, distances = rivals[cell]
        nearest = np.full(size, np.inf)
        np.minimum.at(nearest, pci[near], distances)
        km = np.minimum(km, nearest[options])
    return int(shifts[np.lexsort((shifts != 0, taken, -km * _TAKEN**taken, changes, broken))[0]])

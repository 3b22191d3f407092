"""A unit is the cells that take one PCI together: a single cell, or a sector on all carriers."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from pcijax.core.arrays import Int
from pcijax.core.pair_graphs import DISTINCT, adjacency
from pcijax.core.problem import NO_LIMIT, NO_PCI, Problem
from pcijax.core.scoring import faults
from pcijax.planner.model.geometry import NO_PAIRS, groups_of

Numbers = Int[np.ndarray, " cells"]


@dataclass(frozen=True)
class Units:
    problem: Problem  # with a unit for each cell. Its cap may allow more cells than the budget.
    unit: Numbers  # of each cell
    first: Int[np.ndarray, " units"]  # a cell of each unit

    @classmethod
    def of(cls, problem: Problem, sector: Numbers | None) -> "Units":
        if sector is None:
            return cls(problem, *(np.arange(problem.size),) * 2)
        first, unit = np.unique(_leaders(problem, sector), return_inverse=True)
        live, locked = problem.live[first], problem.locked[first]
        budget = None
        if problem.max_changes != NO_LIMIT:
            left = int(problem.max_changes) - np.sum(
                (problem.live >= 0) & (problem.live != live[unit])
            )
            restarts = np.bincount(unit, problem.live >= 0).astype(int)
            locked = locked | ((restarts > left) & (live < problem.num_pcis))
            budget = int(left // restarts[~locked & (live >= 0)].min(initial=max(left, 1)))
        merged = _merged(problem, unit).with_rules(live=live, locked=locked, max_changes=budget)
        return cls(merged, unit, first)

    @property
    def mean_size(self) -> float:
        return len(self.unit) / len(self.first)


def _leaders(problem: Problem, sector: Numbers) -> Numbers:
    """For each cell, the one of its sector whose PCI it starts from.

    That is a locked one, or else one of the most that agree. A sector that is split now stays
    so where locks disagree, or where the budget cannot pay for joining it.
    """
    live, locked, leader = problem.live.tolist(), problem.locked.tolist(), np.arange(problem.size)
    joining: list[tuple[int, int]] = []
    for members in groups_of(sector):
        pcis = [live[cell] for cell in members]
        best = max(members, key=lambda c: (locked[c], live[c] != NO_PCI, pcis.count(live[c])))
        for cell in members:
            if live[cell] in (live[best], NO_PCI):
                leader[cell] = best
            elif not locked[cell]:
                joining.append((cell, best))
    budget = int(problem.max_changes)
    if len(joining) > budget:  # conflicts come first
        found = faults(problem, problem.live)
        needed = (len(found.collisions) + len(found.confusions)) * np.bincount(sector).max()
        joining = joining[: max(budget - needed, 0)]
    for cell, best in joining:
        leader[cell] = best
    return leader


def _merged(problem: Problem, unit: Numbers) -> Problem:
    """The units' problem, with no live plan. A unit's cells are on different carriers."""
    units = int(unit.max()) + 1
    weights, (conflicts, flags) = problem.interference, problem.conflicts.pairs()
    members = sp.csr_array((np.ones(len(unit)), (unit, np.arange(len(unit)))))
    forbidden = ~problem.pools[problem.pool_of] & ~problem.locked[:, None]
    pools, pool_of = np.unique(members.astype(bool) @ forbidden == 0, axis=0, return_inverse=True)
    # Where a sector's pools have nothing in common, the audit of the plan will say so.
    listed = [np.flatnonzero(pool) if pool.any() else np.arange(len(pool)) for pool in pools]
    tied = connected_components(adjacency(units, unit[problem.same_sss.pairs()[0]]), False)[1]
    return Problem.from_edges(
        units,
        np.stack([unit[weights.rows], unit[weights.columns]], axis=1),
        weights.values,
        directed=True,
        neighbours=NO_PAIRS,
        confusions=unit[conflicts[flags != DISTINCT]],
        moduli=problem.moduli,
        modulus_weights=problem.modulus_weights,
        num_pcis=problem.num_pcis,
    ).with_rules(
        pool=listed[0],
        cell_pools={int(u): listed[pool_of[u]] for u in np.flatnonzero(pool_of)},
        distinct=unit[conflicts[flags == DISTINCT]],
        differ_mod={3: unit[problem.differ_mod.pairs()[0]]},
        same_sss=groups_of(tied),
    )

"""A plan as a problem for the search, in which the ties that it keeps are hard rules.

A unit is the cells that take one PCI together: a single cell, or a sector on all carriers.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from pcijax.core.arrays import Int
from pcijax.core.objective import Objective
from pcijax.core.pair_graphs import DISTINCT
from pcijax.core.problem import NO_LIMIT, Problem
from pcijax.planner.model.conventions import Tie, is_broken
from pcijax.planner.model.demands import Breach, Demands, Mask, Pcis
from pcijax.planner.model.geometry import NO_PAIRS, Pairs, connected, groups_of
from pcijax.planner.passes.draft import Draft


@dataclass(frozen=True)
class Units:
    problem: Problem  # with a unit for each cell, and no cap on changes
    unit: Int[np.ndarray, " cells"]
    start: Int[np.ndarray, " units"] | None  # None if the plan is still the live plan
    mean_size: float  # of those that may move

    @classmethod
    def of(cls, draft: Draft, pci: Pcis, free: Mask) -> "Units":
        """Only the free cells may move."""
        demands, locked = draft.demands, ~free & (pci >= 0)
        pools, pool_of = _pools(demands, pci, locked)
        sharing = groups_of(connected(len(pci), _kept(demands, pci, Tie.SAME_SSS)))
        problem = replace(draft.problem, pools=pools, pool_of=pool_of).with_rules(same_sss=sharing)
        unit = connected(len(pci), _kept(demands, pci, Tie.SAME_PCI))
        start, live = np.full((2, unit.max() + 1), -1, np.int32)
        np.maximum.at(start, unit, pci)
        np.maximum.at(live, unit, demands.live)
        held = np.bincount(unit, locked) > 0
        live = np.where(held | (np.bincount(unit, pci == demands.live) > 0), start, live)
        problem = _merged(problem, unit) if len(start) < len(pci) else problem
        problem = _with_objective(problem, draft.costs.interference.objective, unit)
        size = float(np.bincount(unit)[~held].mean()) if not held.all() else 1.0
        problem = replace(problem, max_changes=np.asarray(NO_LIMIT, np.int32))
        problem = problem.with_rules(live=live, locked=held)
        if np.array_equal(start, live):
            return cls(problem, unit, None, size)
        any_pci = problem.pools.argmax(axis=1)[problem.pool_of]
        return cls(problem, unit, np.where(start < 0, any_pci, start), size)


def _with_objective(problem: Problem, objective: Objective, unit: Pcis) -> Problem:
    """A modulus with no weight only slows the search."""
    weights = dict(zip(objective.moduli, objective.weights, strict=True))
    weights |= {each.modulus: each.weight for each in objective.partial}
    between = {each.modulus: np.bincount(unit, each.cells) > 0 for each in objective.partial}
    counted = {modulus: weight for modulus, weight in weights.items() if weight} or weights
    return problem.with_moduli([*counted], [*counted.values()], only_between=between)


def _ordered_residues(demands: Demands, pci: Pcis) -> Pcis:
    """The search cannot turn a mast's residues together, so they are fixed. -1 is any."""
    first, second = _kept(demands, pci, Tie.NEXT_RESIDUE).T
    residue = np.full(len(pci), -1)
    for ends in first, second:
        residue[ends] = np.where(pci[ends] < 0, -1, pci[ends] % 3)
    while (open_ := (residue[first] < 0) | (residue[second] < 0)).any():
        onward, back = open_ & (residue[first] >= 0), open_ & (residue[second] >= 0)
        residue[second[onward]] = (residue[first[onward]] + 1) % 3
        residue[first[back]] = (residue[second[back]] - 1) % 3
        if not (onward.any() or back.any()):  # these masts are wholly new
            residue[np.setdiff1d(first[open_], second)] = 0
    return residue


def _kept(demands: Demands, pci: Pcis, tie: Tie) -> Pairs:
    """The pairs with this tie that the plan keeps, or cannot break yet."""
    ties = demands.ties
    first, second = pci[ties.rows], pci[ties.columns]
    binding = (demands.tie_breach > Breach.WISH) | ((first >= 0) & (second >= 0))
    kept = (ties.values == tie) & binding & ~is_broken(ties.values, first, second)
    return np.c_[ties.rows, ties.columns][kept]


def _pools(demands: Demands, pci: Pcis, locked: Mask) -> tuple[np.ndarray, Pcis]:
    """What each cell may be given within the conventions, and what it may keep."""
    pcis, residue = np.arange(demands.num_pcis), _ordered_residues(demands, pci)

    def extra(plan: Pcis, allowed: Mask) -> Pcis:
        inside = plan.clip(0, len(pcis) - 1)
        usual = demands.given[demands.row_of, inside] == Breach.NONE
        usual &= (residue < 0) | (inside % 3 == residue)
        return np.where(allowed & ~usual & (plan == inside), plan, -1)

    may_stay = demands.staying == Breach.NONE
    kept = extra(demands.live, may_stay & ((residue < 0) | (demands.live % 3 == residue)))
    keys = np.c_[demands.row_of, residue, kept, extra(pci, pci != demands.live)]
    keys, pool_of = np.unique(np.where(locked[:, None], -1, keys), axis=0, return_inverse=True)
    row, residue, *extras = keys.T[:, :, None]
    given = demands.given[row[:, 0], :-1]
    pools = (given == Breach.NONE) & ((residue < 0) | (pcis % 3 == residue))
    pools |= (pcis == extras[0]) | (pcis == extras[1]) | (row < 0)
    pools |= ~pools.any(axis=1, keepdims=True) & (given == given.min(axis=1, keepdims=True))
    return pools, pool_of.ravel().astype(np.int32)


def _merged(problem: Problem, unit: Pcis) -> Problem:
    """The units' problem, with no live plan."""
    units = int(unit.max()) + 1
    weights, (conflicts, flags) = problem.interference, problem.conflicts.pairs()
    rows = sp.csr_array(
        (np.ones(len(unit), bool), (unit, problem.pool_of)), (units, len(problem.pools))
    )
    pools, pool_of = np.unique(rows @ ~problem.pools == 0, axis=0, return_inverse=True)
    # Where a sector's pools have nothing in common, the search's plan for it is not adopted.
    pools |= ~pools.any(axis=1, keepdims=True)
    merged = Problem.from_edges(
        units,
        np.stack([unit[weights.rows], unit[weights.columns]], axis=1),
        weights.values,
        directed=True,
        neighbours=NO_PAIRS,
        confusions=unit[conflicts[flags != DISTINCT]],
        num_pcis=problem.num_pcis,
    )
    return replace(merged, pools=pools, pool_of=pool_of.ravel().astype(np.int32)).with_rules(
        distinct=unit[conflicts[flags == DISTINCT]],
        differ_mod={3: unit[problem.differ_mod.pairs()[0]]},
        same_sss=groups_of(connected(units, unit[problem.same_sss.pairs()[0]])),
    )

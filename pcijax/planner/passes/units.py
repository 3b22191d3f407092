"""A draft as a problem for the search, in which the ties that it keeps are hard rules.

A unit is the cells that take one PCI together: a single cell, or a sector on all carriers.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from pcijax.core.arrays import Int
from pcijax.core.pair_graphs import DISTINCT, with_distinct
from pcijax.core.problem import NO_LIMIT, Problem
from pcijax.planner.model.conventions import Tie, is_broken
from pcijax.planner.model.geometry import NO_PAIRS, Pairs, connected, groups_of
from pcijax.planner.passes.demands import Breach, Pcis
from pcijax.planner.passes.draft import Draft, Mask


@dataclass(frozen=True)
class Units:
    problem: Problem  # with a unit for each cell. Its cap is only about the budget.
    unit: Int[np.ndarray, " cells"]
    start: Int[np.ndarray, " units"] | None  # None if the draft is still the live plan
    mean_size: float  # of those that may move

    @classmethod
    def of(cls, draft: Draft, free: Mask) -> "Units":
        """Only the free cells may move."""
        pci, locked = draft.pci, ~free & (draft.pci >= 0)
        problem = _with_ties(draft, locked)
        unit = connected(len(pci), _kept(draft, Tie.SAME_PCI))
        start, live = np.full((2, unit.max() + 1), -1, np.int32)
        np.maximum.at(start, unit, pci)
        np.maximum.at(live, unit, draft.demands.live)
        held = np.bincount(unit, locked) > 0
        live = np.where(held | (np.bincount(unit, pci == draft.demands.live) > 0), start, live)
        problem = _merged(problem, unit) if len(start) < len(pci) else problem
        size = float(np.bincount(unit)[~held].mean()) if not held.all() else 1.0
        cap = np.sum((live >= 0) & (live != start)) + max(draft.budget - draft.changes(), 0) / size
        problem = replace(problem, max_changes=np.asarray(NO_LIMIT, np.int32)).with_rules(
            live=live,
            locked=held,
            max_changes=round(cap) if cap < np.inf and (live >= 0).any() else None,
        )
        if np.array_equal(start, live):
            return cls(problem, unit, None, size)
        any_pci = problem.pools.argmax(axis=1)[problem.pool_of]
        return cls(problem, unit, np.where(start < 0, any_pci, start), size)


def _with_ties(draft: Draft, locked: Mask) -> Problem:
    problem, rivals, pci = draft.problem, draft.demands.rivals, draft.pci
    fixed = (rivals.values == Breach.SUSPECTED) & (pci[rivals.rows] != pci[rivals.columns])
    if fixed.any():
        distinct = problem.conflicts.pairs()
        pairs = [distinct[0][distinct[1] & DISTINCT > 0], np.c_[rivals.rows, rivals.columns][fixed]]
        problem = replace(
            problem, conflicts=with_distinct(problem.conflicts, np.concatenate(pairs))
        )
    problem, (pools, pool_of) = _with_objective(problem, draft), _pools(draft, locked)
    sharing = groups_of(connected(len(pci), _kept(draft, Tie.SAME_SSS)))
    return replace(problem, pools=pools, pool_of=pool_of).with_rules(same_sss=sharing)


def _with_objective(problem: Problem, draft: Draft) -> Problem:
    """The search weighs mod 6 for all pairs or for none. A modulus with no weight only slows it."""
    weights, graph = dict[int, float](), problem.interference
    for modulus, costs in draft.costs.interference.terms:
        factor = float(costs.sum() / (graph.values.sum() or 1))
        weights[modulus] = weights.get(modulus, 0) + round(factor, 9)
    if draft.costs.interference.objective.partial:
        weights[6] = float(weights[6] > 0.5)
    counted = {modulus: weight for modulus, weight in weights.items() if weight}
    return problem.with_moduli(tuple(counted), tuple(counted.values())) if counted else problem


def _ordered_residues(draft: Draft) -> Pcis:
    """The search cannot turn a mast's residues together, so they are fixed. -1 is any."""
    (first, second), pci = _kept(draft, Tie.NEXT_RESIDUE).T, draft.pci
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


def _kept(draft: Draft, tie: Tie) -> Pairs:
    """The pairs with this tie that the draft keeps, or cannot break yet."""
    ties, pci = draft.demands.ties, draft.pci
    first, second = pci[ties.rows], pci[ties.columns]
    binding = (draft.demands.tie_breach > Breach.WISH) | ((first >= 0) & (second >= 0))
    kept = (ties.values == tie) & binding & ~is_broken(ties.values, first, second)
    return np.c_[ties.rows, ties.columns][kept]


def _pools(draft: Draft, locked: Mask) -> tuple[np.ndarray, Pcis]:
    """What each cell may be given within the conventions, and what it may keep."""
    demands, pci, pcis = draft.demands, draft.pci, np.arange(draft.demands.num_pcis)
    residue = _ordered_residues(draft)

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
    """The units' problem, with no live plan. A unit's cells are on different carriers."""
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
        moduli=problem.moduli,
        modulus_weights=problem.modulus_weights,
        num_pcis=problem.num_pcis,
    )
    return replace(merged, pools=pools, pool_of=pool_of.ravel().astype(np.int32)).with_rules(
        distinct=unit[conflicts[flags == DISTINCT]],
        differ_mod={3: unit[problem.differ_mod.pairs()[0]]},
        same_sss=groups_of(connected(units, unit[problem.same_sss.pairs()[0]])),
    )

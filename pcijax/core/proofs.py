"""Simple proofs that no valid plan exists."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from pcijax.core.problem import Problem
from pcijax.core.scoring import faults

_CLIQUE_SEEDS = 8
_NAMED = 6


def impossibilities(problem: Problem) -> list[str]:
    """Reasons why no plan can be valid. Finding none does not prove that a valid plan exists."""
    found = [*_crowds(problem), *_too_many_to_change(problem)]
    return [*_locks(problem), *found] if np.any(problem.locked) else found


def _locks(problem: Problem) -> Iterator[str]:
    locked = np.asarray(problem.locked)
    found = faults(problem, np.where(locked, problem.live, -1))
    breaches = {
        "must not share a PCI": np.concatenate(
            [found.collisions, found.confusions, found.distinct]
        ),
        "must differ mod k": found.differ_mod,
        "must share an SSS": found.same_sss,
    }
    for rule, pairs in breaches.items():
        if len(pairs):
            others = len(np.unique(pairs, axis=0)) - 1
            yield (
                f"cells {pairs[0, 0]} and {pairs[0, 1]} {rule}, but both are locked to PCIs that "
                f"break this{f' (and {others} more pairs)' * bool(others)}: unlock one of each pair"
            )
    outside = found.pool[locked[found.pool]]
    if outside.size:
        yield f"{_named(outside)} locked to a PCI outside the pool: unlock or widen the pool"


def _crowds(problem: Problem) -> Iterator[str]:
    pools, pool_of = np.asarray(problem.pools), np.asarray(problem.pool_of)
    conflicts = problem.conflicts.to_scipy()
    for pool in np.unique(pools, axis=0):
        inside = (~(pools & ~pool).any(axis=1))[pool_of]
        crowd = _clique_above(conflicts, inside, pool.sum())
        if crowd.size:
            yield (
                f"{len(crowd)} cells must all have different PCIs ({_named(crowd)} among them), "
                f"but their pool has only {pool.sum()}: widen the pool or remove some relations"
            )
            break
    rules = problem.differ_mod
    for k in np.unique(rules.values[rules.values > 0]):
        graph = rules.with_values(rules.values == k).to_scipy().copy()
        graph.eliminate_zeros()
        crowd = _clique_above(graph, np.asarray(problem.real), k)
        if crowd.size:
            yield (
                f"{len(crowd)} cells must all differ mod {k} ({_named(crowd)} among them), "
                f"but at most {k} can: remove some of these pairs"
            )


def _too_many_to_change(problem: Problem) -> Iterator[str]:
    live, cap = np.asarray(problem.live), int(problem.max_changes)
    if cap >= np.sum(live >= 0):
        return
    found = faults(problem, live)
    changed = {int(cell) for cell in found.pool if live[cell] >= 0}
    needed = len(changed)
    kinds = found.collisions, found.confusions, found.distinct, found.differ_mod, found.same_sss
    # Faulty pairs that share no cell each need a change of their own.
    for pair in np.concatenate(kinds).tolist():
        if changed.isdisjoint(pair):
            changed.update(pair)
            needed += 1
    if needed > cap:
        yield (
            f"mending the live plan's faults takes at least {needed} changes, "
            f"but only {cap} are allowed: raise the cap on changes"
        )


def _clique_above(graph: sp.csr_array, eligible: np.ndarray, limit: int) -> np.ndarray:
    """More than `limit` mutual neighbours, if a greedy search finds them."""
    degrees = np.diff(graph.indptr)
    eligible = eligible & (degrees >= limit)
    if eligible.sum() <= limit:
        return np.empty(0, int)
    ranked = np.flatnonzero(eligible)[np.argsort(-degrees[eligible], kind="stable")]
    for seed in ranked[np.linspace(0, len(ranked) - 1, _CLIQUE_SEEDS).astype(int)]:
        cells = graph.indices[graph.indptr[seed] : graph.indptr[seed + 1]]
        cells = np.append(cells[eligible[cells]], seed)
        local = graph[cells][:, cells].astype(bool)
        inside, known = np.ones(len(cells), bool), np.diff(local.indptr)
        # Drop the cell that knows the fewest others, until all know each other.
        for size in range(len(cells), limit, -1):
            stranger = np.argmin(np.where(inside, known, len(cells)))
            if known[stranger] == size - 1:
                return np.sort(cells[inside])
            inside[stranger] = False
            known[local.indices[local.indptr[stranger] : local.indptr[stranger + 1]]] -= 1
    return np.empty(0, int)


def _named(cells: np.ndarray) -> str:
    shown = ", ".join(map(str, cells[:_NAMED]))
    return f"cell {shown} is" if len(cells) == 1 else f"cells {shown} are"

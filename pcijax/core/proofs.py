"""Simple proofs that no valid plan exists."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np
import scipy.sparse as sp

from pcijax.core.problem import Problem
from pcijax.core.scoring import faults

_CLIQUE_SEEDS = 8
_NAMED = 6
_UNLOCK = "but both are locked to PCIs that break this{more}: unlock one of each pair"


class Reason(Enum):
    """Each is worded by its value. {n} is the proof's count, and {limit} what it exceeds."""

    LOCKED_EQUAL = "cells {pair} must not share a PCI, " + _UNLOCK
    LOCKED_CONGRUENT = "cells {pair} must differ mod k, " + _UNLOCK
    LOCKED_APART = "cells {pair} must share an SSS, " + _UNLOCK
    LOCKED_OUTSIDE = "{cells} locked to a PCI outside the pool: remove the lock, or widen the pool"
    SMALL_POOL = (
        "{n} cells must all have different PCIs ({cells} among them), but their pool has only "
        "{limit}: widen the pool or remove some relations"
    )
    SMALL_MODULUS = (
        "{n} cells must all differ mod {limit} ({cells} among them), but at most {limit} can: "
        "remove some of these pairs"
    )
    SMALL_CAP = (
        "fixing the live plan's faults takes at least {n} changes, but only {limit} are allowed: "
        "raise the cap on changes"
    )


@dataclass(frozen=True)
class Proof:
    reason: Reason
    cells: Sequence[int]  # those that show it
    count: int
    limit: int = 0

    def sentence(self, names: Sequence[str] | None = None) -> str:
        """The proof in words, with the cells by name or else by number."""
        shown = [str(cell) if names is None else names[cell] for cell in self.cells[:_NAMED]]
        return self.reason.value.format(
            cells=("cell {} is" if len(shown) == 1 else "cells {} are").format(", ".join(shown)),
            pair=" and ".join(shown),
            more=f" ({self.count:,} such pairs in all)" if self.count > 1 else "",
            n=self.count,
            limit=self.limit,
        )

    def __str__(self) -> str:
        return self.sentence()


def impossibilities(problem: Problem) -> list[Proof]:
    """Reasons why no plan can be valid. Finding none does not prove that a valid plan exists."""
    found = [*_crowds(problem), *_too_many_to_change(problem)]
    return [*_locks(problem), *found] if np.any(problem.locked) else found


def has_room(problem: Problem) -> bool:
    """Whether every cell has more PCIs than conflicts, so that a greedy colouring cannot fail."""
    return bool(np.all(problem.conflicts.degrees < problem.pools.sum(axis=1)[problem.pool_of]))


def _locks(problem: Problem) -> Iterator[Proof]:
    locked = np.asarray(problem.locked)
    found = faults(problem, np.where(locked, problem.live, -1))
    breaches = {
        Reason.LOCKED_EQUAL: np.concatenate([found.collisions, found.confusions, found.distinct]),
        Reason.LOCKED_CONGRUENT: found.differ_mod,
        Reason.LOCKED_APART: found.same_sss,
    }
    for reason, pairs in breaches.items():
        if len(pairs):
            yield Proof(reason, pairs[0].tolist(), len(np.unique(pairs, axis=0)))
    outside = found.pool[locked[found.pool]]
    if outside.size:
        yield Proof(Reason.LOCKED_OUTSIDE, outside.tolist(), len(outside))


def _crowds(problem: Problem) -> Iterator[Proof]:
    pools, pool_of = np.asarray(problem.pools), np.asarray(problem.pool_of)
    conflicts = problem.conflicts.to_scipy()
    for pool in np.unique(pools, axis=0):
        inside = (~(pools & ~pool).any(axis=1))[pool_of]
        crowd = _clique_above(conflicts, inside, pool.sum())
        if crowd.size:
            yield Proof(Reason.SMALL_POOL, crowd.tolist(), len(crowd), int(pool.sum()))
            break
    rules = problem.differ_mod
    for k in np.unique(rules.values[rules.values > 0]):
        graph = rules.with_values(rules.values == k).to_scipy().copy()
        graph.eliminate_zeros()
        crowd = _clique_above(graph, np.asarray(problem.real), k)
        if crowd.size:
            yield Proof(Reason.SMALL_MODULUS, crowd.tolist(), len(crowd), int(k))


def _too_many_to_change(problem: Problem) -> Iterator[Proof]:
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
        yield Proof(Reason.SMALL_CAP, (), needed, cap)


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

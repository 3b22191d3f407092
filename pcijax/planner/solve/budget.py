"""A budget that cannot mend every fault goes to collisions and confusions first."""

import heapq
from collections import defaultdict

import numpy as np

from pcijax.core.problem import NO_LIMIT, NO_PCI, Problem
from pcijax.core.scoring import exposure, faults


def conflicts_first(problem: Problem) -> Problem:
    """The problem with the changes that mend conflicts paid for in advance, if the cap is tight.

    The search counts all faults alike. So one cell of each conflict is made new, which lets it
    take any PCI, and the cap is lowered by as many.
    """
    cap, live, free = int(problem.max_changes), problem.live, ~problem.locked
    if cap == NO_LIMIT:
        return problem
    found = faults(problem, live)
    conflicts = np.concatenate([found.collisions, found.confusions])
    others = np.concatenate([found.distinct, found.differ_mod, found.same_sss])
    strays = np.zeros(problem.size, bool)
    strays[found.pool] = free[found.pool] & (live[found.pool] >= 0)
    # Of two cells in conflict, change the one with more other faults, then more interference.
    burden = exposure(problem, live)
    merit = (
        np.bincount(others.ravel(), minlength=problem.size) + strays + burden / (burden.max() + 1)
    )
    needed = _cover(np.concatenate([conflicts, others]), strays, free, merit)
    out_of_range = live >= problem.num_pcis
    if len(needed) <= cap or out_of_range.sum() > cap:
        return problem
    paid = _cover(conflicts, out_of_range, free, merit)[:cap]
    rest = live.copy()
    rest[paid] = NO_PCI
    return problem.with_rules(live=rest, max_changes=cap - len(paid))


def _cover(pairs: np.ndarray, taken: np.ndarray, free: np.ndarray, merit: np.ndarray) -> list[int]:
    """The taken cells, then greedily the free ones that touch the most remaining pairs."""
    partners: dict[int, set[int]] = defaultdict(set)
    for a, b in pairs[~taken[pairs].any(axis=1)].tolist():
        partners[a].add(b)
        partners[b].add(a)
    chosen = np.flatnonzero(taken).tolist()
    queue = [(-len(own), -merit[cell], cell) for cell, own in partners.items() if free[cell]]
    heapq.heapify(queue)
    while queue:
        count, tie, cell = heapq.heappop(queue)
        if len(partners[cell]) == -count:
            chosen.append(cell)
            for partner in partners[cell]:
                partners[partner].discard(cell)
        elif partners[cell]:
            heapq.heappush(queue, (-len(partners[cell]), tie, cell))
    return chosen

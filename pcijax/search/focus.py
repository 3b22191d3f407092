"""Which cells move in a search over whole PCIs, where each has a counter for every PCI."""

import numpy as np

from pcijax.core.scoring import exposure
from pcijax.search.model import is_capped
from pcijax.search.task import Task

MOST_COUNTERS = 1 << 26
# A cell cannot gain more than it suffers, so a small cap is best spent among the worst off.
_CANDIDATES_A_CHANGE, _LEAST_CANDIDATES = 20, 1024


def focus(task: Task) -> np.ndarray:
    """All movable cells if there is room, or else those at or near faults, and the worst off."""
    problem, plan = task.problem, task.origin
    room = MOST_COUNTERS // problem.num_pcis
    faulty, new = task.mendable(plan), problem.live < 0
    if capped := is_capped(problem):
        wanted = _CANDIDATES_A_CHANGE * int(problem.max_changes) + 3 * (len(faulty) + new.sum())
        candidates = _LEAST_CANDIDATES
        while candidates < wanted:  # in large steps, since each size is compiled
            candidates *= 4
        room = min(room, candidates if 2 * candidates < task.movable.sum() else room)
    if task.movable.sum() <= room:
        return task.movable
    unplanned = task.movable & (new | (problem.live >= problem.num_pcis))
    if capped and problem.max_changes == 0 and 0 < unplanned.sum() <= room:
        return unplanned

    urgency = exposure(problem, plan).astype(float)
    urgency /= urgency.max() + 1e-300
    urgency[np.flatnonzero(new) if capped else problem.conflicts.to_scipy()[faulty].indices] += 2
    urgency[faulty] += 4
    for bonds in (problem.differ_mod, problem.same_sss):  # these cells can only move together
        np.maximum.at(urgency, bonds.rows, urgency[bonds.columns])
    chosen = np.zeros(problem.size, bool)
    chosen[np.argsort(np.where(task.movable, -urgency, 1), kind="stable")[:room]] = True
    return chosen

import itertools

import numpy as np
import pytest

from benchmarks.planner.greedy import greedy_changes
from pcijax.core.problem import Problem
from pcijax.core.scoring import badness, score


@pytest.mark.parametrize("seed", range(4))
def test_the_greedy_baseline_keeps_the_rules_and_makes_the_best_move(seed):
    rng = np.random.default_rng(seed)
    pairs = list(itertools.combinations(range(9), 2))
    live = np.arange(9)
    problem = Problem.from_edges(
        9, pairs, rng.lognormal(0, 2, len(pairs)), moduli=(3, 6), num_pcis=12
    ).with_rules(
        live=live, locked=[0], differ_mod={3: [(i, j) for i, j in pairs if i // 3 == j // 3]}
    )

    def best_single_move(plan, cells):
        moved = (np.where(live == cell, pci, plan) for cell in cells for pci in range(12))
        return min(badness(score(problem, each))[:2] for each in moved)

    one = score(problem, greedy_changes(problem, 1))
    assert badness(one)[:2] == best_single_move(live, range(9))
    plan = greedy_changes(problem, 4)
    four = score(problem, plan)
    assert four.valid
    assert four.changes <= 4
    assert four.interference < one.interference
    assert badness(four)[:2] == best_single_move(plan, np.flatnonzero(plan != live))

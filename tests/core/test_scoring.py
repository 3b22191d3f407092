"""The scorer against the definitions, written out in plain Python."""

import itertools

import jax
import numpy as np
import pytest

import pcijax
from pcijax import InputError, Problem
from pcijax.core.graph import pad_to

MODULI, FACTORS, PCIS = (4, 3, 6, 4), (1.0, 0.5, 2.0, 0.25), 12
COUNTS = ("cells", "collisions", "confusions", "rule_violations", "changes")


def random_case(seed):
    """A problem with every rule, a plan that breaks many, and the figures that it should get."""
    rng = np.random.default_rng(seed)
    cells = int(rng.integers(6, 16))
    table = rng.random((cells, cells)) * (rng.random((cells, cells)) < 0.25) * (1 - np.eye(cells))
    carrier, live = rng.integers(0, 2, cells), rng.integers(0, PCIS, cells)
    live[-1] = -1
    pci = np.where(rng.random(cells) < 0.4, live.clip(0), rng.integers(0, PCIS, cells))
    pairs = list(itertools.combinations(range(cells), 2))
    distinct, mod_3, mod_4 = ([pair for pair in pairs if rng.random() < 0.15] for _ in range(3))
    problem = Problem.from_matrix(
        table, carriers=carrier, moduli=MODULI, modulus_weights=FACTORS, num_pcis=PCIS
    ).with_rules(
        live=live,
        locked=[0, 1],
        pool=range(1, 10),
        cell_pools={2: [0, 11]},
        distinct=distinct,
        differ_mod={3: mod_3, 4: mod_4},
        same_sss=[[3, 4, 5]],
        max_changes=5,
    )
    equal = [(i, j) for i, j in pairs if pci[i] == pci[j] and carrier[i] == carrier[j]]
    changes = sum(old not in (-1, new) for old, new in zip(live, pci, strict=True))
    broken = {
        "collisions": [(i, j) for i, j in equal if table[i, j] or table[j, i]],
        "confusions": [(i, j) for i, j in equal if (table[:, i] * table[:, j]).any()],
        "distinct": [(i, j) for i, j in distinct if pci[i] == pci[j]],
        "differ_mod": [
            (i, j) for k, ps in ((3, mod_3), (4, mod_4)) for i, j in ps if pci[i] % k == pci[j] % k
        ],
        "same_sss": [(i, j) for i, j in [(3, 4), (3, 5), (4, 5)] if pci[i] // 3 != pci[j] // 3],
        "pool": [(i,) for i in range(cells) if pci[i] not in ([0, 11] if i == 2 else range(1, 10))],
        "locked": [(i,) for i in (0, 1) if pci[i] != live[i]],
    }
    expected = {
        "cells": cells,
        "interference": sum(
            factor * table[i, j]
            for modulus, factor in zip(MODULI, FACTORS, strict=True)
            for i, j in np.argwhere(table)
            if carrier[i] == carrier[j] and pci[i] % modulus == pci[j] % modulus
        ),
        "collisions": len(broken["collisions"]),
        "confusions": len(broken["confusions"]),
        "rule_violations": sum(map(len, list(broken.values())[2:])) + (changes > 5),
        "changes": changes,
    }
    return problem, pci, expected, broken


@pytest.mark.parametrize("seed", range(25))
def test_score_and_faults_match_the_definitions(seed):
    problem, pci, expected, broken = random_case(seed)
    figures, faults = pcijax.score(problem, pci), pcijax.faults(problem, pci)
    assert figures.interference == pytest.approx(expected["interference"], rel=1e-13)
    assert sum(figures.interference_by_modulus.values()) == pytest.approx(figures.interference)
    assert list(figures.interference_by_modulus) == [4, 3, 6]
    assert [getattr(figures, name) for name in COUNTS] == [expected[name] for name in COUNTS]
    for name, cells in broken.items():
        assert sorted(tuple(np.ravel(item)) for item in getattr(faults, name)) == sorted(cells)
    assert set(faults.cells) == {cell for kind in broken.values() for item in kind for cell in item}


def test_padding_changes_no_score_inside_jit_and_vmap():
    problems, plans, expected, _ = zip(*map(random_case, range(8)), strict=True)
    stacked = pcijax.stack(problems)
    padded = np.stack([pad_to(plan, stacked.size, 7) for plan in plans])
    figures = jax.jit(jax.vmap(pcijax.score))(stacked, padded)
    np.testing.assert_allclose(figures.interference, [e["interference"] for e in expected], 1e-5)
    for name in COUNTS:
        assert getattr(figures, name).tolist() == [e[name] for e in expected]


def test_a_problem_from_the_host_scores_traced_plans():
    problem = Problem.from_edges(2, [(0, 1)], moduli=[3])
    figures = jax.vmap(lambda pci: pcijax.score(problem, pci))(np.array([[0, 0], [0, 3], [0, 1]]))
    assert figures.interference.tolist() == [2, 2, 0]
    assert figures.valid.tolist() == [False, True, True]


def test_figures_are_exact_beyond_float32():
    problem = Problem.from_edges(4, [(0, 1), (2, 3)], [2.0**40, 1.0], moduli=[3])
    assert pcijax.score(problem, [0, 3, 0, 3]).interference == 2**41 + 2


@pytest.mark.parametrize("pci", [-1, 1008, 2**32])
def test_a_pci_out_of_range_is_not_valid(pci):
    assert pcijax.score(Problem.from_edges(1, []), [pci]).rule_violations == 1


def test_changes_are_reported_only_with_a_live_plan():
    problem = Problem.from_edges(2, [])
    assert "changes" not in pcijax.score(problem, [0, 1]).as_dict()
    assert pcijax.score(problem.with_rules(live=[4, -1]), [0, 1]).as_dict()["changes"] == 1


def test_a_plan_of_the_wrong_length_is_refused():
    with pytest.raises(InputError, match="one value for each cell"):
        pcijax.score(Problem.from_edges(2, []), [0])


def test_problems_with_other_moduli_do_not_stack():
    problem = Problem.from_edges(2, [])
    with pytest.raises(InputError, match="differ in moduli"):
        pcijax.stack([problem, problem.with_moduli([3])])

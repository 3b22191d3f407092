"""The contract that every method keeps behind `solve`."""

import functools
import threading

import numpy as np
import pytest

from pcijax.core.errors import InputError
from pcijax.core.generators import rgg
from pcijax.core.problem import PARTIAL, Problem
from pcijax.solver import methods
from pcijax.solver.solve import solve, solve_batch

OBJECTIVE = {"moduli": (3, 4), "modulus_weights": (1.0, 0.5), "num_pcis": 96}
NETWORK = rgg(24, 0.3, 1, **OBJECTIVE)
ONE_CELL = Problem.from_edges(1, [], **OBJECTIVE)
NO_EDGES = Problem.from_edges(5, [], **OBJECTIVE)
LIVE = np.arange(24) + 40
RULES = {
    "locked cells": {"locked": [2, 7]},
    "a PCI pool": {"pool": range(10, 90)},
    "per-cell pools": {"cell_pools": {5: range(12, 36)}},
    "pairs that must differ mod k": {"differ_mod": {3: [(0, 1), (1, 3), (0, 3), (8, 9)]}},
    "groups that share an SSS": {"same_sss": [[10, 11]]},
    "a cap on changes": {"max_changes": 20},
}

pytestmark = pytest.mark.parametrize("method", methods.NAMES)


def batch(method):
    """One batch for all the tests of a method, so that it compiles once."""
    honours = methods.load(method).honours - {PARTIAL}
    honoured = {name: value for rule in honours for name, value in RULES[rule].items()}
    return [NETWORK, NETWORK.with_rules(live=LIVE, **honoured), ONE_CELL, NO_EDGES]


def run(method, keys=(0, 1, 2, 3), **options):
    return solve_batch(batch(method), keys, method=method, polish=False, **options)


solved = functools.cache(run)


def assert_whole_plans(method, results):
    for problem, result in zip(batch(method), results, strict=True):
        assert result.pci.shape == (problem.num_cells,)
        assert result.pci.min() >= 0 and result.pci.max() < problem.num_pcis


def test_figures_are_those_of_the_plan(method):
    assert_whole_plans(method, solved(method))
    result, weights = solved(method)[0], NETWORK.interference.to_scipy().toarray()
    gaps = result.pci[:, None] - result.pci
    expected = (weights * ((gaps % 3 == 0) + 0.5 * (gaps % 4 == 0))).sum()
    near = weights > 0
    collisions, confusions = (
        np.triu(pairs & (gaps == 0), 1).sum() for pairs in (near, near @ near)
    )
    assert result.score.interference == pytest.approx(expected)
    assert (result.score.collisions, result.score.confusions) == (collisions, confusions)
    assert result.valid == (collisions + confusions == 0)
    assert [stage.name for stage in result.stages] == [method]


def test_it_lowers_what_it_aims_at(method):
    result = solved(method)[0]
    by_chance = NETWORK.interference.values.sum() * (1 / 3 + 0.5 / 4)
    assert method == "ggc" or result.score.interference < 0.6 * by_chance
    assert method == "rgp" or result.valid


def test_the_rules_it_declares_are_kept(method):
    assert set(batch(method)[1].rules) == methods.load(method).honours - {PARTIAL}
    assert solved(method)[1].score.rule_violations == 0


def test_every_other_rule_is_refused_by_name(method):
    honours = methods.load(method).honours
    assert honours >= {"a PCI pool", "pairs that must differ mod k"}
    for rule in RULES.keys() - honours:
        with pytest.raises(InputError, match=rule):
            solve(NETWORK.with_rules(live=LIVE, **RULES[rule]), method=method, polish=False)
    if PARTIAL not in honours:
        with pytest.raises(InputError, match=PARTIAL):
            solve(
                NETWORK.with_moduli([3, 4], only_between={4: [0, 1]}), method=method, polish=False
            )


def test_one_cell_and_no_edges(method):
    # Alone, one cell is a shape of its own, whose axes of length 1 have upset native kernels.
    alone = [solve(ONE_CELL, method=method)] if method in ("ggc", "memetic", "rgp") else []
    for result in solved(method)[2:] + alone:
        assert result.valid and result.score.interference == 0


def test_a_plan_depends_on_its_own_key_alone(method):
    first, second, *_ = run(method, keys=(0, 11, 12, 13))
    assert np.array_equal(first.pci, solved(method)[0].pci)
    assert np.array_equal(second.pci, solved(method)[1].pci) == (method == "ggc")


def test_there_is_a_plan_even_with_no_time(method):
    assert_whole_plans(method, run(method, time_limit=1e-9))
    stop = threading.Event()
    stop.set()
    results = run(method, time_limit=3600, stop=stop)
    assert_whole_plans(method, results)
    assert results[0].interrupted

"""The lower bound against brute force, and its proof against certificates that are wrong."""

import itertools
import json
import pickle

import jax
import numpy as np
import pytest
import scipy.sparse as sp

import pcijax
from pcijax import InputError, Problem, lower_bound
from pcijax.bound import certify
from pcijax.bound.diagonal import with_definite_diagonal
from pcijax.bound.gap import gap, sentence
from pcijax.bound.proof import Certificate, equal_pairs, membership, verify
from pcijax.bound.tiles import compact_order, tiles
from pcijax.runtime.run import Run

CELLS, PCIS = 6, 6
PLANS = np.array(list(itertools.product(range(PCIS), repeat=CELLS)))
LIVE = np.array([0, 1, 2, 3, 0, 5])
# Each rule, and which plans keep it.
RULES = {
    "none": ({}, np.ones(len(PLANS), bool)),
    "locks": ({"live": LIVE, "locked": [0, 3]}, (PLANS[:, [0, 3]] == [0, 3]).all(axis=1)),
    "pool": ({"pool": [0, 2, 3]}, np.isin(PLANS, [0, 2, 3]).all(axis=1)),
    "cell pools": ({"cell_pools": {1: [4], 2: [4]}}, (PLANS[:, 1:3] == 4).all(axis=1)),
    "distinct": ({"distinct": [(0, 5)]}, PLANS[:, 0] != PLANS[:, 5]),
    "mod k": ({"differ_mod": {3: [(0, 1)]}}, (PLANS[:, 0] - PLANS[:, 1]) % 3 != 0),
    "SSS": ({"same_sss": [[0, 1, 2]]}, np.ptp(PLANS[:, :3] // 3, axis=1) == 0),
    "cap": ({"live": LIVE, "max_changes": 1}, (PLANS != LIVE).sum(axis=1) <= 1),
}


def random_weights(seed, cells=CELLS, spread=1.0):
    random = np.random.default_rng(seed)
    upper = np.triu(random.lognormal(0, spread, (cells, cells)), 1)
    upper *= random.random(upper.shape) < 0.9
    return upper + upper.T


def costs(matrix, k, plans=PLANS):
    residues = plans % k
    return ((residues[:, :, None] == residues[:, None, :]) * matrix).sum(axis=(1, 2))


@pytest.mark.parametrize(("seed", "rule"), list(enumerate(RULES)))
def test_no_plan_under_any_rule_is_below_the_bound(seed, rule):
    matrix, (arguments, kept) = random_weights(seed), RULES[rule]
    problem = Problem.from_matrix(matrix, moduli=(2, 3), modulus_weights=(0.5, 2), num_pcis=PCIS)
    bound = lower_bound(problem.with_rules(**arguments))
    parts = {2: 0.5 * costs(matrix, 2), 3: 2 * costs(matrix, 3)}
    total = parts[2] + parts[3]
    assert all(bound.by_modulus[k] <= part.min() for k, part in parts.items())
    assert 0.85 * total.min() < bound <= total.min() <= total[kept].min()


@pytest.mark.parametrize(("spread", "unit"), [(8, 1), (30, 1), (1, 1e-200), (1, 1e200)])
def test_weights_of_any_range(spread, unit):
    matrix = unit * random_weights(1, spread=spread)
    bound, best = lower_bound(Problem.from_matrix(matrix, moduli=[3])), costs(matrix, 3).min()
    assert (0.8 * best if spread == 1 else 0) <= bound <= best


@pytest.mark.parametrize(("cells", "k"), [(4, 3), (5, 3), (9, 3), (31, 30), (75, 30)])
def test_a_clique_is_counted_almost_exactly_and_never_above(cells, k):
    matrix = 1 - np.eye(cells)
    best = costs(matrix, k, np.arange(cells)[None])[0]
    assert equal_pairs(cells, k) == best
    assert 0.99 * best < lower_bound(Problem.from_matrix(matrix, moduli=[k])) <= best


def test_a_short_range_of_pcis_has_fewer_residues():
    problem = Problem.from_matrix(1 - np.eye(4), moduli=[30], num_pcis=3)
    assert 1.98 < lower_bound(problem) <= 2


@pytest.mark.parametrize(
    "problem",
    [
        Problem.from_edges(1, []),
        Problem.from_edges(3, [(0, 1), (1, 2)], [0, 0]),
        Problem.from_edges(50, [(0, leaf) for leaf in range(1, 50)]),
        Problem.from_matrix(1 - np.eye(6), moduli=[3], carriers=[0, 0, 0, 1, 1, 1]),
        Problem.from_edges(8, list(itertools.product(range(4), range(4, 8))), moduli=[3]),
    ],
    ids=["one cell", "no weight", "star", "two carriers", "bipartite"],
)
def test_where_a_plan_can_be_free_the_bound_is_zero(problem):
    assert lower_bound(problem) == 0


@pytest.mark.parametrize("seed", range(40))
def test_any_certificate_at_all_gives_a_true_bound(seed):
    random, k = np.random.default_rng(seed), 2 + seed % 2
    matrix = random_weights(seed)
    matrix /= matrix.max()
    weights, best = sp.csr_array(matrix), costs(matrix, k, PLANS[(k > PLANS).all(axis=1)]).min()
    sets = random.integers(-1, CELLS, (5, 7))  # with repeated cells
    prices = random.normal(0, 10.0 ** random.integers(-3, 1), 5)
    prices[0] = random.choice([np.nan, np.inf, 0])
    for guess in (None, np.zeros(CELLS), random.normal(size=CELLS), np.full(CELLS, np.nan)):
        draft = Certificate(membership([sets], CELLS), prices, guess)
        assert 0 <= verify(weights, k, draft) <= best
        assert 0 <= verify(weights, k, with_definite_diagonal(weights, draft, Run())) <= best


def test_a_diagonal_that_is_too_small_by_a_hair_proves_nothing():
    weights, nothing = sp.csr_array(1 - np.eye(6)), membership([np.empty((0, 2), int)], 6)
    enough, short = (Certificate(nothing, np.empty(0), np.full(6, 1 + d)) for d in (1e-9, -1e-9))
    assert 6 - 1e-6 < verify(weights, 3, enough) < 6
    assert verify(weights, 3, short) == 0


def test_stopped_at_any_point_it_is_true_and_says_so():
    matrix = random_weights(3)
    problem, best = Problem.from_matrix(matrix, moduli=[3]), costs(matrix, 3).min()
    for point in (0.01, 0.3, 0.9):
        run = Run(progress=lambda _, done, point=point: done > point and run.stop.set())  # noqa: B023
        bound = lower_bound(problem, run=run)
        assert 0 <= bound <= best and bound.stopped_early
    assert bound > 0.8 * best and not lower_bound(problem).stopped_early
    assert lower_bound(problem, time_limit=1e-9).stopped_early


def test_tiles_share_no_cell_and_cut_little(monkeypatch):
    problem = pcijax.rgg(600, 0.08, moduli=[3])
    weights = problem.interference.to_scipy()
    pieces = tiles(weights, 160)
    assert sorted(np.concatenate(pieces)) == np.flatnonzero(weights.sum(axis=1)).tolist()
    assert max(map(len, pieces)) <= 160
    assert sum(weights[cells][:, cells].sum() for cells in pieces) > 0.92 * weights.sum()
    assert sorted(compact_order(weights, 64)) == list(range(600))

    blocks = [random_weights(seed) for seed in range(4)]
    shuffled = np.random.default_rng(0).permutation(4 * CELLS)
    apart = Problem.from_matrix(
        sp.block_diag(list(map(sp.coo_array, blocks))).toarray()[shuffled][:, shuffled], moduli=[3]
    )
    best = sum(costs(block, 3).min() for block in blocks)
    for size, least in ((13, 0.85 * best), (5, 0)):
        monkeypatch.setattr(certify, "_TILE", size)
        assert least <= lower_bound(apart) <= best


def test_it_is_a_float_and_leaves_the_problem_alone():
    problem = Problem.from_matrix(3 * random_weights(0), moduli=[3])
    before = problem.interference.values.copy()
    bound = lower_bound(problem)
    assert json.loads(json.dumps(bound)) == bound == lower_bound(problem) == bound.by_modulus[3]
    assert pickle.loads(pickle.dumps(bound)).by_modulus == bound.by_modulus
    assert (problem.interference.values == before).all()
    padded = jax.tree.map(lambda leaf: leaf[0], pcijax.stack([problem, pcijax.rgg(9, moduli=[3])]))
    assert lower_bound(padded) == bound
    for call in (
        lambda: lower_bound(pcijax.stack([problem])),
        lambda: jax.jit(lower_bound)(problem),
    ):
        with pytest.raises(InputError, match="one Problem"):
            call()


@pytest.mark.parametrize(
    ("bound", "interference", "least", "percent"),
    [
        (999.99, 1000, "999.9", "0.1"),
        (0, 5, "0", "100.0"),
        (0, 0, "0", "0.0"),
        (1e4, 2e4, "10,000", "50.0"),
    ],
)
def test_the_sentence_rounds_to_the_safe_side(bound, interference, least, percent):
    claim = f"no plan can have less than {least}, so at most {percent}% is left to gain"
    assert sentence(bound, interference) == claim


def test_the_command_gives_the_bound_and_the_gap(cli):
    command = (
        "solve",
        "--graph",
        "rgg",
        "--N",
        30,
        "--r",
        0.4,
        "--moduli",
        3,
        "--method",
        "anneal",
    )
    record = json.loads(cli(*command, "--bound", "--json").stdout)
    bound, interference = record["lower_bound"], record["interference"]
    assert bound == lower_bound(pcijax.rgg(30, 0.4, moduli=[3]))
    assert 0 < record["gap"] == gap(bound, interference) == 1 - bound / interference < 0.1
    assert sentence(bound, interference) in cli(*command, "--bound").stdout
    assert cli(*command, "--bound", "--instances", 2).stdout.count("left to gain") == 2
    assert "lower_bound" not in cli(*command, "--json").stdout

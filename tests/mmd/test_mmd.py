"""The decomposition, the descent and the colouring against the paper's theorems and plain NumPy."""

import itertools
import math
import subprocess
import sys
import threading
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.tree_util import Partial

from pcijax.core.errors import InputError
from pcijax.core.generators import rgg
from pcijax.core.problem import Problem, outlined
from pcijax.core.scoring import score
from pcijax.mmd import MMDConfig, decompose
from pcijax.mmd.colouring import welsh_powell
from pcijax.mmd.descent import joint_block
from pcijax.mmd.method import run_mmd
from pcijax.mmd.objective import joint_modulus, objective_of
from pcijax.partition import GPO, PMD
from pcijax.partition.training import train
from pcijax.runtime.run import Run

pytestmark = pytest.mark.usefixtures("unoptimised")
NETWORK = rgg(60, 0.25)


@Partial
def greedy(key, graph, k):
    """A block solver in plain NumPy."""
    labels = np.full(len(graph.nodes), -1)
    for node in range(len(labels)):
        mine = (graph.receivers == node) & (labels[graph.senders] >= 0)
        labels[node] = np.bincount(labels[graph.senders[mine]], graph.edges[mine], k).argmin()
    return labels


@Partial
def guess(key, graph, k):
    return jax.random.randint(key, graph.nodes.shape, 0, k)


def plan(problem, solver=greedy, seed=0, run=None, **settings):
    config = MMDConfig(solver, **settings)
    return run_mmd([problem], [jax.random.key(seed)], config, run or Run())[0]


def random_moduli(seed):
    rng = np.random.default_rng(seed)
    moduli = rng.choice([2, 3, 4, 5, 6, 7, 8, 9, 12, 16, 18, 27, 30], rng.integers(1, 5))
    return decompose(moduli.tolist(), rng.random(len(moduli)))


def test_congruence_is_equality_of_blocks():
    for parts in map(random_moduli, range(100)):
        assert parts.period == math.lcm(*parts.moduli)
        values = np.arange(parts.period)
        labels = parts.encode(values)
        np.testing.assert_array_equal(parts.decode(labels), values)
        i, j = np.random.default_rng(0).integers(parts.period, size=(2, 2000))
        for modulus, blocks in zip(parts.moduli, parts.block_sets, strict=True):
            equal = (labels[:, i] == labels[:, j])[list(blocks)].all(axis=0)
            np.testing.assert_array_equal(equal, (i - j) % modulus == 0)


def test_a_blocks_weights_give_the_change_in_interference():
    graph = NETWORK.interference
    for seed, parts in enumerate(map(random_moduli, range(30))):
        rng, problem = np.random.default_rng(seed), NETWORK.with_moduli(parts.moduli, parts.weights)
        labels = parts.encode(rng.integers(parts.period, size=60))
        for index, block in enumerate(parts.blocks):
            weights = parts.block_weights(labels, index, graph.columns, graph.rows, graph.values)
            rests = []
            for _ in range(2):
                labels[index] = row = rng.integers(block.size, size=60)
                inside = weights[row[graph.columns] == row[graph.rows]].sum()
                rests.append(score(problem, parts.decode(labels)).interference - inside)
            assert rests[0] == pytest.approx(rests[1], abs=1e-6)


def test_decomposition_inside_jit_and_vmap():
    parts, graph = decompose([4, 6, 16, 9]), NETWORK.interference
    values = np.random.default_rng(0).integers(1008, size=(2, 60))

    def work(parts, values, block):
        labels = parts.encode(values)
        edges = (graph.columns, graph.rows, graph.values)
        return parts.decode(labels), parts.block_weights(labels, block, *edges)

    residues, weights = jax.jit(jax.vmap(work, (None, 0, 0)))(parts, values, np.array([1, 3]))
    np.testing.assert_array_equal(residues, values % 144)
    np.testing.assert_allclose(weights[1], work(parts, values[1], 3)[1], rtol=1e-6)


def test_huge_periods_decode_exactly_or_say_why_not():
    near_int32 = decompose([16384, 16381, 7])
    values = jnp.array([0, near_int32.period - 1, 1_234_567_890])
    np.testing.assert_array_equal(near_int32.decode(near_int32.encode(values)), values)
    huge = decompose([16381, 16369, 16363, 16361, 16349, 16384])
    assert huge.decode(huge.encode([5, 2**62, -1])).tolist() == [5, 2**62, huge.period - 1]
    with pytest.raises(InputError, match="NumPy"):
        huge.decode(huge.encode(values))


@pytest.mark.parametrize("seed", range(2))
def test_descent_accepts_only_improvements_and_ends(seed):
    parts, steps = random_moduli(seed + 1), []
    problem = rgg(60, 0.25, seed, moduli=parts.moduli, modulus_weights=parts.weights)
    outcome = plan(problem, guess, run=Run(progress=lambda *_: steps.append(1)), tolerance=0)
    assert (np.diff(outcome.history) < 0).all()
    assert len(steps) >= len(outcome.history) + len(parts.blocks)
    assert score(problem, outcome.pci).interference == pytest.approx(outcome.history[-1])


def test_tiny_case_reaches_the_brute_force_optimum():
    upper = np.triu(np.random.default_rng(0).random((7, 7)), 1)
    problem = Problem.from_matrix(upper, moduli=[3])
    every = np.array(list(itertools.product(range(3), repeat=7)))
    best = (upper * (every[:, :, None] == every[:, None, :])).sum(axis=(1, 2)).min()
    figures = score(problem, plan(problem, PMD()).pci)
    assert figures.valid
    assert figures.interference == pytest.approx(best)


def test_a_padded_batch_is_as_good_as_lone_calls_and_a_call_repeats_itself():
    problems = [NETWORK, rgg(60, 0.25, 1), rgg(35, 0.3, 2), Problem.from_edges(1, [])]
    keys = [jax.random.key(seed) for seed in range(4)]
    config = MMDConfig(GPO(effort=0.2))
    first, second = (run_mmd(problems, keys, config, Run()) for _ in range(2))
    assert all(score(p, o.pci).valid for p, o in zip(problems, first, strict=True))
    assert [o.pci.tolist() for o in first] == [o.pci.tolist() for o in second]
    alone = [plan(problems[seed], config.block_solver, seed).history[-1] for seed in range(2)]
    assert sum(o.history[-1] for o in first[:2]) == pytest.approx(sum(alone), rel=0.015)


def test_the_plan_does_not_depend_on_the_unit_of_the_weights():
    solver, graph = GPO(effort=0.2), NETWORK.interference
    for unit in (1e-60, 0.3, 7e50):
        scaled = replace(NETWORK, interference=graph.with_values(unit * graph.values))
        np.testing.assert_array_equal(plan(scaled, solver).pci, plan(NETWORK, solver).pci)


def test_training_the_costly_blocks_as_one_beats_training_them_in_turn():
    def total(joint):
        plans = [plan(NETWORK, GPO(effort=0.2), seed, joint=joint) for seed in range(4)]
        assert all((np.diff(each.history) < 0).all() for each in plans)
        return sum(each.history[-1] for each in plans)

    assert total(joint=True) < 0.995 * total(joint=False)


@pytest.mark.parametrize(
    ("moduli", "weights", "joint"),
    [
        ((3, 4, 6, 30), (1, 2, 0.5, 1), 12),
        ((6,), (3,), 6),
        ((3, 30), (1, 1), 1),
        ((30, 4), (99, 1), 1),
    ],
)
def test_the_joint_block_has_the_interference_of_its_moduli(moduli, weights, joint):
    problem = NETWORK.with_moduli(moduli, weights)
    assert joint_modulus(outlined(problem)) == joint
    if joint > 1:
        objective, graph = objective_of(outlined(problem)), problem.interference
        heard, likeness = map(np.asarray, joint_block(objective, joint))
        pci = np.random.default_rng(0).integers(joint, size=60)
        found = heard @ likeness[pci[graph.rows], pci[graph.columns]]
        exact = score(NETWORK.with_moduli(moduli[:3], weights[:3]), pci).interference
        assert found * graph.values.max() * max(weights) == pytest.approx(exact, rel=1e-5)


def test_a_solver_never_runs_with_its_old_parameters():
    problem, traces = NETWORK.with_moduli([3]), []

    def in_runs(length, key, graph, k):
        traces.append(k)
        return jnp.arange(len(graph.nodes)) // length % k

    def closure(*given):
        return in_runs(length, *given)

    for length in (1, 2):
        np.testing.assert_array_equal(plan(problem, closure).pci % 3, np.arange(60) // length % 3)
    traces.clear()
    for length in (3, 4):
        pci = plan(problem, Partial(in_runs, length)).pci
        np.testing.assert_array_equal(pci % 3, np.arange(60) // length % 3)
    assert len(traces) == 1  # a pytree's leaves are arguments of the compiled code


def test_welsh_powell_matches_plain_python():
    residues = np.random.default_rng(0).integers(3, size=60)
    problem = NETWORK.with_rules(pool=range(7, 22))
    rivals = (problem.conflicts.to_scipy().toarray() > 0) & (residues[:, None] == residues)
    expected = np.full(60, -1)
    for cell in np.argsort(-rivals.sum(axis=1), kind="stable"):
        free = [
            p for p in range(7, 22) if p % 3 == residues[cell] and p not in expected[rivals[cell]]
        ]
        expected[cell] = free[0] if free else -1
    found = welsh_powell(problem.conflicts, problem.pools, problem.pool_of, None, residues, 3)
    assert (expected == -1).any()
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("pool", [range(500, 545), range(0, 1008, 6), range(3, 8), [77]])
def test_plans_stay_in_any_pool(pool):
    problem = NETWORK.with_rules(pool=pool)
    pci = plan(problem).pci
    assert set(pci) <= set(pool)
    assert score(problem, pci).valid == (len(pool) > 40)


def test_the_papers_repair_keeps_residues_and_the_default_may_change_them():
    star = Problem.from_edges(30, [(0, leaf) for leaf in range(1, 30)])  # the leaves are confused
    kept = plan(star, change_residues=False).pci
    assert len(set(kept[1:] % 60)) == 1
    assert score(star, kept).confusions == 29 - len(range(kept[1] % 60, 1008, 60))
    figures = score(star, plan(star).pci)
    assert (figures.valid, figures.interference) == (True, 0)


@pytest.mark.parametrize("moduli", [(7, 9, 11, 13, 16), (997, 1009, 16381, 16384)])
def test_an_lcm_beyond_the_range_is_still_planned(moduli):
    problem = NETWORK.with_moduli(moduli)
    figures = score(problem, plan(problem).pci)
    at_random = problem.interference.values.sum() * sum(1 / modulus for modulus in moduli)
    assert figures.valid
    assert figures.interference < 0.25 * at_random


def test_must_differ_pairs_outweigh_interference():
    pairs = np.arange(60).reshape(-1, 2)
    problem = NETWORK.with_rules(differ_mod={3: pairs[:20], 7: pairs[20:]})
    assert not score(problem, plan(NETWORK).pci).valid
    assert score(problem, plan(problem).pci).valid


def test_with_no_time_the_plan_is_whole_and_in_range():
    offers, run = [], Run()
    run.stop.set()
    assert score(NETWORK, plan(NETWORK, run=run).pci).valid
    outcome = plan(NETWORK, run=Run(offer=offers.append))
    np.testing.assert_array_equal(offers[-1]()[0], outcome.pci)


def test_a_time_limit_buys_restarts():
    def until(updates, **settings):
        steps = itertools.count(1)
        run = Run(deadline=1e6, progress=lambda *_: next(steps) < updates or run.stop.set())
        return score(NETWORK, plan(NETWORK, guess, run=run, **settings).pci).interference

    assert until(100) < until(100, restarts=False)


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        (lambda key, graph, k: jnp.zeros(3, int), "for each of the 60"),
        (lambda key, graph, k: jnp.full(60, k), "from 0 to k - 1"),
        (GPO, "must be a function"),
    ],
)
def test_a_bad_block_solver_is_named(solver, message):
    with pytest.raises(InputError, match=message):
        plan(NETWORK, solver)


def test_a_time_limit_raises_the_effort(monkeypatch):
    def cooling(config, **options):
        """The cooling epochs of the first block."""
        seen, stop = [], threading.Event()

        def spy(model, optimiser, schedule, *more):
            jax.debug.callback(lambda n: (seen.append(int(n)), stop.set()), schedule.cooling)
            return train(model, optimiser, schedule._replace(most=1), *more)

        monkeypatch.setattr("pcijax.partition.recipe.train", spy)
        run_mmd([NETWORK.with_moduli([2])], [jax.random.key(0)], config, Run(stop=stop, **options))
        return seen[0]

    # Settings that no other test compiles, so that none shares the spy's code.
    assert cooling(MMDConfig(GPO(patience=7771)), deadline=1e3) > 20_000
    assert cooling(MMDConfig(GPO(patience=7772, effort=0.5)), deadline=1e3) == 1000
    assert cooling(MMDConfig(GPO(patience=7773, cooling_epochs=2000)), deadline=1e3) == 2000


def test_only_gpo_loads_flax_and_optax():
    code = "import sys, pcijax.mmd.method; print({'flax', 'optax'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"

"""Each baseline's own mechanism, against plain NumPy."""

import functools
import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from pcijax.baselines import driver, genetic, ggc, memetic, rgp
from pcijax.baselines.local_search import descend
from pcijax.baselines.population import evaluate, habitats
from pcijax.core.errors import InputError
from pcijax.core.generators import rgg
from pcijax.core.problem import stack
from pcijax.core.scoring import badness, score
from pcijax.runtime.run import Run

CELLS, PCIS = 24, 20  # so few PCIs that conflicts are common
PROBLEM = rgg(CELLS, 0.3, 2, moduli=(3, 4), modulus_weights=(1.0, 0.5), num_pcis=PCIS)
PROBLEM = PROBLEM.with_rules(differ_mod={3: [(0, 1), (1, 2)], 5: [(4, 9)]})
KEY = jax.random.key(0)


def only(stacked):
    return jax.tree.map(lambda leaf: leaf[0], stacked)


HABITAT = only(habitats([PROBLEM]))


def random_plans(count):
    return np.random.default_rng(0).integers(0, PCIS, (CELLS, count), np.int32)


def test_ggc_is_welsh_powell():
    problem = rgg(CELLS, 0.3, 2).with_rules(pool=range(100, 200))
    conflicts, expected = problem.conflicts.to_scipy().toarray() > 0, np.full(CELLS, -1)
    for cell in np.argsort(-conflicts.sum(axis=1), kind="stable"):
        expected[cell] = min(set(range(100, 200)) - set(expected[conflicts[cell]]))
    [outcome] = ggc.run_ggc([problem], [KEY], ggc.GGCConfig(), Run())
    assert np.array_equal(outcome.pci, expected)

    [cramped] = ggc.run_ggc([problem.with_rules(pool=[7, 8])], [KEY], ggc.GGCConfig(), Run())
    assert set(cramped.pci) == {7, 8}


@pytest.mark.parametrize("count_conflicts", [True, False])
def test_fitness_agrees_with_the_scorer(count_conflicts):
    plans = random_plans(6)
    fitness = jax.jit(evaluate, static_argnums=2)(HABITAT, plans, count_conflicts)
    pairs, _ = PROBLEM.conflicts.pairs()
    for plan, faults, interference in zip(plans.T, *fitness[1:], strict=True):
        figures, equal = score(PROBLEM, plan), np.sum(plan[pairs[:, 0]] == plan[pairs[:, 1]])
        assert interference == pytest.approx(figures.interference, rel=1e-5)
        assert faults == figures.rule_violations + count_conflicts * equal


def test_genetic_operators_fire_at_their_probabilities():
    members = 4000
    # Member m is all 100 + m, so a child shows its parents, and a mutation is below 100.
    parents = np.tile(100 + np.arange(members, dtype=np.int32), (CELLS, 1))
    config = genetic.GeneticConfig(mutated_cells=12)
    children = np.asarray(jax.jit(genetic.breed, static_argnums=3)(KEY, PROBLEM, parents, config))
    mutated = (children < 100).any(axis=0)
    intact = children[:, ~mutated] - 100
    assert mutated.mean() == pytest.approx(0.3, abs=0.03)
    assert (children[:, mutated] < 100).sum(axis=0).mean() == pytest.approx(12, abs=0.5)
    assert (np.ptp(intact, axis=0) > 0).mean() == pytest.approx(0.77, abs=0.03)
    # The better of two uniform ranks has the mean 1/3, and the worse 2/3.
    assert intact.mean() / members == pytest.approx(0.8 / 3 + 0.2 * 2 / 3, abs=0.015)
    assert np.array_equal(children[:, -1], parents[:, 0])


def test_local_search_ends_where_no_cell_can_improve():
    problem = rgg(CELLS, 0.3, 2, moduli=(3, 4), num_pcis=PCIS, derive_confusions=False)
    problem = problem.with_rules(differ_mod={5: [(4, 9), (0, 9)]}, pool=range(2, 15))
    search = jax.jit(descend, static_argnums=(3, 4))
    plan = np.asarray(search(only(stack([problem])), random_plans(1)[:, 0], np.uint32(1), 99, True))
    faults, interference, _ = badness(score(problem, plan))
    for cell, pci in np.ndindex(CELLS, PCIS):
        moved = np.where(np.arange(CELLS) == cell, pci, plan)
        assert badness(score(problem, moved))[:2] >= (faults, interference - 1e-3)


def test_memetic_crossover_favours_an_elite_parent():
    config = memetic.MemeticConfig()
    ranked = jnp.tile(jnp.arange(config.population), (2000, 1))
    children = jax.jit(jax.vmap(lambda key: memetic.cross(key, ranked, config)))
    for child in np.asarray(children(jax.random.split(KEY, 20))):
        elite, other = np.unique(child)
        assert elite < config.elite <= other
        assert np.mean(child == elite) == pytest.approx(config.inheritance, abs=0.05)


def test_path_relinking_finds_a_better_plan_between_two():
    config = memetic.MemeticConfig(population=4, elite=2, mutants=0)
    ends = np.tile(np.int32([0, 1, 2, 3]), (CELLS, 1))
    plan = np.asarray(jax.jit(memetic.relink, static_argnums=3)(KEY, HABITAT, ends, config))
    assert set(plan) == {0, 1}
    assert score(PROBLEM, plan).interference < 0.6 * score(PROBLEM, ends[:, 0]).interference


def test_rgp_takes_the_published_step():
    problem, config = PROBLEM.with_rules(differ_mod={}), rgp.RGPConfig()
    relaxation = only(rgp.relaxations([problem], config))
    before = jax.jit(rgp.RGP.init, static_argnums=2)(KEY, relaxation, config)
    w, gaps = problem.interference.to_scipy().toarray(), np.arange(PCIS)[:, None] - np.arange(PCIS)
    a = (w > 0) + ((w @ w > 0) & ~np.eye(CELLS, dtype=bool)).astype(float)
    b, x = (gaps % 3 == 0) + 0.5 * (gaps % 4 == 0), np.asarray(before.simplices, float)
    norm = functools.partial(np.linalg.norm, ord=2)
    assert relaxation.step_size == pytest.approx(1 / (norm(a) + norm(b) * norm(w)), rel=0.05)

    # A long step, so that the projection has entries to cut.
    relaxation = relaxation._replace(step_size=np.float32(0.1))
    after = jax.jit(rgp.RGP.step, static_argnums=4)(KEY, relaxation, before, 0, config)
    moved = x - 0.1 * (a @ x + w @ x @ b)
    levels = (np.cumsum(-np.sort(-moved), axis=1) - 1) / np.arange(1, PCIS + 1)
    expected = np.maximum(moved - levels.max(axis=1, keepdims=True), 0)
    assert (expected == 0).any()
    np.testing.assert_allclose(after.simplices, expected, atol=1e-5)
    assert not after.converged


def test_chunks_take_every_step_once_and_stop_at_convergence():
    summing = driver.Algorithm(
        "sum",
        init=lambda key, goal, config: (jnp.zeros(CELLS, jnp.int32), goal),
        step=lambda key, goal, state, number, config: (state[0] + number, goal),
        plan=lambda state: state[0],
        converged=lambda state: state[0][0] >= state[1],
    )
    goals = np.int32([10, 10**9])
    early, late = driver.drive(summing, [PROBLEM] * 2, goals, [KEY] * 2, None, Run(), 1000)
    assert (early.pci[0], late.pci[0]) == (10, sum(range(1000)))


@pytest.mark.parametrize("name", ["ggc", "genetic", "memetic", "rgp"])
def test_the_compiled_step_lowers_for_cuda_and_tpu(name):
    step, arguments = ggc.colour, [HABITAT.problem]
    if name != "ggc":
        algorithm, config, inputs = {
            "genetic": (genetic.GENETIC, genetic.GeneticConfig(), HABITAT),
            "memetic": (memetic.MEMETIC, memetic.MemeticConfig(), HABITAT),
            "rgp": (rgp.RGP, rgp.RGPConfig(), only(rgp.relaxations([PROBLEM], rgp.RGPConfig()))),
        }[name]
        arguments = [KEY, inputs, np.int32([0, 1])]

        def step(key, inputs, span):
            state = algorithm.init(key, inputs, config)
            return driver.advance(key, inputs, state, span, algorithm=algorithm, config=config)

    exported = jax.export.export(jax.jit(step), platforms=["cuda", "tpu"])(*arguments)
    assert exported.platforms == ("cuda", "tpu")
    assert not re.search(r"custom_call @\w*callback|stablehlo\.(send|recv)", exported.mlir_module())


@pytest.mark.parametrize(
    ("config", "field", "value"),
    [
        (genetic.GeneticConfig, "crossover", 1.5),
        (genetic.GeneticConfig, "generations", 0),
        (memetic.MemeticConfig, "population", 6),
        (memetic.MemeticConfig, "inheritance", float("nan")),
        (rgp.RGPConfig, "tolerance", 0),
    ],
)
def test_a_bad_setting_is_named(config, field, value):
    with pytest.raises(InputError, match=field):
        config(**{field: value})

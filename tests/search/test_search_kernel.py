"""The search's pure functions: inside transformations, in both layouts and for other back ends."""

from dataclasses import replace
from itertools import product

import jax
import numpy as np
import pytest
from search_cases import random_case

from pcijax import InputError, rgg, score, stack
from pcijax.search import anneal, prepare, schedules
from pcijax.search.kernel import sweeps
from pcijax.search.model import Model
from pcijax.search.packing import pack
from pcijax.search.recombine import recombine
from pcijax.search.task import first_plan


def model_and_plan(case, whole):
    problem = case.problem()
    plan = first_plan(problem, np.random.default_rng(0))
    return Model.of(problem, whole, ~problem.locked, plan), plan


def test_a_padded_stack_anneals_inside_jit_and_vmap():
    problems = [rgg(cells, 0.35, seed) for seed, cells in enumerate([20, 30, 26])]
    keys = jax.random.split(jax.random.key(0), 3)

    @jax.jit
    @jax.vmap
    def solve_and_score(key, prepared, problem):
        plan = anneal(key, prepared)
        return plan, score(problem, plan)

    plans, scores = solve_and_score(keys, prepare(problems, 500), stack(problems))
    assert scores.valid.all() and (plans[0, 20:] == -1).all()
    for problem, interference in zip(problems, scores.interference, strict=True):
        by_chance = problem.interference.values.sum() * (1 / 3 + 1 / 4 + 1 / 6 + 1 / 30)
        assert interference < 0.4 * by_chance
    assert np.array_equal(anneal(keys[0], prepare(problems[0], 500)), plans[0, :20])


def test_the_pure_anneal_keeps_the_rules():
    case = next(c for seed in range(9) if (c := random_case("all", seed)).optimum())
    keys = jax.random.split(jax.random.key(0), 16)
    plans = jax.vmap(anneal, (0, None))(keys, prepare(case.problem()))
    valid, interference, changes = case.judge(np.asarray(plans))
    assert (changes <= case.rules["max_changes"]).all()
    assert interference[valid].min() == case.optimum()[0]


def test_unlike_problems_do_not_stack():
    with pytest.raises(InputError, match="same moduli"):
        prepare([rgg(5, 0.5), rgg(5, 0.5, moduli=[3])])


@pytest.mark.parametrize("platform", ["cuda", "tpu"])
def test_it_lowers_for_accelerators(platform):
    prepared = prepare(random_case("all", 0).problem())
    text = jax.export.export(anneal, platforms=[platform])(
        jax.random.key(0), prepared
    ).mlir_module()
    assert "stablehlo.while" in text and "callback" not in text and "xla_cpu" not in text


@pytest.mark.parametrize(("kind", "whole"), [("locks", False), ("differ_mod", True), ("all", True)])
def test_both_layouts_make_the_same_moves(kind, whole):
    case = random_case(kind, 0, cells=30, num_pcis=48, density=0.1)
    model, plan = model_and_plan(case, whole)
    instance = jax.tree.map(lambda leaf: leaf[0], pack([model]))
    values = np.resize(model.values(plan), instance.cells).astype(np.uint32)
    leg = replace(schedules.REPAIR[0], temperature=(2.0, 0.2))
    schedule = replace(leg.schedule(model, instance.scale), last=np.int32(60), total=np.int32(60))
    start = instance, values, np.ones_like(instance.scale)
    serial, rounds = (jax.jit(f)(*start, schedule) for f in (sweeps.serially, sweeps.in_rounds))
    assert serial.climbs == rounds.climbs > 20
    assert np.array_equal(serial.values, rounds.values)


@pytest.mark.parametrize("cap", [None, 3])
def test_recombination_matches_the_best_mix_of_separate_regions(cap):
    for seed in range(10):
        case, rng = random_case("none", seed, cells=10, num_pcis=12), np.random.default_rng(seed)
        case.edges, case.weights = [(c, c + 1) for c in range(0, 10, 2)], rng.random(5)
        live = rng.integers(6, size=5).repeat(2) + np.tile([0, 6], 5)
        case.rules = {"live": live} | ({"max_changes": cap} if cap else {})
        model, _ = model_and_plan(case, whole=True)
        rival = np.where(rng.random(10) < 0.6, rng.integers(12, size=10), live)
        mixes = [np.where(np.repeat(bits, 2), rival, live) for bits in product([0, 1], repeat=5)]
        valid, interference, _ = case.judge(mixes)
        [kept], [found], _ = case.judge(recombine(model, live, rival))
        assert kept and found <= interference[valid].min() + 1e-9

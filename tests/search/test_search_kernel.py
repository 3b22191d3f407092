"""The search's pure functions: inside transformations, in both layouts and for other back ends."""

from itertools import product

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from search_cases import random_case

from pcijax import InputError, Problem, rgg, score, stack
from pcijax.search import anneal, prepare
from pcijax.search.annealer import beginning
from pcijax.search.kernel import parallel, serial
from pcijax.search.kernel.instance import State
from pcijax.search.kernel.moves import ESCAPE, Sweep, in_breach
from pcijax.search.kernel.quotients import Quotients
from pcijax.search.model import SearchSpace
from pcijax.search.packing import pack
from pcijax.search.recombine import recombine
from pcijax.search.task import first_plan


def model_and_plan(case, whole):
    problem = case.problem()
    plan = first_plan(problem, np.random.default_rng(0))
    return SearchSpace.of(problem, whole, ~problem.locked, plan), plan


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


def test_it_traces_with_x64_and_without_rank_promotion():
    prepared = prepare(random_case("same_sss", 0).problem())  # which traces both layouts
    with jax.enable_x64(True), jax.numpy_rank_promotion("raise"):
        assert jax.eval_shape(anneal, jax.random.key(0), prepared).dtype == jnp.int32


def test_it_goes_on_from_a_start_inside_jit():
    problem = rgg(30, 0.35, 1)
    good = anneal(jax.random.key(0), prepare(problem, 2000))
    brief = prepare(problem, 1)
    cost = jax.jit(lambda start: score(problem, anneal(jax.random.key(1), brief, start)))
    assert cost(good).valid
    assert cost(good).interference <= score(problem, good).interference * (1 + 1e-6)
    assert cost(good * 0 - 1).interference > 1.2 * cost(good).interference
    with pytest.raises(InputError, match="each of the 30 cells"):
        anneal(jax.random.key(0), brief, good[:5])


def test_a_start_cannot_break_a_lock_or_the_cap():
    case = random_case("all", 0)
    live, prepared = case.rules["live"], prepare(case.problem())
    for start in [
        (live + 1) % 9,
        np.where(np.arange(6) == case.rules["locked"][0], 8 - live, live),
    ]:
        plan = np.asarray(anneal(jax.random.key(0), prepared, start))
        assert case.judge(plan)[2] <= case.rules["max_changes"]
        assert (plan == live)[case.rules["locked"]].all()


@pytest.mark.parametrize("layout", [serial, parallel])
@pytest.mark.parametrize(("kind", "whole"), [("locks", False), ("all", True)])
def test_sweeps_keep_their_books(layout, kind, whole):
    case = random_case(kind, 0, cells=60, num_pcis=120, moduli=(3, 4, 30), density=0.06)
    case.rules |= {"max_changes": 25} if whole else {}
    case.only_between = {4: range(0, 60, 2)} if whole else {}
    model, plan = model_and_plan(case, whole)
    packed = pack([model])
    start = beginning(packed, [model.values(plan)])
    instance, start = jax.tree.map(lambda leaf: jnp.asarray(leaf[0]), (packed, start))
    empty, zero = jnp.zeros((instance.places + 1) * instance.shape.width, jnp.int32), jnp.int32(0)

    @jax.jit
    def tallied(state):
        return state._replace(counters=layout.tally(instance, state._replace(counters=empty)))

    @jax.jit
    def step(state, seed, temperature):
        choices = seed, seed % 6, jnp.array([1, 0, 40, 45], jnp.uint32)[seed % 4], seed % 31
        sweep = Sweep(*choices, temperature, 2.0, 0.0, 0.0, model.cap)
        state = layout.move(instance, state, sweep, in_breach(instance, state))
        return layout.press(instance, state, jnp.float32(0.1), in_breach(instance, state))

    def interference(state):
        return case.judge(model.plan(np.asarray(state.values[:60])))[1][0]

    state = first = tallied(State(start.values, empty, start.penalties, zero, 0.0, zero))
    assert (step(first, np.uint32(24), 3.0).values != first.values).sum() > 3  # in one round
    for seed in range(100):
        state = step(state, np.uint32(seed), 1.0)
        assert not whole or len(model.changed(np.asarray(state.values))) == state.changes <= 25
    used = model.movers * instance.shape.width
    assert np.array_equal(state.counters[:used], tallied(state).counters[:used])
    if whole:
        unit = instance.graphs[0].weights.max() / model.graphs[0].data.max()
        assert 2 * state.rise / unit == pytest.approx(
            interference(state) - interference(first), abs=0.01
        )
        assert any((a > b).any() for a, b in zip(state.penalties, first.penalties, strict=True))


def test_a_cold_round_never_adds_interference():
    problem = rgg(300, 0.15, 2)
    prepared = prepare(problem, layout="parallel")
    instance, start = jax.tree.map(jnp.asarray, (prepared.instance, prepared.beginning))
    empty = jnp.zeros((instance.places + 1) * instance.shape.width, jnp.int32)
    state = State(start.values, empty, start.penalties, jnp.int32(0), 0.0, jnp.int32(0))
    state = state._replace(counters=parallel.tally(instance, state))
    step, costs = jax.jit(parallel.move), []
    for seed in np.arange(40, dtype=np.uint32):
        sweep = Sweep(seed, seed % 2, np.uint32(1), seed, 0.0, 0.0, 0.0, 0.0, 0)
        state = step(instance, state, sweep, np.zeros(instance.places, bool))
        costs.append(score(problem, state.values[:300]).interference)
    assert (np.diff(costs) <= 0).all() and costs[-1] < 0.8 * costs[0]


def test_neighbours_that_do_not_affect_each_other_are_recombined_apart():
    # Cells 1 and 2 both differ, but in neither mix of the two plans would they meet.
    path = Problem.from_edges(4, [(0, 1), (1, 2), (2, 3)], moduli=[5], num_pcis=5)
    model = SearchSpace.of(path, False, path.real, np.zeros(4, int))
    held, rival = np.array([0, 0, 2, 3]), np.array([0, 1, 3, 3])
    assert recombine(model, held, rival).tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("layout", [serial, parallel])
def test_an_escape_takes_the_one_free_pci_of_the_pool(layout):
    star = Problem.from_edges(41, [(0, leaf) for leaf in range(1, 41)], confusions=[], num_pcis=60)
    live = np.array([5, *range(17), *range(18, 41)])
    prepared = prepare(star.with_rules(live=live, locked=range(1, 41), pool=range(41)))
    instance, start = jax.tree.map(jnp.asarray, (prepared.instance, prepared.beginning))
    empty = jnp.zeros((instance.places + 1) * instance.shape.width, jnp.int32)

    @jax.jit
    def escaped(seed):
        state = State(start.values, empty, start.penalties, jnp.int32(0), 0.0, jnp.int32(0))
        state = state._replace(counters=layout.tally(instance, state))
        sweep = Sweep(seed, jnp.uint32(ESCAPE), jnp.uint32(1), seed, 0.1, 1e3, 0.0, 0.0, 0)
        return layout.move(instance, state, sweep, in_breach(instance, state)).values[0]

    # In the parallel layout a cell sits out half of the rounds.
    assert {int(escaped(seed)) for seed in np.arange(8, dtype=np.uint32)} - {5} == {17}


def test_both_layouts_choose_the_same_quotients():
    # There are too few PCIs, and the last quotient exists for only some residues.
    problems = [random_case("all", seed, 60, 40, density=0.12).problem() for seed in range(4)]
    rng = np.random.default_rng(0)
    residues = [np.where(p.locked, p.live % 6, rng.integers(6, size=60)) for p in problems]
    in_turn, in_waves = (Quotients(problems, 6, layout) for layout in ("serial", "parallel"))
    plans = in_turn.complete(residues)
    assert np.array_equal(np.mod(plans, 6), residues)
    assert np.array_equal(in_waves.complete(residues), plans)
    assert np.array_equal(in_waves.improve(plans), in_turn.improve(plans))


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

"""The joint search behind `solve`, against brute force and an independent judge."""

import threading
from itertools import combinations

import jax
import numpy as np
import pytest
from search_cases import KINDS, random_case

from pcijax import AnnealConfig, InputError, Problem, read_instance, rgg, score, solve, solve_batch
from pcijax.runtime.run import Run
from pcijax.search.model import SearchSpace
from pcijax.search.pcis import search_pcis
from pcijax.search.stage import Stage
from pcijax.search.task import Task

BRIEF = AnnealConfig(sweeps=300)


def anneal(problem, key=0, **options):
    return solve(problem, key, method="anneal", **options)


@pytest.mark.parametrize("kind", KINDS)
def test_small_problems_get_their_exact_optimum(kind):
    solvable = 0
    for seed in range(6):
        case = random_case(kind, seed)
        result, best = anneal(case.problem(), seed), case.optimum()
        [valid], [interference], [changes] = case.judge(result.pci)
        assert result.valid == valid == (best is not None), seed
        assert not (valid and result.impossibilities)
        assert not valid or (interference, changes) == best, seed
        solvable += valid
    assert solvable >= 3


@pytest.mark.parametrize("kind", ["none", "locks"])
def test_a_modulus_for_only_some_pairs_gets_its_exact_optimum(kind):
    for seed in range(4):
        case = random_case(kind, seed, density=0.8)
        case.only_between = {2: [0, 2, 3, 5]}
        result, best = anneal(case.problem(), seed), case.optimum()
        [valid], [interference], [changes] = case.judge(result.pci)
        assert result.score.interference == interference and valid == (best is not None)
        assert not valid or (interference, changes) == best, seed


def test_a_modulus_for_only_some_pairs_is_searched_as_such():
    plain, some = rgg(150, 0.2, moduli=[3, 6, 30]), np.arange(0, 150, 2)
    problem = plain.with_moduli([3, 6, 30], [1, 3, 1], only_between={6: some})
    others = [anneal(plain.with_moduli([3, 6, 30], [1, w, 1]), config=BRIEF).pci for w in (0, 3)]
    found = anneal(problem, config=BRIEF).score.interference
    assert found < 0.97 * min(score(problem, plan).interference for plan in others)


def test_cells_with_no_links_do_not_heat_the_others():
    def melting_point(cells):
        problem = Problem.from_edges(cells, *rgg(100, 0.25).interference.pairs(), moduli=[3])
        task = Task(problem, jax.random.key(0), None, BRIEF)
        space = SearchSpace.of(problem, False, task.movable, task.origin)
        stage = Stage([task], [space], [task.origin], 1)
        stage.probe(Run())
        return float(stage.annealer._progress.melting_point[0])

    # A table of measurements often covers only a tenth of a sheet.
    assert melting_point(1000) < 1.3 * melting_point(200)


HEAVY_LINKS = {
    "one pair": ([(300, 301)], [2e9]),
    "inside the network": ([(0, 300), (0, 301)], [1e9, 3e9]),
    "a ladder with no gap": (np.arange(300, 360).reshape(-1, 2), np.geomspace(1e3, 1e14, 30)),
    "a star": ([(300, leaf) for leaf in range(301, 331)], np.geomspace(1e3, 1e14, 30)),
    "two full sides": ([(a, b) for a in range(300, 304) for b in range(304, 308)], [4e8] * 16),
}


@pytest.mark.parametrize("kind", HEAVY_LINKS)
def test_heavy_links_that_any_plan_avoids_do_not_spoil_the_rest(kind):
    (pairs, weights), (more, heavy) = rgg(300, 0.13).interference.pairs(), HEAVY_LINKS[kind]
    light, spoilt = (
        anneal(Problem.from_edges(360, np.r_[pairs, more], np.r_[weights, added]), config=BRIEF)
        for added in (np.ones(len(more)), heavy)
    )
    assert spoilt.score.interference < 1.03 * light.score.interference


@pytest.mark.parametrize("kind", ["none", "differ_mod", "cap"])
@pytest.mark.parametrize("price", [3.0, 11.0, 1e30])
def test_a_change_is_made_only_if_it_buys_its_price(kind, price):
    for seed in range(3):
        case = random_case(kind, seed)
        result = anneal(case.problem(), seed, config=AnnealConfig(change_price=price))
        best, [valid], [interference], [changes] = case.optimum(price), *case.judge(result.pci)
        assert valid == (best is not None)
        assert not valid or (interference, changes) == best, seed


def test_the_price_holds_for_heavy_and_light_digits_alike():
    # Separate pairs on one residue mod 30: parting them gains 2 * weight for each of three moduli.
    weights = np.arange(1.0, 41)
    pairs = Problem.from_edges(80, np.arange(80).reshape(-1, 2), weights, moduli=[3, 6, 30])
    live = np.arange(80) // 2 + np.tile([0, 60], 40)
    plan = anneal(pairs.with_rules(live=live), config=AnnealConfig(change_price=123)).pci
    assert np.array_equal((plan != live).reshape(-1, 2).sum(axis=1), 6 * weights > 123)


@pytest.mark.parametrize(
    "settings", [{"change_price": -1}, {"change_price": np.nan}, {"layout": "gpu"}, {"sweeps": 0}]
)
def test_bad_settings_are_refused_by_name(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        AnnealConfig(**settings)


def test_the_parallel_layout_comes_close_to_the_serial_one():
    problem = rgg(200, 0.2, moduli=[3, 4])
    serial, parallel = (
        anneal(problem, config=AnnealConfig(sweeps=4000, replicas=1, layout=layout))
        for layout in ("serial", "parallel")
    )
    assert parallel.valid and not np.array_equal(serial.pci, parallel.pci)
    assert parallel.score.interference < 1.02 * serial.score.interference


def test_whatever_is_marked_valid_passes_the_judge():
    verdicts = []
    for seed in range(12):
        case = random_case("all", seed, cells=9, density=0.2 + seed / 20)
        result = anneal(case.problem(), seed, config=BRIEF)
        [valid], [interference], [changes] = case.judge(result.pci)
        assert (result.valid, result.score.interference) == (valid, interference)
        assert valid or result.faults.cells.size
        assert changes <= case.rules["max_changes"] and not result.faults.locked.size
        verdicts.append(valid)
    assert any(verdicts) and not all(verdicts)


def test_it_never_returns_less_than_its_start():
    problem = rgg(30, 0.3)
    good = anneal(problem)
    again = anneal(problem, 1, start=good.pci, config=AnnealConfig(sweeps=1))
    assert again.valid and again.score.interference <= good.score.interference
    kept = anneal(problem.with_rules(live=good.pci), 1, config=AnnealConfig(sweeps=1))
    assert kept.valid and kept.score.interference <= good.score.interference


def test_the_unit_of_the_weights_does_not_matter():
    case = random_case("none", 0, cells=30, num_pcis=1008, moduli=(3, 4, 6, 30), density=0.3)
    case.weights = 2.0 ** np.random.default_rng(0).integers(0, 17, len(case.edges))
    plan = anneal(case.problem(), config=BRIEF).pci
    case.weights = case.weights * 2.0**-60
    assert np.array_equal(anneal(case.problem(), config=BRIEF).pci, plan)


def test_light_weights_count_beside_huge_ones():
    # Triangles whose weights span 15 orders of magnitude can each be free of interference.
    edges = [
        (a + first, b + first) for first in range(0, 18, 3) for a, b in [(0, 1), (1, 2), (0, 2)]
    ]
    problem = Problem.from_edges(18, edges, 1000.0 ** (np.arange(18) // 3))
    assert anneal(problem).score.interference == 0


def test_moduli_whose_lcm_is_beyond_any_memory():
    clique = list(combinations(range(7), 2))
    result = anneal(Problem.from_edges(7, clique, moduli=[7, 11, 13, 17, 19, 23, 29, 31]))
    assert result.valid and result.score.interference == 0


def test_repair_changes_residues_when_quotients_run_out():
    # The leaves are confused with each other, and only two PCIs share any residue.
    star = Problem.from_edges(6, [(0, leaf) for leaf in range(1, 6)], [9, 9, 1, 9, 9])
    result = anneal(star.with_moduli([3]).with_rules(pool=range(6)))
    assert result.valid and result.score.interference == 2


def test_each_component_is_renamed_to_keep_its_live_pcis():
    # Paths that are perfect but for their last cell, each with names of its own.
    rng = np.random.default_rng(0)
    edges = [(cell, cell + 1) for cell in range(29) if cell % 10 < 9]
    live = np.concatenate([np.resize(rng.permutation(12)[:1] + np.arange(3), 10) for _ in range(3)])
    live[9::10] = live[8::10] + 60
    result = anneal(Problem.from_edges(30, edges).with_rules(live=live))
    assert (result.valid, result.score.interference, result.score.changes) == (True, 0, 3)


def test_a_neighbours_live_pci_is_not_taken_without_need():
    clique = Problem.from_edges(3, [(0, 1), (1, 2), (0, 2)], moduli=[3])
    problem = clique.with_rules(live=[0, 3, 1], cell_pools={2: [5]})
    for result in solve_batch([problem] * 4, 0, method="anneal"):
        assert result.score.changes == 2 and result.score.interference == 0
        assert 1 not in result.pci


CLIQUE = Problem.from_edges(5, list(combinations(range(5), 2)), moduli=(2, 3), num_pcis=9)


@pytest.mark.parametrize(
    ("rules", "proof", "faulty"),
    [
        ({"pool": range(4)}, "5 cells must all have different PCIs", 2),
        ({"live": [1, 1, 2, 3, 4], "locked": [0, 1]}, "cells 0 and 1 must not share a PCI", 2),
        ({"differ_mod": {3: list(combinations(range(4), 2))}}, "must all differ mod 3", 2),
        ({"live": [1, 1, 2, 2, 4], "max_changes": 1}, "at least 2 changes", 2),
    ],
)
def test_the_impossible_is_said_at_once_and_gets_the_least_bad_plan(rules, proof, faulty):
    events = []
    hooks = {"warn": events.append, "progress": lambda *_: events.append("")}
    result = anneal(CLIQUE.with_rules(**rules), config=BRIEF, **hooks)
    assert proof in events[0]
    assert not result.valid and len(result.faults.cells) == faulty


def test_a_tight_real_network(shared):
    problem = read_instance(shared / "data/att/pci_001_n0030_squz.txt")
    plan = anneal(problem).pci
    assert score(problem, plan).valid
    assert score(problem, plan).interference <= 13  # the published best


def test_a_few_conflicts_are_fixed_at_no_cost():
    # The leaves are confused with each other, and start on one PCI.
    star = [(0, leaf) for leaf in range(1, 20)]
    problem = Problem.from_edges(400, star, moduli=[3, 30], modulus_weights=[1, 0], num_pcis=60)
    task = Task(problem, jax.random.key(0), None, AnnealConfig())
    task.arrive(np.append([0], np.ones(399, np.int32)).astype(np.int32))
    search_pcis(task, 1, Run(deadline=0))  # even with no time left
    assert task.score.valid and task.score.interference == 0


def test_the_default_method_repairs_a_tight_real_network(shared):
    assert solve(read_instance(shared / "data/att/pci_001_n0030_squz.txt")).valid


@pytest.mark.parametrize("method", ["anneal", "mmd-gpo"])
def test_a_limit_too_short_for_any_search_still_gives_a_valid_plan(method):
    assert solve(rgg(30, 0.3), method=method, time_limit=1e-6).valid


def test_growing_penalties_find_one_of_few_valid_plans():
    # Conflicts are drawn between six hidden classes, and there are only six PCIs.
    rng = np.random.default_rng(0)
    pairs = [(a, b) for a, b in combinations(range(60), 2) if (a - b) % 6 and rng.random() < 0.6]
    ring = [(cell, (cell + 6) % 60) for cell in range(60)]
    problem = Problem.from_edges(60, ring, neighbours=[], confusions=pairs, moduli=[3], num_pcis=6)
    plan = anneal(problem, config=BRIEF).pci
    assert all(plan[a] != plan[b] for a, b in pairs)


def hidden_classes(cells=240, classes=12):
    """Only `classes` PCIs, and conflicts between hidden classes. Interference pulls them apart."""
    rng = np.random.default_rng(0)
    pairs = combinations(range(cells), 2)
    pairs = np.array([(a, b) for a, b in pairs if (a - b) % classes and rng.random() < 0.19])
    ring = [(cell, (cell + classes) % cells) for cell in range(cells)]
    rules = {"neighbours": [], "confusions": pairs, "moduli": [3], "num_pcis": classes}
    return Problem.from_edges(cells, ring, **rules), pairs


def test_a_tight_pool_is_repaired_however_little_effort_is_asked_for():
    problem, pairs = hidden_classes()
    for seed in range(3):
        plan = anneal(problem, seed, config=AnnealConfig(sweeps=10)).pci
        assert (plan[pairs[:, 0]] != plan[pairs[:, 1]]).all()


def test_a_valid_plan_comes_before_the_long_anneal_and_is_kept():
    (problem, pairs), stop, stages = hidden_classes(), threading.Event(), []

    def progress(stage, done):
        stages.append(stage)
        if stage == "anneal":
            stop.set()

    plan = anneal(problem, time_limit=600, stop=stop, progress=progress).pci
    assert "repair" in stages[: stages.index("anneal")]
    assert (plan[pairs[:, 0]] != plan[pairs[:, 1]]).all()


def test_a_batch_can_mix_lte_and_nr_ranges():
    triangle = [(0, 1), (1, 2), (0, 2)]
    problems = [Problem.from_edges(3, triangle, num_pcis=count) for count in (504, 1008)]
    results = solve_batch(problems, 0, method="anneal", config=BRIEF)
    assert [(result.valid, result.score.interference) for result in results] == [(True, 0)] * 2


def test_a_cap_of_nothing_still_plans_the_new_cells_of_a_large_network():
    network = rgg(2500, 0.02, seed=0)
    live = np.arange(2500) % network.num_pcis
    live[:20] = -1
    problem = network.with_rules(live=live, max_changes=0)
    result = anneal(problem, config=BRIEF)
    assert (result.pci[20:] == live[20:]).all()
    assert result.faults.cells.min(initial=20) >= 20
    drawn = np.where(live < 0, np.arange(2500), live)
    assert result.score.interference < score(problem, drawn).interference

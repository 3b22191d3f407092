"""The entry point: stages, keys, rules, stopping and starting plans."""

import threading

import jax
import numpy as np
import pytest

import pcijax
from pcijax import InputError, Problem
from pcijax.core.generators import from_points
from pcijax.runtime.run import Outcome
from pcijax.solver.result import PolishReason
from pcijax.solver.solve import as_key


@pytest.fixture(scope="module")
def problem():
    return pcijax.rgg(30, 0.3)


@pytest.fixture(scope="module")
def annealed(problem):
    return pcijax.solve(problem, 3, method="anneal")


def test_a_solve_works_for_a_caller_who_forbids_rank_promotion(problem):
    with jax.numpy_rank_promotion("raise"):
        assert pcijax.solve(problem, method="genetic").valid


def test_the_default_is_the_papers_method_alone_and_a_polish_goes_on_from_it(problem):
    seen = []
    plain = pcijax.solve(problem)
    result = pcijax.solve(problem, polish=True, progress=lambda stage, done: seen.append(done))
    assert [stage.name for stage in result.stages] == ["mmd-gpo", "polish"]
    assert [stage.score for stage in plain.stages] == [result.stages[0].score]
    assert (plain.polish_reason, result.polish_reason) == (None, PolishReason.ASKED)
    assert plain.summary().endswith("method='anneal' usually gives the best plan on a CPU")
    assert result.valid and result.score == pcijax.score(problem, result.pci)
    assert result.score.interference <= plain.score.interference
    assert result.history[: len(plain.history)] == plain.history != ()
    assert seen and all(0 <= done <= 1 for done in seen)
    for words in ("valid plan", "mod 30", "collisions", "after mmd-gpo", "after polish", "cpu"):
        assert words in result.summary()


def all_zeros(problems, keys, config, run):
    return [Outcome(np.zeros(each.size, int)) for each in problems]


def test_the_search_steps_in_only_where_the_method_fails(problem, monkeypatch):
    monkeypatch.setattr("pcijax.mmd.method.run_mmd", all_zeros)
    apart, offered = Problem.from_edges(30, []), []
    batch = [apart, problem, apart.with_rules(live=np.arange(30), locked=[5])]
    results = pcijax.solve_batch(batch, offer=lambda plans: offered.append(len(plans())))
    reasons = [None, PolishReason.FAULTS_LEFT, PolishReason.UNKEPT_RULE]
    assert [result.polish_reason for result in results] == reasons
    assert [len(result.stages) for result in results] == [1, 2, 2] and set(offered) == {3}
    assert all(result.valid for result in results) and results[2].pci[5] == 5
    assert "the search stepped in" in results[1].summary()
    assert results[1].as_dict()["polish_reason"] == "faults_left"
    assert not pcijax.solve(problem, polish=False).valid


def test_time_that_was_held_back_for_the_search_goes_to_the_method(monkeypatch):
    allowed = []

    def valid_at_once(problems, keys, config, run):
        allowed.append(round(run.remaining, -2))
        return [Outcome(np.array([0, 1]))]

    monkeypatch.setattr("pcijax.mmd.method.run_mmd", valid_at_once)
    pair = Problem.from_edges(2, [(0, 1)])
    for each in (pair, pair.with_rules(differ_mod={3: [(0, 1)]})):
        assert pcijax.solve(each, time_limit=1000).polish_reason is None
    assert allowed == [1000, 500, 1000]


def test_a_seed_and_both_styles_of_key_give_one_plan(problem, annealed):
    for key in (np.int64(3), jax.random.key(3), jax.random.PRNGKey(3)):
        assert pcijax.solve(problem, key, method="anneal").pci.tolist() == annealed.pci.tolist()
    assert pcijax.solve(problem, 4, method="anneal").pci.tolist() != annealed.pci.tolist()


def test_large_seeds_stay_apart():
    assert as_key(2**32 + 1) != as_key(1)


def test_a_batch_returns_each_problem_its_own_plan(problem):
    problems = [problem, pcijax.rgg(17, 0.3, 1), Problem.from_edges(1, [])]
    for one, result in zip(problems, pcijax.solve_batch(problems, method="anneal"), strict=True):
        assert result.pci.shape == (one.num_cells,)
        assert result.valid and result.score == pcijax.score(one, result.pci)


def test_degenerate_networks_get_valid_plans():
    problems = [
        Problem.from_edges(5, []),
        Problem.from_edges(5, [(0, 1)]),
        from_points([(0.5, 0.5)] * 3, 0.1),
    ]
    for result in [pcijax.solve(Problem.from_edges(1, [])), *pcijax.solve_batch(problems)]:
        assert result.valid and result.score.interference == 0


def test_a_baseline_is_polished_only_on_request(problem):
    plain, polished = (pcijax.solve(problem, method="ggc", polish=p) for p in (None, True))
    assert [stage.name for stage in plain.stages] == ["ggc"]
    assert [stage.name for stage in polished.stages] == ["ggc", "polish"]
    assert polished.score.interference < plain.score.interference


def test_a_rule_is_refused_by_name_unless_the_polish_keeps_it(problem):
    ruled = problem.with_rules(same_sss=[[0, 1]])
    with pytest.raises(InputError, match="groups that share an SSS"):
        pcijax.solve(ruled, method="ggc")
    result = pcijax.solve(ruled, method="ggc", polish=True)
    assert result.valid and result.pci[0] // 3 == result.pci[1] // 3


def test_an_impossible_problem_is_announced_first_and_never_called_valid():
    triangle = Problem.from_edges(3, [(0, 1), (1, 2), (0, 2)]).with_rules(pool=[0, 1])
    events = []
    result = pcijax.solve(
        triangle, method="anneal", warn=events.append, progress=lambda *_: events.append("work")
    )
    assert events[0] == f"no valid plan exists: {result.impossibilities[0]}"
    assert not result.valid and result.score.collisions == 1
    first, second = result.faults.collisions[0]
    assert "NOT VALID" in result.summary()
    assert f"collisions: cells {first}-{second}" in result.summary()


@pytest.mark.parametrize("method", ["anneal", "mmd-gpo"])
def test_a_stop_ends_the_solve_with_a_whole_plan(problem, method):
    stop = threading.Event()
    # Under so long a limit, GPO's first block alone would train for ten seconds.
    limit = 1e6 if method == "anneal" else None
    result = pcijax.solve(
        problem, method=method, time_limit=limit, stop=stop, progress=lambda *_: stop.set()
    )
    assert result.interrupted and result.valid


@pytest.mark.parametrize("method", ["anneal", "ggc"])
def test_the_result_is_never_worse_than_the_start(problem, annealed, method):
    result = pcijax.solve(problem, method=method, start=annealed.pci, time_limit=1e-3)
    assert result.valid and result.score.interference <= annealed.score.interference
    assert result.stages[0].name == "start"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "best"}, "choose one of mmd-gpo"),
        ({"method": "anneal", "config": {}}, "AnnealConfig"),
        ({"polish": "yes"}, "AnnealConfig"),
        ({"time_limit": 0}, "above 0"),
        ({"time_limit": float("nan")}, "above 0"),
        ({"key": -1}, "seed"),
        ({"key": 0.5}, "JAX key"),
        ({"start": [0]}, "one value for each cell"),
        ({"start": [1008] * 30}, "out of range"),
    ],
)
def test_bad_options_are_refused(problem, options, message):
    with pytest.raises(InputError, match=message):
        pcijax.solve(problem, **options)


def test_bad_batches_are_refused(problem):
    for problems, keys, message in [
        ([], [], "empty"),
        (problem, 0, "list of problems"),
        ([np.eye(2)], 0, "expected a Problem"),
        ([problem], [1, 2], r"each problem \(1\), not 2"),
        ([problem], jax.random.key(0), "a key for each"),
    ]:
        with pytest.raises(InputError, match=message):
            pcijax.solve_batch(problems, keys)


def test_every_export_loads():
    assert all(getattr(pcijax, name).__name__.split(".")[-1] == name for name in pcijax.__all__)

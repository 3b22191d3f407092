"""The benchmark harness: resuming, its arithmetic, and its exact figures."""

import csv
import itertools
import os
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

from benchmarks.cli import main
from benchmarks.harness.contenders import beats
from benchmarks.harness.measure import run_rival
from benchmarks.harness.store import ROOT
from benchmarks.solver import real, stats
from pcijax.core.generators import rgg
from pcijax.core.problem import Problem
from pcijax.core.scoring import score


@pytest.fixture
def benchmark(tmp_path):
    def run(*arguments):
        words = ["--results", tmp_path, *arguments]
        return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)

    return run


def counting(problem, seed, limit):
    """An outside solver, whose process dies on seed 1."""
    if seed == 1:
        os._exit(1)
    return np.arange(problem.num_cells)


def test_a_run_resumes_and_renders(benchmark, tmp_path):
    def rows():
        with (tmp_path / "grid.csv").open() as file:
            return list(csv.DictReader(file))

    grid = ["grid", "--methods", f"{__name__}:counting", "--cells", 30, "--radii", 0.3]
    broken = benchmark(*grid, "--limit", 2, "--instances", 3)
    assert broken.exit_code == 1 and "1 of 3 failed" in broken.stderr
    kept = rows()
    assert [row["seed"] for row in kept] == ["0", "2"]
    expected = score(rgg(30, 0.3, 0), np.arange(30)).interference
    assert float(kept[0]["interference"]) == expected
    assert "jax" in kept[0]["versions"] and "cores" in kept[0]["hardware"]

    assert benchmark(*grid, "--limit", 2, "--instances", 1).exit_code == 0
    assert rows() == kept
    assert benchmark(*grid, "--limit", 3, "--instances", 1).exit_code == 0
    assert rows()[:2] == kept and rows()[2]["limit"] == "3.0"

    assert f"{expected:,.0f}" in benchmark(*grid, "--limit", 3, "--instances", 1).stdout
    assert "not measured" in benchmark("render", "--folder", tmp_path).stderr
    assert (tmp_path / "heat-maps.png").read_bytes().startswith(b"\x89PNG")


def test_one_command_measures_and_draws_the_papers_figure(benchmark, tmp_path):
    extent = ["--cells", 30, "--radii", 0.3, "--instances", 2, "--workers", 1]
    assert benchmark("figure", "--methods", "ggc", *extent).exit_code == 0
    assert len((tmp_path / "figure.csv").read_text().splitlines()) == 3
    assert (tmp_path / "figure-3.png").read_bytes().startswith(b"\x89PNG")


def test_an_unusable_results_folder_is_named(benchmark, tmp_path):
    (tmp_path / "grid.csv").write_text("method,format\nggc\n")
    damaged = benchmark("grid", "--methods", "ggc")
    assert damaged.exit_code == 2 and "damaged row" in damaged.stderr
    blocked = benchmark("--results", tmp_path / "grid.csv" / "below", "grid")
    assert blocked.exit_code == 2 and "cannot write in" in blocked.stderr


def test_missing_data_is_named_with_its_source(benchmark, tmp_path):
    missing = benchmark("--data", tmp_path, "real")
    assert missing.exit_code == 2
    assert str(tmp_path / "att") in missing.stderr and "github.com/ceandrade" in missing.stderr


def test_the_subcommands_are_listed_without_the_optional_packages():
    code = "import sys; sys.modules.update(ortools=None, playwright=None); import benchmarks.cli"
    paths = {"PYTHONPATH": os.pathsep.join(map(str, (ROOT, ROOT / "scripts")))}
    subprocess.run([sys.executable, "-c", code], env=os.environ | paths, check=True)


def test_the_rival_runs_from_the_checkout():
    counted = score(rgg(60, 0.3, 0), np.arange(60)).interference
    assert 0 < run_rival(60, 0.3, 0, 200)["rival_interference"] < counted


def test_wins_ties_and_losses():
    def row(pairs, valid=True, changes=10):
        published = {"published_pairs": 20, "published_changes": 10, "published_shuffles": 1}
        return published | dict(interference=pairs, valid=valid, changes=changes, shuffles=2)

    rows = [row(19, changes=99), row(20, changes=15), row(20, changes=9), row(21), row(5, False)]
    assert real.tally(rows) == {
        **{"instances": 5, "valid": 4, "wins": 1, "ties": 2, "losses": 2},
        **{"changes": 24, "published_changes": 20, "change_ratio": pytest.approx(1.2)},
        **{"shuffles": 4, "published_shuffles": 2},
    }
    assert beats(row(19), row(20)) and beats(row(30), row(20, valid=False))
    assert not beats(row(20), row(20)) and not beats(row(5, valid=False), row(20))


def test_a_shuffle_is_a_change_to_a_nearby_live_pci():
    path = Problem.from_edges(4, [(0, 1), (1, 2), (2, 3)]).with_rules(live=[5, 5, 7, 8])
    assert real.shuffles(path, np.array([5, 5, 7, 8])) == 0
    assert real.shuffles(path, np.array([8, 9, 7, 8])) == 0  # three steps away
    assert real.shuffles(path, np.array([7, 9, 5, 8])) == 2


@pytest.mark.parametrize(("radius", "seed"), [(0.01, 0), (0.1, 1), (0.25, 2), (0.4, 3)])
def test_graph_statistics_agree_with_networkx(radius, seed):
    graph = nx.from_scipy_sparse_array(rgg(80, radius, seed).interference.to_scipy())
    assert stats.structure(80, radius, seed) == pytest.approx(
        {
            "density": nx.density(graph),
            "max_clique": max(map(len, nx.find_cliques(graph))),
            "mean_degree": 2 * len(graph.edges) / 80,
            "clustering": nx.average_clustering(graph),
        }
    )


def test_the_cp_sat_model_has_the_true_optimum():
    pytest.importorskip("ortools")
    from benchmarks.rivals.cp_sat import solve_with_cp_sat

    problem = rgg(4, 0.8, moduli=(2, 3), modulus_weights=(1, 2), num_pcis=9)
    problem = problem.with_rules(pool=[1, 3, 4, 7, 8], differ_mod={4: [(0, 1)]})
    scores = [score(problem, plan) for plan in itertools.product([1, 3, 4, 7, 8], repeat=4)]
    found = score(problem, solve_with_cp_sat(problem, 0, None)[0])
    assert found.valid
    assert found.interference == pytest.approx(min(s.interference for s in scores if s.valid))


def test_peers_leaves_the_rows_of_real_alone(benchmark, shared, tmp_path):
    pytest.importorskip("ortools")
    instance = ["--match", "001.*full", "--limit", 0.1]
    benchmark("real", *instance, "--method", f"{__name__}:counting")
    before = (tmp_path / "real.csv").read_text()
    assert "CP-SAT" in benchmark("--fresh", "peers", *instance, "--cells", 30).output
    assert (tmp_path / "real.csv").read_text() == before

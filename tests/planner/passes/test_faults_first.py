"""Faults come before gains, take few changes, and are explained where they must stay."""

import csv
import json
import shlex
import shutil
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest
from plan_cases import conflicts, grid, network_of, shuffled

from pcijax import Rules, audit, plan, read_network

CASES = Path(__file__).parents[2] / "cases"
QUICK = 0.1


@pytest.fixture
def case(cli, tmp_path, monkeypatch):
    def run(name, options):
        monkeypatch.chdir(shutil.copytree(CASES / name, tmp_path / name))
        done = cli("plan", "cells.csv", *shlex.split(options), "--out", "plan.csv", "--json")
        with open("plan.csv", newline="") as file:
            rows = {row["cell"]: row for row in csv.DictReader(file)}
        return done.exit_code, json.loads(done.stdout), rows

    return run


def test_a_budget_fixes_faults_that_no_table_mentions(case):
    status, result, rows = case("budget-skips-faults", "--relations ho.csv --max-changes 10")
    assert status == result["inherited_faults"] == 0 and not result["findings"]["suspected"]
    assert all(rows[f"C_{n}"]["new_pci"] != rows[f"D_{n}"]["new_pci"] for n in "123")
    assert result["after"]["changes"] == 4 and rows["E_2"]["new_pci"] == "61"


def test_a_new_site_is_numbered_like_its_neighbours(case):
    _, _, rows = case("new-site-custom", "--only-new")
    new = sorted((row for row in rows.values() if not row["pci"]), key=lambda r: int(r["azimuth"]))
    first = int(new[0]["new_pci"])
    assert first % 3 == 0 and [int(row["new_pci"]) - first for row in new] == [0, 1, 2]


@pytest.mark.parametrize("limit", [1e-6, 0.3])
def test_an_early_stop_stays_in_the_pool(case, limit):
    options = "--relations nl.csv --relations ho.csv --pool 0-29 --reuse-distance 3.5"
    _, _, rows = case("outside-pool", f"{options} --time-limit {limit}")
    given = [int(row["new_pci"]) for row in rows.values() if row["changed"] == "yes"]
    assert given and max(given) <= 29


@pytest.mark.parametrize("limit", [1e-6, 0.3])
def test_an_early_stop_adds_no_conflict(case, limit):
    options = "--reserve 6-8,20-21 --site-rule sss --same-pci-per-sector --max-changes 3"
    _, result, rows = case("plan-creates-collision", f"{options} --time-limit {limit}")
    network, pci = read_network("cells.csv"), [int(row["new_pci"]) for row in rows.values()]
    assert conflicts(network, pci) < conflicts(network, None) and result["after"]["changes"] <= 3


def test_a_small_budget_is_spent_and_the_shortfall_is_true(case):
    status, result, _ = case("sector-budget", "--same-pci-per-sector --max-changes 2")
    assert (status, result["after"]["changes"], result["more_changes_needed"]) == (1, 2, 5)
    assert "2 of the 2" in result["obstacles"][0] and "--max-changes 7" in result["obstacles"][0]
    for budget in 6, 7:
        rules = Rules(same_pci_per_sector=True, max_changes=budget)
        assert plan(read_network("cells.csv"), rules).acceptable == (budget == 7)


def test_the_rule_and_the_cells_in_the_way_are_named(case):
    status, result, _ = case("sector-reuse", "--only-new --same-pci-per-sector")
    [said] = result["obstacles"]
    assert status == 1 and result["after"]["collisions"] == 0
    assert "--same-pci-per-sector" in said and "Bn_1 and A_1" in said and "time" not in said


def test_a_cell_for_which_no_pci_is_free_gets_none():
    rows = grid(2, lambda m, s, c: 3 * m + s if m < 3 else None)
    result = plan(
        network_of(rows), Rules(pool="0-10", only_new=True, reuse_distance=9), effort=QUICK
    )
    assert sorted(result.pci) == [-1, *range(11)] and not result.acceptable
    assert "pool=" in result.obstacles[0] and "within 9 km" in result.obstacles[0]
    assert result.to_frame().new_pci.isna().sum() == 1 and len(result.changes) == 2


@pytest.mark.parametrize("seed", range(6))
def test_faults_only_makes_the_fewest_changes(seed):
    rng, count = np.random.default_rng(seed), 9
    pairs = [pair for pair in combinations(range(count), 2) if rng.random() < 0.2]
    live = rng.integers(2, size=count)
    table = {"source": [f"C{a}" for a, _ in pairs], "target": [f"C{b}" for _, b in pairs]}
    rows = [{"cell": f"C{cell}", "site": cell, "pci": pci} for cell, pci in enumerate(live)]
    network = network_of(rows, table)
    clashing = conflicts(network, None)
    fewest = min(
        sum(moves)
        for moves in product((0, 1), repeat=count)
        if all(moves[a] or moves[b] for a, b in clashing)
    )
    result = plan(network, Rules(faults_only=True))
    assert result.after.score.valid and result.after.score.changes == fewest > 0


def test_a_fix_buys_no_further_change_below_the_least_gain():
    rows = grid(4, shuffled(1))
    rows[16]["pci"] = 300 + rows[15]["pci"] % 3
    result = plan(network_of(rows), Rules(min_gain=100))
    assert result.after.score.valid and result.after.score.changes == 1


def test_only_locked_cells_make_a_fault_inherited():
    rows = [
        {"cell": c, "site": c[0], "pci": p}
        for c, p in zip(["A1", "A2", "B", "C"], (0, 3, 7, 8), strict=True)
    ]
    network = network_of(rows, {"source": ["B"] * 3, "target": ["C", "A1", "A2"]})
    assert not audit(network).findings.faults[0].inherited
    assert plan(network, Rules(max_changes=1)).after.score.valid
    assert not plan(network, Rules(max_changes=0)).acceptable
    assert plan(network, Rules(only_new=True)).after.findings.faults[0].inherited


def test_positions_alone_restart_a_cell_only_for_a_fault():
    rows = grid(4, shuffled(1))
    rows[16]["pci"] = 300 + rows[15]["pci"] % 3
    network = network_of(rows)
    for rules in Rules(), Rules(max_changes=30):
        result = plan(network, rules)
        assert result.after.score.valid and result.after.score.changes == 1
        assert result.as_dict()["method"] == "descent"
    asked = plan(network, Rules(min_gain=0.04), effort=QUICK)
    assert asked.after.score.changes > 1 and asked.method == "anneal"


def test_conflicts_only_leaves_the_clashes_mod_3():
    rows = grid(4, shuffled(1))
    rows[46]["pci"] = 300 + rows[45]["pci"] % 3
    for cell in range(3):
        rows[cell]["pci"] = rows[3 + cell]["pci"]
    result = plan(network_of(rows), Rules(conflicts_only=True))
    before, after = result.before.findings, result.after.findings
    assert before.collisions + before.confusions and not after.collisions + after.confusions
    assert [fault.cells for fault in after.faults] == [(45, 46)] and after.site_clashes
    assert result.after.score.changes == 3 and "conflicts_only=True" in result.obstacles[0]

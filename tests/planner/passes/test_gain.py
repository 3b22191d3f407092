"""What counts as interference, how much of it is worth restarts, and in which order."""

import threading
from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest
from plan_cases import grid, network_of, shuffled

from pcijax import Rules, audit, plan
from pcijax.planner.passes.draft import Draft
from pcijax.planner.passes.stages import Stages
from pcijax.planner.running import Running

QUICK = 0.1
RELEASED = {"moduli": (3, 6, 30), "weights": (1, 1, 1), "site_rule": "mod3", "min_gain": 0.04}


def measurements(rows, seed, count):
    rng = np.random.default_rng(seed)
    a, b = rng.integers(len(rows), size=(2, count))
    a, b = a[a != b], b[a != b]
    names = np.array([row["cell"] for row in rows])
    table = {"source": names[a], "target": names[b], "weight": rng.pareto(1.5, len(a)).round(3) + 1}
    return table, a, b


@pytest.mark.parametrize("ports", [(2, 2, 2, 2), (1, 1, 1, 1), (1, 1, 4, 1)])
def test_mod_6_counts_only_between_cells_with_one_port(ports):
    rows = grid(2, lambda m, s, c: 6 * m + s, **{"Antenna Ports": ports.__getitem__})
    table, a, b = measurements(rows, 0, 40)
    network = network_of(rows, table)
    pci, one = network.cells.pci, np.repeat(ports, 3) == 1
    mod_3, mod_6 = (table["weight"] * ((pci[a] - pci[b]) % m == 0) for m in (3, 6))
    result = audit(network)
    assert result.score.interference == pytest.approx(mod_3.sum() + mod_6 @ (one[a] & one[b]))
    assert result.as_dict()["unweighted_interference_by_modulus"]["6"] == pytest.approx(mod_6.sum())
    old = audit(network, Rules(**RELEASED)).score.interference
    assert old == pytest.approx(mod_3.sum() + mod_6.sum()) and mod_6.sum() > 0
    assert ("mod 6 (not counted)" in result.summary()) == (1 not in ports)


@pytest.mark.parametrize("seed", range(3))
def test_the_masts_find_the_best_residues(seed):
    rows = grid(2, shuffled(seed))
    table, a, b = measurements(rows, seed, 60)
    rules = Rules(moduli=[3], min_gain=0, ignore_conventions="azimuth")
    result = plan(network_of(rows, table), rules)
    every = np.array([np.ravel(one) for one in product(permutations(range(3)), repeat=4)])
    best = ((every[:, a] == every[:, b]) @ table["weight"]).min()
    assert result.after.score.interference == pytest.approx(best, rel=0.02)


@pytest.fixture(scope="module")
def measured():
    """Twenty masts of 49 are measured. Two others collide, and one has a clash mod 3."""
    rows = grid(7, shuffled(0))
    for cell in range(3):
        rows[120 + cell]["pci"] = rows[123 + cell]["pci"]
    rows[100]["pci"] = 300 + rows[99]["pci"] % 3
    return network_of(rows, measurements(rows[:60], 0, 300)[0])


@pytest.fixture(scope="module")
def usual(measured):
    return plan(measured, curve=True, effort=QUICK)


def test_only_counted_masts_change_for_a_gain_and_the_plan_says_what_is_left(measured, usual):
    changed = np.flatnonzero(usual.pci != measured.cells.pci)
    assert usual.after.score.valid and np.sum(changed >= 60) == 4 < len(changed)
    assert usual.after.score.interference < 0.6 * usual.before.score.interference
    last = usual.curve[-1]
    assert usual.outlook.changes == last.changes
    assert usual.outlook.interference == pytest.approx(last.interference)
    further = replace(usual, outlook=replace(usual.outlook, changes=999))
    assert "more changes (max_changes=999)" in further.summary()


def test_each_point_of_the_curve_is_the_plan_of_that_budget(measured, usual):
    assert usual.after.score.changes in [point.changes for point in usual.curve]
    assert len(usual.curve) > 6 and usual.curve[0].faults > 0 == usual.curve[0].changes
    for point in usual.curve:
        result = plan(measured, Rules(max_changes=point.changes), effort=QUICK, rollout=True)
        score, steps = result.after.score, sum(map(len, result.rollout.waves))
        assert (score.changes, score.interference) == (point.changes, point.interference)
        assert (len(result.after.findings.not_inherited), steps) == (point.faults, point.restarts)
        assert np.array_equal(result.pci, usual.pci) == (point.changes == usual.after.score.changes)


def test_a_larger_budget_never_gives_a_worse_plan(measured):
    ranks = []
    for budget in 0, 1, 2, 4, 5, 8, 13, 21, 34, 55, 1000:
        result = plan(measured, Rules(max_changes=budget), effort=QUICK)
        assert result.after.score.changes <= budget
        ranks.append((len(result.after.findings.faults), result.after.score.interference))
    assert ranks == sorted(ranks, reverse=True) and len(set(ranks)) > 7


@pytest.mark.parametrize("seed", range(2))
def test_planning_again_changes_nothing(measured, seed):
    pci = plan(measured, seed=seed).pci
    again = plan(replace(measured, cells=replace(measured.cells, pci=pci)), seed=seed + 1)
    assert np.sum(pci != measured.cells.pci) > 20 and not again.changes


def test_a_full_pool_saves_temporary_pcis_and_every_stage_is_a_safe_plan(measured):
    """All the measured masts are rivals, and the pool has few SSS beyond theirs."""
    rules, live = Rules(pool="0-149,300-302", reuse_distance=20), measured.cells.pci
    result = plan(measured, rules, effort=QUICK, rollout=True)
    steps, changes = sum(map(len, result.rollout.waves)), result.after.score.changes
    assert changes > 30 and steps - changes < changes / 6
    stages = Stages.of(Draft.of(result.model, Running()), live, result.pci)
    gains, before = stages.gains(result.model.interference), result.before
    for stage, gain in enumerate(gains):
        now = audit(measured, rules, pci=stages.plan(stage))
        assert before.score.interference - now.score.interference == pytest.approx(gain, abs=1e-6)
        assert {f.cells for f in now.findings.faults} <= {f.cells for f in before.findings.faults}
        assert np.sum(now.pci != live) == stages.changes[stage]
    assert np.array_equal(now.pci, result.pci)


def test_a_run_goes_on_from_its_checkpoint(measured, tmp_path):
    path, said, stop = tmp_path / "run.ckpt", [], threading.Event()
    first = plan(measured, effort=QUICK, checkpoint=path)
    stop.set()
    again, afresh = (
        plan(measured, checkpoint=p, stop=stop, warn=said.append) for p in (path, None)
    )
    assert np.array_equal(again.pci, first.pci) and afresh.after.score.changes == 4
    assert said == [f"Resuming from {path}"]


def test_the_time_limit_is_used_and_an_interrupt_keeps_the_gain(measured):
    stop, calls = threading.Event(), []

    def progress(stage, done):
        calls.append(done)
        if len(calls) > 40:
            stop.set()

    result = plan(measured, time_limit=600, progress=progress, stop=stop)
    assert result.interrupted and result.after.score.valid
    assert result.after.score.interference < 0.8 * result.before.score.interference


def test_a_checkpoint_with_one_pci_for_each_sector_is_taken_up(tmp_path):
    network = network_of(grid(2, shuffled(0), carriers=2))
    by_sector = network.cells.pci.reshape(4, 2, 3)[:, 0].ravel()
    with (path := tmp_path / "old.ckpt").open("wb") as file:
        np.savez(file, format="pcijax checkpoint", version=1, model=2, problem="", pci=by_sector)
    said = []
    plan(network, Rules(same_pci_per_sector=True), checkpoint=path, warn=said.append)
    assert any("Resuming" in line for line in said)


def test_nr_masts_find_the_best_residues_mod_3_and_4():
    rows = grid(2, shuffled(0))[:9]
    table, a, b = measurements(rows, 0, 60)
    rules = Rules(moduli=[3, 4], min_gain=0, site_rule="sss", ignore_conventions="azimuth")
    result = plan(network_of(rows, table, tech="nr"), rules)
    orders = [np.add(order, 3 * sss) for order in permutations(range(3)) for sss in range(4)]
    every = np.array([np.ravel(one) for one in product(orders, repeat=3)])
    best = (sum((every[:, a] - every[:, b]) % m == 0 for m in (3, 4)) @ table["weight"]).min()
    assert result.after.score.interference == pytest.approx(best, rel=0.02)

"""Nights: their order against brute force, their files, and the promises that cannot be kept."""

import json
import shutil
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from planner.rollout.rollout_cases import load, network_of, plan_to, row_of_masts, save

from pcijax import write_rollout
from pcijax.planner.rollout.lots import Lot
from pcijax.planner.rollout.nights import divide
from pcijax.planner.rsi.findings import plannable_runs
from pcijax.planner.rsi.planning import with_new_rsis

RELEASED = Path(__file__).parents[2] / "released" / "b0009d3" / "night"


def test_the_first_night_gains_as_much_as_any_choice_of_lots():
    """Most lots lose when they are made alone, and gain only with their partners."""
    sets = np.array(list(product((0, 1), repeat=12)))
    for seed in range(20):
        rng = np.random.default_rng(seed)
        sizes, gains = rng.integers(1, 5, 12), rng.normal(-0.3, 0.5, 12)
        together = np.triu(rng.exponential(2, (12, 12)) * (rng.random((12, 12)) < 0.25), 1)
        together += together.T
        lots = [Lot([k], range(sizes[k]), frozenset(), False) for k in range(12)]
        first, _ = divide(lots, gains, sp.csr_array(together), 10, np.inf)
        gained = sets @ gains + (sets @ together * sets).sum(axis=1) / 2
        ours = gains[first].sum() + together[np.ix_(first, first)].sum() / 2
        assert sizes[first].sum() <= 10 and ours == pytest.approx(gained[sets @ sizes <= 10].max())


def pairs_far_apart(folder, changes, **columns):
    """For each change a pair of neighbours: the weight, one's PCI, and the other's old and new."""
    live = [pci for _, kept, old, _ in changes for pci in (kept, old)]
    links = [
        {"SCELL": f"C{2 * n}", "NCELL": f"C{2 * n + 1}", "HOATT": own[0]}
        for n, own in enumerate(changes)
    ]
    rows = row_of_masts(live, km=15, **columns)
    network = network_of(folder, rows, relations=save(folder / "ho.csv", links))
    return network, [pci for _, kept, _, new in changes for pci in (kept, new)]


def cells_of(plan):
    return [night["cells"] for night in plan.as_dict()["rollout"]["nights"]]


def test_faults_come_first_and_then_the_largest_gain(tmp_path):
    changes = [(5, 0, 3, 4), (9, 6, 9, 10), (1, 12, 12, 13), (7, 15, 18, 19)]
    network, final = pairs_far_apart(tmp_path, changes)
    plan = write_rollout(tmp_path / "r", network, plan_to(network, final), per_night=1)
    assert cells_of(plan) == [["C5"], ["C3"], ["C7"], ["C1"]]
    assert [night.share_of_gain * 23 for night in plan.rollout.nights] == pytest.approx(
        [2, 11, 18, 23]
    )
    assert [night.faults_fixed for night in plan.rollout.nights] == [1, 0, 0, 0]
    assert "RAISES" not in plan.summary()


def test_a_costly_fix_is_paired_with_a_gain_or_is_announced(tmp_path):
    changes = [(5, 0, 100, 3), (5, 6, 103, 9), (6, 12, 15, 16), (6, 18, 21, 22)]
    network, final = pairs_far_apart(tmp_path, changes)
    plan = plan_to(network, final, pool="0-99")
    paired = write_rollout(tmp_path / "r", network, plan, per_night=2)
    assert [night.faults_fixed for night in paired.rollout.nights] == [1, 1]
    assert [night.after.interference for night in paired.rollout.nights] == [11, 10]
    said = write_rollout(tmp_path / "r", network, plan, per_night=1).summary()
    assert "Night 1 RAISES the interference by 5. It fixes 1 fault" in said


def test_an_rsi_is_taken_only_after_a_neighbour_has_left_it(tmp_path):
    network = network_of(tmp_path, row_of_masts([0, 0], RSI=[10, 20]))
    plan = with_new_rsis(plan_to(network, [1, 0]), plannable_runs(network, False, 10))

    def nights(rsi, limit):
        planned = replace(plan, rsi=np.array(rsi))
        return write_rollout(tmp_path / "r", network, planned, per_night=limit)

    assert cells_of(nights([20, 30], 1)) == [["C1"], ["C0"]]
    assert cells_of(nights([20, 10], 2)) == [["C0", "C1"]]
    assert (
        "new RSI overlap" in (swap := nights([20, 10], 1)).summary()
        and not swap.rollout.overlong
        and not swap.rollout.blocked
    )


def test_a_ring_that_is_too_large_is_named_with_the_limit_that_would_do(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("pcijax.planner.plan.plan_pcis", lambda own, *_: plan_to(own, [1, 0]))
    cells = save(tmp_path / "cells.csv", row_of_masts([0, 1]))
    line = "plan", cells, "--out", tmp_path / "p.csv", "--rollout", tmp_path / "r", "--per-night"
    done = cli(*line, 2)
    assert done.exit_code == 1 and "3 restarts for C0, C1" in done.stdout
    assert "With --per-night 3, every night would fit" in done.stdout
    assert cli(*line, 3).exit_code == 0 and "at least 1" in cli(*line, 0).stderr


def test_each_night_has_its_own_files_and_no_earlier_file_is_left(tmp_path):
    changes = [(5, 0, 3, 4), (9, 6, 9, 10), (7, 15, 18, 19)]
    network, final = pairs_far_apart(tmp_path, changes, LocalCellId=list(range(6)), NEName="N")
    folder = shutil.copytree(RELEASED, tmp_path / "r")
    plan = write_rollout(folder, network, plan_to(network, final), vendor="huawei", wave_size=1)
    plan = write_rollout(folder, network, plan, vendor="huawei", per_night=2)
    assert sorted(path.stem for path in folder.glob("*.txt")) == [
        "night-01-rollback-02-undoes-wave-02",
        "night-01-rollback-03-undoes-wave-01",
        "night-01-wave-01",
        "night-01-wave-02",
        "night-02-rollback-01-undoes-wave-03",
        "night-02-wave-03",
    ]
    undo = (folder / "night-02-rollback-01-undoes-wave-03.txt").read_text()
    assert "in night 2" in undo and "LocalCellId=1, PhyCellId=3;" in undo
    assert [row["night"] for row in load(folder / "rollback.csv")] == ["2", "1", "1"]
    assert list(plan.steps_frame()["night"]) == [1, 1, 2]
    old, new = (json.loads((own / "rollout.json").read_text()) for own in (RELEASED, folder))
    assert old["rollout"].keys() <= new["rollout"].keys()
    assert old["rollout"]["after_wave"][0].keys() <= new["rollout"]["after_wave"][0].keys()
    write_rollout(folder, network, plan_to(network, final))
    assert not list(folder.glob("*.txt"))


def test_without_nights_the_first_pause_comes_early_and_has_the_best_gains(tmp_path):
    changes = [(n + 1, 3 * n, 3 * n + 600, 3 * n + 601) for n in range(130)]
    network, final = pairs_far_apart(tmp_path, changes, tech="NR")
    plan = write_rollout(tmp_path / "r", network, plan_to(network, final, moduli=[3]))
    assert "first safe pause comes after wave 1, that is after 100 restarts" in plan.summary()
    assert plan.rollout.first_pause.interference == sum(range(1, 31))

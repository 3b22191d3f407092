"""The folder of a roll-out, replayed from its files, and the check afterwards."""

import json
import re
from itertools import combinations, groupby

import numpy as np
import pytest
from planner.rollout.rollout_cases import load, network_of, plan_to, row_of_masts, save

import pcijax
from pcijax import write_plan, write_rollout


def conflicts(cells, lists, pci):
    """Straight from the definitions: neighbours, two on one list, or two on one mast."""
    pairs = {(a, b) for a, own in lists.items() for b in own}
    pairs |= {pair for own in lists.values() for pair in combinations(own, 2)}
    pairs |= {(a, b) for a, b in combinations(cells, 2) if cells[a]["site"] == cells[b]["site"]}
    return {
        (*sorted((a, b)), pci[a])
        for a, b in pairs
        if pci[a] == pci[b] != "" and cells[a]["EARFCN"] == cells[b]["EARFCN"]
    }


@pytest.mark.parametrize("seed", range(8))
def test_replay_of_the_files_with_waves_shuffled(seed, tmp_path):
    rng, pool, size = np.random.default_rng(seed), 12 + 3 * seed, [None, 4][seed % 2]
    where = rng.random((8, 2)) * 0.3
    rows = [
        {"cell": f"S{s}_{k}", "site": f"S{s}", "EARFCN": 100 + k // 3, "lat": 48 + y, "lon": 11 + x}
        | {"azimuth": 120 * (k % 3), "PCI": "" if s == 0 else str(rng.integers(pool))}
        for s, (y, x) in enumerate(where)
        for k in range(4)
    ]
    cells = {row["cell"]: row for row in rows}
    links = [
        {"SCELL": a, "NCELL": b, "HOATT": rng.integers(1, 99)}
        for a in cells
        for b in rng.choice(sorted(set(cells) - {a}), 3, replace=False)
    ]
    lists = {a: [link["NCELL"] for link in links if link["SCELL"] == a] for a in cells}
    by_geometry = pcijax.audit(network_of(tmp_path, rows)).model.guarded.toarray()
    network = network_of(tmp_path, rows, relations=save(tmp_path / "ho.csv", links))
    # A shuffle of the live PCIs makes many cycles.
    target = rng.permutation(np.where(network.cells.pci < 0, 1, network.cells.pci))
    plan = plan_to(network, target, pool=f"0-{pool + 30}")
    figures = write_rollout(tmp_path / "r", network, plan, wave_size=size).as_dict()["rollout"]

    def found(pci):
        near = {(a, b) for a, b in combinations(range(len(rows)), 2) if by_geometry[a, b]}
        names = [(rows[a]["cell"], rows[b]["cell"]) for a, b in near]
        sharing = {(a, b, pci[a]) for a, b in names if pci[a] == pci[b] != ""}
        return conflicts(cells, lists, pci) | sharing

    def interference(pci):
        return sum(
            link["HOATT"] * ((int(pci[a]) - int(pci[b])) % modulus == 0)
            for link in links
            for a, b in [(link["SCELL"], link["NCELL"])]
            if pci[a] and pci[b] and cells[a]["EARFCN"] == cells[b]["EARFCN"]
            for modulus in (3, 30)
        )

    live = {name: row["PCI"] for name, row in cells.items()}
    final = dict(zip(cells, map(str, target), strict=True))
    allowed, now, after_wave = found(live) | found(final), dict(live), [interference(live)]
    for name, end in ("steps.csv", final), ("rollback.csv", live):
        steps = load(tmp_path / "r" / name)
        assert list(steps[0]) == ["wave", "cell", "from_pci", "to_pci"]
        for number, (label, group) in enumerate(groupby(steps, lambda step: step["wave"]), 1):
            wave = list(group)
            assert int(label) == number and len(wave) <= (size or len(rows))
            for step in rng.permutation(wave):
                assert now[step["cell"]] == step["from_pci"]
                now[step["cell"]] = step["to_pci"]
                assert found(now) <= allowed
            after_wave += [interference(now)] * (end is final)
        assert now == end
    assert [s["interference"] for s in figures["after_wave"]] == pytest.approx(after_wave)
    assert figures["extra_restarts"] == len(steps) - sum(live[c] != final[c] for c in cells)


def test_a_swap_is_no_place_to_pause_and_a_second_run_leaves_no_old_wave(tmp_path):
    network = network_of(tmp_path, row_of_masts([0, 1], LocalCellId=1, NEName=["A", "B"]))
    folder = tmp_path / "a" / "b"
    swap = write_rollout(folder, network, plan_to(network, [1, 0]), vendor="huawei")
    pauses = [state["good_to_pause"] for state in swap.as_dict()["rollout"]["after_wave"]]
    assert pauses == [True, False, False, True] and "account for 1 of" in swap.summary()
    assert [(row["node"], row["cell"]) for row in load(folder / "copies.csv")][-1] == ("B", "C0")
    (folder / "wave-03.log").write_text("the user's own")
    write_rollout(folder, network, plan_to(network, [2, 1]), vendor="huawei")
    waves = ["rollback-01-undoes-wave-01.txt", "wave-01.txt"]
    assert (tmp_path / "a/b.1/wave-03.log").exists()
    assert sorted(path.name for path in folder.glob("*wave*")) == waves


def test_with_no_spare_it_says_so(tmp_path):
    network = network_of(tmp_path, row_of_masts([0, 1]))
    plan = write_rollout(tmp_path / "r", network, plan_to(network, [1, 0], pool="0-1"))
    assert "BLOCKED" in plan.summary() and not plan.as_dict()["rollout"]["complete"]
    assert load(tmp_path / "r/steps.csv") == []
    assert [row["cell"] for row in load(tmp_path / "r/blocked.csv")] == ["C0", "C1"]


def test_an_rsi_changes_with_the_last_step_or_alone(tmp_path):
    network = network_of(tmp_path, row_of_masts([0, 1, 2], RSI=[0, 0, 0]))
    write_rollout(tmp_path / "r", network, plan_to(network, [1, 0, 2], rsi=[10, 20, 30]))
    steps = [list(row.values())[1:] for row in load(tmp_path / "r/steps.csv")]
    assert len(steps) == 4 and ["C2", "2", "2", "0", "30"] in steps
    assert {cell: rsi for cell, _, _, _, rsi in steps} == {"C0": "10", "C1": "20", "C2": "30"}
    assert [rsi for _, _, pci, _, rsi in steps if int(pci) > 2] == ["0"]


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_against_tells_landed_from_not_landed_and_unplanned(name, tmp_path, cli):
    network = network_of(tmp_path, row_of_masts([0, 1, 2, 3, 4, 5, 6], RSI=0))
    plan = plan_to(network, [10, 11, 12, 3, 4, 5, 6], rsi=[0, 0, 0, 0, 0, 50, 0])
    write_plan(tmp_path / name, network, plan)
    export = row_of_masts([10, 1, 99, 4, 4, 5, 6], RSI=[0, 0, 0, 0, 0, 50, 0])
    export[6]["cell"] = "other"
    path = save(tmp_path / "export.csv", export[::-1])
    done = cli("audit", path, "--against", tmp_path / name, "--json")
    found = json.loads(done.stdout)["against"]
    lists = [[e["cell"] for e in found[key]] for key in ("landed", "not_landed", "unplanned")]
    assert lists == [["C0", "C5"], ["C1", "C2"], ["C2", "C3"]] and done.exit_code == 1
    assert (found["missing"], found["not_in_plan"]) == (["C6"], ["other"])
    assert found["conflicts"] == [{"cells": ["C4", "C3"], "pci": 4, "in_plan": False}]
    text = pcijax.audit(pcijax.read_network(path), against=tmp_path / name).summary()
    assert "2 of 4 changes landed" in text
    assert re.search("\n  C1 .* PCI is still 1, and should be 11", text)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--vendor nokia", "add --rollout DIR"),
        ("--rollout r --vendor huawei", "(?s)LocalCellId.*NE Name"),
        ("--rollout r --wave-size 0", "at least 1"),
        ("--rollout cells.csv", "it is a file"),
        ("--rollout r --report r/steps.csv", "would replace"),
        ("--rollout r --template none.j2", "cannot read"),
        ("--rollout r --map map.png", "kml"),
        ("--map none/map.kml", "create the folder"),
        ("--rsi", "--column rsi=HEADER"),
        ("--rsi-roots 10", "add --rsi"),
    ],
)
def test_refusals_come_before_the_solve(flags, message, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pcijax.planner.plan.plan_pcis", lambda *_, **__: pytest.fail("solved"))
    save(tmp_path / "cells.csv", row_of_masts([0, 0]))
    done = cli("plan", "cells.csv", "--out", "plan.csv", *flags.split())
    assert done.exit_code == 2 and re.search(message, done.stderr)
    assert [path.name for path in tmp_path.iterdir()] == ["cells.csv"]


def test_a_blocked_change_and_a_failed_write_reach_the_user(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    save(tmp_path / "cells.csv", row_of_masts([0, 1]))

    def run(in_the_way=None):
        def solve(network, *_, **__):
            if in_the_way:
                (tmp_path / in_the_way).mkdir()
            return plan_to(network, [1, 0], pool="0-1")

        monkeypatch.setattr("pcijax.planner.plan.plan_pcis", solve)
        name = in_the_way or "p"
        return cli(
            "plan", "cells.csv", "--out", f"{name[0]}.csv", "--rollout", "r", "--map", "m.kml"
        )

    assert (done := run()).exit_code == 1 and "BLOCKED" in done.stdout
    (tmp_path / "m.kml").unlink()
    assert (done := run("q.csv")).exit_code == 2 and "pcijax-plan-" in done.stderr
    assert (done := run("m.kml")).exit_code == 2 and "pcijax-plan-" in done.stderr
    assert not (tmp_path / "m.csv").exists()


def test_the_whole_job_from_a_rules_file(cli, tmp_path):
    rows = row_of_masts([0, 0, 1, ""], RSI=[0, 5, 20, ""], LocalCellId=[0, 1, 2, 3], NEName="N")
    (tmp_path / "rules.toml").write_text(
        'out = "r/plan.csv"\nrollout = "r"\nwave_size = 1\nvendor = "huawei"\nrsi = true\n'
        'rsi_roots = 10\nmap = "map.geojson"\nmax_changes = 1\nagainst = "r/plan.csv"\n'
    )
    cells = save(tmp_path / "cells.csv", rows)
    done = cli("plan", cells, "--config", tmp_path / "rules.toml", "--json")
    result, steps = json.loads(done.stdout), load(tmp_path / "r" / "steps.csv")
    assert done.exit_code == 0 and result["rsi_overlaps"] == []
    # One restart fixes both the collision and the overlap, and it comes first.
    assert [step["wave"] for step in steps] == ["1", "2"] and steps[1]["cell"] == "C3"
    planned = load(tmp_path / "r" / "plan.csv")[3]
    command = (
        f"LocalCellId=3, PhyCellId={planned['new_pci']}, RootSequenceIdx={planned['new_rsi']};"
    )
    assert command in (tmp_path / "r" / "wave-02.txt").read_text()
    assert json.loads((tmp_path / "map.geojson").read_text())["features"]

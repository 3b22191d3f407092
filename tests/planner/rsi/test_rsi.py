"""Runs of roots against sets of numbers, and planned RSIs against brute force."""

from itertools import combinations

import numpy as np
import pytest
from planner.rollout.rollout_cases import load, network_of, plan_to, row_of_masts

import pcijax
from pcijax.planner.rsi import overlaps
from pcijax.planner.rsi.findings import plannable_runs, with_new_rsis
from pcijax.planner.rsi.runs import read_runs


def scattered(rng, count, side, **columns):
    places = rng.random((count, 2)) * side
    return row_of_masts(range(count), lat=list(places[:, 0]), lon=list(places[:, 1]), **columns)


def apart(first, second):
    """Degrees of arc, near enough at the equator."""
    east = (first["lon"] - second["lon"]) * np.cos(np.radians(first["lat"] + second["lat"]) / 2)
    return np.hypot(first["lat"] - second["lat"], east)


def roots_of(start, length, circle=838):
    return {(start + k) % circle for k in range(length)}


def planned(network, roots=None, final=None, **rules):
    runs = plannable_runs(network, rules.get("only_new", False), roots)
    final = network.cells.pci.clip(0) if final is None else final
    return with_new_rsis(plan_to(network, final, **rules), runs)


@pytest.mark.parametrize(
    ("tech", "columns", "roots", "circle"),
    [
        ("lte", {"prachCS": [0, 1, 12, 15]}, [64, 1, 10, 32], 838),
        ("lte", {"expectedCellSize": ["15km", "2,1 km", "1500 m", "100km"]}, [10, 2, 2, 64], 838),
        ("lte", {"cellRadius": [15000, 100, 1500, "15.000"]}, [10, 1, 2, 10], 838),
        ("lte", {"cellRange": 15, "prachCS": [1, "", "", ""]}, [1, 10, 10, 10], 838),
        ("lte", {"prachCS": [9, 9, 12, ""]}, [5, 5, 10, 5], 838),
        ("lte", {"RSI": [0, 10, 20, 400]}, [10] * 4, 838),
        ("lte", {"RSI": [3, 9, 4, 10], "site": ["A", "A", "B", "B"]}, [6] * 4, 838),
        ("nr", {"prachCS": [0, 1, 12, 15]}, [64, 1, 13, 32], 138),
        ("nr", {"prachCS": 2, "RSI": [0, 1, 2, 138]}, [2] * 4, 838),
        ("nr", {"prachCS": 5, "prachFormat": [0, 3, "format3", "l839"]}, [2, 4, 4, 2], 838),
        ("nr", {"prachCS": 14, "prachFormat": ["B4", "A1/B1", 139, ""]}, [22] * 4, 138),
    ],
)
def test_the_length_of_a_run(tech, columns, roots, circle, tmp_path):
    network = network_of(tmp_path, row_of_masts(range(4), **{"RSI": 0} | columns), tech=tech)
    runs = read_runs(network)
    assert runs.roots.tolist() == roots and set(runs.circle) == {circle} and runs.notes


@pytest.mark.parametrize(
    ("tech", "circle", "sizes"), [("lte", 838, (1, 10, 32)), ("nr", 138, (1, 13, 32))]
)
def test_overlaps_are_those_of_the_sets_nearest_first(tech, circle, sizes, tmp_path, monkeypatch):
    rng, count = np.random.default_rng(circle), 150
    rsi, kind, carrier = (rng.integers(0, top, count).tolist() for top in (circle, 3, 2))
    index, channels = [(1, 12, 15)[k] for k in kind], [100 + c for c in carrier]
    rows = scattered(rng, count, 0.2, RSI=rsi, prachCS=index, carrier=channels)
    network = network_of(tmp_path, rows, tech=tech)
    used = [roots_of(start, sizes[k], circle) for start, k in zip(rsi, kind, strict=True)]
    pairs = [
        (a, b)
        for a, b in combinations(range(count), 2)
        if carrier[a] == carrier[b] and used[a] & used[b]
    ]
    pairs.sort(key=lambda p: apart(rows[p[0]], rows[p[1]]))
    expected = [[f"C{a}", f"C{b}"] for a, b in pairs]
    for limit in 10**6, 20:
        monkeypatch.setattr(overlaps, "LISTED", limit)
        found = pcijax.audit(network).as_dict()["rsi_overlaps"]
        assert [entry["cells"] for entry in found][:limit] == expected[:limit]
    assert len(found) > 20 and all(entry["neighbours"] for entry in found[20:])


def test_a_bad_rsi_costs_only_the_audit_of_rsis(tmp_path):
    network = network_of(tmp_path, row_of_masts([0, 1], RSI=[0, 900]))
    audit = pcijax.audit(network)
    assert "rsi_overlaps" not in audit.as_dict() and "row 3" in audit.notes[-1]
    with pytest.raises(pcijax.InputError, match="'900' is not"):
        pcijax.plan(network, rsi=True)


@pytest.mark.parametrize("seed", range(4))
def test_neighbours_end_apart_and_each_change_is_needed_and_farthest(seed, tmp_path):
    rng, count = np.random.default_rng(seed), 120
    live, sizes = rng.integers(0, 838, count).tolist(), rng.choice([10, 22], count)
    live[:10], locked = [""] * 10, [i % 40 == 20 for i in range(count)]
    index = [12 if size == 10 else 14 for size in sizes]
    rows = scattered(rng, count, 0.2, RSI=live, prachCS=index, locked=locked)
    network = network_of(tmp_path, rows)
    plan = planned(network)
    near, rsi = plan.model.lists.toarray(), plan.rsi.tolist()
    near[tuple(overlaps.neighbour_pairs(plan.model, read_runs(network)).T)] = True
    near, used = near | near.T, list(map(roots_of, rsi, sizes))

    def sharing(cell, start):
        own = roots_of(start, sizes[cell])
        return [other for other in range(count) if other != cell and own & used[other]]

    def reuse(cell, start):
        return min((apart(rows[cell], rows[o]) for o in sharing(cell, start)), default=np.inf)

    assert not any(near[cell, sharing(cell, rsi[cell])].any() for cell in range(count))
    changed = [cell for cell in range(10, count) if rsi[cell] != live[cell]]
    assert 0 < len(changed) <= plan.as_dict()["rsi"]["neighbour_overlaps_before"]
    assert all(near[c, sharing(c, live[c])].any() and not locked[c] for c in changed)
    for cell in 0, changed[0]:
        free = [start for start in range(838) if not near[cell, sharing(cell, start)].any()]
        assert reuse(cell, rsi[cell]) >= 0.99 * max(reuse(cell, start) for start in free)


def test_a_roll_out_counts_the_overlaps_after_each_wave(tmp_path):
    rng, count = np.random.default_rng(0), 40
    rsi = rng.integers(0, 138, count).tolist()
    network = network_of(tmp_path, scattered(rng, count, 0.1, RSI=rsi, prachCS=12), tech="nr")
    plan = pcijax.write_rollout(tmp_path, network, planned(network), wave_size=3)
    pairs, steps = (
        overlaps.neighbour_pairs(plan.model, read_runs(network)),
        load(tmp_path / "steps.csv"),
    )
    for state in plan.as_dict()["rollout"]["after_wave"]:
        for step in (step for step in steps if int(step["wave"]) == state["wave"]):
            rsi[int(step["cell"][1:])] = int(step["to_rsi"])
        used = [roots_of(start, 13, 138) for start in rsi]
        assert state["rsi_overlaps"] == sum(bool(used[a] & used[b]) for a, b in pairs)
    assert rsi == plan.rsi.tolist() and state["wave"] > 3


def test_only_new_and_high_speed_hold_and_a_restart_is_shared(tmp_path):
    rows = row_of_masts([0, 1, ""], RSI=[0, 5, ""], prachHsFlag="false")
    plan = planned(network_of(tmp_path, rows), 10, only_new=True)
    assert plan.rsi[:2].tolist() == [0, 5] and 15 <= plan.rsi[2] <= 828
    assert plan.as_dict()["rsi"]["inherited_overlaps"] == 1
    for final, kept in ([7, 1, 2], 1), ([0, 7, 2], 0):
        plan = planned(network_of(tmp_path, rows), 10, final)
        assert plan.rsi[kept] == rows[kept]["RSI"] and not plan.as_dict()["rsi_overlaps"]
    rows[0]["prachHsFlag"] = "true"
    plan = planned(network_of(tmp_path, rows), 10, [7, 1, 2])
    assert plan.rsi[0] == 0 and plan.rsi[1] >= 64 and "high-speed" in plan.after.notes[-1]


def test_neighbours_are_pushed_aside_where_no_gap_is_long_enough(tmp_path):
    rows = row_of_masts([0, 1, 2, ""], 0, RSI=[0, 46, 92, ""], prachCS=15)
    plan = planned(network_of(tmp_path, rows, tech="nr"))
    assert len(set().union(*(roots_of(start, 32, 138) for start in plan.rsi))) == 128


def test_with_too_few_runs_the_overlap_is_the_most_distant_one(tmp_path):
    rows = row_of_masts(range(3), RSI=0, prachCS=0)
    rows[2]["lat"] += 0.003
    plan = planned(network_of(tmp_path, rows, tech="nr"))
    assert [entry["cells"] for entry in plan.as_dict()["rsi_overlaps"]] == [["C0", "C2"]]

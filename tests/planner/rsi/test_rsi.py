"""Runs of roots against sets of numbers, and planned RSIs against brute force."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from planner.rollout.rollout_cases import load, network_of, plan_to, row_of_masts

import pcijax
from pcijax.planner.model.prach import Restricted
from pcijax.planner.rsi import overlaps, restricted
from pcijax.planner.rsi.findings import plannable_runs
from pcijax.planner.rsi.planning import with_new_rsis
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
        ("lte", {"prachCS": [13, 119, 419, 0]}, [1, 10, 32, 64], 838),
        ("nr", {"prachCS": 12, "prachRootSequenceLength": "l1151"}, [10] * 4, 1150),
        ("lte", {"RSI": [0, 10, 20, 400], "carrier": [100, 100, 100, 1300]}, [10] * 4, 838),
        ("lte", {"RSI": [0, 10, 20, 400]}, [10] * 4, 838),
        ("lte", {"RSI": [3, 9, 4, 10], "site": ["A", "A", "B", "B"]}, [6] * 4, 838),
        ("nr", {"prachCS": [0, 1, 12, 15]}, [64, 1, 13, 32], 138),
        ("nr", {"prachCS": 2, "RSI": [0, 1, 2, 138]}, [2] * 4, 838),
        ("nr", {"prachCS": 5, "prachFormat": [0, 3, "format3", "l839"]}, [2, 4, 4, 2], 838),
        ("nr", {"prachCS": 14, "prachFormat": ["B4", "A1/B1", 139, ""]}, [22] * 4, 138),
        ("lte", {"RSI": [0, 6, 12, 18], "cellSize": ["small", "3", "large", 0]}, [6] * 4, 838),
        ("lte", {"cellSize": "15km"}, [10] * 4, 838),
        (
            "lte",
            {"RSI": 300, "prachCS": [6, 8, 10, 8], "prachHsFlag": [1, 1, 1, 0]},
            [18, 30, 44, 4],
            838,
        ),
        ("lte", {"prachCS": 2, "prachConfIndex": 50, "carrier": 38400}, [3] * 4, 138),
        ("lte", {"prachCS": 2, "prachConfIndex": 50, "carrier": 1300}, [2] * 4, 838),
        (
            "nr",
            {"prachCS": 12, "prachConfigurationIndex": [27, 39, 40, 66], "carrier": 630000},
            [10, 10, 11, 11],
            838,
        ),
        (
            "nr",
            {"prachCS": 12, "prachConfigurationIndex": [40, 59, 60, 86], "carrier": 428000},
            [10, 10, 11, 11],
            838,
        ),
        (
            "nr",
            {"prachCS": 12, "prachConfigurationIndex": 70, "Duplex Mode": "CELL_TDD"},
            [13] * 4,
            138,
        ),
        ("nr", {"prachCS": 12, "prachConfigurationIndex": 5, "carrier": 2079167}, [13] * 4, 138),
        (
            "nr",
            {"prachCS": 12, "rachPreambleFormat": [1, 3, "RACH_PREAMBLE_FORMAT_01", "B4"]},
            [13] * 4,
            138,
        ),
        ("nr", {"prachCS": 12, "prachRootSequenceLength": [1, "l139", 139, 1]}, [13] * 4, 138),
    ],
)
def test_the_length_of_a_run(tech, columns, roots, circle, tmp_path):
    network = network_of(tmp_path, row_of_masts(range(4), **{"RSI": 0} | columns), tech=tech)
    runs = read_runs(network)
    assert runs.roots.tolist() == roots and set(runs.circle) == {circle} and runs.notes


def test_the_duplex_mode_decides_an_index():
    cases = Path(__file__).parents[2] / "cases/nr-prach-index-duplex"
    own, twin = (
        read_runs(pcijax.read_network(cases / name)) for name in ("cells.csv", "clean.csv")
    )
    assert own.roots.tolist() == twin.roots.tolist() and set(own.roots) == {11, 13}


def test_each_length_may_have_its_own_column(tmp_path):
    columns = {"rootSequenceIndex-l839": [5, 700, "", ""], "rootSequenceIndex-l139": ["", "", 5, 9]}
    runs = read_runs(network_of(tmp_path, row_of_masts(range(4), **columns), tech="nr"))
    assert (runs.live.tolist(), runs.circle.tolist()) == ([5, 700, 5, 9], [838, 838, 138, 138])


def test_the_roots_of_restricted_sets_are_in_the_standards_order():
    """It sorts them by the largest N_CS that they can serve: up to root 455, and then down."""
    assert sorted(restricted.ROOTS) == list(range(1, 420))
    shifts = restricted.SHIFTS[Restricted.TYPE_A, False]
    served = [
        sum(restricted.preambles(root, shift, Restricted.TYPE_A) > 0 for shift in shifts)
        for root in restricted.ROOTS
    ]
    assert served[:228] == sorted(served[:228]) and served[228:] == sorted(served[228:])[::-1]


@pytest.mark.parametrize(("kind", "images"), [(Restricted.TYPE_A, 3), (Restricted.TYPE_B, 5)])
def test_a_roots_preambles_and_their_doppler_images_fit_in_the_sequence(kind, images):
    for shift in restricted.SHIFTS[kind, False]:
        counts = [restricted.preambles(root, shift, kind) for root in restricted.ROOTS]
        assert min(counts) == 0 and 0 < max(counts) * images * shift <= 839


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


def test_a_bad_setting_costs_only_the_audit_of_rsis(tmp_path):
    network = network_of(tmp_path, row_of_masts([0, 1], RSI=0, prachCS=[1, "many"]))
    audit = pcijax.audit(network)
    assert "rsi_overlaps" not in audit.as_dict() and "row 3" in audit.notes[-1]
    with pytest.raises(pcijax.InputError, match="'many' is not"):
        pcijax.plan(network, rsi=True)


@pytest.mark.parametrize("seed", range(4))
def test_neighbours_end_apart_and_each_change_is_needed_and_farthest(seed, tmp_path):
    rng, count = np.random.default_rng(seed), 120
    live, sizes = rng.integers(0, 838, count).tolist(), rng.choice([10, 22], count)
    live[:10], locked = [""] * 10, [i % 40 == 20 for i in range(count)]
    index = [12 if size == 10 else 14 for size in sizes]
    rows = scattered(rng, count, 0.2, RSI=live, prachCS=index, locked=locked)
    network = network_of(tmp_path, [row | {"PCI": ""} for row in rows[:10]] + rows[10:])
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
    plan = pcijax.write_rollout(tmp_path / "r", network, planned(network), wave_size=3)
    pairs, steps = (
        overlaps.neighbour_pairs(plan.model, read_runs(network)),
        load(tmp_path / "r/steps.csv"),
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
    assert plan.rsi[0] == 0 and plan.rsi[1] >= 64


def test_neighbours_are_pushed_aside_where_no_gap_is_long_enough(tmp_path):
    rows = row_of_masts([0, 1, 2, ""], 0, RSI=[0, 46, 92, ""], prachCS=15)
    plan = planned(network_of(tmp_path, rows, tech="nr"))
    assert len(set().union(*(roots_of(start, 32, 138) for start in plan.rsi))) == 128


def test_with_too_few_runs_the_overlap_is_the_most_distant_one(tmp_path):
    rows = row_of_masts(range(3), RSI=0, prachCS=0)
    rows[2]["lat"] += 0.003
    plan = planned(network_of(tmp_path, rows, tech="nr"))
    assert [entry["cells"] for entry in plan.as_dict()["rsi_overlaps"]] == [["C0", "C2"]]

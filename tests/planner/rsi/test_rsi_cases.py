"""Root sequences from the command line: doubts, budgets, conventions, and the sheets' spellings."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from planner.rollout.rollout_cases import load, network_of, row_of_masts, save

from pcijax import InputError, Rules, audit, plan, read_network
from pcijax.planner.rsi.runs import read_runs

CASES = Path(__file__).parents[2] / "cases"


def planned(cli, *more):
    done = cli("plan", "cells.csv", "--rsi", "--out", "plan.csv", "--json", *more)
    return json.loads(done.stdout), load(Path("plan.csv"))


@pytest.mark.parametrize("entry", ["", "n.a.?", "900"])
def test_a_live_cell_whose_rsi_is_not_known_keeps_it(case, cli, entry):
    case("unknown-live-rsi")
    sheet = Path("cells.csv")
    sheet.write_text(sheet.read_text().replace(",,12", f",{entry},12"))
    shown, rows = planned(cli, "--rollout", "ro", "--vendor", "huawei")
    unknown = [row for row in rows if row["RSI"] == entry]
    assert unknown and all(r["new_rsi"] in ("", entry) and r["changed"] == "no" for r in unknown)
    assert not list(Path("ro").glob("**/wave*"))
    assert shown["verdict"] == "incomplete" and not shown["change_list"]
    assert all(row["Cell Name"] in " ".join(shown["doubts"]) for row in unknown)
    assert audit(read_network(sheet)).as_dict()["verdict"] == ("incomplete" if entry else "valid")


def test_a_sheet_with_no_rsis_is_planned_afresh_only_on_request(tmp_path):
    rows = row_of_masts([0, 1, 2], prachCS=12)
    with pytest.raises(InputError, match="live RSIs are not known"):
        plan(network_of(tmp_path, rows), rsi=True)
    network = network_of(tmp_path, rows, columns={"rsi": ""})
    assert (plan(network, rsi=True).rsi >= 0).all()
    assert np.sum(plan(network, Rules(max_changes=2), rsi=True).rsi >= 0) == 2


@pytest.mark.parametrize("budget", [0, 3, 50])
def test_a_new_rsi_is_a_change_within_the_budget(case, cli, budget):
    case("rsi-over-budget")
    shown, rows = planned(cli, "--max-changes", budget)
    moved = {row["Cell Name"]: row["new_rsi"] for row in rows if row["new_rsi"] != row["RSI"]}
    assert {row["Cell Name"] for row in rows if row["changed"] == "yes"} == set(moved)
    assert {row["cell"]: row["new_rsi"] for row in load(Path("plan.changes.csv"))} == moved
    assert {c["cell"]: str(c["new_rsi"]) for c in shown["change_list"]} == moved
    assert shown["after"]["changes"] == len(moved) <= budget
    assert len(moved) == budget or shown["rsi"]["neighbour_overlaps_after"] == 0


def test_the_number_of_roots_is_asked_for(case, cli):
    case("rsi-length-guess")
    done = cli("plan", "cells.csv", "--rsi", "--only-new", "--out", "plan.csv")
    assert done.exit_code == 2 and "--rsi-roots" in done.stderr and not Path("plan.csv").exists()
    assert "--rsi-roots" in " ".join(
        json.loads(cli("audit", "cells.csv", "--json").stdout)["doubts"]
    )
    shown, rows = planned(cli, "--only-new", "--rsi-roots", 10)
    assert shown["rsi"]["neighbour_overlaps_before"] and all(row["new_rsi"] for row in rows)


def test_the_cyclic_shift_wins_over_the_radius():
    own, twin = (
        audit(read_network(CASES / "cyclic-shift-header" / name)).as_dict()["rsi_overlaps"]
        for name in ("cells.txt", "clean.csv")
    )
    assert own == twin and [o["cells"] for o in own if o["neighbours"]] == [["ALDER_1", "BIRCH_1"]]


@pytest.mark.parametrize(("name", "sets"), [("nr.csv", [0, 1, 2]), ("lte.csv", [0, 1, 1])])
def test_the_codes_of_restricted_sets(name, sets):
    network = read_network(CASES / "restricted-set-codes" / name)
    assert network.prach.get().restricted.tolist() == sets
    assert plan(network, rsi=True).rsi[1:].tolist() == read_runs(network).live[1:].tolist()


def test_a_short_format_may_have_a_longer_sequence():
    outcome = plan(read_network(CASES / "long-short-preamble/cells.csv"), rsi=True)
    runs = outcome.roots.check.runs
    assert (*runs.circle, *runs.roots, *outcome.rsi) == (570, 570, 6, 6, 0, 200)


def town(side, carriers=(1300, 6300), step=10):
    """Masts of three sectors, with one RSI for a sector and consecutive runs on a mast."""
    return [
        {
            "cell": f"S{mast}-{carrier}-{sector}",
            "site": f"S{mast}",
            "earfcn": carrier,
            "pci": 3 * mast + sector,
            "lat": 48 + mast // side * 0.01,
            "lon": 11 + mast % side * 0.015,
            "azimuth": 120 * sector,
            "rsi": step * (3 * (mast % (838 // (3 * step))) + sector),
            "prachCS": 12,
        }
        for mast in range(side * side)
        for carrier in carriers
        for sector in range(3)
    ]


def follows(rsi, step):
    first, second = np.reshape(rsi, (2, 3))
    return (first == second).all() and (np.diff(first) % 838 == step).all()


@pytest.mark.parametrize("step", [10, 12])
@pytest.mark.parametrize("lacking", [range(6), [1], [3, 4, 5], [0, 3]])
def test_new_cells_follow_the_conventions(tmp_path, step, lacking):
    rows = town(4, step=step)
    for cell in lacking:
        rows[30 + cell] |= {"pci": "", "rsi": ""}
    outcome = plan(network_of(tmp_path, rows), Rules(only_new=True), rsi=True)
    kept = {each.name: each.gave_way for each in outcome.conventions}
    assert follows(outcome.rsi[30:36], step) and kept["rsi-sector"] == kept["rsi-mast"] == ()
    assert not outcome.as_dict()["rsi_overlaps"]


def test_a_live_mast_moves_whole_unless_the_budget_is_too_small(tmp_path):
    rows = town(4)
    for cell in range(6):
        rows[30 + cell]["rsi"] = rows[36 + cell]["rsi"]
    network = network_of(tmp_path, rows)
    whole = plan(network, rsi=True)
    assert len(whole.changes) == 6 and whole.roots.figures.neighbour_overlaps_after == 0
    assert follows(whole.rsi[30:36], 10) and follows(whole.rsi[36:42], 10)
    part = plan(network, Rules(max_changes=1), rsi=True)
    gave_way = [each.gave_way for each in part.conventions if each.name == "rsi-sector"]
    assert gave_way == [(part.changes[0].cell,)] and "budget is spent" in part.summary()
    free = plan(network, Rules(ignore_conventions=["rsi-sector", "rsi-mast"]), rsi=True)
    assert not [each for each in free.conventions if each.name.startswith("rsi")]


def test_the_rows_of_a_combined_cell_keep_one_rsi(case, cli):
    case("combined-cell")
    rail = [row for row in load(Path("cells.csv")) if "RAIL" in row["cell"]]
    found = json.loads(cli("audit", "cells.csv", "--json").stdout)["rsi_overlaps"]
    assert not {tuple(o["cells"]) for o in found} & set(combinations([r["cell"] for r in rail], 2))
    # A locked cell with the same roots beside one of its rows moves all of them.
    rows = [row | {"locked": "no"} for row in load(Path("cells.csv"))]
    beside = {"cell": "X", "site": "X", "NE Name": "X", "pci": 500, "locked": "yes"}
    rows.append(rail[0] | beside | {"lat": float(rail[0]["lat"]) + 0.001})
    outcome = plan(network_of(Path(), rows), rsi=True)
    new = {outcome.rsi[cell] for cell, row in enumerate(rows) if "RAIL" in row["cell"]}
    assert len(new) == 1 and new != {int(rail[0]["rsi"])}


@pytest.mark.parametrize("seed", range(8))
def test_a_plan_keeps_its_promises_in_a_dirty_town(tmp_path, seed):
    """With overlaps, new cells, locks, unknown RSIs, a pending plan and a budget, all at random."""
    rng, rows = np.random.default_rng(seed), town(5)
    for row in rows:
        row["locked"] = "yes" if rng.random() < 0.1 else "no"
    moved, new, unknown, pending = np.split(rng.permutation(len(rows))[:26], [12, 20, 22])
    for cell in moved:
        rows[cell]["rsi"] = rows[(cell + 6) % len(rows)]["rsi"] + int(rng.integers(5))
    for cell in (*new, *unknown):
        rows[cell] |= {"rsi": "", "locked": "no"} | ({"pci": ""} if cell in new else {})
    issued = {int(cell): int(rng.integers(838)) for cell in pending}
    changes = [{"cell": rows[c]["cell"], "new_rsi": rsi} for c, rsi in issued.items()]
    network = network_of(tmp_path, rows, pending=save(tmp_path / "pending.csv", changes))
    budget = int(rng.integers(12))
    outcome = plan(network, Rules(max_changes=budget), rsi=True)
    live, rsi = [-1 if row["rsi"] == "" else row["rsi"] for row in rows], outcome.rsi.tolist()
    changed = {c for c in range(len(rows)) if (rsi[c], outcome.pci[c]) != (live[c], rows[c]["pci"])}
    assert changed == {change.cell for change in outcome.changes} >= set(new)
    assert len(changed - set(new)) == outcome.after.score.changes <= budget
    assert all(rows[c]["locked"] == "no" and c not in (*unknown, *pending) for c in changed)

    def roots(*starts):
        return {(start + k) % 838 for start in starts if start >= 0 for k in range(10)}

    for pair in outcome.roots.check.neighbours.tolist():
        for cell, other in (pair, pair[::-1]):
            if rsi[cell] != live[cell]:
                assert not roots(rsi[cell]) & roots(rsi[other], issued.get(other, -1))


@pytest.mark.parametrize(
    ("rsi", "shift"), [("Start Root", "PRACH Ncs"), ("Racine PRACH", "RA cyclic shift cfg")]
)
def test_unknown_headers_are_found_by_their_values(tmp_path, rsi, shift):
    columns = {"SW Version": [1, 2, 3, 4], rsi: [0, 10, 12, 30], shift: 8, "PUCCH cyclic shift": 2}
    network = network_of(tmp_path, row_of_masts(range(4), **columns))
    runs = read_runs(network)
    assert runs.live.tolist() == columns[rsi] and set(runs.roots) == {4}
    assert all(header in audit(network).summary() for header in (rsi, shift))

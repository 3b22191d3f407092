"""Rolling out a plan that was approved earlier, while the network changes."""

import json
import random
from dataclasses import replace
from itertools import combinations, groupby
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from planner.rollout.rollout_cases import load, network_of, row_of_masts, save

import pcijax
from pcijax import InputError
from pcijax.planner.model.doubts import Question, Topic


class Town:
    """Sites with neighbour lists and no positions, so that the lists are the whole truth."""

    def __init__(self, rng, folder):
        self.rng, self.folder, self.groups = rng, folder, rng.choice([12, 16, 40])
        self.sites = [[f"S{s}_{k}" for k in range(3)] for s in range(rng.randint(5, 9))]
        self.cells = [cell for site in self.sites for cell in site]
        lists = {a: rng.sample([b for b in self.cells if b != a], 2) for a in self.cells}
        self.links = [{"SCELL": a, "NCELL": b} for a in lists for b in lists[a]]
        self.on_site = {pair for site in self.sites for pair in combinations(site, 2)}
        pairs = [pair for a in lists for pair in combinations([a, *lists[a]], 2)]
        self.rivals = {tuple(sorted(pair)) for pair in pairs} | self.on_site

    def draw(self, groups):
        return {
            cell: 3 * group + residue
            for site, group in zip(self.sites, groups, strict=True)
            for cell, residue in zip(site, self.rng.sample(range(3), 3), strict=True)
        }

    def conflicts(self, pci):
        return {(a, b, pci[a]) for a, b in self.rivals if pci[a] == pci[b]}

    def faults(self, pci):
        return self.conflicts(pci) | {(a, b) for a, b in self.on_site if (pci[a] - pci[b]) % 3 == 0}

    def export(self, pci):
        rows = [{"cell": cell, "site": cell[:2], "PCI": pci[cell]} for cell in self.cells]
        relations = save(self.folder / "lists.csv", self.links)
        return network_of(self.folder, rows, relations=relations, tech="lte")

    def replay(self, steps, start, allowed):
        """Every state on the way, with the steps of each wave in a random order."""
        states = [start]
        for _, wave in groupby(steps, lambda step: step["wave"]):
            for step in self.rng.sample(wave := list(wave), len(wave)):
                assert states[-1][step["cell"]] == int(step["from_pci"])
                states.append(states[-1] | {step["cell"]: int(step["to_pci"])})
                assert self.conflicts(states[-1]) <= allowed, "a step makes a conflict"
        return states


def a_month(seed, folder):
    """Plan, land a part, change other cells, roll out the rest, and repeat."""
    town = Town(rng := random.Random(seed), folder)
    rules, count = pcijax.Rules(pool=range(3 * town.groups), site_rule="mod3"), len(town.sites)
    now = first = town.draw(rng.choices(range(count), k=count))
    network, plan_file, seen = town.export(now), folder / "approved.csv", set()
    if seed % 2:
        pcijax.write_plan(plan_file, network, pcijax.plan(network, rules))
    else:  # another tool's plan, with many rings
        new = town.draw(rng.sample(range(count), count))
        kept = rng.choice(town.sites)
        save(
            plan_file,
            [{"cell": c, "Planned PCI": new[c], "PCI": now[c]} for c in now if c not in kept],
        )
    rows = load(plan_file)
    approved = {row["cell"]: int(row.get("new_pci", row.get("Planned PCI"))) for row in rows}
    approved = {cell: pci for cell, pci in approved.items() if pci != first[cell]}
    for _ in range(3):
        network, limit = town.export(now), rng.choice([None, 6])
        plan = pcijax.rollout(network, rules, plan=plan_file, per_night=limit)
        pcijax.write_rollout(nights := folder / "nights", network, plan)
        steps, back = load(nights / "steps.csv"), load(nights / "rollback.csv")
        blocked = load(nights / "blocked.csv") if plan.rollout.blocked else []
        states = town.replay(steps, now, town.conflicts(now))
        end, left = states[-1], {row["cell"] for row in blocked}
        assert end == now | {cell: pci for cell, pci in approved.items() if cell not in left}
        assert town.faults(end) <= town.faults(now)
        assert town.replay(back, end, town.conflicts(now))[-1] == now
        if town.faults(now | approved) <= town.faults(now):
            assert all("temporary" in row["reason"] for row in blocked), "blocked for no fault"
        for row in (row for row in blocked if row["best_other_pci"]):
            other = end | {row["cell"]: int(row["best_other_pci"])}
            assert not any(row["cell"] in pair for pair in town.conflicts(other))
        checked = pcijax.audit(network, rules, against=plan_file).against
        assert {cell.name for cell in checked.not_landed} == {
            cell for cell in approved if now[cell] != approved[cell]
        }
        assert [b for b in plan.rollout.blocked if b.why != "no_spare"] == list(checked.blocked)
        seen |= {change.why for change in plan.rollout.blocked}
        seen |= {"parked"} if plan.rollout.parked else set()
        now = rng.choice(states)
        now = now | {cell: rng.randrange(3 * count) for cell in rng.sample(town.cells, 2)}
        waiting = {cell for cell in approved if now[cell] != approved[cell]}
        wanted = [(a, b) for a, b in sorted(town.rivals) if a in waiting and b not in approved]
        now |= {b: approved[a] for a, b in rng.sample(wanted, min(len(wanted), 1))}
    return seen


def test_a_plan_is_rolled_out_safely_while_others_change_the_network(tmp_path_factory):
    seen = [a_month(seed, tmp_path_factory.mktemp("month")) for seed in range(16)]
    assert all(sum(kind in own for own in seen) > 3 for kind in ("fault", "depends", "parked"))


def test_a_pci_that_was_taken_since_is_blocked(case, cli):
    case("drift")
    line = "rollout", "export.csv", "--out", "nights"
    done = cli(*line, "--plan", "plan.csv", "--json", "--report", "nights/report.html")
    [row] = load(Path("nights/blocked.csv"))
    assert (row["cell"], row["to_pci"], done.exit_code) == ("S14_2", "61", 1)
    assert "S20_2" in row["reason"] and load(Path("nights/steps.csv")) == []
    assert json.loads(done.stdout)["rollout"]["blocked"] == ["S14_2"]
    assert row["reason"] in Path("nights/report.html").read_text()
    assert Path("nights/plan.csv").read_bytes() == Path("plan.csv").read_bytes()
    checked = cli("audit", "export.csv", "--against", "nights/plan.csv").stdout
    assert row["reason"] in checked and "pcijax rollout export.csv --plan" in checked
    assert "correct the blocked changes" in checked
    assert cli(*line, "--set", f"S14_2={row['best_other_pci']}").exit_code == 0


def test_nothing_landed(case, cli):
    case("nothing-landed")
    done = cli("audit", "export.csv", "--against", "plan.csv")
    first_line = done.stdout.splitlines()[0]
    assert done.exit_code == 1 and "3 changes" in first_line and "unplanned" in first_line
    found = pcijax.audit(pcijax.read_network("export.csv"), against="plan.csv").against
    assert [cell.name for cell in found.not_landed] == ["A1", "A2", "A3"] and not found.unplanned


def test_the_folder_is_the_same_as_that_of_plan(case, cli):
    case("rollout-in-use")
    how = "--per-night", 3, "--vendor", "huawei"
    cli("plan", "cells.csv", "--out", "plan.csv", "--rollout", "a", *how)
    cli("rollout", "cells.csv", "--plan", "plan.csv", "--out", "b", *how)
    a, b = ({file.name: file.read_bytes() for file in Path(own).iterdir()} for own in "ab")
    assert a.pop("rollout.json") and b.pop("rollout.json") and a == b and len(a) > 5


@pytest.mark.parametrize(
    "text",
    [
        "cell,new_pci\nC1,30\nC2,\n",
        "cell,old_pci,new_pci,reason\nC1,1,30,by hand\n",
        "cell,from_pci,to_pci,reason,best_other_pci\nC1,1,30,,7\n",
        "Cell Name;PCI\nc1;30\n",
        "Cell,PCI (new),PCI\nC0,0,0\nC1,30,1\nC2,9,9\n",
        "cell,Old PCI,PCI,Planned RSI,new_pci,changed\nC0,7,9,50,9,no\nC1,7,1,60,30,yes\n",
        "小区名称,原PCI,新PCI\nC1,1,30\n",
        "cell,PCI,new_pci,changed\nC0,0,0,yes\nC1,1,30,no\nC2,2,,yes\n",
    ],
)
def test_any_table_of_changes_is_a_plan(text, tmp_path):
    network = network_of(tmp_path, row_of_masts([0, 1, 2]))
    (file := tmp_path / "list.csv").write_text(text, "utf-8")
    for given in file, pd.read_csv(file, sep="[,;]", engine="python"):
        assert pcijax.rollout(network, plan=given).rollout.steps == [(1, 1, 30, -1, -1)]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("cell,new_pci\nC1,504\n", "C1 cannot have 504.*0 to 503"),
        ("cell,new_pci\nC1,3O\n", "'3O'"),
        ("cell,PCI,new_pci\nC1,1,#N/A\nC2,2,30\n", "row 2.*error value"),
        ("cell,new_pci\nC1,#N/A\nC2,30\n", "row 2.*error value"),
        ("cell,new_pci\nC1,30\nC1,31\n", "two values|another value"),
        ("cell,PCI,PCI v2\nC1,1,30\n", "no column new_pci"),
        ("cell,New PCI,Final PCI\nC1,20,30\n", "both 'New PCI' and 'Final PCI'"),
        ("cell,new_pci\nX,30\n", "no cell of list.csv"),
        ("cell,PCI\n" + "".join(f"C{n},{n}\n" for n in range(2, 40)) + "C1,3O\n", "'3O'"),
        ("cell,new_pci\n" + "".join(f"C{n},{n}\n" for n in range(2, 40)) + ",50\n", "row 40"),
        ({"X": 30}, "no cell 'X'"),
        ({"C1": 504}, "0 to 503"),
        ({"C1": 30, "c1": 31}, "two values"),
    ],
)
def test_a_plan_that_is_unclear_is_refused(given, message, tmp_path):
    network = network_of(tmp_path, row_of_masts([0, 1, 2]))
    if isinstance(given, str):
        (tmp_path / "list.csv").write_text(given)
    with pytest.raises(InputError, match=message):
        pcijax.rollout(network, plan=tmp_path / "list.csv" if isinstance(given, str) else given)


def test_each_obstacle_has_its_reason_and_the_rest_goes_ahead(tmp_path):
    locks = ["yes", "no", "no", "no", "no", "no"]
    rows = row_of_masts(range(6), locked=locks, RSI=[0, 20, "", 60, 80, 100])
    changes = [(10, 0), (0, 20), (12, 300), (13, 200), (4, 60), (15, 100), (16, 0)]
    wanted = [
        {"cell": f"C{n}", "new_pci": pci, "new_rsi": rsi} for n, (pci, rsi) in enumerate(changes)
    ]
    network = network_of(tmp_path, rows)
    plan = pcijax.rollout(
        network, pcijax.Rules(reserve=13), plan=save(tmp_path / "p.csv", wanted), rsi_roots=10
    )
    plan = pcijax.write_rollout(tmp_path / "r", network, plan, per_night=1)
    why = {change.cell: change.why for change in plan.rollout.blocked}
    assert why.pop(2) in ("no_rollback", "held")
    assert why == {0: "held", 1: "depends", 3: "fault", 4: "depends"}
    assert plan.rollout.steps == [(5, 5, 15, 100, 100)] and plan.rollout.missing == ("C6",)
    assert len(load(tmp_path / "r" / "blocked.csv")) == 6


def test_a_cell_on_a_temporary_pci_goes_before_any_fault(tmp_path):
    network = network_of(tmp_path, row_of_masts([0, 0, 99]))
    rows = [{"cell": "C0", "pci": 0, "new_pci": 1}, {"cell": "C2", "pci": 5, "new_pci": 2}]
    for limit in {"per_night": 1}, {"wave_size": 1}:
        plan = pcijax.rollout(network, plan=save(tmp_path / "p.csv", rows), **limit)
        assert [step.cell for step in plan.rollout.steps] == [2, 0]


def test_a_combined_cell_is_one_restart_and_one_command(case):
    case("combined-cell")
    network = pcijax.read_network("cells.csv")
    rail = [name for name in network.cells.names if "RAIL" in name]
    plan = pcijax.rollout(network, plan={rail[2]: 500})
    Path("t.j2").write_text("{% for step in steps %}SET {{ step.to_pci }}\n{% endfor %}")
    pcijax.write_rollout("r", network, plan, template="t.j2")
    assert (plan.pci == 500).sum() == len(rail) == 4 and len(plan.rollout.steps) == 1
    assert Path("r/wave-01.txt").read_text() == "SET 500\n"
    assert plan.rollout.pauses[-1].interference == pytest.approx(plan.after.score.interference)


def test_the_lte_anchors_hold_an_nr_pci(case, cli):
    case("anchor-copies")
    cli("plan", "cells.csv", "--tech", "nr", "--out", "plan.csv", "--rollout", "ro")
    rows = load(Path("ro/copies.csv"))
    other_gnb = {"G1": "GNB2", "G2": "GNB1"}[rows[0]["cell"]]
    assert {row["node"] for row in rows} == {"ENB1", "ENB2", other_gnb}
    save(Path("lists.csv"), [{"source": "L2", "target": "G1"}])
    network = pcijax.read_network("cells.csv", "lists.csv", tech="nr")
    pcijax.write_rollout("set", network, pcijax.rollout(network, plan={"G1": 30}))
    known = {row["node"]: row["known_from"] for row in load(Path("set/copies.csv"))}
    assert known == {"ENB1": "positions (LTE anchor)", "ENB2": "relations", "GNB2": "positions"}


def test_a_drive_from_before_the_changes_invents_no_conflict(case, cli):
    case("stale-drive")
    given = "export.csv", "--relations", "drive.csv"
    assert cli("audit", *given, "--against", "plan.csv").exit_code == 0
    assert cli("rollout", *given, "--plan", "plan.csv", "--out", "r").exit_code == 0


@pytest.mark.parametrize("name", ["netmonster-headerless", "tech-typo", "two-pcis-one-cell"])
def test_our_own_plan_of_an_odd_sheet_reads_back(name, case):
    case(name)
    network = pcijax.read_network(next(Path().glob("cells.*")))
    cell = int(np.flatnonzero(~pcijax.audit(network).model.held)[-1])
    plan = pcijax.rollout(
        network, plan={network.cells.names[cell]: 480 + network.cells.pci[cell] % 3}
    )
    for file in pcijax.write_plan("p.csv", network, plan):
        assert pcijax.rollout(network, plan=file).rollout.steps == plan.rollout.steps != []
    pcijax.write_plan("p.csv", network, plan)


def test_an_open_question_stops_a_rollout(tmp_path):
    network = network_of(tmp_path, row_of_masts([0, 1]))
    network = replace(network, remarks=(Question(Topic.LOCKS, "Are these locks?"),))
    with pytest.raises(InputError, match="Are these locks"):
        pcijax.rollout(network, plan={"C0": 30})


def test_what_a_sheet_carries_for_another_plan_is_not_rolled_out(tmp_path):
    (other := tmp_path / "other.csv").write_text("cell,old_pci,new_pci\nC0,0,30\n")
    rows = row_of_masts([0, 1, 2], new_pci=[30, 1, 50], changed=["no", "no", "yes"])
    ours = save(tmp_path / "ours.csv", rows)

    def moved(pending):
        network = network_of(tmp_path, row_of_masts([0, 1, 2]), pending=pending)
        late = pcijax.audit(network, against=ours).against.not_landed
        steps = pcijax.rollout(network, plan=ours).rollout.steps
        assert {step.cell for step in steps} == {cell.cell for cell in late}
        return {step.cell for step in steps}

    assert moved([other]) == {2}
    # Otherwise the row that says "no" was edited by hand.
    assert moved([]) == moved([ours]) == moved([save(tmp_path / "copy.csv", rows)]) == {0, 2}


def test_a_pending_new_cell_has_not_landed(cli, case):
    case("two-days")
    cli("plan", "cells.csv", "--add", "mon.csv", "--rsi", "--out", "mon-plan.csv")
    planned = {(r["cell"], "", r["new_pci"]) for r in load(Path("mon-plan.csv"))[-3:]}
    for export in ["mon-plan.csv"], ["cells.csv", "--pending", "mon-plan.csv"]:
        assert "0 of 3 changes landed" in cli("audit", *export, "--against", "mon-plan.csv").stdout
        assert cli("rollout", *export, "--plan", "mon-plan.csv", "--out", "ro").exit_code == 0
        steps = load(Path("ro/steps.csv"))
        assert {(step["cell"], step["from_pci"], step["to_pci"]) for step in steps} == planned
    assert (
        "--pending" in cli("rollout", "cells.csv", "--plan", "mon-plan.csv", "--out", "ro").stdout
    )


@pytest.mark.parametrize("entry", ["", "#N/A"])
def test_a_live_pci_that_the_export_has_lost_is_in_doubt(entry, tmp_path):
    ours = save(tmp_path / "ours.csv", row_of_masts([0, 1, 2], new_pci=[30, 1, 50]))
    network = network_of(tmp_path, row_of_masts([entry, entry, 2]))
    made = pcijax.rollout(network, plan=ours)
    assert [step.cell for step in made.rollout.steps] == [2]
    assert [change.cell for change in made.rollout.blocked] == [0]
    checked = pcijax.audit(network, against=ours)
    assert checked.verdict.state == "incomplete" and not checked.against.unplanned

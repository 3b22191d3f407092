"""One verdict: the first line, the JSON, the exit status and the figures all agree with it."""

import json
import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from planner.passes.plan_cases import grid, network_of
from planner.rollout.rollout_cases import load, row_of_masts, save
from wcwidth import wcswidth

import pcijax
from pcijax import InputError, Rules, audit, explain, plan
from pcijax.planner.findings import Issue
from pcijax.planner.model.doubts import Assumption, CellDoubt, Question, Topic, Unsure

CASES = Path(__file__).parents[1] / "cases"


@pytest.fixture
def case(tmp_path, monkeypatch):
    return lambda name: monkeypatch.chdir(shutil.copytree(CASES / name, tmp_path / name))


def told(cli, *command):
    """The first line, the JSON and the status, which must be the same with and without --json."""
    text, record = cli(*command), cli(*command, "--json")
    assert text.exit_code == record.exit_code, record.output
    return text.stdout.splitlines()[0], json.loads(record.stdout), text.exit_code


def with_cells(network, **arrays):
    return replace(network, cells=replace(network.cells, **arrays))


def one_collision():
    """The cells 0 and 3 are neighbours with the PCI 0."""
    return network_of(
        grid(2, lambda mast, sector, _: 0 if (mast, sector) == (1, 0) else 3 * mast + sector)
    )


def test_nothing_to_check_is_incomplete_and_shows_dashes(case, cli):
    case("nothing-to-check")
    line, record, status = told(cli, "audit", "cells.csv")
    assert "INCOMPLETE" in line and "A1" in line
    assert (record["verdict"], record["valid"], status) == ("incomplete", False, 1)
    rows = [row.split() for row in cli("audit", "cells.csv").stdout.splitlines()]
    assert ["collisions", "-"] in rows and ["modelled", "interference", "-"] in rows


def test_a_new_cell_that_cannot_be_checked_gets_no_pci(case, cli):
    case("nothing-to-check")
    line, record, status = told(cli, "plan", "part.csv", "--out", "plan.csv")
    assert "INCOMPLETE" in line and "D1" in line
    assert (record["verdict"], record["after"]["valid"], status) == ("incomplete", False, 0)
    assert {row["new_pci"] for row in load(Path("plan.csv")) if row["Cell Name"][0] == "D"} == {""}


def test_one_row_of_a_list_hides_no_fault(case, cli):
    case("partial-list")
    _, alone, _ = told(cli, "audit", "cells.csv")
    line, listed, status = told(cli, "audit", "cells.csv", "--relations", "nbr.csv")
    assert "NOT VALID" in line and (listed["verdict"], status) == ("not valid", 1)
    for kind in "collisions", "confusions", "rule_violations":
        assert listed[kind] == alone[kind]


def test_one_pci_300_m_away_is_a_fault_that_a_plan_fixes():
    network = pcijax.read_network(CASES / "close-reuse" / "cells.csv")
    [fault] = explain(network, "S30_1").faults
    assert fault.fact.issue is Issue.CLOSE_REUSE and 0.29 < fault.distance_km < 0.31
    assert plan(network).verdict.valid


@pytest.mark.parametrize(("spacing", "too_near"), [(0.1, False), (0.6, True)])
def test_how_near_is_too_near_follows_the_spacing(spacing, too_near):
    """Two antennas 600 m apart, back to back, which the table does not list as neighbours."""
    pcis, other = list(range(20)), round(0.6 / spacing)
    pcis[5 + other] = pcis[5]
    rows = row_of_masts(pcis, spacing, azimuth=[180] * 6 + [0] * 14)
    far = {"source": [row["cell"] for row in rows[1:]] + ["C0"], "target": ["C0"] * 19 + ["C1"]}
    assert [f.cells for f in audit(network_of(rows, far)).findings.faults] == [(5, 6)][:too_near]


def test_the_comparison_with_a_plan_leads(case, cli):
    case("nothing-landed")
    line, record, status = told(cli, "audit", "export.csv", "--against", "plan.csv")
    assert line.startswith("3 changes did NOT land") and "1 cell got an unplanned" in line
    counts = {each["cause"]: each["count"] for each in record["concerns"]}
    assert (counts, status) == ({"not_landed": 3}, 1)


def test_a_cell_in_doubt_keeps_its_pci_and_is_named():
    network = one_collision()
    doubt = CellDoubt(Unsure.FAR_AWAY, tuple(network.cells.names[3:6]), "They are far away.")
    made = plan(replace(network, remarks=(doubt,)))
    assert made.pci[3:6].tolist() == [0, 4, 5] and made.after.score.valid
    assert made.verdict.state == "incomplete" and made.verdict.exit_status == 0
    assert network.cells.names[3] in made.summary().splitlines()[0]


def test_a_question_stops_a_plan_and_leaves_an_audit_incomplete():
    network = replace(network_of(grid(2)), remarks=(Question(Topic.LOCKS, "Is it a lock?"),))
    checked = audit(network)
    assert (checked.verdict.state, checked.verdict.exit_status) == ("incomplete", 1)
    assert checked.unchecked == ["Is it a lock?"]
    with pytest.raises(InputError, match="Is it a lock"):
        plan(network)


def test_every_assumption_is_shown_with_those_of_its_topic():
    made = [Assumption(Topic.ROWS if n % 2 else Topic.PCIS, f"Guess {n}.") for n in range(12)]
    checked = audit(replace(network_of(grid(2)), remarks=tuple(made)))
    lines = [line for line in checked.summary(brief=True).splitlines() if "Guess" in line]
    assert [line.count("Guess") for line in lines] == [6, 6] and checked.verdict.valid


def test_no_working_cell_restarts_for_one_that_is_off_the_air():
    network = with_cells(one_collision(), off_air=np.arange(12) == 3)
    checked = audit(network)
    assert checked.verdict.valid and {f.cells for f in checked.findings.off_air} == {(0, 3)}
    assert not plan(network).changes
    reserved = with_cells(network_of(grid(2)), off_air=np.arange(12) == 3)
    assert not explain(reserved, "M0-00").try_pci(3).valid


def test_both_pcis_of_a_pending_cell_are_taken():
    rows = row_of_masts([0, 1, ""], 0.2)
    network = with_cells(network_of(rows), pending_pci=np.array([2, -1, -1]))
    assert plan(network, Rules(pool="0-3")).pci.tolist() == [0, 1, 3]
    assert not explain(network, "C1").try_pci(2).valid


def test_the_rows_of_a_combined_cell_are_one_cell():
    network = network_of(row_of_masts([7, 7, 7, 7], 0.2, locked=["no"] * 3 + ["yes"]))
    network = with_cells(network, combined=np.array([0, 0, 0, -1]))
    assert {3} == {f.second for f in audit(network).findings.faults}
    made = plan(network)
    assert len({*made.pci[:3]}) == 1 and made.pci[0] != 7 and made.verdict.valid
    assert not explain(network, "C0").try_pci(9).valid


def test_a_plan_for_an_area_speaks_of_that_area():
    rows = row_of_masts([1, 1, *range(2, 18), 17], region=["a"] * 4 + ["b"] * 15)
    made = plan(network_of(rows), Rules(where={"region": "a"}))
    line, *rest = made.summary().splitlines()
    assert "4 cells with region = a" in line and "inherits" in line
    assert "C18" not in "".join(rest) and ["collisions", "1", "0"] in map(str.split, rest)
    assert made.after.score.collisions == 1 and made.verdict.exit_status == 0


def test_another_plan_is_not_called_the_live_one():
    assert audit(one_collision(), pci={"M1-00": 3}).summary().startswith("The given plan")


def test_chinese_names_keep_their_columns(tmp_path, cli):
    rows = row_of_masts([1, 1, 2, 2], cell=["北京朝阳一", "B", "海淀", "Dddd"])
    printed = cli("audit", save(tmp_path / "c.csv", rows)).stdout.splitlines()
    starts = [wcswidth(row[: row.index(" with ")]) for row in printed if "collision with" in row]
    assert len(starts) > 1 and len(set(starts)) == 1


def test_results_can_be_pickled():
    network = pcijax.read_network(CASES / "close-reuse" / "cells.csv")
    made = plan(network, rsi=True, rollout=True)
    for result in audit(network), made, explain(network, "S30_1"):
        assert pickle.loads(pickle.dumps(result)).as_dict() == result.as_dict()

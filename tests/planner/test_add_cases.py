"""New cells and pending plans from the command line, checked by what is written."""

import json
import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from planner.rollout.rollout_cases import load, save
from planner.rsi.test_rsi_cases import follows, town

from pcijax import InputError, Rules, audit, explain, plan, read_network


def run(cli, line, status=0):
    done = cli(*line.split())
    assert done.exit_code == status, done.output
    return done.stdout


def issued(path, prefix=""):
    rows = {next(iter(row.values())): row for row in load(Path(path))}
    return {
        name: tuple(int(row[h]) for h in ("new_pci", "new_rsi") if row.get(h))
        for name, row in rows.items()
        if name.startswith(prefix)
    }


def edit(path, old, new):
    Path(path).write_text(Path(path).read_text().replace(old, new))


def test_given_pcis_are_checked_and_kept(case, cli):
    case("given-pci-of-new-cell")
    line = "plan cells.csv --add new.csv --out plan.csv"
    run(cli, f"{line} --rollout night")
    assert issued("plan.csv", "E") == {"E1": (300,), "E2": (301,), "E3": (302,)}
    assert [(row["PCI"], row["changed"]) for row in load(Path("plan.csv"))[-3:]] == [
        ("", "yes")
    ] * 3
    assert {row["to_pci"] for row in load(Path("night/steps.csv"))} == {"300", "301", "302"}
    edit("new.csv", ",300,", ",3,")  # which B1 has, next door
    assert "NOT VALID" in run(cli, line, 1) and issued("plan.csv")["E1"] == (3,)
    edit("new.csv", "yes", "no")
    assert "would make a fault" in run(cli, line) and issued("plan.csv")["E1"] != (3,)
    edit("new.csv", ",3,", ",300,")
    run(cli, line)
    assert issued("plan.csv")["E1"] == (300,)
    for old, new in ((",300,", ",600,"), (",no", ",yes")):  # which LTE does not have
        edit("new.csv", old, new)
        cli(*line.split())
        assert issued("plan.csv")["E1"] < (504,)


def test_a_confusion_of_a_new_cell_names_the_live_change(case, cli):
    case("new-cell-confusion")
    line = "plan cells.csv --add new.csv --relations nb.csv --out plan.csv"
    said = run(cli, line, 1)
    assert (
        "NOT VALID" in said.splitlines()[0] and "--max-changes 1" in said and "search" not in said
    )
    cell, pci = re.search(r"such as (\w+) from 7 to (\d+)", said).groups()
    run(cli, f"{line} --max-changes 1")
    edit("cells.csv", f"{cell},{cell[0]},0,1300,7", f"{cell},{cell[0]},0,1300,{pci}")
    run(cli, line)


def test_a_site_beside_a_live_one_keeps_the_convention(case, cli):
    case("convention-not-kept")
    said = run(cli, "plan cells.csv --add new.csv --out plan.csv")
    assert len({pci // 3 for (pci,) in issued("plan.csv", "NEW").values()}) == 1
    assert "stands 9 m from the live cell S14" in said


@pytest.mark.parametrize("position", [",", "11.507,48.1"])
def test_a_new_cell_that_cannot_be_placed_gets_no_pci(case, cli, position):
    case("given-pci-of-new-cell")
    lines = ["cell,lat,lon,azimuth", "E1,48.1,11.507,0", f"F1,{position},0"]
    Path("new.csv").write_text("\n".join(lines))
    first = run(cli, "plan cells.csv --add new.csv --out plan.csv").splitlines()[0]
    assert "INCOMPLETE" in first and issued("plan.csv")["E1"] and not issued("plan.csv")["F1"]


def test_the_place_of_new_rows_below_totals_is_said(case, cli):
    case("totals-row")
    said = run(cli, "plan cells.xlsx --add new.csv --out plan.xlsx")
    row = re.search(r"new rows begin at row (\d+), below the totals", said)[1]
    assert openpyxl.load_workbook("plan.xlsx").active[f"A{row}"].value == "E1"


@pytest.mark.parametrize("beside", [False, True])
def test_each_table_is_as_wide_as_its_columns(case, cli, beside):
    case("stacked-tables")
    if not beside:  # with remarks beside the cells, room would be made through the upper table
        book = openpyxl.load_workbook("cells.xlsx")
        for cell in book.active["I"][4:]:
            cell.value = None
        book.save("cells.xlsx")
    run(cli, "plan cells.xlsx --only-new --out plan.xlsx")
    page = openpyxl.load_workbook("plan.xlsx").active
    for table in page.tables.values():
        assert [cell.value for cell in page[table.ref][0]] == table.column_names
    assert ("new_pci" in page.tables["Table2"].column_names) != beside
    assert "new_pci" in [cell.value for cell in page[5]]


def test_one_days_output_is_the_next_days_input(case, cli):
    case("two-days")
    run(cli, "plan cells.csv --add mon.csv --rsi --out monday.csv")
    run(cli, "plan monday.csv --add tue.csv --rsi --out tuesday.csv")
    run(cli, "plan cells.csv --add tue.csv --pending monday.csv --rsi --out same.csv")
    monday, tuesday = issued("monday.csv", "MON"), issued("tuesday.csv", "TUE")
    assert issued("same.csv") == issued("tuesday.csv") == issued("monday.csv") | tuesday
    assert {row["cell"] for row in load(Path("tuesday.changes.csv"))} == set(tuesday)
    for (pci, rsi), (other_pci, other_rsi) in zip(monday.values(), tuesday.values(), strict=True):
        assert pci != other_pci and abs(rsi - other_rsi) >= 30
    # A third day without RSIs still carries both days on, and they are valid together.
    run(cli, "plan tuesday.csv --only-new --out third.csv")
    assert issued("third.csv") == issued("tuesday.csv")
    shown = json.loads(run(cli, "audit cells.csv --pending monday.csv --pending third.csv --json"))
    assert shown["cells"] == len(issued("third.csv"))
    assert str(monday["MON_1"][0]) in run(cli, "explain cells.csv MON_1 --pending monday.csv")
    for pending, said in (("monday.changes.csv", "whole sheet"), ("other.csv", "no longer holds")):
        save(Path("other.csv"), [{"cell": "MON_1", "new_pci": (monday["MON_1"][0] + 3) % 504}])
        first = ["monday.csv"] if pending == "other.csv" else []
        with pytest.raises(InputError, match=said):
            read_network("cells.csv", pending=[*first, pending])


def test_a_pending_cell_stays_and_both_its_values_are_taken(tmp_path):
    """Only the PCIs 0 to 2 and short runs of 32 roots, so that one choice is left of each."""
    live = pd.DataFrame(
        {"cell": ["A", "N"], "pci": [0, None], "rsi": [0, None], "lat": [48, 48.004], "lon": 11}
    ).assign(prachCS=15, prachFormat="B4", tech="NR")
    change = pd.DataFrame({"cell": ["A"], "new_pci": [1], "new_rsi": [64]})
    network = read_network(live, pending=change)
    outcome = plan(network, Rules(pool="0-2"), rsi=True)
    assert outcome.pci.tolist() == [0, 2] and [change.cell for change in outcome.changes] == [1]
    assert outcome.rsi[0] == 0 and outcome.rsi[1] in (32, *range(96, 107))
    written = outcome.to_frame()
    assert written.loc[0, ["new_pci", "new_rsi", "changed"]].tolist() == [1, 64, False]
    assert not explain(network, "N", pci=1).what_if.valid
    landed = read_network(live.assign(pci=[1, None], rsi=[64, None]), pending=change)
    assert landed.cells.pending_pci is None


@pytest.fixture
def layer(tmp_path, monkeypatch):
    """A town, and a further layer on four of its sites."""
    monkeypatch.chdir(tmp_path)
    save(Path("cells.csv"), rows := town(4))

    def write(channel, sites=("S5", "S6", "S9", "S10"), **more):
        new = [
            {"cell": f"X{row['cell']}", "site": row["site"], "arfcn": channel}
            | {"azimuth": row["azimuth"], "prachCS": 12, **more}
            for row in rows
            if row["site"] in sites and row["earfcn"] == 1300
        ]
        save(Path("new.csv"), new)

    return write


def test_a_new_carrier_on_live_sites_follows_their_sectors(layer, cli):
    layer(3350)
    assert "3350 is taken to be new" in run(cli, "plan cells.csv --add new.csv --rsi --out p.csv")
    found = issued("p.csv")
    assert all(found[name[1:]] == values for name, values in issued("p.csv", "X").items())


def test_a_new_carrier_may_name_only_its_sectors_and_base_stations(case, cli):
    case("two-days")
    Path("new.csv").write_text("cell,eNodeB Name,earfcn,azimuth\nS01_1,S01,6300,0\n")
    run(cli, "plan cells.csv --add new.csv --out plan.csv")
    last = load(Path("plan.csv"))[-1]
    assert (last["cell"], last["site"], last["changed"]) == ("S01_1", "S01", "yes")
    assert len(read_network("plan.csv").cells) == 589


def test_a_new_site_follows_the_conventions_of_roots(layer, cli):
    new = [row | {"cell": f"X{n}", "site": "X", "lat": 48.015} for n, row in enumerate(town(1))]
    save(Path("new.csv"), [row | {"pci": "", "rsi": ""} for row in new])
    run(cli, "plan cells.csv --add new.csv --rsi --out p.csv")
    assert follows([rsi for _, rsi in issued("p.csv", "X").values()], 10)


@pytest.mark.parametrize("tech", ["", "--tech nr"])
def test_the_first_nr_cells_stand_on_live_sites(layer, cli, tech):
    layer(632448, prachFormat=0)
    line = f"plan cells.csv --add new.csv --rsi {tech} --json --max-changes 9 --out"
    shown = json.loads(run(cli, f"{line} p.csv"))
    first = issued("p.csv", "X")
    assert shown["tech"] == "nr" and len(shown["change_list"]) == len(first) == 12
    assert all(row["new_pci"] == row["pci"] for row in load(Path("p.csv"))[:-12])
    layer(632448, ["S1"], prachFormat=0)
    run(cli, f"{line} q.csv --pending p.csv")
    assert issued("q.csv").items() >= first.items()
    whole = read_network("q.csv", tech="nr", columns={"pci": "new_pci"})
    assert len(whole.cells) == 15 and audit(whole).score.valid

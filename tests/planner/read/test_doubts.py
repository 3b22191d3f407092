"""When in doubt, a cell is left alone or the user is asked: each case, and others of its kind."""

import csv
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from reading_cases import GOOD, good_sheet, in_doubt, meaning, read, rows_of, said, save, workbook

from pcijax import InputError, audit, read_network
from pcijax.planner.model.doubts import Question

pytestmark = pytest.mark.usefixtures("flags")
CASES = Path(__file__).parents[2] / "cases"
ROWS = rows_of(GOOD)
BIG = good_sheet(sites=50)


def questions(network):
    return [each.topic for each in network.remarks if isinstance(each, Question)]


def edited(columns, role, **entries):
    """The columns with other entries for some cells."""
    pairs = zip(columns["cell"], columns[role], strict=True)
    return columns | {role: [entries.get(name, entry) for name, entry in pairs]}


@pytest.fixture
def run(cli, case):
    """Run a case's command in a copy of it. It gives the result, and the rows of any plan."""

    def of_case(name, *more):
        [listed] = [c for c in json.loads((CASES / "cases.json").read_text()) if c["name"] == name]
        case(name)
        done = cli(*listed["command"][0].split(), *more)
        plan = Path("plan.csv").read_text("utf-8-sig") if Path("plan.csv").exists() else ""
        return done, list(csv.DictReader(plan.splitlines()))

    return of_case


def changed(rows):
    return [next(iter(row.values())) for row in rows if row["changed"] == "yes"]


def test_case_tech_typo(run):
    done, rows = run("tech-typo")
    assert done.exit_code == 0 and "S0001-B2" in changed(rows)
    assert max(int(row["new_pci"]) for row in rows) <= 503


def test_case_unreadable_pci(run):
    done, rows = run("unreadable-pci")
    assert done.exit_code == 0 and "B2, C2" in done.stdout and changed(rows) == []
    assert [row["Cell Name"] for row in rows if not row["new_pci"].isdigit()] == ["B2", "C2"]
    assert not any("MOD CELL" in file.read_text() for file in Path("ro").rglob("*.txt"))


def test_case_lock_header(run):
    done, rows = run("lock-header")
    assert done.exit_code != 2 and len(rows) == 12
    assert changed([row for row in rows if row["Do not change"] == "yes"]) == []


@pytest.mark.parametrize("name", ["carrier-header", "combined-cell"])
def test_cases_in_which_nothing_changes(run, name):
    done, rows = run(name, "--json")
    assert (done.exit_code, json.loads(done.stdout)["after"]["verdict"]) == (0, "valid")
    assert rows and changed(rows) == []


@pytest.mark.parametrize(
    ("name", "words"),
    [("one-site-swapped", "exchanged: B1, B2, B3"), ("two-pcis-one-cell", "on the PCI: B1")],
)
def test_cases_that_are_incomplete(run, name, words):
    done, _ = run(name)
    assert done.exit_code == 1 and "INCOMPLETE" in done.stdout.splitlines()[0]
    assert words in " ".join(done.stdout.split())


def test_case_nb_iot_host(run):
    _, rows = run("nb-iot-host")
    new = {row["Cell Name"]: row["new_pci"] for row in rows}
    assert len(new) == 24 and all(new[name] == new[name.removesuffix("-NB")] for name in new)


def test_case_cells_off_air(run, cli):
    done, _ = run("cells-off-air", "--json")
    assert (done.exit_code, json.loads(done.stdout)["collisions"]) == (0, 0)
    assert json.loads(cli("audit", "cells.csv", "--column", "state=", "--json").stdout)[
        "collisions"
    ]
    assert "S20_2" in cli("audit", "cells.csv").stdout
    cli("plan", "cells.csv", "--out", "plan.csv")
    assert changed(csv.DictReader(Path("plan.csv").read_text().splitlines())) == []


def test_a_question_stops_a_plan_until_it_is_answered(cli, tmp_path):
    path = save(tmp_path / "c.csv", rows_of(GOOD | {"Intocable": GOOD["locked"]}, "locked"))
    done = cli("plan", path, "--out", tmp_path / "p.csv")
    assert done.exit_code == 2 and "--column locked=Intocable" in done.stderr
    assert not (tmp_path / "p.csv").exists()
    assert json.loads(cli("audit", path, "--json").stdout)["verdict"] == "incomplete"
    for answer in ("locked=", "locked=Intocable"):
        assert cli("plan", path, "--column", answer, "--out", tmp_path / "p.csv").exit_code == 0


def test_a_plan_with_no_header_is_read_again_without_a_question(case, cli):
    case("ntm-semicolon-address")
    assert cli("plan", "cells.ntm", "--out", "plan.csv").exit_code == 0
    assert cli("audit", "plan.csv", "--column", "pci=#12").exit_code == 0


def test_a_clean_sheet_raises_nothing_and_pickles(tmp_path):
    extra = {"TAC": ["500", "620"] * 15, "MIMO enabled": ["yes", "no"] * 15, "Notes 2": ["no"] * 30}
    network = read(
        tmp_path, rows_of(GOOD | extra, "locked"), [["source", "target"], GOOD["cell"][:2]]
    )
    assert all(type(remark) is str for remark in network.remarks)
    again = pickle.loads(pickle.dumps(network))
    assert meaning(again) == meaning(network) and again.rsis.get() is None
    assert again.where("site", 7001).sum() == 6 and audit(again).score == audit(network).score


def test_the_measured_network_raises_nothing(shared):
    network = read_network(shared / "data" / "measured" / "cells.csv")
    assert not questions(network) and not in_doubt(network)


@pytest.mark.parametrize(
    ("sites", "carrier", "high", "tech"),
    [
        (50, "Frequency", 1, "lte"),
        (50, "Frequency", 6, "lte"),
        (2, "EARFCN", 1, "lte"),
        (2, "Channel", 1, "lte"),
        (2, "Frequency", 1, None),
        (2, "Frequency", 3, None),
        (50, "Frequency", 20, None),
        (50, "EARFCN", 150, None),
        (50, "Frequency", 150, "nr"),
    ],
)
def test_a_few_high_pcis_never_make_a_sheet_nr(tmp_path, sites, carrier, high, tech):
    columns = good_sheet(sites=sites)
    columns |= {"pci": [*range(600, 600 + high), *columns["pci"][high:]]}
    rows = rows_of(columns | {carrier: columns["carrier"]}, "carrier", "station")
    network = read(tmp_path, rows)
    assert questions(network) == ([] if tech else ["technology"])
    assert tech in (None, network.cells.tech) and not questions(read(tmp_path, rows, tech="lte"))


@pytest.mark.parametrize("entry", ["#N/A", "-", "NULL", "?", "1O3", "13.5", "2048", "#REF!", "=A1"])
def test_an_unreadable_pci_is_no_new_cell(tmp_path, entry):
    network = read(tmp_path, rows_of(edited(GOOD, "pci", S1_1=entry, S2_1="", S3_1="TBD")))
    assert list(in_doubt(network).values()) == [["S1_1"]]
    assert np.flatnonzero(network.cells.pci < 0).tolist() == [6, 12, 18]


def test_a_pci_that_a_join_does_not_find_is_no_new_cell(tmp_path):
    oss = save(tmp_path / "oss.csv", rows_of({role: GOOD[role][1:] for role in ("cell", "pci")}))
    assert in_doubt(read(tmp_path, rows_of(GOOD, "pci"), join=oss)) == {"pci": ["S0_1"]}


@pytest.mark.parametrize(
    ("header", "marks", "taken"),
    [
        ("Don't touch", ("x", ""), True),
        ("PCI Freeze", ("TRUE", "FALSE"), True),
        ("禁止修改", ("是", "否"), True),
        ("Nicht anfassen", ("ja", "nein"), False),
        ("Protected", ("Y", ""), False),
        ("keep_as_is", ("1", "0"), False),
        ("Hands off", ("x", ""), False),
    ],
)
def test_a_column_of_locks_is_taken_or_asked_about(tmp_path, header, marks, taken):
    # One marked cell, in a row that a sample of the column misses.
    column = [marks[number != 251] for number in range(300)]
    network = read(tmp_path, rows_of(BIG | {header: column}, "locked"))
    assert np.flatnonzero(network.cells.locked).tolist() == ([251] if taken else [])
    assert questions(network) == ([] if taken else ["locks"])


def test_locks_in_a_joined_sheet_are_asked_about_too(tmp_path):
    marks = save(tmp_path / "m.csv", rows_of({"cell": GOOD["cell"], "Intocable": GOOD["locked"]}))
    rows = rows_of(GOOD, "locked")
    assert questions(read(tmp_path, rows, join=marks)) == ["locks"]
    network = read(tmp_path, rows, join=marks, columns={"locked": "Intocable"})
    assert network.cells.locked.sum() == 6 and not questions(network)


@pytest.mark.parametrize(
    ("columns", "carriers", "asked"),
    [
        ({"Dl Chan No": GOOD["carrier"]}, 2, False),
        ({"Carrier freq no": GOOD["carrier"], "Band": ["B3"] * 30}, 2, False),
        ({"F1": GOOD["carrier"]}, 1, True),
        ({"Capa": ["L1800", "L800"] * 15}, 1, True),
        ({"F1": GOOD["carrier"], "Band": ["B3"] * 30}, 1, True),
        ({"F1": ["1300"] * 30}, 1, False),
        ({"Cluster": ["101", "102"] * 15, "Channel bandwidth": ["5000", "20000"] * 15}, 1, False),
    ],
)
def test_a_column_of_channels_is_taken_or_asked_about(tmp_path, columns, carriers, asked):
    network = read(tmp_path, rows_of(GOOD | columns, "carrier"))
    assert (len(network.cells.carrier_names), bool(questions(network))) == (carriers, asked)


@pytest.mark.parametrize(
    ("move", "sites", "words"),
    [
        (lambda lat, lon: (lon, lat), 5, "exchanged"),
        (lambda lat, lon: (-lat, lon), 1, "sign of the latitude"),
        (lambda lat, lon: (lat, -lon), 2, "sign of the longitude"),
        (lambda lat, lon: (lat + 1, lon), 1, "far from all others:"),
        (lambda lat, lon: (lat + 0.1, lon), 0, ""),
    ],
)
def test_a_site_far_from_all_others(tmp_path, move, sites, words):
    points = np.array([BIG["lat"], BIG["lon"]], float)
    points[:, : 6 * max(sites, 1)] = move(*points[:, : 6 * max(sites, 1)].copy())
    network = read(tmp_path, rows_of(BIG | {"lat": points[0], "lon": points[1]}))
    assert in_doubt(network).get("far_away", []) == BIG["cell"][: 6 * sites]
    assert words in said(network)


def test_a_second_town_is_not_far(tmp_path):
    lat = np.array(BIG["lat"], float) + np.repeat([2.0, 2.03, 2.06, *[0] * 47], 6)
    assert not in_doubt(read(tmp_path, rows_of(BIG | {"lat": lat})))


def test_a_site_is_far_even_from_a_whole_country(tmp_path):
    north, east = np.divmod(np.arange(50), 10)
    points = np.c_[37 + north, 27 + 1.8 * east]
    points[21] = points[21, ::-1].copy()
    lat, lon = points.repeat(6, axis=0).T
    network = read(tmp_path, rows_of(BIG | {"lat": lat, "lon": lon}))
    assert in_doubt(network) == {"far_away": BIG["cell"][126:132]}


RSIS = {"rsi": [str(10 * number) for number in range(30)]}
SHARING = edited(GOOD, "pci", S1_2=GOOD["pci"][6])
APART = edited(SHARING, "lat", S1_2="48.14")


@pytest.mark.parametrize(
    ("columns", "combined", "doubt"),
    [
        (edited(SHARING | RSIS, "rsi", S1_2="60"), True, False),
        (APART | RSIS, False, False),
        (APART, True, True),
        (SHARING, False, True),
        (APART | {"rsi": ["7"] * 30}, True, True),
        (APART | {"Combined Cell": ["no"] * 6 + ["yes"] * 2 + ["no"] * 22}, True, False),
        (APART | {"Combined Cell": ["no"] * 30}, False, False),
    ],
)
def test_rows_of_one_base_station_that_share_a_pci(tmp_path, columns, combined, doubt):
    network = read(tmp_path, rows_of(columns))
    found = network.cells.combined
    assert ([] if found is None else np.flatnonzero(found >= 0).tolist()) == (
        [6, 7] if combined else []
    )
    assert in_doubt(network) == ({"perhaps_combined": ["S1_1", "S1_2"]} if doubt else {})
    separate = read(tmp_path, rows_of(columns), columns={"combined": ""})
    assert separate.cells.combined is None and not in_doubt(separate)


@pytest.mark.parametrize(
    ("header", "on", "off"),
    [
        ("administrativeState", "1 (UNLOCKED)", "0 (LOCKED)"),
        ("Cell Status", "On Air", "Not on air"),
        ("CellActiveState", "CELL_ACTIVE", "CELL_DEACTIVE"),
        ("小区激活状态", "激活", "去激活"),
        ("Active", "True", "False"),
        ("Oper State (0: disabled, 1: enabled)", "1", "0"),
    ],
)
def test_cells_that_are_off_the_air(tmp_path, header, on, off):
    columns = edited(GOOD, "pci", S0_2="") | {header: [off] * 2 + [on] * 28}
    assert np.flatnonzero(read(tmp_path, rows_of(columns)).cells.off_air).tolist() == [0]


def test_only_the_host_of_an_nb_iot_cell_stays(tmp_path):
    cells = rows_of(edited(GOOD, "pci", S3_1=GOOD["pci"][6]), "locked")
    narrow = [["Cell Name", "eNodeB ID", "PCI"], ["N1", 7002, GOOD["pci"][6]], ["N2", 7003, 503]]
    network = read_network(workbook(tmp_path / "c.xlsx", LTE=cells, **{"NB-IoT": narrow}))
    assert np.flatnonzero(network.cells.locked).tolist() == [6]


def test_a_few_broken_rows_are_named_and_kept_in_the_plan(cli, tmp_path):
    columns = edited(edited(BIG, "lat", S3_1="north"), "carrier", S4_1="", S5_1="13OO")
    lines = save(path := tmp_path / "c.csv", rows_of(columns)).read_text().splitlines()
    lines[2], lines[9], lines[-1] = lines[2] + ",x,y", '"' + lines[9], lines[-1][:18]
    path.write_text("\n".join(lines))
    network = read_network(path)
    gone = ["S0_2", "S1_3", "S4_1", "S5_1", "S49_6"]
    assert network.cells.names == [name for name in BIG["cell"] if name not in gone]
    named = [name.strip('"') for each in network.remarks for name in getattr(each, "names", ())]
    assert sorted(named) == sorted([*gone, "S3_1"])
    cli("plan", path, "--out", tmp_path / "p.csv")
    with (tmp_path / "p.csv").open() as file:
        written = list(csv.reader(file))
    assert len(written) == 301 and {"x", "y", BIG["pci"][1]} <= set(written[2])
    save(path, [*ROWS, [*ROWS[1], "x"]])
    assert json.loads(cli("audit", path, "--json").stdout)["verdict"] == "incomplete"
    with pytest.raises(InputError, match=r"row 2, column 'Latitude'.*Likewise rows 3, 4"):
        read(tmp_path, rows_of(GOOD | {"lat": [*"xyz", *GOOD["lat"][3:]]}))


@pytest.mark.parametrize("pci", [GOOD["pci"], [""] * 30])
def test_a_label_that_repeats_on_other_sites(tmp_path, pci):
    columns = GOOD | {"Sector": list("ABCABC") * 5, "pci": pci}
    cells = read(tmp_path, rows_of(columns, "cell", "local_id", "station")).cells
    assert cells.lat.tolist() == list(map(float, GOOD["lat"]))


def packed(columns, decimals):
    def one(degrees):
        minutes, seconds = divmod(round(3600 * float(degrees), 2), 60)
        return round((minutes // 60 * 10000 + minutes % 60 * 100 + seconds) * 10**decimals, 6)

    return columns | {role: list(map(one, columns[role])) for role in ("lat", "lon")}


@pytest.mark.parametrize("decimals", [2, 0, -4])
def test_degrees_minutes_and_seconds_in_one_number(tmp_path, decimals):
    for columns in (GOOD, BIG):
        rows, lat = rows_of(packed(columns, decimals)), np.array(columns["lat"], float)
        assert read(tmp_path, rows, position_scale="dms").cells.lat == pytest.approx(lat, abs=1e-5)
    network = read(tmp_path, rows)
    if decimals < 0:
        assert questions(network) == ["positions"]
        return
    assert network.cells.lat == pytest.approx(lat, abs=1e-5)
    with pytest.raises(InputError, match=r"near 48.1\d N, 11.5\d E with --position-scale dms"):
        read(tmp_path, rows_of(packed(GOOD, decimals)))


@pytest.mark.parametrize(
    ("encoding", "town"),
    [
        *(("cp1251", "Москва"), ("cp1254", "Kadıköy"), ("cp1250", "Łódź"), ("cp949", "서울")),
        *(("cp1256", "الرياض"), ("gbk", "北京朝阳"), ("cp1252", "Logroño"), ("cp932", "しぶや")),
    ],
)
def test_names_in_any_script_come_back_as_they_were(cli, tmp_path, encoding, town):
    names = [name.replace("S2", town) for name in GOOD["cell"]]
    path = save(tmp_path / "c.csv", rows_of(GOOD | {"cell": names}), encoding)
    assert (
        read_network(path).cells.names == read_network(path, encoding=encoding).cells.names == names
    )
    cli("plan", path, "--out", tmp_path / "p.csv")
    pairs = zip(*(f.read_bytes().splitlines() for f in (tmp_path / "p.csv", path)), strict=True)
    assert all(written.startswith(line + b",") for written, line in pairs)

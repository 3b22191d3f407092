"""Each way in which a table names cells, and each kind of thing that its rows say."""

from pathlib import Path

import numpy as np
import pytest
from reading_cases import GOOD, assumed, in_doubt, meaning, read, rows_of, said, save, workbook

from pcijax import InputError, read_network
from pcijax.planner.model.doubts import Question

ROWS = rows_of(GOOD)
PAIRS = [[s, t] for s in range(30) for t in ((s + 1) % 30, (s + 6) % 30)]
NAME, NODE, NUMBER = GOOD["cell"], list(map(int, GOOD["station"])), list(map(int, GOOD["local_id"]))


def table(header, row):
    return [header.split(","), *(row(s, t) for s, t in PAIRS)]


def pairs(network):
    return [pair for own in network.tables for pair in own.pairs.tolist()]


LIST = table("source,target", lambda s, t: [NAME[s], NAME[t]])


@pytest.mark.parametrize(
    "spelled",
    [
        lambda node, cell: 256 * node + cell,
        lambda node, cell: f"{node}_{cell:02}",
        lambda node, cell: f"460-00-{node}-{cell}",
        lambda node, cell: f"460-00-{256 * node + cell}",
        lambda node, cell: f"46000{256 * node + cell}",
        lambda node, cell: f"0:460:00:{node}:{cell}",
        lambda node, cell: f"2621-{node}-{cell}",
        lambda node, cell: f"{256 * node + cell:,}",
        lambda node, cell: f"{256 * node + cell:E}",
        lambda node, cell: hex(256 * node + cell),
    ],
)
def test_cells_by_identity(tmp_path, spelled):
    ids = list(map(spelled, NODE, NUMBER))
    by_id = table("Source CGI,Target CGI", lambda s, t: [ids[s], ids[t]])
    assert pairs(read(tmp_path, ROWS, by_id)) == PAIRS
    # And the other way round: the sheet has the identity, and the table its halves.
    halves = table("S_ENB,S_CI,N_ENB,N_CI", lambda s, t: [NODE[s], NUMBER[s], NODE[t], NUMBER[t]])
    assert (
        pairs(read(tmp_path, rows_of(GOOD | {"CGI": ids}, "station", "local_id"), halves)) == PAIRS
    )


def test_an_identity_cut_short_by_a_spreadsheet_matches_nothing(tmp_path):
    ids = [f"{256 * node + cell:.5E}" for node, cell in zip(NODE, NUMBER, strict=True)]
    with pytest.raises(InputError, match="no row joins"):
        read(tmp_path, ROWS, table("Source ECI,Target ECI", lambda s, t: [ids[s], ids[t]]))


@pytest.mark.parametrize("bits", [12, 14, 8])
def test_an_nci_of_any_length(tmp_path, bits):
    ids = [node << bits | cell for node, cell in zip(NODE, NUMBER, strict=True)]
    sheet = rows_of(GOOD | {"gNodeB ID": NODE, "SSB": [630000] * 30}, "station", "carrier")
    assert (
        pairs(read(tmp_path, sheet, table("NCI,Target NCI", lambda s, t: [ids[s], ids[t]])))
        == PAIRS
    )


def huawei(s, t, named=False):
    """The source by its local id, from 0, and the target by its Cell ID, from 1."""
    name = f"本地小区名称={NAME[s]}, " * named
    packed = f"{name}本地基站标识={NODE[s]}, 本地小区标识={NUMBER[s] - 1}, 移动国家码=460, "
    return ["2025-01-01", f"{packed}基站标识={NODE[t]}, 小区标识={NUMBER[t]}", 5]


HUAWEI = "开始时间,邻小区,特定两小区间切换出尝试次数 (无)"
LOCAL = {"LocalCellId": [number - 1 for number in NUMBER]}
FDN = "SubNetwork=ONRM,MeContext=N{},ManagedElement=1,ENodeBFunction=1,EUtranCellFDD={}"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (HUAWEI, huawei),
        (HUAWEI, lambda s, t: huawei(s, t, named=True)),
        (
            "eNodeB,小区,邻区关系,[FDD]系统内同频切换出请求次数（小区对）,[FDD]系统内异频切换出请求次数（小区对）",
            lambda s, t: [NODE[s], NUMBER[s], f"0:460:00:{NODE[t]}:{NUMBER[t]}", 2, 3],
        ),
        (
            "Object,pmHoExeAttLteIntraF,pmHoExeAttLteInterF,pmHoExeSuccLteIntraF",
            lambda s, t: [
                FDN.format(s, NAME[s]) + f",EUtranCellRelation=2621-{NODE[t]}-{NUMBER[t]}",
                5,
                0,
                4,
            ],
        ),
        (
            "EUtranCellFDD,neighborCellRef,HO Att",
            lambda s, t: [
                NAME[s],
                FDN.format(t, NAME[t]) if t % 2 else f"{NODE[t]}-{NUMBER[t]}",
                5,
            ],
        ),
        (
            "LNBTS,lcrId,ecgiAdjEnbId,ecgiLcrId,Handovers",
            lambda s, t: [NODE[s], NUMBER[s], NODE[t], NUMBER[t], 5],
        ),
        (
            "eNodeB Name,Local cell ID,eNodeB ID,Cell ID,Number of handover attempts",
            lambda s, t: [f"N{NODE[s]}", NUMBER[s] - 1, NODE[t], NUMBER[t], 5],
        ),
        ("Celda origen,Celda vecina,Intentos", lambda s, t: [NAME[s], NAME[t], 5]),
        ("Исходная сота,Соседняя сота,Попытки", lambda s, t: [NAME[s], NAME[t], 5]),
    ],
)
def test_vendors_handover_counts(tmp_path, header, row):
    sheet = rows_of(GOOD | LOCAL | {"eNodeB Name": [f"N{node}" for node in NODE]})
    [found] = read(tmp_path, sheet, table(header, row)).tables
    assert (found.kind, found.pairs.tolist(), set(found.weights)) == ("handovers", PAIRS, {5})


@pytest.mark.parametrize("sheet", [ROWS, rows_of(GOOD | LOCAL, "local_id")])
def test_two_numberings_are_not_matched_with_one_column(tmp_path, sheet):
    with pytest.raises(InputError, match="both Cell ID and local cell id"):
        read(tmp_path, sheet, table(HUAWEI, huawei))


def test_a_name_spares_the_local_id(tmp_path):
    assert pairs(read(tmp_path, ROWS, table(HUAWEI, lambda s, t: huawei(s, t, True)))) == PAIRS


@pytest.mark.parametrize("header", ["Serving Cell,N_PCI,N_EARFCN", "Source,PCI,EARFCN"])
def test_a_pci_is_the_nearest_other_cell(tmp_path, header):
    sheet = [["cell", "earfcn", "pci", "lat", "lon"]]
    sheet += [
        [f"C{i}", 37900, 7 if i else 8, 48 + north, 11]
        for i, north in enumerate([0, 0.2, 0.01, 0.03])
    ]
    heard = [
        ["C0", 7, 40540],
        ["C2", 7, 37900],
        ["C1", 8, 37900],
        ["C0", 7, 1300],
        ["C0", 9, 37900],
    ]
    network = read(tmp_path, sheet, [header.split(","), *heard])
    assert pairs(network) == [[0, 2], [2, 3], [1, 0]]
    assert "ambiguous in 2 of 5 rows" in said(network) and "unknown cells are left out (2)" in said(
        network
    )


def test_a_row_for_each_report(tmp_path):
    header = [
        "ServingSector",
        "InterferingSector",
        "LteScRSRP",
        "LteNcRSRP",
        "LteNcEarfcn",
        "LteNcPci",
    ]
    reports = [[NAME[0], NAME[t], 50, level, 1300, 0] for t, level in ((1, 41), (1, 55), (2, 40))]
    network = read(tmp_path, ROWS, [header, *reports])
    assert meaning(network)[-1] == [("measurements", [[0, 1], [0, 1]], [1, 1])]
    assert "no neighbour within 9 dB are left out (1)" in said(network)


def test_reports_for_a_sheet_with_no_ids(tmp_path):
    folder = Path(__file__).parents[2] / "cases" / "mro"
    rows = [line.split(",") for line in (folder / "cells.csv").read_text().splitlines()]
    bare = save(tmp_path / "c.csv", [row[:2] + row[3:] for row in rows])
    found, clean = (read_network(c, folder / "reports.xml") for c in (bare, folder / "cells.csv"))
    assert meaning(found) == meaning(clean)


def test_with_no_positions_a_list_tells_which_cell_a_pci_is(tmp_path):
    sheet = [["cell", "pci"], ["A", 1], ["B", 7], ["C", 7], ["D", 2]]
    heard = [["source", "target pci", "samples"], ["A", 7, 5], ["D", 7, 5], ["D", 1, 5]]
    network = read(tmp_path, sheet, heard, [["source", "target"], ["A", "C"]])
    assert network.tables[1].pairs.tolist() == [[0, 2], [3, 0]]
    assert "fit several cells are left out (1)" in said(network)


@pytest.mark.parametrize(
    ("name", "header", "kinds"),
    [
        ("SecAdjCell.csv", "S_SECTOR_ID,N_SECTOR_ID,x", ["second-tier pairs"]),
        ("2nd-tier.csv", "source,target,count", ["second-tier pairs"]),
        ("n.csv", "cell,Second tier neighbour,x", ["second-tier pairs"]),
        ("n.csv", "source,target,Tier", ["neighbour lists", "second-tier pairs"]),
        ("sector_neighbours_2nd_may.csv", "source,target,x", ["neighbour lists"]),
        ("ho_second_week.csv", "source,target,count", ["handovers"]),
        ("phone.csv", "source,target,count", ["measurements"]),
        ("m.csv", "小区编号,邻小区编号,冲突MR数", ["collision counts"]),
    ],
)
def test_kinds(tmp_path, name, header, kinds):
    path = save(tmp_path / name, table(header, lambda s, t: [NAME[s], NAME[t], 1 + t % 2]))
    network = read_network(save(tmp_path / "c.csv", ROWS), path)
    assert [own.kind for own in network.tables] == kinds and sorted(pairs(network)) == sorted(PAIRS)


@pytest.mark.usefixtures("flags")
def test_a_table_with_no_header(tmp_path):
    assert pairs(read(tmp_path, ROWS, LIST[1:])) == PAIRS
    [found] = read(tmp_path, ROWS, [[*row, 3] for row in LIST[1:]]).tables
    assert (found.pairs.tolist(), set(found.weights)) == (PAIRS, {3})
    with pytest.raises(
        InputError, match=r"'Who' \(S0_1, .*--column source=Who --column target=Whom$"
    ):
        read(tmp_path, ROWS, [["Who", "Whom"], *LIST[1:]])


@pytest.mark.parametrize("names", [["Cell1", "Cell2", "Cell3"], ["CellA", "CellB", "Target"]])
def test_cells_may_be_named_like_headers(tmp_path, names):
    sheet = [["cell", "pci"], *([name, 7] for name in names)]
    listed = [names[:2], names[1:], names[:2]]
    assert pairs(read(tmp_path, sheet, [["source", "neighbour"], *listed])) == [
        [0, 1],
        [1, 2],
        [0, 1],
    ]


def test_anchors_in_another_sheet_or_in_none(tmp_path):
    nr = rows_of(
        GOOD | {"gNodeB ID": NODE, "cell": [f"N{name}" for name in NAME]}, "station", "carrier"
    )
    book = workbook(tmp_path / "c.xlsx", LTE=ROWS, NR=nr)
    header = ["Source eNodeB ID", "Source Cell ID", "Target gNodeB ID", "Target Cell ID"]
    anchors = save(
        tmp_path / "r.csv", [header, [7001, 1, 7002, 1], [7001, 1, 7003, 1], [5, 1, 7001, 2]]
    )
    network = read_network(book, anchors, tech="nr")
    assert [(own.name, own.known) for own in network.outsiders] == [("S0_1", True), ("5-1", False)]
    assert pairs(network) == [[30, 6], [30, 12], [31, 1]]


def test_saved_relations_read_back_the_same(tmp_path):
    sheet = rows_of(GOOD | {"cell": ["=1+1", *NAME[1:]]})
    counts = [
        ["SCELL", "NCELL", "HOATT"],
        ["=1+1", "S0_2", 0.1],
        ["S1_1", "S0_2", 2e15],
        ["X", "S0_2", 1],
    ]
    confusions = [["小区0编号", "小区1编号"], ["S2_1", "S3_1"]]
    saved = tmp_path / "saved.csv"
    network = read(tmp_path, sheet, counts, confusions, save_relations=saved)
    again = read_network(tmp_path / "c.csv", saved)
    assert (meaning(again), again.outsiders) == (meaning(network), network.outsiders)
    assert again.tables[0].unit == "HOATT" and "\n=" not in saved.read_text()
    with pytest.raises(InputError, match="also an input"):
        read_network(tmp_path / "c.csv", saved, save_relations=saved)
    saved.write_text(saved.read_text().replace(",1\n", ",2\n"))
    with pytest.raises(InputError, match="reads version 1"):
        read_network(tmp_path / "c.csv", saved)


def test_the_faults_of_all_tables_come_together(tmp_path):
    weights = table("source,target,weight", lambda s, t: [NAME[s], NAME[t], "many" if s > 2 else 1])
    with pytest.raises(
        InputError, match=r"(?s)r1.csv: found no column.*r0.csv, row 8.*Likewise rows 9"
    ):
        read(tmp_path, ROWS, weights, [["a", "b"], [1, 2]])


@pytest.mark.parametrize("broken", [["many"], [-3], [5, "slipped"]])
def test_a_few_broken_rows_are_left_out_and_named(tmp_path, broken):
    rows = table("source,target,weight", lambda s, t: [NAME[s], NAME[t], 5])
    network = read(tmp_path, ROWS, [*rows, [NAME[0], NAME[9], *broken]])
    assert pairs(network) == PAIRS and list(in_doubt(network).values()) == [["line 62"]]


def km(s, t):
    north, east = (float(GOOD[axis][s]) - float(GOOD[axis][t]) for axis in ("lat", "lon"))
    return 111.2 * np.hypot(north, 0.668 * east)


def with_column(value):
    every = [(s, t) for s in range(30) for t in range(30) if s != t]
    return [["source", "target", "Val"], *([NAME[s], NAME[t], value(s, t)] for s, t in every)]


@pytest.mark.parametrize(
    "value",
    [
        lambda s, t: 7,
        lambda s, t: (s + t) % 2,
        lambda s, t: (s + t) % 7 - 3,
        lambda s, t: 15 if (s + t) % 9 else 18,
        lambda s, t: GOOD["pci"][t],
        lambda s, t: 29 * s + t - (t > s),
        lambda s, t: round(1000 * km(s, t)),
    ],
    ids=["constant", "switch", "offset", "setting", "of a cell", "row number", "distance"],
)
def test_numbers_that_are_no_weight_raise_no_doubt(tmp_path, value):
    network = read(tmp_path, ROWS, with_column(value))
    assert network.tables[0].kind == "neighbour lists" and not assumed(network)


def test_a_weight_is_known_by_falling_with_distance(tmp_path):
    rows = with_column(lambda s, t: round((1 + s * t % 5) * 100 / (0.2 + km(s, t))))
    network = read(tmp_path, ROWS, rows)
    assert network.tables[0].weights.tolist() == [row[2] for row in rows[1:]]
    assert "'Val'" in assumed(network) and Question not in map(type, network.remarks)


def test_other_numbers_are_asked_about_and_no_answer_costs_another_table_its_weights(tmp_path):
    rows = with_column(lambda s, t: s * t % 97)
    counted = table("source,target,HO attempts", lambda s, t: [NAME[s], NAME[t], 5])
    [question] = [r for r in read(tmp_path, ROWS, rows).remarks if isinstance(r, Question)]
    for role, kind in (("weight", "measurements"), ("not_weight", "neighbour lists")):
        assert f"columns={{'{role}': " in str(question)
        network = read(tmp_path, ROWS, rows, counted, columns={role: "Val"})
        assert [own.kind for own in network.tables] == [kind, "handovers"] and not assumed(network)


def test_new_options_work_in_the_rules_file(tmp_path, cli):
    save(tmp_path / "c.csv", rows_of(GOOD | {"MNC": [1] * 12 + [2] * 18}, "lat", "lon"))
    save(tmp_path / "where.csv", rows_of({role: GOOD[role] for role in ("cell", "lat", "lon")}))
    save(tmp_path / "n.csv", LIST)
    rules = 'relations = "n.csv"\njoin = "where.csv"\noperator = 2\nsave-relations = "s.csv"'
    (tmp_path / "rules.toml").write_text(rules)
    result = cli("audit", tmp_path / "c.csv", "--config", tmp_path / "rules.toml", "--json")
    assert '"cells": 18' in result.stdout and "30 rows by cell" in result.stdout
    assert len(np.loadtxt(tmp_path / "s.csv", str, delimiter=",")) == 1 + sum(
        t >= 12 for _, t in PAIRS
    )

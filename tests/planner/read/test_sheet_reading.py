"""Cell sheets, relation tables and option files, as people really save them."""

import numpy as np
import pytest
from reading_cases import save, workbook

from pcijax import InputError, read_network
from pcijax.files import text
from pcijax.planner.read.cells import sheet as cell_reader
from pcijax.planner.read.settings import read_settings

pytestmark = pytest.mark.usefixtures("flags")
HEADER = ["Cell Name", "eNodeB ID", "EARFCN", "earfcnUl", "PCI Group ID", "PCI"]
HEADER += ["Latitude", "Longitude", "Azimuth"]
ROWS = [
    ["007", "1", "1300", "19300", "4", "12", "51.961", "7.628", "0"],
    ["Münster-2", "1", "1300", "19300", "4", "13", "51.961", "7.628", "120"],
    ["120001-0", "2", "6300", "24300", "100", "300", "51.97", "-7.64", "30.5"],
    ["190001M", "3", "1300", "19300", "", "TBD", "-51.98", "7.65", "0"],
]
NAMES = [row[0] for row in ROWS]


def assert_read_right(cells):
    assert cells.names == NAMES
    assert cells.pci.tolist() == [12, 13, 300, -1]
    assert cells.site.tolist() == [0, 0, 1, 2]
    assert [cells.carrier_names[c] for c in cells.carrier] == ["1300", "1300", "6300", "1300"]
    assert cells.lat.tolist() == [51.961, 51.961, 51.97, -51.98]
    assert cells.lon.tolist() == [7.628, 7.628, -7.64, 7.65]
    np.testing.assert_array_equal(cells.azimuth, [0, 120, 30.5, np.nan])


@pytest.fixture
def sheet(tmp_path):
    return save(tmp_path / "cells.csv", [HEADER, *ROWS])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(("separator", "line_end"), [(",", "\n"), (";", "\r\n"), ("\t", "\r")])
def test_encodings_and_separators(tmp_path, encoding, separator, line_end):
    rows = [[e.replace(".", ",") if separator == ";" else e for e in row] for row in ROWS]
    path = save(tmp_path / "c.csv", [HEADER, *rows], encoding, separator, line_end)
    assert_read_right(read_network(path).cells)


def test_a_named_code_page_is_for_the_files_that_are_not_unicode(tmp_path):
    cells = save(tmp_path / "c.csv", [["cell", "pci"], ["Тверь", 1], ["Омск", 2]], "cp866")
    listed = save(tmp_path / "r.csv", [["source", "target"], ["Омск", "Тверь"]])
    network = read_network(cells, listed, encoding="cp866")
    assert network.cells.names == ["Тверь", "Омск"] and network.tables[0].pairs.tolist() == [[1, 0]]
    with pytest.raises(InputError, match="'russian' is no known encoding"):
        read_network(cells, encoding="russian")


@pytest.mark.parametrize(
    "rows",
    [
        [["Cell export, March"], [], HEADER, *ROWS],
        [HEADER, *ROWS, ["Total", 7, 10200, 82200, 108, 325, 103.9, 15.3, 150.5]],
        [HEADER, [], ROWS[0], [""] * 9, *ROWS[1:], ["Total", "", "", "", "4"], ["Made by: tool"]],
        [HEADER, ["必填"] * 4 + ["非必填"] * 5, ["", "", *["-"] * 7], *ROWS],
        [HEADER, ["", "", "", "", "", "", "deg", "deg", "deg"], *ROWS[:2], HEADER, *ROWS[2:]],
        [[f" {h.upper()} " for h in HEADER], *([f" {e}\xa0" for e in row] for row in ROWS)],
        [["Site\nAddress", *(h.replace(" ", "\n") for h in HEADER)], *(["x", *r] for r in ROWS)],
        [[f"列{i}\n{h}\nlong:[0..503]" for i, h in enumerate(HEADER)], *ROWS],
        [
            ["小区名称", "站号", "频点", "上行", "组", "现网PCI", "纬度", "经度", "方位角"],
            HEADER,
            *ROWS,
        ],
    ],
)
@pytest.mark.parametrize("excel", [False, True])
def test_titles_notes_and_headers(tmp_path, rows, excel):
    path = workbook(tmp_path / "c.xlsx", Cells=rows) if excel else save(tmp_path / "c.csv", rows)
    assert_read_right(read_network(path).cells)


def test_chinese_sheet_with_local_ids(tmp_path):
    places = ["基站纬度", "基站经度", "小区纬度", "小区经度"]
    rows = [
        ["gNodeB标识", "小区标识", "PCI模3", "现网PCI", *places, "是否优化小区"],
        [1001, 1, 0, 1005, 39.9, 116.4, 39.91, 116.41, "是"],
        [1002, 1, 1, 13, 39.8, 116.3, "", "", "否"],
    ]
    cells = read_network(save(tmp_path / "c.csv", rows, "gbk")).cells
    assert (cells.names, cells.tech) == (["1001-1", "1002-1"], "nr")
    assert (cells.pci.tolist(), cells.lat.tolist()) == ([1005, 13], [39.91, 39.8])
    assert cells.locked.tolist() == [False, True]


def test_workbook_with_two_technologies(tmp_path):
    nr = [["gNodeB ID" if h == "eNodeB ID" else h for h in HEADER], *ROWS[:2]]
    path = workbook(tmp_path / "c.xlsx", About=[["Read me"]], A=[HEADER, *ROWS], B=nr)
    with pytest.raises(InputError, match=r"'A', 'B'.*--sheet"):
        read_network(path)
    assert_read_right(read_network(path, tech="lte").cells)
    assert read_network(path, sheet="b").cells.tech == "nr"


def test_channel_numbers_show_a_mixed_sheet(sheet):
    sheet.write_bytes(sheet.read_bytes().replace(b",6300,", b",504990,"))
    with pytest.raises(InputError, match="both LTE and NR"):
        read_network(sheet)
    assert read_network(sheet, tech="nr").cells.names == ["120001-0"]


def test_two_pci_columns_are_asked_about(tmp_path):
    path = save(tmp_path / "c.csv", [[*HEADER, "现网PCI"], *([*row, 7] for row in ROWS)])
    with pytest.raises(InputError, match=r"'PCI' \(12, 13, 300\), '现网PCI' \(7\).*pci=PCI$"):
        read_network(path)
    assert read_network(path, columns={"pci": "现网pci"}).cells.pci.tolist() == [7] * 4


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",13,", ",=A1,", r"row 3, column 'PCI': '=A1'"),
        ("51.97,", "151.97,", r"row 4, column 'Latitude'"),
        ("3,1300", "3,", r"row 5, column 'EARFCN'"),
        ("Münster-2", "Münster, 2", r"row 3: it has over 9 entries"),
        ("Münster-2", '"Münster', r"row 3.*quotation mark"),
        ("Latitude,", "Where,", r"--column lat=Where$"),
        (",PCI,", ",Code,", r"--column pci="),
    ],
)
def test_bad_sheets_name_the_place(sheet, old, new, message):
    sheet.write_bytes(sheet.read_bytes().replace(old.encode(), new.encode()))
    with pytest.raises(InputError, match=message):
        read_network(sheet)


def test_damaged_and_oversized_files(sheet, tmp_path, monkeypatch):
    book = workbook(tmp_path / "c.xlsx", Cells=[HEADER, *ROWS])
    book.write_bytes(book.read_bytes()[:900])
    with pytest.raises(InputError, match="damaged or cut short"):
        read_network(book)
    monkeypatch.setattr(cell_reader, "MAX_CELLS", 10)
    with pytest.raises(InputError, match="limit of 10"):
        read_network(save(tmp_path / "long.csv", [HEADER, *ROWS * 50]))
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 10)
    with pytest.raises(InputError, match="over the limit"):
        read_network(sheet)


@pytest.mark.parametrize(
    ("header", "values", "weight"),
    [
        ("S_SECTOR_ID,N_SECTOR_ID,S_EARFCN,N_EARFCN", "1300,1300", 1),
        ("SCELL,NCELL,HOSUCC,HOATT,HOSUCCRATE", "8,9,0.9", 9),
        ("EUCL name,EUCR name,pmHoExeAttLteIntraF", '"1,234"', 1234),
        ("SCELL,NCELL,PrC2I9,C2I_Mean,SampleCount,WeightedC2I", "0.1,-2,30,1.5e7", 1.5e7),
        ("小区编号,邻小区编号,冲突MR数,干扰MR数", "50,20", 20),
    ],
)
def test_each_kind_of_relation_table(sheet, tmp_path, header, values, weight):
    path = tmp_path / "r.csv"
    path.write_text(f"{header}\n007,190001m,{values}\n", "utf-8")
    [relations] = read_network(sheet, path).tables
    assert relations.pairs.tolist() == [[0, 3]]
    assert relations.weights.tolist() == [weight]


def test_tables_combine_and_odd_rows_are_counted(sheet, tmp_path):
    rows = [["007", "190001M", 2], ["007", "190001M", 3], ["007", "007", 9], ["007", "7", 9]]
    book = workbook(
        tmp_path / "r.xlsx",
        A=[["SCELL", "NCELL", "HOATT"], *rows],
        B=[["小区0编号", "小区1编号", "混淆MR数"], ["Münster-2", "190001M", 4]],
    )
    listed = save(tmp_path / "n.csv", [["source", "target"], ["120001-0", "007"]])
    network = read_network(sheet, [book, listed])
    assert [(t.kind, t.pairs.tolist(), t.weights.tolist()) for t in network.tables] == [
        ("handovers", [[0, 3], [0, 3]], [2, 3]),
        ("confusion pairs", [[1, 3]], [1]),
        ("neighbour lists", [[2, 0]], [1]),
    ]
    for remark in ("cells are left out (1)", "itself, are left out (1)", "up (1)", "weight=HOATT"):
        assert remark in " ".join(network.notes)


@pytest.mark.parametrize(
    ("written", "meant"),
    [(["1,5", "1.234,25"], [1.5, 1234.25]), (["1.200", "15"], [1200, 15]), (["1.234", "15"], None)],
)
def test_decimal_marks(sheet, tmp_path, written, meant):
    rows = [["SCELL", "NCELL", "weight"], *(["007", "190001M", entry] for entry in written)]
    path = save(tmp_path / "r.csv", rows, separator=";")
    if meant is None:
        with pytest.raises(InputError, match="--decimal"):
            read_network(sheet, path)
    [relations] = read_network(sheet, path, decimal=None if meant else ",").tables
    assert relations.weights.tolist() == (meant or [1234, 15])


def test_relations_may_use_another_name_column(tmp_path):
    rows = [[*HEADER, "CGI"], *([*row, f"460-{i}"] for i, row in enumerate(ROWS))]
    table = save(tmp_path / "r.csv", [["SCELL", "NCELL"], ["460-3", "460-1"]])
    network = read_network(save(tmp_path / "c.csv", rows), table)
    assert network.tables[0].pairs.tolist() == [[3, 1]]
    with pytest.raises(InputError, match="no row joins"):
        read_network(save(tmp_path / "c.csv", [HEADER, *ROWS]), table)


def test_option_file(tmp_path):
    path = tmp_path / "o.toml"
    path.write_text('max-changes = "1%"\r\nrelations = "ho.csv"', "utf-16")
    assert read_settings(path) == {"max_changes": "1%", "relations": [tmp_path / "ho.csv"]}
    mistakes = {"max_change = 3": "max_changes", "only_new = 1": "true or false", "a b": "line 1"}
    for content, message in (mistakes | {"version = 2": "version"}).items():
        path.write_text(content)
        with pytest.raises(InputError, match=message):
            read_settings(path)

"""Ordinary files that could be misread in silence, in other shapes than those of `tests/cases`."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from planner.read.reading_cases import GOOD, meaning, read, rows_of, said, save, workbook

from pcijax import InputError, read_network

pytestmark = pytest.mark.usefixtures("flags")
CASES = Path(__file__).parents[2] / "cases"
HEADER, *ROWS = rows_of(GOOD)
LISTS = {
    "S0_1": ["S1_1", "S2_2", "S3_1"],
    "S1_1": ["S0_1"],
    "S2_2": ["S0_1", "S1_1"],
    "S3_1": ["S0_1", "S2_2"],
}
PAIRS = [(source, target) for source, own in LISTS.items() for target in own]


@pytest.fixture
def clean(tmp_path):
    return meaning(read(tmp_path, [HEADER, *ROWS]))


def doubts(network):
    return "\n".join(str(each) for each in network.remarks if type(each) is not str)


def row(**entries):
    return [entries.get(role, "") for role in GOOD]


LEGEND = [
    row(cell="Name", pci="Physical id", lat="North"),
    row(pci="RF team"),
    row(station="0…9", carrier="Channel"),
]
LAYOUTS = {
    "preamble": [*([f"Node {n}", "answered, in time"] for n in range(700)), HEADER, *ROWS],
    "legend": [HEADER, *LEGEND, *ROWS],
    "legend, margin": [["", *own] for own in (HEADER, *LEGEND, *ROWS, row(cell="Checked by RF"))],
    "strays": [HEADER, *ROWS, row(azimuth="12"), [], row(cell="S9"), row(pci="7", lat="?x")],
    "count": [HEADER, *ROWS, row(cell="30", pci="30")],
    "count on top": [HEADER, row(cell="30", carrier="2"), *ROWS],
    "sum": [HEADER, *ROWS, row(pci=sum(map(int, GOOD["pci"])), azimuth="30")],
    "subtotals": [
        HEADER,
        *ROWS[:6],
        row(station="7001 Ergebnis", pci="6"),
        *ROWS[6:],
        row(cell="Grand Count", pci="30"),
    ],
    "header twice": [
        HEADER,
        row(lat="x", locked="1.5"),
        ["Cell Name", *(f"p{c}" for c in "abcdefghi")],
        *ROWS,
    ],
}


@pytest.mark.parametrize("rows", LAYOUTS.values(), ids=LAYOUTS)
@pytest.mark.parametrize("separator", [",", "\t"])
def test_rows_that_are_no_cells(rows, separator, clean, tmp_path):
    network = read_network(save(tmp_path / "c.csv", rows, separator=separator))
    assert meaning(network) == clean and "of notes or totals" in said(network)


@pytest.mark.parametrize("name", ["total_nolabel.xlsx", "subtotals.xlsx"])
def test_excels_totals(name):
    assert len(read_network(CASES / "totals" / name).cells) == 12


@pytest.mark.parametrize("name", ["30", "Central Count"])
def test_a_new_cell_is_no_total(name, tmp_path):
    new = row(cell=name, station="7009", carrier="1300", lat="48.1", lon="11.5")
    assert len(read(tmp_path, [HEADER, *ROWS, [], new]).cells) == 31


def test_a_second_table_in_another_order_is_not_read_under_the_first_header(tmp_path):
    swapped = [[*own[:5], own[6], own[5], *own[7:]] for own in (HEADER, *ROWS[12:])]
    for gap in ([], [[]]):
        with pytest.raises(InputError, match=r"row 14|several tables"):
            read(tmp_path, [HEADER, *ROWS[:12], *gap, *swapped])


def test_the_tables_of_one_file_are_joined(clean, tmp_path):
    def only(*roles):
        return rows_of({role: GOOD[role] for role in roles})

    sites, cells = only("station", "lat", "lon"), rows_of(GOOD, "lat", "lon", "azimuth", "carrier")
    narrow = [["Cell Name", "PCI", "EARFCN", "Azimuth"], ["S0_1", 7, 9, 9]]
    sheets = {
        "Sites": sites[:1] + sites[1::6],
        "Cells": cells,
        "RF": only("cell", "azimuth", "carrier"),
    }
    book = workbook(tmp_path / "ciq.xlsx", **sheets, **{"NB-IoT": narrow})
    assert meaning(read_network(book)) == meaning(read_network(book, sheet="Cells")) == clean
    blocks = [*sheets["Sites"], [], ["The cells"], *rows_of(GOOD, "lat", "lon")]
    assert meaning(read(tmp_path, blocks)) == clean
    assert meaning(read(tmp_path, [own for own in blocks if len(own) > 1])) == clean
    assert np.isnan(read_network(book, columns={"lat": "", "lon": ""}).cells.lat).all()
    workbook(book, Cells=cells, Sites=[["Site", "Lat", "Lon"], ["X", 1.5, 2.5]])
    assert "has positions, but could not be joined" in doubts(read_network(book))


WIDE = [[source, *own] for source, own in LISTS.items()]


@pytest.mark.parametrize(
    "rows",
    [
        [["Cell", "N1", "N2", "N3"], *WIDE],
        [["Source", "Target", "Target", "Target"], *WIDE],
        [["小区名称", "邻区1", "邻区2", "邻区3"], *WIDE],
        [["Cell Name", "1st Neighbor Cell", "2nd Neighbor Cell", "3rd Neighbor Cell"], *WIDE],
        [["Cell", "Neighbours"], *WIDE],
        [["Cell", "Neighbours"], *([cell, "; ".join(own)] for cell, own in LISTS.items())],
        WIDE,
    ],
)
def test_every_neighbour_of_a_row_is_read(rows, tmp_path):
    expected = meaning(read(tmp_path, [HEADER, *ROWS], [["source", "target"], *PAIRS]))
    assert meaning(read(tmp_path, [HEADER, *ROWS], rows)) == expected


def test_relations_beside_the_cells_are_pointed_out_until_they_are_asked_for(tmp_path):
    lists = [[*LISTS.get(own[0], []), "", "", ""][:3] for own in ROWS]
    rows = [[*HEADER, "Neigh 1", "Neigh 2", "Neigh 3"], *map(list.__add__, ROWS, lists)]
    book = workbook(
        tmp_path / "c.xlsx", Cells=[HEADER, *ROWS], Lists=[["source", "target"], *PAIRS]
    )
    for path in (save(tmp_path / "c.csv", rows), book):
        assert f"count only with --relations {path.name}" in doubts(read_network(path))
        network = read_network(path, path)
        assert len(network.tables[0].pairs) == len(PAIRS) and "count only" not in said(network)


def test_a_sheet_that_is_not_read_is_named(tmp_path):
    sheets = {
        "Cells": [HEADER, *ROWS],
        "More": [["Cell", "PCI"], ["X1", 5]],
        "Cover": [["Plan"], [1]],
    }
    network = read_network(workbook(tmp_path / "c.xlsx", **sheets))
    assert "more PCIs in the sheet 'More'" in doubts(network) and "not read: 'Cover'" in said(
        network
    )


def test_numbered_weights_go_with_their_neighbours(tmp_path):
    rows = [
        ["Cell", "N1", "N1 HO attempts", "N2", "N2 HO attempts"],
        ["S0_1", "S1_1", 5, "S2_2", 8],
    ]
    [table] = read(tmp_path, [HEADER, *ROWS], rows).tables
    assert (table.kind, table.pairs.tolist()) == ("handovers", [[0, 6], [0, 13]])
    assert table.weights.tolist() == [5, 8]
    rows = [["source", "target", "spare"], ["S0_1", "S1_1", "S2_2"]]
    assert "also named in 'spare'" in doubts(read(tmp_path, [HEADER, *ROWS], rows))


@pytest.mark.parametrize(
    ("columns", "heard"),
    [
        ({"Frequency": ["1815", "806"]}, ("Target EARFCN", 1300)),
        ({"EARFCN": ["1815 MHz", "806 MHz"]}, ("Target EARFCN", 1300)),
        ({"EARFCN": ["1815", "806"], "Band": ["L1800", "L800"]}, ("Target EARFCN", 1300)),
        ({"earfcn": ["1815", "2660"]}, ("Target EARFCN", 1300)),
        ({"EARFCN": ["1815", "6300"], "Band": ["3", "20"]}, ("Target Frequency (MHz)", 1866.5)),
        ({"EARFCN": ["1300", "6300"]}, ("Target Frequency (MHz)", 1815)),
        ({"EARFCN": ["1300", "6300"]}, ("Target EARFCN", 1815)),
    ],
)
def test_whole_mhz_meet_their_channels(columns, heard, tmp_path):
    sheet = GOOD | {header: [a] * 3 + [b] * 3 for header, (a, b) in columns.items()}
    sheet = {header: own * (30 // len(own)) for header, own in sheet.items()}
    reports = [["source", "Target PCI", heard[0]], ["S0_1", GOOD["pci"][6], heard[1]]]
    network = read(tmp_path, rows_of(sheet, "carrier"), reports)
    assert network.tables[0].pairs.tolist() == [[0, 6]] and len(network.cells.carrier_names) == 2


@pytest.mark.parametrize(("channel", "mhz"), [("6300", 806), ("5230", 751), ("4500", 2145)])
def test_numbers_that_are_no_usual_frequency_of_lte_are_channels(channel, mhz, tmp_path):
    rows = rows_of(GOOD | {"carrier": ([channel] * 3 + ["1850"] * 3) * 5})
    heard = [["source", "Target PCI", "Target Frequency (MHz)"], ["S0_1", GOOD["pci"][6], mhz]]
    network = read(tmp_path, rows, heard)
    assert network.tables[0].pairs.tolist() == [[0, 6]]
    assert not [note for note in network.notes if "as MHz" in note or "in MHz" in note]


def test_the_unit_is_asked_for_where_it_decides_the_carriers(tmp_path):
    rows = rows_of(GOOD | {"Frequency": ["2500", "2690"] * 15}, "carrier")
    with pytest.raises(InputError, match=r"--column mhz=Frequency$"):
        read(tmp_path, rows)
    found = [read(tmp_path, rows, columns={"mhz": own}).cells for own in ("Frequency", "")]
    assert [len(cells.carrier_names) for cells in found] == [2, 1]


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("mark", [".", ","])
def test_a_count_is_whole(separator, mark, tmp_path):
    def weights(header, **how):
        rows = [["source", "target", header], ["S0_1", "S1_1", f"1{mark}911"]]
        table = save(tmp_path / "r.csv", rows, separator=separator)
        return (
            read_network(save(tmp_path / "c.csv", [HEADER, *ROWS]), table, **how).tables[0].weights
        )

    assert weights("HO attempts") == weights("SampleCount") == [1911]
    assert weights("HO attempts", decimal=mark) == [1.911]
    assert mark == "," or weights("weight") == [1.911]


@pytest.mark.parametrize(
    ("header", "narrow", "host"),
    [
        ("Technology", "NB-IoT", "LTE"),
        ("NbCellFlag", "TRUE", "FALSE"),
        ("FDN", "A=1,NbIotCell=9", ""),
    ],
)
def test_nb_iot_cells_pass_through(header, narrow, host, clean, tmp_path):
    rows = [[*HEADER, header], *([*own, host] for own in ROWS), ["IOT", *ROWS[0][1:], narrow]]
    network = read(tmp_path, rows)
    assert meaning(network) == clean and list(network.sheet.passed.get()) == [31]
    assert "an NB-IoT cell shares their PCI: S0_1." in doubts(network)


def test_a_position_of_thousands_is_a_placeholder(tmp_path):
    crowd = [row(cell=f"X{n}", station=n // 3 + 1, carrier=1300, lat=1, lon=1) for n in range(3000)]
    network = read(tmp_path, [HEADER, *ROWS, *crowd])
    assert np.isnan(network.cells.lat).tolist() == [False] * 30 + [True] * 3000
    assert "placeholder" in doubts(network) and "3,000 of 3,030" in network.gaps.unchecked()[0]


@pytest.mark.parametrize(
    "renamed",
    [
        {"PCI": "PCI planned"},
        {"PCI": 'the "code"', "Cell Name": "who is $it"},
        {"Cell Name": None, "Cell ID": "sector within node"},
        {"Latitude": "gps a", "Longitude": "gps b"},
    ],
)
def test_the_option_that_is_offered_works(renamed, tmp_path):
    columns = {renamed.get(h, h): own for h, *own in zip(HEADER, *ROWS, strict=True)}
    columns = {header: own for header, own in columns.items() if header not in (None, "Cell ID")}
    path = save(tmp_path / "odd.csv", rows_of(columns))
    try:
        message = doubts(read_network(path))
    except InputError as error:
        message = str(error)
    options = shlex.split(re.search(r"( --column ('[^']*'|\S+))+$", message)[0])
    given = dict(option.split("=", 1) for option in options[1::2])
    cells = read_network(path, columns=given).cells
    assert cells.pci.tolist() == list(map(int, GOOD["pci"]))
    assert cells.lat.tolist() == list(map(float, GOOD["lat"]))


def test_a_clean_sheet_leaves_no_doubt(tmp_path):
    assert doubts(read(tmp_path, [HEADER, *ROWS], [["source", "target"], *PAIRS])) == ""

"""What a network tells beyond its cells: a selection, antenna ports, and what is missing."""

import numpy as np
import pytest
from planner.read.reading_cases import GOOD, read, rows_of

from pcijax import InputError


def test_cells_are_selected_by_any_column(tmp_path):
    regions = ["North"] * 6 + ["South", "007", "7"] * 8
    rows = rows_of(GOOD | {"Region": regions})
    network = read(tmp_path, [*rows, [*rows[1][:-1], "East"]])

    def where(*asked):
        return np.flatnonzero(network.where(*asked)).tolist()

    assert where("region", "north") == where("site", 7001) == where("#2", "7001.0") == [*range(6)]
    assert where("Region", ["east", "007"]) == [0, *range(7, 30, 3)]
    assert where("carrier", [1300]) == [cell for cell in range(30) if cell % 6 < 3]
    assert where("locked", True) == [*range(6)]
    with pytest.raises(InputError, match=r"no column 'Town'.*'Region'"):
        where("Town", "A")
    with pytest.raises(InputError, match=r"has 'Nort' in the column 'Region'.*: 'North'"):
        where("Region", ["South", "Nort"])


@pytest.mark.parametrize(
    ("header", "entries"),
    [
        ("Antenna Ports", ["1", "2", "4"]),
        ("CrsPortNum", ["CRS_PORT_1", "CRS_PORT_2", ""]),
        ("antennaPortsCount", ["an1", "an2", "an4"]),
        ("cellRSPortNum", ["0", "1", "2"]),
        ("noOfTxAntennas", ["1", "2", "unknown"]),
        ("TxRxMode", ["1T2R", "2T2R", "4T4R"]),
        ("dlMimoMode", ["SingleTX", "TXDiv", "Closed Loop Mimo"]),
    ],
)
def test_one_antenna_port(header, entries, tmp_path):
    rows = rows_of(GOOD | {header: entries * 10})
    assert read(tmp_path, rows).cells.one_port.tolist() == [True, False, False] * 10
    assert read(tmp_path, rows, tech="nr").cells.one_port is None


def test_what_could_not_be_checked(tmp_path):
    assert read(tmp_path, rows_of(GOOD)).gaps.unchecked() == []
    bare = rows_of(GOOD, "lat", "lon")
    [sentence] = read(tmp_path, bare).gaps.unchecked()
    assert "30 of 30 cells" in sentence
    gaps = read(tmp_path, bare, [["source", "target"], ["S0_1", "S1_1"], ["S0_1", "X"]]).gaps
    assert (gaps.unplaced, gaps.unseen, gaps.has_relations) == (30, 28, True)
    assert [(table.rows, table.unused) for table in gaps.tables] == [(30, 0), (2, 1)]
    assert "28 of 30 cells" in gaps.unchecked()[0] and "1 of the 2 rows" in gaps.unchecked()[1]

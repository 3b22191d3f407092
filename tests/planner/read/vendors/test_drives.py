"""Drive-test logs as the common tools write them, against pairs that are counted apart."""

import csv
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from planner.read.reading_cases import assumed, counts, in_doubt, right_counts

import pcijax
from benchmarks.planner.drives import judged
from pcijax import InputError, read_network
from pcijax.planner.read.account import NeedsOption

CASE = Path(__file__).parents[3] / "cases" / "drive-test-wide"
CELLS = CASE / "clean.csv"


def rows_of(path):
    return list(csv.reader(path.read_text().splitlines()))


HEADER, *WIDE = rows_of(CASE / "log.csv")
LONG = rows_of(CASE.parent / "scanner-long" / "log.csv")[1:]
RIGHT = right_counts(CASE)
# The time and position, the serving cell's PCI, channel and level, and a neighbour's.
TOOLS = [
    "Time,All-Latitude,All-Longitude,Serving Cell Identity,Serving Cell DL EARFCN,"
    "Serving Cell RSRP (dBm),Neighbor Cell PCI: N{},Neighbor Cell DL EARFCN: N{},"
    "Neighbor Cell RSRP (dBm): N{}",
    "Timestamp,Latitude,Longitude,PSC,ARFCN,Level,NCell{},NARFCN{},NRxLev{}",
    "Time,Lat.,Lon.,Physical layer identity (pcell),Channel number (pcell),RSRP (pcell),"
    "{}. best PCI (detected),{}. best Channel number (detected),{}. best RSRP (detected)",
    "Time,Latitude,Longitude,LTE_UE_PCI,LTE_UE_DL_EARFCN,LTE_UE_RSRP,LTE_UE_Nbr_PCI_{},"
    "LTE_UE_Nbr_EARFCN_{},LTE_UE_Nbr_RSRP_{}",
    "time,positioning_lat,positioning_lon,lte_physical_cell_id_1,lte_earfcn_1,lte_inst_rsrp_1,"
    "lte_neigh_physical_cell_id_{},lte_neigh_earfcn_{},lte_neigh_rsrp_{}",
    "TIME_STAMP,Lat,Lon,LTE KPI PCell Serving PCI,LTE KPI PCell Serving EARFCN(DL),"
    "LTE KPI PCell Serving RSRP [dBm],LTE KPI PCell Neighbor Top{} PCI,"
    "LTE KPI PCell Neighbor Top{} EARFCN,LTE KPI PCell Neighbor Top{} RSRP [dBm]",
    "时间,纬度,经度,服务小区PCI,服务小区频点,服务小区RSRP,邻区{}PCI,邻区{}频点,邻区{}RSRP",
    "Time,Lat,Long,SCell PCI,SCell EARFCN,SCell RSRP,NCell{} PCI,NCell{} EARFCN,NCell{} RSRP",
    "Time,Lat,Long,Top0 PCI,Top0 Channel,Top0 RSRP,Top{} PCI,Top{} Channel,Top{} RSRP",
    "Time,Lat,Long,PCI,EARFCN,RSRP,PCI_{},EARFCN_{},RSRP_{}",
    "Time,Lat,Long,PCI,EARFCN,RSRP,PCI,EARFCN,RSRP",
]


def headed(form):
    names = form.split(",")
    return names[:6] + [name.format(number) for number in range(1, 7) for name in names[6:]]


@pytest.fixture
def read(tmp_path):
    def reader(rows, cells=CELLS, **options):
        with (tmp_path / "log.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
        return read_network(cells, tmp_path / "log.csv", **options)

    return reader


@pytest.mark.parametrize("form", TOOLS)
def test_the_headers_of_common_tools_are_known_among_look_alikes(form, read):
    others = ["Cell Latitude", "PCI mod 3", "UL EARFCN", "RSRP Rx1", "RSRQ", "NR PCI", "SS-RSRP"]
    entries = ["11.5", "1", "19300", "-50", "-11", "32", "-60"]
    others, entries = [*others, "Best RSRP"], [*entries, "-40"]
    network = read([others + headed(form), *(entries + row for row in WIDE)])
    assert counts(network) == RIGHT
    assert not assumed(network)


@pytest.mark.parametrize(
    "form",
    [
        "Время,Широта,Долгота,PCI,Канал,RSRP,PCI соседа {},Канал соседа {},RSRP соседа {}",
        "Hora,Latitud,Longitud,PCI,Canal,RSRP,PCI vecina {},Canal vecina {},RSRP vecina {}",
    ],
)
def test_a_log_has_the_words_of_every_language_of_the_vocabulary(form, read):
    network = read([headed(form), *WIDE])
    assert counts(network) == RIGHT and not assumed(network)


def test_g_nettrack_has_other_technologies_and_a_second_cell(read):
    second = ["NetworkTech", "SecondCell_PSC", "SecondCell_RSRP", "SecondCell_ARFCN"]
    rows = [["4G", 61, -50, 6300, *row] for row in WIDE]
    older = ["3G", "", "", "", "", 9.99, 20.004, *WIDE[0][3:9]]
    assert counts(read([second + headed(TOOLS[1]), *rows, older])) == RIGHT


def test_other_shapes_of_one_drive_agree(read, tmp_path):
    long = ["Time", "Lat", "Lon", "EARFCN", "PCI", "RSRP"]
    by_pci = sorted(LONG, key=lambda row: row[4])
    beams = [[*row[:5], float(row[5]) - drop] for row in LONG for drop in (0, int(row[4]) % 7)]
    a_row_each = [row[:6] + row[n : n + 3] for row in WIDE for n in range(6, 24, 3)]
    lists = [row[:6] + [";".join(filter(None, row[n::3])) for n in (6, 7, 8)] for row in WIDE]
    apart = [own for r in WIDE for own in (r[:3], [r[0] + ".250", "", "", *r[3:]])]
    unnumbered = [*HEADER[:6], "Neighbor PCI", "Neighbor EARFCN", "Neighbor RSRP"]
    for rows in (
        [long, *by_pci],
        [long, *beams],
        [long[1:], *(row[1:] for row in LONG)],
        [unnumbered, *a_row_each],
        [unnumbered, *lists],
        [["All-Time", *HEADER[1:]], *apart],
        [["grid_lat", "grid_lon", *long[3:]], *(row[1:] for row in LONG)],
    ):
        assert counts(read(rows)) == RIGHT
    book = openpyxl.Workbook()
    for row in [["Drive of 1 January"], HEADER, *WIDE]:
        book.active.append([float(e) if e[-1:].isdigit() and " " not in e else e for e in row])
    book.save(tmp_path / "log.xlsx")
    for log in (tmp_path / "log.xlsx", pd.read_csv(CASE / "log.csv")):
        assert counts(read_network(CELLS, log)) == RIGHT


def test_a_folder_of_logs_is_added_up_and_one_without_pairs_is_named(tmp_path):
    for name in ("monday.csv", "tuesday.txt"):
        (tmp_path / name).write_bytes((CASE / "log.csv").read_bytes())
    (tmp_path / "parked.csv").write_text(f"{','.join(HEADER)}\n{','.join(WIDE[4])}\n")
    network = read_network(CELLS, tmp_path)
    assert counts(network) == {pair: 2 * count for pair, count in RIGHT.items()}
    assert "parked.csv: the log is not used" in assumed(network)


@pytest.mark.parametrize("empty", [[""] * 3, [0, 0, -200], [-1, -1, 0], [65535, 1300, -140]])
@pytest.mark.parametrize(
    "form",
    [
        "T,North,East,Code,Kanal,Pegel,Code {},Kanal {},Pegel {}",
        "T,Lat,Lon,PCI,EARFCN,RSRP,Code {},Kanal {},Pegel {}",
        "T,Lat,Lon,PCI,EARFCN,Pegel,N{} PCI,N{} EARFCN,Pegel {}",
    ],
)
def test_the_options_that_are_offered_for_unknown_headers_lose_nothing(form, empty, read):
    def filled(row):
        return [e for n in range(6, 24, 3) for e in (row[n : n + 3] if row[n] else empty)]

    rows = [["Speed", *headed(form)], *([31, *row[:6], *filled(row)] for row in WIDE)]
    with pytest.raises(NeedsOption, match="looks like a drive-test log") as caught:
        read(rows)
    offered = caught.value.offered["columns"]
    network = read(rows, columns=offered)
    assert counts(network) == RIGHT and not assumed(network)
    # The first neighbour stands for all those whose headers differ only in their number.
    assert counts(read(rows, columns={role: own[0] for role, own in offered.items()})) == RIGHT


@pytest.mark.parametrize("form", ["{}", "[{}]"])
@pytest.mark.parametrize(("mark", "point"), [(",", "."), (",", ","), ("|", ","), (" ", ".")])
def test_lists_in_one_field(form, mark, point, read):
    def listed(entries):
        return form.format(mark.join(filter(None, entries)))

    def levels(row):
        return [entry and f"{float(entry):.1f}".replace(".", point) for entry in row[5::3]]

    rows = [[*row[:3], listed(row[3::3]), listed(row[4::3]), listed(levels(row))] for row in WIDE]
    header = ["Time", "Lat", "Lon", "Detected PCI", "Detected EARFCN", "Detected RSRP"]
    assert counts(read([header, *rows])) == RIGHT


@pytest.mark.parametrize("channel", [6300, ""])
@pytest.mark.parametrize("cell", ["SCell[1]", "SCell[2] RF", "SCC1", "Secondary"])
def test_a_secondary_carriers_cells_are_not_on_the_primary(cell, channel, read):
    second = [f"{cell} {name}" for name in ("PCI", "EARFCN", "RSRP", "N1 PCI", "N1 RSRP")]
    rows = [[*row, 61, channel, -50, 32, -51] for row in WIDE]
    assert counts(read([HEADER + second, *rows])) == RIGHT


@pytest.mark.parametrize("time", ["10:{:02}:0{}", "", "10:{:02}:0{}.500"])
@pytest.mark.parametrize("width", [6, 24])
def test_a_log_of_serving_cells_measures_no_pair(time, width, read):
    rows = [
        [time.format(minute, n), float(row[1]) + n * 1e-5, row[2], *own, *[""] * (width - 6)]
        for minute, row in enumerate(WIDE)
        for n, own in enumerate(own for own in (row[3:6], row[6:9]) if own[0])
    ]
    network = read([HEADER[:width], *rows])
    assert not network.tables and "it has no neighbours" in assumed(network)


def test_a_broken_row_is_left_out_and_named(read):
    network = read([HEADER, *WIDE, [*WIDE[0], "slipped"]])
    assert counts(network) == RIGHT and list(in_doubt(network).values()) == [["line 12"]]


def test_what_is_left_out_is_counted_and_named(read):
    def row(lat, *signals):
        return ["", lat, 20.004, *(entry for signal in signals for entry in signal)]

    extra = [
        row(9.99, (499, 1300, -60), (31, 1300, -65), (91, 1300, -66)),
        row(12.0, (31, 1300, -70), (91, 1300, -71)),  # 200 km away
        row("", (31, 1300, -70), (91, 1300, -71)),
        row(9.98, (31, 1300, -70), (91, 1300, 2147483647), (92, 1300, "x"), (90, 6300, -70)),
    ]
    network = read([HEADER, *WIDE, *extra])
    assert counts(network) == RIGHT
    for said in ("PCI 499 on 1300 (1 sample)", "region: PCI 31 on", "no position are left out (1)"):
        assert said in assumed(network)
    for said in ("12 of 13 samples", "on channels that no cell has are left out (1)"):
        assert said in " ".join(network.notes)
    with pytest.raises(InputError, match="no signal matches a cell"):
        read([HEADER, extra[1]])


def test_nr_is_read_beside_its_lte_anchor(read):
    header = headed("Time,Lat,Lon,NR PCI,NR SSB ARFCN,SS-RSRP,NR N{} PCI,NR N{} ARFCN,N{} SS-RSRP")
    channels = {"1300": "630624", "1500": "633984"}
    rows = [[channels.get(e, e) for e in row] + [31, 1300, -50, 32, -51] for row in WIDE]
    anchor = ["PCI", "EARFCN", "RSRP", "N1 PCI", "N1 RSRP"]
    assert counts(read([header + anchor, *rows], CASE.parent / "nr-mro" / "clean.csv")) == RIGHT


def test_the_model_and_its_conflicts_are_kept_where_a_drive_does_not_reach(tmp_path):
    saved = tmp_path / "saved.csv"
    driven = pcijax.audit(read_network(CELLS, CASE / "log.csv", save_relations=saved))
    alone, again = (pcijax.audit(read_network(CELLS, own)) for own in ([], saved))
    assert driven.score.collisions == alone.score.collisions > 0
    before, after, reread = (a.model.evidence.weights.toarray() for a in (alone, driven, again))
    served = np.isin(alone.model.cells.names, [source for source, _ in RIGHT])
    np.testing.assert_allclose(after[~served], before[~served])
    # A few samples add to a cell's prediction, and do not wipe it out.
    assert (after[served] >= 0.9 * before[served]).all()
    assert (after[served].sum(axis=1) > before[served].sum(axis=1)).all()
    np.testing.assert_allclose(reread, after)


def test_a_plan_from_one_drive_is_better_on_another():
    figures = judged(cells=120, blocks=200, radius_km=1, seed=0, effort=0.1)
    assert figures["with a drive"] < 0.95 * min(figures["cells alone"], 1)

"""Drive-test logs as the common tools write them, against pairs that are counted by hand."""

import csv
import shlex
from collections import Counter
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import pcijax
from benchmarks.planner.drives import judged, simulate
from pcijax import InputError, read_network
from pcijax.planner.model.notes import Doubt
from pcijax.planner.synthetic import as_csv, synthetic_network

CASE = Path(__file__).parents[3] / "cases" / "drive-test-wide"
CELLS = CASE / "clean.csv"


def rows_of(path):
    return list(csv.reader(path.read_text().splitlines()))


HEADER, *WIDE = rows_of(CASE / "log.csv")
LONG = rows_of(CASE.parent / "scanner-long" / "log.csv")[1:]
RIGHT = {(s, t): int(weight) for s, t, weight in rows_of(CASE / "clean_relations.csv")[1:]}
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


def counts(network):
    names, found = network.cells.names, Counter()
    for table in network.tables:
        for (source, target), weight in zip(table.pairs, table.weights, strict=True):
            found[names[source], names[target]] += weight
    return found


def doubts(network):
    return " ".join(note for note in network.notes if isinstance(note, Doubt))


@pytest.mark.parametrize("form", TOOLS)
def test_the_headers_of_common_tools_are_known_among_look_alikes(form, read):
    others = ["Cell Latitude", "PCI mod 3", "UL EARFCN", "RSRP Rx1", "RSRQ", "NR PCI", "SS-RSRP"]
    entries = ["11.5", "1", "19300", "-50", "-11", "32", "-60"]
    others, entries = [*others, "Best RSRP"], [*entries, "-40"]
    network = read([others + headed(form), *(entries + row for row in WIDE)])
    assert counts(network) == RIGHT
    assert not doubts(network)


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
        [HEADER, *apart],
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
    assert "parked.csv: the log is not used" in doubts(network)


def test_the_options_that_are_offered_for_unknown_headers_work(read):
    rows = [headed("T,North,East,Code,Kanal,Pegel,Code {},Kanal {},Pegel {}"), *WIDE]
    with pytest.raises(InputError, match="looks like a drive-test log") as caught:
        read(rows)
    offered = {}
    for option in shlex.split(str(caught.value).partition("If so, add")[2])[1::2]:
        role, _, header = option.partition("=")
        offered.setdefault(role, []).append(header)
    assert counts(read(rows, columns=offered)) == RIGHT
    # The first neighbour stands for all those whose headers differ only in their number.
    assert counts(read(rows, columns={role: own[0] for role, own in offered.items()})) == RIGHT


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
    for said in ("PCI 499 on 1300 (1 sample)", "PCI 31 on", "1 measurements have no position"):
        assert said in doubts(network)
    for said in ("12 of 13 samples were used", "1 signals are on channels that no cell has"):
        assert said in " ".join(network.notes)
    assert "2 of the 14 rows" in network.gaps.unchecked()[0]
    with pytest.raises(InputError, match="no signal matches a cell"):
        read([HEADER, extra[1]])
    with pytest.raises(InputError, match="no sample hears a second cell"):
        read([HEADER[:6], *(own[:6] for own in WIDE)])


def test_nr_is_read_beside_its_lte_anchor(read):
    header = headed("Time,Lat,Lon,NR PCI,NR SSB ARFCN,SS-RSRP,NR N{} PCI,NR N{} ARFCN,N{} SS-RSRP")
    channels = {"1300": "630624", "1500": "633984"}
    rows = [[channels.get(e, e) for e in row] + [31, 1300, -50, 32, -51] for row in WIDE]
    anchor = ["PCI", "EARFCN", "RSRP", "N1 PCI", "N1 RSRP"]
    assert counts(read([header + anchor, *rows], CASE.parent / "nr-mro" / "clean.csv")) == RIGHT


def test_a_simulated_drive_gives_its_true_pairs_with_each_stop_once(tmp_path):
    network = synthetic_network(2500, seed=1)  # which uses every PCI several times
    drive = simulate(network, 150, 2, seed=1)
    assert drive.seconds.sum() > len(drive.seconds) + 100
    (tmp_path / "cells.csv").write_bytes(as_csv(network.sheet()))
    (tmp_path / "log.csv").write_bytes(as_csv(drive.log(network)))
    found = read_network(tmp_path / "cells.csv", tmp_path / "log.csv")
    assert counts(found) == Counter(map(tuple, network.names[drive.pairs()].tolist()))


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

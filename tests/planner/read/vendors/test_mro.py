import gzip
import subprocess
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree
from zipfile import ZipFile

import numpy as np
import pytest
from planner.read.reading_cases import format_of, read_mro

from pcijax import InputError, read_network
from pcijax.planner.containers import documents
from pcijax.planner.synthetic import synthetic_network

SMR = "MR.LteScEarfcn MR.LteScPci MR.LteScRSRP MR.LteNcEarfcn MR.LteNcPci MR.LteNcRSRP"


@pytest.fixture(scope="module")
def files():
    network = synthetic_network(120)
    return [network.reports(site, 150) for site in range(8)]


def counted(files):
    """The weights by their definition, report by report."""
    weights = Counter()
    for root in map(ElementTree.fromstring, files):
        names = root.find(".//smr").text.split()
        for report in root.iter("object"):
            rows = [dict(zip(names, v.text.split(), strict=True)) for v in report]
            weights.update(
                {
                    (*map(str, divmod(int(report.get("id")), 256)), row["MR.LteNcPci"])
                    for row in rows
                    if row["MR.LteNcRSRP"] != "NIL"
                    and int(row["MR.LteScRSRP"]) - int(row["MR.LteNcRSRP"]) <= 9
                }
            )
    return weights


def weights(grid):
    return {(row[0], row[1], row[5]): int(row[6]) for row in grid.rows[1:]}


def one_file(tmp_path, reports, smr=SMR):
    path = tmp_path / "r.xml"
    block = f"<measurement><smr>{smr}</smr>{reports}</measurement>"
    path.write_text(f'<bulkPmMrDataFile xmlns="x"><eNB id="7">{block}</eNB></bulkPmMrDataFile>')
    return read_mro([path])


@pytest.mark.parametrize("block", [1 << 18, 997])
def test_weights_are_the_reports_within_9_db(tmp_path, monkeypatch, files, block):
    monkeypatch.setattr(documents, "_BLOCK", block)
    for number, data in enumerate(files):
        (tmp_path / f"{number}.xml").write_bytes(data)
    told = []
    grid, _ = read_mro([tmp_path, tmp_path / "0.xml"], lambda *at: told.append(at))
    assert weights(grid) == counted(files) and len(grid.rows) > 100
    total = sum(map(len, files))
    assert told == sorted(told) and (told[0], told[-1]) == ((0, total), (total, total))


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        *[(f'id="{name}"', ["7", "3"]) for name in ("3", "1795", "1795:100:2", "7-3", "1-01-7-3")],
        ('MR.objectId="2051"', ["8", "3"]),
        ('id="north"', ["7", ""]),
    ],
)
def test_the_serving_cell(tmp_path, name, cell):
    grid, _ = one_file(tmp_path, f"<object {name}><v>100 1 50 100 2 41</v></object>")
    assert grid.rows[1:] == [[*cell, "100", "1", "100", "2", "1"]]


def test_rows_as_vendors_write_them(tmp_path):
    smr = (
        "MR.LteTddNcRSRP MR.LteTddNcPci MR.LteTddNcEarfcn MR.LteScRSRP MR.LteScPci MR.LteScEarfcn\n"
        "MR.LteFddNcEarfcn MR.LteFddNcPci MR.LteFddNcRSRP"
    )
    rows = [
        *["41 2 38400 50 1 38400 NIL NIL NIL"] * 2,  # one report counts once
        "40 3 38400 50 1 38400 100 4 60 ",  # too weak, and on another channel
        "\n255\t5 38400 50 1 38400 NIL NIL NIL",  # no RSRP
        "41 6 38400",
        "",
    ]
    report = "".join(f"<v>{row}</v>" for row in rows)
    grid, notes = one_file(tmp_path, f'<object id="1" MmeUeS1apId="424242">{report}</object>', smr)
    assert [row[4:] for row in grid.rows[1:]] == [["100", "4", "0"], ["38400", "2", "1"]]
    assert "(smr) are left out (2)" in notes[-1] and "424242" not in f"{grid.rows}{notes}"


def test_one_frequency_under_two_numbers_is_one_channel(tmp_path):
    grid, _ = one_file(tmp_path, '<object id="1"><v>37900 1 50 40540 2 50</v></object>')
    assert grid.rows[1][-1] == "1"


def test_the_examples_reports_name_its_cells(cli, tmp_path):
    cli("example", tmp_path)
    network = read_network(tmp_path / "cells.csv", tmp_path / "reports")
    [table], cells = network.tables, network.cells
    assert table.weights.sum() == counted(map(Path.read_bytes, tmp_path.glob("*/*.xml"))).total()
    assert (np.diff(cells.carrier[table.pairs]) == 0).all()


def test_damaged_files_are_named_and_add_nothing(tmp_path, monkeypatch, files):
    monkeypatch.setattr(documents, "_BLOCK", 4096)
    (tmp_path / "0-empty.xml").touch()
    (tmp_path / "cut.xml").write_bytes(files[6][:-500])
    (tmp_path / "cut.gz").write_bytes(gzip.compress(files[7])[:-50])
    (tmp_path / "readme.txt").write_text("a day of reports")
    with ZipFile(tmp_path / "day.zip", "w") as archive:
        archive.writestr("bad.xml", files[6].replace(b"</v>", b"</w>", 1))
        for number, data in enumerate(files[:6]):
            archive.writestr(f"{number}.xml.gz", gzip.compress(data))
    grid, notes = read_mro([tmp_path])
    assert weights(grid) == counted(files[:6])
    assert "(4 of 10)" in notes[1] and "readme.txt" in notes[2]
    assert all(name in notes[1] for name in ("empty.xml", "cut.xml", "cut.gz", "day.zip/bad.xml"))
    assert all(
        format_of(tmp_path / name) == "mro" for name in ("", "0-empty.xml", "cut.gz", "day.zip")
    )
    with pytest.raises(InputError, match=r"cut\.xml .*cut short"):
        read_mro([tmp_path / "cut.xml"])


def test_several_processes_for_a_script_with_no_main_guard(tmp_path, files):
    with ZipFile(tmp_path / "day.zip", "w") as archive:
        for number, data in enumerate([*files, b"<broken"]):
            archive.writestr(f"{number}.xml", data)
    (tmp_path / "script.py").write_text(
        "import os, pathlib\n"
        "from pcijax.planner.read.vendors import mro\n"
        "os.register_at_fork(before=lambda: print('forked'))\n"
        "import loky\n"
        "mro._BATCH_BYTES, loky.cpu_count, mro._read_document = 1000, lambda: 2, None\n"
        f"day = pathlib.Path({str(tmp_path / 'day.zip')!r})\n"
        "export = mro.read([day], 'lte')\n"
        "print(export.relations[0].rows, list(map(str, export.notes)))\n"
    )
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    grid, notes = read_mro([tmp_path / "day.zip"])
    assert (done.stdout, done.stderr) == (f"{grid.rows} {notes}\n", "")
    assert weights(grid) == counted(files)

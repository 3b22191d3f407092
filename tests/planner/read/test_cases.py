"""The inputs of `tests/cases`, each with the result that its README gives."""

import csv
import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from pcijax import InputError, Rules, audit, plan, read_network, write_plan

pytestmark = pytest.mark.usefixtures("flags")
CASES = Path(__file__).parents[2] / "cases"


def figures(folder, cells, relations=(), **how):
    network = read_network(CASES / folder / cells, [CASES / folder / r for r in relations], **how)
    score = audit(network).as_dict()
    return [
        score[k] for k in ("cells", "collisions", "confusions", "rule_violations", "interference")
    ]


def notes(network):
    return "\n".join(network.notes)


@pytest.mark.parametrize(
    ("folder", "cells", "relations"),
    [
        ("azimuth-headers", "cells_Dir.csv", None),
        ("azimuth-headers", "cells_ANT_DIRECTION.csv", None),
        ("narfcn-beside-band", "cells.csv", None),
        ("coded-indoor", "cells.xlsx", None),
        ("netmonster-headerless", "cells.ntm", None),
        ("repeated-rows", "cells.xlsx", None),
        ("row-per-plmn", "cells.xlsx", None),
        ("ecellid", "cells.csv", None),
        ("lat-site-suffix", "cells.xls", None),
        ("empty-rival-column", "cells.csv", None),
        ("dms-spaces", "cells.csv", None),
        ("ericsson-split-pci", "cells.csv", None),
        ("projected-xy", "cells.csv", None),
        ("remote-masts", "cells.csv", None),
        ("one-mast-two-enodebs", "cells.csv", None),
        ("huawei-ho-counter", "clean.csv", "ho.csv"),
        ("relations-by-eci", "cells.csv", "ho.csv"),
        ("nokia-raml", "dump.xml", "clean_relations.csv"),
    ],
)
def test_twins(folder, cells, relations):
    own = figures(folder, cells, [relations] if relations else [])
    clean = figures(folder, "clean.csv", ["clean_relations.csv"] if relations else [])
    assert own[:4] == clean[:4]
    assert own[4] == pytest.approx(clean[4], rel=0.01 if folder == "projected-xy" else 1e-9)


@pytest.mark.parametrize("name", ["both_ids.csv", "tech_5gnr.csv", "tech_fdd.csv"])
def test_mixed_technologies(name):
    path = CASES / "mixed-technologies" / name
    with pytest.raises(InputError, match=r"both LTE and NR.*--tech (lte|nr)$"):
        read_network(path)
    for tech, letter in (("lte", "L"), ("nr", "N")):
        network = read_network(path, tech=tech)
        assert {own[0] for own in network.cells.names} == {letter}
        assert len(network.cells) == len(network.sheet.passed.get()) == 507


def test_an_anchors_list_makes_confusions():
    assert figures("endc-confusion", "cells.csv", ["relations.csv"], tech="nr")[:3] == [4, 0, 1]
    folder = CASES / "endc-confusion"
    network = read_network(folder / "new_cells.csv", folder / "relations.csv", tech="nr")
    assert [(one.name, one.known) for one in network.outsiders] == [("L1", True)]
    assert network.tables[0].pairs[:2].tolist() == [[4, 0], [4, 1]]


@pytest.mark.parametrize("folder", ["ssb-header", "overlapping-bands", "row-like-a-header"])
def test_hidden_collisions(folder):
    assert figures(folder, "cells.csv", ["relations.csv"])[1] == 1


def test_a_row_like_a_header_is_data():
    folder = CASES / "row-like-a-header"
    assert len(read_network(folder / "cells.csv", folder / "relations.csv").tables[0].pairs) == 4


@pytest.mark.parametrize("name", ["plain.xlsx", "shared.xlsx", "ref_error.xls"])
def test_a_formula_with_no_value_is_no_new_cell(name):
    with pytest.raises(InputError, match=r"row [24], column 'PCI'"):
        read_network(CASES / "uncomputed-formula" / name)


def test_operators_are_asked_about():
    path = CASES / "opencellid-operators" / "cells.csv"
    with pytest.raises(InputError, match=r"001-01 \(12 rows\), 001-02.*--operator 001-01$"):
        read_network(path)
    found = [figures(path.parent, path.name, operator=own)[:2] for own in ("1-1", "00102")]
    assert found == [[12, 1], [12, 0]]
    network = read_network(path, operator="all")
    assert len(network.cells) == 24 and not network.cells.locked.any()


@pytest.mark.parametrize(("folder", "rows"), [("repeated-rows", 27), ("row-per-plmn", 48)])
def test_all_rows_of_a_cell_get_its_pci(folder, rows, tmp_path):
    network = read_network(CASES / folder / "cells.xlsx")
    assert f"without {rows - 24} repeated rows" in notes(network)
    planned = plan(network, Rules(max_changes=4))
    write_plan(tmp_path / "plan.xlsx", network, planned)
    header, *written = openpyxl.load_workbook(tmp_path / "plan.xlsx").worksheets[0].values
    name = [own.casefold() for own in header].index("cell name")
    new = dict(zip(network.cells.names, planned.pci.tolist(), strict=True))
    assert len(written) == rows and planned.changes
    assert all(row[header.index("new_pci")] == new[row[name]] for row in written)


def test_no_positions(cli):
    result = cli("audit", CASES / "no-positions" / "cells.csv", "--json")
    assert json.loads(result.stdout)["rule_violations"] == 1
    assert "position" in result.stderr


def test_relations_by_pci():
    folder = CASES / "relations-by-pci"
    network = read_network(folder / "cells.csv", folder / "mr.csv")
    [table], cells = network.tables, network.cells
    with (folder / "mr.csv").open() as file:
        rows = list(csv.DictReader(file))
    ambiguous = 0
    for row, (source, target) in zip(rows, table.pairs.tolist(), strict=True):
        on = np.array(cells.carrier_names)[cells.carrier] == row["N_EARFCN"]
        others = [c for c in np.flatnonzero(on & (cells.pci == int(row["N_PCI"]))) if c != source]
        away = np.hypot(cells.lat - cells.lat[source], (cells.lon - cells.lon[source]) * 0.985)
        assert cells.names[source] == row["ServingSector"]
        assert target in others and away[target] <= away[others].min() + 1e-6
        ambiguous += len(others) > 1
    assert len(rows) == 103 and f"ambiguous in {ambiguous} of 103 rows" in notes(network)
    assert figures(folder, "cells.csv", ["mr.csv"])[1] == 1


def test_measurement_reports_are_read_once(cli, tmp_path):
    cells, saved = CASES / "mro" / "cells.csv", tmp_path / "day.csv"
    first = cli(
        "audit",
        cells,
        "--relations",
        cells.with_name("reports.xml"),
        "--save-relations",
        saved,
        "--json",
    )
    with saved.open() as file:
        weights = {(r["source"], r["target"]): r["weight"] for r in csv.DictReader(file)}
    assert {pair: weight for pair, weight in weights.items() if weight != "0"} == {
        ("ALDER_1", "ALDER_2"): "2",
        ("ALDER_1", "BIRCH_1"): "1",
        ("ALDER_2", "BIRCH_1"): "1",
        ("ALDER_3", "ALDER_1"): "1",
    }
    assert json.loads(first.stdout)["interference"] == 2
    again = cli("audit", cells, "--relations", saved, "--json")
    of_the_files = {"notes": None, "gaps": None}
    assert json.loads(again.stdout) | of_the_files == json.loads(first.stdout) | of_the_files

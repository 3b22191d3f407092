"""The sheet, the workbook and the map. libreoffice.xlsx was saved by LibreOffice 7.4."""

import csv
import io
import json
import re
import tempfile
from dataclasses import replace
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import openpyxl
import pytest
import xlsxwriter
from lxml import etree, html

from pcijax import InputError, Rules, audit, plan, read_network, write_map, write_plan
from pcijax.planner.results import Change
from pcijax.planner.write.map import check_map
from pcijax.planner.write.rescue import saved_on_failure

HERE = Path(__file__).parent
CASES = HERE.parents[1] / "cases"
ROWS = [["cell", "pci", "lat", "lon"], ["a", 1, 48.1, 11.5], ["=b<_x0041_", 2, 48.2, 11.5]]


def planned(path, *relations, **options):
    """A plan that needs no search: each PCI plus 100."""
    network = read_network(path, relations, **options)
    kept, live = plan(network, Rules(only_new=True)), network.cells.pci
    changes = tuple(Change(i, pci, pci + 100, "why") for i, pci in enumerate(live.tolist()))
    return network, replace(kept, after=replace(kept.after, pci=live + 100), changes=changes)


def written(path, out, **options):
    write_plan(out, *planned(path, **options))
    return openpyxl.load_workbook(out)


def parts_of(path):
    with ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.mark.filterwarnings("ignore:Cell H4")
def test_a_workbook_comes_back_intact(tmp_path):
    source, out = HERE / "libreoffice.xlsx", tmp_path / "p.xlsx"
    book = written(source, out)
    before, after = parts_of(source), parts_of(out)
    touched = {Path(name).name for name in before if before[name] != after[name]}
    assert touched == {"sheet1.xml", "workbook.xml", "workbook.xml.rels", "[Content_Types].xml"}
    # Each entry is there to the byte: its style, its formula and that formula's value.
    cell = re.compile(rb'<c r="[A-I]\d+"(?:[^>]*/>|.*?</c>)')
    own, ours = (cell.findall(parts["xl/worksheets/sheet1.xml"]) for parts in (before, after))
    assert own == ours and b"<v>31</v>" in b"".join(own)
    sheet = book["Cells"]
    assert book.sheetnames == ["Cells", "Summary", "Changes"]
    assert [c.value for c in sheet["J"]] == [None, "new_pci", 130, 131, 132, 133, 131, 135]
    assert sheet["J2"].fill.fgColor.rgb == sheet["D2"].fill.fgColor.rgb == "FF336699"
    assert sheet.auto_filter.ref == "A2:K8"
    assert b"$A$2:$K$8" in after["xl/workbook.xml"]
    assert (sheet.column_dimensions["A"].width, str(sheet.merged_cells)) == (25, "A1:D1")
    assert len(sheet.conditional_formatting) == 1 and sheet["A3"].comment.text == "a note"


def test_a_table_grows_and_a_plan_can_be_planned_again(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "c.xlsx", {"strings_to_formulas": False}) as book:
        sheet, bold = book.add_worksheet("Changes"), book.add_format({"bold": True})
        sheet.add_table("A1:D3", {"data": ROWS[1:], "columns": [{"header": h} for h in ROWS[0]]})
        sheet.write_row(1, 4, [None] * 6, bold)
        sheet.set_column("E:XFD", None, None, {"hidden": True})
    written(tmp_path / "c.xlsx", tmp_path / "p.xlsx")
    book = written(tmp_path / "p.xlsx", tmp_path / "q.xlsx", columns={"pci": "new_pci"})
    sheet, [table] = book["Changes"], book["Changes"].tables.values()
    headers = [*ROWS[0], "new_pci_1", "changed_1", "new_pci", "changed"]
    assert [c.value for c in sheet[1]][:8] == headers == [c.name for c in table.tableColumns]
    assert table.ref == table.autoFilter.ref == "A1:H3"
    assert [c.value for c in sheet[2]][4:] == [101, "yes", 201, "yes", None, None]
    assert [sheet.column_dimensions[c].hidden for c in "EFGHI"] == [False] * 4 + [True]
    assert book.sheetnames == ["Changes", "Changes 2", "Changes 3"]
    assert book["Changes 3"]["A3"].data_type == "s"
    assert read_network(tmp_path / "q.xlsx").cells.names[1] == ROWS[2][0]


def test_a_sheet_with_prefixes_and_no_addresses_and_macros(tmp_path):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"strings_to_formulas": False}) as book:
        book.add_vba_project(io.BytesIO(b"macros"), is_stream=True)
        sheet = book.add_worksheet()
        for number, row in enumerate(ROWS):
            sheet.write_row(number, 0, row)
    with ZipFile(tmp_path / "c.xlsm", "w") as archive:
        for name, content in parts_of(data).items():
            if name.endswith("sheet1.xml"):
                content = re.sub(rb' r="\w+"', b"", content).replace(b"xmlns=", b"xmlns:x=")
                content = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", content)
            archive.writestr(name, content)
    book = written(tmp_path / "c.xlsm", tmp_path / "p.xlsx")
    assert [row[3:] for row in book.worksheets[0].values][1:] == [
        (11.5, p, "yes") for p in (101, 102)
    ]
    parts = parts_of(tmp_path / "p.xlsx")
    assert b"macroEnabled" not in parts["[Content_Types].xml"] and "xl/vbaProject.bin" not in parts


def test_the_workbook_is_the_one_that_was_read(tmp_path):
    (tmp_path / "c.xlsx").write_bytes((HERE / "libreoffice.xlsx").read_bytes())
    network, result = planned(tmp_path / "c.xlsx")
    openpyxl.Workbook().save(tmp_path / "c.xlsx")
    write_plan(tmp_path / "p.xlsx", network, result)
    assert read_network(tmp_path / "p.xlsx").cells.names == network.cells.names


@pytest.mark.parametrize("case", ["repeated-rows", "row-per-plmn"])
def test_every_row_of_a_cell_gets_its_pci(tmp_path, case):
    source = CASES / case / "cells.xlsx"
    header, *rows = written(source, tmp_path / "p.xlsx").worksheets[0].values
    old, new = read_network(source).sheet.pci_column, header.index("new_pci")
    assert len(rows) == openpyxl.load_workbook(source).active.max_row - 1 > 24
    assert all(row[new] == int(row[old]) + 100 for row in rows)


def test_a_split_pci_is_written_split_and_other_rows_pass_through(tmp_path):
    (tmp_path / "c.csv").write_text(
        "cell,tech,physicalLayerCellIdGroup,physicalLayerSubCellId,rsi,lat,lon\n"
        "a,LTE,10,1,20,1,1\nb,NR,300,2,30,1,1\n"
    )
    network, result = planned(tmp_path / "c.csv", tech="lte")
    write_plan(tmp_path / "p.csv", network, replace(result, rsi=np.array([40])))
    assert [line.split(",")[7:] for line in (tmp_path / "p.csv").read_text().splitlines()] == [
        ["new_pci", "changed", "new_pci_group", "new_pci_sub_id", "new_rsi"],
        ["131", "yes", "43", "2", "40"],
        ["902", "no", "300", "2", "30"],
    ]


@pytest.mark.parametrize("name", ["p.csv", "p.xlsx"])
def test_a_raml_dump_comes_back_as_a_sheet(tmp_path, name):
    relations = CASES / "nokia-raml/clean_relations.csv"
    network, result = planned(CASES / "nokia-raml/dump.xml", relations)
    write_plan(tmp_path / name, network, result)
    again = read_network(tmp_path / name, relations, columns={"pci": "new_pci"})
    assert again.cells.names == network.cells.names and np.array_equal(again.cells.pci, result.pci)
    assert again.identifier("dist_name").entries[0] == "MRBTS-7001/LNBTS-7001/LNCEL-1"


def test_new_rsis(tmp_path):
    network, result = planned(CASES / "mro/cells.csv")
    write_plan(tmp_path / "p.csv", network, replace(result, rsi=np.arange(-1, 23)))
    rows = list(csv.reader((tmp_path / "p.csv").read_text().splitlines()))
    assert [row[-1] for row in rows] == ["new_rsi", "", *map(str, range(23))]


def test_a_failed_write_saves_the_plan_elsewhere(tmp_path, monkeypatch):
    network, result = planned(CASES / "mro/cells.csv")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="create the folder") as caught:  # noqa: SIM117
        with saved_on_failure(network, result):
            write_plan(tmp_path / "gone" / "p.csv", network, result)
    [saved] = tmp_path.glob("pcijax-plan-*/plan.csv")
    assert str(caught.value).endswith(str(saved))
    assert np.array_equal(read_network(saved, columns={"pci": "new_pci"}).cells.pci, result.pci)
    for place in ("cwd", "home"):
        monkeypatch.setattr(Path, place, lambda: tmp_path / "gone")
    with pytest.raises(InputError, match="'ALDER_1': 130"), saved_on_failure(network, result):
        raise OSError("disk full")


NAME = '</name><b>$[x]&"\x01小'


@pytest.fixture
def small(tmp_path):
    rows = [
        ["cell", "site", "pci", "lat", "lon", "azimuth"],
        [NAME, "A", 7, -33.0, 359.99, 90],
        ["b", "B", 7, -33.0, 0.0, 270],
        ["omni", "C", 8, -33.01, 0.0, ""],
        ["nowhere", "D", 9, "", "", ""],
    ]
    with (tmp_path / "c.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return tmp_path / "c.csv"


def test_geojson(tmp_path, small):
    write_map(tmp_path / "m.geojson", audit(read_network(small)))
    first, _, omni, nowhere, fault, confusion = json.loads((tmp_path / "m.geojson").read_bytes())[
        "features"
    ]
    assert (first["properties"]["cell"], first["properties"]["faults"]) == (NAME, 2)
    assert confusion["properties"]["kind"] == "confusion"
    [ring] = np.array(first["geometry"]["coordinates"])
    assert ring[0].tolist() == ring[-1].tolist() == [-0.01, -33] and (ring[1:-1, 0] > -0.01).all()
    for feature in (first, omni):
        x, y = np.array(feature["geometry"]["coordinates"][0]).T
        assert np.sum(x[:-1] * y[1:] - x[1:] * y[:-1]) > 0  # anticlockwise
    assert nowhere["geometry"] is None
    assert (fault["geometry"]["type"], fault["properties"]["kind"]) == ("LineString", "collision")


def test_kml_keeps_text_as_text(tmp_path, small):
    result = planned(small)[1]
    write_map(tmp_path / "m.kml", result), write_map(tmp_path / "m.kmz", result)
    assert parts_of(tmp_path / "m.kmz") == {"doc.kml": (tmp_path / "m.kml").read_bytes()}
    mark, name = etree.parse(tmp_path / "m.kml").find(".//{*}Placemark"), NAME.replace("\x01", " ")
    data = {own.get("name"): own[0].text for own in mark.iter("{*}Data")}
    assert mark.findtext("{*}name") == data["cell"] == name
    assert (data["old_pci"], data["pci"], data["changed"]) == ("7", "107", "yes")
    balloon = html.fromstring(f"<div>{mark.findtext('{*}description')}</div>")
    assert {part.tag for part in balloon} == {"br"} and name in balloon.text_content()


def test_maps_that_cannot_be_drawn(small):
    cells = read_network(small).cells
    for name, own, message in [
        ("m.shp", cells, "end its name"),
        ("m.kml", replace(cells, on_earth=False), "X and Y"),
        ("m.kml", replace(cells, lat=cells.lat * np.nan), "no positions"),
    ]:
        with pytest.raises(InputError, match=message):
            check_map(name, own)

"""New sites from their own sheet, checked by an audit of the whole output."""

import csv
import json

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

from pcijax import InputError, Rules, audit, explain, plan, read_network, write_plan
from pcijax.planner.synthetic import as_csv, new_sites, synthetic_network

NEW = "Cell,Lat,Lon,Bearing,EARFCN\nN1,47.004,2.503,0,1850\nN2,47.004,2.503,120,1850\n"


def rows_of(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def written(folder, name, content):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else as_csv(content))
    return folder / name


@pytest.fixture(scope="module")
def small():
    made = synthetic_network(120, 2)
    return made.sheet() | made.rollout_columns()


@pytest.fixture
def sheet(small, tmp_path):
    return written(tmp_path, "cells.csv", small)


def test_the_result_is_right_for_the_whole_network(tmp_path, cli):
    made = synthetic_network(4000, 5)
    columns = made.sheet() | made.rollout_columns()
    cells = written(tmp_path, "cells.csv", columns)
    new = new_sites(columns["Latitude"], columns["Longitude"], [6300, 1850], 2)
    # A far cell lists a new one, and users of all but the last 60 PCIs.
    on_carrier = np.flatnonzero(made.layer == 0)
    users = on_carrier[np.unique(made.pci[on_carrier], return_index=True)[1]][:-60]
    listed = [*made.names[users], "N01-B1"]
    lists = {"source": np.full(len(listed), made.names[-1]), "target": np.array(listed)}
    given = ["--relations", written(tmp_path, "lists.csv", lists), "--reserve", "0-29"]
    out, more = tmp_path / "plan.csv", ["--add", written(tmp_path, "new.csv", new), "--rsi"]
    done = cli("plan", cells, *given, *more, "--out", out, "--json")
    shown, rows = json.loads(done.stdout), rows_of(out)
    assert done.exit_code == 0 and shown["neighbourhood"]["cells"] < 3000
    assert [{h: row[h] for h in columns} for row in rows[:4000]] == rows_of(cells)
    assert all((r["new_pci"], r["new_rsi"]) == (r["PCI"], r["RSI"]) for r in rows[:4000])
    assert [(row["Cell Name"], row["PCI"]) for row in rows[4000:]] == [(n, "") for n in new["Cell"]]
    whole = read_network(out, given[1], columns={"pci": "new_pci", "rsi": "new_rsi"})
    after, pci = audit(whole, Rules(reserve="0-29")), whole.cells.pci
    assert not [f for f in after.findings.faults + after.findings.suspected if max(f.cells) >= 4000]
    overlaps = after.roots.overlaps
    assert overlaps.pairs[overlaps.neighbours].max() < 4000
    for first in 4000, 4006:  # one SSS, clockwise, and the same on both carriers
        own = pci[first : first + 6]
        assert len(set(own // 3)) == 1 and list(own[:3]) == list(own[3:])
        assert list(np.diff(own[:3]) % 3) == [1, 1]
    for entry in shown["new_cells"]:
        nearest = explain(whole, entry["cell"]).reuses[0]
        assert entry["nearest_reuse"] == {"cell": nearest.cell, "km": pytest.approx(nearest.km)}
        pairs = overlaps.km[(overlaps.pairs == whole.cells.names.index(entry["cell"])).any(axis=1)]
        assert (pairs >= entry["nearest_rsi_reuse"]["km"] - 1e-9).all()


def test_a_new_cell_fits_its_live_mast(small, tmp_path):
    rest = {header: np.delete(column, 1) for header, column in small.items()}
    new = f"name,eNodeB ID,azimuth,DL Frequency (MHz)\nX,100001,{small['Azimuth'][1]},1870.0"
    network = read_network(written(tmp_path, "c.csv", rest))
    outcome = plan(network, add=written(tmp_path, "n.csv", new))
    last = outcome.to_frame().iloc[-1]
    assert (last["Cell Name"], last["EARFCN"], last["new_pci"]) == ("X", 1850, small["PCI"][1])
    assert "take their site's" in " ".join(outcome.after.notes)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("N2", "s0001-a2", "row 3.*'s0001-a2' is already in"),
        ("47.004,2.503", ",", "neighbours of the new cell N1 are not known"),
        ("120,1850", "120,1300", "row 3.*carrier 1300.*1850, 6300"),
        ("47.004,2.503", "2.503,47.004", "km from the nearest live cell.*swapped"),
        ("EARFCN", "Remark", "no column for the carrier"),
    ],
)
def test_mistakes_get_a_message(sheet, tmp_path, old, new, said):
    with pytest.raises(InputError, match=said):
        plan(read_network(sheet), add=written(tmp_path, "n.csv", NEW.replace(old, new)))


def test_the_new_rows_go_above_a_row_of_totals(sheet, tmp_path):
    sheet.write_text(sheet.read_text() + "Total,120\n")
    network = read_network(sheet)
    write_plan(tmp_path / "p.csv", network, plan(network, add=written(tmp_path, "n.csv", NEW)))
    assert [row["Cell Name"] for row in rows_of(tmp_path / "p.csv")[-3:]] == ["N1", "N2", "Total"]


def test_the_list_of_an_outsider_holds_when_cells_are_added(sheet, small, tmp_path):
    lists = "source,target\nS0001-A1,S0002-A1\nAnchor,S0001-A1\nAnchor,S0009-A1\n"
    network = read_network(sheet, written(tmp_path, "r.csv", lists))
    model = plan(network, add=written(tmp_path, "n.csv", NEW)).model
    listed = model.lists[[model.relations.names.index("Anchor")]].indices
    assert {model.cells.names[cell] for cell in listed} == {"S0001-A1", "S0009-A1"}


def test_a_lonely_site_is_planned_with_a_warning(sheet, tmp_path):
    outcome = plan(read_network(sheet), add=written(tmp_path, "n.csv", NEW.replace("47.0", "47.9")))
    assert outcome.acceptable and "Check the position of N1, N2" in " ".join(outcome.after.notes)


def degrees_and_minutes(lat, lon):
    parts = {"Lat": np.divmod(lat, 1), "Lon": np.divmod(lon, 1)}
    return {
        f"{axis} {unit}": values
        for axis, (whole, rest) in parts.items()
        for unit, values in (("Deg", whole.astype(int)), ("Min", (60 * rest).round(5)))
    }


@pytest.mark.parametrize(
    "form",
    [
        lambda lat, lon: {
            "lat": (lat * 1e6).round().astype(int),
            "lon": (lon * 1e6).round().astype(int),
        },
        lambda lat, lon: {"WKT": np.array(list(map("POINT({} {})".format, lon, lat)))},
        lambda lat, lon: {"lat": np.char.replace(lat.astype(str), ".", ","), "lon": lon},
        degrees_and_minutes,
    ],
    ids=["millionths", "one column", "decimal comma", "minutes"],
)
def test_positions_are_written_in_the_networks_form(small, tmp_path, form):
    columns = {header: small[header] for header in ("Cell Name", "EARFCN", "PCI")}
    cells = written(tmp_path, "c.csv", columns | form(small["Latitude"], small["Longitude"]))
    how = {"position_scale": "millionths"} if b"47000" in cells.read_bytes()[:60] else {}
    network = read_network(cells, add=written(tmp_path, "n.csv", NEW), **how)
    write_plan(tmp_path / "p.csv", network, plan(network))
    again = read_network(tmp_path / "p.csv", **how).cells
    assert (again.lat[-1], again.lon[-1]) == pytest.approx((47.004, 2.503), abs=1e-6)
    assert network.cells.azimuth[-1] == 120  # it counts, though the sheet has no place for it


def test_a_workbook_keeps_its_table_and_gets_numbers(small, tmp_path):
    book = openpyxl.Workbook()
    for row in [list(small), *zip(*(own.tolist() for own in small.values()), strict=True)]:
        book.active.append(row)
    book.active["E121"].number_format = "0.0000"
    book.active.add_table(openpyxl.worksheet.table.Table(displayName="Cells", ref="A1:P121"))
    book.save(tmp_path / "c.xlsx")
    network = read_network(tmp_path / "c.xlsx")
    outcome = plan(network, add=written(tmp_path, "n.csv", NEW.replace("N2", "=N2")))
    write_plan(tmp_path / "p.xlsx", network, outcome)
    page = openpyxl.load_workbook(tmp_path / "p.xlsx").active
    assert page.tables["Cells"].ref == "A1:R123" and page["E123"].number_format == "0.0000"
    assert [own.value for own in page[123][:5]] == ["=N2", None, 1850, None, 47.004]
    assert page["A123"].data_type != "f" and page["Q123"].value == outcome.pci[-1]


@pytest.mark.parametrize("read", [pl.read_csv, pd.read_csv, lambda p: pd.read_csv(p, index_col=0)])
def test_frames(sheet, tmp_path, read):
    frame = read(sheet)
    outcome = plan(read_network(frame), add=read(written(tmp_path, "n.csv", NEW)))
    result = outcome.to_frame()
    assert type(result) is type(frame) and len(result) == 122
    assert list(result["new_pci"]) == [*frame["PCI"], *outcome.pci[-2:]]
    assert list(result["Latitude"])[-1] == 47.004 and "int64" in str(result["PCI"].dtype).lower()
    names = result["Cell Name"] if "Cell Name" in result.columns else result.index
    assert list(names)[-3:] == [read_network(sheet).cells.names[-1], "N1", "N2"]


def test_every_output_and_the_way_back(sheet, tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    new = "Label,NE Name,LocalCellId,Lat,Lon,EARFCN\nN1,New,0,47.004,2.503,1850\n"
    more = "--rsi --rollout night --vendor huawei --report r.html --map m.geojson --out p.csv"
    given = ["--add", written(tmp_path, "n.csv", new), "--column", "cell=Label"]
    done = cli("plan", sheet, *given, *more.split(), "--class-pool", "indoor=0-503")
    assert done.exit_code == 0 and done.output.startswith("The plan for 1 new cell"), done.output
    assert [row["cell"] for row in rows_of("night/steps.csv")] == ["N1"]
    assert f"={rows_of('p.csv')[-1]['new_pci']}" in next(tmp_path.glob("night/wave*")).read_text()
    assert all("N1" in (tmp_path / name).read_text() for name in ("r.html", "m.geojson"))
    assert cli("audit", sheet, "--against", "p.csv").exit_code == 1
    assert cli("plan", sheet, *given, "--out", "n.csv").exit_code == 2


def test_changes_nearby_are_offered_and_made_only_on_request(tmp_path):
    """Three live cells with different residues all face a new cell, so one must interfere."""
    live = "cell,pci,lat,lon,azimuth\nA,0,47.005,2.5,180\nB,4,46.997,2.506,300\nC,8,46.997,2.494,60"
    network = read_network(written(tmp_path, "c.csv", live))
    new = written(tmp_path, "n.csv", "cell,lat,lon\nN,47,2.5")
    alone = plan(network, Rules(min_gain=0.01), add=new)
    assert alone.after.score.changes == 0 and "add max_changes=1" in alone.summary()
    allowed = plan(network, Rules(min_gain=0.01, max_changes=1), add=new, effort=0.1)
    assert allowed.after.score.changes == 1
    assert allowed.after.score.interference < 0.75 * alone.after.score.interference

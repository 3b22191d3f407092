"""Areas, filters, zones and exclusive ranges, from Python, the command line and the rules file."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from planner.rollout.rollout_cases import load, network_of, row_of_masts, save

import pcijax
from pcijax import InputError, Rules
from pcijax.planner.read.polygons import read_polygons

CASES = Path(__file__).parents[1] / "cases"


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def kml(*polygons):
    def side(name, ring):
        corners = "\n".join(f"{lon}, {lat},0" for lon, lat in ring)
        return f"<{name}><LinearRing><coordinates>{corners}</coordinates></LinearRing></{name}>"

    shapes = "".join(
        f"<Polygon>{side('outerBoundaryIs', outline)}"
        + "".join(side("innerBoundaryIs", hole) for hole in holes)
        + "</Polygon>"
        for outline, *holes in polygons
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?><kml xmlns="http://www.opengis.net/kml/2.2">'
        f"<Placemark><MultiGeometry>{shapes}</MultiGeometry></Placemark></kml>"
    )


@pytest.mark.parametrize("name", ["a.geojson", "lines.json", "a.kml", "wide.kml", "a.kmz"])
def test_holes_several_polygons_and_the_date_line_in_every_format(name, tmp_path):
    parts = [[box(170, -20, -170, 20), box(-178, -5, 175, 5)], [box(10, 10, 50, 50)[:-1]]]
    feature = {"type": "Feature", "geometry": {"type": "MultiPolygon", "coordinates": parts}}
    text = {
        "a.geojson": json.dumps({"type": "FeatureCollection", "features": [feature]}),
        "lines.json": "\n".join(json.dumps(polygon(*part)) for part in parts),
    }.get(name, kml(*parts))
    (path := tmp_path / name).write_text(text, "utf-16" if "wide" in name else "utf-8-sig")
    if name.endswith("kmz"):
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("files/icon.png", b"\x89PNG")
            archive.writestr("doc.kml", text)
    lon, lat = np.random.default_rng(0).uniform([[-180], [-60]], [[180], [60]], (2, 20_000))
    hole = ((lon > 175) | (lon < -178)) & (abs(lat) < 5)
    expected = (abs(lon) > 170) & (abs(lat) < 20) & ~hole
    expected |= (abs(lon - 30) < 20) & (abs(lat - 30) < 20)
    assert hole.any() and (read_polygons(path).hold(lon, lat) == expected).all()


def test_a_ring_round_the_world_an_edge_and_an_unknown_position():
    lon, lat = np.array([[0, 179, 5, np.nan, 5], [0, 9, 10, np.nan, 11]])
    held = read_polygons(polygon(box(-180, -10, 180, 10))).hold(lon, lat)
    assert held.tolist() == [True, True, True, False, False]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        ("lon,lat\n1,2", "neither GeoJSON nor KML"),
        ('{"type": "Polygon",\n"coordinates": [[[1, 2]', "cut short at line 2"),
        ('{"type": "Point", "coordinates": [1, 2]}', "only points or lines"),
        ('{"type": "Polygon", "coordinates": [[1, 2], [3, 4]]}', "not two numbers"),
        ('{"name": "x"}', "not GeoJSON"),
        ("[" * 100_000, "nested too deeply"),
        (json.dumps(polygon(box(5e5, 5e6, 6e5, 6e6))), "not a longitude followed by a latitude"),
        (json.dumps(polygon([[1, 2], [3, 4], [1, 2]])), "fewer than three corners"),
        (json.dumps(polygon(box(47, 10, 49, 12))), "latitude first"),
        (json.dumps(polygon(box(0, 0, 1, 1))), "cells cover longitude 11.00 to 11.00"),
        (kml([box(10, 47, 12, 49)])[:-20], "damaged or cut short"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', "entities"),
    ],
    ids=lambda text: text[:25],
)
def test_a_bad_area_is_refused_with_its_cause(text, message, tmp_path):
    (tmp_path / "area").write_text(text)
    with pytest.raises(InputError, match=message):
        pcijax.audit(network_of(tmp_path, row_of_masts([0, 1])), Rules(area=tmp_path / "area"))


@pytest.fixture
def street(tmp_path):
    """C0 and C1 collide, C3 and C5 confuse C4, and C6 and C7 collide."""
    regions = ["West", "East", "Mid, old", "East", "Hub", "East", "Far", "Far"]
    rows = row_of_masts([0, 0, 1, 5, 2, 5, 9, 9], km=50, region=regions, RSI=0, zcz=12)
    links = [(0, 1, 3), (4, 3, 5), (4, 5, 7), (6, 7, 11)]
    table = [{"SCELL": f"C{a}", "NCELL": f"C{b}", "HOATT": count} for a, b, count in links]
    return network_of(tmp_path, rows, relations=save(tmp_path / "ho.csv", table))


@pytest.mark.parametrize(
    ("regions", "cells", "faults", "interference"),
    [
        ("west", {0}, [(0, 1)], 2 * 3),
        ("Hub", {4}, [(3, 5)], 5 + 7),
        ("Mid, old", {2}, [], 0),
        ("West,Far", {0, 6, 7}, [(0, 1), (6, 7)], 2 * 3 + 2 * 11),
    ],
)
def test_an_audit_covers_what_touches_the_cells(street, regions, cells, faults, interference):
    audit, whole = pcijax.audit(street, Rules(where={"Region": regions})), pcijax.audit(street)
    assert sorted(fault.cells for fault in audit.findings.faults) == faults
    assert (audit.score.valid, audit.score.interference) == (not faults, interference)
    for name in "shortest_reuse", "heaviest_pairs":
        own, every = ([f.cells for f in getattr(a.findings, name)] for a in (audit, whole))
        assert own == [pair for pair in every if cells & set(pair)]
    own, every = (a.roots.overlaps.pairs.tolist() for a in (audit, whole))
    assert own == [pair for pair in every if cells & set(pair)] != []
    assert audit.as_dict()["whole_network"] == whole.score.as_dict()
    assert f"rest of the network has {3 - len(faults)} fault" in audit.summary()


def test_an_area_of_all_cells_gives_the_plain_score(tmp_path):
    network = network_of(tmp_path, row_of_masts([0, 0, 3, "", 600], km=0, site="A"), tech="lte")
    assert pcijax.audit(network, Rules(where={"site": "A"})).score == pcijax.audit(network).score


def test_the_rules_file_and_the_flags_choose_cells_and_pools(cli, tmp_path):
    rows = row_of_masts([0, 0, 4, 300, 8, 8, ""], region=list("aaabccc"), RSI=0, zcz=12)
    (tmp_path / "south.kml").write_text(kml([box(10, 47, 12, 48.03)]))
    (tmp_path / "rules.toml").write_text(
        'area = "south.kml"\n[where]\nRegion = "c"\n'
        '[zones.border]\narea = "south.kml"\nwhere = { region = "b" }\npool = "100-110"\n'
    )
    common = [save(tmp_path / "cells.csv", rows), "--config", tmp_path / "rules.toml"]
    done = cli("plan", *common, "--where", "region=a,b", "--rsi", "--out", tmp_path / "p.csv")
    planned = load(tmp_path / "p.csv")
    pci = [int(row["new_pci"]) for row in planned]
    assert done.exit_code == 0 and "of the 4 cells in" in done.stdout
    assert pci[0] != pci[1] and 100 <= pci[3] <= 110 and pci[4:6] == [8, 8] and pci[6] >= 0
    assert [row["new_rsi"] for row in planned[4:6]] == ["0", "0"]
    assert "inherits" in done.stdout and "There are 1 outside, such as C6" in done.stdout
    refused = cli("audit", *common, "--map", tmp_path / "south.kml")
    assert refused.exit_code == 2 and "<Polygon>" in (tmp_path / "south.kml").read_text()


def test_overlapping_pools(tmp_path):
    rows = row_of_masts([0, 20, 35, 40], side=list("wwee"), **{"class": list("mimi")})
    network, east = network_of(tmp_path, rows), {"where": {"side": "e"}}
    rules = {"pool": "0-29", "reserve": 41, "class_pools": {"i": "20-49"}}
    zones = {"east": east | {"pool": "35-60"}}
    audit = pcijax.audit(network, Rules(**rules, zones=zones, exclusive="I"))
    given = [set(np.flatnonzero(audit.model.new_pcis.of(cell))) | {41} for cell in range(4)]
    spans = [range(20), range(20, 50), range(50, 61), range(35, 50)]
    assert given == [{*span, 41} for span in spans] and not audit.model.new_pcis.table[:, 41].any()
    assert audit.score.valid  # although C2 has a live PCI in the exclusive range
    assert audit.model.pools.rule_of(3) == "the class i and the zone east"
    other = pcijax.audit(network, audit.model.rules, pci={"C2": 36})
    assert [f.fact.issue for f in other.findings.faults] == ["exclusive_range"]
    assert not other.score.valid
    for wrong, message in [
        ({"zones": {"east": east | {"pool": "0-9"}}}, "C3 are in the class i and the zone east"),
        ({"zones": {"east": east | {"pool": "0-99", "exclusive": True}}}, "no PCI is left"),
        ({"zones": {"east": east}}, "has no pool"),
        ({"zones": {"east": {"pool": 1}}}, "which cells"),
        ({"zones": {"east": {"pol": 1}}}, "the key 'pol'"),
        ({"exclusive": ["m"]}, "Choose among i"),
    ]:
        with pytest.raises(InputError, match=message):
            pcijax.audit(network, Rules(**rules | wrong))


def test_a_range_that_others_take_from_is_noted_or_closed():
    network = pcijax.read_network(CASES / "class-pool-leak" / "cells.csv")
    rules, new = {"only_new": True, "class_pools": {"indoor": "3-503"}}, network.cells.pci < 0
    assert "add exclusive='indoor'" in pcijax.plan(network, Rules(**rules)).summary()
    rules = {"only_new": True, "class_pools": {"indoor": "6-503"}, "exclusive": "indoor"}
    plan = pcijax.plan(network, Rules(**rules))
    assert plan.acceptable and sorted(plan.pci[new]) == [3, 4, 5]
    assert "--exclusive" not in plan.summary()

"""The cases of `tests/cases/files.json` whose right result no twin shows."""

import json
from pathlib import Path

import pytest
from lxml import etree
from planner.rollout.rollout_cases import plan_to
from shapely.geometry import shape

import pcijax

CASES = Path(__file__).parents[2] / "cases"


def test_shapes_are_cut_at_180_degrees(tmp_path):
    def shapes(name):
        audit = pcijax.audit(pcijax.read_network(CASES / "antimeridian" / name))
        pcijax.write_map(tmp_path / "map.kml", audit)
        pcijax.write_map(tmp_path / "map.geojson", audit)
        features = json.loads((tmp_path / "map.geojson").read_text())["features"]
        return [shape(feature["geometry"]) for feature in features]

    twins, cut = shapes("clean.csv"), shapes("cells.csv")
    several = [own for own in cut if hasattr(own, "geoms")]
    assert {own.geom_type for own in several} == {"MultiPolygon", "MultiLineString"}
    assert (tmp_path / "map.kml").read_text().count("<MultiGeometry>") == len(several)
    for own, twin in zip(cut, twins, strict=True):
        size = "area" if twin.area else "length"
        assert own.is_valid and getattr(own, size) == pytest.approx(getattr(twin, size), rel=0.01)
        for part in getattr(own, "geoms", [own]):
            west, _, east, _ = part.bounds
            assert -180 <= west <= east <= min(west + 0.01, 180)
            assert not part.area or part.exterior.is_ccw


@pytest.mark.parametrize("name", ["nokia-plan-scope/dump.xml", "nokia-plan-version/cells.csv"])
def test_a_nokia_plan_has_a_scope_and_versions(name, tmp_path):
    network = pcijax.read_network(CASES / name)
    pci = network.cells.pci.copy()
    pci[0] = 300
    pcijax.write_rollout(tmp_path / "r", network, plan_to(network, pci), vendor="nokia")
    waves = [etree.parse(path) for path in tmp_path.glob("**/*.xml")]
    assert len(waves) == 2
    for wave in waves:
        assert wave.find("{*}cmData").get("scope") == "changes"
        assert [own.get("version") for own in wave.iter("{*}managedObject")] == ["xL21A_0000_000"]


def test_a_high_speed_cell_overlaps_by_its_restricted_run():
    audit = pcijax.audit(pcijax.read_network(CASES / "restricted-set-run/cells.csv"))
    [overlap] = audit.as_dict()["rsi_overlaps"]
    assert (overlap["cells"], overlap["roots"]) == (["ALDER_1", "BIRCH_2"], [30, 4])

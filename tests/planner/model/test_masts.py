"""A mast is a position, and a base station is not a mast."""

from pathlib import Path

import pytest

from pcijax import InputError, Rules, audit, plan, read_network

CASES = Path(__file__).parents[2] / "cases"
METRE = 1 / 111_195


def clashes(tmp_path, *rows, **rules):
    """Each row is a cell's site, PCI, metres north and class."""
    lines = [
        f"c{i},{site},{pci},{10 + north * METRE:.7f},20,{(10 + 100 * i) % 360},{kind}"
        for i, (site, pci, north, kind) in enumerate(rows)
    ]
    (tmp_path / "c.csv").write_text("\n".join(["cell,site,pci,lat,lon,azimuth,class", *lines]))
    network = read_network(tmp_path / "c.csv", columns={"combined": ""})
    found = audit(network, Rules(**rules)).findings
    return [fault.cells for fault in found.site_clashes]


@pytest.mark.parametrize(
    ("site", "north", "kind", "one_mast"),
    [
        ("B", 0, "macro", True),
        ("B", 12, "macro", True),
        ("B", 40, "macro", False),
        ("A", 40, "macro", True),
        ("A", 300, "macro", False),
        ("A", 0, "indoor", False),
    ],
)
def test_which_cells_share_a_mast(tmp_path, site, north, kind, one_mast):
    first = ("A", 30, 0, "macro")
    assert clashes(tmp_path, first, (site, 33, north, kind)) == [(0, 1)] * one_mast
    assert clashes(tmp_path, first, (site, 61, north, kind), site_rule="sss") == [(0, 1)] * one_mast


def test_one_base_station_never_repeats_a_pci(tmp_path):
    assert clashes(tmp_path, ("A", 30, 0, "macro"), ("A", 30, 90_000, "macro")) == [(0, 1)]


def test_a_placeholder_position_is_no_mast(tmp_path):
    assert not clashes(tmp_path, *((f"S{i}", 3 * i, 0, "macro") for i in range(20)))


def test_remote_masts_keep_three_residues_each():
    network = read_network(CASES / "remote-masts" / "cells.csv")
    assert audit(network).score.valid
    pci = plan(network, Rules(min_gain=0), effort=0.1).pci
    assert sorted(pci[:3] % 3) == sorted(pci[3:] % 3) == [0, 1, 2] and len(set(pci)) == 6


def test_one_mast_of_two_base_stations():
    found = audit(read_network(CASES / "one-mast-two-enodebs" / "cells.csv")).as_dict()["findings"]
    assert [fault["cells"] for fault in found["site_clashes"]] == [["A_1", "A_3"]]


def test_without_positions_sites_are_audited_and_a_plan_is_refused():
    network = read_network(CASES / "no-positions" / "cells.csv")
    result = audit(network)
    assert len(result.findings.faults) == 1 and "could not be checked" in " ".join(result.notes)
    with pytest.raises(InputError, match="relations=FILE"):
        plan(network)

import csv

import numpy as np
import pytest
from click.testing import CliRunner

from pcijax.cli import example
from pcijax.core.errors import InputError
from pcijax.planner.synthetic import synthetic_network


def clashes(network):
    """Collisions, and lists that hold one PCI twice, under the handover table."""
    pci = dict(zip(network.names, network.pci, strict=True))
    table = network.handovers()
    pairs = list(zip(table["SCELL"], table["NCELL"], strict=True))
    collisions = sum(pci[source] == pci[target] for source, target in pairs)
    return collisions, len(pairs) - len({(source, pci[target]) for source, target in pairs})


@pytest.mark.parametrize("cells", [1, 2, 7, 1500])
def test_a_network_has_its_size_and_a_sound_live_plan(cells):
    network = synthetic_network(cells)
    assert {len(column) for column in network.sheet().values()} == {cells}
    assert len(set(network.names)) == cells
    assert 30 <= network.pci.min() <= network.pci.max() <= 503
    assert clashes(network) == (0, 0)
    trios = zip(network.site, network.layer, network.sector // 3, network.pci % 3, strict=True)
    assert len(set(trios)) == cells


def test_faults_and_new_sites():
    network = synthetic_network(900, faults=6, new_sites=4)
    assert min(clashes(network)) >= 2
    assert len(set(network.site[network.pci < 0])) == 4
    assert not set(network.names[network.pci < 0]) & set(network.handovers()["NCELL"])


def test_the_seed_decides_the_network():
    first, again, other = (synthetic_network(90, seed).km for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_the_example_can_be_written_twice(tmp_path):
    folder = tmp_path / "a" / "b"
    assert [CliRunner().invoke(example.command, [str(folder)]).exit_code for _ in "12"] == [0, 0]
    rows = list(csv.DictReader((folder / "cells.csv").read_text().splitlines()))
    assert len({row["EARFCN"] for row in rows}) == 2
    assert len({row["eNodeB ID"] for row in rows if not row["PCI"]}) == 3


@pytest.mark.parametrize("folder", [".", "handovers.csv"])
def test_the_example_leaves_a_users_file_alone(tmp_path, folder):
    mine = tmp_path / "handovers.csv"
    mine.write_text("mine")
    error = CliRunner().invoke(example.command, [str(tmp_path / folder)]).exception
    assert isinstance(error, InputError)
    assert list(tmp_path.iterdir()) == [mine]
    assert mine.read_text() == "mine"

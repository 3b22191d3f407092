"""The answers about one cell, checked against whole audits."""

import json
from dataclasses import replace

import numpy as np
import pytest

from pcijax import InputError, Rules, audit, explain, read_network
from pcijax.planner.audit import assess
from pcijax.planner.model.interferers import strongest_interferers
from pcijax.planner.synthetic import as_csv, synthetic_network

RULES = {
    "default": Rules(),
    "sss": Rules(site_rule="sss", pool="30-400", weights=[1, 0.5, 2]),
    "sector": Rules(same_pci_per_sector=True, reuse_distance=2.0),
    "none": Rules(site_rule="none", class_pools={"indoor": "400-503"}, exclusive="indoor"),
}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, made = tmp_path_factory.mktemp("net"), synthetic_network(150, 1, faults=9, new_sites=1)
    more = {"Antenna Ports": 1 + made.site % 2, "Locked": (made.site == 3).astype(int)}
    (folder / "cells.csv").write_bytes(as_csv(made.sheet() | made.rollout_columns() | more))
    (folder / "ho.csv").write_bytes(as_csv(made.handovers(6)))
    return folder / "cells.csv", folder / "ho.csv"


def kinds(faults):
    return {(fault.fact.issue, fault.cells) for fault in faults}


def check(change, before):
    pci = before.pci.copy()
    pci[list(change.pcis)] = list(change.pcis.values())
    after = assess(before.model, pci)
    difference = after.score.interference - before.score.interference
    assert change.interference_change == pytest.approx(difference, abs=1e-7)
    modelled = after.modelled_interference - before.modelled_interference
    assert change.modelled_change == pytest.approx(modelled, abs=1e-7)
    had, has = kinds(before.findings.faults), kinds(after.findings.faults)
    assert (kinds(change.makes), kinds(change.fixes)) == (has - had, had - has)
    named = any(cell in cells for _, cells in has for cell in change.pcis)
    assert change.valid == (not named and has <= had)


@pytest.mark.parametrize("rules", RULES.values(), ids=RULES)
@pytest.mark.parametrize("tables", [0, 1])
def test_a_what_if_is_the_difference_between_two_audits(files, rules, tables):
    network, rng = read_network(files[0], files[1:][:tables]), np.random.default_rng(tables)
    before, cells = audit(network, rules), network.cells
    special = [before.model.towers.large[0][1], cells.locked.argmax(), cells.pci.argmin()]
    verdicts = set()
    for cell in map(int, [*special, before.attention[0].cell, *rng.choice(len(cells), 3)]):
        answer = explain(network, cells.names[cell], rules)
        assert answer.faults == tuple(f for f in before.findings.faults if cell in f.cells)
        near = rng.choice(cells.pci[before.model.guarded[[cell]].indices], 2).clip(0)
        tried = [answer.try_pci(int(pci)) for pci in (*near, rng.integers(504))]
        for change in filter(None, [*tried, answer.alternatives[0], answer.mast_change]):
            check(change, before)
            verdicts.add(change.valid)
    assert verdicts == {True, False}


def test_the_first_alternative_is_the_best_of_all_pcis(files):
    network = read_network(*files)
    for name in network.cells.names[4::31]:
        answer = explain(network, name)
        order = [(not each.valid, each.interference_change) for each in answer.alternatives]
        assert len(order) >= 5 and order == sorted(order)
        every = [answer.try_pci(pci) for pci in range(504) if pci != answer.pci]
        if valid := [each.interference_change for each in every if each.valid]:
            assert order[0] == (False, min(valid))


def test_the_whole_mast_can_gain_where_one_cell_cannot(files):
    network = read_network(*files)
    answers = [explain(network, name) for name in network.cells.names[::13]]
    offered = [
        (a.mast_change, a.alternatives[0]) for a in answers if a.mast_change and not a.faults
    ]
    assert any(
        mast.valid and mast.interference_change < one.interference_change for mast, one in offered
    )
    assert not any(mast.breaks for mast, _ in offered)


def test_interferers_are_the_rows_of_the_table(files):
    network = read_network(*files)
    before, cells, (table,) = audit(network), network.cells, network.tables
    every = strongest_interferers(before.model, cells.pci, top=2)
    for cell in np.flatnonzero(cells.pci >= 0)[::17]:
        wanted = {}
        for pair, weight in zip(table.pairs, table.weights, strict=True):
            moduli = (3, 6, 30) if cells.one_port[pair].all() else (3, 30)
            equal = sum(np.ptp(cells.pci[pair]) % m == 0 for m in moduli)
            if cell in pair and equal:
                other = cells.names[pair.sum() - cell]
                wanted[other] = wanted.get(other, 0) + weight * equal
        found = explain(network, cells.names[cell]).interferers
        assert {each.cell: each.weight for each in found} == wanted
        assert [each.weight for each in found] == sorted(wanted.values(), reverse=True)
        assert {each.evidence for each in found} <= {"handovers"}
        top = [cells.names[other] for other in every.other[every.cell == cell]]
        assert top == [each.cell for each in found[:2]]


def test_the_kept_model_follows_the_rules_and_edits_of_the_network(files):
    network = read_network(files[0])
    first, second = network.cells.names[:2]
    assert explain(network, first).model is explain(network, second).model
    assert explain(network, first, Rules(pool="0-5")).faults != explain(network, first).faults
    network.cells.pci[0] = network.cells.pci[1]
    assert "collision" in {fault.fact.issue for fault in explain(network, first).faults}
    assert explain(replace(network), first).model is not explain(network, first).model


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("S002-A1", "nearest names are: S0002-A1"),
        ("s0002", "S0002-A1 .PCI"),
        ("100002", "S0002-A2"),
    ],
)
def test_a_wrong_name_gets_the_right_ones(files, name, said):
    with pytest.raises(InputError, match=said):
        explain(read_network(files[0]), name)


def test_the_command(files, cli):
    shown = json.loads(cli("audit", files[0], "--relations", files[1], "--json").stdout)
    collision = shown["findings"]["collisions"][0]
    command = ("explain", files[0], collision["cells"][0], "--relations", files[1], "--pci")
    answer = json.loads(cli(*command, 20, "--json").stdout)
    assert collision in answer["faults"] and collision in answer["what_if"]["fixes"]
    assert {"cell", "pci", "moduli", "weight", "km"} <= answer["interferers"][0].keys()
    assert answer["reuses"][0] == {"cell": collision["cells"][1], "km": collision["distance_km"]}
    text = cli(*command, 20)
    assert text.exit_code == 0 and "It fixes: collision" in text.stdout
    assert len(text.output.splitlines()) < 45
    refused = cli(*command, 504)
    assert refused.exit_code == 2 and "at most 503" in refused.stderr

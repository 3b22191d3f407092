"""How positions, lists, counts and the live plan become one set of weights."""

import json
from dataclasses import replace

import numpy as np
import pytest

from pcijax import Rules, audit, read_network
from pcijax.planner.model.build import Model
from pcijax.planner.model.network import Kind, Network, Outsider, RelationTable
from pcijax.planner.model.prediction import predict
from pcijax.planner.synthetic import as_csv, synthetic_network


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder, made = tmp_path_factory.mktemp("town"), synthetic_network(240, 3)
    (folder / "cells.csv").write_bytes(as_csv(made.sheet()))
    (folder / "ho.csv").write_bytes(as_csv(made.handovers()))
    return read_network(folder / "cells.csv", folder / "ho.csv")


def with_tables(network, *tables, **more):
    return Network(network.cells, tables, **more)


def weights(network):
    return Model.of(network, Rules()).evidence.weights.toarray()


def table_sum(cells, table):
    a, b = table.pairs.T
    equal = sum((cells.pci[a] - cells.pci[b]) % m == 0 for m in (3, 30))
    return float(table.weights @ (equal * (cells.carrier[a] == cells.carrier[b])))


def test_the_unit_of_a_table_does_not_matter_and_units_are_not_added(town):
    [handovers] = town.tables
    heard = replace(handovers, kind=Kind.MEASUREMENTS, unit="MR", weights=handovers.weights[::-1])
    scaled = replace(heard, weights=1e6 * heard.weights)
    both = with_tables(town, handovers, heard)
    assert np.allclose(weights(both), weights(with_tables(town, scaled, handovers)))
    result = audit(both)
    assert result.score.interference == table_sum(town.cells, heard)
    assert any("not added" in note for note in result.notes)
    twice = audit(with_tables(town, handovers, handovers))
    assert twice.score.interference == 2 * table_sum(town.cells, handovers)


def test_a_list_sharpens_the_geometry_and_is_no_weight_of_one(town):
    pairs = town.tables[0].pairs[town.tables[0].pairs[:, 0] < 100]
    lists = RelationTable(Kind.NEIGHBOURS, pairs, np.ones(len(pairs)))
    alone, listed = weights(with_tables(town)), weights(with_tables(town, lists))
    on_list = np.zeros(alone.shape, bool)
    on_list[tuple(pairs.T)] = True
    has_list = on_list.any(axis=1)
    omitted = has_list[:, None] & ~on_list & (alone > 0)
    assert omitted.any() and np.all(listed[omitted] < alone[omitted] / 2)
    assert np.array_equal(listed[~has_list], alone[~has_list])
    assert listed[has_list].sum(axis=1).max() < 2 < on_list.sum(axis=1).max()
    repeated = with_tables(town, lists, lists)
    assert np.array_equal(weights(repeated), listed)


def test_only_a_live_plan_that_beats_chance_is_trusted(town):
    model = Model.of(with_tables(town), Rules())
    plain, live = model.evidence.weights.toarray(), town.cells.pci.copy()
    between_masts = (plain + plain.T) * (model.mast[:, None] != model.mast)

    def tuned(pick):
        for cell in range(len(live)):
            live[cell] = pick(np.bincount(live % 3, between_masts[cell], 3))
        return model.evidence.cautious(live, model.mast).toarray()

    assert np.array_equal(tuned(np.argmax), plain)
    cautious, apart = tuned(np.argmin), live[:, None] != live
    assert np.allclose(cautious[apart], 1.7 * plain[apart])
    assert np.array_equal(cautious[~apart], plain[~apart])


def test_every_source_is_guarded(town):
    cells, rng = town.cells, np.random.default_rng(0)
    far = rng.integers(len(cells), size=(90, 2), dtype=np.int32)
    far = far[far[:, 0] != far[:, 1]]
    foreign = np.array([[len(cells) + i % 2, cell] for i, cell in enumerate(far[60:, 1])], np.int32)
    tables = [
        RelationTable(kind, pairs, np.ones(len(pairs)))
        for kind, pairs in [
            (Kind.NEIGHBOURS, np.concatenate([far[:30], foreign])),
            (Kind.SECOND_TIER, far[30:60]),
        ]
    ]
    outsiders = Outsider("anchor", known=True), Outsider("border", known=False)
    model = Model.of(with_tables(town, *tables, outsiders=outsiders), Rules())
    by_geometry = np.argwhere(Model.of(with_tables(town), Rules()).lists.toarray())
    lists = {}
    for a, b in [*by_geometry.tolist(), *tables[0].pairs.tolist()]:
        lists.setdefault(a, {a} & set(range(len(cells)))).add(b)
    together = [*lists.values(), *map(set, far[30:60].tolist())]
    together += [set(np.flatnonzero(cells.site == site)) for site in set(cells.site)]
    together += map(set, predict(cells).close.tolist())
    pairs = {(a, b) for group in together for a in group for b in group if a != b}
    expected = {(a, b) for a, b in pairs if cells.carrier[a] == cells.carrier[b]}
    assert set(map(tuple, np.argwhere(model.guarded.toarray()).tolist())) == expected


def test_figures_say_what_they_rest_on(town):
    measured, modelled = audit(town), audit(with_tables(town))
    a, b = town.tables[0].pairs.T
    counted = (town.cells.carrier[a] == town.cells.carrier[b]) & (town.tables[0].weights > 0)
    basis = json.loads(json.dumps(measured.as_dict()))["basis"]
    assert basis["interference"]["is"] == "measured"
    assert basis["interference"]["cells"] == len({*a[counted], *b[counted]})
    assert measured.modelled_interference < measured.score.interference / 10
    assert "measured (HOATT)" in measured.summary()
    assert modelled.as_dict()["basis"]["interference"]["is"] == "modelled"
    assert modelled.modelled_interference == modelled.score.interference
    assert "is measured" not in modelled.summary() and "measured interf" not in modelled.summary()

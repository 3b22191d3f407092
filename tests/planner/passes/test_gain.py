"""What counts as interference, how much of it is worth restarts, and in which order."""

from itertools import permutations, product

import numpy as np
import pytest
from plan_cases import conflicts, grid, network_of, shuffled

from pcijax import Rules, audit, plan
from pcijax.planner.model.groups import ordered_groups
from pcijax.planner.passes import search

QUICK = 0.1
RELEASED = {"moduli": (3, 6, 30), "weights": (1, 1, 1), "site_rule": "mod3", "min_gain": 0.04}


def measurements(rows, seed, count):
    rng = np.random.default_rng(seed)
    a, b = rng.integers(len(rows), size=(2, count))
    a, b = a[a != b], b[a != b]
    names = np.array([row["cell"] for row in rows])
    table = {"source": names[a], "target": names[b], "weight": rng.pareto(1.5, len(a)).round(3) + 1}
    return table, a, b


@pytest.mark.parametrize("ports", [(2, 2, 2, 2), (1, 1, 1, 1), (1, 1, 4, 1)])
def test_mod_6_counts_only_between_cells_with_one_port(ports):
    rows = grid(2, lambda m, s, c: 6 * m + s, **{"Antenna Ports": ports.__getitem__})
    table, a, b = measurements(rows, 0, 40)
    network = network_of(rows, table)
    pci, one = network.cells.pci, np.repeat(ports, 3) == 1
    mod_3, mod_6 = (table["weight"] * ((pci[a] - pci[b]) % m == 0) for m in (3, 6))
    result = audit(network)
    assert result.score.interference == pytest.approx(mod_3.sum() + mod_6 @ (one[a] & one[b]))
    assert result.as_dict()["unweighted_interference_by_modulus"]["6"] == pytest.approx(mod_6.sum())
    old = audit(network, Rules(**RELEASED)).score.interference
    assert old == pytest.approx(mod_3.sum() + mod_6.sum()) and mod_6.sum() > 0
    assert result.summary().count("Mod 6") == 1


@pytest.mark.parametrize("seed", range(3))
def test_the_masts_find_the_best_residues(seed):
    rows = grid(2, shuffled(seed))
    table, a, b = measurements(rows, seed, 60)
    rules = Rules(moduli=[3], min_gain=0, ignore_conventions="azimuth")
    result = plan(network_of(rows, table), rules)
    every = np.array([np.ravel(one) for one in product(permutations(range(3)), repeat=4)])
    best = ((every[:, a] == every[:, b]) @ table["weight"]).min()
    assert result.after.score.interference == pytest.approx(best, rel=0.02)


@pytest.fixture(scope="module")
def measured():
    rows = grid(7, shuffled(0))
    return network_of(rows, measurements(rows[:60], 0, 300)[0])


def test_the_knee_keeps_most_of_the_gain(measured):
    knee, every = (plan(measured, Rules(min_gain=g), effort=QUICK) for g in (None, 0.04))
    live = knee.before.score.interference
    assert knee.after.score.changes < 0.7 * every.after.score.changes
    assert live - knee.after.score.interference > 0.9 * (live - every.after.score.interference) > 0


def test_every_beginning_of_the_groups_is_a_safe_plan_with_the_stated_gain(measured):
    result, live = plan(measured, Rules(pool="0-149", min_gain=0), effort=QUICK), measured.cells.pci
    model, pci, none = result.model, live.copy(), np.empty((0, 2), int)
    groups = ordered_groups(model, model.interference, live, result.pci, none, np.empty(0))
    was = result.before.score.interference
    for group in groups[:12]:
        pci[group.cells] = result.pci[group.cells]
        now = audit(measured, pci=pci).score
        assert now.valid and was - now.interference == pytest.approx(group.gain, abs=1e-6)
        was = now.interference
    cells = np.concatenate([group.cells for group in groups])
    assert sorted(cells) == np.flatnonzero(live != result.pci).tolist() != []
    assert not conflicts(measured, result.pci)


def test_a_checkpoint_keeps_the_work_of_every_search_and_warnings_get_through(
    measured, tmp_path, monkeypatch
):
    from pcijax.solver import memory

    monkeypatch.setattr(memory, "replicas_that_fit", lambda *_: 1)
    anneal, stages, warnings, path = search._anneal, [], [], tmp_path / "run.ckpt"

    def watched(draft, stage, *more):
        anneal(draft, stage, *more)
        stages.append((stage, draft.costs.rank(draft.pci), draft.costs.rank))

    monkeypatch.setattr(search, "_anneal", watched)
    plan(measured, Rules(**RELEASED), effort=0.02, checkpoint=path, warn=warnings.append)
    (_, first, _), (last, district, rank) = stages
    assert last == "counted cells" and rank(np.load(path)["pci"]) <= district < first
    assert any("memory is short" in warning for warning in warnings)


def test_a_checkpoint_with_one_pci_for_each_sector_is_taken_up(tmp_path):
    network = network_of(grid(2, shuffled(0), carriers=2))
    by_sector = network.cells.pci.reshape(4, 2, 3)[:, 0].ravel()
    with (path := tmp_path / "old.ckpt").open("wb") as file:
        np.savez(file, format="pcijax checkpoint", version=1, model=2, problem="", pci=by_sector)
    said = []
    plan(network, Rules(same_pci_per_sector=True), checkpoint=path, warn=said.append)
    assert any("Resuming" in line for line in said)

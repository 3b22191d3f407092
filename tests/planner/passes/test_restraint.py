"""What a plan must leave as it is: sectors, SSS, and the absence of conflicts by any source."""

import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pcijax import Rules, audit, plan, read_network, write_report
from pcijax.planner.model.network import Network
from pcijax.planner.synthetic import as_csv, synthetic_network

QUICK = 0.1
SECTORS = Path(__file__).parents[2] / "cases" / "sector-shares-pci" / "cells.csv"


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder, made = tmp_path_factory.mktemp("town"), synthetic_network(240, 3, faults=6, new_sites=2)
    (folder / "cells.csv").write_bytes(as_csv(made.sheet()))
    (folder / "ho.csv").write_bytes(as_csv(made.handovers()))
    return read_network(folder / "cells.csv", folder / "ho.csv")


def values_by(labels, values):
    found = {}
    for label, value in zip(labels, values.tolist(), strict=True):
        found.setdefault(label, set()).add(value)
    return found


def split_sectors(cells, pci):
    by_sector = values_by(zip(cells.site, np.nan_to_num(cells.azimuth), strict=True), pci)
    return sum(len(own) > 1 for own in by_sector.values())


def test_no_conflict_is_created_by_geometry_whatever_the_table_mentions(town):
    [table] = town.tables
    few = replace(table, pairs=table.pairs[::7], weights=table.weights[::7])
    pci = plan(replace(town, tables=(few,)), Rules(pool="0-89"), effort=QUICK).pci

    def by_geometry(pci):
        found = audit(Network(replace(town.cells, pci=pci))).findings
        return {fault.cells for fault in found.collisions + found.confusions}

    assert np.sum(pci != town.cells.pci) > 100 and by_geometry(pci) <= by_geometry(town.cells.pci)


def test_a_created_conflict_is_a_fault_and_a_live_one_is_suspected(town):
    live = audit(town)
    a, b = next(pair for pair in live.model.unscored if town.cells.pci[pair].min() >= 0)
    pci = town.cells.pci.copy()
    pci[a] = pci[b]
    changed = replace(town, cells=replace(town.cells, pci=pci))
    assert (a, b) in {f.cells for f in audit(changed).findings.suspected}
    created = audit(replace(changed, replaced=town.cells.pci)).findings
    assert (a, b) in {f.cells for f in created.other_violations}


def test_a_higher_price_buys_fewer_changes_and_faults_are_still_fixed(town):
    free, usual, costly = (plan(town, Rules(min_gain=g), effort=QUICK) for g in (0, None, 1e3))
    assert free.after.score.changes > usual.after.score.changes > costly.after.score.changes
    assert costly.after.score.valid and costly.after.score.changes <= 2 * len(
        costly.before.findings.not_inherited
    )


@pytest.mark.parametrize("budget", [None, 4])
def test_the_case_of_a_sector_that_shares_its_pci(budget):
    network = read_network(SECTORS)
    result = plan(network, Rules(same_pci_per_sector=True, max_changes=budget), effort=QUICK)
    assert result.after.score.valid and not split_sectors(network.cells, result.pci)
    unasked = plan(network, Rules(max_changes=budget), effort=QUICK)
    assert "sector" in [kept.name for kept in unasked.conventions]
    assert not split_sectors(network.cells, unasked.pci)


@pytest.mark.parametrize("budget", [None, 3, 25])
def test_sectors_of_mixed_sizes_are_joined_within_the_budget(town, budget):
    rules = Rules(same_pci_per_sector=True, max_changes=budget, reserve="500-503")
    result, live = plan(town, rules, effort=QUICK), town.cells.pci
    was, now = (split_sectors(town.cells, pci) for pci in (live, result.pci))
    assert np.sum((live >= 0) & (live != result.pci)) <= (budget or len(live)) and was > 0
    assert now <= was and result.after.score.valid == (now == 0) == (budget != 3)


def test_masts_that_share_an_sss_still_do(town):
    cells = town.cells
    towers = list(zip(cells.site, cells.carrier, strict=True))

    def sharing(pci):
        return {
            t for t, own in values_by(towers, pci // 3).items() if len(own) == 1 and min(own) >= 0
        }

    for rule in "auto", "keep-sss", "mod3":
        result = plan(town, Rules(site_rule=rule), effort=QUICK)
        assert result.after.score.valid
        assert (sharing(cells.pci) <= sharing(result.pci)) == (rule != "mod3")


def test_a_plan_that_was_cut_short_says_so(town, tmp_path):
    stop = threading.Event()
    stop.set()
    result = plan(town, stop=stop)
    write_report(tmp_path / "r.html", result)
    assert result.as_dict()["interrupted"] and "cut short" in result.summary()
    assert "cut short" in (tmp_path / "r.html").read_text(encoding="utf-8")

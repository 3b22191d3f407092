"""Which cell a PCI means: at the edge of the sheet's region, and before or after some changes."""

import json
import pickle
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from planner.read.reading_cases import counts, said

import pcijax
from benchmarks.planner.drives import simulate
from pcijax import read_network
from pcijax.planner.read.inputs import as_measured
from pcijax.planner.synthetic import synthetic_network

CASE = Path(__file__).parents[2] / "cases/stale-drive"


@pytest.fixture(scope="module")
def town():
    """A network that uses every PCI several times, its sheet, a drive, and the drive's pairs."""
    network = synthetic_network(2500, seed=1)
    drive = simulate(network, 150, 2, seed=1)
    pairs = Counter(map(tuple, network.names[drive.pairs()].tolist()))
    return network, pd.DataFrame(network.sheet()), pd.DataFrame(drive.log(network)), pairs


def test_a_simulated_drive_gives_its_true_pairs_with_each_stop_once(town):
    _, sheet, log, pairs = town
    assert log.duplicated(list(log.columns[3:])).sum() > 100
    assert counts(read_network(sheet, log)) == pairs


def as_reports(network, pairs):
    row = dict(zip(network.names, pd.DataFrame(network.sheet()).itertuples(), strict=True))
    rows = [(s, row[s].PCI, row[t].PCI, row[t].EARFCN, n) for (s, t), n in pairs.items()]
    return pd.DataFrame(rows, columns=["source", "source pci", "N_PCI", "N_EARFCN", "samples"])


@pytest.mark.parametrize("reports", [False, True])
def test_signals_from_beyond_the_sheet_are_not_given_to_its_cells(town, reports):
    network, sheet, log, pairs = town
    west = network.km[:, 0] < 0
    inside = set(network.names[west])
    true = Counter({pair: count for pair, count in pairs.items() if inside.issuperset(pair)})
    found = counts(read_network(sheet[west], as_reports(network, pairs) if reports else log))
    found = Counter({pair: count for pair, count in found.items() if pair[0] in inside})
    assert (true - found).total() + (found - true).total() < 0.02 * true.total()


def test_a_drive_far_outside_a_small_sheet_adds_nothing():
    case = CASE.parent / "drive-test-wide"
    log = pd.read_csv(case / "log.csv")
    away = log.assign(**{log.columns[1]: log[log.columns[1]] + 0.15})  # 17 km north
    network = read_network(case / "clean.csv", pd.concat([log, away]))
    assert counts(network) == counts(read_network(case / "clean.csv", log))
    assert "outside the sheet's region" in said(network)


def changed(network, how):
    """PCIs after a plan that turns those of some masts, or that gives some cells others' PCIs."""
    rng, pci = np.random.default_rng(0), network.pci.copy()
    for site in np.flatnonzero(rng.random(network.site.max() + 1) < 0.3):
        cells = np.flatnonzero((network.site == site) & (network.layer == 0))
        near = (np.hypot(*(network.km - network.km[cells[0]]).T) < 1.5) & (network.layer == 0)
        free = np.setdiff1d(np.arange(504), np.r_[pci[near], network.pci[near]])
        pci[cells] = np.roll(pci[cells], 1) if how == "turned" else free[: len(cells)]
    return pci


@pytest.mark.parametrize("reports", [False, True])
@pytest.mark.parametrize("how", ["turned", "others"])
def test_a_file_is_matched_by_the_pcis_of_its_time(town, how, reports):
    network, sheet, log, pairs = town
    file, other = as_reports(network, pairs) if reports else log, changed(network, how)
    stale = read_network(sheet.assign(PCI=other), file)
    assert counts(stale) != pairs
    mended = as_measured(pickle.loads(pickle.dumps(stale)), network.pci)
    assert counts(mended) == pairs and "from before the changes" in said(mended)
    assert "may be outdated" not in said(mended) and "may have changed" not in said(mended)
    fresh = as_measured(read_network(sheet, file), other)
    assert counts(fresh) == pairs and "from after the changes" in said(fresh)


def test_a_drive_between_two_nights(town):
    network, sheet, log, pairs = town
    other, first_night = changed(network, "others"), network.site % 2 == 0
    old, today = (
        np.where(first_night, other, network.pci),
        np.where(first_night, network.pci, other),
    )
    mended = as_measured(read_network(sheet.assign(PCI=today), log), old)
    assert counts(mended) == pairs and "from during the changes" in said(mended)


@pytest.mark.parametrize(("case", "file"), [("drive-test-wide", "log.csv"), ("mro", "reports.xml")])
def test_a_file_whose_every_pci_has_changed_is_a_question_until_the_plan_answers_it(case, file):
    folder = CASE.parent / case
    sheet = pd.read_csv(folder / ("cells.csv" if case == "mro" else "clean.csv"))
    right, [pci] = read_network(sheet, folder / file), sheet.filter(regex="(?i)^pci$")
    stale = read_network(sheet.assign(**{pci: sheet[pci] + 300}), folder / file)
    assert "against=PLAN" in "".join(stale.gaps.unchecked())
    mended = as_measured(stale, right.cells.pci)
    assert counts(mended) == counts(right) and not mended.gaps.unchecked()


def test_the_case_of_a_stale_drive(cli, tmp_path):
    export, log, plan = (CASE / name for name in ("export.csv", "drive.csv", "plan.csv"))
    then, saved = counts(read_network(plan, log)), tmp_path / "saved.csv"
    done = cli(
        "audit", export, "--relations", log, "--against", plan, "--save-relations", saved, "--json"
    )
    assert (done.exit_code, json.loads(done.stdout)["valid"]) == (0, True)
    advice = cli("audit", export, "--relations", log, "--against", plan).stdout.splitlines()[-1]
    assert "--save-relations" in advice  # since no other command could read the log
    network = read_network(export, log)
    assert counts(read_network(export, saved)) == then != counts(network)
    assert pcijax.audit(network, against=plan).score.valid
    assert not pcijax.audit(network).score.valid
    assert pcijax.rollout(network, plan=plan).before.score.valid

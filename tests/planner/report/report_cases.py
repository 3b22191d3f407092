"""Audits, and plans that are made without the search, so that the report's tests stay quick."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from pcijax import Rules, audit, read_network
from pcijax.planner.audit import assess
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.network import Network
from pcijax.planner.outcome import Plan
from pcijax.planner.results import BudgetPoint, Change
from pcijax.planner.rollout.schedule import roll_out
from pcijax.planner.rsi.findings import plannable_runs
from pcijax.planner.rsi.planning import with_new_rsis
from pcijax.planner.synthetic import as_csv, synthetic_network

NAMES = [
    "A10",
    "A2",
    "A1",
    "</script><script>window.hit=1</script>",
    '=1+1,"&cell=#',
    "<!--<b>小区{{ 7*7 }}",
]
MARKUP = '<img src=x onerror="window.hit=1">'
LIVE, NEW = [0, 1, 2, 0, 4, -1], [0, 1, 2, 7, 4, 9]

# A three-sector site, a site with two carriers about 1 km to its east, and an indoor cell.
CELLS = Cells(
    names=NAMES,
    pci=np.array(LIVE, np.int32),
    site=np.array([0, 0, 0, 1, 1, 2], np.int32),
    site_names=["North", MARKUP, ""],
    carrier=np.array([0, 0, 0, 0, 1, 1], np.int32),
    carrier_names=["1850", "<i>6300"],
    lat=np.array([47.0, 47.0, 47.0, 47.0, 47.0, 46.99]),
    lon=np.array([2.0, 2.0, 2.0, 2.015, 2.015, 2.007]),
    azimuth=np.array([0, 120, 240, 270, 90, np.nan]),
    locked=np.array([1, 0, 0, 0, 0, 0], bool),
    classes=[""] * 6,
    tech="lte",
)


def small_network(pci=LIVE, **cell_fields):
    cells = replace(CELLS, pci=np.array(pci, np.int32), **cell_fields)
    return Network(cells, remarks=(f"Read {MARKUP}",))


def plan_to(network, pci):
    """The plan that gives the network these PCIs."""
    before, pci = audit(network), np.array(pci, np.int32)
    changes = tuple(
        Change(cell, None if old < 0 else old, int(pci[cell]), f"because {MARKUP}")
        for cell, old in enumerate(before.pci.tolist())
        if old != pci[cell]
    )
    return Plan(replace(before, roots=None), assess(before.model, pci), changes)


def small_plan(pci=NEW, **cell_fields):
    curve = (BudgetPoint(0, 2e4, 1, 0), BudgetPoint(1, 15e3, 0, 1), BudgetPoint(4, 14e3, 0, 4))
    return replace(plan_to(small_network(**cell_fields), pci), curve=curve)


def network_of(columns, relations=None):
    with TemporaryDirectory() as folder:
        cells, table = Path(folder, "cells.csv"), Path(folder, "handovers.csv")
        cells.write_bytes(as_csv(columns))
        table.write_bytes(as_csv(relations or columns))
        return read_network(cells, [table] * bool(relations))


@cache
def town_plan(prefix=""):
    """It fixes every fault, fills two new sites, and swaps two PCIs through a temporary one."""
    live = synthetic_network(330, seed=1, faults=15, new_sites=2)
    sheet = live.sheet() | live.rollout_columns() | {"Cell Name": np.char.add(prefix, live.names)}
    network, pci = network_of(sheet), synthetic_network(330, 1).pci
    sound = [site for site in np.unique(live.site) if (live.pci == pci)[live.site == site].all()]
    first = np.flatnonzero((live.site == sound[-2]) & ~live.indoor)[0]
    pci[[first, first + 1]] = pci[[first + 1, first]]
    plan = with_new_rsis(plan_to(network, pci), plannable_runs(network, False, None))
    # With no change, the new cells get their PCIs and the other faults stay.
    filled = assess(plan.model, np.where(live.pci < 0, pci, live.pci).astype(np.int32))
    curve = tuple(
        BudgetPoint(
            own.score.changes,
            own.score.interference,
            len(own.findings.faults),
            int(np.sum(own.pci != live.pci)),
        )
        for own in (filled, plan.after)
    )
    return replace(plan, curve=curve, rollout=roll_out(plan.transition, wave_size=6, per_night=16))


@cache
def measured_town():
    """Handovers cover the first 30 cells."""
    town = synthetic_network(90, seed=2)
    source, target, _ = (handovers := town.handovers()).values()
    kept = np.isin(source, town.names[:30]) & np.isin(target, town.names[:30])
    handovers = {title: own[kept] for title, own in handovers.items()}
    return network_of(town.sheet(), handovers), handovers


def measured_audit():
    """A filter chooses one carrier."""
    return audit(measured_town()[0], Rules(where={"EARFCN": "1850"}))


def measured_plan():
    """Every other site turns its PCIs round, which helps some cells and harms others."""
    network, handovers = measured_town()
    pci, site = network.cells.pci, network.cells.site
    return plan_to(network, np.where(site % 2, pci - pci % 3 + (pci + 1) % 3, pci)), handovers

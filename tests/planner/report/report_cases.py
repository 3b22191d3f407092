"""Audits and plans written out by hand, so that the report is tested apart from the planner."""

from dataclasses import replace

import numpy as np

from pcijax.core.scoring import Score
from pcijax.planner.findings import Finding, Findings
from pcijax.planner.model.build import Model
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.network import Network
from pcijax.planner.options.rules import Rules
from pcijax.planner.outcome import Audit, BudgetPoint, Change, Plan

NAMES = [
    "A10",
    "A2",
    "A1",
    "</script><script>window.hit=1</script>",
    "=1+1",
    "<!--<b>小区{{ 7*7 }}",
]
MARKUP = '<img src=x onerror="window.hit=1">'
LIVE, NEW = [0, 1, 2, 0, 4, -1], [0, 1, 2, 7, 4, 9]
COLLISION = Finding(0, 3, MARKUP, weight=1234.5, distance_km=1.1)
HEAVIEST = (Finding(0, 3, weight=100.0), Finding(1, 4, weight=20.0), Finding(2, 3, weight=3.0))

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


def audit_of(pci, interference, collisions=(), cells=CELLS):
    by_modulus = {3: 0.75 * interference, 30: 0.25 * interference}
    changes = sum(old not in (-1, new) for old, new in zip(LIVE, pci, strict=True))
    score = Score(len(cells), interference, by_modulus, len(collisions), 0, 0, changes, True)
    findings = Findings(collisions, (), (), (), (), HEAVIEST, ())
    model = Model.of(Network(CELLS), Rules())
    return Audit(
        cells,
        np.array(pci, np.int32),
        score,
        findings,
        (f"Read {MARKUP}",),
        model=model,
        modelled_interference=interference,
    )


def plan_of(collisions_left=(), **cell_fields):
    cells = replace(CELLS, **cell_fields)
    return Plan(
        before=audit_of(LIVE, 20_000.0, (COLLISION,), cells),
        after=audit_of(NEW, 15_000.0, collisions_left, cells),
        changes=(Change(3, 0, 7, f"collision {MARKUP}"), Change(5, None, 9, "new cell")),
        curve=(
            BudgetPoint(0, 20_000.0, 1),
            BudgetPoint(1, 15_000.0, 0),
            BudgetPoint(4, 14_000.0, 0),
        ),
        obstacles=(f"No PCI is free for {MARKUP}",) * len(collisions_left),
    )

"""From a network and its rules to a new plan."""

from dataclasses import replace

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.scoring import score
from pcijax.core.spelling import option
from pcijax.planner import wording
from pcijax.planner.audit import assess
from pcijax.planner.check import findings_of
from pcijax.planner.model.build import Model
from pcijax.planner.model.cells import PCI_COUNTS
from pcijax.planner.model.demands import Demands
from pcijax.planner.model.groups import restarts
from pcijax.planner.model.network import Network
from pcijax.planner.options.rules import Rules
from pcijax.planner.outcome import Audit, Plan
from pcijax.planner.passes.changes import list_changes
from pcijax.planner.passes.draft import Draft
from pcijax.planner.passes.nearby import nearby_changes
from pcijax.planner.passes.obstacles import obstacles, proofs_of
from pcijax.planner.passes.search import Found, search
from pcijax.planner.results import BudgetPoint, KeptConvention, Outlook
from pcijax.planner.running import Running
from pcijax.runtime.run import Run


def plan_pcis(network: Network, rules: Rules, run: Running, curve: bool, bound: bool) -> Plan:
    with run.off_the_clock():
        model = Model.of(replace(network, replaced=None), rules)
        _check_plannable(model)
        live = model.cells.pci
        before, draft = assess(model, live), Draft.of(model, run)
        proofs = proofs_of(draft, before)
    for proof in proofs:
        run.warn(f"no valid plan exists: {proof.sentence(model.cells.names)}")
    curve = curve and bool(np.any(~model.fixed & (live >= 0)))
    found = search(draft, curve)
    interrupted, pci, part = run.stop.is_set(), found.chosen.plan(), network.part
    after = before if np.array_equal(pci, live) else assess(model, pci)
    missing = found.missing_changes if after.findings.not_inherited else None
    return Plan(
        before=before,
        after=after,
        changes=list_changes(before, after),
        obstacles=obstacles(draft, after, proofs, missing),
        more_changes_needed=missing,
        cautions=(wording.INTERRUPTED,) if interrupted else (),
        interrupted=interrupted,
        method=draft.method,
        conventions=tuple(KeptConvention.of(one, live, pci) for one in model.conventions),
        fewest_without_conventions=found.without_conventions,
        outlook=_outlook(draft, found) if curve else None,
        nearby_changes=nearby_changes(draft, pci, part.nearby) if part and rules.only_new else None,
        curve=_budget_points(found, after) if curve else (),
        lower_bound=_lower_bound(model, run) if bound else None,
        seconds=run.clock.seconds,
        compile_seconds=run.clock.compile_seconds,
    )


def _outlook(draft: Draft, found: Found) -> Outlook | None:
    """What the largest budget would give, beside a plan that has none."""
    model, last = draft.model, found.curve.points[-1]
    has_limit = model.rules.max_changes is not None or draft.trusts_the_model
    if has_limit or not draft.open_to_gain.any():
        return None
    shown, modelled, pci = model.interference, model.modelled_interference, last.plan()
    return Outlook(last.changes, shown.total(pci), modelled.total(pci), found.price)


def _budget_points(found: Found, after: Audit) -> tuple[BudgetPoint, ...]:
    model, points = after.model.under_budget(None), []
    demands = Demands.stated(model)
    for point in found.curve.sample(found.chosen):
        pci = point.plan()
        figure, findings = score(model.problem, pci), findings_of(model, demands, pci)
        steps = restarts(model, model.cells.pci, pci)
        points.append(
            BudgetPoint(point.changes, figure.interference, len(findings.not_inherited), steps)
        )
    return tuple(points)


def _check_plannable(model: Model) -> None:
    cells, count = model.cells, PCI_COUNTS[model.cells.tech]
    if np.isnan(cells.lat).all() and not model.in_tables.any():
        raise InputError(
            "the cells have no positions (latitude and longitude) and there are no relations, so "
            "it is not known which cells are neighbours. Add "
            f"{option('relations', like='FILE')}, or a sheet that has the positions with "
            f"{option('join', like='FILE')}, or name their columns with "
            f"{option('columns', like='lat=HEADER')} and {option('columns', like='lon=HEADER')}"
        )
    if (stuck := np.flatnonzero((cells.pci >= count) & model.held)).size:
        raise InputError(
            f"{cells.names[stuck[0]]} may not change, but its PCI {cells.pci[stuck[0]]} is beyond "
            f"{cells.tech.upper()}'s {count - 1}: correct it, empty it, or use "
            f"{option('tech', 'nr')}"
        )


def _lower_bound(model: Model, run: Running) -> float:
    with run.loading_solver():
        from pcijax.bound.certify import lower_bound

    proving = Run(run.clock, stop=run.stop, progress=run.progress)
    return lower_bound(model.problem, time_limit=run.time_limit, run=proving)

"""From a network and its rules to a new plan."""

from dataclasses import replace

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.problem import Problem
from pcijax.core.proofs import Proof, impossibilities
from pcijax.planner import wording
from pcijax.planner.audit import assess
from pcijax.planner.model.build import Model
from pcijax.planner.model.cells import PCI_COUNTS
from pcijax.planner.model.network import Network
from pcijax.planner.options.rules import Rules
from pcijax.planner.outcome import Audit, Plan
from pcijax.planner.running import Running
from pcijax.planner.solve.changes import list_changes
from pcijax.planner.solve.curve import CURVE_SHARE, budget_curve
from pcijax.planner.solve.customs import broken_customs
from pcijax.planner.solve.steps import Search, units_of
from pcijax.runtime.run import Clock
from pcijax.search.method import AnnealConfig


def plan_pcis(network: Network, rules: Rules, run: Running, curve: bool, bound: bool) -> Plan:
    clock, effort, warn = Clock(), run.effort, run.warn
    model = Model.of(replace(network, replaced=None), rules)
    _check_plannable(model)
    before, problem = assess(model, model.cells.pci), model.to_solve()
    proofs = _proofs(model, problem, before)
    for proof in proofs:
        warn(f"no valid plan exists: {proof.sentence(model.cells.names)}")
    search = Search(run.seed, run.time_limit, run.progress, run.stop, warn)
    curve = curve and bool(np.any(~model.fixed & (model.cells.pci >= 0)))
    config, share = AnnealConfig(effort=effort), 1 - CURVE_SHARE * curve
    after = assess(model, search.plan(model, units_of(model, problem), config, share, run.keeper))
    interrupted = search.stop.is_set()
    # The search weighs more than the figure that is shown, which must not rise for all that.
    if not before.findings.not_inherited and (
        after.findings.not_inherited or after.score.interference > before.score.interference
    ):
        after = before
    return Plan(
        before=before,
        after=after,
        changes=list_changes(before, after),
        curve=budget_curve(after, search, effort) if curve else (),
        obstacles=_obstacles(after, proofs),
        cautions=(*[wording.INTERRUPTED] * interrupted, *broken_customs(model, after.pci)),
        interrupted=interrupted,
        lower_bound=search.bound(model.problem) if bound else None,
        seconds=clock.seconds,
        compile_seconds=search.compile_seconds,
    )


def _check_plannable(model: Model) -> None:
    cells, count = model.cells, PCI_COUNTS[model.cells.tech]
    if np.isnan(cells.lat).all() and not model.in_tables.any():
        raise InputError(
            "the cells have no positions (latitude and longitude) and there are no relations, so "
            "nothing says which are neighbours. Add --relations FILE, or --join a sheet that has "
            "the positions, or name their columns with --column lat=HEADER --column lon=HEADER"
        )
    held = cells.locked | model.rules.only_new | (model.area is not None and ~model.area.cells)
    stuck = np.flatnonzero((cells.pci >= count) & held)
    if stuck.size:
        raise InputError(
            f"{cells.names[stuck[0]]} may not change, but its PCI {cells.pci[stuck[0]]} is beyond "
            f"{cells.tech.upper()}'s {count - 1}: correct it, empty it, or use --tech nr"
        )


def _proofs(model: Model, problem: Problem, before: Audit) -> list[Proof]:
    """Why no acceptable plan exists. Inherited faults are no such reason."""
    live = problem.live.copy()
    for fault in before.findings.faults:
        if fault.inherited:
            live[list(fault.cells)] = -1
    anything = range(problem.num_pcis)
    relaxed = problem.with_rules(
        cell_pools=model.new_pcis.by_cell()
        | dict.fromkeys(np.flatnonzero(model.fixed).tolist(), anything)
    )
    return impossibilities(replace(relaxed, live=live, locked=model.fixed & (live >= 0)))


def _obstacles(after: Audit, proofs: list[Proof]) -> tuple[str, ...]:
    left, budget = len(after.findings.not_inherited), after.model.rules.budget(len(after.cells))
    if not left:
        return ()
    if proofs:
        return tuple(wording.impossible(proof, after.cells.names) for proof in proofs)
    # A sector changes whole, so its budget may be spent with a little left.
    step = np.bincount(after.model.sector).max() if after.model.rules.same_pci_per_sector else 1
    if budget is not None and after.score.changes + step > budget:
        return (wording.budget_spent(budget, left),)
    return (wording.none_found(left),)

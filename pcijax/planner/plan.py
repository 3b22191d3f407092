"""From a network and its rules to a new plan."""

from dataclasses import replace

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner import wording
from pcijax.planner.audit import assess
from pcijax.planner.model.build import Model
from pcijax.planner.model.cells import PCI_COUNTS
from pcijax.planner.model.network import Network
from pcijax.planner.options.rules import Rules
from pcijax.planner.outcome import Audit, Plan
from pcijax.planner.passes.changes import list_changes
from pcijax.planner.passes.curve import budget_curve, outlook
from pcijax.planner.passes.draft import Draft
from pcijax.planner.passes.nearby import nearby_changes
from pcijax.planner.passes.obstacles import more_changes_needed, obstacles, proofs_of
from pcijax.planner.passes.order import PASSES
from pcijax.planner.passes.tuning import Tuning
from pcijax.planner.results import KeptConvention
from pcijax.planner.running import Running


def plan_pcis(network: Network, rules: Rules, run: Running, curve: bool, bound: bool) -> Plan:
    with run.off_the_clock():
        model = Model.of(replace(network, replaced=None), rules)
        _check_plannable(model)
        live = model.cells.pci
        before, draft = assess(model, live), Draft.of(model, run, Tuning())
        proofs = proofs_of(draft, before)
    for proof in proofs:
        run.warn(f"no valid plan exists: {proof.sentence(model.cells.names)}")
    curve = curve and bool(np.any(~model.fixed & (live >= 0)))
    draft.share_kept_back = draft.tuning.curve_share * (curve and not draft.stops_at_knee)
    for step in PASSES:
        step(draft)
        run.save(draft.pci)
    interrupted, after = run.stop.is_set(), assess(model, draft.pci)
    if _is_no_better(after, before):
        after, draft.pci = before, live
    part = network.part
    return Plan(
        before=before,
        after=after,
        changes=list_changes(before, after),
        obstacles=obstacles(draft, after, proofs),
        more_changes_needed=more_changes_needed(draft, after),
        cautions=(wording.INTERRUPTED,) * interrupted,
        interrupted=interrupted,
        method=draft.method,
        conventions=tuple(KeptConvention.of(one, live, after.pci) for one in model.conventions),
        fewest_without_conventions=draft.needed_without_conventions if rules.faults_only else None,
        outlook=outlook(draft),
        nearby_changes=nearby_changes(draft, part.nearby) if part and rules.only_new else None,
        curve=budget_curve(draft, after) if curve else (),
        lower_bound=_lower_bound(model, run) if bound else None,
        seconds=run.seconds,
        compile_seconds=run.compile_seconds,
    )


def _is_no_better(after: Audit, before: Audit) -> bool:
    """The passes weigh more than the figure that is shown, which must not rise for all that."""
    if len(after.findings.suspected) < len(before.findings.suspected):
        return False
    rises = after.score.interference > before.score.interference
    return not before.findings.not_inherited and (rises or bool(after.findings.not_inherited))


def _check_plannable(model: Model) -> None:
    cells, count = model.cells, PCI_COUNTS[model.cells.tech]
    if np.isnan(cells.lat).all() and not model.in_tables.any():
        raise InputError(
            "the cells have no positions (latitude and longitude) and there are no relations, so "
            "it is not known which cells are neighbours. Add --relations FILE, or --join a sheet "
            "that has the positions, or name their columns with --column lat=HEADER --column "
            "lon=HEADER"
        )
    if (stuck := np.flatnonzero((cells.pci >= count) & model.held)).size:
        raise InputError(
            f"{cells.names[stuck[0]]} may not change, but its PCI {cells.pci[stuck[0]]} is beyond "
            f"{cells.tech.upper()}'s {count - 1}: correct it, empty it, or use --tech nr"
        )


def _lower_bound(model: Model, run: Running) -> float:
    with run.loading_solver():
        from pcijax.bound.certify import lower_bound
        from pcijax.runtime.run import Run

    proving = Run(stop=run.stop, progress=run.progress)
    proved = lower_bound(model.problem, time_limit=run.time_limit, run=proving)
    run.compile_seconds += proving.clock.compile_seconds
    return proved

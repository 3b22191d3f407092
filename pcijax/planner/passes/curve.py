"""What more or fewer changes would buy. The first groups of a plan are a real plan too."""

from dataclasses import replace

import numpy as np

from pcijax.planner.audit import assess
from pcijax.planner.model.groups import restarts
from pcijax.planner.outcome import Audit
from pcijax.planner.passes.demands import Pcis
from pcijax.planner.passes.draft import Draft
from pcijax.planner.passes.gain import lower_the_price
from pcijax.planner.passes.local import fix_what_is_left
from pcijax.planner.results import BudgetPoint, Outlook
from pcijax.planner.running import Running

_FEWER, _MORE = (0, 0.1, 0.25, 0.5, 0.75), (1.5, 2, 4, 10, np.inf)  # times the plan's changes
# With more cells than this each point takes long to score, so the curve has fewer.
_FULL_CURVE_CELLS = 50_000


def outlook(draft: Draft) -> Outlook | None:
    """The plan that does not stop at the knee, beside the one that does."""
    if draft.fuller is None:
        return None
    model, fuller = draft.model, draft.fuller
    return Outlook(
        draft.changes(fuller),
        model.interference.total(fuller),
        model.modelled_interference.total(fuller),
        draft.costs.least_gain,
    )


def budget_curve(draft: Draft, after: Audit) -> tuple[BudgetPoint, ...]:
    uncapped, changes = after.model.under_budget(None), after.score.changes

    def point(audit: Audit) -> BudgetPoint:
        faults = len(audit.findings.not_inherited)
        steps = restarts(audit.model, draft.demands.live, audit.pci)
        return BudgetPoint(audit.score.changes, audit.score.interference, faults, steps)

    def beginnings(pci: Pcis, factors: tuple[float, ...]) -> list[BudgetPoint]:
        groups = draft.groups(pci)
        spent = np.cumsum([np.sum(draft.demands.live[group.cells] >= 0) for group in groups])
        few = factors if len(pci) <= _FULL_CURVE_CELLS else factors[::2]
        ends = {np.searchsorted(spent, factor * max(changes, 2), side="right") for factor in few}
        return [point(assess(uncapped, draft.with_groups(pci, groups[:end]))) for end in ends]

    chosen, fuller = point(after), _uncapped(draft)
    points = [p for p in beginnings(draft.pci, _FEWER) if p.changes < changes]
    points += [p for p in beginnings(fuller, _MORE) if p.changes > changes]
    # A larger budget can always repeat a smaller one's plan, so a worse point says nothing.
    kept: list[BudgetPoint] = []
    for new in sorted([chosen, *points], key=lambda p: (p.changes, p.faults, p.interference)):
        best = min(((p.faults, p.interference) for p in kept), default=(np.inf, np.inf))
        if new is chosen or (new.faults, new.interference) < best:
            kept.append(new)
    return tuple(kept)


def _uncapped(draft: Draft) -> Pcis:
    """A quick plan that goes on from this one with no budget. It is not saved in the checkpoint."""
    if draft.fuller is not None:
        return draft.fuller
    rules, tuning = draft.model.rules, draft.tuning
    if draft.budget == np.inf and not rules.faults_only:
        return draft.pci
    price = draft.costs.least_gain if rules.faults_only else draft.costs.price
    run = Running(
        draft.run.seed,
        draft.run.share(1),
        tuning.curve_effort * draft.run.effort,
        stop=draft.run.stop,
    )
    other = replace(
        draft,
        costs=draft.costs.at_price(price),
        run=run,
        pci=draft.pci.copy(),
        budget=np.inf,
        share_kept_back=0,
    )
    other.open_to_gain = draft.open_to_gain
    fix_what_is_left(other)
    lower_the_price(other)
    return other.pci

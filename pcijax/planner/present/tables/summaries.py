"""The short tables: interference by modulus and by budget, and conventions."""

import math
from collections.abc import Sequence
from dataclasses import replace

from pcijax.core.spelling import option
from pcijax.planner.present import sentences
from pcijax.planner.present.tables.table import Column, Table, percent_change
from pcijax.planner.results import AuditData, BudgetPoint, PlanData


def parts_by_modulus(audit: AuditData) -> dict[str, float]:
    """A modulus that does not count is still shown, with a weight of 1."""
    counted, unweighted = audit.model.interference.objective.counted, audit.unweighted_by_modulus
    return dict(
        (f"mod {m}", part) if m in counted else (f"mod {m} (not counted)", unweighted[m])
        for m, part in audit.score.interference_by_modulus.items()
    )


def by_modulus(audits: Sequence[AuditData]) -> Table:
    parts = [list(parts_by_modulus(audit).values()) for audit in audits]
    titles = ("Live", "New") if audits[1:] else ("Interference",)
    columns = [
        Column("Modulus", "text", list(parts_by_modulus(audits[0]))),
        *(Column(title, "figure", values) for title, values in zip(titles, parts, strict=True)),
        Column("Change", "change", list(map(percent_change, parts[0], parts[-1]))),
    ]
    basis = "Measured" if audits[0].model.basis.measured else "Modelled"
    return Table("moduli", f"{basis} interference by modulus", "", columns)


def curve_of(plan: PlanData) -> tuple[list[BudgetPoint], int | None]:
    """The points, and which is the plan itself. That one has the restarts of its roll-out."""
    curve, score = list(plan.curve), plan.after.score
    like = [row for row, p in enumerate(curve) if math.isclose(p.interference, score.interference)]
    own = min(like, key=lambda row: abs(curve[row].changes - score.changes), default=None)
    if own is not None and plan.rollout:
        curve[own] = replace(curve[own], changes=score.changes, restarts=len(plan.rollout.steps))
    return curve, own


def budgets(plan: PlanData) -> Table:
    (curve, own), live = curve_of(plan), plan.before.score.interference
    columns = [
        Column("Restarts", "figure", [point.restarts for point in curve]),
        Column("Live cells changed", "figure", [point.changes for point in curve]),
        Column("Interference", "figure", [point.interference for point in curve]),
        Column("Change", "change", [percent_change(live, point.interference) for point in curve]),
        Column("Faults left", "figure", [point.faults for point in curve]),
    ]
    about = (
        "Each row is a plan, and the bold one is this plan. To get another, give its number of "
        f"changed cells as {option('max_changes', like='N')}. Inherited faults are not counted."
    )
    if plan.rsi is not None:
        about += " The other rows leave out the restarts for a new RSI alone."
    return Table("budgets", "Other budgets", "Changes", columns, about, chosen=own)


def conventions(plan: PlanData) -> Table:
    said = list(map(sentences.convention, plan.conventions))
    columns = [Column("In the live plan", "text", said, is_prose=True)]
    return Table("conventions", "Conventions that the plan keeps", "", columns)

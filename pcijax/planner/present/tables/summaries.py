"""The short tables: interference by modulus and by budget, and conventions."""

import math
from collections.abc import Sequence

from pcijax.core.spelling import option
from pcijax.planner.present import restraint
from pcijax.planner.present.tables.table import Column, Table, percent_change
from pcijax.planner.results import AuditData, PlanData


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


def budgets(plan: PlanData) -> Table:
    curve, live = plan.curve, plan.before.score.interference
    columns = [
        Column("Restarts", "figure", [point.restarts for point in curve]),
        Column("Live PCIs changed", "figure", [point.changes for point in curve]),
        Column("Interference", "figure", [point.interference for point in curve]),
        Column("Change", "change", [percent_change(live, point.interference) for point in curve]),
        Column("Faults left", "figure", [point.faults for point in curve]),
    ]
    about = (
        "Each row is a plan, and the bold one is this plan. To get another, give its number of "
        f"changed PCIs as {option('max_changes', like='N')}. Inherited faults are not counted."
    )
    score = plan.after.score
    is_own = [
        p.changes == score.changes and math.isclose(p.interference, score.interference)
        for p in curve
    ]
    chosen = is_own.index(True) if any(is_own) else None
    return Table("budgets", "Other budgets", "Changes", columns, about, chosen=chosen)


def conventions(plan: PlanData) -> Table:
    said = list(map(restraint.convention, plan.conventions))
    columns = [Column("In the live plan", "text", said, is_prose=True)]
    return Table("conventions", "Conventions that the plan keeps", "", columns)

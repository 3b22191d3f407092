"""The short tables beside the map: interference by modulus and by budget, and conventions."""

from collections.abc import Iterator, Sequence

from pcijax.core.spelling import option
from pcijax.planner.present import restraint
from pcijax.planner.present.text import parts_by_modulus
from pcijax.planner.report.chart import is_chosen
from pcijax.planner.report.tables.table import Column, Group, Table, address, percent_change
from pcijax.planner.results import AuditData as Audit
from pcijax.planner.results import PlanData as Plan


def by_modulus(audits: Sequence[Audit]) -> Table:
    parts = [list(parts_by_modulus(audit).values()) for audit in audits]
    titles = ("Live", "New") if audits[1:] else ("Interference",)
    columns = [
        Column("Modulus", "text", list(parts_by_modulus(audits[0]))),
        *(Column(title, "figure", values) for title, values in zip(titles, parts, strict=True)),
        Column("Change", "change", list(map(percent_change, parts[0], parts[-1]))),
    ]
    basis = "Measured" if audits[0].model.basis.measured else "Modelled"
    return Table("moduli", f"{basis} interference by modulus", "", columns)


def budgets(plan: Plan) -> Table:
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
    chosen = next((row for row, point in enumerate(curve) if is_chosen(point, plan)), None)
    return Table("budgets", "Other budgets", "Changes", columns, about, chosen=chosen)


def conventions(plan: Plan) -> Table:
    kept = plan.conventions
    exceptions = [len(convention.gave_way) for convention in kept]
    links = [
        address("cells", group=f"exceptions-{i}") if n else None for i, n in enumerate(exceptions)
    ]
    columns = [
        Column("In the live plan", "text", list(map(restraint.convention, kept)), is_prose=True),
        Column("Exceptions", "figure", exceptions, links=links),
    ]
    options = " or ".join(dict.fromkeys(map(restraint.option_against, kept)))
    about = (
        "An exception is a cell where a fault left no other choice. To turn a convention off, add "
        f"{options}."
    )
    return Table("conventions", "Conventions that the plan keeps", "", columns, about)


def exception_groups(plan: Plan) -> Iterator[Group]:
    for number, kept in enumerate(plan.conventions):
        if kept.gave_way:
            title = f"Exceptions to the convention {kept.name}"
            yield Group(f"exceptions-{number}", title, kept.gave_way, "cells")

"""The short tables beside the map: interference by modulus and by budget, and conventions."""

from collections.abc import Iterator, Sequence

from pcijax.planner.outcome import Audit, Plan
from pcijax.planner.present import restraint
from pcijax.planner.present.text import parts_by_modulus
from pcijax.planner.report.chart import is_chosen
from pcijax.planner.report.tables.findings import needing_changes
from pcijax.planner.report.tables.table import Column, Group, Table, address


def percent_change(before: float, after: float) -> float | None:
    return 100 * (after / before - 1) if before and after != before else None


def interference_title(audit: Audit) -> str:
    return "Measured interference" if audit.model.basis.measured else "Modelled interference"


def by_modulus(audits: Sequence[Audit]) -> Table:
    parts = [list(parts_by_modulus(audit).values()) for audit in audits]
    titles = ("Live", "New") if audits[1:] else ("Interference",)
    columns = [
        Column("Modulus", "text", list(parts_by_modulus(audits[0]))),
        *(Column(title, "figure", values) for title, values in zip(titles, parts, strict=True)),
        Column("Change", "change", list(map(percent_change, parts[0], parts[-1]))),
    ]
    about = "Cells with no PCI add nothing to the live figures." * bool((audits[0].pci < 0).any())
    return Table("moduli", f"{interference_title(audits[0])} by modulus", "", columns, about)


def budgets(plan: Plan) -> Table:
    before, curve = plan.before, plan.curve
    live, unfixed = len(before.findings.faults), len(needing_changes(before.findings, before.pci))
    chosen = next((row for row, point in enumerate(curve) if is_chosen(point, plan)), None)
    # The report has the faults of only two of these plans.
    links: list[str | None] = [None] * len(curve)
    about = "Each row is a plan, and the bold one is this plan. Choose another with --max-changes."
    if curve[0].changes == 0 and curve[0].faults == unfixed > 0:
        links[0] = address("need-changes", 0)
    if chosen is not None and curve[chosen].faults == len(plan.after.findings.faults) > 0:
        links[chosen] = address("faults", 1)
    if unfixed < live:
        about += (
            " A row does not count inherited faults, or the new cells that it gives a PCI. That "
            f"leaves {unfixed:,} of the {live:,} live faults for changes to fix."
        )
    columns = [
        Column("PCIs changed", "figure", [point.changes for point in curve]),
        Column("Interference", "figure", [point.interference for point in curve]),
        Column("Faults left", "figure", [point.faults for point in curve], links=links),
    ]
    return Table("budgets", "Interference against changes", "", columns, about, chosen=chosen)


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

"""The tables of an audit's findings: its faults, its heaviest pairs and its RSI overlaps."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from pcijax.planner.findings import Finding
from pcijax.planner.model.roots import RootCheck, RootPlan
from pcijax.planner.present import sentences
from pcijax.planner.present.tables import table
from pcijax.planner.present.tables.table import Column, Table
from pcijax.planner.results import AuditData

_FAULTS, _PAIRS = "Faults", "Interference"


class FaultKind(NamedTuple):
    id: str
    title: str
    one: str
    about: str


FAULT_KINDS = (
    FaultKind("collisions", "Collisions", "Collision", "These neighbours have the same PCI."),
    FaultKind(
        "confusions",
        "Confusions",
        "Confusion",
        "These cells have the same PCI, and are both neighbours of a third cell.",
    ),
    FaultKind(
        "clashes",
        "Same-site clashes",
        "Same-site clash",
        "These cells of one site or mast break the site rule, or have the same PCI.",
    ),
    FaultKind(
        "violations",
        "Other rule violations",
        "Other rule violation",
        "These cells break another rule, such as their pool or the reuse distance.",
    ),
    FaultKind("no-pci", "Cells with no PCI", "Cell with no PCI", "These cannot go on the air."),
)


def faults_by_kind(audit: AuditData) -> dict[FaultKind, list[Finding]]:
    """Each fault is of one kind, so the counts add up to that of all faults."""
    found = audit.findings
    has_pci = [fault for fault in found.other_violations if audit.pci[fault.first] >= 0]
    has_none = [fault for fault in found.other_violations if audit.pci[fault.first] < 0]
    lists = found.collisions, found.confusions, found.site_clashes, has_pci, has_none
    own_first = (sorted(faults, key=lambda fault: fault.inherited) for faults in lists)
    return dict(zip(FAULT_KINDS, own_first, strict=True))


def all_faults(audit: AuditData) -> Table:
    kinds = faults_by_kind(audit)
    faults = _listed(audit, "faults", "All faults", list(chain(*kinds.values())))
    names = [kind.one for kind, rows in kinds.items() for _ in rows][: len(faults)]
    columns = [*faults.columns[:2], Column("Kind", "text", names), *faults.columns[2:]]
    return replace(faults, columns=columns, tone="fault", counts_section=True)


def finding_tables(audit: AuditData) -> Iterator[Table]:
    found, listed = audit.findings, partial(_listed, audit)
    for (name, title, one, about), rows in faults_by_kind(audit).items():
        yield replace(listed(name, title, rows, about), tone="fault", one=one, is_subset=True)
    about = "These cells have the same PCI and may be in conflict. They do not count as faults."
    own = listed("suspected", "Suspected conflicts", found.suspected, about)
    yield replace(own, tone="warning", one="Suspected conflict")
    about = "These would be faults if both cells were on the air."
    own = listed("off-air", "With cells off the air", found.off_air, about)
    yield replace(own, tone="warning", one="Off the air")
    about = "These are the pairs that add the most interference."
    heaviest = listed("heaviest", "Heaviest pairs", found.heaviest_pairs, about)
    about = "These are the nearest pairs of cells that have the same PCI on one carrier."
    nearest = listed("reuse", "Shortest reuse distances", found.shortest_reuse, about)
    yield from (replace(own, section=_PAIRS, is_background=True) for own in (heaviest, nearest))


def fixed_faults(before: AuditData, after: AuditData) -> list[Finding]:
    """To give a new cell its PCI is no fix."""
    left = {(fault.cells, fault.fact.issue) for fault in after.findings.faults}
    live = (fault for fault in before.findings.faults if before.pci[fault.first] >= 0)
    return [fault for fault in live if (fault.cells, fault.fact.issue) not in left]


def fixed_table(before: AuditData, after: AuditData) -> Table:
    listed = _listed(before, "fixed", "Fixed by the plan", fixed_faults(before, after))
    return replace(listed, is_subset=True)


def inherited_table(audit: AuditData, faults: Sequence[Finding]) -> Table:
    about = "These faults lie among cells that the plan may not change."
    listed = _listed(audit, "inherited", "Inherited", faults, about)
    return replace(listed, tone="fault", is_background=True)


def overlap_table(roots: RootCheck | RootPlan) -> Table:
    check = roots.check if isinstance(roots, RootPlan) else roots
    found, kept = check.overlaps, slice(table.MAX_ROWS)
    first, second = found.pairs[kept].T
    columns = [
        Column("Cell", "cell", first),
        Column("RSI", "whole", check.rsi[first]),
        Column("Other cell", "cell", second),
        Column("Its RSI", "whole", check.rsi[second]),
        Column("km", "km", found.km[kept]),
        Column("Neighbours", "text", np.where(found.neighbours[kept], "yes", "no")),
        Column("Roots", "whole", check.runs.roots[first]),
        Column("Its roots", "whole", check.runs.roots[second]),
    ]
    about = " ".join([*sentences.overlaps(roots), "The nearest of the others are listed too."])
    listed = Table("overlaps", "RSI overlaps", _PAIRS, columns, about, total=len(found.pairs))
    return replace(listed, is_background=True)


def finding_columns(audit: AuditData, rows: Sequence[Finding]) -> list[Column]:
    carriers = audit.cells.carrier[[row.first for row in rows]]
    return [
        Column("Cell", "cell", [row.first for row in rows], "cell"),
        Column("Other cell", "cell", [row.second for row in rows], "other_cell"),
        Column("Detail", "text", [row.detail for row in rows], "detail", is_prose=True),
        Column("Weight", "figure", [row.weight for row in rows], "weight"),
        Column("km", "km", [row.distance_km for row in rows], "distance_km"),
        Column("Carrier", "text", np.take(audit.cells.carrier_names, carriers)),
        Column("Inherited", "text", ["yes" if row.inherited else "" for row in rows]),
    ]


def _listed(
    audit: AuditData, id: str, title: str, findings: Sequence[Finding], about: str = ""
) -> Table:
    rows = findings[: table.MAX_ROWS]
    # A cell of another technology may be confused too, and it is not one of the network's cells.
    confused = [[cell for cell in row.fact.others if cell < len(audit.pci)] for row in rows]
    columns, mentions = finding_columns(audit, rows), confused if any(confused) else ()
    return Table(id, title, _FAULTS, columns, about, total=len(findings), mentions=mentions)

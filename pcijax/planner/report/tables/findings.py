"""The tables of an audit's findings: its faults, its heaviest pairs and its RSI overlaps."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pcijax.planner.findings import Finding, Findings
from pcijax.planner.model.roots import RootCheck
from pcijax.planner.outcome import Audit
from pcijax.planner.report.tables import table
from pcijax.planner.report.tables.table import Column, Table

_FAULTS, _PAIRS = "Faults", "Interference"


class FaultKind(NamedTuple):
    id: str
    title: str
    one: str
    about: str


FAULT_KINDS = (
    FaultKind(
        "collisions",
        "Collisions",
        "Collision",
        "A collision is a pair of neighbours on one carrier with the same PCI.",
    ),
    FaultKind(
        "confusions",
        "Confusions",
        "Confusion",
        "A confusion is a pair of cells on one carrier with the same PCI, which are both "
        "neighbours of a third cell.",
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
    FaultKind(
        "no-pci",
        "Cells with no PCI",
        "Cell with no PCI",
        "A cell cannot go on the air without a PCI.",
    ),
)


def faults_by_kind(audit: Audit) -> dict[FaultKind, Sequence[Finding]]:
    """Each fault is of one kind, so the counts add up to that of all faults."""
    found = audit.findings
    has_pci = [fault for fault in found.other_violations if audit.pci[fault.first] >= 0]
    has_none = [fault for fault in found.other_violations if audit.pci[fault.first] < 0]
    lists = found.collisions, found.confusions, found.site_clashes, has_pci, has_none
    return dict(zip(FAULT_KINDS, lists, strict=True))


def finding_tables(audit: Audit, stage: int) -> Iterator[Table]:
    def listed(id: str, title: str, section: str, rows: Sequence[Finding], about: str) -> Table:
        return replace(
            _listed(audit, rows), id=id, title=title, section=section, about=about, stage=stage
        )

    kinds, found = faults_by_kind(audit), audit.findings
    yield replace(_faults(audit, kinds), stage=stage, counts_section=True)
    for kind, faults in kinds.items():
        as_faults = listed(kind.id, kind.title, _FAULTS, faults, kind.about)
        yield replace(as_faults, is_fault=True, is_subset=True)
    about = (
        "These cells have the same PCI and may be in conflict, although no table of neighbour "
        "relations says so. They do not count as faults."
    )
    yield listed("suspected", "Suspected conflicts", _FAULTS, found.suspected, about)
    about = "These are the pairs that add the most interference."
    heaviest = listed("heaviest", "Heaviest pairs", _PAIRS, found.heaviest_pairs, about)
    about = "These are the nearest pairs of cells that have the same PCI on one carrier."
    nearest = listed("reuse", "Shortest reuse distances", _PAIRS, found.shortest_reuse, about)
    yield from (replace(section, is_background=True) for section in (heaviest, nearest))


def needing_changes(findings: Findings, pci: np.ndarray) -> list[Finding]:
    """The faults that a plan can fix only by changing a live PCI."""
    return [fault for fault in findings.not_inherited if pci[fault.first] >= 0]


def faults_needing_changes(audit: Audit) -> Table:
    wanted = set(map(id, needing_changes(audit.findings, audit.pci)))
    kinds = {
        kind: [f for f in faults if id(f) in wanted]
        for kind, faults in faults_by_kind(audit).items()
    }
    about = (
        "These are the live faults, without the cells that have no PCI and the inherited faults."
    )
    listed = replace(_faults(audit, kinds), id="need-changes", title="Faults that need a change")
    return replace(listed, about=about, stage=0, on_demand=True, is_subset=True)


def overlap_table(check: RootCheck, about: str) -> Table:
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
    about += (
        " Overlaps are not faults. The list has all those of neighbours, and the nearest others."
    )
    listed = Table("overlaps", "RSI overlaps", _PAIRS, columns, about, total=len(found.pairs))
    return replace(listed, is_background=True)


def _faults(audit: Audit, kinds: Mapping[FaultKind, Sequence[Finding]]) -> Table:
    listed = _listed(audit, [fault for faults in kinds.values() for fault in faults])
    names = [kind.one for kind, faults in kinds.items() for _ in faults[: table.MAX_ROWS]]
    kind = Column("Kind", "text", names[: table.MAX_ROWS], "kind")
    columns = [*listed.columns[:2], kind, *listed.columns[2:]]
    return replace(listed, columns=columns, is_fault=True)


def _listed(audit: Audit, findings: Sequence[Finding]) -> Table:
    rows, cells = findings[: table.MAX_ROWS], audit.cells
    first = np.array([row.first for row in rows], int)
    second = [None if row.second is None else int(row.second) for row in rows]
    columns = [
        Column("Cell", "cell", first),
        Column("Other cell", "cell", second),
        Column("Detail", "text", [row.detail for row in rows], "detail", is_prose=True),
        Column("Weight", "figure", [row.weight for row in rows]),
        Column("km", "km", [row.distance_km for row in rows]),
        Column("Carrier", "text", [cells.carrier_names[i] for i in cells.carrier[first]]),
        Column("Inherited", "text", ["yes" * bool(row.inherited) for row in rows]),
    ]
    # A cell of another technology may be confused too, and it is not one of the network's cells.
    confused = [[c for c in row.fact.others if c < len(cells)] if row.fact else [] for row in rows]
    mentions = confused if any(confused) else ()
    return Table("faults", "All faults", _FAULTS, columns, total=len(findings), mentions=mentions)

"""What an audit and a plan produce. Cells are referred to by their index in `Cells`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from pcijax.core.scoring import Score
from pcijax.planner.model.build import Model
from pcijax.planner.model.cells import Cells
from pcijax.solver.result import figure


@dataclass(frozen=True)
class Finding:
    """One line of an audit: a pair of cells, or a single cell when `second` is None."""

    first: int
    second: int | None = None
    detail: str = ""  # in words, with the names of any other cells: "confuses A1, B2"
    weight: float | None = None  # what the pair adds to the interference
    distance_km: float | None = None
    inherited: bool = False  # a fault among cells that the plan may not change

    @property
    def cells(self) -> tuple[int, ...]:
        return (self.first,) if self.second is None else (self.first, self.second)


@dataclass(frozen=True)
class Findings:
    """Each list is worst first. The first five are complete; the last two are only the top."""

    collisions: tuple[Finding, ...]
    confusions: tuple[Finding, ...]
    site_clashes: tuple[Finding, ...]
    other_violations: tuple[Finding, ...]  # no PCI, outside the pool, reused too near
    suspected: tuple[Finding, ...]  # conflicts known only from geometry; not in the score
    heaviest_pairs: tuple[Finding, ...]
    shortest_reuse: tuple[Finding, ...]

    def sections(self) -> dict[str, tuple[Finding, ...]]:
        """The lists under their titles, in the order in which they are shown."""
        return {
            "Collisions": self.collisions,
            "Confusions": self.confusions,
            "Same-site clashes": self.site_clashes,
            "Other rule violations": self.other_violations,
            "Suspected from geometry": self.suspected,
            "Heaviest mod-N pairs": self.heaviest_pairs,
            "Shortest reuse distances": self.shortest_reuse,
        }

    @property
    def faults(self) -> tuple[Finding, ...]:
        """Everything that makes a plan not valid."""
        return self.collisions + self.confusions + self.site_clashes + self.other_violations

    @property
    def own(self) -> tuple[Finding, ...]:
        """The faults that are not inherited."""
        return tuple(fault for fault in self.faults if not fault.inherited)


@dataclass(frozen=True)
class Annex:
    """What a later step, such as the roll-out, adds to an audit or a plan."""

    data: Mapping[str, object] = field(default_factory=dict)  # more keys of the JSON
    lines: Sequence[str] = ()  # more lines of the summary
    title: str = ""  # of a table in the report
    columns: Sequence[str] = ()
    rows: Sequence[Sequence[str | float]] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Audit:
    """One assignment of PCIs to a network, scored."""

    cells: Cells
    pci: np.ndarray  # int32 [cells], -1 where a cell has none
    score: Score
    findings: Findings
    notes: tuple[str, ...] = ()  # what was read and assumed, a sentence each
    model: Model = field(kw_only=True)
    annexes: tuple[Annex, ...] = ()

    def as_dict(self) -> dict[str, Any]:
        """The score and the findings, as `pcijax audit --json` prints them."""
        own = {**self.score.as_dict(), "tech": self.cells.tech, "findings": _by_name(self)}
        return own | _annexed_data(self.annexes)

    def summary(self, top: int = 10) -> str:
        """The score and the worst of each list, as text for people."""
        verdict = "valid" if self.score.valid else "NOT VALID"
        lines = [f"The live plan of {len(self.cells):,} cells is {verdict}.", *_figures(self)]
        lines += _lists(self.cells, self.findings.sections(), top)
        return "\n".join(lines + _annexed_lines(self.annexes))

    def __repr__(self) -> str:
        return f"Audit({self.score})"


@dataclass(frozen=True)
class Change:
    """A cell that gets a PCI, or another one."""

    cell: int
    old: int | None  # None for a new cell
    new: int
    reason: str


@dataclass(frozen=True)
class BudgetPoint:
    """A real plan under one cap on changes."""

    changes: int
    interference: float
    faults: int  # those left that are not inherited


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """A new assignment beside the live one."""

    before: Audit
    after: Audit
    changes: tuple[Change, ...]
    curve: tuple[BudgetPoint, ...] = ()  # by rising changes, this plan included; only on request
    obstacles: tuple[str, ...] = ()  # why faults are left, in plain words
    method: str = "anneal"
    seconds: float = 0.0
    compile_seconds: float = 0.0
    rsi: np.ndarray | None = None  # each cell's first PRACH root, where they were planned
    annexes: tuple[Annex, ...] = ()

    @property
    def model(self) -> Model:
        return self.after.model

    @property
    def pci(self) -> np.ndarray:
        return self.after.pci

    @property
    def acceptable(self) -> bool:
        """Whether the plan is valid, faults inherited among unchangeable cells aside."""
        return not self.after.findings.own

    def as_dict(self) -> dict[str, Any]:
        """The plan as `pcijax plan --json` prints it."""
        names, findings = self.after.cells.names, self.after.findings
        return {
            "before": self.before.score.as_dict(),
            "after": self.after.score.as_dict(),
            "acceptable": self.acceptable,
            "inherited_faults": len(findings.faults) - len(findings.own),
            "obstacles": list(self.obstacles),
            "tech": self.after.cells.tech,
            "method": self.method,
            "seconds": self.seconds,
            "compile_seconds": self.compile_seconds,
            "findings": _by_name(self.after),
            "change_list": [
                {"cell": names[c.cell], "old_pci": c.old, "new_pci": c.new, "reason": c.reason}
                for c in self.changes
            ],
            "curve": [vars(point) for point in self.curve],
            **_annexed_data(self.annexes),
        }

    def summary(self, top: int = 10) -> str:
        """The scores before and after, and any faults that are left, as text for people."""
        after, findings = self.after, self.after.findings
        verdict = "is valid" if after.score.valid else "is NOT VALID"
        if self.acceptable and not after.score.valid:
            verdict = "adds no fault, but inherits some among cells that it may not change"
        new = len(self.changes) - after.score.changes
        shown = {title: own for title, own in list(findings.sections().items())[:5] if own}
        return "\n".join(
            [
                f"The new plan of {len(after.cells):,} cells {verdict}.",
                *self.obstacles,
                f"{'before':>36}{'after':>18}",
                *_figures(self.before, after),
                f"It changes {after.score.changes:,} live PCIs and fills {new:,} empty ones.",
                *_lists(after.cells, shown, top),
                *_annexed_lines(self.annexes),
            ]
        )

    def __repr__(self) -> str:
        return f"Plan(acceptable={self.acceptable}, after={self.after.score})"


def _annexed_data(annexes: Sequence[Annex]) -> dict[str, object]:
    return {key: value for annex in annexes for key, value in annex.data.items()}


def _annexed_lines(annexes: Sequence[Annex]) -> list[str]:
    return [line for annex in annexes if annex.lines for line in ("", *annex.lines)]


def _by_name(audit: Audit) -> dict[str, list[dict[str, Any]]]:
    def entry(finding: Finding) -> dict[str, Any]:
        rest = {
            key: value for key, value in vars(finding).items() if key not in ("first", "second")
        }
        return {"cells": [audit.cells.names[cell] for cell in finding.cells], **rest}

    return {f.name: list(map(entry, getattr(audit.findings, f.name))) for f in fields(Findings)}


def _figures(*audits: Audit) -> list[str]:
    def column(score: Score) -> dict[str, str]:
        return {
            "interference": figure(score.interference),
            **{f"  mod {m}": figure(part) for m, part in score.interference_by_modulus.items()},
            "collisions": f"{score.collisions:,}",
            "confusions": f"{score.confusions:,}",
            "rule violations": f"{score.rule_violations:,}",
        }

    columns = [column(audit.score) for audit in audits]
    return [f"  {name:<16}" + "".join(f"{c[name]:>18}" for c in columns) for name in columns[0]]


def _lists(cells: Cells, sections: dict[str, tuple[Finding, ...]], top: int) -> list[str]:
    lines = []
    for title, findings in sections.items():
        extent = f" (first {top} of {len(findings):,})" if len(findings) > top else ""
        lines += ["", f"{title}{extent}:" + ("" if findings else " none")]
        for finding in findings[:top]:
            remarks = [finding.detail]
            if finding.weight is not None:
                remarks.append(f"weight {figure(finding.weight)}")
            if finding.distance_km is not None:
                remarks.append(f"{finding.distance_km:.2f} km")
            remarks += ["inherited"] * finding.inherited
            line = f"  {' / '.join(cells.names[c] for c in finding.cells)}: {'; '.join(remarks)}"
            # A name must not break the line or drive the terminal.
            lines.append("".join(sign if sign.isprintable() else " " for sign in line))
    return lines

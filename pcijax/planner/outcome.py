"""What an audit and a plan produce. Cells are referred to by their index in `Cells`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import numpy as np
from jaxtyping import Int

from pcijax.bound import gap
from pcijax.core.scoring import Score
from pcijax.planner import wording
from pcijax.planner.findings import Finding, Findings
from pcijax.planner.model.basis import POSITIONS, Basis
from pcijax.planner.model.build import Model
from pcijax.planner.model.cells import Cells
from pcijax.solver.result import figure

Json = dict[str, Any]
_MODELLED = "modelled interference"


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
    pci: Int[np.ndarray, " cells"]  # -1 where a cell has none
    score: Score
    findings: Findings
    notes: tuple[str, ...] = ()  # what was read and assumed, a sentence each
    model: Model = field(kw_only=True)
    # By all the evidence. With no weighted table, `score.interference` is this too.
    modelled_interference: float = field(kw_only=True)
    annexes: tuple[Annex, ...] = ()

    def as_dict(self) -> Json:
        """The score and the findings, as `pcijax audit --json` prints them."""
        return {
            **_score(self),
            "basis": _basis(self.model.basis),
            "tech": self.cells.tech,
            "findings": _by_name(self),
            **_annexed_data(self.annexes),
        }

    def summary(self, top: int = 10) -> str:
        """The score and the worst of each list, as text for people."""
        verdict = "valid" if self.score.valid else "NOT VALID"
        lines = [f"The live plan of {len(self.cells):,} cells is {verdict}.", *_figures(self)]
        lines += self.statements()
        lines += _lists(self.cells, self.findings.sections(), top)
        return _text(lines + _annexed_lines(self.annexes))

    def statements(self) -> list[str]:
        """What the figures rest on."""
        return list(wording.rests_on(self.model.basis))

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
    cautions: tuple[str, ...] = ()  # what to know before rolling it out
    interrupted: bool = False
    lower_bound: float | None = None  # on `after.score.interference`; only on request
    rsi: Int[np.ndarray, " cells"] | None = None  # each cell's first PRACH root, if planned
    annexes: tuple[Annex, ...] = ()

    @property
    def model(self) -> Model:
        return self.after.model

    @property
    def pci(self) -> Int[np.ndarray, " cells"]:
        return self.after.pci

    @property
    def acceptable(self) -> bool:
        """Whether the plan is valid, faults inherited among unchangeable cells aside."""
        return not self.after.findings.own

    def as_dict(self) -> Json:
        """The plan as `pcijax plan --json` prints it."""
        names, findings = self.after.cells.names, self.after.findings
        return {
            "before": _score(self.before),
            "after": _score(self.after),
            "basis": _basis(self.model.basis),
            "acceptable": self.acceptable,
            "inherited_faults": len(findings.faults) - len(findings.own),
            "obstacles": list(self.obstacles),
            "cautions": list(self.cautions),
            "interrupted": self.interrupted,
            **self._bound_data(),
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
        return _text(
            [
                f"The new plan of {len(after.cells):,} cells {verdict}.",
                *self.obstacles,
                *self.cautions,
                f"{'before':>42}{'after':>18}",
                *_figures(self.before, after),
                f"It changes {after.score.changes:,} live PCIs and fills {new:,} empty ones.",
                *self.statements(),
                *_lists(after.cells, shown, top),
                *_annexed_lines(self.annexes),
            ]
        )

    def statements(self) -> list[str]:
        """What the figures rest on, and how much is left to gain."""
        said = self.after.statements()
        if self.lower_bound is None:
            return said
        name = "measured" if self.model.basis.measured else "modelled"
        claim = gap.sentence(self.lower_bound, self.after.score.interference)
        return [f"Of the {name} interference, {claim} (hard rules aside).", *said]

    def _bound_data(self) -> Json:
        if self.lower_bound is None:
            return {}
        left = gap.gap(self.lower_bound, self.after.score.interference)
        return {"lower_bound": float(self.lower_bound), "gap": left}

    def __repr__(self) -> str:
        return f"Plan(acceptable={self.acceptable}, after={self.after.score})"


def _score(audit: Audit) -> Json:
    return audit.score.as_dict() | {"modelled_interference": audit.modelled_interference}


def _basis(basis: Basis) -> Json:
    modelled = {"is": "modelled", "cells": basis.modelled_cells, "sources": basis.sources}
    conflicts = {"is": "listed", "cells": basis.listed_cells}
    if not basis.listed_cells:
        conflicts = {"is": "modelled", "cells": basis.sources.get(POSITIONS, 0)}
    table = basis.measured
    return {
        "interference": {"is": "measured", **asdict(table)} if table else modelled,
        "modelled_interference": modelled,
        "conflicts": conflicts,
        "most_helpful": wording.most_helpful(basis),
    }


def _annexed_data(annexes: Sequence[Annex]) -> dict[str, object]:
    return {key: value for annex in annexes for key, value in annex.data.items()}


def _annexed_lines(annexes: Sequence[Annex]) -> list[str]:
    return [line for annex in annexes if annex.lines for line in ("", *annex.lines)]


def _by_name(audit: Audit) -> dict[str, list[Json]]:
    def entry(finding: Finding) -> Json:
        return {
            "cells": [audit.cells.names[cell] for cell in finding.cells],
            "kind": finding.fact and finding.fact.issue,
            **{k: getattr(finding, k) for k in ("detail", "weight", "distance_km", "inherited")},
        }

    return {f.name: list(map(entry, getattr(audit.findings, f.name))) for f in fields(Findings)}


def _figures(*audits: Audit) -> list[str]:
    def column(audit: Audit) -> dict[str, str]:
        score, shown = audit.score, "interference" if audit.model.basis.measured else _MODELLED
        return {
            shown: figure(score.interference),
            **{f"  mod {m}": figure(part) for m, part in score.interference_by_modulus.items()},
            _MODELLED: figure(audit.modelled_interference),
            "collisions": f"{score.collisions:,}",
            "confusions": f"{score.confusions:,}",
            "rule violations": f"{score.rule_violations:,}",
        }

    columns = list(map(column, audits))
    return [f"  {name:<22}" + "".join(f"{c[name]:>18}" for c in columns) for name in columns[0]]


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
            who = " / ".join(cells.names[cell] for cell in finding.cells)
            lines.append(f"  {who}: {'; '.join(remarks)}")
    return lines


def _text(lines: list[str]) -> str:
    """A name must not break its line or drive the terminal."""
    return "\n".join("".join(s if s.isprintable() else " " for s in line) for line in lines)

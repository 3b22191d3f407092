"""The words and figures at the top of the report, which show even where scripts do not run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pcijax.planner.model.cells import Cells
from pcijax.planner.outcome import Audit, Plan


@dataclass(frozen=True)
class Verdict:
    tone: str  # "good", "warning" or "bad"
    headline: str
    detail: str


@dataclass(frozen=True)
class Figure:
    """One figure of an audit, or of the audits before and after a plan."""

    label: str
    values: Sequence[float]
    is_fault: bool = True

    @property
    def change(self) -> str:
        """The change as a signed percentage, or nothing where that has no meaning."""
        before, after = self.values[0], self.values[-1]
        return f"{after / before - 1:+.1%}" if before and after != before else ""


def figure(value: float) -> str:
    """A number with thousands separators, and decimals only when it is small."""
    return f"{value:,.0f}" if value >= 999.95 else f"{value:.4g}"


def scope(cells: Cells) -> str:
    counts = {
        "cell": len(cells),
        "site": len(cells.site_names),
        "carrier": len(cells.carrier_names),
    }
    return " · ".join([cells.tech.upper(), *(_counted(n, noun) for noun, n in counts.items())])


def verdict(outcome: Audit | Plan) -> Verdict:
    if isinstance(outcome, Audit):
        if outcome.score.valid:
            return Verdict("good", "The live plan is valid", _no_faults(outcome))
        return Verdict("bad", "The live plan is NOT VALID", f"It has {_faults(outcome)}.")
    new = sum(change.old is None for change in outcome.changes)
    work = f"It changes {_counted(len(outcome.changes) - new, 'live PCI')}"
    work += f" and fills {_counted(new, 'empty one')}." if new else "."
    after = outcome.after
    if outcome.interrupted and outcome.acceptable:
        faults = "" if after.score.valid else f"It inherits {_faults(after)}. "
        return Verdict("warning", "The new plan adds no fault, but was cut short", faults + work)
    if after.score.valid:
        return Verdict("good", "The new plan is valid", f"{_no_faults(after)} {work}")
    if outcome.acceptable:
        detail = f"It inherits {_faults(after)} among cells that it may not change. {work}"
        return Verdict(
            "warning", "The new plan adds no fault, but the network is not valid", detail
        )
    detail = f"It has {_faults(after)}. {work}"
    return Verdict("bad", "The new plan is NOT VALID: do not roll it out", detail)


def totals(audits: Sequence[Audit]) -> list[Figure]:
    scores = [audit.score for audit in audits]
    measured = Figure("Interference (measured)", [score.interference for score in scores], False)
    return [
        *([measured] if audits[0].model.basis.measured else []),
        Figure("Modelled interference", [audit.modelled_interference for audit in audits], False),
        Figure("Collisions", [score.collisions for score in scores]),
        Figure("Confusions", [score.confusions for score in scores]),
        Figure("Rule violations", [score.rule_violations for score in scores]),
        Figure("Cells with no PCI", [int(np.sum(audit.pci < 0)) for audit in audits]),
    ]


def by_modulus(audits: Sequence[Audit]) -> list[Figure]:
    parts = [audit.score.interference_by_modulus for audit in audits]
    return [Figure(f"mod {modulus}", [part[modulus] for part in parts]) for modulus in parts[0]]


def _no_faults(audit: Audit) -> str:
    suspected = len(audit.findings.suspected)
    caveat = f" Geometry alone suggests {_counted(suspected, 'conflict')}." if suspected else ""
    return f"It has no collision, confusion or rule violation.{caveat}"


def _faults(audit: Audit) -> str:
    score = audit.score
    counts = {
        "collision": score.collisions,
        "confusion": score.confusions,
        "rule violation": score.rule_violations,
    }
    *first, last = (_counted(count, noun) for noun, count in counts.items() if count)
    return f"{', '.join(first)} and {last}" if first else last


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"

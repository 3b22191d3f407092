"""The banner at the top of the report. It is green only if there is nothing to warn of."""

from dataclasses import dataclass, replace
from typing import Literal

from pcijax.planner.outcome import Audit, Plan
from pcijax.planner.present import added
from pcijax.planner.report.tables.findings import faults_by_kind
from pcijax.planner.rollout.comparison import Comparison
from pcijax.planner.wording import counted

_NO_FAULT = "It has no collision, confusion or rule violation."


@dataclass(frozen=True)
class Verdict:
    tone: Literal["good", "warning", "bad"]
    headline: str
    detail: str
    remarks: tuple[str, ...] = ()


def verdict(outcome: Audit | Plan) -> Verdict:
    if isinstance(outcome, Plan):
        said, audit = _of_plan(outcome), outcome.after
        remarks = [*outcome.obstacles, *outcome.cautions, *added.coverage(outcome)]
    else:
        said, audit, remarks = _of_audit(outcome), outcome, []
        said = _with_comparison(said, outcome.against) if outcome.against else said
    return replace(said, remarks=(*audit.unchecked, *remarks))


def _of_audit(audit: Audit) -> Verdict:
    subject = "The live plan" if (audit.pci == audit.cells.pci).all() else "The given plan"
    subject += " of the chosen area" * bool(audit.whole_network)
    if not audit.score.valid:
        return Verdict("bad", f"{subject} is NOT VALID", f"It has {_faults(audit)}.")
    if audit.unchecked:
        return Verdict("warning", f"{subject} could not be fully checked", _no_faults(audit))
    return Verdict("good", f"{subject} is valid", _no_faults(audit))


def _with_comparison(said: Verdict, comparison: Comparison) -> Verdict:
    late, unplanned = len(comparison.not_landed), len(comparison.unplanned)
    planned = f"{counted(comparison.planned, 'change')} of {comparison.label}"
    if not (late or unplanned):
        return replace(said, detail=f"{said.detail} The {planned} landed.")
    which = f"{late:,} of the" if 0 < late < comparison.planned else "The"
    headline = f"{which} {planned} {'did not land' if late else 'landed'}"
    if unplanned:
        headline += f", {'and' if late else 'but'} {counted(unplanned, 'cell')} changed unplanned"
    detail = f"{said.headline}. {said.detail}"
    return Verdict("bad" if said.tone == "bad" else "warning", headline, detail)


def _of_plan(plan: Plan) -> Verdict:
    after, work = plan.after, _work(plan)
    if not plan.acceptable:
        detail = f"It has {_faults(after)}. {work}"
        return Verdict("bad", "The new plan is NOT VALID: do not roll it out", detail)
    inherits = f"It inherits {_faults(after)} among cells that it may not change."
    detail = f"{_no_faults(after) if after.score.valid else inherits} {work}"
    if plan.rollout and (blocked := len(plan.rollout.blocked)):
        headline = (
            f"The roll-out is INCOMPLETE: it has no safe step for {counted(blocked, 'change')}"
        )
        return Verdict("bad", headline, f"The plan itself adds no fault. {detail}")
    if plan.rollout and (overlong := len(plan.rollout.overlong)):
        headline = f"The roll-out is over its limit of restarts in {counted(overlong, 'night')}"
        return Verdict("warning", headline, f"The plan itself adds no fault. {detail}")
    if plan.interrupted:
        return Verdict("warning", "The new plan adds no fault, but was cut short", detail)
    if not after.score.valid:
        return Verdict(
            "warning", "The new plan adds no fault, but the network is not valid", detail
        )
    if after.unchecked:
        return Verdict("warning", "The new plan could not be fully checked", detail)
    return Verdict("good", "The new plan is valid", detail)


def _work(plan: Plan) -> str:
    return f"It changes {counted(len(plan.changes), 'cell')}."


def _no_faults(audit: Audit) -> str:
    said = "No fault was found in what could be checked." if audit.unchecked else _NO_FAULT
    suspected = len(audit.findings.suspected)
    return said + f" Geometry alone suggests {counted(suspected, 'conflict')}." * bool(suspected)


def _faults(audit: Audit) -> str:
    kinds = faults_by_kind(audit).items()
    parts = [
        f"{len(faults):,} {(kind.one if len(faults) == 1 else kind.title)}"
        for kind, faults in kinds
        if faults
    ]
    *first, last = [part.lower().replace("pci", "PCI") for part in parts] or ["faults"]
    return f"{', '.join(first)} and {last}" if first else last

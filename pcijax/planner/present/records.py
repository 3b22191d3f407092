"""An audit or a plan as JSON."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

from pcijax.bound import gap
from pcijax.planner import wording
from pcijax.planner.attention import Attention
from pcijax.planner.findings import Finding, Findings
from pcijax.planner.model.basis import POSITIONS, Basis
from pcijax.planner.model.doubts import Remark
from pcijax.planner.model.network import Network
from pcijax.planner.present import added, against, area, restraint, rollout, roots
from pcijax.planner.present.tables import frames
from pcijax.planner.present.verdict import unchecked
from pcijax.planner.results import AuditData, PlanData
from pcijax.planner.verdict import Verdict, verdict_of

Json = dict[str, Any]


def of_audit(audit: AuditData) -> Json:
    return {
        **_score(audit),
        "basis": _basis(audit.model.basis),
        "tech": audit.cells.tech,
        "findings": _findings(audit),
        **area.record(audit),
        "attention": [_attention(each, audit) for each in audit.attention],
        **of_reading(audit.model.network, audit.remarks, verdict_of(audit)),
        **(roots.check_record(audit.roots, audit.cells.names) if audit.roots else {}),
        **({"against": against.record(audit.against, audit.cells.names)} if audit.against else {}),
    }


def of_plan(plan: PlanData) -> Json:
    names, findings, changes = plan.after.cells.names, plan.after.findings, frames.changes(plan)
    return {
        "before": _score(plan.before),
        "after": _score(plan.after),
        "basis": _basis(plan.model.basis),
        "acceptable": plan.acceptable,
        "inherited_faults": len(findings.faults) - len(findings.not_inherited),
        "obstacles": list(plan.obstacles),
        "cautions": list(plan.cautions),
        "interrupted": plan.interrupted,
        **_bound(plan),
        "tech": plan.after.cells.tech,
        "method": plan.method,
        "seconds": plan.seconds,
        "compile_seconds": plan.compile_seconds,
        "findings": _findings(plan.after),
        **area.record(plan.after),
        **added.record(plan),
        **of_reading(plan.model.network, plan.after.remarks, verdict_of(plan)),
        "change_list": [
            dict(zip(changes, row, strict=True)) for row in zip(*changes.values(), strict=True)
        ],
        "curve": [vars(point) for point in plan.curve],
        **restraint.record(plan),
        **(roots.plan_record(plan.roots, names) if plan.roots else {}),
        **({"rollout": rollout.record(plan.rollout, names)} if plan.rollout else {}),
    }


def of_finding(finding: Finding, names: list[str]) -> Json:
    return {
        "cells": [names[cell] for cell in finding.cells],
        "kind": finding.fact.issue,
        **{key: getattr(finding, key) for key in ("detail", "weight", "distance_km", "inherited")},
    }


def of_reading(network: Network, remarks: Sequence[Remark], verdict: Verdict) -> Json:
    """The verdict, what it does not cover, and all that was read and assumed."""
    concerns = [
        {"cause": each.cause.value, "count": each.count, "cells": list(each.names)}
        for each in verdict.concerns
    ]
    return {
        **_verdict(verdict),
        "concerns": concerns,
        "unchecked": unchecked(verdict),
        "gaps": network.gaps.as_dict(),
        "notes": list(map(str, remarks)),
        "doubts": [str(remark) for remark in remarks if not isinstance(remark, str)],
    }


def _verdict(verdict: Verdict) -> Json:
    return {"verdict": verdict.state.value, "valid": verdict.valid}


def _attention(each: Attention, audit: AuditData) -> Json:
    names = audit.cells.names
    return {
        "cell": names[each.cell],
        "pci": pci if (pci := int(audit.pci[each.cell])) >= 0 else None,
        "why": wording.why_attention(each, names),
        "faults": len(each.faults),
        "interference": each.interference,
    }


def _findings(audit: AuditData) -> dict[str, list[Json]]:
    lists = {field.name: getattr(audit.findings, field.name) for field in fields(Findings)}
    return {name: [of_finding(f, audit.cells.names) for f in rows] for name, rows in lists.items()}


def _score(audit: AuditData) -> Json:
    unweighted = {str(modulus): part for modulus, part in audit.unweighted_by_modulus.items()}
    return audit.score.as_dict() | {
        **_verdict(verdict_of(audit)),
        "modelled_interference": audit.modelled_interference,
        "unweighted_interference_by_modulus": unweighted,
    }


def _bound(plan: PlanData) -> Json:
    if plan.lower_bound is None:
        return {}
    left = gap.gap(plan.lower_bound, plan.after.score.interference)
    return {"lower_bound": float(plan.lower_bound), "gap": left}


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

"""An audit, a plan or a roll-out as JSON."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from pcijax.bound import gap
from pcijax.core.spelling import option
from pcijax.planner import wording
from pcijax.planner.attention import Attention
from pcijax.planner.findings import Finding
from pcijax.planner.model.basis import POSITIONS, Basis
from pcijax.planner.model.cells import known
from pcijax.planner.model.doubts import Remark, unchecked
from pcijax.planner.model.network import Network
from pcijax.planner.model.roots import RootCheck
from pcijax.planner.present.tables import frames
from pcijax.planner.results import AuditData, KeptConvention, PlanData
from pcijax.planner.rollout.comparison import Comparison, PlannedCell
from pcijax.planner.rollout.steps import Blocked, Night, Rollout
from pcijax.planner.verdict import Verdict, verdict_of

Json = dict[str, Any]


def of_audit(audit: AuditData) -> Json:
    return {
        **_score(audit),
        "basis": _basis(audit.model.basis),
        "tech": audit.cells.tech,
        "findings": _findings(audit),
        **_area(audit),
        "attention": [_attention(each, audit) for each in audit.attention],
        **of_reading(audit.model.network, audit.remarks, verdict_of(audit)),
        **of_overlaps(audit.roots, audit.cells.names),
        **({"against": _against(audit.against, audit.cells.names)} if audit.against else {}),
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
        **_area(plan.after),
        **_added(plan),
        **of_reading(plan.model.network, plan.after.remarks, verdict_of(plan)),
        "change_list": [
            dict(zip(changes, row, strict=True)) for row in zip(*changes.values(), strict=True)
        ],
        "curve": [vars(point) for point in plan.curve],
        "conventions": [_convention(kept, names) for kept in plan.conventions],
        "outlook": plan.outlook and vars(plan.outlook),
        "more_changes_needed": plan.more_changes_needed,
        **({"rsi": asdict(plan.roots.figures)} if plan.roots else {}),
        **of_overlaps(plan.roots.check if plan.roots else None, names),
        **({"rollout": of_rollout(plan.rollout, names)} if plan.rollout else {}),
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
        "unchecked": unchecked(remarks),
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
        "pci": known(audit.pci[each.cell]),
        "why": wording.why_attention(each, names),
        "faults": len(each.faults),
        "interference": each.interference,
    }


def _findings(audit: AuditData) -> dict[str, list[Json]]:
    names, lists = audit.cells.names, vars(audit.findings)
    return {name: [of_finding(found, names) for found in rows] for name, rows in lists.items()}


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
    }


def _area(audit: AuditData) -> Json:
    if (area := audit.model.area) is None:
        return {}
    whole = {"whole_network": audit.whole_network.as_dict()} if audit.whole_network else {}
    return {"area": {"label": area.label, "cells": int(area.cells.sum())}, **whole}


def _added(plan: PlanData) -> Json:
    if (part := plan.model.network.part) is None:
        return {}
    names, nearby, cells = plan.after.cells.names, plan.nearby_changes, []
    for cell, *reuses in plan.new_cells:
        of_pci, of_rsi = (reuse and {"cell": reuse[0], "km": reuse[1]} for reuse in reuses)
        cells.append({"cell": names[cell], "pci": known(plan.pci[cell]), "nearest_reuse": of_pci})
        if plan.rsi is not None:
            cells[-1] |= {"rsi": known(plan.rsi[cell]), "nearest_rsi_reuse": of_rsi}
    return {
        "new_cells": cells,
        "neighbourhood": {"cells": len(names), "network_cells": len(part.whole.cells)},
        "nearby_changes": nearby
        and {"cells": [names[c] for c in nearby.cells], "share": nearby.share},
    }


def _convention(kept: KeptConvention, names: Sequence[str]) -> Json:
    return {
        "name": kept.name,
        "share": kept.following / kept.out_of,
        "following": kept.following,
        "out_of": kept.out_of,
        **({"class": kept.cell_class, "range": list(kept.span)} if kept.span else {}),
        "option": option("ignore_conventions", kept.name),
        "gave_way": [names[cell] for cell in kept.gave_way],
    }


def of_overlaps(check: RootCheck | None, names: Sequence[str]) -> Json:
    if check is None:
        return {}
    rsi, runs, found = check.rsi, check.runs, check.overlaps

    def run(cell: int) -> str:
        last = (rsi[cell] + runs.roots[cell] - 1) % runs.circle[cell]
        return f"{rsi[cell]}-{last}" if last != rsi[cell] else str(last)

    overlaps = [
        {
            "cells": [names[cell] for cell in pair],
            "detail": f"roots {run(pair[0])} and {run(pair[1])}",
            "rsi": rsi[pair].tolist(),
            "roots": runs.roots[pair].tolist(),
            "distance_km": known(km),
            "neighbours": bool(near),
        }
        for pair, km, near in zip(found.pairs, found.km, found.neighbours, strict=True)
    ]
    return {"rsi_overlaps": overlaps}


def _against(comparison: Comparison, names: Sequence[str]) -> Json:
    def entries(cells: tuple[PlannedCell, ...]) -> list[Json]:
        return [
            {"cell": cell.name}
            | {
                f"{prefix}{setting.name}": value
                for setting in cell.settings
                for prefix, value in zip(("old_", "new_", ""), setting[1:], strict=True)
            }
            for cell in cells
        ]

    return {
        "planned": comparison.planned,
        "not_landed": entries(comparison.not_landed),
        "unplanned": entries(comparison.on_third_value + comparison.unplanned),
        "rsis_not_compared": entries(comparison.rsis_not_compared),
        "blocked": [_blocked(change, names) for change in comparison.blocked],
        "conflicts": [
            {"cells": list(pair.names), "pci": pair.pci, "in_plan": pair.in_plan}
            for pair in comparison.conflicts
        ],
        "missing": list(comparison.missing),
        "not_in_plan": list(comparison.not_in_plan),
        "landed": entries(comparison.landed),
    }


def of_rollout(rollout: Rollout, names: Sequence[str]) -> Json:
    first, listed = rollout.first_pause, [_night(n, rollout, names) for n in rollout.nights]
    nights = {"per_night": rollout.per_night, "nights": listed}
    approved = {"landed": rollout.landed, "missing": list(rollout.missing)}
    return {
        "steps": len(rollout.steps),
        "waves": len(rollout.waves),
        "extra_restarts": rollout.extra_restarts,
        "complete": not rollout.blocked and not rollout.missing,
        "blocked": [names[change.cell] for change in rollout.blocked],
        "why_blocked": [_blocked(change, names) for change in rollout.blocked],
        "after_wave": list(map(asdict, rollout.pauses)),
        "first_pause": first and {"wave": first.wave, "restarts": rollout.restarts_until(first)},
        **(nights if rollout.per_night else {}),
        **({} if rollout.landed is None else approved),
    }


def _blocked(change: Blocked, names: Sequence[str]) -> Json:
    entries = {name: None if own == -1 else own for name, own in change._asdict().items()}
    return entries | {"cell": names[change.cell], "why": change.why.value}


def _night(night: Night, rollout: Rollout, names: Sequence[str]) -> Json:
    return {
        "night": night.number,
        "waves": list(night.waves),
        "restarts": len(night.steps),
        "cells": [names[cell] for cell in night.cells],
        "faults_fixed": night.faults_fixed,
        "interference": night.after.interference,
        "modelled_interference": night.after.modelled_interference,
        "conflicts": night.after.conflicts,
        "share_of_gain": night.share_of_gain,
        "rises": night.rises,
        "new_rsi_overlaps": night.new_rsi_overlaps,
        "over_the_limit": len(night.steps) > (rollout.per_night or 0),
    }

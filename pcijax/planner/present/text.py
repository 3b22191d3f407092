"""An audit or a plan as text for people."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from pcijax.bound import gap
from pcijax.planner import wording
from pcijax.planner.findings import Finding
from pcijax.planner.present import added, against, area, restraint, rollout, roots
from pcijax.planner.results import AuditData, PlanData
from pcijax.solver.result import figure

_MODELLED = "modelled interference"


def of_audit(audit: AuditData, top: int, brief: bool) -> str:
    names, sections = (
        audit.cells.names,
        _audit_sections(replace(audit, roots=None) if brief else audit),
    )
    counts = [roots.check_sentence(audit.roots)] if brief and audit.roots else []
    if brief and (suspected := len(audit.findings.suspected)):
        counts.append(
            f"Positions suggest {wording.counted(suspected, 'conflict')} that no table shows."
        )
    return printable(
        [
            *([against.headline(audit.against)] if audit.against else []),
            audit_verdict(audit),
            *audit.unchecked,
            *_figure_lines(audit),
            *counts,
            *audit_statements(audit),
            *[""] * bool(audit.attention),
            *attention_lines(audit),
            *([] if brief else _lists(names, audit.findings.sections(), top)),
            *_section_lines(sections),
        ]
    )


def attention_lines(audit: AuditData) -> list[str]:
    names, listed = audit.cells.names, audit.attention
    if not listed:
        return []
    rows = [
        [
            names[each.cell],
            f"PCI {audit.pci[each.cell]}" * bool(audit.pci[each.cell] >= 0),
            wording.why_attention(each, names),
        ]
        for each in listed
    ]
    lines = ["These cells most need attention:", *table([], rows, "<<<")]
    shown = {id(fault) for each in listed for fault in each.faults}
    if more := len(audit.findings.faults) - len(shown):
        lines.append(
            f"Other cells have {wording.counted(more, 'more fault')}. "
            "--json and --report list them all."
        )
    return lines


def of_plan(plan: PlanData, top: int) -> str:
    if plan.new_cells:
        return _of_added(plan, top)
    after = plan.after
    shown = {title: rows for title, rows in list(after.findings.sections().items())[:5] if rows}
    return printable(
        [
            plan_verdict(plan),
            *(rollout.warnings(plan.rollout, after.cells.names) if plan.rollout else ()),
            *after.unchecked,
            *plan.obstacles,
            *plan.cautions,
            f"{'before':>42}{'after':>18}",
            *_figure_lines(plan.before, after),
            work(plan),
            *restraint.statements(plan),
            *plan_statements(plan),
            *_lists(after.cells.names, shown, top),
            *_section_lines(_plan_sections(plan)),
        ]
    )


def _of_added(plan: PlanData, top: int) -> str:
    """The live cells' own faults are only counted, since this plan is not about them."""
    after, (columns, rows) = plan.after, added.new_cells(plan)
    names, faults = after.cells.names, after.findings.not_inherited
    moved = [
        [names[c.cell], f"PCI {c.old} to {c.new}", c.reason]
        for c in plan.changes
        if c.old is not None
    ]
    return printable(
        [
            plan_verdict(plan),
            *(rollout.warnings(plan.rollout, after.cells.names) if plan.rollout else ()),
            *after.unchecked,
            *plan.obstacles,
            *plan.cautions,
            *table(columns, rows, "<><><"[: len(columns)]),
            *(
                ["These live cells change:", *table([], moved, "<<<")]
                if moved
                else ["No live cell changes."]
            ),
            *(roots.overlaps_left(plan.roots) if plan.roots else []),
            *added.advice(plan),
            *_lists(names, {"Faults": faults} if faults else {}, top),
            "",
            f"{'before':>42}{'after':>18}",
            *_figure_lines(plan.before, after),
            *plan_statements(plan),
            *(restraint.convention_line(kept, names) for kept in plan.conventions),
            *_section_lines(
                [rollout.section(plan.rollout, plan.after.cells.names)] if plan.rollout else []
            ),
        ]
    )


def audit_verdict(audit: AuditData) -> str:
    verdict = _no_fault(audit) if audit.score.valid else "is NOT VALID"
    return f"The live plan of {area.audited(audit)} {verdict}."


def _no_fault(audit: AuditData) -> str:
    return "shows no fault, but the check is INCOMPLETE" if audit.unchecked else "is valid"


def plan_verdict(plan: PlanData) -> str:
    verdict = _no_fault(plan.after) if plan.after.score.valid else "is NOT VALID"
    if plan.acceptable and not plan.after.score.valid:
        verdict = "adds no fault, but inherits some among cells that it may not change"
    if plan.new_cells:
        if plan.acceptable and (inherited := len(plan.after.findings.faults)):
            verdict = (
                f"adds no fault, but live cells nearby have {wording.counted(inherited, 'fault')}"
            )
        return f"The plan for {wording.counted(len(plan.new_cells), 'new cell')} {verdict}."
    return f"The new plan of {len(plan.after.cells):,} cells {verdict}."


def work(plan: PlanData) -> str:
    new = sum(change.old is None for change in plan.changes)
    live = sum(change.old not in (None, change.new) for change in plan.changes)
    rises = plan.after.score.interference > plan.before.score.interference
    why = " The interference before does not include those new cells." * bool(new and rises)
    return (
        f"It changes {wording.counted(live, 'live PCI')} and fills "
        f"{wording.counted(new, 'empty one')}.{why}"
    )


def audit_statements(audit: AuditData) -> list[str]:
    basis = [*wording.moduli_that_count(audit.model), *wording.rests_on(audit.model.basis)]
    return [*area.statements(audit), *basis]


def plan_statements(plan: PlanData) -> list[str]:
    said = [*added.coverage(plan), *audit_statements(plan.after)]
    if plan.lower_bound is None:
        return said
    name = "measured" if plan.model.basis.measured else "modelled"
    claim = gap.sentence(plan.lower_bound, plan.after.score.interference)
    return [f"Of the {name} interference, {claim}. This bound ignores the hard rules.", *said]


def _audit_sections(audit: AuditData) -> list[list[str]]:
    overlaps = [roots.check_section(audit.roots, audit.cells.names)] if audit.roots else []
    return overlaps + ([against.section(audit.against, audit.cells.names)] if audit.against else [])


def _plan_sections(plan: PlanData) -> list[list[str]]:
    overlaps = [list(roots.overlap_sentences(plan.roots))] if plan.roots else []
    return overlaps + (
        [rollout.section(plan.rollout, plan.after.cells.names)] if plan.rollout else []
    )


def figures(audit: AuditData) -> dict[str, str]:
    """The audit's figures by their labels."""
    score, shown = audit.score, "interference" if audit.model.basis.measured else _MODELLED
    return {
        shown: figure(score.interference),
        **{f"  {label}": figure(part) for label, part in parts_by_modulus(audit).items()},
        _MODELLED: figure(audit.modelled_interference),
        "collisions": f"{score.collisions:,}",
        "confusions": f"{score.confusions:,}",
        "rule violations": f"{score.rule_violations:,}",
    }


def parts_by_modulus(audit: AuditData) -> dict[str, float]:
    """A modulus that does not count is still shown, with a weight of 1."""
    counted, unweighted = audit.model.interference.objective.counted, audit.unweighted_by_modulus
    return dict(
        (f"mod {m}", part) if m in counted else (f"mod {m} (not counted)", unweighted[m])
        for m, part in audit.score.interference_by_modulus.items()
    )


def printable(lines: Iterable[str]) -> str:
    """The lines as one text. A name must not break its line or drive the terminal."""
    return "\n".join("".join(s if s.isprintable() else " " for s in line) for line in lines)


def table(headers: Sequence[str], rows: Sequence[Sequence[str]], aligned: str) -> list[str]:
    """Indented lines, in which each column is aligned as its `<` or `>` says."""
    lines = [headers, *rows] if headers else rows
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    layout = "".join(
        f"  {{:{side}{width or ''}}}" for side, width in zip(aligned, widths, strict=True)
    )
    return [layout.format(*line).rstrip() for line in lines]


def _figure_lines(*audits: AuditData) -> list[str]:
    columns = list(map(figures, audits))
    return [f"  {name:<22}" + "".join(f"{c[name]:>18}" for c in columns) for name in columns[0]]


def _section_lines(sections: list[list[str]]) -> list[str]:
    return [line for section in sections for line in ("", *section)]


def _lists(names: list[str], sections: dict[str, tuple[Finding, ...]], top: int) -> list[str]:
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
            who = " / ".join(names[cell] for cell in finding.cells)
            lines.append(f"  {who}: {'; '.join(remarks)}")
    return lines

"""What is said of an audit or a plan. The terminal and a notebook only draw this."""

from collections.abc import Iterator, Mapping

from pcijax.bound import gap
from pcijax.planner import wording
from pcijax.planner.findings import OFF_AIR, Found
from pcijax.planner.present import added, against, area, restraint, rollout, roots, verdict
from pcijax.planner.present.drawing import Block, Grid, grid_of
from pcijax.planner.present.tables import cells
from pcijax.planner.present.tables.summaries import parts_by_modulus
from pcijax.planner.results import AuditData, PlanData
from pcijax.planner.verdict import verdict_of
from pcijax.planner.wording import figure

_MODELLED, _UNKNOWN = "modelled interference", "-"


def of_audit(audit: AuditData, top: int, brief: bool) -> Iterator[Block]:
    yield verdict.first_line(audit)
    if audit.against:
        yield from (*against.section(audit.against, audit.cells.names), "")
    yield from reasons(audit)
    yield _figure_table({"": audit})
    if brief and audit.roots:
        yield roots.check_sentence(audit.roots)
    if brief and (suspected := len(audit.findings.suspected)):
        yield f"It also has {wording.counted(suspected, 'suspected conflict')}."
    yield from statements(audit)
    yield from _attention(audit)
    lists = audit.findings.sections()
    if brief:
        lists = {title: rows for title, rows in lists.items() if title == OFF_AIR}
    yield from _lists(audit, lists, top)
    if audit.roots and not brief:
        yield from ("", *roots.check_section(audit.roots, audit.cells.names))
    yield from _assumed(audit)


def of_plan(plan: PlanData, top: int) -> Iterator[Block]:
    """The faults of cells that the plan is not about are only counted, in the first line."""
    before, after = cells.audits_of(plan)
    yield verdict.first_line(plan)
    yield from reasons(plan)
    findings = after.findings
    if plan.new_cells:
        yield from _new_cells(plan)
        yield _figure_table({"": after})
        findings = findings.only(lambda finding: not finding.inherited)
    else:
        yield from (_figure_table({"before": before, "after": after}), work(plan))
        yield from roots.overlap_sentences(plan.roots) if plan.roots else ()
    yield from (*restraint.statements(plan), *statements(plan))
    faults = dict(list(findings.sections().items())[:4])
    yield from _lists(after, {title: found for title, found in faults.items() if found}, top)
    if plan.rollout:
        yield from rollout.section(plan.rollout, after.cells.names)
    yield from _assumed(plan.after)


def reasons(result: AuditData | PlanData) -> Iterator[str]:
    """What stands behind the verdict, and what else to know before acting on it."""
    if isinstance(result, AuditData):
        yield from result.unchecked
        return
    if result.rollout:
        yield from rollout.warnings(result.rollout, result.after.cells.names)
    yield from (*result.after.unchecked, *result.obstacles, *result.cautions)


def _new_cells(plan: PlanData) -> Iterator[Block]:
    names = plan.after.cells.names
    yield grid_of(cells.new_cells(plan), names)
    live = [change for change in plan.changes if change.old is not None]
    yield "These live cells change:" if live else "No live cell changes."
    yield Grid([], [[names[c.cell], f"PCI {c.old} to {c.new}", c.reason] for c in live], "<<<")
    yield from roots.overlaps_left(plan.roots) if plan.roots else ()
    yield from added.advice(plan)


def _attention(audit: AuditData) -> Iterator[Block]:
    if not (listed := audit.attention):
        return
    shown = {id(fault) for each in listed for fault in each.faults}
    more = len(audit.findings.faults) - len(shown)
    rest = f" (other cells have {wording.counted(more, 'more fault')})" if more else ""
    grid = grid_of(cells.worst_cells(audit, 0), audit.cells.names)
    yield grid._replace(headers=[*grid.headers[:-1], f"Why these cells most need attention{rest}"])


def _assumed(audit: AuditData) -> Iterator[str]:
    return (f"Assumed: {line}" for line in verdict.assumed(audit.remarks))


def work(plan: PlanData) -> str:
    before, after = cells.audits_of(plan)
    new = sum(change.old is None for change in plan.changes)
    live = sum(change.old not in (None, change.new) for change in plan.changes)
    said = f"It changes {wording.counted(live, 'live PCI')}"
    if not new:
        return f"{said}."
    said += f" and fills {wording.counted(new, 'empty one')}."
    if after.score.interference > before.score.interference:
        said += " The interference before does not include those new cells."
    return said


def statements(result: AuditData | PlanData) -> Iterator[str]:
    """What the figures cover and rest on."""
    if isinstance(result, PlanData):
        if result.lower_bound is not None:
            name = "measured" if result.model.basis.measured else "modelled"
            claim = gap.sentence(result.lower_bound, result.after.score.interference)
            yield f"Of the {name} interference, {claim}. This bound ignores the hard rules."
        yield from added.coverage(result)
    yield from area.statements(result)
    yield wording.evidence(result.model.basis)


def figures(audit: AuditData) -> dict[str, str]:
    """The audit's figures by their labels, with a dash where a 0 would be false."""
    score, basis, whole = audit.score, audit.model.basis, verdict_of(audit).counts_are_whole
    weights = {
        "interference" if basis.measured else _MODELLED: score.interference,
        **{f"  {label}": part for label, part in parts_by_modulus(audit).items()},
        _MODELLED: audit.modelled_interference,
    }
    counts = {
        "collisions": score.collisions,
        "confusions": score.confusions,
        "rule violations": score.rule_violations,
    }
    return {
        **{name: figure(w) if basis.modelled_cells else _UNKNOWN for name, w in weights.items()},
        **{name: f"{count:,}" if count or whole else _UNKNOWN for name, count in counts.items()},
    }


def _figure_table(audits: Mapping[str, AuditData]) -> Grid:
    columns = list(map(figures, audits.values()))
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    return Grid(["", *audits] if any(audits) else [], rows, "<>>"[: 1 + len(audits)])


def _lists(audit: AuditData, sections: Mapping[str, Found], top: int) -> Iterator[str]:
    for title, findings in sections.items():
        extent = f" (first {top} of {len(findings):,})" if len(findings) > top else ""
        yield from ("", f"{title}{extent}:" + ("" if findings else " none"))
        for finding in findings[:top]:
            remarks = [finding.detail]
            if finding.weight is not None:
                remarks.append(f"weight {figure(finding.weight)}")
            if finding.distance_km is not None:
                remarks.append(f"{finding.distance_km:.2f} km")
            if finding.inherited:
                remarks.append("inherited")
            who = " / ".join(audit.cells.names[cell] for cell in finding.cells)
            yield f"  {who}: {'; '.join(remarks)}"

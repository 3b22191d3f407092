"""All the tables of an audit or a plan, and the groups of cells that they can be limited to."""

from collections.abc import Iterator
from dataclasses import replace

from pcijax.planner.present.tables import cells, findings, summaries
from pcijax.planner.present.tables.against import comparison_tables
from pcijax.planner.present.tables.doubts import doubt_tables
from pcijax.planner.present.tables.effects import effect_tables
from pcijax.planner.present.tables.rollout import rollout_groups, rollout_tables
from pcijax.planner.present.tables.table import Group, Table
from pcijax.planner.results import AuditData, PlanData, audits_of
from pcijax.planner.verdict import Cause, Verdict, verdict_of


def every_group(result: AuditData | PlanData) -> Iterator[Group]:
    yield from cells.cell_groups(result).values()
    if isinstance(result, PlanData) and result.rollout:
        yield from rollout_groups(result.rollout)


def every_table(result: AuditData | PlanData, verdict: Verdict) -> Iterator[Table]:
    """The sections' tabs are in the order of their first tables."""
    audits = audits_of(result)
    if isinstance(result, PlanData):
        yield from (cells.changes(result), cells.new_cells(result), *effect_tables(result))
        yield from (cells.exception_table(result), summaries.budgets(result))
        yield from rollout_tables(result, result.rollout) if result.rollout else ()
    elif result.against:
        yield from comparison_tables(result, result.against)
    for stage, audit in enumerate(audits):
        is_unsure = not verdict_of(audit).counts_are_whole
        for table in findings.all_faults(audit), *findings.finding_tables(audit):
            yield replace(table, stage=stage, is_unsure=is_unsure and table.tone == "fault")
        yield replace(cells.worst_cells(audit), stage=stage)
    if isinstance(result, PlanData):
        yield from (findings.fixed_table(*audits), summaries.conventions(result))
    if inherited := verdict.concern(Cause.INHERITED):
        table = findings.inherited_table(audits[-1], inherited.faults)
        # Those outside an area are in no other table, from which a cell's panel could tell them.
        yield replace(table, one="Inherited fault") if result.model.area else table
    if result.roots:
        yield findings.overlap_table(result.roots)
    yield from doubt_tables(audits_of(result, whole=True)[-1], verdict)
    yield from (summaries.by_modulus(audits), cells.all_cells(result))

"""The main figures of one audit or of two, for the text and for the page's cards."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pcijax.core.spelling import figure
from pcijax.planner.present.tables.findings import FAULT_KINDS, faults_by_kind
from pcijax.planner.present.tables.table import percent_change
from pcijax.planner.present.words import Link, Word, Words, address
from pcijax.planner.results import AuditData
from pcijax.planner.verdict import verdict_of

UNKNOWN = "\N{EN DASH}"


class Row(NamedTuple):
    label: Word
    values: Words  # one, or the live and the new one
    change: str = ""


def linked(value: float, table: str, stage: int | None = None, group: str = "") -> Word:
    return Link(figure(value), address(table, stage, group)) if value else "0"


def percent(was: float, now: float) -> str:
    change = percent_change(was, now)
    return "" if change is None else f"{change:+,.1f}%".replace("-", "\N{MINUS SIGN}")


def interference_rows(audits: Sequence[AuditData]) -> Iterator[Row]:
    figures = {"Modelled": [audit.modelled_interference for audit in audits]}
    if audits[0].model.basis.measured:
        figures = {"Measured": [audit.score.interference for audit in audits]} | figures
    is_known = audits[0].model.basis.modelled_cells > 0
    for (label, values), table in zip(figures.items(), ("heaviest", "cells"), strict=False):
        links = [linked(v, table, stage) if is_known else UNKNOWN for stage, v in enumerate(values)]
        yield Row(label, links, percent(values[0], values[-1]))


def fault_rows(audits: Sequence[AuditData]) -> Iterator[Row]:
    """The kinds add up to all faults. A 0 would be false where some cells were not checked."""
    lists = list(map(faults_by_kind, audits))
    none = "0" if verdict_of(audits[-1]).counts_are_whole else UNKNOWN
    counts = {("All faults", "faults"): [len(audit.findings.faults) for audit in audits]}
    counts |= {(kind.title, kind.id): [len(own[kind]) for own in lists] for kind in FAULT_KINDS}
    for number, ((label, table), values) in enumerate(counts.items()):
        if number < 3 or any(values):
            yield Row(label, [linked(n, table, s) if n else none for s, n in enumerate(values)])

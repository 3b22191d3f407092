"""The tables of what could not be checked, and of what was assumed."""

from collections.abc import Iterator

from pcijax.planner.model.doubts import CellDoubt, assumptions
from pcijax.planner.present.tables.table import Column, Table
from pcijax.planner.results import AuditData
from pcijax.planner.verdict import Cause, Verdict

_SECTION = "Doubts"


def doubt_tables(audit: AuditData, verdict: Verdict) -> Iterator[Table]:
    index, reasons = {name: i for i, name in enumerate(audit.cells.names)}, dict[str, list[str]]()
    for doubt in dict.fromkeys(audit.remarks):
        for name in doubt.names if isinstance(doubt, CellDoubt) else ():
            reasons.setdefault(name, []).append(str(doubt))
    columns = [
        Column("Cell", "cell", [index.get(name, name) for name in reasons]),
        Column("Why", "text", list(map(" ".join, reasons.values())), is_prose=True),
    ]
    yield Table("in-doubt", "Cells not checked", _SECTION, columns, tone="warning", one="In doubt")
    kinds = {Cause.QUESTION: ("questions", "Questions"), Cause.LOST_ROWS: ("lost", "Rows not used")}
    for cause, (name, title) in kinds.items():
        said = list(map(str, concern.doubts)) if (concern := verdict.concern(cause)) else []
        columns = [Column("Doubt", "text", said, is_prose=True)]
        yield Table(name, title, _SECTION, columns, tone="warning")
    made = assumptions(audit.remarks)
    columns = [
        Column("About", "text", [each.topic.value for each in made]),
        Column("Assumption", "text", [each.text for each in made], is_prose=True),
    ]
    yield Table("assumed", "Assumptions", _SECTION, columns)

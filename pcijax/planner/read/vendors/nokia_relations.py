"""The sheet NRREL of a Nokia CIQ, whose headers do not say which end of a relation they mean."""

from dataclasses import replace

from pcijax.planner.read.cells import CellSheet
from pcijax.planner.read.exports import Export
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import squeezed

_HEADERS = ["Source gNodeB ID", "Source Cell ID", "Target gNodeB ID", "Target Cell ID"]


def recognises(table: Table) -> bool:
    told = any(table.header.chosen(role) for role in ("source", "target", "source_id", "target_id"))
    return not told and bool(_columns(table))


def read(table: Table, sheet: CellSheet) -> Export:
    columns = _columns(table)
    rows = [_HEADERS, *map(list, zip(*map(table.ids, columns), strict=True))]
    source, number, target, other = (f"{table.header.title(c)} (#{c + 1})" for c in columns)
    note = (
        f"{table.grid.label}: a relation goes from {source} and {number} to {target} and {other}."
    )
    return Export(relations=[replace(table.grid, rows=rows)], notes=[note])


def _columns(table: Table) -> list[int]:
    """The node and the cell's number of the source, and then of the target."""

    def headed(*names: str) -> list[int]:
        labels = enumerate(table.header.labels)
        # pandas numbers a header that comes twice, as in lcrId.1.
        return [c for c, lines in labels if any(squeezed(e).rstrip("1") in names for e in lines)]

    sources = headed("nrbtsid") or headed("nrbts")
    targets, numbers = headed("gnbid"), headed("lcrid")
    if not sources or len(targets) != 1 or len(numbers) != 2:
        return []
    # The source's is spelled lcrid and the target's lcrId. Failing that, each follows its node.
    spelled = [c for name in ("lcrid", "lcrId") for c in numbers if name in table.header.labels[c]]
    first, second = (
        spelled if len(set(spelled)) == 2 else sorted(numbers, reverse=targets < sources)
    )
    return [sources[0], first, targets[0], second]

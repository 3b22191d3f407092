"""The sheet NRREL of a Nokia CIQ, whose headers do not say which end of a relation they mean."""

from pcijax.planner.read.cells import CellSheet
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import squeezed

_ROLES = ("source_site", "source_id", "target_site", "target_id")


def recognises(table: Table) -> bool:
    told = any(table.header.chosen(role) for role in ("source", "target", "source_id", "target_id"))
    return not told and bool(_columns(table))


def read(table: Table, sheet: CellSheet) -> Table:
    for role, column in zip(_ROLES, _columns(table), strict=True):
        table = table.with_role(role, column)
    return table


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

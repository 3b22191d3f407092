"""The sheet NRREL of a Nokia CIQ, whose headers do not say which end of a relation they mean."""

from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import squeezed

_ROLES = ("source_site", "target_site", "source_id", "target_id")


def with_ends(table: Table) -> Table | None:
    """The table with the node and the cell's number of each end, if it is such a sheet."""

    def headed(*names: str) -> list[int]:
        labels = enumerate(table.header.labels)
        # pandas numbers a header that comes twice, as in lcrId.1.
        return [c for c, lines in labels if any(squeezed(e).rstrip("1") in names for e in lines)]

    sources = headed("nrbtsid") or headed("nrbts")
    targets, numbers = headed("gnbid"), headed("lcrid")
    told = any(table.header.chosen(role) for role in ("source", "target", "source_id", "target_id"))
    if told or not sources or len(targets) != 1 or len(numbers) != 2:
        return None
    # The source's is spelled lcrid and the target's lcrId. Failing that, each follows its node.
    spelled = [c for name in ("lcrid", "lcrId") for c in numbers if name in table.header.labels[c]]
    ids = spelled if len(set(spelled)) == 2 else sorted(numbers, reverse=targets < sources)
    for role, column in zip(_ROLES, (sources[0], targets[0], *ids), strict=True):
        table = table.with_role(role, column)
    return table

"""A few broken rows do not refuse a file of thousands."""

from collections.abc import Callable
from typing import TypeVar

from pcijax.core.errors import InputError
from pcijax.planner.read.faults import BadRows, each_fault
from pcijax.planner.read.tables import Table

T = TypeVar("T")


def few(table: Table) -> int:
    """How many rows may be broken. With more than one in twenty, the file itself is misread."""
    return (len(table.rows) + 10) // 20


def tolerantly(
    table: Table, read: Callable[[Table], T], keep_rows: bool = False
) -> tuple[T, list[BadRows]]:
    """What `read` makes of the table without its broken rows, and what was wrong with those.

    Args:
        keep_rows: empty only the bad entry, wherever its row can be read without it.
    """
    broken: list[BadRows] = []
    most, known = few(table), set[int]()
    while True:
        try:
            return read(table), broken
        except InputError as error:
            faults, before = each_fault(error), table
            for fault in faults:
                if not isinstance(fault, BadRows) or len(known.union(fault.rows)) > most:
                    raise
                if fresh := sorted(set(fault.rows) - known):
                    broken.append(BadRows(str(fault), fresh))
                known.update(fault.rows)
                table = _without(table, set(fault.rows), fault.column if keep_rows else None)
            if table is before:  # they are another table's rows
                raise


def _without(table: Table, rows: set[int], column: int | None) -> Table:
    if column is not None and column in table.columns:
        entries = list(zip(table.rows, table.texts(column, keep_missing=True), strict=True))
        if any(entry for row, entry in entries if row in rows):
            return table.with_column(["" if row in rows else e for row, e in entries], column)
    return table.only(row not in rows for row in table.rows)

"""A few broken rows do not refuse a file of thousands."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.read import values
from pcijax.planner.read.account import BadRows, Faults, each_fault
from pcijax.planner.read.tables import Table

T = TypeVar("T")


def _few(table: Table) -> int:
    """How many rows may be broken. With more than one in twenty, the file itself is misread."""
    return (len(table.rows) + 10) // 20


def sound_rows(table: Table, faults: Faults) -> Table:
    """The table without the rows that are too long, cut short or misquoted, which are faults."""
    width, rows = len(table.header.labels), [table.grid.rows[row] for row in table.rows]
    lengths = np.fromiter(map(len, rows), int, len(rows))
    long = np.flatnonzero(lengths > width).tolist()
    long = [index for index in long if any(map(values.text, rows[index][width:]))]
    # A program writes every row in full, but a person leaves out the empty entries at the end.
    short = np.flatnonzero(lengths < width).tolist() if table.grid.format else []
    rare = 0 < len(short) <= _few(table)
    always = [c for c in table.columns if rare and table.texts(c).count("") <= len(short)]
    short = [index for index in short if sum(c >= lengths[index] for c in always) > 1]
    unclosed = np.flatnonzero(np.isin(table.rows, table.grid.unclosed)).tolist()
    broken: set[int] = set()
    for found, problem in (
        (unclosed, 'a quotation mark (") is not closed. Remove it'),
        (long, f"it has over {width} entries. Put quotes around any entry with the separator"),
        (short, f"it is cut short of {width} entries. Complete it"),
    ):
        if fresh := sorted(set(found) - broken):
            faults.add(table.report.error(fresh, None, problem))
            broken.update(fresh)
    table = table.only(index not in broken for index in range(len(rows))) if broken else table
    if not table.rows:
        faults.check()
        raise InputError(f"{table.grid.label} has a header but no rows: export it again")
    return table


def tolerantly(
    table: Table, read: Callable[[Table], T], keep_rows: bool = False
) -> tuple[T, list[BadRows]]:
    """What `read` makes of the table without its broken rows, and what was wrong with those.

    Args:
        keep_rows: empty only the bad entry, wherever its row can be read without it.
    """
    broken: list[BadRows] = []
    most, known = _few(table), set[int]()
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

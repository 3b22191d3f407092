"""The live plan, and which cells it holds for good."""

import numpy as np

from pcijax.planner.model.cells import PCI_COUNTS
from pcijax.planner.model.doubts import some
from pcijax.planner.model.notes import Doubt
from pcijax.planner.model.sheet import NEW_PCI
from pcijax.planner.read import values
from pcijax.planner.read.cells import suggestions
from pcijax.planner.read.faults import Faults
from pcijax.planner.read.header import Taken
from pcijax.planner.read.tables import Table

_UNASSIGNED = (-1, 65535)


def live_plan(table: Table, taken: Taken, notes: list[str]) -> tuple[np.ndarray, np.ndarray | None]:
    """Each row's PCI or -1, and where those are a plan's `new_pci`, the ones that it replaces."""
    column = table.find("pci", values.whole)
    group, sub = table.first("pci_group"), table.first("pci_sub")
    if table.header.chosen("pci") is None and group is not None and sub is not None:
        if column is None:
            taken["pci_group"], taken["pci_sub"] = group, sub
            notes.append("The PCI is 3 x its group + its sub id.")
            return _from_halves(table, group, sub), None
        halves = Faults().attempt(lambda: _from_halves(table, group, sub), None)
        whole = _numbers(table, column)
        if halves is not None and (odd := np.flatnonzero((halves >= 0) & (halves != whole))).size:
            rows = some([str(table.rows[i] + 1) for i in odd])
            notes.append(
                Doubt(
                    f"The PCI's group and sub id give another PCI in rows {rows}, so they are not "
                    "used."
                )
            )
    if column is None:
        column = next(
            (c for c in table.candidates("pci") if not table.header.doubtful(c, "pci")), None
        )
    taken["pci"] = column
    if column is None:
        if table.header.chosen("pci") is None:
            raise suggestions.missing(table, taken, "pci", "holds the PCIs", "every cell is new")
        return np.full(len(table.rows), -1, np.int32), None
    pci = _numbers(table, column)
    if table.header.title(column) == NEW_PCI:
        plain = table.without_role("pci")
        before: Taken = {}
        earlier = Faults().attempt(lambda: live_plan(plain, before, [])[0], None)
        if earlier is not None:
            headers = " and ".join(table.header.title(c) for c in before.values() if c is not None)
            notes.append(f"Changes are counted from the column {headers}.")
            return pci, earlier
    return pci, None


def _numbers(
    table: Table, column: int, what: str = "a PCI", count: int = PCI_COUNTS["nr"]
) -> np.ndarray:
    def parse(entry: str) -> float | None:
        value = values.whole(entry)
        return -1 if value in _UNASSIGNED else value if value in range(count) else None

    numbers = table.parsed(column, parse, f"{what}, a whole number from 0 to {count - 1}")
    return np.nan_to_num(numbers, nan=-1).astype(np.int32)


def _from_halves(table: Table, group_column: int, sub_column: int) -> np.ndarray:
    faults, none = Faults(), np.full(len(table.rows), -1, np.int32)
    groups = PCI_COUNTS["nr"] // 3
    group = faults.attempt(lambda: _numbers(table, group_column, "a PCI's group", groups), none)
    sub = faults.attempt(lambda: _numbers(table, sub_column, "a PCI's sub id", 3), none)
    faults.check()
    for column, given, other in ((group_column, group, sub), (sub_column, sub, group)):
        if lacking := np.flatnonzero((given < 0) & (other >= 0)).tolist():
            problem = "half of the PCI is missing. Fill it in, or empty both halves for a new cell"
            raise table.report.error(lacking, column, problem)
    return np.where(group < 0, -1, 3 * group + sub).astype(np.int32)


def locks(table: Table, taken: Taken) -> np.ndarray:
    locked = np.zeros(len(table.rows), bool)
    columns = {role: table.find(role, values.answer) for role in ("locked", "changeable")}
    if table.header.chosen("changeable") and columns["locked"] == columns["changeable"]:
        columns["locked"] = None
    for role, column in columns.items():
        if column is None:
            continue
        table.report.check_suits(column, role, "yes or no")
        decoded = table.decoded(column)
        legible = all(values.answer(entry) is not None for entry in set(decoded) - {""})
        source = table.with_column(decoded, column) if legible else table
        answers = source.parsed(column, values.answer, "yes or no")
        if role == "changeable" or "changeable" in table.header.ranks(column):
            taken["changeable"] = column
            # Where only some cells are marked, the empty ones are the opposite.
            locked |= answers != 1 if (answers == 1).any() else answers == 0
        else:
            taken["locked"] = column
            locked |= answers == 1
    return locked

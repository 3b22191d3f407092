"""The live plan, which cells it holds for good, and which of them are on the air."""

import re

import numpy as np

from pcijax.planner.model.cells import PCI_COUNTS
from pcijax.planner.model.sheet import NEW_PCI
from pcijax.planner.read import values
from pcijax.planner.read.account import Account, Faults
from pcijax.planner.read.tables import Table

NEW, UNREADABLE = -1, -2
_TO_BE_PLANNED = re.compile(r"|-1|65535|new|tb[acd]|x{2,3}|待定|待规划|新建", re.IGNORECASE)


def live_plan(table: Table, account: Account) -> tuple[np.ndarray, np.ndarray | None]:
    """Each row's PCI, and where those are a plan's `new_pci`, the ones that it replaces."""
    column, told = table.find("pci", values.whole), table.header.chosen("pci")
    group, sub = table.first("pci_group"), table.first("pci_sub")
    if told is None and column is None and group is not None and sub is not None:
        account.taken |= {"pci_group": group, "pci_sub": sub}
        threes, ones = _numbers(table, group, PCI_COUNTS["nr"] // 3), _numbers(table, sub, 3)
        lacking = np.where((threes == NEW) & (ones == NEW), NEW, UNREADABLE)
        return np.where((threes < 0) | (ones < 0), lacking, 3 * threes + ones), None
    empty = (c for c in table.candidates("pci") if not table.header.doubtful(c, "pci"))
    column = next(empty, None) if column is None else column
    account.taken["pci"] = column
    if column is None:
        if told is None:
            raise table.missing("pci", account.taken, "holds the PCIs", "every cell is new")
        return np.full(len(table.rows), NEW, np.int32), None
    earlier = None
    if table.title(column) == NEW_PCI and told:
        earlier = Faults().attempt(lambda: live_plan(table.without_role("pci"), Account())[0], None)
    return _numbers(table, column), None if earlier is None else earlier.clip(NEW)


def _numbers(table: Table, column: int, count: int = PCI_COUNTS["nr"]) -> np.ndarray:
    """An entry such as #N/A is a PCI that was not found, so its cell is not a new one."""
    suits = table.suits(column, "pci")

    def parse(entry: str) -> int | None:
        if (value := values.whole(entry)) is not None and 0 <= value < count:
            return value
        if _TO_BE_PLANNED.fullmatch(entry if value is None else str(value)):
            return NEW
        return UNREADABLE if values.is_missing(entry) or (suits and entry[0] != "=") else None

    entries = table.texts(column, keep_missing=True)
    meanings = {entry: parse(entry) for entry in set(entries)}
    if None in meanings.values():
        table.parsed(column, parse, f"a whole number from 0 to {count - 1}")
    return np.array([meanings[entry] for entry in entries], np.int32)


def locks(table: Table, account: Account) -> np.ndarray:
    locked = np.zeros(len(table.rows), bool)
    columns = {role: table.find(role, values.answer) for role in ("locked", "changeable")}
    if table.header.chosen("changeable") and columns["locked"] == columns["changeable"]:
        columns["locked"] = None
    for role, column in ((role, c) for role, c in columns.items() if c is not None):
        table.report.check_suits(column, role, "yes or no")
        decoded = table.decoded(column)
        legible = all(values.answer(entry) is not None for entry in set(decoded) - {""})
        source = table.with_column(decoded, column) if legible else table
        answers = source.parsed(column, values.answer, "yes or no")
        if role == "changeable" or "changeable" in table.header.ranks(column):
            account.taken["changeable"] = column
            # Where only some cells are marked, the empty ones are the opposite.
            locked |= answers != 1 if (answers == 1).any() else answers == 0
        else:
            account.taken["locked"] = column
            locked |= answers == 1
    return locked


def off_air(table: Table, account: Account) -> np.ndarray:
    off = np.zeros(len(table.rows), bool)
    for column in table.filled("state"):
        states = table.decoded(column)
        account.taken.setdefault("state", column)
        # A column that says it of every cell is about something else, such as the stage of a job.
        if (words := set(filter(values.is_off, set(states)))) and words != set(states):
            account.taken["state"] = column
            off |= [state in words for state in states]
    return off

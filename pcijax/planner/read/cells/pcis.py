"""The live plan, which cells it holds for good, and which of them are on the air."""

import re

import numpy as np

from pcijax.planner.model.cells import PCI_COUNTS
from pcijax.planner.model.doubts import Topic, some
from pcijax.planner.model.sheet import NEW_PCI
from pcijax.planner.read import values
from pcijax.planner.read.account import Account
from pcijax.planner.read.tables import Table

NEW, UNREADABLE = -1, -2
_TO_BE_PLANNED = re.compile(r"|-1|65535|new|tb[acd]|x{2,3}|待定|待规划|新建", re.IGNORECASE)


def live_plan(table: Table, account: Account) -> tuple[np.ndarray, np.ndarray | None]:
    """Each row's PCI, and where those are a plan's `new_pci`, the ones that it replaces."""
    column, told = table.find("pci", values.whole), table.header.chosen("pci")
    group, sub = table.first("pci_group"), table.first("pci_sub")
    if told is None and group is not None and sub is not None:
        if column is None:
            account.taken |= {"pci_group": group, "pci_sub": sub}
            account.tell("The PCI is 3 x its group + its sub id.")
            return _from_halves(table, group, sub), None
        whole = _numbers(table, column)
        halves = Account().faults.attempt(lambda: _from_halves(table, group, sub), whole)
        if odd := [
            str(table.rows[i] + 1) for i in np.flatnonzero((halves >= 0) & (halves != whole))
        ]:
            said = f"The group and sub id are not used, and give another PCI in rows {some(odd)}."
            account.assume(Topic.PCIS, said)
    if column is None:  # an empty one will do
        column = next(
            (c for c in table.candidates("pci") if not table.header.doubtful(c, "pci")), None
        )
    account.taken["pci"] = column
    if column is None:
        if told is None:
            raise table.missing("pci", account.taken, "holds the PCIs", "every cell is new")
        return np.full(len(table.rows), NEW, np.int32), None
    pci, before = _numbers(table, column), Account()
    if table.header.title(column) == NEW_PCI and told:
        earlier = before.faults.attempt(lambda: live_plan(table.without_role("pci"), before), None)
        if earlier is not None:
            headers = (table.header.title(c) for c in before.taken.values() if c is not None)
            account.tell(f"Changes are counted from the column {' and '.join(headers)}.")
            return pci, earlier[0].clip(NEW)
    return pci, None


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


def _from_halves(table: Table, group_column: int, sub_column: int) -> np.ndarray:
    group, sub = (
        _numbers(table, group_column, PCI_COUNTS["nr"] // 3),
        _numbers(table, sub_column, 3),
    )
    lacking = np.where((group == NEW) & (sub == NEW), NEW, UNREADABLE)
    return np.where((group < 0) | (sub < 0), lacking, 3 * group + sub).astype(np.int32)


def locks(table: Table, account: Account) -> np.ndarray:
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

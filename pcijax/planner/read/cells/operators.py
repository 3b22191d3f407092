"""Whose cells a sheet has, where it has several operators'."""

import re
from collections import Counter

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.spelling import counted, option
from pcijax.planner.model.doubts import Topic, some
from pcijax.planner.read.account import Account, NeedsOption
from pcijax.planner.read.cells.rows import Rows
from pcijax.planner.read.keys import components, numbered

ALL_OPERATORS = "all"
_STRAY = 0.1  # of the cells. So few on another's frequency are slips or partners, and no network.


def rows_to_plan(rows: Rows, cell: np.ndarray, wanted: str | None, account: Account) -> np.ndarray:
    """Which rows are of cells that the wanted operator has, or shares."""
    counts, label = Counter(filter(None, rows.operator)), rows.table.label
    listed = some([f"{name} ({counted(count, 'row')})" for name, count in counts.most_common()], 12)
    largest, alone = max(counts, key=counts.__getitem__, default=""), "To take one alone, add"
    if wanted is None and len(counts) > 1:
        said = f"{label} has cells of several operators: {listed}."
        if _would_meet(rows, cell):
            said += f" {option('operator', ALL_OPERATORS)} treats them as one network. {alone}"
            raise NeedsOption(said, operator=largest)
        said += f" They are treated as one network. {alone} {option('operator', largest)}"
        account.assume(Topic.ROWS, said)
    if wanted is None or wanted.casefold() == ALL_OPERATORS:
        return np.ones(len(cell), bool)
    if not counts:
        how = option("columns", like="operator=HEADER")
        raise InputError(f"{label} names no operators: add {how}")
    asked = {_spelled(part) for part in [wanted, *wanted.split(",")]}
    if not (fitting := {name for name in counts if asked & _spellings(name)}):
        problem = f"{label} has no operator {wanted!r}, only {listed}. Try"
        raise NeedsOption(problem, operator=largest)
    return np.isin(cell, cell[[name in fitting or not name for name in rows.operator]])


def _would_meet(rows: Rows, cell: np.ndarray) -> bool:
    """Whether there are networks that share no cell, and that no frequency keeps apart."""
    named, cells = rows.operator != "", cell.max() + 1
    numbers = numbered(rows.operator)
    linked = components(cell[named], cells + numbers[named], cells + numbers.max() + 1)
    network = linked[cell[named]]
    if not rows.on_frequencies:
        return len(set(network.tolist())) > 1
    most: Counter[str] = Counter()
    for (carrier, _), count in Counter(zip(rows.carrier[named], network, strict=True)).items():
        most[carrier] = max(most[carrier], count)
    return most.total() < (1 - _STRAY) * len(network)


def _spelled(operator: str) -> str:
    return "-".join(part.lstrip("0") for part in re.findall(r"[^\W_]+", operator.casefold()))


def _spellings(label: str) -> set[str]:
    """262-01 is also 262-1, 26201 and 01."""
    if re.fullmatch(r"\d{5,6}", label):
        label = f"{label[:3]}-{label[3:]}"
    if not re.fullmatch(r"\d+-\d+", label):
        return {_spelled(label)}
    return set(map(_spelled, (label, label.replace("-", ""), label.rpartition("-")[2])))

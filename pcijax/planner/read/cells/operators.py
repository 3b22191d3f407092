"""Whose cells a sheet has, where it has several operators'."""

import re
from collections import Counter

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.spelling import counted, option
from pcijax.planner.model.doubts import Topic, some
from pcijax.planner.read.account import Account
from pcijax.planner.read.faults import NeedsOption
from pcijax.planner.read.keys import components, group, meant
from pcijax.planner.read.tables import Table

ALL_OPERATORS = "all"
_STRAY = 0.1  # of the cells. So few on another's frequency are slips or partners, and no network.


def of_rows(table: Table, account: Account) -> list[str]:
    """Each row's operator, by name or as MCC-MNC. A row with none, or several, is everyone's."""
    account.taken["operator"] = column = table.first("operator")
    if column is None:
        return table.optional(None)
    pairs = list(zip(table.optional(table.first("mcc")), table.texts(column), strict=True))

    def label(mcc: str, mnc: str) -> str:
        if re.fullmatch(r"\d+([;,|/+]\d+)+", mnc):
            return ""
        coded = mnc.isdigit() and len(mnc) <= 3
        return (f"{mcc.zfill(3)}-" if mcc else "") + mnc.zfill(2) if coded else mnc

    return meant(pairs, lambda pair: label(*pair), object).tolist()


def rows_to_plan(
    label: str,
    operator: list[str],
    cell: np.ndarray,
    frequency: np.ndarray | None,
    wanted: str | None,
    account: Account,
) -> np.ndarray:
    """Which rows are of cells that the wanted operator has, or shares."""
    counts, every = Counter(filter(None, operator)), np.ones(len(cell), bool)
    listed = some([f"{name} ({counted(count, 'row')})" for name, count in counts.most_common()], 12)
    largest = max(counts, key=counts.__getitem__, default="")
    if wanted is None and len(counts) > 1:
        if _would_meet(operator, cell, frequency):
            raise NeedsOption(
                f"{label} has cells of several operators: {listed}. "
                f"{option('operator', ALL_OPERATORS)} treats them as one network. To take one "
                "alone, add",
                operator=largest,
            )
        said = f"The operators {listed} are treated as one network. To take one alone, add"
        account.assume(Topic.ROWS, f"{said} {option('operator', largest)}")
    if wanted is None or wanted.casefold() == ALL_OPERATORS:
        return every
    if not counts:
        raise InputError(
            f"{label} names no operators: add {option('columns', like='operator=HEADER')}"
        )
    asked = {_spelled(part) for part in [wanted, *wanted.split(",")]}
    if not (fitting := {name for name in counts if asked & _spellings(name)}):
        raise NeedsOption(
            f"{label} has no operator {wanted!r}, only {listed}. Try", operator=largest
        )
    keep = np.isin(cell, cell[[name in fitting or not name for name in operator]])
    if not keep.all():
        account.tell(
            f"Other operators have {counted(int(np.sum(~keep)), 'row')}, left as they are."
        )
    return keep


def _would_meet(operator: list[str], cell: np.ndarray, frequency: np.ndarray | None) -> bool:
    """Whether there are networks that share no cell, and that no frequency keeps apart."""
    named, cells = np.array(list(map(bool, operator))), cell.max() + 1
    numbers = np.array(group(operator)[0])
    linked = components(cell[named], cells + numbers[named], cells + numbers.max() + 1)
    network = linked[cell[named]]
    if frequency is None:
        return len(set(network.tolist())) > 1
    most: Counter[int] = Counter()
    for (carrier, _), rows in Counter(zip(frequency[named], network, strict=True)).items():
        most[carrier] = max(most[carrier], rows)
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

"""What a table's rows say: its kind, and each row's weight."""

import re
from dataclasses import dataclass

import numpy as np

from pcijax.planner.model.network import Kind
from pcijax.planner.read import values
from pcijax.planner.read.faults import Question
from pcijax.planner.read.tables import Table, Taken
from pcijax.planner.read.vocabulary import squeezed

_MAX_WEIGHT = 1e18
_SECOND_TIER = re.compile(
    "secadj|(second|2nd)(adj|tier|order|level|layer|neigh|nbr|hop|ring)|(tier|order|hop)(2|two)(?!\\d)"
    "|[二2][阶层级]|neighbou?rs?ofneighbou?r|segund[oa](nivel|orden|ordem|anillo|anel)|второго"
)
_HANDOVERS = re.compile(r"(?<![a-z])(h?ho|handovers?)(?![a-z])|切换")
# Counters that each have a share of a pair's handovers.
_SHARES = re.compile("intra|inter(?!feren)|同频|异频|x2|s1|fdd|tdd")


@dataclass(frozen=True)
class Weights:
    kind: Kind
    values: np.ndarray  # NaN where a weight is empty
    unit: str = ""


def read(table: Table, taken: Taken, remarks: list[str]) -> Weights:
    ones = np.ones(len(table.rows))
    ends = [squeezed(table.header(c)) for c in taken.values() if c is not None]
    columns = _weight_columns(table)
    collisions = None if table.chosen("weight") == [] else table.find("collisions", values.number)
    confusions = table.candidates("confusions")
    weighed = any(c is not None and c not in confusions for c in (*columns, collisions))
    if any(end.startswith("小区0") for end in ends) or (confusions and not weighed):
        taken["confusions"] = next(iter(confusions), None)
        return Weights(Kind.CONFUSIONS, ones)
    names = [table.grid.path.name, table.grid.sheet or ""]
    second = any(_SECOND_TIER.search(squeezed(name)) for name in names + ends)
    kind = Kind.MEASUREMENTS
    if not columns and collisions is not None:
        kind, columns = Kind.COLLISION_COUNTS, [collisions]
    if second and (not columns or table.doubtful(columns[0], "weight")):
        remarks.append("by its name, its rows are pairs that must differ, not neighbours")
        return Weights(Kind.SECOND_TIER, ones)
    if unused := _unused_numbers(table, [*columns, *taken.values()]):
        state = "the weight" if columns else "it has no weight column, and the weight"
        remarks.append(
            f"{state} could be {table.listed(unused, 4)}: {table.option('weight', unused[0])}"
        )
    if not columns:
        return Weights(Kind.NEIGHBOURS, ones)
    taken["weight"], unit = columns[0], " + ".join(map(table.header, columns))
    vague = table.doubtful(columns[0], "weight") or table.ranks(columns[0]).get("weight", 0) == 0
    if "handovers" in table.ranks(columns[0]) or (
        vague and _HANDOVERS.search(" ".join(names).casefold())
    ):
        kind = Kind.HANDOVERS
    parts = np.array([numbers(table, column) for column in columns])
    remarks += [f"the weight is {unit}"] * (len(columns) > 1)
    return Weights(
        kind, np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0)), unit
    )


def _weight_columns(table: Table) -> list[int]:
    """The column of the weights, or the several whose sum they are."""
    tier = [c for own in table.tiers("weight")[:1] for c in own if any(table.texts(c))]
    headers = [squeezed(table.header(column)) for column in tier]
    stems = {_SHARES.sub("", header) for header in headers}
    if len(set(headers)) == len(tier) > 1 and len(stems) == 1 and all(map(_SHARES.search, headers)):
        return tier
    column = table.find("weight")
    return [] if column is None else [column]


def _unused_numbers(table: Table, used: list[int | None]) -> list[int]:
    def could_weigh(column: int) -> bool:
        roles = set(table.ranks(column)) - {"weight", "handovers", "collisions"}
        sample = table.sample(column)
        named = re.search("arfcn|pci|id$", squeezed(table.header(column)))
        return bool(sample) and not roles and not named and all(map(values.is_number, sample))

    return [column for column in table.columns if column not in used and could_weigh(column)]


def numbers(table: Table, column: int) -> np.ndarray:
    decimal = _decimal_mark(table, column)

    def parse(entry: str) -> float | None:
        weight = values.number(entry, decimal)
        return weight if weight is not None and 0 <= weight <= _MAX_WEIGHT else None

    return table.parsed(column, parse, f"a weight, a number from 0 to {_MAX_WEIGHT:g}")


def _decimal_mark(table: Table, column: int) -> str:
    """Whether 1,234 or 1.234 in this column is a fraction."""
    if table.hints.decimal and table.grid.format:
        return table.hints.decimal
    entries = set(table.texts(column)) - {""}
    marked = sorted(entry for entry in entries if "," in entry or "." in entry)
    if proven := values.decimal_marks(marked):
        return max(proven)
    separator = table.grid.format.separator if table.grid.format else ","
    if not marked or separator == ",":
        return "."
    mark = "," if "," in marked[0] else "."
    ungrouped = any(re.fullmatch(r"\d{4,}", entry) for entry in entries)
    if ungrouped or len(marked) == len(entries):
        return mark
    # Whoever writes 15 beside 1.200 does not pad fractions with zeros.
    if entries - {*marked, "0"} and any(entry.endswith("0") for entry in marked):
        return "." if mark == "," else ","
    nearby = values.decimal_marks(e for r in table.rows[:1000] for e in table.grid.rows[r])
    if len(nearby) == 1:
        return nearby.pop()
    if (mark, separator) == (".", "\t"):
        return mark
    problem = f"{marked[0]!r} could be a fraction or thousands"
    error = table.error([table.texts(column).index(marked[0])], column, problem)
    other = "." if mark == "," else ","
    raise Question(
        f"{error}. For thousands add --decimal {other} and for a fraction", f"--decimal {mark}"
    )

"""What a table's rows say: its kind, and each row's weight."""

import re
from dataclasses import dataclass, replace

import numpy as np

from pcijax.planner.model.network import MARGIN_DB, Kind
from pcijax.planner.model.notes import Doubt
from pcijax.planner.read import values
from pcijax.planner.read.faults import Question
from pcijax.planner.read.header import Taken
from pcijax.planner.read.relations import saved
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import squeezed

_MAX_WEIGHT = 1e18
_SECOND_TIER = re.compile(
    "secadj|(second|2nd)(adj|tier|order|level|layer|neigh|nbr|hop|ring)|(tier|order|hop)(2|two)(?!\\d)"
    "|[二2][阶层级]|neighbou?rs?ofneighbou?r|segund[oa](nivel|orden|ordem|anillo|anel)|второго"
)
_HANDOVERS = re.compile(r"(?<![a-z])(h?ho|handovers?)(?![a-z])|切换")
_COUNT = re.compile(
    r"count|attempts|samples|reports|(?<![a-z])(mrs?|num)(?![a-z])|anzahl|数|количество"
)
_NO_COUNT = re.compile(r"rate|ratio|avg|average|mean|per[\W_]|share|%|率|平均|比|[系指]数")
# Counters that each have a share of a pair's handovers.
_SHARES = re.compile("intra|inter(?!feren)|同频|异频|x2|s1|fdd|tdd")


@dataclass(frozen=True)
class Part:
    """The rows of a table that are of one kind."""

    kind: Kind
    rows: np.ndarray  # bool
    weights: np.ndarray  # for all the table's rows, NaN where one is empty
    unit: str = ""


def read(table: Table, taken: Taken, remarks: list[str]) -> list[Part]:
    if saved.is_saved(table):
        taken["weight"] = column = saved.HEADER.index("weight")
        weights = _numbers(table, column, _decimal_mark(table, column, []))
        return [Part(kind, rows, weights, unit) for kind, unit, rows in saved.parts(table)]
    ends = [squeezed(table.header.title(column)) for column in taken.values() if column is not None]
    taken["tier"] = tier = table.first("tier")
    part = _whole(table, ends, taken, remarks)
    if tier is None or not (second := table.parsed(tier, values.whole, "1 or 2") == 2).any():
        return [part]
    ones = np.ones(len(table.rows))
    return [replace(part, rows=part.rows & ~second), Part(Kind.SECOND_TIER, second, ones)]


def _whole(table: Table, ends: list[str], taken: Taken, remarks: list[str]) -> Part:
    every, ones = np.ones(len(table.rows), bool), np.ones(len(table.rows))
    kind, columns, unweighted = (
        Kind.MEASUREMENTS,
        _weight_columns(table),
        table.header.chosen("weight") == [],
    )
    if (
        not columns
        and not unweighted
        and (collisions := table.find("collisions", values.number)) is not None
    ):
        kind, columns = Kind.COLLISION_COUNTS, [collisions]
    confusions = table.candidates("confusions")
    if any(end.startswith("小区0") for end in ends) or (confusions and {*columns} <= {*confusions}):
        taken["confusions"] = next(iter(confusions), None)
        return Part(Kind.CONFUSIONS, every, ones)
    names = [table.grid.path.name if table.grid.path else "", table.grid.sheet or ""]
    vague = not columns or table.header.doubtful(columns[0], "weight")
    if vague and any(_SECOND_TIER.search(squeezed(name)) for name in names + ends):
        remarks.append(
            Doubt(
                "because of its name, its rows are read as pairs that must differ, not neighbours"
            )
        )
        return Part(Kind.SECOND_TIER, every, ones)
    if not columns and not unweighted and (reports := _from_levels(table, taken)):
        return reports
    if unused := _unused_numbers(table, [*columns, *taken.values()]):
        state = "the weight could also be" if columns else "it has no weight, which could be"
        remarks.append(
            Doubt(
                f"{state} {table.report.listed(unused, 4)}: "
                f"{table.report.option('weight', unused[0])}"
            )
        )
    if not columns:
        return Part(Kind.NEIGHBOURS, every, ones)
    taken["weight"], unit = columns[0], " + ".join(map(table.header.title, columns))
    remarks += [f"the weight is {unit}"] * (len(columns) > 1)
    ranks = table.header.ranks(columns[0])
    by_name = (vague or not ranks.get("weight")) and _HANDOVERS.search(" ".join(names).casefold())
    shares = np.array([_numbers(table, c, _decimal_mark(table, c, remarks)) for c in columns])
    total = np.where(np.isnan(shares).all(axis=0), np.nan, np.nansum(shares, axis=0))
    return Part(Kind.HANDOVERS if "handovers" in ranks or by_name else kind, every, total, unit)


def _from_levels(table: Table, taken: Taken) -> Part | None:
    """A row for each report, with both signal levels, is counted as MRO files are."""
    columns = {role: table.first(role) for role in ("source_level", "target_level")}
    if None in columns.values():
        return None
    taken |= columns
    serving, heard = (
        table.parsed(column, lambda entry: values.number(entry.replace(",", ".")), "a level in dB")
        for column in columns.values()
        if column is not None
    )
    unit = f"reports within {MARGIN_DB} dB"
    return Part(Kind.MEASUREMENTS, heard >= serving - MARGIN_DB, np.ones(len(table.rows)), unit)


def _weight_columns(table: Table) -> list[int]:
    """The column of the weights, or the several whose sum they are."""
    tier = [c for columns in table.tiers("weight")[:1] for c in columns if any(table.texts(c))]
    headers = [squeezed(table.header.title(column)) for column in tier]
    stems = {_SHARES.sub("", header) for header in headers}
    if len(set(headers)) == len(tier) > 1 and len(stems) == 1 and all(map(_SHARES.search, headers)):
        return tier
    column = table.find("weight")
    return [] if column is None else [column]


def _unused_numbers(table: Table, used: list[int | None]) -> list[int]:
    def could_weigh(column: int) -> bool:
        roles = set(table.header.ranks(column)) - {"weight", "handovers", "collisions"}
        sample = table.sample(column)
        named = re.search("arfcn|pci|id$", squeezed(table.header.title(column)))
        return bool(sample) and not roles and not named and all(map(values.is_number, sample))

    columns = [column for column in table.columns if column not in used and could_weigh(column)]
    return sorted(columns, key=lambda column: not table.header.ranks(column))


def _numbers(table: Table, column: int, decimal: str) -> np.ndarray:
    def parse(entry: str) -> float | None:
        weight = values.number(entry, decimal)
        return weight if weight is not None and 0 <= weight <= _MAX_WEIGHT else None

    return table.parsed(column, parse, f"a weight, a number from 0 to {_MAX_WEIGHT:g}")


def _is_count(table: Table, column: int) -> bool:
    title, ranks = table.header.title(column).casefold(), table.header.ranks(column)
    counted = "handovers" in ranks or "collisions" in ranks or _COUNT.search(title)
    return bool(counted) and not _NO_COUNT.search(title)


def _decimal_mark(table: Table, column: int, remarks: list[str]) -> str:
    """Whether 1,234 or 1.234 in this column is a fraction."""
    told, title = table.header.hints.decimal, table.header.title(column)
    first_rows = (table.grid.rows[row][column : column + 1] for row in table.rows[:1000])
    if told and (told == "." or not any(isinstance(e, float) for row in first_rows for e in row)):
        return told
    entries = set(table.texts(column)) - {""}
    marked = sorted(entry for entry in entries if "," in entry or "." in entry)
    if proven := values.decimal_marks(marked):
        return max(proven)
    ungrouped = any(re.fullmatch(r"\d{4,}", entry) for entry in entries)
    # 15.000 beside 7.000 is a count that was written with three decimals.
    grouped = all(map(values.whole, marked)) and not all(entry.endswith("000") for entry in marked)
    if grouped and not ungrouped and _is_count(table, column):
        mark = "," if "," in marked[0] else "."
        remarks.append(
            Doubt(
                f"{title} counts events, so {marked[0]} is read as thousands. If it is a "
                f"fraction, add --decimal {mark} to the command"
            )
        )
        return "." if mark == "," else ","
    separator = table.grid.format.separator if table.grid.format else ","
    if not marked or separator == ",":
        return "."
    mark = "," if "," in marked[0] else "."
    other = "." if mark == "," else ","
    if not ungrouped and len(marked) == len(entries):
        said = f"{marked[0]} under {title} is read as a fraction"
        remarks.append(Doubt(f"{said}. If it is thousands, add --decimal {other} to the command"))
    if ungrouped or len(marked) == len(entries):
        return mark
    # Whoever writes 15 beside 1.200 does not pad fractions with zeros.
    if entries - {*marked, "0"} and any(entry.endswith("0") for entry in marked):
        return other
    nearby = values.decimal_marks(e for r in table.rows[:1000] for e in table.grid.rows[r])
    if len(nearby) == 1:
        return nearby.pop()
    if (mark, separator) == (".", "\t"):
        return mark
    problem = f"{marked[0]!r} could be a fraction or thousands"
    error = table.report.error([table.texts(column).index(marked[0])], column, problem)
    raise Question(
        f"{error}. For thousands add --decimal {other} and for a fraction", f"--decimal {mark}"
    )

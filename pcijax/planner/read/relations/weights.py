"""What a table's rows say: its kind, and each row's weight."""

import re
from dataclasses import dataclass, replace

import numpy as np

from pcijax.core.spelling import option
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.doubts import Topic
from pcijax.planner.model.geometry import distances
from pcijax.planner.model.network import MARGIN_DB, Kind
from pcijax.planner.read import values
from pcijax.planner.read.account import Account, NeedsOption
from pcijax.planner.read.header import Taken
from pcijax.planner.read.looks import numbers
from pcijax.planner.read.relations import saved
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import squeezed

_MAX_WEIGHT = 1e18
_JUDGED = 20_000  # rows by which a column is told to be a weight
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


def read(
    table: Table, source: np.ndarray, target: np.ndarray, cells: Cells, account: Account
) -> list[Part]:
    taken, ones = account.taken, np.ones(len(table.rows))
    if saved.is_saved(table):
        taken["weight"] = column = saved.HEADER.index("weight")
        weights = _numbers(table, column, _decimal_mark(table, column, Account()))
        return [Part(kind, rows, weights, unit) for kind, unit, rows in saved.parts(table)]
    part = _whole(table, account)
    taken["tier"] = tier = table.first("tier")
    if part.kind is Kind.NEIGHBOURS and table.header.chosen("weight") is None:
        found = _by_values(table, np.c_[source, target], cells, account)
        part = part if found is None else _whole(table.with_role("weight", found), account)
    if tier is None or not (second := table.parsed(tier, values.whole, "1 or 2") == 2).any():
        return [part]
    return [replace(part, rows=part.rows & ~second), Part(Kind.SECOND_TIER, second, ones)]


def _whole(table: Table, account: Account) -> Part:
    taken, header, kind = account.taken, table.header, Kind.MEASUREMENTS
    ends = [squeezed(header.title(column)) for column in taken.values() if column is not None]
    every, ones = np.ones(len(table.rows), bool), np.ones(len(table.rows))
    columns = _weight_columns(table)
    undecided = not columns and header.chosen("weight") != []
    if undecided and (collisions := table.find("collisions", values.number)) is not None:
        kind, columns = Kind.COLLISION_COUNTS, [collisions]
    confusions = table.candidates("confusions")
    if any(end.startswith("小区0") for end in ends) or (confusions and {*columns} <= {*confusions}):
        taken["confusions"] = next(iter(confusions), None)
        return Part(Kind.CONFUSIONS, every, ones)
    names = [table.grid.path.name if table.grid.path else "", table.grid.sheet or ""]
    vague = not columns or header.doubtful(columns[0], "weight")
    if vague and any(_SECOND_TIER.search(squeezed(name)) for name in names + ends):
        said = "because of its name, its rows are read as pairs that must differ, not neighbours"
        account.assume(Topic.RELATIONS, said)
        return Part(Kind.SECOND_TIER, every, ones)
    if not columns:
        if empty := table.candidates("weight"):
            said = f"{table.report.listed(empty, 0)} is empty, so the rows have no weight"
            account.assume(Topic.COLUMNS, said)
        return (undecided and _from_levels(table, taken)) or Part(Kind.NEIGHBOURS, every, ones)
    taken["weight"], unit = columns[0], " + ".join(map(header.title, columns))
    if others := table.alike("weight", _numeric, taken):
        said = f"{table.report.listed(others, 4)} could also be the weight"
        account.tell(f"{said}, as in {table.report.option('weight', others[0])}")
    ranks = header.ranks(columns[0])
    by_name = (vague or not ranks.get("weight")) and _HANDOVERS.search(" ".join(names).casefold())
    shares = np.array([_numbers(table, c, _decimal_mark(table, c, account)) for c in columns])
    total = np.where(np.isnan(shares).all(axis=0), np.nan, np.nansum(shares, axis=0))
    return Part(Kind.HANDOVERS if "handovers" in ranks or by_name else kind, every, total, unit)


def _by_values(table: Table, pairs: np.ndarray, cells: Cells, account: Account) -> int | None:
    """The weight, if it is the one column that could be and it falls with distance. Else asks."""
    report, trends = table.report, dict[int, float]()
    rows = np.flatnonzero(((pairs >= 0) & (pairs < len(cells))).all(axis=1))[:_JUDGED]
    km = distances(cells, pairs[rows])
    placed = np.isfinite(km)
    for column in table.alike("weight", _numeric, account.taken):
        own = np.nan_to_num(table.meant(column, values.angle, float)[rows])
        if column in table.header.every("not_weight") or not _could_weigh(own, pairs[rows]):
            continue
        both = own[placed], km[placed]
        if placed.sum() < 30 or not all(map(np.ptp, both)):
            trends[column] = 0
        elif np.corrcoef(both)[0, 1] < 0.98:  # or else it is the distance
            trends[column] = np.corrcoef([np.searchsorted(np.sort(x), x) for x in both])[0, 1]
    if not trends:
        return None
    best = min(trends, key=trends.__getitem__)
    none = option("columns", {"not_weight": list(map(report.name, trends))})
    if len(trends) == 1 and trends[best] < -0.2 - 2 / np.sqrt(len(rows)):
        said = f"{report.listed([best], 1)} is taken as the weight, since it falls with distance"
        account.assume(Topic.COLUMNS, f"{said}. If it is not, add {none} to the options")
        return best
    account.ask(
        Topic.COLUMNS,
        f"{report.listed(list(trends), 4)} could be the weight, without which the rows only list "
        f"neighbours. If it is not, add {none} and if it is, add {report.option('weight', best)} "
        "to the options",
    )
    return None


def _numeric(sample: list[str]) -> bool:
    return bool(numbers(sample))


def _could_weigh(column: np.ndarray, pairs: np.ndarray) -> bool:
    """Not a setting, a row's number, or a property of the cell at one end."""
    distinct, counts = np.unique(column, return_counts=True)
    if len(distinct) < 2 or distinct[0] < 0 or (len(column) > 3 and (np.diff(column) == 1).all()):
        return False
    usual = len(distinct) <= 10 and counts.max() > max(0.7 * len(column), 20)
    ends = ((len(set(end)), len(set(zip(end, column, strict=True)))) for end in pairs.T)
    of_a_cell = any(cells == both <= 0.75 * len(column) for cells, both in ends)
    return not (usual or of_a_cell or set(distinct) == {0, 1})


def _from_levels(table: Table, taken: Taken) -> Part | None:
    """A row for each report, with both signal levels, is counted as MRO files are."""
    own, other = table.first("source_level"), table.first("target_level")
    if own is None or other is None:
        return None
    taken |= {"source_level": own, "target_level": other}
    serving, heard = (table.parsed(column, level_of, "a level in dB") for column in (own, other))
    unit = f"reports within {MARGIN_DB} dB"
    return Part(Kind.MEASUREMENTS, heard >= serving - MARGIN_DB, np.ones(len(table.rows)), unit)


def level_of(entry: str) -> float | None:
    return values.number(entry.casefold().removesuffix("dbm").replace(",", "."))


def _weight_columns(table: Table) -> list[int]:
    """The column of the weights, or the several whose sum they are."""
    tier = [c for columns in table.tiers("weight")[:1] for c in columns if any(table.texts(c))]
    headers = [squeezed(table.header.title(column)) for column in tier]
    stems = {_SHARES.sub("", header) for header in headers}
    if len(set(headers)) == len(tier) > 1 and len(stems) == 1 and all(map(_SHARES.search, headers)):
        return tier
    column = table.find("weight")
    return [] if column is None else [column]


def _numbers(table: Table, column: int, decimal: str) -> np.ndarray:
    def parse(entry: str) -> float | None:
        weight = values.number(entry, decimal)
        return weight if weight is not None and 0 <= weight <= _MAX_WEIGHT else None

    return table.parsed(column, parse, f"a weight, a number from 0 to {_MAX_WEIGHT:g}")


def _is_count(table: Table, column: int) -> bool:
    title, ranks = table.header.title(column).casefold(), table.header.ranks(column)
    counted = "handovers" in ranks or "collisions" in ranks or _COUNT.search(title)
    return bool(counted) and not _NO_COUNT.search(title)


def _decimal_mark(table: Table, column: int, account: Account) -> str:
    """Whether 1,234 or 1.234 in this column is a fraction."""
    told, title = table.header.hints.decimal, table.header.title(column)
    if told == "." or (told and float not in map(type, table.stored(column, table.rows[:1000]))):
        return told
    entries = set(table.texts(column)) - {""}
    marked = sorted(entry for entry in entries if "," in entry or "." in entry)
    if (proven := values.decimal_marks(marked)) or not marked:
        return max(proven, default=".")
    ungrouped = any(re.fullmatch(r"\d{4,}", entry) for entry in entries)
    # 15.000 beside 7.000 is a count that was written with three decimals.
    grouped = all(map(values.whole, marked)) and not all(entry.endswith("000") for entry in marked)
    mark, other = (",", ".") if "," in marked[0] else (".", ",")
    if grouped and not ungrouped and _is_count(table, column):
        said = f"{title} counts events, so {marked[0]} is read as thousands. If it is a fraction"
        account.assume(Topic.RELATIONS, f"{said}, add {option('decimal', mark)} to the options")
        return other
    if (separator := table.grid.format.separator if table.grid.format else ",") == ",":
        return "."
    if not ungrouped and len(marked) == len(entries):
        said = f"{marked[0]} under {title} is read as a fraction. If it is thousands"
        account.assume(Topic.RELATIONS, f"{said}, add {option('decimal', other)} to the options")
    if ungrouped or len(marked) == len(entries):
        return mark
    # Whoever writes 15 beside 1.200 does not pad fractions with zeros.
    if entries - {*marked, "0"} and any(entry.endswith("0") for entry in marked):
        return other
    nearby = values.decimal_marks(e for r in table.rows[:1000] for e in table.grid.rows[r])
    if len(nearby) == 1 or (mark, separator) == (".", "\t"):
        return nearby.pop() if len(nearby) == 1 else mark
    problem = f"{marked[0]!r} could be a fraction or thousands"
    error = table.report.error([table.texts(column).index(marked[0])], column, problem)
    thousands = option("decimal", other)
    raise NeedsOption(f"{error}. For thousands add {thousands} and for a fraction", decimal=mark)

"""Neighbour lists, handover counts and measurements, matched to the cells of a sheet."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.model.network import Kind, RelationTable
from pcijax.planner.read import values
from pcijax.planner.read.cells import CellSheet, carrier_name
from pcijax.planner.read.roles import RELATION_ROLES, squeezed
from pcijax.planner.read.tables import Hints, Table, check_shape, group, read_tables, some

MAX_RELATIONS = 10_000_000
_MAX_WEIGHT = 1e18
_UNKNOWN, _SHARED = -1, -2
_KINDS = {
    "weight": Kind.MEASUREMENTS,
    "collisions": Kind.COLLISION_COUNTS,
    "confusions": Kind.CONFUSIONS,
    "list": Kind.NEIGHBOURS,
}


def read_relations(
    paths: Sequence[Path], sheet: CellSheet, hints: Hints
) -> tuple[tuple[RelationTable, ...], list[str]]:
    """Every table, and notes on what was found in them."""
    tables = [table for path in paths for table in _tables(path, hints)]
    for role in RELATION_ROLES:
        for header in filter(None, hints.columns.get(role, ())):
            if not any(table.named(header) for table in tables):
                raise InputError(
                    f"no relation table has a column {header!r} for --column {role}. The "
                    f"columns of {tables[0].grid.label} are {tables[0].listed()}"
                )
    notes: list[str] = []
    return tuple(_part(table, sheet, notes) for table in tables), notes


def _tables(path: Path, hints: Hints) -> list[Table]:
    tables = read_tables(path, RELATION_ROLES, hints, MAX_RELATIONS)
    fitting = [table for table in tables if table.tiers("source") and table.tiers("target")]
    if not fitting:
        raise InputError(
            f"{tables[0].grid.label}: found no columns for the serving cell and its neighbour. "
            f"Choose among {tables[0].listed()} with --column source=HEADER --column target=HEADER"
        )
    return [table for table in fitting if table.rows] or fitting


def _part(table: Table, sheet: CellSheet, notes: list[str]) -> RelationTable:
    check_shape(table)
    taken: dict[str, int | None] = {}
    (sources, source_names), (targets, target_names) = (
        _end(table, role, sheet, taken) for role in ("source", "target")
    )
    kind, weights, remarks = _weights(table, taken)
    pairs = np.stack([sources, targets], axis=1)
    known = (pairs >= 0).all(axis=1)
    if not known.any():
        raise InputError(
            f"{table.grid.label}: no row joins two cells of {sheet.table.grid.label}. It has "
            f"{source_names[0]!r} and {target_names[0]!r} where the sheet has names such as "
            f"{sheet.cells.names[0]!r}. Choose matching columns with --column cell=HEADER, "
            "source=HEADER and target=HEADER"
        )
    kept = known & (sources != targets)
    strangers = {source_names[i] for i in np.flatnonzero(sources < 0)}
    strangers |= {target_names[i] for i in np.flatnonzero(targets < 0)}
    codes = sources[kept].astype(np.int64) * len(sheet.cells) + targets[kept]
    counts = {
        f"rows with unknown cells, left out ({some(sorted(map(repr, strangers)))})": (~known).sum(),
        "self-pairs, left out": (known & ~kept).sum(),
        "repeated rows, " + ("added up" if kind in ("weight", "collisions") else "counted once"): (
            len(codes) - len(np.unique(codes))
        ),
        "empty weights, taken as 0": np.isnan(weights).sum(),
    }
    remarks += [f"{count:,} {what}" for what, count in counts.items() if count]
    notes += table.described(taken) + [f"{table.grid.label}: {remark}." for remark in remarks]
    unit = "" if (column := taken.get("weight")) is None else table.header(column)
    meant = Kind.HANDOVERS if re.search("^ho|pmho|handover|切换", squeezed(unit)) else _KINDS[kind]
    return RelationTable(meant, pairs[kept], np.nan_to_num(weights[kept]), unit)


def _weights(table: Table, taken: dict[str, int | None]) -> tuple[str, np.ndarray, list[str]]:
    """The kind of table, each row's weight, and what the user should know of the choice."""
    ones = np.ones(len(table.rows))
    columns = {role: table.find(role) for role in ("weight", "collisions")}
    ends = [squeezed(table.header(c)) for c in taken.values() if c is not None]
    confusions = table.candidates("confusions")
    paired = any(end.startswith("小区0") for end in ends)
    if paired or (confusions and all(c is None or c in confusions for c in columns.values())):
        taken["confusions"] = next(iter(confusions), None)
        return "confusions", ones, ["its rows are confusion pairs"]
    kind, column = next(((k, c) for k, c in columns.items() if c is not None), ("list", None))
    unused = [
        c
        for c in range(len(table.labels))
        if c not in (column, *taken.values())
        and not re.search("arfcn|pci|id$", squeezed(table.header(c)))
        and any(values.is_number(values.text(e)) for e in table.grid.rows[table.rows[0]][c : c + 1])
    ]
    remarks = [f"--column weight=HEADER would weigh by one of {table.listed(unused)} instead"]
    if column is None:
        return kind, ones, remarks if unused else []
    taken["weight"], decimal = column, table.decimal_mark(column)

    def parse(entry: str) -> float | None:
        weight = values.number(entry, decimal)
        return weight if weight is not None and 0 <= weight <= _MAX_WEIGHT else None

    weights = table.parsed(column, parse, f"a weight, a number from 0 to {_MAX_WEIGHT:g}")
    return kind, weights, remarks if unused else []


def _end(
    table: Table, role: str, sheet: CellSheet, taken: dict[str, int | None]
) -> tuple[np.ndarray, list[str]]:
    """The cell at one end of each row, by the column and the naming that match the most rows."""
    ways = [(c, names) for c in table.candidates(role) for names in _namings(table, role, c)]
    matches = []
    for column, names in ways:
        numbers, distinct = group(names)
        found = (_look_up(distinct, alias)[numbers] for alias in sheet.aliases)
        matches.append((max(found, key=lambda cells: (cells >= 0).sum()), column, names))
    cells, column, names = max(matches, key=lambda match: (match[0] >= 0).sum())
    tier = next(tier for tier in table.tiers(role) if column in tier)
    own = cells >= 0
    for other, rival, _ in matches:
        as_good = rival != column and rival in tier and (other >= 0).sum() >= own.sum()
        if as_good and (own & (other >= 0) & (other != cells)).any():
            raise InputError(
                f"{table.grid.label}: the {role} could be in {table.listed([column, rival])}, "
                f"which differ. Choose one with --column {role}=HEADER"
            )
    if (shared := np.flatnonzero(cells == _SHARED)).size:
        raise table.error(
            int(shared[0]),
            column,
            f"{names[shared[0]]!r} is the name of several cells of the sheet. Choose a column "
            f"that tells them apart with --column {role}=HEADER",
        )
    taken[role] = column
    return cells, names


def _namings(table: Table, role: str, column: int) -> list[list[str]]:
    """A column alone, and with the site or the carrier that may be needed to identify a cell."""
    own = table.texts(column, keep_missing=True)
    namings = [own]
    for site in table.candidates(f"{role}_site"):
        namings.append([f"{s}-{name}" for s, name in zip(table.texts(site), own, strict=True)])
    for carrier in table.candidates(f"{role}_carrier"):
        entries = table.texts(carrier)
        spelled = {entry: carrier_name(entry) for entry in set(entries)}
        namings.append([f"{name}@{spelled[e]}" for e, name in zip(entries, own, strict=True)])
    return namings


def _look_up(names: list[str], known: list[str]) -> np.ndarray:
    """Each name's place among the known ones: exactly, or else as another program spells it."""
    spellings: list[Callable[[str], str]] = [str, _loosely]
    # A spreadsheet drops the zeros of 007 from a whole file. Otherwise 007 and 7 are two cells.
    if len({any(re.fullmatch(r"0\d+", name) for name in side) for side in (names, known)}) > 1:
        spellings.append(lambda name: _loosely(name).lstrip("0") or name[:1])
    cells = np.full(len(names), _UNKNOWN, np.int32)
    for spell in spellings:
        lacking = np.flatnonzero(cells == _UNKNOWN)
        places: dict[str, int] = {}
        for place, name in enumerate(map(spell, known) if lacking.size else ()):
            places[name] = _SHARED if name in places else place
        places.pop("", None)
        cells[lacking] = [places.get(spell(names[i]), _UNKNOWN) for i in lacking]
    return cells


def _loosely(name: str) -> str:
    name = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    return re.sub(r"(^|-)(\d+)[.,]0+(?=-|$)", r"\1\2", name.replace("_", "-"))

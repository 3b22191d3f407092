"""From the rows of one table to pairs of cells, with every row that is left out counted."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import partial

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.spelling import option
from pcijax.planner.model.doubts import Assumption, Remark, Topic, prefixed, some
from pcijax.planner.model.network import MARGIN_DB, RelationTable
from pcijax.planner.model.notes import TableUse
from pcijax.planner.read import values
from pcijax.planner.read.account import Account, Faults, NeedsOption
from pcijax.planner.read.broken_rows import sound_rows, tolerantly
from pcijax.planner.read.cells import CellSheet
from pcijax.planner.read.cells.directory import SHARED, UNKNOWN
from pcijax.planner.read.exports import tallied
from pcijax.planner.read.relations import ends, saved, signals, weights
from pcijax.planner.read.relations.ends import End, Everyone
from pcijax.planner.read.tables import Table


class _Fate(Enum):
    """What becomes of a row."""

    WEAK = f"reports with no neighbour within {MARGIN_DB} dB are left out"
    SELF = "self-pairs, of a cell with itself, are left out"
    PAIR = ""
    OUTSIDER = "rows whose source is not planned count for confusions"
    STRANGER = "rows with unknown cells as sources are not scored, but a plan respects them"
    FOREIGN = "rows with cells that are not planned are left out"
    SHARED = "rows that fit several cells are left out"
    UNKNOWN = "rows with unknown cells are left out"


_Fates = dict[_Fate, np.ndarray]
_EMPTY = Assumption(Topic.RELATIONS, "empty weights are taken as 0")
_LOST = (_Fate.STRANGER, _Fate.UNKNOWN, _Fate.SHARED)


@dataclass
class Matched:
    """What a table or a log says of the cells."""

    tables: list[RelationTable] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    uses: list[TableUse] = field(default_factory=list)
    # Wherever it gives PCIs: the cell that each was taken for, and how badly that cell fits.
    fits: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)
    refusal: InputError | None = None  # if it has nothing to do with these cells


def match(table: Table, everyone: Everyone, earlier: Sequence[RelationTable]) -> Matched:
    """The lists of `earlier` tables help to tell which cell a PCI means."""
    matched, broken = tolerantly(table, partial(_match, everyone, earlier))
    matched.remarks += [rows.doubt() for rows in broken]
    return matched


def sound(table: Table) -> Table:
    table = sound_rows(table, faults := Faults())
    faults.check()
    return table


def _match(everyone: Everyone, earlier: Sequence[RelationTable], table: Table) -> Matched:
    table, account = sound(table), Account()
    both = source, target = _ends(table, everyone, earlier, account)
    account.taken = source.taken | target.taken
    parts = weights.read(table, source.cells, target.cells, everyone.sheet.cells, account)
    fate = _fates(source, target, parts, everyone)
    matched = Matched(fits=[(end.cells, end.misfit) for end in both if end.misfit is not None])
    unmatched = (fate[_Fate.UNKNOWN] | fate[_Fate.SHARED]).all()
    if unmatched and source.misfit is not None and np.isinf(source.misfit[source.cells >= 0]).any():
        account.ask(Topic.MEASUREMENTS, signals.outdated())
    elif unmatched:
        matched.refusal = _no_match(table, source, target, everyone.sheet)
    sources, outside = source.cells.copy(), fate[_Fate.OUTSIDER] | fate[_Fate.STRANGER]
    for row in np.flatnonzero(outside).tolist():
        sources[row] = everyone.outsider(int(sources[row]), source.entries[row])
    every = np.stack([sources, target.cells], axis=1).astype(np.int32)
    account.tell("the rows are read as " + " and ".join(dict.fromkeys(p.kind for p in parts)))
    for part in parts:
        kept = part.rows & (outside | fate[_Fate.PAIR])
        pairs, own = every[kept], part.weights[kept]
        repeats = "repeated rows are " + ("added up" if part.kind.weighted else "counted once")
        distinct = len(np.unique(pairs.view(np.int64)))
        account.remarks += tallied({repeats: len(pairs) - distinct, _EMPTY: np.isnan(own).sum()})
        if len(pairs) or fate[_Fate.SELF].any():
            matched.tables.append(RelationTable(part.kind, pairs, np.nan_to_num(own), part.unit))
    for one, rows in fate.items():
        if one.value and rows.any():
            names = {end.entries[i] for end in both for i in np.flatnonzero(rows & (end.cells < 0))}
            named = f": {some(sorted(map(repr, names)))}" if names else ""
            said = f"{one.value} ({rows.sum():,}){named}"
            account.remarks.append(Assumption(Topic.RELATIONS, said) if one in _LOST else said)
    if not saved.is_saved(table):
        _tell_unused(table, everyone, account)
    matched.remarks = table.report.described(account.taken)
    matched.remarks += [prefixed(table.label, remark) for remark in account.remarks]
    lost = sum(int(fate[one].sum()) for one in _LOST)
    matched.uses = [TableUse(table.label, "relations", len(table.rows), lost)]
    return matched


def _ends(
    table: Table, everyone: Everyone, earlier: Sequence[RelationTable], account: Account
) -> tuple[End, End]:
    source = ends.find(table, "source", everyone)
    target = ends.find(table, "target", everyone, source)
    pci = table.first("target_pci")
    if target is None and pci is None:
        pci = signals.unassigned(table, "source_pci")
    if pci not in table.filled("source_pci")[:1]:
        source = signals.sources(table, everyone.sheet, source, account)
    if source is None or (target is None and pci is None):
        raise InputError(f"{table.label}: the columns for the source or the target are empty")
    if pci is not None and (target is None or not (target.cells >= 0).any()):
        return source, signals.targets(table, pci, everyone.sheet, source.cells, earlier, account)
    assert target is not None
    ends.check_ids(table, source, target, account)
    return source, target


def _tell_unused(table: Table, everyone: Everyone, account: Account) -> None:
    if unused := table.unknown(account.taken):
        account.tell(f"these columns are not known, and not used: {table.report.listed(unused)}")
    naming = table.alike("target", everyone.named_in, account.taken)
    if naming := [column for column in naming if not table.suits(column, "weight")]:
        account.assume(
            Topic.COLUMNS,
            f"cells are also named in {table.report.listed(naming, 2)}, which is not read. If they "
            "are further neighbours, name the columns Neighbour 2, Neighbour 3 and so on",
        )


def _fates(source: End, target: End, parts: list[weights.Part], everyone: Everyone) -> _Fates:
    """The rows of each. A row has the first that fits it."""
    sources, targets, planned = source.cells, target.cells, everyone.planned
    ours = (targets >= 0) & (targets < planned)
    listed = ours & np.any([part.rows & part.kind.lists_neighbours for part in parts], axis=0)
    # An NR sheet's anchors may all be elsewhere. Else a table with no known source is misread.
    believed = (sources >= 0).any() or everyone.sheet.cells.tech == "nr"
    named = sources == UNKNOWN
    named[named] = [not values.is_missing(source.entries[row]) for row in np.flatnonzero(named)]
    fates = {
        _Fate.WEAK: ~np.any([part.rows for part in parts], axis=0),
        _Fate.SELF: ours & (sources == targets),
        _Fate.PAIR: ours & (sources >= 0) & (sources < planned),
        _Fate.OUTSIDER: listed & (sources >= planned),
        _Fate.STRANGER: listed & named & believed,
        _Fate.FOREIGN: (sources >= planned) | (targets >= planned),
        _Fate.SHARED: (sources == SHARED) | (targets == SHARED),
    }
    first = np.select(list(fates.values()), range(len(fates)), len(fates))
    return {fate: first == place for place, fate in enumerate([*fates, _Fate.UNKNOWN])}


def _no_match(table: Table, source: End, target: End, sheet: CellSheet) -> InputError:
    example = next((row for row, entry in enumerate(source.entries) if entry), 0)
    problem = (
        f"{table.label}: no row joins two cells of {sheet.table.label}. It has "
        f"{source.entries[example][:60]!r} and {target.entries[example][:60]!r} where the sheet "
        f"has names such as {sheet.cells.names[0]!r}"
    )
    names, report = set(source.entries) - {""}, sheet.table.report
    unused = sheet.table.unknown(sheet.columns)
    if columns := [c for c in unused if not names.isdisjoint(sheet.table.texts(c))]:
        problem += f", but the cell could be named by its {report.listed(columns, 4)}. Add"
        return NeedsOption(problem, columns={"cell": report.name(columns[0])})
    return InputError(
        f"{problem}. Its columns are {table.report.listed(table.columns, 8)}. "
        f"Choose with {option('columns', like='ROLE=HEADER')} for the roles source, target and "
        f"cell, or add ids with {option('join', like='FILE')}"
    )

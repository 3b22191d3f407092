"""From relation files to tables of pairs, with every row that is left out counted."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum, auto
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.containers.documents import files_in
from pcijax.planner.model.doubts import prefixed, some
from pcijax.planner.model.network import MARGIN_DB, Outsider, RelationTable
from pcijax.planner.model.notes import Doubt, TableUse
from pcijax.planner.read import formats, values
from pcijax.planner.read.cells import CellSheet
from pcijax.planner.read.cells.directory import CELL_ID, SHARED, UNKNOWN, paired
from pcijax.planner.read.exports import Export, Probe, Progress, Request
from pcijax.planner.read.faults import Faults, Question
from pcijax.planner.read.frames import Input
from pcijax.planner.read.header import Hints, Taken
from pcijax.planner.read.layout import plain_table, read_tables, sound_rows
from pcijax.planner.read.relations import ends, saved, signals, weights
from pcijax.planner.read.relations.ends import End, Everyone
from pcijax.planner.read.reporter import check_named
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import vocabulary

MAX_RELATIONS = 10_000_000
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".xlsb", ".ods")


class _Fate(IntEnum):
    """What becomes of a row."""

    PAIR = auto()
    OUTSIDER = auto()
    STRANGER = auto()
    UNKNOWN = auto()
    SHARED = auto()
    FOREIGN = auto()
    SELF = auto()
    WEAK = auto()


_LOST = (_Fate.STRANGER, _Fate.UNKNOWN, _Fate.SHARED)
_TOLD = {
    _Fate.OUTSIDER: "rows are the lists of cells that are not planned, and count for confusions",
    _Fate.STRANGER: "rows with unknown cells as sources are not scored, but a plan respects them",
    _Fate.UNKNOWN: "rows with unknown cells are left out",
    _Fate.SHARED: "rows with a name that several cells have are left out",
    _Fate.FOREIGN: "rows with cells that are not planned are left out",
    _Fate.SELF: "self-pairs (a cell with itself) are left out",
    _Fate.WEAK: f"reports with no neighbour within {MARGIN_DB} dB are left out",
}


@dataclass
class Relations:
    """What has been read so far."""

    tables: list[RelationTable] = field(default_factory=list)
    outsiders: dict[Outsider, int] = field(default_factory=dict)  # each with its place
    notes: list[str] = field(default_factory=list)
    uses: list[TableUse] = field(default_factory=list)


def read_relations(
    inputs: Sequence[Input], sheet: CellSheet, hints: Hints, progress: Progress | None = None
) -> Relations:
    """The tables in these files and frames, and in a vendor's export that the cells came from."""
    found, everyone, faults = Relations(), Everyone(sheet), Faults()
    request = Request(hints, sheet.cells.tech, sheet, progress)
    pooled: dict[str, tuple[formats.Format, list[Probe]]] = {}
    opened: list[Table] = []
    for given in [table for one in inputs for table in _tables_in(one)]:
        probe = Probe(given) if isinstance(given, Path) else None
        if probe is None or (known := formats.of_file(probe, for_cells=False)) is None:
            opened += faults.attempt(partial(_open, given, hints, everyone, found.notes), [])
        elif known.pooled:
            pooled.setdefault(known.module, (known, []))[1].append(probe)
        else:
            opened += faults.attempt(partial(_of_file, known, probe, request, found.notes), [])
    if opened and not faults:
        check_named(opened, hints)
    tables = _rewritten(opened, request, found, faults)
    if not any(isinstance(source, Path) and sheet.came_from(source) for source in inputs):
        found.notes += sheet.unasked
        for table in _made(sheet.export or Export()):
            _add(table, everyone, found, needed=False)
    # Lists of named neighbours come first, since they help to tell which cell a PCI means.
    for table in sorted(tables, key=lambda table: not ends.stated(table, "target")):
        faults.attempt(partial(_add, table, everyone, found), None)
    faults.check()  # before the reports, which can take long
    for known, probes in pooled.values():
        for table in _made(known.read(probes, request), found.notes):
            _add(table, everyone, found)
    return found


def copies(sheet: CellSheet) -> dict[int, list[str]]:
    """For each cell of a vendor's export, the objects in which other nodes keep its PCI."""
    if not (sheet.export and sheet.export.copies) or sheet.cells.tech != "lte":
        return {}
    holders, nodes, numbers = zip(*sheet.export.copies.rows[1:], strict=True)
    held: dict[int, list[str]] = {}
    for cell, holder in zip(
        sheet.directory.find(paired(nodes, numbers), CELL_ID).tolist(), holders, strict=True
    ):
        if cell >= 0:
            held.setdefault(cell, []).append(holder)
    return held


def _tables_in(given: Input) -> list[Input]:
    """A folder of nothing but tables, such as the logs of several drives, stands for its files."""
    if not (isinstance(given, Path) and given.is_dir()):
        return [given]
    if not all(file.suffix.lower() in _TABLE_SUFFIXES for file in files_in(given)):
        return [given]
    is_export = formats.of_file(Probe(given), for_cells=True) is not None
    return [given] if is_export else [*files_in(given)] or [given]


def _made(export: Export, notes: list[str] | None = None) -> list[Table]:
    """An export's tables of relations. Its notes are added to `notes`."""
    if notes is not None:
        notes += export.notes
    return [plain_table(grid, vocabulary("relations"), Hints()) for grid in export.relations]


def _of_file(
    known: formats.Format, probe: Probe, request: Request, notes: list[str]
) -> list[Table]:
    sheet = request.sheet
    again = sheet.export if sheet and sheet.came_from(probe.path) else None
    export = again or known.read([probe], request)
    if not export.relations:
        raise InputError(f"{probe.path} has no relations: {export.for_relations}")
    return _made(export, None if again else notes)


def _rewritten(
    tables: list[Table], request: Request, found: Relations, faults: Faults
) -> list[Table]:
    """The tables with a row for each relation, which those of some formats do not have."""
    plain: list[Table] = []
    batches: dict[object, tuple[formats.Format, list[Table]]] = {}
    for number, table in enumerate(tables):
        if known := formats.of_table(table):
            batches.setdefault(known if known.pooled else number, (known, []))[1].append(table)
        else:
            plain.append(table)
    for known, batch in batches.values():
        export = faults.attempt(partial(known.read, batch, request), Export())
        plain += _made(export, found.notes)
        found.uses += export.uses
    return plain


def _open(path: Input, hints: Hints, everyone: Everyone, notes: list[str]) -> list[Table]:
    tables = read_tables(path, vocabulary("relations"), hints, MAX_RELATIONS, None, everyone.has)
    tables = [_guessed(t, everyone) if not t.header.rows else t.unpacked() for t in tables]
    of_cells = {table.grid.label for table in (everyone.sheet.table, *everyone.sheet.others)}
    fitting = [t for t in tables if formats.of_table(t) or _has_ends(t, t.grid.label in of_cells)]
    if not fitting:
        raise _no_ends(max(tables, key=lambda t: len(_naming_cells(t, everyone))), everyone)
    if passed := [repr(t.grid.sheet) for t in tables if all(t is not other for other in fitting)]:
        notes.append(f"{path}: these sheets have no relations, and are skipped: {some(passed)}.")
    return [table for table in fitting if table.rows] or fitting


def _has_ends(table: Table, is_cell_sheet: bool) -> bool:
    source, target, spare = (
        ends.stated(table, "source"),
        ends.stated(table, "target"),
        ends.plain(table),
    )
    by_pci = table.header.headed("source_pci")
    if target or table.header.headed("target_pci"):
        return bool(source or spare or by_pci)
    if is_cell_sheet:  # its "Local Cell ID" and "Cell ID" are one cell's
        return False
    named = source and any(
        "source" in table.header.ranks(c) or table.header.chosen("source") for c in source
    )
    return bool(named and (spare or by_pci)) or bool(
        source and table.header.headed("plain_id") and not by_pci
    )


def _naming_cells(
    table: Table, everyone: Everyone, among: Sequence[int] | None = None
) -> list[int]:
    """The columns whose values are mostly cells of the sheet."""
    samples = {
        column: table.sample(column) for column in (table.columns if among is None else among)
    }
    return [
        c for c, sample in samples.items() if sample and np.mean(everyone.find(sample) >= 0) > 0.3
    ]


def _guessed(table: Table, everyone: Everyone) -> Table:
    """With no header, two columns of cells are the ends, and a lone number is the weight."""
    given = {c for role in table.header.vocabulary for c in table.header.chosen(role) or ()}
    naming = [c for c in _naming_cells(table, everyone) if c not in given]
    lacking = [role for role in ("source", "target") if table.header.chosen(role) is None]
    # Names in more columns are either a row of neighbours, or each end named in several ways.
    cells = [everyone.find(table.texts(column)[:200]) for column in naming[:3]]
    twice = any(np.mean((a == b) & (a >= 0)) > 0.5 for a, b in combinations(cells, 2))
    a_list = naming == list(range(len(naming))) and not twice
    if len(naming) < len(lacking) or (
        len(naming) > len(lacking) and len(table.columns) > 3 and not a_list
    ):
        return table
    for role, column in zip(lacking, naming, strict=False):
        table, given = table.with_role(role, column), given | {column}
    rest = [c for c in table.columns if c not in given and table.sample(c)]
    if len(rest) == 1 and table.header.chosen("weight") is None and table.suits(rest[0], "weight"):
        table = table.with_role("weight", rest[0])
    return table


def _no_ends(table: Table, everyone: Everyone) -> InputError:
    from pcijax.planner.read.vendors.drives.suggestions import question

    if len(_naming_cells(table, everyone)) < 2 and (log := question(table, everyone.sheet)):
        return log
    known = {end: ends.stated(table, end) for end in ("source", "target")}
    lacking = [
        end
        for end, columns in known.items()
        if not columns and not table.header.headed(f"{end}_pci")
    ]
    lacking = lacking or list(known)
    naming = [
        c for c in _naming_cells(table, everyone) if c not in known["source"] + known["target"]
    ]
    problem = (
        f"{table.grid.label}: found no column for the {' or the '.join(lacking)} of a relation"
    )
    if len(naming) < len(lacking):
        options = " ".join(f"--column {end}=HEADER" for end in lacking)
        return InputError(
            f"{problem}. Choose among {table.report.listed(table.columns, 12)} with {options}"
        )
    options = " ".join(table.report.option(end, c) for end, c in zip(lacking, naming, strict=False))
    return Question(
        f"{problem}. Cells are named in {table.report.listed(naming, 8)}. In that order, add",
        options,
    )


def _add(table: Table, everyone: Everyone, found: Relations, needed: bool = True) -> None:
    """Match a table's rows to cells. One that is `needed` must have a row of known cells."""
    remarks: list[str] = []
    faults = Faults()
    table = sound_rows(table, faults)
    both = faults.attempt(lambda: _ends(table, everyone, found, remarks), None)
    taken: Taken = both[0].taken | both[1].taken if both else {}
    parts = faults.attempt(lambda: weights.read(table, taken, remarks), None)
    faults.check()
    assert both is not None and parts is not None
    source, target = both
    fate = _fates(source, target, parts, everyone)
    if needed and np.isin(fate, (_Fate.UNKNOWN, _Fate.SHARED)).all():
        raise _no_match(table, source, target, everyone.sheet)
    sources, outside = source.cells.copy(), np.isin(fate, (_Fate.OUTSIDER, _Fate.STRANGER))
    for row in np.flatnonzero(outside).tolist():
        known = bool(sources[row] >= 0)
        outsider = Outsider(everyone.name(sources[row]) if known else source.entries[row], known)
        sources[row] = everyone.planned + found.outsiders.setdefault(outsider, len(found.outsiders))
    every, kept = (
        np.stack([sources, target.cells], axis=1).astype(np.int32),
        outside | (fate == _Fate.PAIR),
    )
    remarks.insert(
        0, "the rows are read as " + " and ".join(dict.fromkeys(part.kind for part in parts))
    )
    for part in parts:
        pairs, kept_weights = every[kept & part.rows], part.weights[kept & part.rows]
        if repeats := len(pairs) - len(np.unique(pairs.view(np.int64))):
            remarks.append(
                f"{repeats:,} repeated rows are "
                + ("added up" if part.kind.weighted else "counted once")
            )
        if empty := np.isnan(kept_weights).sum():
            remarks.append(Doubt(f"{empty:,} empty weights are taken as 0"))
        if len(pairs) or (fate == _Fate.SELF).any():
            found.tables.append(
                RelationTable(part.kind, pairs, np.nan_to_num(kept_weights), part.unit)
            )
    for one, what in _TOLD.items():
        if (rows := fate == one).any():
            names = {end.entries[i] for end in both for i in np.flatnonzero(rows & (end.cells < 0))}
            remark = f"{rows.sum():,} {what}" + f" ({some(sorted(map(repr, names)))})" * bool(names)
            remarks.append(Doubt(remark) if one in _LOST else remark)
    if unused := [] if saved.is_saved(table) else table.unknown(taken):
        remarks.append(
            "these columns are not used, because their headers are not known: "
            f"{table.report.listed(unused)}"
        )
        if naming := _naming_cells(
            table, everyone, [c for c in unused if not table.suits(c, "weight")]
        ):
            said = f"cells are also named in {table.report.listed(naming, 2)}, which is not read"
            remarks.append(
                Doubt(
                    f"{said}. If they are further neighbours, name the columns Neighbour 2, "
                    "Neighbour 3 and so on"
                )
            )
    found.notes += table.report.described(taken)
    found.notes += [prefixed(table.grid.label, remark) for remark in remarks]
    lost = int(np.isin(fate, _LOST).sum())
    found.uses.append(TableUse(table.grid.label, "relations", len(fate), lost))


def _fates(source: End, target: End, parts: list[weights.Part], everyone: Everyone) -> np.ndarray:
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
    return np.select(list(fates.values()), list(fates), _Fate.UNKNOWN)


def _no_match(table: Table, source: End, target: End, sheet: CellSheet) -> InputError:
    example = next((row for row, entry in enumerate(source.entries) if entry), 0)
    problem = (
        f"no row joins two cells of {sheet.table.grid.label}. It has "
        f"{source.entries[example][:60]!r} and {target.entries[example][:60]!r} where the sheet "
        f"has names such as {sheet.cells.names[0]!r}"
    )
    names = set(source.entries) - {""}
    unused = sheet.table.unknown(sheet.columns)
    if columns := [c for c in unused if not names.isdisjoint(sheet.table.texts(c))]:
        problem += (
            f", but the cell could be named by its {sheet.table.report.listed(columns, 4)}. Add"
        )
        return Question(
            f"{table.grid.label}: {problem}", sheet.table.report.option("cell", columns[0])
        )
    return InputError(
        f"{table.grid.label}: {problem}. Its columns are {table.report.listed(table.columns, 8)}. "
        "Choose with --column source=HEADER, target=HEADER and cell=HEADER, or add ids with "
        "--join FILE"
    )


def _ends(
    table: Table, everyone: Everyone, found: Relations, remarks: list[str]
) -> tuple[End, End]:
    sheet = everyone.sheet
    source = ends.find(table, "source", everyone)
    target = ends.find(table, "target", everyone, source)
    pci = table.first("target_pci")
    if target is None and pci is None:
        pci = signals.unassigned(table, "source_pci")
    if pci not in table.filled("source_pci")[:1]:
        source = signals.sources(table, sheet, source, remarks)
    if source is None or (target is None and pci is None):
        raise InputError(f"{table.grid.label}: the columns for the source or the target are empty")
    if pci is not None and (target is None or not (target.cells >= 0).any()):
        listed = [t.pairs for t in found.tables if t.kind.lists_neighbours]
        pairs = np.concatenate([np.empty((0, 2), np.int32), *listed])
        return source, signals.targets(table, pci, sheet, source.cells, pairs, remarks)
    assert target is not None
    remarks += ends.check_ids(table, source, target)
    return source, target

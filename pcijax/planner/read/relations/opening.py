"""Finds the tables of relations in a file, and the columns of their two ends."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from pathlib import Path

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.spelling import options
from pcijax.planner.containers.documents import files_in
from pcijax.planner.model.doubts import Remark, some
from pcijax.planner.read import formats
from pcijax.planner.read.account import NeedsOption
from pcijax.planner.read.cells import CellSheet
from pcijax.planner.read.exports import Export
from pcijax.planner.read.frames import Input
from pcijax.planner.read.header import Hints
from pcijax.planner.read.layout import plain_table, read_tables
from pcijax.planner.read.relations import ends
from pcijax.planner.read.relations.ends import Everyone
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vendors import drives, neighbour_columns, nokia_relations
from pcijax.planner.read.vocabulary import vocabulary

MAX_RELATIONS = 10_000_000
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".xlsb", ".ods", ".nmf")


def with_formats(inputs: Sequence[Input]) -> Iterator[tuple[Input, str | None]]:
    """A folder of nothing but tables, such as the logs of several drives, stands for its files."""
    for given in inputs:
        if not isinstance(given, Path):
            yield given, None
            continue
        files = list(files_in(given)) if given.is_dir() else []
        apart = files and all(file.suffix.lower() in _TABLE_SUFFIXES for file in files)
        for file in files if apart and not formats.of_file(given, for_cells=True) else [given]:
            yield file, formats.of_file(file, for_cells=False)


def tables_in(
    path: Input, vendor: str | None, hints: Hints, everyone: Everyone, notes: list[Remark]
) -> list[Table]:
    if vendor and isinstance(path, Path):
        again = everyone.sheet.export if everyone.sheet.came_from(path) else None
        export = again or formats.read(path, vendor, hints.encoding, everyone.sheet.cells.tech)
        if not export.relations:
            raise InputError(f"{path} has no relations: {export.for_relations}")
        notes += () if again else export.notes
        return tables_of(export)
    is_cell = everyone.sheet.directory.has
    tables = read_tables(path, vocabulary("relations"), hints, MAX_RELATIONS, None, is_cell)
    tables = [_guessed(t, everyone) if not t.header.rows else t.unpacked() for t in tables]
    if not (fitting := [found for table in tables if (found := _fitting(table, everyone))]):
        raise _no_ends(max(tables, key=lambda table: len(_naming(table, everyone))), everyone)
    if passed := [t.label for t in tables if all(t.grid is not f.grid for f in fitting)]:
        notes.append(f"These have no relations, and are skipped: {some(passed)}.")
    return [table for table in fitting if table.rows] or fitting


def tables_of(export: Export) -> list[Table]:
    return [plain_table(grid, vocabulary("relations"), Hints()) for grid in export.relations]


def reshaped(table: Table, sheet: CellSheet) -> Table | None:
    """A plain row for each relation, if the table has a layout that lacks one."""
    return nokia_relations.with_ends(table) or neighbour_columns.as_rows(table, sheet)


def _fitting(table: Table, everyone: Everyone) -> Table | None:
    """The table, if it is a log or has relations."""
    if drives.recognises(table):
        return table
    sheet = everyone.sheet
    of_cells = any(table.label == own.label for own in (sheet.table, *sheet.others))
    fits = _has_ends(table, of_cells) or reshaped(table, sheet)
    # A log whose levels are not known would pass for a list of PCIs.
    if not (ends.stated(table, "source") or _naming(table, everyone)[0 if fits else 1 :]):
        if offer := drives.guesses.offer(placed := drives.guesses.placed(table, sheet), sheet):
            raise offer
        if drives.recognises(placed):
            return placed
    return table if fits else None


def _has_ends(table: Table, is_cell_sheet: bool) -> bool:
    header, source, spare = table.header, ends.stated(table, "source"), ends.plain(table)
    by_pci = header.headed("source_pci")
    if ends.stated(table, "target") or header.headed("target_pci"):
        return bool(source or spare or by_pci)
    if is_cell_sheet or not source:  # its "Local Cell ID" and "Cell ID" are one cell's
        return False
    named = header.chosen("source") or any("source" in header.ranks(c) for c in source)
    return bool((named and (spare or by_pci)) or (header.headed("plain_id") and not by_pci))


def _naming(table: Table, everyone: Everyone) -> list[int]:
    """The columns that name cells, and do not say which end they are."""
    plain = [c for c in ends.plain(table) if everyone.named_in(table.examples(c))]
    return sorted(plain + table.alike("source", everyone.named_in, widely=True))


def _guessed(table: Table, everyone: Everyone) -> Table:
    """With no header, two columns of cells are the ends, and a lone number is the weight."""
    naming = _naming(table, everyone)
    lacking = [role for role in ("source", "target") if table.header.chosen(role) is None]
    a_list = naming == list(range(len(naming))) and not _twice(table, naming, everyone)
    if len(naming) < len(lacking) or (naming[len(lacking) :] and table.columns[3:] and not a_list):
        return table
    for role, column in zip(lacking, naming, strict=False):
        table = table.with_role(role, column)
    rest = table.unknown({})
    if len(rest) == 1 and table.header.chosen("weight") is None and table.suits(rest[0], "weight"):
        table = table.with_role("weight", rest[0])
    return table


def _twice(table: Table, naming: list[int], everyone: Everyone) -> bool:
    """Names in three columns are a row of neighbours, unless one end is named in several ways."""
    cells = [everyone.find(table.texts(column)[:200]) for column in naming[:3]]
    return any(np.mean((a == b) & (a >= 0)) > 0.5 for a, b in combinations(cells, 2))


def _no_ends(table: Table, everyone: Everyone) -> InputError:
    naming, both = _naming(table, everyone), ("source", "target")
    known = [end for end in both if ends.stated(table, end) or table.header.headed(f"{end}_pci")]
    lacking = [end for end in both if end not in known] or list(both)
    problem = f"{table.label}: found no column for the {' or the '.join(lacking)} of a relation"
    if len(naming) >= len(lacking):
        names = list(map(table.report.name, naming))
        offered = {end: [name] for end, name in zip(lacking, names, strict=False)}
        if "target" in offered and not _twice(table, naming, everyone):
            offered["target"] += names[len(lacking) :]
        problem += f". Cells are named in {table.report.listed(naming, 8)}. In that order, add"
        return NeedsOption(problem, columns=offered)
    if not naming and drives.samples.position_columns(table):
        need = "a row for each sample, with the PCI and the RSRP of each cell"
        return InputError(f"{table.label} looks like a drive-test log: export it with {need}")
    how = options({"columns": dict.fromkeys(lacking, "HEADER")})
    return InputError(
        f"{problem}. Choose among {table.report.listed(table.columns, 12)} with {how}"
    )

"""Finds the tables of relations in a file, and the columns of their two ends."""

from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.spelling import options
from pcijax.planner.containers.documents import files_in
from pcijax.planner.model.doubts import Remark, some
from pcijax.planner.read import formats
from pcijax.planner.read.exports import Probe
from pcijax.planner.read.faults import NeedsOption
from pcijax.planner.read.frames import Input
from pcijax.planner.read.header import Hints
from pcijax.planner.read.layout import read_tables
from pcijax.planner.read.relations import ends
from pcijax.planner.read.relations.ends import Everyone
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vendors import drives, neighbour_columns, nokia_relations
from pcijax.planner.read.vocabulary import vocabulary

MAX_RELATIONS = 10_000_000
RESHAPED = (nokia_relations, neighbour_columns)  # layouts that have no plain row for each relation
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".xlsb", ".ods", ".nmf")


def each_file(given: Input) -> Iterator[Input]:
    """A folder of nothing but tables, such as the logs of several drives, stands for its files."""
    files = list(files_in(given)) if isinstance(given, Path) and given.is_dir() else []
    tables = files and all(file.suffix.lower() in _TABLE_SUFFIXES for file in files)
    if isinstance(given, Path) and tables and not formats.of_file(Probe(given), for_cells=True):
        return iter(files)
    return iter([given])


def tables_in(path: Input, hints: Hints, everyone: Everyone, notes: list[Remark]) -> list[Table]:
    tables = read_tables(path, vocabulary("relations"), hints, MAX_RELATIONS, None, everyone.has)
    tables = [_guessed(t, everyone) if not t.header.rows else t.unpacked() for t in tables]
    sheet, fitting = everyone.sheet, []
    of_cells = {table.grid.label for table in (sheet.table, *sheet.others)}
    for table in tables:
        if drives.recognises(table):
            fitting.append(table)
            continue
        fits = _has_ends(table, table.grid.label in of_cells)
        fits = fits or any(layout.recognises(table) for layout in RESHAPED)
        # A log whose levels are not known would pass for a list of PCIs.
        if not (ends.stated(table, "source") or _naming(table, everyone)[0 if fits else 1 :]):
            if offer := drives.guesses.offer(table, sheet):
                raise offer
            if drives.recognises(placed := drives.guesses.with_positions(table, sheet)):
                table, fits = placed, True
        if fits:
            fitting.append(table)
    if not fitting:
        raise _no_ends(max(tables, key=lambda table: len(_naming(table, everyone))), everyone)
    if passed := [t.grid.label for t in tables if all(t.grid is not f.grid for f in fitting)]:
        notes.append(f"These have no relations, and are skipped: {some(passed)}.")
    return [table for table in fitting if table.rows] or fitting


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
    problem, report = f"found no column for the {' or the '.join(lacking)}", table.report
    if len(naming) >= len(lacking):
        problem += (
            f" of a relation. Cells are named in {report.listed(naming, 8)}. In that order, add"
        )
        offered = {end: [report.name(c)] for end, c in zip(lacking, naming, strict=False)}
        if "target" in offered and not _twice(table, naming, everyone):
            offered["target"] += map(report.name, naming[len(lacking) :])
        return NeedsOption(f"{table.grid.label}: {problem}", columns=offered)
    if not naming and drives.samples.position_columns(table):
        need = "a row for each sample, with the PCI and the RSRP of each cell"
        return InputError(f"{table.grid.label} looks like a drive-test log: export it with {need}")
    how = options({"columns": dict.fromkeys(lacking, "HEADER")})
    listed = report.listed(table.columns, 12)
    return InputError(
        f"{table.grid.label}: {problem} of a relation. Choose among {listed} with {how}"
    )

"""From relation files, logs and reports to tables of pairs."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from types import ModuleType

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.model.doubts import Remark, prefixed
from pcijax.planner.model.network import Kind, Network, Outsider, RelationTable
from pcijax.planner.model.notes import TableUse
from pcijax.planner.read import formats
from pcijax.planner.read.cells import CellSheet
from pcijax.planner.read.cells.directory import CELL_ID, paired
from pcijax.planner.read.exports import Export, Probe, Progress, Request
from pcijax.planner.read.faults import Faults
from pcijax.planner.read.frames import Input
from pcijax.planner.read.header import Hints
from pcijax.planner.read.layout import plain_table, read_tables
from pcijax.planner.read.relations import dating, ends, opening, rows
from pcijax.planner.read.relations.ends import Everyone
from pcijax.planner.read.relations.rows import Matched
from pcijax.planner.read.relations.signals import live_pcis
from pcijax.planner.read.reporter import check_named
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vendors import drives
from pcijax.planner.read.vocabulary import vocabulary

_Source = Table | drives.Log


@dataclass
class Relations:
    """What has been read."""

    tables: list[RelationTable] = field(default_factory=list)
    outsiders: dict[Outsider, int] = field(default_factory=dict)  # each with its place
    notes: list[Remark] = field(default_factory=list)
    uses: list[TableUse] = field(default_factory=list)
    # The sources that give PCIs, each with what it added. Their tables are the last ones.
    by_pci: list[tuple[_Source, Matched]] = field(default_factory=list)

    def add(self, source: _Source, matched: Matched) -> None:
        named = len(self.tables) - sum(len(own.tables) for _, own in self.by_pci)
        place = len(self.tables) if matched.fits else named
        self.tables[place:place] = matched.tables
        self.notes += matched.remarks
        self.uses += matched.uses
        if matched.fits:
            self.by_pci.append((source, replace(matched, fits=[], refusal=None)))


def read_relations(
    inputs: Sequence[Input], sheet: CellSheet, hints: Hints, progress: Progress | None = None
) -> Relations:
    """The tables in these files and frames, and in a vendor's export that the cells came from."""
    found, faults, request = Relations(), Faults(), Request(hints, sheet.cells.tech, progress)
    everyone = Everyone(sheet, found.outsiders)
    tables: list[Table] = []
    reports: dict[ModuleType, list[Probe]] = {}
    for given, probe, known in _with_formats(inputs):
        if probe is None or known is None:
            tables += faults.attempt(
                partial(opening.tables_in, given, hints, everyone, found.notes), []
            )
        elif formats.is_pooled(known):
            reports.setdefault(known, []).append(probe)
        else:
            tables += faults.attempt(partial(_of_export, known, probe, sheet, request, found), [])
    if tables and not faults:
        check_named(tables, hints)
    if not any(isinstance(source, Path) and sheet.came_from(source) for source in inputs):
        found.notes += sheet.unasked
        for table in _made(sheet.export or Export()):
            found.add(table, rows.match(table, everyone, found.tables))
    opened = (faults.attempt(partial(_source, table, sheet), None) for table in tables)
    # Lists of named neighbours come first, since they help to tell which cell a PCI means.
    sources = sorted(filter(None, opened), key=_lacks_names)
    _add_all(sources, everyone, found, faults)  # before the reports, which can take long
    for known, probes in reports.items():
        export = known.read(probes, request)
        found.notes += export.notes
        _add_all(_made(export), everyone, found, faults)
    return found


def technology_shown(inputs: Sequence[Input], hints: Hints) -> str | None:
    """The one technology of the cells in these logs and reports, if they show one."""
    shown: set[str | None] = set()
    for given, probe, known in _with_formats(inputs):
        if probe is not None and known is not None:
            shown.update(formats.technologies(probe))
            continue
        with suppress(InputError):  # which is told when the file is read
            tables = read_tables(given, vocabulary("relations"), hints, opening.MAX_RELATIONS)
            shown.update(map(drives.guesses.technology, filter(drives.recognises, tables)))
    shown.discard(None)
    return shown.pop() if len(shown) == 1 else None


def matched_in_time(network: Network, sheet: CellSheet, before: np.ndarray) -> Network:
    """The network with each log and report matched by the PCIs of its day: `before`, or today's."""
    new = live_pcis(sheet)
    old = np.where(before >= 0, before, new)
    if not network.by_pci or (old == new).all():
        return network
    stale = [matched for _, matched in network.by_pci]
    found = Relations(
        list(network.tables[: len(network.tables) - sum(len(own.tables) for own in stale)]),
        {outsider: place for place, outsider in enumerate(network.outsiders)},
        [note for note in network.remarks if all(note not in own.remarks for own in stale)],
        [use for use in network.uses if all(use not in own.uses for own in stale)],
    )

    def match(source: _Source, pci: np.ndarray, outsiders: dict[Outsider, int]) -> Matched:
        return _match(source, Everyone(replace(sheet, replaced=pci), outsiders), found)

    for source, _ in network.by_pci:
        then, now = match(source, old, {}), match(source, new, {})
        pci, remark = dating.pcis_of_its_time(then, now, old, new)
        matched = match(source, pci, found.outsiders)
        label = source.grid.label if isinstance(source, Table) else source.label
        found.add(source, replace(matched, remarks=[prefixed(label, remark), *matched.remarks]))
    return replace(
        network,
        tables=tuple(found.tables),
        outsiders=tuple(found.outsiders),
        remarks=tuple(found.notes),
        uses=tuple(found.uses),
        by_pci=tuple(found.by_pci),
    )


def copies(sheet: CellSheet) -> dict[int, list[str]]:
    """For each cell of a vendor's export, the objects in which other nodes keep its PCI."""
    if not (sheet.export and sheet.export.copies) or sheet.cells.tech != "lte":
        return {}
    holders, nodes, numbers = zip(*sheet.export.copies.rows[1:], strict=True)
    cells, held = sheet.directory.find(paired(nodes, numbers), CELL_ID), dict[int, list[str]]()
    for place in np.flatnonzero(cells >= 0):
        held.setdefault(int(cells[place]), []).append(holders[place])
    return held


def _with_formats(
    inputs: Sequence[Input],
) -> Iterator[tuple[Input, Probe | None, ModuleType | None]]:
    for given in (file for one in inputs for file in opening.each_file(one)):
        probe = Probe(given) if isinstance(given, Path) else None
        yield given, probe, None if probe is None else formats.of_file(probe, for_cells=False)


def _made(export: Export) -> list[Table]:
    return [plain_table(grid, vocabulary("relations"), Hints()) for grid in export.relations]


def _of_export(
    known: ModuleType, probe: Probe, sheet: CellSheet, request: Request, found: Relations
) -> list[Table]:
    again = sheet.export if sheet.came_from(probe.path) else None
    export = again or known.read([probe], request)
    if not export.relations:
        raise InputError(f"{probe.path} has no relations: {export.for_relations}")
    found.notes += () if again else export.notes
    return _made(export)


def _source(table: Table, sheet: CellSheet) -> _Source:
    """A log, or a table with a row for each relation."""
    if drives.recognises(table):  # it has numbered neighbours too
        return drives.Log(table, sheet)
    layout = next((layout for layout in opening.RESHAPED if layout.recognises(table)), None)
    return layout.read(table, sheet) if layout else table


def _lacks_names(source: _Source) -> bool:
    return not (isinstance(source, Table) and ends.stated(source, "target"))


def _match(source: _Source, everyone: Everyone, found: Relations) -> Matched:
    if isinstance(source, Table):
        return rows.match(source, everyone, found.tables)
    return source.match(everyone.sheet)


def _add_all(
    sources: Sequence[_Source], everyone: Everyone, found: Relations, faults: Faults
) -> None:
    """A table that matches no cell is an error. So is a log, unless another drive has pairs."""
    refusals = []
    for source in sources:
        matched = faults.attempt(partial(_match, source, everyone, found), Matched())
        found.add(source, matched)
        if matched.refusal:
            refusals.append((isinstance(source, Table), matched.refusal))
    driven = any(table.kind is Kind.DRIVES for table in found.tables)
    for is_table, refusal in refusals:
        if is_table or not driven:
            faults.add(refusal)
    faults.check()

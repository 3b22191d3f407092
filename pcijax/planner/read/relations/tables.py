"""From relation files, logs and reports to a network's tables of pairs."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.model.doubts import prefixed
from pcijax.planner.model.network import Kind, Network, Outsider
from pcijax.planner.read import formats
from pcijax.planner.read.account import Faults
from pcijax.planner.read.cells import CellSheet
from pcijax.planner.read.cells.directory import CELL_ID, paired
from pcijax.planner.read.exports import Export, Progress
from pcijax.planner.read.frames import Input
from pcijax.planner.read.header import Hints
from pcijax.planner.read.layout import read_tables
from pcijax.planner.read.relations import dating, ends, opening, rows
from pcijax.planner.read.relations.ends import Everyone
from pcijax.planner.read.relations.rows import Matched
from pcijax.planner.read.relations.signals import live_pcis
from pcijax.planner.read.reporter import check_named
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vendors import drives
from pcijax.planner.read.vocabulary import vocabulary

_Source = Table | drives.Log


def with_relations(
    network: Network,
    inputs: Sequence[Input],
    sheet: CellSheet,
    hints: Hints,
    progress: Progress | None = None,
) -> Network:
    """The network with the tables of these inputs, and of an export that its cells came from."""
    everyone, faults, notes = Everyone(sheet, {}), Faults(), list(network.remarks)
    tables, reports = list[Table](), list[Path]()
    for file, vendor in opening.with_formats(inputs):
        if isinstance(file, Path) and vendor == formats.REPORTS:
            reports.append(file)
        else:
            step = partial(opening.tables_in, file, vendor, hints, everyone, notes)
            tables += faults.attempt(step, [])
    if tables and not faults:
        check_named(tables, hints)
    asked = any(isinstance(source, Path) and sheet.came_from(source) for source in inputs)
    network = replace(network, remarks=(*notes, *([] if asked else sheet.unasked)))
    for table in [] if asked else opening.tables_of(sheet.export or Export()):
        network = _with(network, table, _match(table, everyone, network), everyone)
    network = _with_all(network, tables, everyone, faults)  # before the reports, which take long
    if reports:
        from pcijax.planner.read.vendors import mro

        export = mro.read(reports, sheet.cells.tech, progress)
        network = replace(network, remarks=(*network.remarks, *export.notes))
        network = _with_all(network, opening.tables_of(export), everyone, faults)
    return replace(network, copies=_copies(sheet))


def technology_shown(inputs: Sequence[Input], hints: Hints) -> str | None:
    """The one technology of the cells in these logs and reports, if they show one."""
    shown: set[str] = set()
    for file, vendor in opening.with_formats(inputs):
        if isinstance(file, Path) and vendor:
            shown |= formats.technologies(file)
            continue
        with suppress(InputError):  # which is told when the file is read
            tables = read_tables(file, vocabulary("relations"), hints, opening.MAX_RELATIONS)
            shown.update(*map(drives.guesses.technologies, filter(drives.recognises, tables)))
    return shown.pop() if len(shown) == 1 else None


def matched_in_time(network: Network, sheet: CellSheet, before: np.ndarray) -> Network:
    """The network with each log and report matched by the PCIs of its day: `before`, or today's."""
    new = live_pcis(sheet)
    if ((old := np.where(before >= 0, before, new)) == new).all():
        return network
    sources, stale = zip(*network.by_pci, strict=True)
    outsiders = {outsider: place for place, outsider in enumerate(network.outsiders)}
    network = replace(
        network,
        tables=network.tables[: _named_tables(network)],
        remarks=tuple(r for r in network.remarks if all(r not in own.remarks for own in stale)),
        uses=tuple(use for use in network.uses if all(use not in own.uses for own in stale)),
        by_pci=(),
    )

    def having(pci: np.ndarray, numbered: dict[Outsider, int]) -> Everyone:
        return Everyone(replace(sheet, replaced=pci), numbered)

    for source in sources:
        then, now = (_match(source, having(pci, {}), network) for pci in (old, new))
        pci, remark = dating.pcis_of_its_time(then, now, old, new)
        matched = _match(source, everyone := having(pci, outsiders), network)
        matched.remarks.insert(0, prefixed(source.label, remark))
        network = _with(network, source, matched, everyone)
    return network


def _copies(sheet: CellSheet) -> dict[int, list[str]]:
    """For each cell of a vendor's export, the objects in which other nodes keep its PCI."""
    held: dict[int, list[str]] = {}
    if sheet.export and sheet.export.copies and sheet.cells.tech == "lte":
        holders, nodes, numbers = zip(*sheet.export.copies, strict=True)
        cells = sheet.directory.find(paired(nodes, numbers), CELL_ID)
        for place in np.flatnonzero(cells >= 0):
            held.setdefault(int(cells[place]), []).append(holders[place])
    return held


def _with_all(network: Network, tables: list[Table], everyone: Everyone, faults: Faults) -> Network:
    """A table that matches no cell is an error. So is a log, unless another drive has pairs."""
    sources = [faults.attempt(partial(_source, table, everyone.sheet), None) for table in tables]
    refusals = []
    # Lists of named neighbours come first, since they help to tell which cell a PCI means.
    for source in sorted(filter(None, sources), key=_lacks_names):
        matched = faults.attempt(partial(_match, source, everyone, network), Matched())
        network = _with(network, source, matched, everyone)
        refusals.append((source, matched.refusal))
    driven = any(table.kind is Kind.DRIVES for table in network.tables)
    for source, refusal in refusals:
        if refusal and (isinstance(source, Table) or not driven):
            faults.add(refusal)
    faults.check()
    return network


def _source(table: Table, sheet: CellSheet) -> _Source:
    if drives.recognises(table):  # it has numbered neighbours too
        return drives.Log(table, sheet)
    return opening.reshaped(table, sheet) or table


def _lacks_names(source: _Source) -> bool:
    return not (isinstance(source, Table) and ends.stated(source, "target"))


def _match(source: _Source, everyone: Everyone, network: Network) -> Matched:
    if isinstance(source, Table):
        return rows.match(source, everyone, network.tables)
    return source.match(everyone.sheet)


def _with(network: Network, source: _Source, matched: Matched, everyone: Everyone) -> Network:
    """A source that gives PCIs is kept, and its tables come last, so that they can be replaced."""
    place = len(network.tables) if matched.fits else _named_tables(network)
    kept = [(source, replace(matched, fits=[], refusal=None))] if matched.fits else []
    return replace(
        network,
        tables=(*network.tables[:place], *matched.tables, *network.tables[place:]),
        outsiders=tuple(everyone.outsiders),
        remarks=(*network.remarks, *matched.remarks),
        uses=(*network.uses, *matched.uses),
        by_pci=(*network.by_pci, *kept),
    )


def _named_tables(network: Network) -> int:
    return len(network.tables) - sum(len(own.tables) for _, own in network.by_pci)

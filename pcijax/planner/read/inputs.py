"""A planner's files, read into a network."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.spelling import option
from pcijax.files.atomic import PathLike, check_writable
from pcijax.planner.model.deferred import ABSENT, Deferred
from pcijax.planner.model.network import Network
from pcijax.planner.model.sheet import Identifier
from pcijax.planner.options.table import OPTIONS
from pcijax.planner.read.account import Faults
from pcijax.planner.read.cells import CellSheet, added, prach, read_cells
from pcijax.planner.read.cells.record import cell_sheet
from pcijax.planner.read.cells.sheet import tables_in
from pcijax.planner.read.exports import Progress
from pcijax.planner.read.frames import Given, Input, opened
from pcijax.planner.read.header import Hints
from pcijax.planner.read.pending import with_plans
from pcijax.planner.read.relations import saved, tables
from pcijax.planner.read.vocabulary import vocabulary

_NEW = "the table of new cells"


def read_network(
    cells: Given,
    relations: Given | Sequence[Given] = (),
    *,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    sheet: str | None = None,
    tech: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    position_scale: str | None = None,
    join: Given | Sequence[Given] = (),
    add: Given | None = None,
    pending: Given | Sequence[Given] = (),
    operator: str | int | None = None,
    save_relations: PathLike | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Network:
    """Read a cell sheet or a vendor's export, and any relations. See `notes` for what was taken.

    Each table can be the path of a file, or a data frame of pandas or Polars.

    Args:
        relations: tables, vendors' exports, and MRO files or folders of them.
        columns: the header for a role, where it is not found by its name. "" means no column.
        sheet: the sheet of a workbook that has the cells.
        tech: "lte" or "nr", where the sheet has both or does not show it.
        encoding: the code page of text files that are not Unicode, if it is misjudged.
        decimal: "." or ",", for weights such as 1,234 that could be read either way.
        position_scale: "degrees", "millionths", "coded", "dms" or "metres", if you are asked.
        join: sheets with the columns that the cell sheet lacks, by cell or by site.
        add: a sheet of new cells, which go to the end. `plan` then plans only their neighbourhood.
        pending: plans that are issued but not yet on the air. Their cells do not move, both their
            old and their new values are taken, and their new cells join the network.
        operator: whose cells to read, as a name or as MCC-MNC, or "all" for one network.
        save_relations: a CSV file to write the relations to, which reads back as the same.
        force: lets `save_relations` replace a file that pcijax did not write.
        progress: is told how many bytes of measurement reports are read, and of how many.
    """
    given = {
        role: list(map(str, headers if isinstance(headers, list | tuple) else [headers]))
        for role, headers in (columns or {}).items()
    }
    source = opened(cells, "the table of cells")
    paths, joins = _inputs(relations, "table of relations"), _inputs(join, "joined table")
    some_relations = option("relations", like="FILE")
    of_cells, of_relations = list(vocabulary("cells")), list(vocabulary("relations"))
    for role in given:
        if role not in of_cells + of_relations:
            roles = ", ".join(of_cells + of_relations)
            raise InputError(f"{role!r} is not a column role: use one of {roles}")
        if role in of_relations and not paths:
            raise InputError(f"{role!r} is a role in a relation table: add {some_relations}")
    tech = None if tech is None else str(tech).lower()
    for name, value in (("tech", tech), ("position_scale", position_scale)):
        if value is not None:
            OPTIONS[name].check(name, value)
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be . or , and not {decimal!r}")
    new = [] if add is None else [opened(add, _NEW)]
    plans = _inputs(pending, "table of the pending plan")
    inputs = _paths(source, *paths, *joins, *new, *plans)
    if save_relations is not None:
        if Path(save_relations).suffix.lower() != ".csv":
            raise InputError(f"relations are saved as CSV: end {save_relations} with .csv")
        check_writable(save_relations, inputs, force)
    hints = Hints(given, encoding, decimal, position_scale and position_scale.lower())
    beside = [t for source in new for t in tables_in(source, hints, tech)[0]] if given else []
    whose = None if operator is None else str(operator)
    measured = partial(tables.technology_shown, paths, hints)

    def read(tech: str | None) -> CellSheet:
        return read_cells(source, hints, sheet, tech, whose, joins, beside, measured)

    if new:
        found = added.read_with_new_cells(read, new[0], tech, plans)
    else:
        found = with_plans(read(tech), plans)
    anchored = found.cells.tech == "nr" and found.others
    network = Network(
        found.cells,
        remarks=tuple(found.notes),
        replaced=found.replaced,
        uses=(found.use,),
        **_of_sheet(found),
        paths=inputs,
        anchors=Deferred(partial(_anchors, source, hints, whose, joins)) if anchored else ABSENT,
    )
    network = tables.with_relations(network, paths, found, hints, progress)
    if save_relations is None:
        return network
    if not network.tables:
        raise InputError(f"there are no relations to save: add {some_relations}")
    saved.save(path := Path(save_relations).absolute(), network, force)
    remark = f"The relations are saved in {path.name}."
    return replace(network, remarks=(*network.remarks, remark), saved=path)


def as_measured(network: Network, before: np.ndarray) -> Network:
    """The network with each log and report matched by the PCIs of its day.

    Args:
        before: each cell's PCI before some changes, or -1 where that is not known.
    """
    if not network.by_pci:
        return network
    matched = tables.matched_in_time(network, cell_sheet(network), before)
    if matched is not network and network.saved:  # which must not keep the wrong pairs
        saved.save(network.saved, matched, force=False)
    return matched


def with_added(network: Network, add: Given) -> Network:
    """The network with the cells of another sheet at its end, in no relation."""
    live, source, count = cell_sheet(network), opened(add, _NEW), len(network.cells)
    found = added.with_new_cells(live, source)
    more = np.int32(len(found.cells) - count)  # the outsiders are numbered after the cells
    moved = (replace(t, pairs=t.pairs + more * (t.pairs >= count)) for t in network.tables)
    return replace(
        network,
        cells=found.cells,
        tables=tuple(moved),
        remarks=(*network.remarks, *found.notes[len(live.notes) :]),
        replaced=found.replaced,
        paths=network.paths + _paths(source),
        **_of_sheet(found),
    )


def _of_sheet(found: CellSheet) -> dict[str, Any]:
    """The fields of a network that go back to its table."""
    return {
        "sheet": found.for_writing(),
        "rsis": Deferred(partial(prach.live_rsis, found.table)),
        "prach": Deferred(partial(prach.settings, found.table, found.cells.tech)),
        "identifiers": {role: Deferred(partial(found.column, role)) for role in Identifier},
    }


def _anchors(source: Input, hints: Hints, whose: str | None, joins: list[Input]) -> Network | None:
    """None if the other rows are no LTE cells, or cannot be read as such."""
    found = Faults().attempt(lambda: read_cells(source, hints, None, "lte", whose, joins), None)
    return None if found is None else Network(found.cells, **_of_sheet(found))


def _paths(*inputs: Input) -> tuple[Path, ...]:
    return tuple(source.absolute() for source in inputs if isinstance(source, Path))


def _inputs(given: Given | Iterable[Given], what: str) -> list[Input]:
    """Each frame once, and each file once however it is spelled."""
    one = isinstance(given, str | os.PathLike | Mapping) or hasattr(type(given), "columns")
    listed = [] if given is None else [given] if one or not isinstance(given, Iterable) else given
    distinct = {
        os.path.realpath(source) if isinstance(source, str | os.PathLike) else id(source): source
        for source in listed
    }
    return [
        opened(source, f"the {what}" if len(distinct) == 1 else f"{what} {number}")
        for number, source in enumerate(distinct.values(), 1)
    ]

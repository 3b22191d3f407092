"""Any table with the names of cells and their new PCIs, and perhaps RSIs and the old values."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.spelling import option
from pcijax.files.text import read_bytes
from pcijax.planner.model.cells import PCI_COUNTS
from pcijax.planner.model.network import Network
from pcijax.planner.model.plan_file import PlanFile
from pcijax.planner.model.prach import MOST_ROOTS
from pcijax.planner.model.sheet import CHANGED
from pcijax.planner.read import values
from pcijax.planner.read.cells import CellSheet, prach, read_cells
from pcijax.planner.read.cells.operators import ALL_OPERATORS
from pcijax.planner.read.cells.record import cell_sheet
from pcijax.planner.read.frames import Given, Input, opened
from pcijax.planner.read.header import Hints
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import DOUBTFUL, squeezed

_NEW = [
    *("new", "plan", "planned", "proposed", "approved", "suggested", "recommended", "target"),
    *("final", "to", "after", "neu", "neue", "nouveau", "nuevo", "novo", "yeni"),
    *("新", "规划", "目标", "建议", "调整后", "修改后"),
]
_OLD = ["old", "from", "before", "previous", "旧", "调整前", "修改前"]


def read_plan_file(given: Given, network: Network) -> PlanFile:
    """A plan for this network, from a file, a data frame, or a mapping of names to PCIs."""
    if isinstance(given, Mapping):
        return _of_mapping(given, network)
    plan, _ = read_plan(opened(given, "the table of the plan"), cell_sheet(network))
    if (plan.cells < 0).all():
        raise InputError(
            f"no cell of {plan.label}, such as {plan.names[0]!r}, is among the export's, such as "
            f"{network.cells.names[0]!r}: choose the column that names them with "
            + option("columns", like="cell=HEADER")
        )
    return _without_carried(plan, network)


def _without_carried(plan: PlanFile, network: Network) -> PlanFile:
    """A sheet of ours carries the values of other pending plans, which have their own roll-outs."""
    cells, known = network.cells, plan.cells >= 0
    if plan.marked is None or cells.pending_pci is None or plan.path in network.paths:
        return plan
    pending = known & (cells.pending_pci[plan.cells] == plan.pci[1])
    if plan.rsi and cells.pending_rsi is not None:
        pending &= (plan.rsi[0] == plan.rsi[1]) | (cells.pending_rsi[plan.cells] == plan.rsi[1])
    if (pending & plan.marked).any():  # the pending plan is this very one
        return plan

    def rest(old: np.ndarray, new: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return old, np.where(pending, old, new)

    return replace(plan, pci=rest(*plan.pci), rsi=plan.rsi and rest(*plan.rsi))


def read_plan(source: Input, export: CellSheet) -> tuple[PlanFile, CellSheet]:
    """The plan's cells of the export's technology, and its file as a sheet of cells."""
    sheet = _open(source, export)
    table, count, path = sheet.table, len(sheet.cells), sheet.table.grid.path
    found, rsis = export.find_cells(sheet.cells.names), prach.live_rsis(table)
    plain = {"pci": (sheet.columns.get("pci"), sheet.cells.pci), "rsi": (None, np.full(count, -1))}
    plain |= {"rsi": (_named(table, rsis.header), rsis.values)} if rsis else {}
    changed, columns = _columns(sheet, plain["pci"][0], plain["rsi"][0])
    settings = {}
    for role, (own, live) in plain.items():
        if (column := columns[role]) is not None:
            old, new = live, _numbers(sheet, column, changed)
            if column in _marked(table, role, _NEW):
                _refuse_error_values(sheet, column)
            if own in (None, column) and (role != "pci" or "pci_group" not in sheet.columns):
                earlier = _marked(table, role, _OLD)
                old = _numbers(sheet, earlier[0], changed) if earlier else np.full(count, -1)
            settings[role] = old, np.where(new < 0, old, new)
    old, new = settings.get("pci", (sheet.cells.pci,) * 2)
    label = path.name if path else table.grid.source
    for cell in np.flatnonzero((new != old) & (new >= PCI_COUNTS[export.cells.tech])):
        raise _beyond(f"{label}: {sheet.cells.names[cell]}", int(new[cell]), export.cells.tech)
    # A plan that was made from an earlier plan's column may return to the first PCI of its sheet.
    said = np.array([values.answer(entry) is True for entry in table.optional(changed)])
    old = np.where(said & (old == new) & (found >= 0), export.cells.pci[found], old)
    data = read_bytes(source) if isinstance(source, Path) and source.is_file() else b""
    known = label, path and path.absolute(), sheet.cells.names, found
    marked = None if changed is None else said
    return PlanFile(*known, (old, new), settings.get("rsi"), data, marked), sheet


def _named(table: Table, header: str) -> int | None:
    return next((c for c in table.columns if table.title(c) == header), None)


def _columns(
    sheet: CellSheet, pci: int | None, rsi: int | None
) -> tuple[int | None, dict[str, int | None]]:
    """The column `changed` of a sheet that we wrote, and those of the new values."""
    table, title = sheet.table, sheet.table.title
    if not table.header.rows or table.header.layout:  # ours have no header there either
        width = max(len(table.grid.rows[row]) for row in table.rows)
        for changed in (column for column in (width - 1, width - 2) if column > 0):
            if set(table.stored(changed, table.rows)) <= {"yes", "no"}:
                last = width - 1 if changed < width - 1 else None
                return changed, {"pci": changed - 1, "rsi": last}
    ours = {role: _named(table, f"new_{role}") for role in ("pci", "rsi")}
    if ours["pci"] is not None and (changed_column := _named(table, CHANGED)) is not None:
        return changed_column, ours  # any other column was the user's before the plan
    marked = {role: _marked(table, role, _NEW) if c is None else [c] for role, c in ours.items()}
    for role, found in marked.items():
        if len(found) > 1:
            problem = f"{table.label} has new values in both {title(found[0])!r} and"
            raise InputError(f"{problem} {title(found[1])!r}: call the approved one new_{role}")
    if any(marked.values()):
        return None, {role: next(iter(found), None) for role, found in marked.items()}
    # With a second column of PCIs, the first may well be the old one.
    spare = (c for c in table.columns if c not in sheet.columns.values())
    halves = {*table.header.headed("pci_group"), *table.header.headed("pci_sub")}
    others = [c for c in spare if "pci" in squeezed(title(c)) and c not in halves]
    if others or pci is None or _marked(table, "pci", _OLD):
        raise InputError(f"{table.label} has no column new_pci: give the new PCIs that header")
    return None, {"pci": pci, "rsi": rsi}


def _marked(table: Table, role: str, words: list[str]) -> list[int]:
    """The columns whose header is one of a role with one of these words, such as "PCI (new)"."""

    def fits(title: str) -> bool:
        cuts = {cut(word) for word in words for cut in (title.removeprefix, title.removesuffix)}
        ranks = (table.header.vocabulary.ranks(cut).get(role, DOUBTFUL) for cut in cuts - {title})
        return min(ranks, default=DOUBTFUL) < DOUBTFUL

    return [column for column in table.columns if fits(squeezed(table.title(column)))]


def _numbers(sheet: CellSheet, column: int, changed: int | None) -> np.ndarray:
    """The reader of cells passes over a few broken rows, but no approved value may be lost."""
    rows, grid = replace(sheet.every_row, entries={}), sheet.table.grid
    read = {*rows.rows, *rows.header.rows}
    read.update(*(other.rows for other in sheet.others if other.grid is grid))
    rest = replace(rows, rows=[row for row in range(len(grid.rows)) if row not in read])
    entries = zip(rest.texts(column), rest.optional(changed), strict=True)
    if lost := [n for n, (e, said) in enumerate(entries) if e.isdigit() and said != "no"]:
        raise rest.report.error(lost, column, "this row cannot be read as a cell: correct it")
    parse = values.whole_in(range(-1, MOST_ROOTS))
    given = np.nan_to_num(rows.parsed(column, parse, "a PCI or an RSI"), nan=-1).astype(int)
    if changed is not None:  # rows that dispute a cell's live value were passed through
        given[~np.isin(rows.rows, list(sheet.cell_of_row))] = -1
    numbers = np.full(len(sheet.cells), -1)
    np.maximum.at(numbers, sheet.owners, given)
    if odd := np.flatnonzero((given >= 0) & (given != numbers[sheet.owners])).tolist():
        raise rows.report.error(odd, column, "another row gives this cell another value: keep one")
    return numbers


def _refuse_error_values(sheet: CellSheet, column: int) -> None:
    """A failed look-up does not say that a cell stays. Rows that we passed through may have one."""
    rows = sheet.every_row
    entries = enumerate(zip(rows.rows, rows.texts(column, keep_missing=True), strict=True))
    if failed := [n for n, (row, e) in entries if e[:1] == "#" and row in sheet.cell_of_row]:
        raise rows.report.error(failed, column, "this is an error value: correct it, or empty it")


def _beyond(name: str, pci: object, tech: str) -> InputError:
    return InputError(f"{name} cannot have {pci!r}: give a PCI from 0 to {PCI_COUNTS[tech] - 1}")


def _open(path: Input, export: CellSheet) -> CellSheet:
    """What was said of the export may hold for the plan's sheet too, or that may have no PCIs."""
    hints, errors = export.table.header.hints, []
    of_cells = (pair for pair in hints.columns.items() if pair[0] in export.table.header.vocabulary)
    given = {role: headers for role, headers in of_cells if f"new_{role}" not in headers}
    choices = [given, {}, given | {"pci": [""]}, {"pci": [""]}]
    for columns, sheet in product(choices, dict.fromkeys([export.table.grid.sheet, None])):
        try:
            told = Hints(columns, hints.encoding)
            return read_cells(path, told, sheet, export.cells.tech, ALL_OPERATORS)
        except InputError as error:
            if sheet is None:
                errors.append(error)
    raise InputError(f"a plan needs the names of cells and a column new_pci. {errors[0]}")


def _of_mapping(given: Mapping[object, object], network: Network) -> PlanFile:
    names, count = list(map(str, given)), PCI_COUNTS[network.cells.tech]
    found, new = network.find_cells(names), [values.whole(str(pci)) for pci in given.values()]
    for name, cell, pci, typed in zip(names, found.tolist(), new, given.values(), strict=True):
        if cell < 0:
            raise InputError(f"the export has no cell {name!r}: check its name")
        if pci not in range(count):
            raise _beyond(name, typed, network.cells.tech)
    return PlanFile("the given changes", None, names, found, (found * 0 - 1, np.array(new, int)))

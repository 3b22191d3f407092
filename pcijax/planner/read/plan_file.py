"""Any table with the names of cells and their new PCIs, and perhaps RSIs and the old values."""

from collections.abc import Mapping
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
    return plan


def read_plan(source: Input, export: CellSheet) -> tuple[PlanFile, CellSheet]:
    """The plan's cells of the export's technology, and its file as a sheet of cells."""
    sheet = _open(source, export)
    table, names, path = sheet.table, sheet.cells.names, sheet.table.grid.path
    found = export.find_cells(names)

    def setting(role: str, last: int, plain: np.ndarray, today: np.ndarray) -> tuple | None:
        new_column, old_column = _marked(table, role, _NEW), _marked(table, role, _OLD)
        if new_column is None:
            return None
        new = _numbers(sheet, new_column, role, last)
        old = plain if old_column is None else _numbers(sheet, old_column, role, last)
        # A plan that was made from an earlier plan's column still has the first values beside it.
        old = np.where(changed & (old == new) & (found >= 0) & (role == "pci"), today[found], old)
        return old, np.where(new < 0, old, new)

    answers = table.optional(next(iter(table.header.named(CHANGED)), None))
    changed, unknown = np.array([values.answer(a) is True for a in answers]), found * 0 - 1
    live, rsis = sheet.cells.pci, prach.live_rsis(table)
    last, plain = PCI_COUNTS[export.cells.tech] - 1, sheet.columns.get("pci")
    only_new = plain is not None and plain == _marked(table, "pci", _NEW)
    pci = setting("pci", last, unknown if only_new else live, export.cells.pci)
    is_old = rsis is not None and _marked(table, "rsi", _NEW) not in table.header.named(rsis.header)
    rsi = setting(
        "rsi", MOST_ROOTS - 1, rsis.values if rsis and is_old else unknown, export.cells.pci
    )
    if pci is None and rsi is None:  # then its plain columns are the plan
        _check_plain(sheet)
        pci = unknown, live if plain is None else _numbers(sheet, plain, "pci", last)
        rsi = (unknown, rsis.values) if rsis else None
    label = path.name if path else table.grid.source
    data = read_bytes(source) if isinstance(source, Path) and source.is_file() else b""
    return PlanFile(
        label, path and path.absolute(), names, found, pci or (live, live), rsi, data
    ), sheet


def _marked(table: Table, role: str, words: list[str]) -> int | None:
    """The column whose header is one of a role with one of these words, such as "PCI (new)"."""
    found, header = [], table.header
    for column in table.columns:
        title = squeezed(header.title(column))
        cuts = {
            cut for word in words for cut in (title.removeprefix(word), title.removesuffix(word))
        }
        cuts.discard(title)
        if any(header.vocabulary.ranks(cut).get(role, DOUBTFUL) < DOUBTFUL for cut in cuts):
            found.append(column)
    ours = [column for column in found if header.title(column) == f"new_{role}"]
    if len(found) > 1 and not ours and words is _NEW:
        raise InputError(
            f"{table.grid.label} has new values in both {header.title(found[0])!r} and "
            f"{header.title(found[1])!r}: call the approved column new_{role}"
        )
    return next(reversed(ours or found), None)


def _check_plain(sheet: CellSheet) -> None:
    """With a second column of PCIs, the first may well be the old one."""
    table, taken = sheet.table, sheet.columns
    others = [
        column
        for column in table.columns
        if "pci" in squeezed(table.header.title(column)) and column not in taken.values()
        if not table.header.ranks(column).keys() & {"pci_group", "pci_sub"}
    ]
    if others or (sheet.cells.pci < 0).all() or _marked(table, "pci", _OLD) is not None:
        raise InputError(f"{table.grid.label} has no column new_pci: give the new PCIs that header")


def _numbers(sheet: CellSheet, column: int, role: str, last: int) -> np.ndarray:
    wanted, rows = f"a {sheet.cells.tech.upper()} {role.upper()} from 0 to {last}", sheet.every_row
    given = np.nan_to_num(rows.parsed(column, values.whole_in(range(-1, last + 1)), wanted), nan=-1)
    numbers = np.full(len(sheet.cells), -1)
    np.maximum.at(numbers, sheet.owners, given.astype(int))
    if odd := np.flatnonzero((given >= 0) & (given != numbers[sheet.owners])).tolist():
        raise rows.report.error(odd, column, "another row gives this cell another value: keep one")
    return numbers


def _open(path: Input, export: CellSheet) -> CellSheet:
    """What was said of the export may hold for the plan's sheet too, or that may have no PCIs."""
    hints, errors = export.table.header.hints, []
    given = {
        role: headers
        for role, headers in hints.columns.items()
        if role in export.table.header.vocabulary and f"new_{role}" not in headers
    }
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
            raise InputError(f"{name} cannot have {typed!r}: give a PCI from 0 to {count - 1}")
    return PlanFile("the given changes", None, names, found, (found * 0 - 1, np.array(new, int)))

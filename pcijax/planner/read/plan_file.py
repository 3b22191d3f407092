"""A sheet that `plan --out` wrote, read back."""

from itertools import product
from pathlib import Path

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.problem import NR_PCIS
from pcijax.planner.model.network import Network
from pcijax.planner.model.plan_file import PlanFile
from pcijax.planner.model.sheet import CHANGED, NEW_PCI, NEW_RSI
from pcijax.planner.read import values
from pcijax.planner.read.cells import CellSheet, prach, read_cells
from pcijax.planner.read.cells.operators import ALL_OPERATORS
from pcijax.planner.read.frames import Given, Input, opened
from pcijax.planner.read.header import Hints
from pcijax.planner.read.inputs import cell_sheet


def read_plan_file(given: Given, network: Network) -> PlanFile:
    """The cells of the network's technology in a plan, which is a file or a data frame."""
    source = opened(given, "the table of the plan")
    sheet = _open(source, cell_sheet(network))
    table, names, label = sheet.table, sheet.cells.names, sheet.table.grid.source

    def numbers(header: str) -> np.ndarray | None:
        if not (found := table.header.named(header)):
            return None
        parsed = table.parsed(found[-1], values.whole_in(range(NR_PCIS)), "a planned value")
        return np.nan_to_num(parsed, nan=-1).astype(int)

    if (pci := numbers(NEW_PCI)) is None:
        raise InputError(f"{label} has no column new_pci: --against takes what plan --out wrote")
    # A plan that was made from an earlier plan's column still has the first PCIs in its sheet.
    changed = table.optional(next(iter(table.header.named(CHANGED)), None))
    kept = np.array([values.answer(entry) is False for entry in changed])
    if ((found := network.find_cells(names)) < 0).all():
        raise InputError(
            f"no cell of {label}, such as {names[0]!r}, is among the export's, such as "
            f"{network.cells.names[0]!r}: choose the column that names them with --column "
            "cell=HEADER"
        )
    rsis = None
    if (rsi := numbers(NEW_RSI)) is not None:
        live = prach.live_rsis(table)
        rsis = live.values if live else np.full(len(names), -1), rsi
    path = source.absolute() if isinstance(source, Path) else None
    return PlanFile(label, path, names, found, (np.where(kept, pci, sheet.cells.pci), pci), rsis)


def _open(path: Input, export: CellSheet) -> CellSheet:
    """What was said of the export may hold for the plan's sheet too, or that may have no PCIs."""
    hints, errors = export.table.header.hints, []
    given = {
        role: headers
        for role, headers in hints.columns.items()
        if role in export.table.header.vocabulary and f"new_{role}" not in headers
    }
    choices = [given, *[{}] * bool(given), given | {"pci": [""]}]
    for columns, sheet in product(choices, dict.fromkeys([export.table.grid.sheet, None])):
        try:
            told = Hints(columns, hints.encoding)
            return read_cells(path, told, sheet, export.cells.tech, ALL_OPERATORS)
        except InputError as error:
            errors += [error] * (sheet is None)
    raise InputError(f"--against takes what plan --out wrote. {errors[0]}")

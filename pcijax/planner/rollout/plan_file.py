"""A sheet that `plan --out` wrote, read back."""

from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
from jaxtyping import Int

from pcijax.core.errors import InputError
from pcijax.core.problem import NR_PCIS
from pcijax.planner.read.cells import CHANGED, NEW_PCI, CellSheet, read_cells
from pcijax.planner.read.cells.operators import ALL_OPERATORS
from pcijax.planner.read.tables import Hints
from pcijax.planner.rsi.runs import live_rsis, whole_in

Column = Int[np.ndarray, " cells"]  # -1 where a cell has no value


@dataclass(frozen=True)
class PlanFile:
    names: list[str]
    pci: tuple[Column, Column]  # old and new
    rsi: tuple[Column, Column] | None


def read_plan_file(path: Path, export: CellSheet) -> PlanFile:
    """The plan's cells of the export's technology."""
    sheet = _open(path, export)
    table = sheet.table

    def numbers(header: str) -> Column | None:
        if not (found := table.named(header)):
            return None
        parsed = table.parsed(found[-1], whole_in(range(NR_PCIS)), "a planned value")
        return np.nan_to_num(parsed, nan=-1).astype(int)

    if (pci := numbers(NEW_PCI)) is None:
        raise InputError(f"{path} has no column new_pci: --against takes what plan --out wrote")
    # A plan that was made from an earlier plan's column still has the first PCIs in its sheet.
    kept = np.array(table.optional(next(iter(table.named(CHANGED)), None))) == "no"
    rsi = numbers("new_rsi")
    return PlanFile(
        sheet.cells.names,
        (np.where(kept, pci, sheet.cells.pci), pci),
        None if rsi is None else (live_rsis(sheet), rsi),
    )


def _open(path: Path, export: CellSheet) -> CellSheet:
    """What was said of the export may hold for the plan's sheet too, or that may have no PCIs."""
    hints, errors = export.table.hints, []
    given = {
        role: own
        for role, own in hints.columns.items()
        if role in export.table.vocabulary and f"new_{role}" not in own
    }
    choices = [given, *[{}] * bool(given), given | {"pci": [""]}]
    for columns, sheet in product(choices, dict.fromkeys([export.table.grid.sheet, None])):
        try:
            told = Hints(columns, hints.encoding)
            return read_cells(path, told, sheet, export.cells.tech, ALL_OPERATORS)
        except InputError as error:
            errors += [error] * (sheet is None)
    raise InputError(f"--against takes what plan --out wrote. {errors[0]}")

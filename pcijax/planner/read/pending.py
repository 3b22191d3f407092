"""What other plans have issued, and is not yet on the air."""

from dataclasses import replace
from functools import reduce

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.spelling import counted, option
from pcijax.planner.model.cells import PCI_COUNTS
from pcijax.planner.model.doubts import Assumption, CellDoubt, Topic, Unsure, some
from pcijax.planner.model.prach import MOST_ROOTS
from pcijax.planner.model.sheet import NEW_PCI, NEW_RSI
from pcijax.planner.read import values
from pcijax.planner.read.account import Faults
from pcijax.planner.read.cells import prach
from pcijax.planner.read.cells.appending import joined, only
from pcijax.planner.read.cells.record import CellSheet
from pcijax.planner.read.frames import Input
from pcijax.planner.read.plan_file import read_plan


def with_plans(sheet: CellSheet, plans: list[Input]) -> CellSheet:
    has_own = sheet.table.header.named(NEW_PCI)
    return reduce(_with_pending, plans, _with_own_plan(sheet) if has_own else sheet)


def _with_own_plan(sheet: CellSheet) -> CellSheet:
    """A sheet that a plan was written into is its own pending plan."""

    def issued(header: str, count: int) -> np.ndarray:
        for column in sheet.table.header.named(header)[-1:]:
            wanted = f"a number from 0 to {count - 1}"
            numbers = sheet.table.parsed(column, values.whole_in(range(-1, count)), wanted)
            return np.nan_to_num(numbers, nan=-1).astype(np.int32)
        return np.full(len(sheet.cells), -1, np.int32)

    # Where the user has chosen the planned column, that plan is the one to work on.
    is_chosen = sheet.columns.get("pci") in sheet.table.header.named(NEW_PCI)
    pci = sheet.cells.pci if is_chosen else issued(NEW_PCI, PCI_COUNTS[sheet.cells.tech])
    found, count = _with_issued(sheet, pci, issued(NEW_RSI, MOST_ROOTS), holds=not is_chosen)
    if not count or is_chosen:
        return found
    said = f"The sheet has new values for {counted(count, 'cell')}, which count as issued and do "
    said += f"not move. To take that plan as live, add {option('columns', {'pci': NEW_PCI})}"
    return replace(found, notes=[*found.notes, Assumption(Topic.PCIS, said)])


def _with_pending(live: CellSheet, source: Input) -> CellSheet:
    """The plan's cells that the network lacks join it."""
    plan, sheet = read_plan(source, live)
    cells, absent = plan.cells.copy(), plan.changes & (plan.cells < 0)
    if np.isnan(sheet.cells.lat).all() and sheet.columns.get("carrier") is None and absent.any():
        raise InputError(
            f"{plan.label} has cells that the network lacks, and does not say where they are: "
            f"{some([plan.names[cell] for cell in np.flatnonzero(absent)])}. Give the plan's whole "
            "sheet, and not its list of changes"
        )
    if absent.any():
        cells[absent] = len(live.cells) + np.arange(absent.sum())
        live = joined(live, only(sheet, absent))

    def issued(old: np.ndarray, new: np.ndarray) -> np.ndarray:
        numbers, given = np.full(len(live.cells), -1, np.int32), (old != new) | absent
        numbers[cells[given]] = new[given]
        return numbers

    pci = issued(*plan.pci)
    rsi = issued(*plan.rsi) if plan.rsi else np.full_like(pci, -1)
    for earlier, now in ((live.cells.pending_pci, pci), (live.cells.pending_rsi, rsi)):
        earlier = now if earlier is None else earlier
        if odd := np.flatnonzero((np.minimum(earlier, now) >= 0) & (earlier != now)).tolist():
            raise InputError(
                f"{plan.label} gives {live.cells.names[odd[0]]} the value {now[odd[0]]}, and "
                f"another gives it {earlier[odd[0]]}. Leave out the plan that no longer holds"
            )
    found, count = _with_issued(live, pci, rsi)
    known = {name for note in live.notes if isinstance(note, CellDoubt) for name in note.names}
    doubts = (note for note in sheet.notes if isinstance(note, CellDoubt))
    unread = [d for d in doubts if d.why is Unsure.BROKEN_ROW and not known.issuperset(d.names)]
    said = f"{plan.label} is pending for {counted(count, 'cell')}."
    return replace(found, notes=[*found.notes, said, *unread])


def _with_issued(
    sheet: CellSheet, pci: np.ndarray, rsi: np.ndarray, holds: bool = True
) -> tuple[CellSheet, int]:
    """The sheet with those of the values that have not landed, and the number of their cells."""
    cells = sheet.cells
    if rsi.max() >= 0 and (live := Faults().attempt(lambda: prach.live_rsis(sheet.table), None)):
        rsi = np.where(rsi == live.values, -1, rsi)
    waiting = ((pci >= 0) & (pci != cells.pci)) | (rsi >= 0)
    if not waiting.any():
        return sheet, 0

    def merged(earlier: np.ndarray | None, now: np.ndarray) -> np.ndarray:
        return now if earlier is None else np.where(now >= 0, now, earlier)

    pci = merged(cells.pending_pci, np.where(waiting, pci, -1))
    pci = np.where(waiting & (pci < 0), cells.pci, pci)  # a new RSI alone holds the cell too
    cells = replace(
        cells,
        pci=np.where(cells.pci < 0, pci, cells.pci),
        awaited=(cells.exported_pci < 0) & (pci >= 0),
        pending_pci=pci if holds else None,
        pending_rsi=merged(cells.pending_rsi, rsi) if rsi.max() >= 0 else cells.pending_rsi,
    )
    return replace(sheet, cells=cells), int(waiting.sum())

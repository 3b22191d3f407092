"""A sheet of new cells: the values that it gives them, and the layers that it opens."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.model.cells import PCI_COUNTS
from pcijax.planner.model.doubts import Assumption, CellDoubt, Question, Remark, Topic, Unsure, some
from pcijax.planner.model.masts import find_masts
from pcijax.planner.read.account import Account, Faults, NeedsOption
from pcijax.planner.read.cells import prach, technology
from pcijax.planner.read.cells.appending import joined, only
from pcijax.planner.read.cells.operators import ALL_OPERATORS
from pcijax.planner.read.cells.record import CellSheet
from pcijax.planner.read.cells.sheet import read_cells
from pcijax.planner.read.cells.translation import PLANNED, frequencies
from pcijax.planner.read.frames import Input
from pcijax.planner.read.pending import with_plans
from pcijax.planner.read.tables import Table


def read_with_new_cells(
    read: Callable[[str | None], CellSheet], source: Input, tech: str | None, plans: list[Input]
) -> CellSheet:
    """`read` gives the live cells. If NR is asked for, it may be only the new cells that are."""
    try:
        live = read(tech)
    except NeedsOption as error:
        if tech != "nr" or error.offered != {"tech": "lte"}:
            raise
        live = read("lte")
    new = _read(source, live, tech)
    seems_lte = tech == "nr" == live.cells.tech and technology.shown(live.table) == "lte"
    if seems_lte and live.cells.pci.max() < PCI_COUNTS["lte"] and _share_no_carrier(live, new):
        live = read("lte")
    if live.cells.tech == new.cells.tech:
        return _with(with_plans(live, plans), new)
    return with_plans(_with(live, new), plans)


def with_new_cells(live: CellSheet, source: Input) -> CellSheet:
    if live.cells.added is not None:
        raise InputError("this network has its new cells already: put them all in one sheet")
    if (new := _read(source, live, None)).cells.tech != live.cells.tech:
        raise InputError("the first NR cells make another network: give them to read_network")
    return _with(live, new)


def _with(live: CellSheet, new: CellSheet) -> CellSheet:
    """The network with the new cells. If those are its first NR cells, they alone are planned."""
    count, found, is_first = len(live.cells), joined(live, new), new.cells.tech != live.cells.tech
    if is_first and live.cells.on_earth:
        # They are read without the LTE rows from now on, so their own must have the positions.
        placed = replace(new.cells, lat=found.cells.lat[count:], lon=found.cells.lon[count:])
        found = joined(live, replace(new, cells=placed))
    pci, locked = np.r_[live.cells.pci, new.cells.pci], np.r_[live.cells.locked, new.cells.locked]
    cells = replace(found.cells, pci=pci, locked=locked, added=np.arange(len(pci)) >= count)
    if rsis := prach.live_rsis(new.table):
        earlier = np.full(count, -1) if live.cells.pending_rsi is None else live.cells.pending_rsi
        cells = replace(cells, pending_rsi=np.r_[earlier, rsis.values])
    notes = (note for note in new.notes if _still_holds(note) and note not in live.notes)
    found = replace(found, cells=cells, notes=[*found.notes, *notes])
    if not is_first:
        return replace(found, notes=[*found.notes, *_of_carriers(new, found)])
    said = "These are the first NR cells. The LTE cells only lend their sites, and do not change."
    return replace(
        only(found, np.arange(len(cells)) >= count),
        other_rows=[*live.other_rows, *live.cell_of_row],
        others=[live.every_row, *live.others],
        notes=[*found.notes[len(live.notes) :], Assumption(Topic.TECHNOLOGY, said)],
    )


def _still_holds(note: Remark) -> bool:
    """The joined sheet tells more of positions, and a new cell needs no PCI."""
    if isinstance(note, CellDoubt):
        return note.why not in (Unsure.PCI, Unsure.FAR_AWAY)
    return isinstance(note, Assumption | Question) and note.topic is not Topic.POSITIONS


def _read(source: Input, live: CellSheet, tech: str | None) -> CellSheet:
    """A header that the user named counts in either sheet. A number, as #3, is the network's."""
    hints = live.table.header.hints
    columns = {role: [h for h in own if h[:1] != "#"] for role, own in hints.columns.items()}

    def read(tech: str | None, *without: str) -> CellSheet:
        told = replace(hints, columns=columns | {role: [""] for role in without})
        beside, shown = [live.table], lambda: live.cells.tech
        return read_cells(source, told, None, tech, ALL_OPERATORS, beside=beside, elsewhere=shown)

    plain = None if tech else Faults().attempt(lambda: read(None, *PLANNED), None)
    is_first_nr = live.cells.tech == "lte" and (plain.cells.tech if plain else tech) == "nr"
    tech = "nr" if is_first_nr else live.cells.tech
    plain = plain if plain and plain.cells.tech == tech else read(tech, *PLANNED)
    is_lte = live.columns.get("tech") is not None or _share_no_carrier(live, plain)
    if is_first_nr and (not is_lte or any(map(_has_nr_cells, live.others))):
        problem = f"the new cells are NR cells, and {live.table.label} may have some too. Add"
        raise NeedsOption(problem, tech="nr")
    table = replace(plain.table, header=plain.table.header.choosing(columns))
    lacking = [] if table.filled("pci", "pci_group") else ["pci"]
    return read(tech, *lacking) if table.filled(*PLANNED) else plain


def _share_no_carrier(live: CellSheet, new: CellSheet) -> bool:
    ours, theirs = (set(frequencies(each, "nr")[0]) for each in (live, new))
    return ours.isdisjoint(theirs) and "" not in ours | theirs


def _has_nr_cells(table: Table) -> bool:
    found = Faults().attempt(lambda: technology.rows_of_one(table, "nr", Account())[0], None)
    return found is not None and (found is not table or technology.shown(table) != "lte")


def _of_carriers(new: CellSheet, found: CellSheet) -> Iterator[Remark]:
    """A new carrier opens on live sites. Elsewhere it is likely a slip, which hides conflicts."""
    cells, count = found.cells, len(found.cells) - len(new.cells)
    carrier, known = cells.carrier[count:], np.unique(cells.carrier[:count])
    listed = some([cells.carrier_names[number] for number in known], 12)
    for opened in np.setdiff1d(carrier, known).tolist():
        name, mast = cells.carrier_names[opened], find_masts(cells)[0]
        on_live_site = [np.isin(owner[count:], owner[:count]) for owner in (cells.site, mast)]
        if not np.any(on_live_site & (carrier == opened)):
            rows = np.flatnonzero(carrier[new.owners] == opened).tolist()
            problem = f"no live cell is on the carrier {name}, and the network has {listed}. "
            problem += "Correct it. A new carrier must have a cell on a live site"
            raise new.every_row.report.error(rows, new.columns["carrier"], problem)
        yield Assumption(Topic.CARRIERS, f"The carrier {name} is taken to be new, beside {listed}.")

"""Root sequences in an audit and in a plan."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.spelling import option
from pcijax.planner.model import geometry
from pcijax.planner.model.build import Model
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.doubts import Assumption, CellDoubt, Question, Remark, Topic, Unsure, some
from pcijax.planner.model.network import Network
from pcijax.planner.model.roots import Overlaps, RootCheck, Runs
from pcijax.planner.results import AuditData
from pcijax.planner.rsi.overlaps import find_overlaps, neighbour_pairs
from pcijax.planner.rsi.restricted import PREAMBLES
from pcijax.planner.rsi.runs import check_roots, on_carriers, read_runs

Audit = TypeVar("Audit", bound=AuditData)


def with_overlaps(audit: Audit, roots: int | None = None) -> Audit:
    """The audit with the overlaps of the sheet's RSIs, if it has any."""
    check, notes = live_overlaps(audit.model, roots)
    return replace(audit, remarks=audit.remarks + notes, roots=check)


def live_overlaps(
    model: Model, roots: int | None, cell: int | None = None
) -> tuple[RootCheck | None, tuple[Remark, ...]]:
    """The overlaps of the live RSIs, or only those of one cell with its neighbours, and notes."""
    check_roots(roots)
    try:
        runs = read_runs(model.network, roots) if model.network.rsis.get() else None
    except InputError as error:  # which must not cost the audit of the PCIs
        return None, (Question(Topic.ROOTS, f"The RSIs were not checked: {error}."),)
    if runs is None:
        said = f"No column of RSIs was found. Name it with {option('columns', like='rsi=HEADER')}."
        return None, () if roots is None else (Question(Topic.ROOTS, said),)
    neighbours, notes = neighbour_pairs(model, runs), runs.notes
    touching = runs.overlap(runs.live, neighbours)
    longest = replace(runs, roots=np.where(runs.unsized, PREAMBLES, runs.roots))
    if runs.unsized.any() and (longest.overlap(runs.live, neighbours) != touching).any():
        notes += (Question(Topic.ROOTS, _how_many_roots(model.cells, runs.unsized)),)
    if cell is None:
        chosen = model.area.cells if model.area else None
        found = find_overlaps(model.cells, runs, runs.live, neighbours, chosen)
    else:
        pairs = neighbours[(neighbours == cell).any(axis=1) & touching]
        found = Overlaps(pairs, geometry.distances(model.cells, pairs), np.ones(len(pairs), bool))
    doubts = _doubts(runs, model.cells, planning=False)
    return RootCheck(runs, runs.live, neighbours, found), (*notes, *doubts)


def _how_many_roots(cells: Cells, unsized: np.ndarray) -> str:
    return (
        "Nothing in the sheet says how many PRACH roots a cell uses, for "
        f"{on_carriers(cells, unsized)}. Add {option('rsi_roots', like='N')} (10 roots cover a "
        f"radius of 15 km), or {option('columns', like='zcz=HEADER')} for the cyclic shift."
    )


def _doubts(runs: Runs, cells: Cells, planning: bool) -> Iterator[Remark]:
    """An empty entry is no mistake, but a plan could not roll a new RSI back to it."""
    if names := tuple(cells.names[cell] for cell in np.flatnonzero(runs.unreadable)):
        said = f"The RSI of {some(names)} cannot be read, or is beyond the last root. Correct it."
        yield CellDoubt(Unsure.RSI, names, said)
    if names := tuple(cells.names[c] for c in np.flatnonzero(runs.unknown & ~runs.unreadable)):
        said = (
            f"No overlap can be checked where the live RSI is unknown: {some(names)}. Fill it in."
        )
        yield CellDoubt(Unsure.RSI, names, said) if planning else Assumption(Topic.ROOTS, said)


def plannable_runs(network: Network, only_new: bool, roots: int | None) -> Runs:
    """The runs, or a refusal if they cannot be planned."""
    runs = read_runs(network, roots)
    on_air = (network.cells.pci >= 0) & ~network.added
    lacking = on_air & (runs.live < 0)
    if lacking.any() and network.rsis.get() is None and (only_new or runs.unknown.any()):
        afresh = f", or give every cell a new one with {option('columns', {'rsi': ''})}"
        raise InputError(
            "the live RSIs are not known: choose their column with "
            f"{option('columns', like='rsi=HEADER')}{'' if only_new else afresh}"
        )
    planned = np.isin(runs.layer, runs.layer[~on_air]) | (not only_new)
    if (runs.unsized & planned).any():
        raise InputError(_how_many_roots(network.cells, runs.unsized & planned))
    return runs


def with_rsi_remarks(network: Network, runs: Runs) -> Network:
    """The network with the doubts of its RSIs, so that a plan leaves those cells alone."""
    cells = network.cells
    if network.part:  # only the new cells' neighbours on their carriers matter
        new = network.added | (cells.pci < 0)
        near = network.part.nearby & np.isin(cells.carrier, cells.carrier[new])
        runs = replace(runs, unknown=runs.unknown & near, unreadable=runs.unreadable & near)
    doubts = _doubts(runs, cells, planning=True)
    return replace(network, remarks=(*network.remarks, *runs.notes, *doubts))

"""Root sequences in an audit and in a plan."""

import threading
from dataclasses import dataclass, replace

import numpy as np

from pcijax.core.arrays import Int
from pcijax.core.errors import InputError
from pcijax.planner.model import geometry
from pcijax.planner.model.build import Model
from pcijax.planner.model.network import Network
from pcijax.planner.model.notes import Doubt
from pcijax.planner.outcome import Audit, Plan
from pcijax.planner.rsi.overlaps import Overlaps, find_overlaps, neighbour_pairs
from pcijax.planner.rsi.runs import Runs, check_roots, read_runs
from pcijax.planner.wording import INTERRUPTED


@dataclass(frozen=True)
class RootCheck:
    """One assignment of RSIs, and its overlaps. They are not faults."""

    runs: Runs
    rsi: Int[np.ndarray, " cells"]
    neighbours: Int[np.ndarray, "pairs 2"]  # the pairs that should not overlap
    overlaps: Overlaps


@dataclass(frozen=True)
class RootFigures:
    changes: int
    filled: int
    further_restarts: int  # of cells whose PCI stays
    neighbour_overlaps_before: int
    neighbour_overlaps_after: int
    inherited_overlaps: int


@dataclass(frozen=True)
class RootPlan:
    check: RootCheck
    figures: RootFigures
    crowded_cell: int | None  # one for which no free run was found


def with_overlaps(audit: Audit, roots: int | None = None) -> Audit:
    """The audit with the overlaps of the sheet's RSIs, if it has any."""
    check, notes = live_overlaps(audit.model, roots)
    return replace(audit, remarks=audit.remarks + notes, roots=check)


def live_overlaps(
    model: Model, roots: int | None, cell: int | None = None
) -> tuple[RootCheck | None, tuple[str, ...]]:
    """The overlaps of the live RSIs, or only those of one cell with its neighbours, and notes."""
    check_roots(roots)
    try:
        runs = read_runs(model.network, roots) if model.network.rsis.get() else None
    except InputError as error:  # which must not cost the audit of the PCIs
        return None, (Doubt(f"RSIs were not checked: {error}"),)
    if runs is None:
        note = (
            "--rsi-roots is not used, because no column of RSIs was found. Name one with "
            "--column rsi=HEADER."
        )
        return None, (Doubt(note),) * (roots is not None)
    neighbours = neighbour_pairs(model, runs)
    if cell is None:
        chosen = model.area.cells if model.area else None
        found = find_overlaps(model.cells, runs, runs.live, neighbours, chosen)
    else:
        pairs = neighbours[(neighbours == cell).any(axis=1) & runs.overlap(runs.live, neighbours)]
        found = Overlaps(pairs, geometry.distances(model.cells, pairs), np.ones(len(pairs), bool))
    return RootCheck(runs, runs.live, neighbours, found), runs.notes


def plannable_runs(network: Network, only_new: bool, roots: int | None) -> Runs:
    """The runs, or a refusal if they cannot be planned."""
    runs = read_runs(network, roots)
    if runs.unsized:
        raise InputError(
            "to plan RSIs, say how many roots a cell uses: add --rsi-roots N (10 roots cover a "
            "radius of 15 km), or choose a column with --column zcz=HEADER or --column "
            "radius=HEADER"
        )
    if network.rsis.get() is not None:
        return runs
    if only_new and (network.cells.pci >= 0).any():
        raise InputError(
            "the live RSIs are not known, so new cells cannot avoid them: choose their column "
            "with --column rsi=HEADER, or plan them all without --only-new"
        )
    note = (
        "No live RSIs were found, so every cell gets a new one, and no rollback can restore the "
        "old one. If the sheet has them, add --column rsi=HEADER."
    )
    return replace(runs, notes=(*runs.notes, note))


def with_new_rsis(
    plan: Plan, runs: Runs, seed: int = 0, stop: threading.Event | None = None
) -> Plan:
    from pcijax.planner.rsi.assign import assign  # an audit does not wait for it

    model, live = plan.model, runs.live
    cells, on_air = model.cells, plan.before.pci >= 0
    fixed = runs.high_speed | cells.locked | (model.rules.only_new & on_air & (live >= 0))
    if model.network.part:  # new cells never cost a live one its RSI
        fixed |= on_air
    if model.area:
        fixed |= ~model.area.cells & on_air
    neighbours, restarting = neighbour_pairs(model, runs), plan.pci != plan.before.pci
    rsi = assign(model, runs, neighbours, fixed, restarting, seed, stop)
    found = find_overlaps(cells, runs, rsi, neighbours)
    left, changed = found.pairs[found.neighbours], rsi != live
    inherited = fixed[left].all(axis=1)
    figures = RootFigures(
        changes=int(np.sum(changed & (live >= 0))),
        filled=int(np.sum(changed & (live < 0))),
        further_restarts=int(np.sum(changed & ~restarting)),
        neighbour_overlaps_before=int(runs.overlap(live, neighbours).sum()),
        neighbour_overlaps_after=len(left),
        inherited_overlaps=int(inherited.sum()),
    )
    crowded = None if inherited.all() else int(left[~inherited][0, 0])
    roots = RootPlan(RootCheck(runs, rsi, neighbours, found), figures, crowded)
    if stop and stop.is_set() and not plan.interrupted:
        plan = replace(plan, interrupted=True, cautions=(INTERRUPTED, *plan.cautions))
    after = replace(plan.after, remarks=plan.after.remarks + runs.notes)
    return replace(plan, after=after, rsi=rsi, roots=roots)

"""Root sequences in an audit and in a plan."""

import threading
from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Int

from pcijax.core.errors import InputError
from pcijax.planner.model.build import Model
from pcijax.planner.model.network import Network
from pcijax.planner.outcome import Annex, Audit, Plan
from pcijax.planner.rsi.assign import assign
from pcijax.planner.rsi.overlaps import LISTED, Overlaps, find_overlaps, neighbour_pairs
from pcijax.planner.rsi.runs import Runs, check_roots, read_runs
from pcijax.planner.wording import INTERRUPTED

_SHOWN = 10


@dataclass(frozen=True, kw_only=True)
class RsiAnnex(Annex):
    """The RSIs of a plan, with what a roll-out needs to follow their overlaps."""

    runs: Runs
    neighbours: Int[np.ndarray, "pairs 2"]


def with_overlaps(audit: Audit, network: Network, roots: int | None = None) -> Audit:
    """The audit with the overlaps of the sheet's RSIs, if it has any. They are not faults."""
    check_roots(roots)
    try:
        runs = read_runs(network, roots) if network.rsis.get() else None
    except InputError as error:  # which must not cost the audit of the PCIs
        return replace(audit, notes=(*audit.notes, f"RSIs were not checked: {error}"))
    if runs is None:
        note = "There is no column of RSIs for --rsi-roots to apply to (--column rsi=HEADER)."
        return replace(audit, notes=audit.notes + (note,) * (roots is not None))
    found = find_overlaps(audit.cells, runs, runs.live, neighbour_pairs(audit.model, runs))
    annex = _listed(audit.model, runs, runs.live, found)
    return replace(audit, notes=audit.notes + runs.notes, annexes=(*audit.annexes, annex))


def plannable_runs(network: Network, only_new: bool, roots: int | None) -> Runs:
    """The runs, or a refusal if they cannot be planned."""
    runs = read_runs(network, roots)
    if runs.unsized:
        raise InputError(
            "to plan RSIs, say how many roots a cell uses: add --rsi-roots N (10 reach 15 km), or "
            "choose a column with --column zcz=HEADER or --column radius=HEADER"
        )
    if network.rsis.get() is not None:
        return runs
    if only_new and (network.cells.pci >= 0).any():
        raise InputError(
            "new cells cannot keep clear of RSIs that are not known: choose the column of the live "
            "ones with --column rsi=HEADER, or plan them all without --only-new"
        )
    note = "No live RSIs (--column rsi=HEADER): every cell gets one, and no rollback restores it."
    return replace(runs, notes=(*runs.notes, note))


def with_new_rsis(
    plan: Plan, runs: Runs, seed: int = 0, stop: threading.Event | None = None
) -> Plan:
    model, live = plan.model, runs.live
    cells, on_air = model.cells, plan.before.pci >= 0
    fixed = runs.high_speed | cells.locked | (model.rules.only_new & on_air & (live >= 0))
    neighbours, restarting = neighbour_pairs(model, runs), plan.pci != plan.before.pci
    rsi = assign(model, runs, neighbours, fixed, restarting, seed, stop)
    found = find_overlaps(cells, runs, rsi, neighbours)
    left, changed = found.pairs[found.neighbours], rsi != live
    figures = {
        "changes": int(np.sum(changed & (live >= 0))),
        "filled": int(np.sum(changed & (live < 0))),
        "further_restarts": int(np.sum(changed & ~restarting)),
        "neighbour_overlaps_before": int(runs.overlap(live, neighbours).sum()),
        "neighbour_overlaps_after": len(left),
        "inherited_overlaps": int(fixed[left].all(axis=1).sum()),
    }
    lines = [
        "RSIs changed: {changes:,}. Filled: {filled:,}. Cells that restart only for their RSI: "
        "{further_restarts:,}.".format(**figures),
        f"RSI overlaps among neighbours go from {figures['neighbour_overlaps_before']:,} to "
        f"{len(left):,}.",
    ]
    if inherited := figures["inherited_overlaps"]:
        lines.append(f"{inherited:,} of those are among cells that may not change.")
    if own := len(left) - inherited:
        cell = left[~fixed[left].all(axis=1)][0, 0]
        lines.append(
            f"No free run was found for {own:,} of them: there are only "
            f"{runs.circle[cell] // runs.roots[cell]} separate runs of {runs.roots[cell]} roots. "
            "A smaller cell radius would give more."
        )
    if empty := np.sum(rsi < 0):
        lines.append(f"{empty:,} locked or high-speed cells still have no RSI.")
    listed = _listed(model, runs, rsi, found)
    listed = replace(listed, data={"rsi": figures, **listed.data}, lines=[*lines, *listed.lines])
    annex = RsiAnnex(**vars(listed), runs=runs, neighbours=neighbours)
    if stop and stop.is_set() and not plan.interrupted:
        plan = replace(plan, interrupted=True, cautions=(INTERRUPTED, *plan.cautions))
    after = replace(plan.after, notes=plan.after.notes + runs.notes)
    return replace(plan, after=after, rsi=rsi, annexes=(*plan.annexes, annex))


def _listed(model: Model, runs: Runs, rsi: Int[np.ndarray, " cells"], found: Overlaps) -> Annex:
    def run(cell: int) -> str:
        last = (rsi[cell] + runs.roots[cell] - 1) % runs.circle[cell]
        return f"{rsi[cell]}-{last}" if last != rsi[cell] else str(last)

    names, entries, rows, lines = model.cells.names, [], [], []
    for pair, km, near in zip(found.pairs, found.km.tolist(), found.neighbours, strict=True):
        first, second = (names[cell] for cell in pair)
        detail, placed = f"roots {run(pair[0])} and {run(pair[1])}", km >= 0
        entries.append(
            {
                "cells": [first, second],
                "detail": detail,
                "rsi": rsi[pair].tolist(),
                "roots": runs.roots[pair].tolist(),
                "distance_km": km if placed else None,
                "neighbours": bool(near),
            }
        )
        rows.append(
            (first, second, detail, round(km, 2) if placed else "", "yes" if near else "no")
        )
        remarks = [detail, *[f"{km:.2f} km"] * placed, *["neighbours"] * int(near)]
        lines.append(f"  {first} / {second}: {'; '.join(remarks)}")
    count = f"{len(rows):,}" + " or more" * (len(rows) >= LISTED)
    extent = f" ({count}; {found.neighbours.sum():,} among neighbours):" if rows else ": none"
    return Annex(
        data={"rsi_overlaps": entries},
        lines=[f"Nearest RSI overlaps{extent}", *lines[:_SHOWN]],
        title="RSI overlaps",
        columns=("Cell", "Other cell", "Runs", "km", "Neighbours"),
        rows=rows,
    )

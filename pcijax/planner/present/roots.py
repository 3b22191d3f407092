"""Root sequences in words and as JSON."""

from collections.abc import Iterator
from dataclasses import asdict
from itertools import islice
from typing import Any

from pcijax.core.spelling import option
from pcijax.planner.model.roots import RootCheck, RootPlan
from pcijax.planner.wording import counted

_SHOWN = 10


def check_record(check: RootCheck, names: list[str]) -> dict[str, Any]:
    return {"rsi_overlaps": list(_overlaps(check, names))}


def plan_record(plan: RootPlan, names: list[str]) -> dict[str, Any]:
    return {"rsi": asdict(plan.figures), **check_record(plan.check, names)}


def check_sentence(check: RootCheck) -> str:
    if among := int(check.overlaps.neighbours.sum()):
        return f"The RSIs of {counted(among, 'pair')} of neighbours overlap."
    return "No RSIs overlap among neighbours."


def check_section(check: RootCheck, names: list[str]) -> list[str]:
    count, among = len(check.overlaps.pairs), check.overlaps.neighbours.sum()
    more = " or more" if check.overlaps.is_cut else ""
    extent = f" ({count:,}{more}; {among:,} among neighbours):" if count else ": none"
    lines = [f"Nearest RSI overlaps{extent}"]
    for entry in islice(_overlaps(check, names), _SHOWN):
        km = "" if entry["distance_km"] is None else f"; {entry['distance_km']:.2f} km"
        near = "; neighbours" if entry["neighbours"] else ""
        lines.append(f"  {' / '.join(entry['cells'])}: {entry['detail']}{km}{near}")
    return lines


def overlap_sentences(plan: RootPlan) -> Iterator[str]:
    figures = plan.figures
    filled = f" and fills {counted(figures.filled, 'empty one')}" if figures.filled else ""
    yield (
        f"It changes {counted(figures.changes, 'live RSI')}{filled}. Overlaps among neighbours go "
        f"from {figures.neighbour_overlaps_before:,} to {figures.neighbour_overlaps_after:,}."
    )
    if inherited := figures.inherited_overlaps:
        yield f"Cells that may not change are in {inherited:,} of them."
    yield from overlaps_left(plan)


def overlaps_left(plan: RootPlan) -> Iterator[str]:
    """Why overlaps are left among the cells that could change."""
    figures, runs, cell = plan.figures, plan.check.runs, plan.crowded_cell
    left = counted(figures.neighbour_overlaps_after - figures.inherited_overlaps, "RSI overlap")
    if cell is not None and plan.budget_spent:
        more = option("max_changes", like="N")
        yield f"The budget is spent with {left} left, since a new RSI is a restart: raise {more}."
    elif cell is not None:
        yield (
            f"No free run was found for {left} of neighbours: there are only "
            f"{runs.circle[cell] // runs.roots[cell]} separate runs of {runs.roots[cell]} roots."
        )


def _overlaps(check: RootCheck, names: list[str]) -> Iterator[dict[str, Any]]:
    rsi, runs, found = check.rsi, check.runs, check.overlaps

    def run(cell: int) -> str:
        last = (rsi[cell] + runs.roots[cell] - 1) % runs.circle[cell]
        return f"{rsi[cell]}-{last}" if last != rsi[cell] else str(last)

    for pair, km, near in zip(found.pairs, found.km.tolist(), found.neighbours, strict=True):
        yield {
            "cells": [names[cell] for cell in pair],
            "detail": f"roots {run(pair[0])} and {run(pair[1])}",
            "rsi": rsi[pair].tolist(),
            "roots": runs.roots[pair].tolist(),
            "distance_km": km if km >= 0 else None,
            "neighbours": bool(near),
        }

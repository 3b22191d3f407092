"""Root sequences in words and as JSON."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from pcijax.planner.wording import counted

if TYPE_CHECKING:
    from pcijax.planner.rsi.findings import RootCheck, RootPlan

_SHOWN = 10


def check_record(check: "RootCheck", names: list[str]) -> dict[str, Any]:
    return {"rsi_overlaps": list(_overlaps(check, names))}


def plan_record(plan: "RootPlan", names: list[str]) -> dict[str, Any]:
    return {"rsi": asdict(plan.figures), **check_record(plan.check, names)}


def check_sentence(check: "RootCheck") -> str:
    among = int(check.overlaps.neighbours.sum())
    if not among:
        return "No RSIs overlap among neighbours."
    return f"The RSIs of {counted(among, 'pair')} of neighbours overlap. --verbose lists them."


def of_new_cells(plan: "RootPlan") -> Iterator[str]:
    if left := plan.figures.neighbour_overlaps_after - plan.figures.inherited_overlaps:
        pairs = counted(left, "pair")
        yield f"No free run of roots was found, so the RSIs of {pairs} of neighbours overlap."


def check_section(check: "RootCheck", names: list[str]) -> list[str]:
    lines = []
    for entry in _overlaps(check, names):
        km, near = entry["distance_km"], entry["neighbours"]
        remarks = [
            entry["detail"],
            *([] if km is None else [f"{km:.2f} km"]),
            *["neighbours"] * near,
        ]
        lines.append(f"  {' / '.join(entry['cells'])}: {'; '.join(remarks)}")
    count = f"{len(lines):,}" + " or more" * check.overlaps.is_cut
    among = check.overlaps.neighbours.sum()
    extent = f" ({count}; {among:,} among neighbours):" if lines else ": none"
    return [f"Nearest RSI overlaps{extent}", *lines[:_SHOWN]]


def plan_section(plan: "RootPlan", names: list[str]) -> list[str]:
    figures = plan.figures
    work = (
        f"The plan changes {counted(figures.changes, 'live RSI')} and fills "
        f"{counted(figures.filled, 'empty one')}. That adds "
        f"{counted(figures.further_restarts, 'restart')} of cells whose PCI stays."
    )
    return [work, *overlap_sentences(plan), *check_section(plan.check, names)]


def overlap_sentences(plan: "RootPlan") -> Iterator[str]:
    figures, runs = plan.figures, plan.check.runs
    yield (
        f"RSI overlaps among neighbours go from {figures.neighbour_overlaps_before:,} to "
        f"{figures.neighbour_overlaps_after:,}."
    )
    if inherited := figures.inherited_overlaps:
        yield f"{inherited:,} of those are among cells that may not change."
    if (cell := plan.crowded_cell) is not None:
        yield (
            f"No free run was found for {figures.neighbour_overlaps_after - inherited:,} of them: "
            f"there are only {runs.circle[cell] // runs.roots[cell]} separate runs of "
            f"{runs.roots[cell]} roots. A smaller cell radius would give more."
        )
    if empty := (plan.check.rsi < 0).sum():
        yield f"{empty:,} locked or high-speed cells still have no RSI."


def _overlaps(check: "RootCheck", names: list[str]) -> Iterator[dict[str, Any]]:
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

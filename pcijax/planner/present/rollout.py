"""A roll-out in words and as JSON."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from itertools import groupby
from typing import TYPE_CHECKING, Any

from pcijax.planner.model.doubts import some
from pcijax.planner.wording import NOTICE, counted
from pcijax.solver.result import figure

if TYPE_CHECKING:
    from pcijax.planner.outcome import Plan
    from pcijax.planner.rollout.schedule import Files, Night, Pause, Rollout

_SHOWN, _NAMED = 12, 3

Table = tuple[tuple[str, ...], list[list[str | float]]]


def record(rollout: "Rollout", names: list[str]) -> dict[str, Any]:
    first, listed = rollout.first_pause, [_night_record(n, rollout, names) for n in rollout.nights]
    nights = {"per_night": rollout.per_night, "nights": listed}
    return {
        "steps": len(rollout.steps),
        "waves": len(rollout.waves),
        "extra_restarts": rollout.extra_restarts,
        "complete": not rollout.blocked,
        "blocked": [names[step.cell] for step in rollout.blocked],
        "after_wave": list(map(asdict, rollout.pauses)),
        "first_pause": first and {"wave": first.wave, "restarts": rollout.restarts_until(first)},
        **(nights if rollout.per_night else {}),
    }


def _night_record(night: "Night", rollout: "Rollout", names: list[str]) -> dict[str, Any]:
    return {
        "night": night.number,
        "waves": list(night.waves),
        "restarts": len(night.steps),
        "cells": [names[cell] for cell in night.cells],
        "faults_fixed": night.faults_fixed,
        "interference": night.after.interference,
        "modelled_interference": night.after.modelled_interference,
        "conflicts": night.after.conflicts,
        "share_of_gain": night.share_of_gain,
        "rises": night.rises,
        "new_rsi_overlaps": night.new_rsi_overlaps,
        "over_the_limit": len(night.steps) > (rollout.per_night or 0),
    }


def section(plan: "Plan", rollout: "Rollout") -> list[str]:
    """The table has a row for each night, or for each wave if there are no nights."""
    names = plan.after.cells.names
    lines = [*statements(plan, rollout)]
    headers, rows = _of_nights(rollout) if rollout.nights else _of_waves(plan, rollout)
    lines += _table(headers, rows) if rollout.waves else []
    if len(rollout.waves) > _SHOWN and not rollout.nights:
        lines.append(f"It is safe to pause after these waves: {_good_spans(rollout.pauses[1:])}.")
    lines += file_sentences(rollout.files, names) if rollout.files else []
    return lines


def statements(plan: "Plan", rollout: "Rollout") -> Iterator[str]:
    """The size of a roll-out, where it can stop, and any promise that it cannot keep."""
    names, extra = plan.after.cells.names, rollout.extra_restarts
    nights = f", over {counted(len(rollout.nights), 'night')}" if rollout.nights else ""
    yield (
        f"The roll-out has {counted(len(rollout.steps), 'restart')} in "
        f"{counted(len(rollout.waves), 'wave')}{nights}. "
        + (f"Temporary PCIs account for {extra:,} of the restarts." if extra else "")
    ).strip()
    if not plan.acceptable:
        yield "It leads to a plan that is NOT VALID, although no step adds a conflict."
    if rollout.blocked:
        yield (
            f"It is INCOMPLETE: {counted(len(rollout.blocked), 'change')} "
            f"({some([names[step.cell] for step in rollout.blocked])}) cannot be made safely, "
            "because cells wait for each other's PCIs and their pools have no free PCI to use "
            "meanwhile. These changes are in blocked.csv, and in no wave. Widen the pool, or "
            "after the last wave take those cells off the air together and change them."
        )
    if rollout.nights:
        yield from _night_statements(plan, rollout)
    elif (first := rollout.first_pause) and first.wave < len(rollout.waves):
        restarts = counted(rollout.restarts_until(first), "restart")
        yield f"The first safe pause comes after wave {first.wave}, that is after {restarts}."
    elif len(rollout.waves) > 1:
        yield "There is no safe pause before the last wave."


def _night_statements(plan: "Plan", rollout: "Rollout") -> Iterator[str]:
    names, overlong = plan.after.cells.names, rollout.overlong
    rising = [night for night in rollout.nights if night.rises]
    yield (
        "The work can stop for good after any night. There is then no new conflict, no cell on a "
        "temporary PCI and no mast half done." + " No night raises the interference." * (not rising)
    )
    for night in overlong[:_NAMED]:
        yield (
            f"Night {night.number} is OVER THE LIMIT of {rollout.per_night:,}. It needs "
            f"{len(night.steps):,} restarts for {some([names[c] for c in night.cells], 12)}. "
            "They cannot be divided, because they share a mast or exchange PCIs."
        )
    if overlong:
        yield (
            f"The limit is exceeded in {counted(len(overlong), 'night')}. With --per-night "
            f"{max(len(night.steps) for night in overlong)}, every night would fit."
        )
    for night in rising[:_NAMED]:
        cause = "Its changes pay off only later, or in a figure that is not shown"
        if any(step.from_pci < 0 for step in night.steps):
            cause = "It brings new cells on air"
        elif night.faults_fixed:
            cause = f"It fixes {counted(night.faults_fixed, 'fault')}"
        was, now = figure(night.before.interference), figure(night.after.interference)
        yield (
            f"Night {night.number} RAISES the interference from {was} to {now}. {cause}, and no "
            "gains were found that fit into that night and make up for it."
        )
    if more := [str(night.number) for night in rising[_NAMED:]]:
        yield f"The interference also rises in these nights: {some(more, 12)}."
    if overlapping := [str(night.number) for night in rollout.nights if night.new_rsi_overlaps]:
        yield (
            "Some neighbours have a new RSI overlap until a later night, because too many cells "
            f"exchange RSIs for one night. This is so after these nights: {some(overlapping, 12)}."
        )


def _of_nights(rollout: "Rollout") -> Table:
    columns: dict[str, Callable[[Night], str | float]] = {
        "Night": lambda night: night.number,
        "Waves": lambda night: _span(night.waves[0], night.waves[-1]),
        "Restarts": lambda night: len(night.steps),
        "Faults fixed": lambda night: night.faults_fixed,
        "Interference": lambda night: night.after.interference,
        "Gain so far": lambda night: f"{night.share_of_gain:.0%}",
    }
    if rollout.nights[0].share_of_gain is None:
        del columns["Gain so far"]
    return tuple(columns), [
        [entry(night) for entry in columns.values()] for night in rollout.nights
    ]


def _of_waves(plan: "Plan", rollout: "Rollout") -> Table:
    states = rollout.pauses
    columns: dict[str, Callable[[Pause], str | float]] = {
        "After wave": lambda state: state.wave or "live",
        "Steps": lambda state: state.steps,
        "Interference": lambda state: state.interference,
        "Modelled": lambda state: state.modelled_interference,
        "Conflicts": lambda state: state.conflicts,
        "Mast clashes": lambda state: state.mast_clashes,
        "RSI overlaps": lambda state: state.rsi_overlaps,
        "Temporary PCIs": lambda state: state.on_spare,
        "Safe to pause": lambda state: "yes" if state.good_to_pause else "no",
    }
    if all(state.interference == state.modelled_interference for state in states):
        del columns["Interference"]
    if plan.rsi is None:
        del columns["RSI overlaps"]
    return tuple(columns), [[entry(state) for entry in columns.values()] for state in states]


def file_sentences(files: "Files", names: list[str]) -> Iterator[str]:
    if files.nodes_with_copies:
        yield (
            f"{files.nodes_with_copies:,} nodes hold or may hold a copy of a PCI that changes on "
            "another node. X2 or Xn refreshes a copy only where there is a link, so check those "
            "in copies.csv."
        )
    if files.language:
        yield (
            f"Each wave and its rollback are also written as commands, using {files.language}. "
            f"{NOTICE}"
        )
    if files.by_hand:
        yield (
            f"{len(files.by_hand):,} new cells, such as {names[files.by_hand[0]]}, have no usable "
            "identifier, so they have no command. The waves list them as work to do by hand."
        )


def _good_spans(states: Sequence["Pause"]) -> str:
    runs = (list(run) for good, run in groupby(states, lambda state: state.good_to_pause) if good)
    return ", ".join(_span(run[0].wave, run[-1].wave) for run in runs)


def _span(first: int, last: int) -> str:
    return f"{first}-{last}" if last > first else str(first)


def _table(headers: Sequence[str], rows: Sequence[Sequence[str | float]]) -> list[str]:
    texts = [[figure(e) if isinstance(e, float) else str(e) for e in row] for row in rows]
    if len(texts) > _SHOWN + 2:
        texts[_SHOWN:-1] = [["..."] + [""] * (len(headers) - 1)]
    texts.insert(
        0, [header if header[1].isupper() else header[0].lower() + header[1:] for header in headers]
    )
    widths = [max(map(len, column)) + 2 for column in zip(*texts, strict=True)]
    return ["".join(map(str.rjust, row, widths)).rstrip() for row in texts]

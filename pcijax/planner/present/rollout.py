"""A roll-out in words and as JSON."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from itertools import groupby
from typing import TYPE_CHECKING, Any

from pcijax.planner.present.section import Section
from pcijax.planner.wording import NOTICE
from pcijax.solver.result import figure

if TYPE_CHECKING:
    from pcijax.planner.outcome import Plan
    from pcijax.planner.rollout.schedule import Files, Pause, Rollout

_SHOWN = 12


def record(rollout: "Rollout", names: list[str]) -> dict[str, Any]:
    return {
        "steps": len(rollout.steps),
        "waves": len(rollout.waves),
        "extra_restarts": rollout.extra_restarts,
        "complete": not rollout.blocked,
        "blocked": [names[step.cell] for step in rollout.blocked],
        "after_wave": list(map(asdict, rollout.pauses)),
    }


def section(plan: "Plan", rollout: "Rollout") -> Section:
    states, names = rollout.pauses, plan.after.cells.names
    lines = [
        f"Roll-out waves: {len(rollout.waves):,}. Steps: {len(rollout.steps):,}. Extra restarts, "
        f"through a spare PCI: {rollout.extra_restarts:,}."
    ]
    if not plan.acceptable:
        lines.append("It leads to a plan that is NOT VALID, though no step adds a conflict to it.")
    if blocked := [names[step.cell] for step in rollout.blocked]:
        lines.append(
            f"It is INCOMPLETE: {len(blocked):,} changes ({', '.join(blocked[:5])}"
            f"{', ...' * (len(blocked) > 5)}) wait on a cycle, and no spare PCI in their pools "
            "breaks it. They are in blocked.csv, and in no wave. Widen the pool, or after the last "
            "wave take those cells off the air together and change them."
        )
    columns: dict[str, Callable[[Pause], str | float]] = {
        "After wave": lambda state: state.wave or "live",
        "Steps": lambda state: state.steps,
        "Interference": lambda state: state.interference,
        "Modelled": lambda state: state.modelled_interference,
        "Conflicts": lambda state: state.conflicts,
        "Mast clashes": lambda state: state.mast_clashes,
        "RSI overlaps": lambda state: state.rsi_overlaps,
        "On a spare": lambda state: state.on_spare,
        "Good to pause": lambda state: "yes" if state.good_to_pause else "no",
    }
    if all(state.interference == state.modelled_interference for state in states):
        del columns["Interference"]
    if plan.rsi is None:
        del columns["RSI overlaps"]
    rows = [[entry(state) for entry in columns.values()] for state in states]
    lines += _table(list(columns), rows) if rollout.waves else []
    if len(rollout.waves) > _SHOWN:
        lines.append(f"Good to pause after the waves: {_good_spans(states[1:])}.")
    lines += _of_files(rollout.files, names) if rollout.files else []
    return Section("Roll-out", lines, tuple(columns), rows)


def _of_files(files: "Files", names: list[str]) -> Iterator[str]:
    if files.nodes_with_copies:
        yield (
            f"{files.nodes_with_copies:,} nodes hold or may hold a copy of another's changed PCI, "
            "which X2 or Xn refreshes only where there is a link: see copies.csv."
        )
    if files.language:
        yield f"Each wave and its rollback is also written for {files.language}. {NOTICE}"
    if files.by_hand:
        yield (
            f"{len(files.by_hand):,} new cells, such as {names[files.by_hand[0]]}, have no usable "
            "identifier and so no command: the waves list them as work by hand."
        )


def _good_spans(states: Sequence["Pause"]) -> str:
    runs = (list(own) for good, own in groupby(states, lambda state: state.good_to_pause) if good)
    return ", ".join(
        f"{own[0].wave}-{own[-1].wave}" if own[1:] else str(own[0].wave) for own in runs
    )


def _table(headers: Sequence[str], rows: Sequence[Sequence[str | float]]) -> list[str]:
    texts = [[figure(e) if isinstance(e, float) else str(e) for e in row] for row in rows]
    if len(texts) > _SHOWN + 2:
        texts[_SHOWN:-1] = [["..."] + [""] * (len(headers) - 1)]
    texts.insert(0, [header.lower() for header in headers])
    widths = [max(map(len, column)) + 2 for column in zip(*texts, strict=True)]
    return ["".join(map(str.rjust, row, widths)).rstrip() for row in texts]

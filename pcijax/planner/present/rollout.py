"""A roll-out in words."""

from collections.abc import Iterator, Sequence

from pcijax.core.spelling import counted, figure, option
from pcijax.planner.model.doubts import some
from pcijax.planner.rollout.steps import Blocked, Files, Rollout
from pcijax.planner.wording import NOTICE

_NAMED = 3


def section(rollout: Rollout, names: Sequence[str]) -> list[str]:
    files = _files(rollout.files, names) if rollout.files and rollout.waves else ()
    return [*_size(rollout, names), *_stopping(rollout), *files]


def _size(rollout: Rollout, names: Sequence[str]) -> Iterator[str]:
    nights = f", over {counted(len(rollout.nights), 'night')}" if rollout.nights else ""
    said = [
        f"The roll-out has {counted(len(rollout.steps), 'restart')} in "
        f"{counted(len(rollout.waves), 'wave')}{nights}."
    ]
    if extra := rollout.extra_restarts:
        said.append(f"Temporary PCIs account for {extra:,} of the restarts.")
    if rollout.landed:
        said.append(f"It skips {counted(rollout.landed, 'change')} that the export has already.")
    yield " ".join(said)
    if parked := [names[cell] for cell in rollout.parked]:
        yield f"These go first, as they have neither their old nor their new PCI: {some(parked)}."


def _stopping(rollout: Rollout) -> Iterator[str]:
    if len(rollout.nights) > 1:
        share = rollout.nights[0].share_of_gain
        gain = "" if share is None else f" The first gives {share:.0%} of the gain."
        yield f"The work can stop for good after any night.{gain}"
    elif (first := rollout.first_pause) and first.wave < len(rollout.waves):
        restarts = counted(rollout.restarts_until(first), "restart")
        yield f"The first safe pause comes after wave {first.wave}, that is after {restarts}."
    elif len(rollout.waves) > 1:
        yield "There is no safe pause before the last wave."


def warnings(rollout: Rollout, names: Sequence[str]) -> Iterator[str]:
    """Why it leaves changes undone, and each promise that it cannot keep."""
    if rollout.blocked:
        yield "blocked.csv lists what is left out, such as:"
        yield from (f"  {_why_blocked(change, names)}" for change in rollout.blocked[:_NAMED])
    if rollout.missing:
        yield (
            "If the cells that the export lacks are new, give their plan with "
            f"{option('pending', like='FILE')} too, so that they join the network."
        )
    if overlong := rollout.overlong:
        night = max(overlong, key=lambda night: len(night.steps))
        yield (
            f"Night {night.number} needs {len(night.steps):,} restarts for "
            f"{some([names[cell] for cell in night.cells])}, which share a mast or exchange PCIs. "
            f"With {option('per_night', len(night.steps))}, every night would fit."
        )
    if rising := [night for night in rollout.nights if night.rises]:
        night, more = rising[0], some([str(night.number) for night in rising[1:]])
        rise = figure(night.after.interference - night.before.interference)
        said = f"Night {night.number} RAISES the interference by {rise}."
        if any(step.from_pci < 0 for step in night.steps):
            said += " It brings new cells on air."
        elif night.faults_fixed:
            said += f" It fixes {counted(night.faults_fixed, 'fault')}."
        yield f"{said} These nights raise it too: {more}." if more else said
    if overlapping := [str(night.number) for night in rollout.nights if night.new_rsi_overlaps]:
        yield (
            "Too many cells exchange RSIs for one night, so some neighbours have a new RSI overlap "
            f"after these nights: {some(overlapping)}."
        )


def _why_blocked(change: Blocked, names: Sequence[str]) -> str:
    best = "" if change.best_pci is None else f" The best other PCI is {change.best_pci}."
    return f"{names[change.cell]}: {change.reason}.{best}"


def _files(files: Files, names: Sequence[str]) -> Iterator[str]:
    if files.nodes_with_copies:
        nodes = counted(files.nodes_with_copies, "node")
        yield f"copies.csv lists {nodes} that may hold a copy of a changed PCI."
    if files.language:
        yield f"The commands are written with {files.language}. {NOTICE}"
    if files.by_hand:
        cells = some([names[cell] for cell in files.by_hand])
        yield f"The waves list work to do by hand for these cells: {cells}."

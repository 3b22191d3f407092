"""The tables of a roll-out: its nights, its waves, its steps, and what is open after each wave."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pcijax.planner.present.tables import table
from pcijax.planner.present.tables.table import Column, During, Group, Table
from pcijax.planner.present.words import address
from pcijax.planner.results import PlanData
from pcijax.planner.rollout.steps import Blocked, Pause, Rollout, Step

_SECTION = "Roll-out"
# By the field of `Pause` that counts them.
_OPEN = {
    "conflicts": (
        "Conflicts",
        "These pairs have the same PCI and should not. A pair counts once, even if it is both a "
        "collision and a confusion, and suspected conflicts count too.",
    ),
    "mast_clashes": (
        "Mast clashes",
        "These cells of one mast have PCIs that are equal mod 3. Other same-site clashes do not "
        "count here.",
    ),
    "rsi_overlaps": ("RSI overlaps", "These neighbours use some of the same PRACH roots."),
    "on_spare": ("On a temporary PCI", "These cells wait for their final PCI to become free."),
}


def rollout_groups(rollout: Rollout) -> Iterator[Group]:
    yield Group("wave-0", "The start of the roll-out", [], "", (0, 0))
    for night in rollout.nights:
        number, waves = night.number, (night.waves[0], night.waves[-1])
        yield Group(f"night-{number}", f"Night {number}", night.cells, "steps", waves)
    for number, wave in enumerate(rollout.waves, 1):
        cells = [step.cell for step in wave]
        yield Group(f"wave-{number}", f"Wave {number}", cells, "steps", (number, number))


def rollout_tables(plan: PlanData, rollout: Rollout) -> Iterator[Table]:
    if rollout.nights:
        yield _nights(plan, rollout)
    yield _waves(plan, rollout)
    yield step_table(plan, rollout)
    yield blocked_table(rollout.blocked)
    columns = [
        Column("Night", "whole", [night.number for night in rollout.overlong]),
        Column("Restarts", "whole", [len(night.steps) for night in rollout.overlong]),
    ]
    groups = [f"night-{night.number}" for night in rollout.overlong]
    yield Table("overlong", "Over the limit", _SECTION, columns, groups=groups, tone="warning")
    about = "The approved plan changes these cells, but the export does not have them."
    columns = [Column("Cell", "cell", rollout.missing)]
    yield Table("missing", "Not in the export", _SECTION, columns, about, tone="warning")
    for name, found in rollout.open_pairs.items():
        first, second, since, until = found[: table.MAX_ROWS].T.tolist()
        ends = [f"in wave {n + 1}" if n < len(rollout.waves) else "never" for n in until]
        columns = [
            Column("Cell", "cell", first),
            Column("Other cell", "cell", [None] * len(first) if first == second else second),
            Column("Begins", "text", [f"in wave {n}" if n else "in the live plan" for n in since]),
            Column("Ends", "text", ends),
        ]
        title, about = _OPEN[name]
        about += " The list shows the state after the chosen wave or night."
        listed = Table(name, title, _SECTION, columns, about, total=len(found), on_demand=True)
        if name == "on_spare":
            taken = {(s.cell, n): s.to_pci for n, wave in enumerate(rollout.waves, 1) for s in wave}
            values = [taken.get(key) for key in zip(first, since, strict=True)]
            columns.insert(1, Column("PCI", "whole", values))
            listed = replace(listed, tone="warning", one="Temporary PCI")
        yield replace(listed, during=During(since, until, at_end=True))


def blocked_table(blocked: Sequence[Blocked], section: str = _SECTION) -> Table:
    columns = [
        *_step_columns(blocked),
        Column("Reason", "text", [change.reason for change in blocked], "reason", is_prose=True),
        Column(
            "Best other PCI", "whole", [change.best_pci for change in blocked], "best_other_pci"
        ),
    ]
    about = "These changes cannot be made safely, so they are in no wave."
    return Table("blocked", "Blocked", section, columns, about, tone="warning", one="Blocked")


def _nights(plan: PlanData, rollout: Rollout) -> Table:
    nights = rollout.nights
    gains = [None if night.share_of_gain is None else 100 * night.share_of_gain for night in nights]
    further = [
        Column("Restarts", "whole", [None, *(len(night.steps) for night in nights)]),
        Column("Faults fixed", "whole", [None, *(night.faults_fixed for night in nights)]),
        Column("Gain so far (%)", "figure", [None, *(gain and round(gain) for gain in gains)]),
    ]
    return _states(plan, "night", [rollout.pauses[0], *(night.after for night in nights)], further)


def _waves(plan: PlanData, rollout: Rollout) -> Table:
    pauses, night_of = rollout.pauses, rollout.night_of_wave
    further = [
        Column("Night", "whole", [night_of.get(pause.wave) for pause in pauses]),
        Column("Restarts", "whole", [None, *(pause.steps for pause in pauses[1:])]),
        Column("Safe to pause", "text", ["yes" if p.good_to_pause else "no" for p in pauses]),
    ]
    return _states(plan, "wave", pauses, further)


def _states(plan: PlanData, unit: str, pauses: Sequence[Pause], further: list[Column]) -> Table:
    """A row for the live plan, and then one for the end of each wave or night."""
    groups = ["wave-0", *(f"{unit}-{number}" for number in range(1, len(pauses)))]
    columns = [Column(unit.title(), "text", ["live", *map(str, range(1, len(pauses)))]), *further]
    if plan.model.basis.measured:
        columns.append(Column("Measured", "figure", [pause.interference for pause in pauses]))
    columns.append(Column("Modelled", "figure", [pause.modelled_interference for pause in pauses]))
    for name, (title, _) in _OPEN.items():
        counts = [getattr(pause, name) for pause in pauses]
        stage = 0 if name == "conflicts" else None  # no step adds one, so they have live PCIs
        links = [
            address(name, stage, g) if n else None for g, n in zip(groups, counts, strict=True)
        ]
        if any(counts) or name == "conflicts":
            columns.append(Column(title, "figure", counts, links=links))
    about = (
        f"Each row shows the network after a {unit}. Its counts differ from those of the faults: a "
        "pair counts once, suspected conflicts count, and cells with no PCI do not."
    )
    return Table(f"{unit}s", f"{unit.title()}s", _SECTION, columns, about, groups=groups)


def step_table(plan: PlanData, rollout: Rollout, back: bool = False) -> Table:
    """With `back`, it has the steps that undo the roll-out."""
    listed = rollout.rollback if back else rollout.waves
    steps = [step for wave in listed for step in wave]
    waves = [number for number, wave in enumerate(listed, 1) for _ in wave]
    nights = map(rollout.night_of_wave.get, (len(listed) + 1 - n if back else n for n in waves))
    temporary = ["" if s.to_pci == plan.pci[s.cell] else "temporary PCI" for s in steps]
    columns = [
        *_step_columns(steps),
        Column("Night", "whole", list(nights), "night"),
        Column("Wave", "whole", waves, "wave"),
        Column("Note", "text", temporary),
    ]
    about = "Each step is one restart of a cell."
    during = During(waves, waves, at_end=False)
    return Table("steps", "Steps", _SECTION, columns, about, during=during)


def _step_columns(steps: Sequence[Step | Blocked]) -> Iterator[Column]:
    yield Column("Cell", "cell", [step.cell for step in steps], "cell")
    for place, title in enumerate(("From PCI", "To PCI", "From RSI", "To RSI"), 1):
        yield Column(title, "whole", [step[place] for step in steps], Step._fields[place])

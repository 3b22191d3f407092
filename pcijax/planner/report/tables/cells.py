"""The tables with a row for each cell: all cells, the worst ten, and those that a plan changes."""

from collections.abc import Iterator, Sequence

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner import wording
from pcijax.planner.model.build import Model
from pcijax.planner.model.cells import Cells
from pcijax.planner.outcome import Audit, Plan
from pcijax.planner.report.tables.table import Column, Group, Kind, Table, Values

_MEASURED, _MODELLED, _UNKNOWN = "measurements", "the model", "nothing"  # as in page/colours.js


def audits_of(outcome: Audit | Plan) -> list[Audit]:
    return [outcome.before, outcome.after] if isinstance(outcome, Plan) else [outcome]


def all_cells(outcome: Audit | Plan) -> Table:
    """The page's scripts take what they know of a cell from here, by the keys of the columns."""
    audits, model = audits_of(outcome), outcome.model
    cells, everyone = audits[0].cells, np.arange(len(audits[0].cells))
    columns = [
        Column("Cell", "cell", range(len(cells))),
        *_settings(outcome, everyone),
        *_exposures(model, audits),
        *place_columns(cells, everyone),
        Column("Azimuth", "figure", (cells.azimuth % 360).round(1), "azimuth"),
        Column("Rests on", "text", _bases(model), "basis"),
        Column("Status", "text", _statuses(model, cells), "status"),
    ]
    about = "A cell's measured or modelled interference is the sum over the pairs that it is in."
    return Table("cells", "Cells", "Cells", columns, about, counts_section=True)


def worst_cells(audit: Audit, stage: int) -> Table:
    listed, names = audit.attention, audit.cells.names
    cells = [each.cell for each in listed]
    reasons = [wording.why_attention(each, names) for each in listed]
    columns = [
        Column("Cell", "cell", cells),
        Column("PCI", "whole", audit.pci[cells]),
        Column("Why", "text", reasons, is_prose=True),
    ]
    return Table("worst", "Worst cells", "", columns, stage=stage)


def changed_cells(plan: Plan) -> dict[int, str]:
    """Each cell that gets another PCI or another RSI, with the reason."""
    reasons = {int(change.cell): change.reason for change in plan.changes}
    if plan.roots:
        live, new = plan.roots.check.runs.live, plan.roots.check.rsi
        for cell in np.flatnonzero(live != new).tolist():
            why = "gets its first RSI" if live[cell] < 0 else "only its RSI changes, for an overlap"
            reasons.setdefault(cell, why)
    return reasons


def changes(plan: Plan) -> Table:
    reasons = changed_cells(plan)
    cells = np.array(list(reasons), int)
    columns = [
        Column("Cell", "cell", cells),
        *_settings(plan, cells),
        Column("Reason", "text", list(reasons.values()), "reason", is_prose=True),
        *place_columns(plan.after.cells, cells),
    ]
    about = ""
    if roots := plan.roots:
        about = (
            f"The plan changes {wording.counted(roots.figures.changes, 'live RSI')} and fills "
            f"{wording.counted(roots.figures.filled, 'empty one')}. A cell restarts for a new RSI "
            "even if its PCI stays."
        )
    return Table("changes", "Changes", "Changes", columns, about, counts_section=True)


def new_cells(plan: Plan) -> Table:
    """The nearest reuse may lie outside the neighbourhood, and then it has no link."""
    cells = [new.cell for new in plan.new_cells]
    settings = {"PCI": (plan.pci, [new.pci_reuse for new in plan.new_cells])}
    if plan.rsi is not None:
        settings["RSI"] = plan.rsi, [new.rsi_reuse for new in plan.new_cells]
    columns = [Column("Cell", "cell", cells)]
    for name, (values, reuses) in settings.items():
        nearest = [reuse and reuse[0] for reuse in reuses]
        columns += [
            Column(name, "whole", values[cells]),
            Column(f"Nearest reuse of the {name}", "text", nearest, is_prose=True),
            Column(f"km to the {name}'s reuse", "km", [reuse and reuse[1] for reuse in reuses]),
        ]
    about = "Where no reuse is given, no other cell on the carrier has the same value."
    return Table("new-cells", "New cells", "Changes", columns, about)


def cell_groups(model: Model, cells: Cells) -> Iterator[Group]:
    """The groups that have any cells."""
    bases, everyone = _bases(model), np.ones(len(cells), bool)
    masks = {
        ("area", "The chosen area"): model.area.cells if model.area else ~everyone,
        ("measured", "Cells that rest on measurements"): bases == _MEASURED,
        ("modelled", "Cells that rest on the model"): bases == _MODELLED,
        ("unknown", "Cells with no evidence"): bases == _UNKNOWN,
        ("unplaced", "Cells with no position"): np.isnan(cells.lat + cells.lon),
    }
    for (name, title), mask in masks.items():
        if mask.any():
            yield Group(name, title, np.flatnonzero(mask).tolist(), "cells")


def place_columns(cells: Cells, chosen: Values) -> list[Column]:
    return [
        Column("Site", "text", [cells.site_names[i] for i in cells.site[chosen]], "site"),
        Column(
            "Carrier", "text", [cells.carrier_names[i] for i in cells.carrier[chosen]], "carrier"
        ),
    ]


def _settings(outcome: Audit | Plan, cells: np.ndarray) -> Iterator[Column]:
    """These come first after the name, so that a phone shows them without scrolling."""
    yield from _by_stage("PCI", "whole", [audit.pci[cells] for audit in audits_of(outcome)], "pci")
    yield from _by_stage("RSI", "whole", [rsi[cells] for rsi in _rsis(outcome)], "rsi")
    if isinstance(outcome, Plan) and outcome.rollout:
        wave = np.full(len(outcome.pci), -1)
        for number, steps in enumerate(outcome.rollout.waves, 1):
            wave[[step.cell for step in steps]] = number
        nights = list(map(outcome.rollout.night_of_wave.get, wave[cells].tolist()))
        yield Column("Night", "whole", nights, "night")
        yield Column("Wave", "whole", wave[cells])


def _exposures(model: Model, audits: Sequence[Audit]) -> Iterator[Column]:
    """A cell that a source knows nothing of has an empty entry, which is not the same as 0."""
    sources = {"measured": model.interference} if model.basis.measured else {}
    for name, source in (sources | {"modelled": model.modelled_interference}).items():
        known = source.graph.degrees > 0
        stages = [np.where(known, source.exposure(audit.pci), np.nan) for audit in audits]
        yield from _by_stage(name, "figure", stages, name)


def _rsis(outcome: Audit | Plan) -> list[np.ndarray]:
    if isinstance(outcome, Plan) and outcome.roots:
        return [outcome.roots.check.runs.live, outcome.roots.check.rsi]
    try:
        live = outcome.model.network.rsis.get()
    except InputError:  # a column that cannot be read must not cost the report of the PCIs
        return []
    return [live.values] if live else []


def _by_stage(title: str, kind: Kind, stages: Sequence[Values], key: str) -> list[Column]:
    titles = [f"Live {title}", f"New {title}"] if stages[1:] else [title[0].upper() + title[1:]]
    return [Column(titles[i], kind, values, f"{key}{i}") for i, values in enumerate(stages)]


def _bases(model: Model) -> np.ndarray:
    """What each cell's interference rests on."""
    measured = (model.interference.graph.degrees > 0) & bool(model.basis.measured)
    modelled = model.modelled_interference.graph.degrees > 0
    return np.select([measured, modelled], [_MEASURED, _MODELLED], _UNKNOWN)


def _statuses(model: Model, cells: Cells) -> np.ndarray:
    outside = ~model.area.cells if model.area else np.zeros(len(cells), bool)
    return np.select([cells.locked, outside], ["locked", "outside the area"], "")

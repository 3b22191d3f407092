"""The tables with a row for each cell: all cells, the worst ten, and those that a plan changes."""

from collections.abc import Iterator, Sequence

import numpy as np

from pcijax.planner import wording
from pcijax.planner.model.build import Model
from pcijax.planner.model.cells import Cells
from pcijax.planner.present import sentences
from pcijax.planner.present.tables.table import Column, Group, Kind, Table, Values
from pcijax.planner.results import AuditData, PlanData, audits_of
from pcijax.planner.rsi.runs import readable_rsis

_MEASURED, _MODELLED, _UNKNOWN = "measurements", "the model", "nothing"  # as in page/colours.js


def all_cells(result: AuditData | PlanData) -> Table:
    """The page's scripts take what they know of a cell from here, by the keys of the columns."""
    audits, model, holds = audits_of(result), result.model, result.model.holds
    cells, everyone = audits[0].cells, np.arange(len(audits[0].cells))
    columns = [
        Column("Cell", "cell", range(len(cells))),
        *_by_stage("PCI", "whole", [audit.pci for audit in audits], "pci"),
        *_by_stage("RSI", "whole", _rsis(result), "rsi"),
        *_timing(result, everyone),
        *(c for k, own in exposures(audits).items() for c in _by_stage(k, "figure", own, k)),
        *place_columns(cells, everyone),
        Column("Azimuth", "figure", (cells.azimuth % 360).round(1), "azimuth"),
        Column("Rests on", "text", _bases(model), "basis"),
        Column("Status", "text", np.select([*holds.values()], [*holds], ""), "status"),
    ]
    about = "A cell's measured or modelled interference is the sum over the pairs that it is in."
    return Table("cells", "Cells", "Cells", columns, about, counts_section=True)


def worst_cells(audit: AuditData) -> Table:
    listed, names = audit.attention, audit.cells.names
    cells = [each.cell for each in listed]
    reasons = [wording.why_attention(each, names) for each in listed]
    columns = [
        Column("Cell", "cell", cells),
        Column("PCI", "whole", audit.pci[cells]),
        Column("Why", "text", reasons, is_prose=True),
    ]
    return Table("worst", "Worst cells", "", columns)


def changes(plan: PlanData) -> Table:
    listed = plan.changes
    cells = np.array([change.cell for change in listed], int)
    columns = [
        Column("Cell", "cell", cells, "cell"),
        Column("Live PCI", "whole", [change.old for change in listed], "old_pci"),
        Column("New PCI", "whole", [change.new for change in listed], "new_pci"),
        Column("Live RSI", "whole", [change.old_rsi for change in listed], "old_rsi"),
        Column("New RSI", "whole", [change.new_rsi for change in listed], "new_rsi"),
        *_timing(plan, cells),
        Column("Reason", "text", [change.reason for change in listed], "reason", is_prose=True),
        *place_columns(plan.after.cells, cells),
    ]
    return Table("changes", "Changes", "Changes", columns, counts_section=True)


def new_cells(plan: PlanData) -> Table:
    """The nearest reuse may lie outside the neighbourhood, and then it has no link."""
    cells = [new.cell for new in plan.new_cells]
    settings = {"PCI": (plan.pci, [new.pci_reuse for new in plan.new_cells])}
    if plan.rsi is not None:
        settings["RSI"] = plan.rsi, [new.rsi_reuse for new in plan.new_cells]
    columns = [Column("New cell", "cell", cells)]
    for name, (values, reuses) in settings.items():
        nearest = [f"{reuse[0]}, {reuse[1]:.2f} km" if reuse else "none" for reuse in reuses]
        title = "Nearest reuse" if name == "PCI" else "Nearest reuse of the roots"
        columns += [
            Column(name, "whole", values[cells]),
            Column(title, "text", nearest, is_prose=True),
        ]
    return Table("new-cells", "New cells", "Changes", columns)


def cell_groups(result: AuditData | PlanData) -> dict[str, Group]:
    """The groups that have any cells, by their ids."""
    model, audits = result.model, audits_of(result)
    cells, bases, changed = audits[0].cells, _bases(model), np.zeros(len(audits[0].pci), bool)
    if isinstance(result, PlanData):
        changed[[change.cell for change in result.changes]] = True
    live, new = audits[0].pci, audits[-1].pci
    placed, listed = ~np.isnan(cells.lat + cells.lon), model.relations.spoken_for[: len(cells)]
    of_all = {
        ("area", "The chosen area"): model.area.cells if model.area else False,
        ("measured", "Cells that rest on measurements"): bases == _MEASURED,
        ("modelled", "Cells that rest on the model"): bases == _MODELLED,
        ("unknown", "Cells with no evidence"): bases == _UNKNOWN,
        ("unlisted", "Cells whose neighbours are estimated"): placed & ~listed,
        ("unplaced", "Cells with no position"): ~placed,
    }
    of_changes = {
        ("new-pci", "Live cells with a new PCI"): (live >= 0) & (live != new),
        ("new-rsi", "Cells with only a new RSI"): changed & (live == new),
        ("first-pci", "Cells that get their first PCI"): changed & (live < 0) & (new >= 0),
        ("unmeasured", "Cells with no measurements"): changed & (bases != _MEASURED),
    }
    return {
        name: Group(name, title, np.flatnonzero(mask).tolist(), table)
        for table, masks in (("cells", of_all), ("changes", of_changes))
        for (name, title), mask in masks.items()
        if np.any(mask)
    }


def exposures(audits: Sequence[AuditData]) -> dict[str, list[np.ndarray]]:
    """Each cell's interference in each plan. It is NaN where a source knows nothing of the cell."""
    model = audits[0].model
    sources = {"measured": model.interference} if model.basis.measured else {}
    return {
        name: [np.where(source.graph.degrees > 0, source.exposure(a.pci), np.nan) for a in audits]
        for name, source in (sources | {"modelled": model.modelled_interference}).items()
    }


def exception_table(plan: PlanData) -> Table:
    gave_way = {cell: kept for kept in plan.conventions for cell in kept.gave_way}
    said = list(map(sentences.convention, gave_way.values()))
    columns = [
        Column("Cell", "cell", list(gave_way)),
        *_by_stage("PCI", "whole", [own.pci[list(gave_way)] for own in audits_of(plan)], "pci"),
        Column("Convention", "text", said, is_prose=True),
    ]
    about = "A convention of the live plan gave way here, because a fault left no other choice."
    one = "Exception to a convention"
    return Table("exceptions", "Exceptions", "Changes", columns, about, tone="warning", one=one)


def place_columns(cells: Cells, chosen: Values) -> Iterator[Column]:
    sites, carriers = cells.site[chosen].tolist(), cells.carrier[chosen].tolist()
    yield Column("Site", "text", [cells.site_names[n] for n in sites], "site")
    yield Column("Carrier", "text", [cells.carrier_names[n] for n in carriers], "carrier")


def _timing(result: AuditData | PlanData, cells: np.ndarray) -> Iterator[Column]:
    if isinstance(result, PlanData) and result.rollout:
        wave = np.full(len(result.pci), -1)
        for number, steps in enumerate(result.rollout.waves, 1):
            wave[[step.cell for step in steps]] = number
        wave = wave[result.model.unit[cells]]  # the rows of a combined cell restart together
        nights = list(map(result.rollout.night_of_wave.get, wave.tolist()))
        yield from (Column("Night", "whole", nights, "night"), Column("Wave", "whole", wave))


def _rsis(result: AuditData | PlanData) -> list[np.ndarray]:
    if isinstance(result, PlanData) and result.roots:
        return [result.roots.check.runs.live, result.roots.check.rsi]
    return [readable_rsis(result.model.network)]


def _by_stage(title: str, kind: Kind, stages: Sequence[Values], key: str) -> list[Column]:
    titles = [f"Live {title}", f"New {title}"] if stages[1:] else [title[0].upper() + title[1:]]
    return [Column(titles[i], kind, values, f"{key}{i}") for i, values in enumerate(stages)]


def _bases(model: Model) -> np.ndarray:
    """What each cell's interference rests on."""
    measured = (model.interference.graph.degrees > 0) & bool(model.basis.measured)
    modelled = model.modelled_interference.graph.degrees > 0
    return np.select([measured, modelled], [_MEASURED, _MODELLED], _UNKNOWN)

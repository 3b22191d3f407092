"""The tables that say what became of an earlier plan."""

from collections.abc import Iterator, Sequence

from pcijax.core.spelling import option
from pcijax.planner.present.tables.rollout import blocked_table
from pcijax.planner.present.tables.table import Column, Table
from pcijax.planner.results import AuditData
from pcijax.planner.rollout.comparison import Comparison, PlannedCell, Setting

_SECTION = "Against the plan"


def comparison_tables(audit: AuditData, comparison: Comparison) -> Iterator[Table]:
    label, index = comparison.label, {name: i for i, name in enumerate(audit.cells.names)}
    problems = {
        ("not-landed", "Not landed"): comparison.not_landed,
        ("unplanned", "Changed unplanned"): comparison.unplanned,
        ("not-compared", "RSI not compared"): comparison.rsis_not_compared,
    }
    remedy = f"The export has no RSI. Name its column with {option('columns', like='rsi=HEADER')}."
    for (name, title), cells in problems.items():
        about = remedy if name == "not-compared" else ""
        yield Table(name, title, _SECTION, _settings(cells), about, tone="warning", one=title)
    columns = [Column("Cell", "cell", comparison.missing)]
    about = f"{label} has these cells, but the network does not."
    yield Table("missing", "Only in the plan", _SECTION, columns, about, tone="warning")
    yield blocked_table(comparison.blocked, _SECTION)
    pairs = comparison.conflicts
    columns = [
        Column("Cell", "cell", [pair.cells[0] for pair in pairs]),
        Column("Other cell", "cell", [pair.cells[1] for pair in pairs]),
        Column("PCI", "whole", [pair.pci for pair in pairs]),
        Column("The plan has it too", "text", ["yes" if pair.in_plan else "no" for pair in pairs]),
    ]
    about = "These pairs have the same PCI and should not, by any source. Each pair counts once."
    yield Table("conflicts-now", "Conflicts now", _SECTION, columns, about)
    about = f"These cells have the values that {label} gives them."
    yield Table("landed", "Landed", _SECTION, _settings(comparison.landed), about)
    columns = [Column("Cell", "cell", [index[name] for name in comparison.not_in_plan])]
    about = f"The network has these cells, but {label} does not."
    yield Table("only-in-export", "Only in the export", _SECTION, columns, about)


def _settings(cells: Sequence[PlannedCell]) -> list[Column]:
    columns = [Column("Cell", "cell", [cell.cell for cell in cells])]
    for settings in zip(*(cell.settings for cell in cells), strict=True):
        name = settings[0].name.upper()
        columns += [
            Column(f"{name} now", "whole", [setting.now for setting in settings]),
            Column(f"Planned {name}", "whole", [setting.new for setting in settings]),
            Column(f"Old {name}", "whole", [setting.old for setting in settings]),
        ]
    details = ["; ".join(filter(None, map(_described, cell.settings))) for cell in cells]
    return [*columns, Column("Detail", "text", details, is_prose=True)]


def _described(setting: Setting) -> str:
    name = setting.name.upper()
    old, new, now = ("none" if value is None else value for value in setting[1:])
    if now == new:
        return "" if old == new else f"{name} {old} to {new}"
    if old == new:
        return f"{name} is {now}, and should have stayed {old}"
    return f"{name} is {'still ' if now == old else ''}{now}, and should be {new}"

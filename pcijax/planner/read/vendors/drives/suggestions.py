"""A guess at the columns of a log whose headers are not known, by their values alone."""

from collections.abc import Callable

import numpy as np

from pcijax.planner.read import values
from pcijax.planner.read.cells import CellSheet
from pcijax.planner.read.faults import Question
from pcijax.planner.read.relations.signals import carriers_of, live_pcis
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vendors.drives.samples import level_of


def question(table: Table, sheet: CellSheet) -> Question | None:
    """None if the table does not look like a log."""
    cells, taken = sheet.cells, set[int]()

    def columns(parse: Callable[[str], float | None], fits: Callable[[float], bool]) -> list[int]:
        samples = {c: list(map(parse, table.sample(c))) for c in table.columns if c not in taken}
        found = [
            column
            for column, numbers in samples.items()
            if sum(number is not None and fits(number) for number in numbers) > 0.7 * len(numbers)
        ]
        taken.update(found)
        return found

    def near(degrees: np.ndarray) -> Callable[[float], bool]:
        return lambda value: not value.is_integer() and bool((abs(degrees - value) < 0.5).any())

    lat, lon = (columns(values.angle, near(degrees))[:1] for degrees in (cells.lat, cells.lon))
    levels = columns(level_of, lambda level: -150 < level < -40)
    pcis = columns(values.whole, set(live_pcis(sheet).tolist()).__contains__)
    if not levels or not pcis:
        return None
    spare = (c for c in table.columns if c not in taken and table.sample(c))
    channels = [c for c in spare if (carriers_of(table, c, sheet) >= 0).any()]
    options = [("drive_lat", c) for c in lat] + [("drive_lon", c) for c in lon]
    for quantity, candidates in (("pci", pcis), ("carrier", channels), ("level", levels)):
        candidates = candidates[: min(len(pcis), len(levels))]
        options += [
            (f"{'target' if n else 'source'}_{quantity}", c) for n, c in enumerate(candidates)
        ]
    return Question(
        f"{table.grid.label} looks like a drive-test log, but some of its headers are not known. "
        f"The PCIs could be {table.report.listed(pcis, 4)}, and the levels "
        f"{table.report.listed(levels, 4)}. If so, add",
        " ".join(table.report.option(role, column) for role, column in options),
    )

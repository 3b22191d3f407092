"""The live cells whose own interference a plan raises or lowers."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pcijax.planner.present.tables.cells import exposures, place_columns
from pcijax.planner.present.tables.table import Column, Table, percent_change
from pcijax.planner.results import PlanData

_ROUNDING = 1e-9


class Effect(NamedTuple):
    """What a plan does to the live cells that rest on one basis."""

    basis: str  # "measured" or "modelled"
    was: np.ndarray  # for each cell. NaN where it is new, or rests on something else.
    now: np.ndarray

    @property
    def covered(self) -> int:
        return int(np.isfinite(self.was).sum())

    def cells(self, way: str) -> np.ndarray:
        """Those that get "worse" or "better", with the largest change first."""
        change = (self.now - self.was) * (1 if way == "worse" else -1)
        found = np.flatnonzero(change > _ROUNDING * self.was)
        return found[np.argsort(-change[found], kind="stable")]


def effects(plan: PlanData) -> Iterator[Effect]:
    """The model speaks only for the cells that have no measurements."""
    left = plan.before.pci >= 0
    for basis, (was, now) in exposures([plan.before, plan.after]).items():
        yield Effect(basis, np.where(left, was, np.nan), now)
        left = left & np.isnan(was)


def effect_tables(plan: PlanData) -> Iterator[Table]:
    changed = {change.cell for change in plan.changes}
    for effect in effects(plan):
        for way in "worse", "better":
            cells = effect.cells(way)
            was, now = effect.was[cells], effect.now[cells]
            columns = [
                Column("Cell", "cell", cells),
                Column("Live", "figure", was),
                Column("New", "figure", now),
                Column("Rise" if way == "worse" else "Fall", "figure", abs(now - was)),
                Column("Change", "change", list(map(percent_change, was, now))),
                Column("Restarts", "text", ["yes" if c in changed else "no" for c in cells]),
                *place_columns(plan.after.cells, cells),
            ]
            about = f"The {effect.basis} interference of the pairs that each cell is in."
            name, title = f"{way}-{effect.basis}", f"{way.title()} ({effect.basis})"
            is_background = (way, effect.basis) != ("worse", "measured")
            yield Table(name, title, "Changes", columns, about, is_background=is_background)

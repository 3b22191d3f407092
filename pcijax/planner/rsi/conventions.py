"""The conventions that the live RSIs follow, and the cells that a plan holds to each."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pcijax.core.arrays import Bool, Int
from pcijax.planner.model import geometry
from pcijax.planner.model.build import Model
from pcijax.planner.model.conventions import agreeing, is_convention, with_new_cells
from pcijax.planner.model.roots import Numbers, Runs
from pcijax.planner.rsi.restricted import PREAMBLES
from pcijax.planner.rsi.runs import commonest

Ties = Int[np.ndarray, "ties 3"]  # two cells, and how far the second's RSI is beyond the first's


@dataclass(frozen=True, eq=False)
class RootConvention:
    name: str  # as `Rules.ignore_conventions` has it
    following: int  # sectors or masts of the live plan
    out_of: int
    ties: Ties  # those that the live plan keeps, and those of the cells that have no RSI yet

    def broken(self, runs: Runs, rsi: Numbers) -> Int[np.ndarray, " breakers"]:
        """The cells whose new RSIs do not follow the convention."""
        placed = (rsi[self.ties[:, :2]] >= 0).all(axis=1)
        cells = np.unique(self.ties[placed & ~are_held(self.ties, runs, rsi), :2])
        return cells[rsi[cells] != runs.live[cells]]


def are_held(ties: Ties, runs: Runs, rsi: Numbers) -> Bool[np.ndarray, " ties"]:
    first, second, gap = ties.T
    return ((rsi[first] + gap) % runs.circle[first] == rsi[second]) & (rsi[first] >= 0)


def combined_ties(runs: Runs) -> Ties:
    rows = geometry.groups_of(geometry.distinct_rows(np.c_[runs.owner, runs.circle])[1])
    return _ties([(a, b, 0) for group in rows for a, b in pairwise(group)])


def conventions_of(model: Model, runs: Runs) -> tuple[RootConvention, ...]:
    found, alike = [], np.arange(len(runs.live))
    if model.rules.keeps("rsi-sector") and len(model.cells.carrier_names) > 1:
        sector = geometry.distinct_rows(np.c_[model.sector, runs.circle])[1]
        if found := list(_one_for_a_sector(sector, runs)):
            alike = sector
    if model.rules.keeps("rsi-mast"):
        longest = np.zeros(len(alike), int)
        np.maximum.at(longest, alike, runs.roots)
        tower = geometry.distinct_rows(np.c_[model.mast, runs.layer])[1]
        towers = geometry.groups_of(tower, model.cells.azimuth)
        found += _consecutive(towers, runs, longest[alike])
    return tuple(found)


def _one_for_a_sector(sector: Numbers, runs: Runs) -> Iterator[RootConvention]:
    sectors, rsi = geometry.groups_of(sector), runs.live.tolist()
    following, out_of = agreeing(sectors, rsi)
    if is_convention(following, out_of, _chance(runs)):
        ordered = (sorted(cells, key=rsi.__getitem__) for cells in sectors)
        pairs = [(a, b) for cells in ordered for a, b in pairwise(cells) if rsi[a] == rsi[b] >= 0]
        for cells in with_new_cells(sectors, rsi, len(rsi)):
            first = max(cells, key=rsi.__getitem__)
            pairs += [(first, cell) for cell in cells if rsi[cell] < 0 and cell != first]
        yield RootConvention("rsi-sector", following, out_of, _ties([(*p, 0) for p in pairs]))


def _consecutive(towers: list[list[int]], runs: Runs, roots: Numbers) -> Iterator[RootConvention]:
    """Each run of a mast begins where the one before it ends, or at the network's usual step."""
    rsi = runs.live.tolist()
    rising = [sorted((c for c in tower if rsi[c] >= 0), key=rsi.__getitem__) for tower in towers]
    steps = [(a, b, rsi[b] - rsi[a], n) for n, t in enumerate(rising) for a, b in pairwise(t)]
    first, second, gap, tower = np.array(steps, int).reshape(-1, 4).T
    usual = commonest(np.r_[0, gap[gap <= PREAMBLES]])
    stride = max(roots, roots.clip(usual), key=lambda each: np.sum(gap == each[first]))
    held, out_of = gap == stride[first], len(np.unique(tower))
    following = out_of - len(np.unique(tower[~held]))
    if not is_convention(following, out_of, _chance(runs)):
        return
    ties = []
    for cells, live in zip(towers, rising, strict=True):
        # New cells go by azimuth, unless the live ones have left no gap for them.
        places = [cells.index(cell) for cell in live]
        fits = all(
            rsi[cells[b]] - rsi[cells[a]] == stride[cells[a:b]].sum() for a, b in pairwise(places)
        )
        order = cells if fits else live + [cell for cell in cells if rsi[cell] < 0]
        ties += [(a, b, stride[a]) for a, b in pairwise(order) if min(rsi[a], rsi[b]) < 0]
    every = np.r_[np.c_[first, second, gap][held], _ties(ties)]
    yield RootConvention("rsi-mast", following, out_of, every)


def _chance(runs: Runs) -> float:
    """That a run begins at one given place, among those that are in use."""
    return 1 / max(len(np.unique(runs.live)), 2)


def _ties(rows: list[tuple[int, int, int]]) -> Ties:
    return np.array(rows, int).reshape(-1, 3)

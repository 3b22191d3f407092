"""Lists that we were not given may relate any two near cells, so a new PCI is best reused far."""

import zlib
from functools import cached_property, lru_cache

import numpy as np
from scipy.spatial import KDTree

from pcijax.core.arrays import Float, Int
from pcijax.planner.model import geometry
from pcijax.planner.model.build import Model
from pcijax.planner.model.demands import Pcis

_SEEN = 3  # times the number of PCIs: few of them are missing among so many cells
_STEEPNESS, _MOST_RISK = 4, 16
# A PCI costs `_RISK` in modelled interference if it is in use among this many nearest cells for
# each PCI of the pool: the first for a live cell, which can avoid it, and the second for a new one.
_RISK, _NEAR = 0.04, (0.8, 0.35)
# New sites that are planned apart would all take the one best PCI. So each has a liking of its own
# for each SSS, which decides among PCIs that are within about this much of each other.
_LIKING = 0.03


class Reuse:
    """Nearness is counted in cells and not in km, so that it suits city and country alike."""

    def __init__(self, model: Model, live: Pcis) -> None:
        self._model, self._live, self._has_live = model, live, bool((live >= 0).any())
        self._nearest = lru_cache(maxsize=4096)(self._find_nearest)

    def risk(self, cell: int, pci: Pcis, rivals: np.ndarray) -> Float[np.ndarray, " pcis"]:
        """For each PCI, what it costs that a near cell has it now or in the live plan.

        The cell waits for a rival to leave its live PCI, so that one is no risk.
        """
        model, count = self._model, self._model.problem.num_pcis
        cells, risk = model.cells, np.zeros(count + 1)
        if not np.isnan(cells.lat[cell]):
            others, risks = self._nearest(int(self._first_of_tower[cell]))
            risk[self._live[others].clip(max=count)] = risks  # the nearest comes last, and stays
            risk[self._live[rivals].clip(max=count)] = 0
            risk[pci[others]] = np.maximum(risk[pci[others]], risks)
        if self._live[cell] < 0 and self._has_live:
            name = cells.site_names[cells.site[cell]] or cells.names[cell]
            draws = np.random.PCG64(zlib.crc32(name.encode())).random_raw(count // 3)
            risk[:count] += _LIKING * (draws / 2**64).repeat(3)
        return risk[:count]

    def _find_nearest(
        self, cell: int
    ) -> tuple[Int[np.ndarray, " near"], Float[np.ndarray, " near"]]:
        """The nearest cells of the carrier on other masts, farthest first, and the risk of each."""
        model, (tree, placed, where) = self._model, self._tree
        pool = int(model.new_pcis.table[model.new_pcis.row_of[cell]].sum())
        places = np.arange(1, min(_SEEN * pool, len(placed)) + 1)
        km, found = map(np.asarray, tree.query(where[cell], places))
        others = placed[found]
        kept = model.cells.carrier[others] == model.cells.carrier[cell]
        kept &= model.mast[others] != model.mast[cell]
        place = np.searchsorted(km[kept], km[kept]) + 1  # the same for the cells of one mast
        near = _NEAR[int(self._live[cell] < 0)]
        risks = (near * pool / place) ** _STEEPNESS
        # A cap that still falls with distance keeps the order among PCIs that are all too near.
        capped = np.minimum(risks, _MOST_RISK + 1 / place)
        return others[kept][::-1], _RISK * capped[::-1]

    @cached_property
    def _tree(self) -> tuple[KDTree, Int[np.ndarray, " placed"], Float[np.ndarray, "cells 4"]]:
        cells = self._model.cells
        where = geometry.in_layers(geometry.points(cells), cells.carrier)
        placed = np.flatnonzero(~np.isnan(cells.lat))
        return KDTree(where[placed]), placed, where

    @cached_property
    def _first_of_tower(self) -> Int[np.ndarray, " cells"]:
        model = self._model
        parts = (
            model.mast,
            model.cells.carrier,
            model.new_pcis.row_of,
            np.isnan(model.cells.lat),
            self._live < 0,
        )
        _, first, tower = np.unique(np.stack(parts, axis=1), True, True, axis=0)
        return first[tower.ravel()]

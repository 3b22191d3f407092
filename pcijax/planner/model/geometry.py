"""Distances between cells, and which are nearest."""

from itertools import pairwise
from typing import TypeAlias

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from pcijax.core.arrays import Float, Int
from pcijax.core.errors import InputError
from pcijax.core.pair_graphs import adjacency
from pcijax.planner.model.cells import Cells

Pairs: TypeAlias = Int[np.ndarray, "pairs 2"]

NO_PAIRS = np.empty((0, 2), np.int32)
MAX_PAIRS = 30_000_000
EARTH_KM = 6371.0
_APART_KM = 1e6


def groups_of(labels: Int[np.ndarray, " cells"], by: np.ndarray | None = None) -> list[list[int]]:
    """The cells of each label that several have, in the order of `by`."""
    order = np.lexsort((labels,) if by is None else (by, labels))
    edges = np.flatnonzero(np.diff(labels[order], prepend=-np.inf, append=np.inf)).tolist()
    cells = order.tolist()
    return [cells[start:end] for start, end in pairwise(edges) if end - start > 1]


def points(cells: Cells) -> np.ndarray:
    """Positions in km from the Earth's centre, so that poles and the date line are ordinary."""
    return in_space(cells.lat, cells.lon).T.copy()


def in_space(lat: np.ndarray, lon: np.ndarray) -> Float[np.ndarray, "3 ..."]:
    lat, lon = np.radians(lat), np.radians(lon)
    level = np.cos(lat)
    return EARTH_KM * np.array([level * np.cos(lon), level * np.sin(lon), np.sin(lat)])


def distances(cells: Cells, pairs: Pairs) -> np.ndarray:
    """Km along the ground, NaN where a position is unknown."""
    if pairs.size < len(cells):
        ends = in_space(cells.lat[pairs.T], cells.lon[pairs.T])
    else:
        ends = in_space(cells.lat, cells.lon).take(pairs.T, axis=1)
    chords = np.sqrt(np.square(ends[:, 0] - ends[:, 1]).sum(axis=0))
    return 2 * EARTH_KM * np.arcsin(np.minimum(chords / (2 * EARTH_KM), 1))


def on_carrier_by_distance(cells: Cells, cell: int) -> tuple[np.ndarray, np.ndarray]:
    """The other cells of a cell's carrier and their km from it. Unknown distances come last."""
    others = np.flatnonzero(cells.carrier == cells.carrier[cell])
    others = others[others != cell]
    km = distances(cells, np.column_stack([others, np.full(len(others), cell)]))
    order = np.argsort(km, kind="stable")
    return others[order], km[order]


def closest(
    among: np.ndarray, to: np.ndarray, count: int, within: float = np.inf
) -> tuple[np.ndarray, np.ndarray]:
    """The distances and indices of each point's nearest, as [points, count]. Inf pads them."""
    km, nearest = KDTree(among).query(to, range(1, count + 1), distance_upper_bound=within)
    return np.asarray(km), np.asarray(nearest)


def pairs_within(cells: Cells, km: float) -> Pairs:
    """The pairs on one carrier that are at most this far apart."""
    placed = np.flatnonzero(~np.isnan(cells.lat))
    if not placed.size:
        raise InputError("a reuse distance needs positions: add latitude and longitude columns")
    chord = 2 * EARTH_KM * np.sin(min(km / (2 * EARTH_KM), np.pi / 2))
    where = in_layers(points(cells), cells.carrier)[placed]
    tree, step = KDTree(where), max(len(placed) // 2000, 1)
    if tree.query_ball_point(where[::step], chord, return_length=True).sum() * step > 2 * MAX_PAIRS:
        raise InputError(
            f"a reuse distance of {km:g} km covers over {MAX_PAIRS:,} pairs of cells, which is "
            "the limit: shorten it (it is in km)"
        )
    return placed[tree.query_pairs(chord, output_type="ndarray")].astype(np.int32)


def nearest_reuse(cells: Cells, pci: Int[np.ndarray, " cells"]) -> Pairs:
    """Each cell paired with the nearest that has its PCI and carrier. Each pair comes once."""
    found = np.flatnonzero((partner := reuse_partners(cells, pci)) >= 0)
    pairs = np.sort(np.stack([found, partner[found]], axis=1))
    return pairs[distinct_rows(pairs)[0]]


def reuse_partners(cells: Cells, pci: Int[np.ndarray, " cells"]) -> Int[np.ndarray, " cells"]:
    """For each cell, the nearest that has its PCI and carrier, or -1."""
    known = np.flatnonzero(~np.isnan(cells.lat) & (pci >= 0))
    layer = np.unique((cells.carrier.astype(np.int64) << 32 | pci)[known], return_inverse=True)[1]
    layered, partner = in_layers(points(cells)[known], layer), np.full(len(pci), -1)
    first, second = closest(layered, layered, 2, _APART_KM / 2)[1].T
    # At one position, either may come first.
    partner[known] = np.append(known, -1)[np.where(first == np.arange(len(known)), second, first)]
    return partner


def in_layers(where: np.ndarray, layer: np.ndarray) -> np.ndarray:
    """The points with a fourth coordinate, which puts those of different layers far apart."""
    return np.column_stack([where, layer * _APART_KM])


def nearest_with_each_label(
    where: Float[np.ndarray, "cells 3"], labels: np.ndarray, to: Float[np.ndarray, "points 3"]
) -> Int[np.ndarray, " found"]:
    """For each point and each label, the nearest of the cells that have the label."""
    kinds, kind = np.unique(labels, return_inverse=True)
    asked = in_layers(to.repeat(len(kinds), axis=0), np.tile(np.arange(len(kinds)), len(to)))
    return closest(in_layers(where, kind), asked, 1)[1].ravel() if len(asked) else kind[:0]


def distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `np.unique(rows, True, True, axis=0)[1:]`, which is several times slower."""
    order = np.lexsort(rows.T[::-1])
    begins = np.ones(len(rows), bool)
    begins[1:] = (rows[order[1:]] != rows[order[:-1]]).any(axis=1)
    number = np.empty(len(rows), np.intp)
    number[order] = begins.cumsum() - 1
    return order[begins], number


def connected(count: int, pairs: Pairs) -> Int[np.ndarray, " count"]:
    """A label for each of `count` items, shared by those that the pairs connect."""
    return connected_components(adjacency(count, pairs), directed=False)[1]

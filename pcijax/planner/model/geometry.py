"""Distances between cells, and the relations that positions and azimuths suggest."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

from pcijax.core.arrays import Float, Int
from pcijax.core.errors import InputError
from pcijax.planner.model.cells import Cells, is_indoor

Pairs: TypeAlias = Int[np.ndarray, "pairs 2"]

NO_PAIRS = np.empty((0, 2), np.int32)
MAX_PAIRS = 30_000_000
EARTH_KM = 6371.0
_APART_KM = 1e6
# The model's constants are explained in docs/planner-model.md.
_SAME_PLACE_KM = 0.03
_SPACING_KM = (0.1, 15.0)
_RADIUS_PER_SPACING = 0.65
_INDOOR_RADIUS = 0.3
_NEAREST_PLACES = 16
_BEAMWIDTH, _FRONT_TO_BACK_DB, _PATH_LOSS_EXPONENT = 65.0, 25.0, 3.5
_SAMPLE_RADII, _SAMPLE_TURNS = (0.35, 0.7, 1.0), (-0.375, -0.125, 0.125, 0.375)
_LEAST_INTERFERENCE, _LEAST_NEIGHBOUR = 0.002, 0.005
_CHUNK = 1 << 13  # pairs at a time, whose samples fit the cache


@dataclass(frozen=True)
class Prediction:
    """What positions and azimuths suggest."""

    neighbours: Pairs  # (listing cell, listed cell)
    weights: sp.csr_array  # row i is what cell i suffers


def groups_of(labels: Int[np.ndarray, " cells"], by: np.ndarray | None = None) -> list[list[int]]:
    """The cells of each label that several have, in the order of `by`."""
    order = np.lexsort((labels,) if by is None else (by, labels))
    edges = np.flatnonzero(np.diff(labels[order], prepend=-np.inf, append=np.inf)).tolist()
    cells = order.tolist()
    return [cells[start:end] for start, end in pairwise(edges) if end - start > 1]


def points(cells: Cells) -> np.ndarray:
    """Positions in km from the Earth's centre, so that poles and the date line are ordinary."""
    return _xyz(cells.lat, cells.lon).T.copy()


def _xyz(lat: np.ndarray, lon: np.ndarray) -> Float[np.ndarray, "3 ..."]:
    lat, lon = np.radians(lat), np.radians(lon)
    level = np.cos(lat)
    return EARTH_KM * np.array([level * np.cos(lon), level * np.sin(lon), np.sin(lat)])


def distances(cells: Cells, pairs: Pairs) -> np.ndarray:
    """Km along the ground, NaN where a position is unknown."""
    if pairs.size < len(cells):
        ends = _xyz(cells.lat[pairs.T], cells.lon[pairs.T])
    else:
        ends = _xyz(cells.lat, cells.lon).take(pairs.T, axis=1)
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
            f"a reuse distance of {km:g} km ties over {MAX_PAIRS:,} pairs of cells, which is the "
            "limit: shorten it (it is in km)"
        )
    return placed[tree.query_pairs(chord, output_type="ndarray")].astype(np.int32)


def nearest_reuse(cells: Cells, pci: Int[np.ndarray, " cells"]) -> Pairs:
    """Each cell paired with the nearest that has its PCI and carrier. Each pair comes once."""
    km, partner = reuse_distances(points(cells), cells.carrier, pci)
    found = np.flatnonzero(np.isfinite(km))
    return np.unique(np.sort(np.stack([found, partner[found]], axis=1)), axis=0)


def reuse_distances(
    where: Float[np.ndarray, "cells 3"],
    carrier: Int[np.ndarray, " cells"],
    pci: Int[np.ndarray, " cells"],
) -> tuple[Float[np.ndarray, " cells"], Int[np.ndarray, " cells"]]:
    """How far each cell is from the nearest with its PCI and carrier (inf for none), and which."""
    known = np.flatnonzero(~np.isnan(where[:, 0]) & (pci >= 0))
    layer = np.unique(carrier.astype(np.int64) << 32 | pci, return_inverse=True)[1]
    layered = in_layers(where, layer)[known]
    reach, nearest = closest(layered, layered, 2, _APART_KM / 2)
    own = np.arange(len(known))
    other = (nearest[:, 0] == own).astype(int)  # at one position, either may come first
    km, partner = np.full(len(pci), np.inf), np.arange(len(pci))
    km[known], partner[known] = reach[own, other], known.take(nearest[own, other], mode="clip")
    return km, partner


def predict(cells: Cells) -> Prediction:
    """Neighbours and interference by the antenna and path-loss model, carrier by carrier."""
    placed = np.flatnonzero(~np.isnan(cells.lat))
    shape, where = (len(cells),) * 2, points(cells)
    if not placed.size:
        return Prediction(NO_PAIRS, sp.csr_array(shape))
    places, place = np.unique(in_layers(where, cells.carrier)[placed], axis=0, return_inverse=True)
    members = sp.csr_array((np.ones(len(placed), bool), (placed, place)), (len(cells), len(places)))
    near, spacing = _surroundings(places)
    sizes = np.bincount(place, minlength=len(places))
    if sizes @ (near @ sizes) > MAX_PAIRS:
        crowded = placed[place == sizes.argmax()]
        raise InputError(
            f"the positions relate over {MAX_PAIRS:,} pairs of cells, which is the limit, and "
            f"{len(crowded):,} cells share that of {cells.names[crowded[0]]}: correct any "
            "placeholder positions, or split the sheet"
        )
    indoor = np.array([is_indoor(name) for name in cells.classes])
    radius = members @ spacing * _RADIUS_PER_SPACING * np.where(indoor, _INDOOR_RADIUS, 1)
    pairs = np.stack((members @ near @ members.T).nonzero(), axis=1).astype(np.int32)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    shares, together = np.empty(len(pairs)), np.empty(len(pairs), bool)
    for start in range(0, len(pairs), _CHUNK):
        part = slice(start, start + _CHUNK)
        east, north = _offsets(cells, where, pairs[part])
        shares[part] = _shares(east, north, cells.azimuth[pairs[part]], radius[pairs[part]])
        together[part] = np.hypot(east, north) <= _SAME_PLACE_KM
    shares = shares.round(4)  # so that the last digits of a coordinate hardly matter
    heard = shares >= _LEAST_INTERFERENCE
    neighbours = pairs[together | (shares >= _LEAST_NEIGHBOUR)]
    return Prediction(neighbours, sp.csr_array((shares[heard], pairs[heard].T), shape))


def in_layers(where: np.ndarray, layer: np.ndarray) -> np.ndarray:
    """The points with a fourth coordinate, which puts those of different layers far apart."""
    return np.column_stack([where, layer * _APART_KM])


def _surroundings(places: np.ndarray) -> tuple[sp.csr_array, np.ndarray]:
    """Which places could hear each other, and how far each is from its three nearest."""
    km, nearest = closest(places, places, _NEAREST_PLACES + 1, 4 * _SPACING_KM[1])
    found = np.isfinite(km)
    near = sp.csr_array((found[found], (found.nonzero()[0], nearest[found])), (len(places),) * 2)
    apart = found & (km > _SAME_PLACE_KM)
    counted = apart & (apart.cumsum(axis=1) <= 3)
    spacing = np.where(counted, km, 0).sum(axis=1) / np.maximum(counted.sum(axis=1), 1)
    return near + near.T, spacing.clip(*_SPACING_KM)


def _offsets(cells: Cells, where: np.ndarray, pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
    """Km east and north from the second cell of each pair to the first."""
    x, y, z = (where[pairs[:, 0]] - where[pairs[:, 1]]).T
    lat, lon = np.radians(cells.lat[pairs[:, 0]]), np.radians(cells.lon[pairs[:, 0]])
    outward = x * np.cos(lon) + y * np.sin(lon)
    return y * np.cos(lon) - x * np.sin(lon), z * np.cos(lat) - outward * np.sin(lat)


def _shares(
    east: np.ndarray, north: np.ndarray, azimuth: np.ndarray, radius: np.ndarray
) -> np.ndarray:
    """The second cell's share of the two cells' power, averaged over the first cell's area."""
    turn, reach = (grid.reshape(-1, 1) for grid in np.meshgrid(_SAMPLE_TURNS, _SAMPLE_RADII))
    east, north, radius, turn, reach, (own, other) = (
        array.astype(np.float32) for array in (east, north, radius, turn, reach, azimuth.T)
    )
    bearing, km = np.where(np.isnan(own), 360 * turn, own + 120 * turn), reach * radius[:, 0]
    x, y = east + km * np.sin(np.radians(bearing)), north + km * np.cos(np.radians(bearing))
    wanted = _level_db(bearing - own, reach)
    unwanted = _level_db(np.degrees(np.arctan2(x, y)) - other, np.hypot(x, y) / radius[:, 1])
    return (1 / (1 + 10 ** ((wanted - unwanted) / 10))).mean(axis=0)


def _level_db(off_axis: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Received power, which is 0 dB on the axis at one radius. A NaN angle has no pattern."""
    angle = off_axis - 360 * np.round(off_axis / 360)
    loss = np.minimum(12 * (np.nan_to_num(angle) / _BEAMWIDTH) ** 2, _FRONT_TO_BACK_DB)
    return -loss - 10 * _PATH_LOSS_EXPONENT * np.log10(np.maximum(radii, 0.05))

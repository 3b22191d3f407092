"""The neighbours and the interference that positions and azimuths suggest."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from pcijax.core.arrays import Bool, Float, Int
from pcijax.core.errors import InputError
from pcijax.planner.model import geometry
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.geometry import MAX_PAIRS, NO_PAIRS, Pairs

# The model's constants are explained in docs/planners/method.md.
_SAME_PLACE_KM = 0.03
_SPACING_KM = (0.1, 15.0)
_RADIUS_PER_SPACING = 0.65
_INDOOR_RADIUS = 0.3
_NEAREST_PLACES = 16
_BEAMWIDTH, _FRONT_TO_BACK_DB, _PATH_LOSS_EXPONENT = 65.0, 25.0, 3.5
_SAMPLE_RADII, _SAMPLE_TURNS = (0.35, 0.7, 1.0), (-0.375, -0.125, 0.125, 0.375)
_LEAST_INTERFERENCE, _LEAST_NEIGHBOUR = 0.002, 0.005
# One PCI is too near within this many km where sites are closest. That grows with the root of
# their spacing, up to the second. Only so many places count, or a stadium would have no plan.
_CLOSE_KM, _CLOSE_PLACES = (0.35, 0.8), 48
_CHUNK = 1 << 12  # pairs at a time, whose samples fit the cache


@dataclass(frozen=True)
class Prediction:
    neighbours: Pairs  # (listing cell, listed cell)
    weights: sp.csr_array  # row i is what cell i suffers
    close: Pairs  # too near for one PCI, whichever way their antennas point


@dataclass(frozen=True)
class Places:
    """A place is a position on one carrier."""

    members: sp.csr_array  # [cells, places]. A cell with no position is in none.
    near: sp.csr_array  # the places that could hear each other
    spacing: Float[np.ndarray, " places"]  # the mean km to its three nearest
    close: sp.csr_array  # the places that are too near for one PCI

    @classmethod
    def of(cls, cells: Cells) -> "Places":
        placed = np.flatnonzero(~np.isnan(cells.lat))
        where = geometry.in_layers(geometry.points(cells), cells.carrier)[placed]
        first, place = geometry.distinct_rows(where)
        shape = len(cells), len(first)
        members = sp.csr_array((np.ones(len(placed), bool), (placed, place)), shape)
        km, nearest = geometry.closest(
            where[first], where[first], _NEAREST_PLACES + 1, 4 * _SPACING_KM[1]
        )
        found = np.isfinite(km)
        near = sp.csr_array((found[found], (found.nonzero()[0], nearest[found])), shape[1:] * 2)
        apart = found & (km > _SAME_PLACE_KM)
        counted = apart & (apart.cumsum(axis=1) <= 3)
        spacing = np.where(counted, km, 0).sum(axis=1) / np.maximum(counted.sum(axis=1), 1)
        spacing = spacing.clip(*_SPACING_KM)
        return cls(members, near + near.T, spacing, _close(where[first], spacing))

    def only(self, cells: Int[np.ndarray, " kept"]) -> "Places":
        """The places for some of the cells, which keep the surroundings that they have."""
        return replace(self, members=self.members[cells])

    def around(self, chosen: Bool[np.ndarray, " cells"]) -> Bool[np.ndarray, " cells"]:
        """The cells that could hear one of these."""
        return self.members @ ((self.near + self.close) @ (self.members.T @ chosen))


def _close(where: np.ndarray, spacing: Float[np.ndarray, " places"]) -> sp.csr_array:
    reach = (_CLOSE_KM[0] * np.sqrt(spacing / _SPACING_KM[0])).clip(*_CLOSE_KM)
    km, nearest = geometry.closest(where, where, _CLOSE_PLACES + 1, _CLOSE_KM[1])
    found = km <= reach[:, None]
    close = sp.csr_array((found[found], (found.nonzero()[0], nearest[found])), (len(where),) * 2)
    return close * close.T


def _close_pairs(cells: Cells, places: Places, indoor: Bool[np.ndarray, " cells"]) -> Pairs:
    pairs = np.transpose(sp.triu(places.members @ places.close @ places.members.T, 1).nonzero())
    inside = indoor[pairs].all(axis=1)  # walls stand between two such cells
    inside[inside] = geometry.distances(cells, pairs[inside]) > _INDOOR_RADIUS * _CLOSE_KM[0]
    return pairs[~inside].astype(np.int32)


def predict(cells: Cells, places: Places | None = None) -> Prediction:
    """Neighbours and interference by the antenna and path-loss model, carrier by carrier."""
    shape = (len(cells),) * 2
    if np.isnan(cells.lat).all():
        return Prediction(NO_PAIRS, sp.csr_array(shape), NO_PAIRS)
    places = places or Places.of(cells)
    members, near = places.members, places.near
    sizes = members.sum(axis=0)
    if sizes @ ((near + places.close) @ sizes) > MAX_PAIRS:
        crowded = members[:, [sizes.argmax()]].nonzero()[0]
        raise InputError(
            f"the positions relate over {MAX_PAIRS:,} pairs of cells, which is the limit, and "
            f"{len(crowded):,} cells share that of {cells.names[crowded[0]]}: correct any "
            "placeholder positions, or split the sheet"
        )
    indoor = cells.indoor
    radius = members @ places.spacing * _RADIUS_PER_SPACING * np.where(indoor, _INDOOR_RADIUS, 1)
    victim, other = (members @ near @ members.T).sorted_indices().nonzero()
    victim, other = victim[victim != other], other[victim != other]
    antennas = _Antennas(cells, radius)
    shares, together = np.empty(len(victim)), np.empty(len(victim), bool)
    for start in range(0, len(victim), _CHUNK):
        part = slice(start, start + _CHUNK)
        east, north = antennas.offsets(victim[part], other[part])
        shares[part] = antennas.shares(victim[part], other[part], east, north)
        together[part] = east**2 + north**2 <= _SAME_PLACE_KM**2
    shares = shares.round(4)  # so that the last digits of a coordinate hardly matter
    heard, listed = shares >= _LEAST_INTERFERENCE, together | (shares >= _LEAST_NEIGHBOUR)
    neighbours = np.stack([victim[listed], other[listed]], axis=1).astype(np.int32, copy=False)
    weights = sp.csr_array((shares[heard], (victim[heard], other[heard])), shape)
    return Prediction(neighbours, weights, _close_pairs(cells, places, indoor))


class _Antennas:
    """Each cell's area is sampled at twelve points. All that needs no second cell is done once."""

    def __init__(self, cells: Cells, radius: Float[np.ndarray, " cells"]) -> None:
        lat, lon = np.radians(cells.lat), np.radians(cells.lon)
        self.where = geometry.points(cells).T.copy()
        self.axes = np.array([np.cos(lon), np.sin(lon), np.cos(lat), np.sin(lat)])
        turn, reach = (grid.reshape(-1, 1) for grid in np.meshgrid(_SAMPLE_TURNS, _SAMPLE_RADII))
        aimed, azimuth = ~np.isnan(cells.azimuth), np.nan_to_num(cells.azimuth)
        bearing = np.radians(np.where(aimed, azimuth + 120 * turn, 360 * turn))
        wanted = _loss_db(120 * turn * aimed, reach**2)
        samples = [reach * radius * np.sin(bearing), reach * radius * np.cos(bearing), wanted]
        self.samples = np.array(samples, np.float32)
        self.beams = np.array([azimuth, aimed, np.maximum(radius, 1e-9) ** -2], np.float32)

    def offsets(self, victim: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Km east and north from the other cell of each pair to its own."""
        x, y, z = self.where.take(victim, axis=1) - self.where.take(other, axis=1)
        cos_lon, sin_lon, cos_lat, sin_lat = self.axes.take(victim, axis=1)
        return y * cos_lon - x * sin_lon, z * cos_lat - (x * cos_lon + y * sin_lon) * sin_lat

    def shares(
        self, victim: np.ndarray, other: np.ndarray, east: np.ndarray, north: np.ndarray
    ) -> Float[np.ndarray, " pairs"]:
        """The other cell's share of the two cells' power, averaged over the own cell's area."""
        x, y, wanted = self.samples.take(victim, axis=2)
        azimuth, aimed, per_square_radius = self.beams.take(other, axis=1)
        x, y = x + east.astype(np.float32), y + north.astype(np.float32)
        off_axis = np.arctan2(x, y) * (180 / np.pi) - azimuth
        off_axis -= 360 * np.rint(off_axis / 360)
        unwanted = _loss_db(off_axis * aimed, (x * x + y * y) * per_square_radius)
        return (1 / (1 + np.exp((unwanted - wanted) * (math.log(10) / 10)))).mean(axis=0)


def _loss_db(off_axis: np.ndarray, square_radii: np.ndarray) -> np.ndarray:
    """The loss of power, which is 0 dB on the antenna's axis at one radius."""
    pattern = np.minimum(12 / _BEAMWIDTH**2 * off_axis**2, _FRONT_TO_BACK_DB)
    return pattern + 5 * _PATH_LOSS_EXPONENT / math.log(10) * np.log(
        np.maximum(square_radii, 0.05**2)
    )

"""Which cell a phone heard, when it tells only the PCI and the channel."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from pcijax.core.arrays import Bool, Float, Int
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.geometry import EARTH_KM, closest, in_layers, in_space
from pcijax.planner.read.cells.directory import SHARED, UNKNOWN

PCIS = 1008  # on a carrier
ANY_CARRIER = -2  # the carrier, where a file gives none
_REACH_KM = 30, 100  # among close sites, and the most that LTE's timing allows
_SPACINGS, _LEAST_KM = 5, 3  # further than both from every site, a phone has left the region
# Near the region's edge, a PCI may be that of a cell beyond it. It is believed of this many
# cells, the nearest on the carrier, from inside the edge and from outside.
_NEAREST_INSIDE, _NEAREST_OUTSIDE = 100, 30


@dataclass(frozen=True)
class Signals:
    lat: Float[np.ndarray, " signals"]  # where each was heard, or NaN
    lon: Float[np.ndarray, " signals"]
    carrier: Int[np.ndarray, " signals"]  # the sheet's, -1 if it has none such, or ANY_CARRIER
    pci: Int[np.ndarray, " signals"]
    source: Int[np.ndarray, " signals"]  # the cell that reported it, or UNKNOWN


@dataclass(frozen=True)
class Bearers:
    cell: Int[np.ndarray, " signals"]  # or UNKNOWN, or SHARED where nothing decides among several
    several: Bool[np.ndarray, " signals"]  # whether other cells have the signal too
    far: Bool[np.ndarray, " signals"]  # whether a cell has it, but too far away to be the one
    misfit: Float[np.ndarray, " signals"]  # km to the cell, and up to thrice that behind it


def find(
    signals: Signals, cells: Cells, live: np.ndarray, listed: Collection[tuple[int, int]] = ()
) -> Bearers:
    """The nearest cell with each signal. Without positions, `listed` neighbours can decide."""
    points, at = in_space(cells.lat, cells.lon).T, in_space(signals.lat, signals.lon).T
    placed, heard = ~np.isnan(cells.lat), signals.carrier * PCIS + signals.pci
    located = ~np.isnan(signals.lat) & placed.any() & (signals.pci >= 0)
    # Each cell bears two signals: its PCI on its carrier, and on any.
    holders = np.r_[own := np.flatnonzero(live >= 0), own]
    borne = np.r_[cells.carrier[own], np.full(len(own), ANY_CARRIER)] * PCIS + live[holders]
    fixed = holders[placed[holders]]
    among = in_layers(points[fixed], borne[placed[holders]])
    away, near = np.full((len(at), 3), np.inf), np.full((len(at), 3), UNKNOWN)
    away[located], which = closest(among, in_layers(at, heard)[located], 3, 3 * EARTH_KM)
    near[located] = np.append(fixed, UNKNOWN)[which]
    away[near == signals.source[:, None]] = np.inf
    first, second, _ = np.take_along_axis(near, away.argsort(kind="stable"), 1).T
    km, next_km, _ = np.sort(away).T
    # With no channel, a sector that has one PCI on all its carriers could be any of them.
    tied = (next_km <= km + 1e-6) & (cells.carrier[first] != cells.carrier[second])
    found = np.where(tied, SHARED, first)
    far = np.isfinite(km)
    if far.any():
        carrier = cells.carrier[found[far].clip(0)]
        far[far] = _too_far(at[far], km[far], carrier, points[placed], cells.carrier[placed])
    found[far | np.isinf(km)] = UNKNOWN
    bearers: defaultdict[tuple[int, bool], list[int]] = defaultdict(list)
    if not (placed.all() and located.all()):
        for signal, cell in zip(borne.tolist(), holders.tolist(), strict=True):
            bearers[signal, bool(placed[cell])].append(cell)
        for row in np.flatnonzero((found == UNKNOWN) & (signals.pci >= 0)).tolist():
            left = bearers[heard[row], False] + ([] if located[row] else bearers[heard[row], True])
            found[row] = _without_positions(int(signals.source[row]), left, listed, cells.site)
    several = np.isfinite(next_km) | (found == SHARED)
    misfit = np.where(found >= 0, _misfit(signals, cells, found.clip(0), km), np.inf)
    return Bearers(found, several, far & (found == UNKNOWN), misfit)


def _too_far(
    at: np.ndarray, km: np.ndarray, carrier: np.ndarray, points: np.ndarray, carriers: np.ndarray
) -> np.ndarray:
    """Whether a signal is more likely that of a cell which the sheet lacks."""
    sites = KDTree(np.unique(points, axis=0))
    to_site, site = sites.query(at)
    spacing = np.asarray(sites.query(sites.data, [min(max(sites.n, 2), 4)])[0])[site, 0]
    far = to_site > np.maximum(_SPACINGS * spacing, _LEAST_KM)
    far |= km > np.clip(_SPACINGS * spacing, *_REACH_KM)
    depth = _depth(at, sites.data)
    # A nearer cell with the signal could only stand in the part of this circle that lies outside.
    unsure = ~far & (km > 2 * depth)
    for one in np.unique(carrier[unsure]):
        rows, on_carrier = unsure & (carrier == one), KDTree(points[carriers == one])
        nearer = on_carrier.query_ball_point(at[rows], 0.999 * km[rows], return_length=True)
        far[rows] = nearer >= np.where(depth[rows] > -0.01, _NEAREST_INSIDE, _NEAREST_OUTSIDE)
    return far


def _depth(at: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """The km from each point to the outline of the sites, which are negative outside it."""
    level = np.linalg.svd(sites.mean(axis=0, keepdims=True))[2][1:].T
    flat = sites @ level
    edges = ConvexHull(np.r_[flat, flat[0] + 1e-3 * np.eye(2)]).equations  # never a mere line
    return -reduce(np.maximum, (at @ (level @ edge[:2]) + edge[2] for edge in edges))


def _misfit(signals: Signals, cells: Cells, cell: np.ndarray, km: np.ndarray) -> np.ndarray:
    east = (signals.lon - cells.lon[cell]) * np.cos(np.radians(signals.lat))
    off_axis = np.arctan2(east, signals.lat - cells.lat[cell]) - np.radians(cells.azimuth[cell])
    return np.where(np.isfinite(km), km, 1) * (2 - np.nan_to_num(np.cos(off_axis), nan=0.5))


def _without_positions(
    source: int, holders: list[int], listed: Collection[tuple[int, int]], site: np.ndarray
) -> int:
    """The only other cell with a signal, or else the only one on the source's site or list."""
    others = [cell for cell in holders if cell != source]
    if len(others) > 1 and source >= 0:
        beside = [cell for cell in others if site[cell] == site[source]]
        others = beside or [cell for cell in others if (source, cell) in listed] or others
    return SHARED if len(others) > 1 else next(iter(others), UNKNOWN)

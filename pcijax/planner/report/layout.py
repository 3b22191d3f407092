"""Where the map draws each cell, and the border of the chosen area."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from pcijax.planner.model.area import Area
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.geometry import EARTH_KM

_LONE_SITE_KM = 1.0


def layout(cells: Cells, area: Area | None) -> dict[str, Any] | None:
    """Cells with equal coordinates share a mast."""
    placed = np.isfinite(cells.lat) & np.isfinite(cells.lon)
    if not placed.any():
        return None
    # Measured from the mean longitude, so that a network across 180° stays in one piece.
    lat, lon = cells.lat[placed], cells.lon[placed]
    middle = float(np.angle(np.exp(1j * np.radians(lon)).sum()))
    masts, mast_of = np.unique(_mercator(lon, lat, middle), return_inverse=True)
    rings = [ring for polygon in (area.polygons if area else ()) for ring in polygon]
    borders = [_mercator(ring[:, 0], ring[:, 1], middle) for ring in rings]
    points = np.column_stack([masts.real, masts.imag])
    # Sectors are drawn to fit between masts. Three are asked, as two may share a rooftop.
    distances = KDTree(points).query(points, np.minimum([2, 3, 4], len(points)))[0]
    spacing = np.dot(distances, [0.6, 0.2, 0.2])
    # The carriers of one mast are drawn one inside the other.
    width = len(cells.carrier_names)
    layers, layer_of = np.unique(mast_of * width + cells.carrier[placed], return_inverse=True)
    depth = np.arange(len(layers)) - np.searchsorted(layers, layers // width * width)
    mast, ring = np.full(len(cells), -1), np.zeros(len(cells), int)
    mast[placed], ring[placed] = mast_of, depth[layer_of]
    return {
        "x": points[:, 0].tolist(),
        "y": points[:, 1].tolist(),
        "spacing": np.where(spacing > 0, spacing, _LONE_SITE_KM).round(3).tolist(),
        "mast": mast.tolist(),
        "ring": ring.tolist(),
        "borders": [np.column_stack([ring.real, ring.imag]).tolist() for ring in borders],
        "earthKm": EARTH_KM,
    }


def _mercator(lon: np.ndarray, lat: np.ndarray, middle: float) -> np.ndarray:
    """East + i * north, in km at the equator. This projection keeps azimuths true."""
    east = np.angle(np.exp(1j * (np.radians(lon) - middle)))
    north = np.arcsinh(np.tan(np.radians(np.clip(lat, -85, 85))))
    return (EARTH_KM * (east + 1j * north)).round(3)

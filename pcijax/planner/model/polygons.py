"""Polygons on the Earth, and the cells that lie in them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from pcijax.core.arrays import Bool, Float
from pcijax.planner.model.doubts import Remark

Ring: TypeAlias = Float[np.ndarray, "corners 2"]  # longitude and latitude; the last is the first
Polygon: TypeAlias = tuple[Ring, ...]  # the outline, then any holes


@dataclass(frozen=True, eq=False)
class Polygons:
    """A ring that crosses the date line has longitudes that go on beyond 180 or -180."""

    label: str
    parts: tuple[Polygon, ...] = field(repr=False)
    path: Path | None = None
    notes: tuple[Remark, ...] = ()

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        coordinates = [[ring.tolist() for ring in part] for part in self.parts]
        return {"type": "MultiPolygon", "coordinates": coordinates}

    def hold(self, lon: np.ndarray, lat: np.ndarray) -> Bool[np.ndarray, " cells"]:
        """Which positions are in some polygon or on its edge. An unknown position is in none."""
        import shapely

        placed = np.flatnonzero(~np.isnan(lon + lat))
        cell = np.tile(placed, 3)
        east = lon[cell] + np.repeat([-360.0, 0.0, 360.0], len(placed))
        points = shapely.STRtree(shapely.points(east, lat[cell]))
        inside = np.zeros(len(lon), bool)
        for outline, *holes in self.parts:
            within = cell[points.query(shapely.Polygon(outline), "intersects")]
            for hole in holes:
                in_hole = points.query(shapely.Polygon(hole), "contains_properly")
                within = np.setdiff1d(within, cell[in_hole])
            inside[within] = True
        return inside

"""Cuts shapes at 180 degrees, which maps would draw round the world (RFC 7946, 3.1.9)."""

from itertools import pairwise
from typing import TypeAlias

Point: TypeAlias = list[float]  # longitude and latitude


def parts(points: list[Point]) -> list[list[Point]]:
    """A point, a line or a closed convex outline, as its parts within -180 to 180 degrees.

    >>> parts([[179.0, 0.0], [-179.0, 2.0]])
    [[[179.0, 0.0], [180.0, 1.0]], [[-180.0, 1.0], [-179.0, 2.0]]]
    """
    longitudes = [lon for lon, _ in points]
    if not points or -180 <= min(longitudes) <= max(longitudes) <= min(180, min(longitudes) + 180):
        return [points] if points else []
    if len(points) == 1:
        return [[[round((points[0][0] + 180) % 360 - 180, 6), points[0][1]]]]
    # Each point is measured from the meridian, by the short way from the first one.
    first = points[0][0] % 360 - 180
    beyond = [[first + (lon - points[0][0] + 180) % 360 - 180, lat] for lon, lat in points]
    closed, found = len(points) > 2, []
    for side in (-1, 1):
        if piece := _on_side(beyond, side):
            if closed and piece[0] != piece[-1]:
                piece.append(piece[0])
            found.append([[round(lon - 180 * side, 6), round(lat, 6)] for lon, lat in piece])
    return found or [[[180.0, lat] for _, lat in points]]


def _on_side(points: list[Point], side: int) -> list[Point]:
    """What lies west (-1) or east (1) of 0, with the points where the edges cross it."""
    if not any(round(side * x, 6) > 0 for x, _ in points):
        return []
    kept = points[:1] if side * points[0][0] >= 0 else []
    for (x, y), (next_x, next_y) in pairwise(points):
        if x * next_x < 0:
            kept.append([0.0, y + (next_y - y) * x / (x - next_x)])
        if side * next_x >= 0:
            kept.append([next_x, next_y])
    return kept

"""Polygons from GeoJSON, KML or KMZ."""

import json
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pcijax.core.errors import InputError
from pcijax.files.text import decode
from pcijax.planner.containers.documents import Unreadable, opened, whole
from pcijax.planner.model.doubts import Assumption, Topic
from pcijax.planner.model.network import Network
from pcijax.planner.model.polygons import Polygons, Ring
from pcijax.planner.options.places import Shape
from pcijax.planner.options.rules import Rules

_SUFFIXES = (".kml", ".geojson", ".json")
_REMEDY = "Save polygons as GeoJSON, KML or KMZ, in longitude and latitude (WGS 84)"

Drawn = list[Any] | None  # a polygon's rings as they are written, or None for a point or a line


def with_polygons(network: Network, rules: Rules) -> tuple[Network, Rules]:
    """The rules with their polygons read, and the network with those files among its inputs."""
    area = None if rules.area is None else read_polygons(rules.area)
    zones = {
        name: {**zone, "area": read_polygons(zone["area"])} if "area" in zone else zone
        for name, zone in rules.zones.items()
    }
    shapes = filter(None, [area, *(zone.get("area") for zone in zones.values())])
    if paths := [shape.path for shape in shapes if shape.path and shape.path not in network.paths]:
        network = replace(network, paths=(*network.paths, *paths))
    return network, replace(rules, area=area, zones=zones)


def read_polygons(given: Shape) -> Polygons:
    if isinstance(given, Polygons):
        return given
    path = Path(given) if isinstance(given, str | os.PathLike) else None
    label = str(path or "the given polygons")
    try:
        drawn = list(_in_file(path) if path else _in_geojson(given))
        numbered = enumerate(filter(None, drawn), 1)
        parts = tuple(tuple(_ring(ring, number) for ring in part) for number, part in numbered)
        if not parts:
            raise Unreadable("it has only points or lines" if drawn else "it has no polygon")
    except Unreadable as error:
        raise InputError(f"cannot use {label}: {error}. {_REMEDY}") from None
    except RecursionError:
        raise InputError(f"cannot use {label}: it is nested too deeply. {_REMEDY}") from None
    said = f"{label}: only polygons are used, so other shapes ({drawn.count(None):,}) are left out."
    return Polygons(label, parts, path, (Assumption(Topic.AREAS, said),) if None in drawn else ())


def _in_file(path: Path) -> Iterator[Drawn]:
    with opened([path], _REMEDY) as found:
        for document in found:
            # A KMZ also holds icons and pictures.
            if document.name == path.name or document.name.lower().endswith(_SUFFIXES):
                is_kml, data = document.is_xml(), whole(document.blocks)
                yield from _in_kml(data) if is_kml else _in_json(decode(path, data)[0])


def _in_json(text: str) -> Iterator[Drawn]:
    """Some programs write one feature a line, with no collection around them."""
    end, decoder = 0, json.JSONDecoder(strict=False)
    if not re.match(r"\s*[{\[]", text):
        raise Unreadable("it is neither GeoJSON nor KML" if text.strip() else "it is empty")
    while following := re.compile(r"\S").search(text, end):
        try:
            value, end = decoder.raw_decode(text, following.start())
        except ValueError as error:
            line = getattr(error, "lineno", 1)
            raise Unreadable(f"its JSON is damaged or cut short at line {line}") from None
        yield from _in_geojson(value)


def _in_geojson(value: object) -> Iterator[Drawn]:
    match getattr(value, "__geo_interface__", value):
        case {"type": "Polygon", "coordinates": [*rings]}:
            yield rings
        case {"type": "MultiPolygon", "coordinates": [*parts]}:
            yield from _in_geojson([{"type": "Polygon", "coordinates": part} for part in parts])
        case {"type": "Point" | "MultiPoint" | "LineString" | "MultiLineString"}:
            yield None
        case {"features": held} | {"geometry": held} | {"geometries": held}:
            yield from _in_geojson([] if held is None else held)  # a feature may have no geometry
        case [*members]:
            for member in members:
                yield from _in_geojson(member)
        case _:
            raise Unreadable("it is not GeoJSON")


def _in_kml(data: bytes) -> Iterator[Drawn]:
    from pcijax.planner.containers import xml

    for shape in xml.parse(data).iter("{*}Polygon", "{*}Point", "{*}LineString"):
        if xml.local_name(shape.tag) != "Polygon":
            yield None
            continue
        outline, holes = (
            [_corners(ring.text or "") for ring in shape.iterfind(f"{{*}}{side}//{{*}}coordinates")]
            for side in ("outerBoundaryIs", "innerBoundaryIs")
        )
        if len(outline) != 1:
            raise Unreadable(f"the polygon at line {shape.sourceline} needs one outerBoundaryIs")
        yield outline + holes


def _corners(text: str) -> list[list[str]]:
    return [corner.rstrip(",").split(",") for corner in re.sub(r"\s*,\s*", ",", text).split()]


def _ring(written: Any, number: int) -> Ring:  # noqa: ANN401
    try:
        if any(isinstance(corner, str) or len(corner) not in (2, 3, 4) for corner in written):
            raise ValueError
        ring = np.array([corner[:2] for corner in written], float).reshape(len(written), 2)
    except (TypeError, ValueError, KeyError, OverflowError):
        raise Unreadable(f"polygon {number} has a corner that is not two numbers") from None
    if len(wrong := ring[~(np.abs(ring) <= (360, 90)).all(axis=1)]):
        raise Unreadable(
            f"polygon {number} has the corner {wrong[0, 0]:.10g}, {wrong[0, 1]:.10g}, which is not "
            "a longitude followed by a latitude"
        )
    if len(np.unique(ring, axis=0)) < 3:
        raise Unreadable(f"polygon {number} has a ring with fewer than three corners")
    return _over_the_date_line(ring if (ring[0] == ring[-1]).all() else np.r_[ring, ring[:1]])


def _over_the_date_line(ring: Ring) -> Ring:
    """The ring with no jump from 180 to -180. An edge that goes all the way round is no jump."""
    steps = np.diff(ring[:, 0])
    turns = np.cumsum(np.sign(steps) * ((np.abs(steps) > 180) & (np.abs(steps) != 360)))
    if turns[-1]:  # so the ring crosses once more, between two corners on the line itself
        turns = np.cumsum(np.sign(steps) * (np.abs(steps) > 180))
    return ring if turns[-1] else ring - np.outer([0, *turns], [360, 0])

"""Sectors and faults as KML for Google Earth, or as GeoJSON for QGIS."""

import html
import io
import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import TypeAlias
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np

from pcijax.core.arrays import Float
from pcijax.core.errors import InputError
from pcijax.core.spelling import option
from pcijax.files.atomic import PathLike, publish
from pcijax.planner.model import geometry
from pcijax.planner.model.cells import Cells, known
from pcijax.planner.present.tables.findings import faults_by_kind
from pcijax.planner.results import AuditData, PlanData, audits_of
from pcijax.planner.write.guard import inputs_of

Point: TypeAlias = list[float]  # longitude and latitude
Properties: TypeAlias = dict[str, str | float | None]

MAP_VERSION = 1
_SUFFIXES = (".kml", ".kmz", ".geojson", ".json")
_HALF_BEAM = 30  # degrees
# A sector reaches this part of the way to the next mast, within bounds that keep it visible.
_REACH, _REACH_KM, _SAME_MAST_KM = 0.35, (0.04, 0.8), 0.03
_INNERMOST = 0.5  # the carriers of a mast are drawn at sizes from this to 1
_COLOURS = {"mod0": "0072b2", "mod1": "e69f00", "mod2": "009e73", "none": "999999"}
_COLOURS |= {"fault": "e0162b"}
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class _Feature:
    layer: str
    name: str
    style: str
    shape: str  # "Polygon", "LineString" or "Point"
    points: list[Point]  # none where a position is unknown
    properties: Properties

    def parts(self) -> list[list[Point]]:
        """The shape, cut at 180 degrees so that no map draws it round the world (RFC 7946)."""
        if not (longitudes := [lon for lon, _ in self.points]):
            return []
        if -180 <= min(longitudes) <= max(longitudes) <= min(180, min(longitudes) + 180):
            return [self.points]
        import shapely.ops

        whole = getattr(shapely, self.shape)([[lon % 360, lat] for lon, lat in self.points])
        halves = (shapely.clip_by_rect(whole, west, -91, west + 180, 91) for west in (0, 180))
        east, west = (shapely.get_coordinates(shapely.ops.orient(half)) for half in halves)
        return [part.round(6).tolist() for part in (east, west - [360, 0]) if len(part)]


def check_map(path: PathLike, cells: Cells) -> None:
    """Refuse, before any work, a map that cannot be drawn."""
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"cannot tell the format of {path}: end its name with .kml or .geojson")
    if np.isnan(cells.lat).all():
        raise InputError(
            f"cannot draw {path}: the cells have no positions. Add them with "
            f"{option('join', like='FILE')}, or ask for no map"
        )
    if not cells.on_earth:
        raise InputError(
            f"cannot draw {path}: X and Y in metres do not say where on Earth the cells are. Give "
            "latitudes and longitudes, or write a report, which has a map of its own"
        )


def write_map(path: PathLike, outcome: AuditData | PlanData, *, force: bool = False) -> None:
    """Write an audit's or a plan's sectors and faults as .kml, .kmz, .geojson or .json.

    Args:
        force: also replace a file that pcijax did not write.
    """
    publish({Path(path): map_contents(path, outcome)}, inputs_of(outcome), force)


def map_contents(path: PathLike, outcome: AuditData | PlanData) -> bytes:
    check_map(path, outcome.model.cells)
    suffix, features = Path(path).suffix.lower(), _features(outcome)
    pieces = _kml(features) if suffix in (".kml", ".kmz") else _geojson(features)
    file = io.BytesIO()
    encoded = (piece.encode(errors="replace") for piece in pieces)
    if suffix == ".kmz":
        with ZipFile(file, "w", ZIP_DEFLATED) as zipped, zipped.open("doc.kml", "w") as kml:
            kml.writelines(encoded)
    else:
        file.writelines(encoded)
    return file.getvalue()


def _features(outcome: AuditData | PlanData) -> Iterator[_Feature]:
    audit = audits_of(outcome, whole=True)[-1]
    cells, findings, reach = audit.cells, audit.findings, _reach(audit.cells)
    aimed = ~np.isnan(cells.azimuth)
    azimuth = np.nan_to_num(cells.azimuth)[:, None]
    # Both outlines run anticlockwise, as GeoJSON asks.
    turns = np.array([0, 1, 0.5, 0, -0.5, -1, 0]) * _HALF_BEAM
    wedges = _around(cells, azimuth + turns, reach * [0, 1, 1, 1, 1, 1, 0])
    circles = _around(cells, np.arange(360, -1, -30)[None] % 360, reach / 2)
    # A fault's line ends inside each sector, so that one within a mast can be seen.
    anchors = _around(cells, azimuth, 0.7 * reach * aimed[:, None])[:, 0]
    placed = ~np.isnan(cells.lat)
    faults = Counter(cell for fault in findings.faults for cell in fault.cells)
    for cell in np.argsort(cells.carrier, kind="stable").tolist():
        pci, carrier = known(audit.pci[cell]), cells.carrier_names[cells.carrier[cell]]
        properties: Properties = {
            "kind": "sector",
            "cell": cells.names[cell],
            "site": cells.site_names[cells.site[cell]],
            "carrier": carrier,
            "azimuth": float(cells.azimuth[cell]) if aimed[cell] else None,
            "pci": pci,
            "mod3": None if pci is None else pci % 3,
            "faults": faults[cell],
        }
        if isinstance(outcome, PlanData):
            old = known(outcome.before.pci[cell])
            properties |= {"old_pci": old, "changed": old != pci}
        outline = (wedges if aimed[cell] else circles)[cell].tolist() if placed[cell] else []
        layer = f"Sectors on {carrier}" if carrier else "Sectors"
        style = "none" if pci is None else f"mod{pci % 3}"
        yield _Feature(layer, cells.names[cell], style, "Polygon", outline, properties)
    for (id, layer, one, _), found in faults_by_kind(audit).items():
        kind = "rule violation" if id in ("violations", "no-pci") else one.lower()
        for fault in found:
            ends = [anchors[cell].tolist() for cell in fault.cells if placed[cell]]
            names = [cells.names[cell] for cell in fault.cells]
            properties = {"kind": kind, **dict(zip(("cell", "other_cell"), names, strict=False))}
            properties |= {"detail": fault.detail, "inherited": bool(fault.inherited)}
            ends = ends[:1] if ends[:1] == ends[1:] else ends
            shape = "LineString" if ends[1:] else "Point"
            yield _Feature(layer, " / ".join(names), "fault", shape, ends, properties)


def _reach(cells: Cells) -> Float[np.ndarray, "cells 1"]:
    placed = ~np.isnan(cells.lat)
    places, place = np.unique(geometry.points(cells)[placed], axis=0, return_inverse=True)
    nearest = geometry.closest(places, places, 8)[0]
    spacing = np.where(nearest > _SAME_MAST_KM, nearest, np.inf).min(axis=1)
    km = np.zeros(len(cells))
    km[placed] = np.clip(_REACH * spacing, *_REACH_KM)[place.ravel()]
    return (km * np.linspace(1, _INNERMOST, len(cells.carrier_names))[cells.carrier])[:, None]


def _around(
    cells: Cells,
    bearing: Float[np.ndarray, "#cells points"],
    km: Float[np.ndarray, "cells #points"],
) -> Float[np.ndarray, "cells points 2"]:
    degrees, lat = np.degrees(km / geometry.EARTH_KM), cells.lat[:, None]
    east = degrees * np.sin(np.radians(bearing)) / np.maximum(np.cos(np.radians(lat)), 1e-3)
    lon = (cells.lon[:, None] + 180) % 360 - 180 + east
    lat = lat + degrees * np.cos(np.radians(bearing))
    return np.stack([lon, lat.clip(-90, 90)], axis=-1).round(6)


def _geojson(features: Iterator[_Feature]) -> Iterator[str]:
    yield f'{{"type": "FeatureCollection", "pcijax_map_version": {MAP_VERSION}, "features": ['
    for number, feature in enumerate(features):
        shape, parts = None, feature.parts()
        nested = [{"Polygon": [p], "LineString": p, "Point": p[0]}[feature.shape] for p in parts]
        if len(parts) == 1:
            shape = {"type": feature.shape, "coordinates": nested[0]}
        elif parts:
            shape = {"type": f"Multi{feature.shape}", "coordinates": nested}
        entry = {"type": "Feature", "geometry": shape, "properties": feature.properties}
        yield (",\n" if number else "\n") + json.dumps(entry, ensure_ascii=False)
    yield "\n]}\n"


def _kml(features: Iterator[_Feature]) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">\n'
    yield "<Document><name>PCIs</name>\n"
    for style, rgb in _COLOURS.items():
        bgr, width = rgb[4:] + rgb[2:4] + rgb[:2], 3 if style == "fault" else 1
        # The balloon is a web page, so it shows only the description, which is escaped for that.
        yield (
            f'<Style id="{style}"><IconStyle><color>ff{bgr}</color></IconStyle>'
            f"<LineStyle><color>ff{bgr}</color><width>{width}</width></LineStyle>"
            f"<PolyStyle><color>88{bgr}</color></PolyStyle>"
            "<BalloonStyle><text>$[description]</text></BalloonStyle></Style>\n"
        )
    yield _extended_data({"pcijax_map_version": str(MAP_VERSION)})
    for layer, members in groupby(features, lambda feature: feature.layer):
        yield f"\n<Folder><name>{_escaped(layer)}</name>\n"
        yield from map(_placemark, members)
        yield "</Folder>"
    yield "\n</Document></kml>\n"


def _placemark(feature: _Feature) -> str:
    shown = {
        key: ("yes" if value else "no") if isinstance(value, bool) else str(value)
        for key, value in feature.properties.items()
        if value not in (None, "")
    }
    page = "<br>".join(f"{key}: {_escaped(value)}" for key, value in shown.items())
    parts = feature.parts()
    shape = "".join(_kml_shape(feature.shape, points) for points in parts)
    shape = f"<MultiGeometry>{shape}</MultiGeometry>" if len(parts) > 1 else shape
    return (
        f"<Placemark><name>{_escaped(feature.name)}</name>"
        f"<description>{_escaped(page.replace('$', '&#36;'))}</description>"
        f"<styleUrl>#{feature.style}</styleUrl>{_extended_data(shown)}{shape}</Placemark>\n"
    )


def _kml_shape(kind: str, points: list[Point]) -> str:
    shape = " ".join(f"{lon:.6f},{lat:.6f}" for lon, lat in points)
    shape = f"<coordinates>{shape}</coordinates>"
    if kind == "Polygon":
        shape = f"<outerBoundaryIs><LinearRing>{shape}</LinearRing></outerBoundaryIs>"
    elif kind == "LineString":
        shape = f"<tessellate>1</tessellate>{shape}"
    return f"<{kind}>{shape}</{kind}>"


def _extended_data(values: dict[str, str]) -> str:
    data = (f'<Data name="{k}"><value>{_escaped(v)}</value></Data>' for k, v in values.items())
    return f"<ExtendedData>{''.join(data)}</ExtendedData>"


def _escaped(text: str) -> str:
    return html.escape(_NOT_XML.sub(" ", text), quote=False)

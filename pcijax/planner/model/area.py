"""The cells that polygons and filters choose: those that may change, or those of a zone."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pcijax.core.arrays import Bool
from pcijax.core.errors import InputError
from pcijax.core.spelling import option
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.doubts import Assumption, Remark, Topic, some
from pcijax.planner.model.network import Network
from pcijax.planner.model.polygons import Polygon, Polygons
from pcijax.planner.options.declare import listed
from pcijax.planner.options.places import Filter
from pcijax.planner.options.rules import Rules


@dataclass(frozen=True, eq=False)
class Area:
    """The cells that lie in any of the polygons and pass every filter."""

    cells: Bool[np.ndarray, " cells"]
    polygons: tuple[Polygon, ...]  # none where only a filter was given
    label: str  # completes "the cells ...", as in "in town.kml and with carrier = 1300"
    notes: tuple[Remark, ...] = ()

    @classmethod
    def of(cls, network: Network, shape: Polygons | None, where: Filter) -> "Area":
        cells, chosen = network.cells, np.ones(len(network.cells), bool)
        for column, wanted in where.items():
            chosen &= np.any([_matching(network, column, one) for one in listed(wanted)], axis=0)
        said = [f"with {c} = {', '.join(map(str, listed(wanted)))}" for c, wanted in where.items()]
        if shape is None:
            return cls(chosen, (), " and ".join(said))
        _check_placed(cells, shape)
        notes = list[Remark](shape.notes)
        if (unplaced := np.flatnonzero(chosen & np.isnan(cells.lat))).size:
            outside = some([cells.names[cell] for cell in unplaced])
            text = f"Cells with no position count as outside {shape.label}: {outside}."
            notes.append(Assumption(Topic.AREAS, text))
        chosen &= shape.hold(cells.lon, cells.lat)
        return cls(chosen, shape.parts, " and ".join([f"in {shape.label}", *said]), tuple(notes))

    def why_empty(self, cells: Cells) -> str:
        """What to check when no cell was chosen."""
        if not self.polygons:
            return "A cell must pass every filter, so remove one or give it more values"
        drawn = Polygons("", self.polygons)
        if drawn.hold(cells.lon, cells.lat).any():
            return "A cell must lie in a polygon and also pass every filter, so widen one of them"
        if drawn.hold(cells.lat, cells.lon).any():
            return "The file seems to give latitude first. Write each corner as longitude, latitude"
        corners = np.concatenate([part[0] for part in self.polygons])
        return (
            f"The polygons cover {_extent(*corners.T)}, and the cells cover "
            f"{_extent(cells.lon, cells.lat)}. Check that the file is the right one"
        )


def area_of(network: Network, rules: Rules) -> Area | None:
    """The cells that `--area` and `--where` choose. The polygons must have been read."""
    if rules.area is None and not rules.where:
        return None
    area = Area.of(network, rules.area, rules.where)
    if not area.cells.any():
        raise InputError(f"there is no cell {area.label}. {area.why_empty(network.cells)}")
    return area


def area_notes(area: Area | None, cells: Cells) -> Iterator[Remark]:
    if area is None:
        return
    yield from area.notes
    if (new := np.flatnonzero(~area.cells & (cells.pci < 0))).size:
        yield Assumption(
            Topic.AREAS,
            "A plan gives a PCI to every new cell, even outside the chosen area, because no cell "
            f"can work without one. There are {new.size:,} outside, such as {cells.names[new[0]]}.",
        )


def _matching(network: Network, column: str, value: object) -> Bool[np.ndarray, " cells"]:
    """Commas separate values, unless the text makes sense only as a whole."""
    parts = [part.strip() for part in value.split(",")] if isinstance(value, str) else [value]
    try:
        return network.where(column, [part for part in parts if part != ""] or [""])
    except InputError:
        with suppress(InputError):
            return network.where(column, [value])
        raise


def _check_placed(cells: Cells, shape: Polygons) -> None:
    if not cells.on_earth or np.isnan(cells.lat).all():
        raise InputError(
            "the cells have no latitude and longitude, so it is not known which are in "
            f"{shape.label}. Add positions with {option('join', like='FILE')}, or choose the cells "
            "by a column"
        )


def _extent(lon: np.ndarray, lat: np.ndarray) -> str:
    return (
        f"longitude {np.nanmin(lon):.2f} to {np.nanmax(lon):.2f} and "
        f"latitude {np.nanmin(lat):.2f} to {np.nanmax(lat):.2f}"
    )

"""From Ericsson's managed objects to cells and relations."""

import re
from collections.abc import Iterator

from pcijax.planner.model.doubts import Assumption, Topic
from pcijax.planner.read import values
from pcijax.planner.read.relations.references import external_identity
from pcijax.planner.read.vendors import inventory
from pcijax.planner.read.vendors.ericsson.objects import (
    ADDED,
    CARRIERS,
    CELLS,
    FUNCTIONS,
    RELATIONS,
    Attributes,
    Objects,
    Place,
    path_of,
)
from pcijax.planner.read.vendors.inventory import CELL_ID, PCI, Cell, Remote, Row

_NODE_IDS = {"lte": ("enbid", "enodebid"), "nr": ("gnbid", "gnodebid")}
_CELL_IDS = ("cellid", "celllocalid", "localcellid")
_REFERENCES = ("neighborcellref", "nrcellref", "adjacentcell", "adjacentnrcellref")
_AZIMUTH, _GROUP = "Azimuth", "physicalLayerCellIdGroup"
_PRACH = "rachRootSequence zeroCorrelationZoneConfig cellRange highSpeedUEActive rachPreambleFormat"
_BEARING = re.compile(r"(?i)posCellBearing\s*=\s*([-\d.]+)")
# Each column of the table of cells, with the attributes that can fill it.
_COLUMNS = {
    CELL_ID: _CELL_IDS,
    "ECI": ("eci",),
    "NCI": ("nci",),
    PCI: ("physicallayercellid", "nrpci", "pci"),
    "ARFCN": ("earfcndl", "earfcn", "arfcndl"),
    "SSB Frequency": ("ssbfrequency", "ssbfrequencyautoselected"),
    _AZIMUTH: ("beamdirection",),
    **{name: (name.lower(),) for name in ("latitude", "longitude", *_PRACH.split())},
}
_NO_PREFIX = Assumption(
    Topic.ROWS,
    "the export gives no SubNetwork. If yours has one, add it before you run commands with the "
    "FDNs that begin at MeContext",
)
_BY_OWN_ID = Assumption(
    Topic.RELATIONS,
    "a relation's own id can be wrong, so export neighborCellRef or nRCellRef too. It is used "
    "for the relations that have neither",
)


def fill(objects: Objects) -> None:
    objects.relations += _relations(objects)  # first, as references show the nodes' paths
    numbers, carriers = _node_numbers(objects), _carriers(objects)
    bearings: dict[Cell, float] = {}
    for kind, tech in (CELLS | {"NbIotCell": "lte"}).items():
        for place, attributes in objects.by_class[kind].items():
            row = {inventory.NODE_IDS[tech]: numbers.get((tech, place.node), "")}
            row |= _row(_with_carrier(attributes, carriers.get(place, {})))
            if kind not in CELLS:
                objects.cells[Cell(tech, place.node, f"{kind}={place.id}")] = row | inventory.NB_IOT
                continue
            row["FDN"], whole = objects.fdn(place)
            objects.counts[_NO_PREFIX] += not whole
            objects.cells[cell := Cell(tech, place.node, place.id)] = row
            if (bearing := _bearing(attributes)) is not None and not row[_AZIMUTH]:
                bearings[cell] = bearing
    tenths = max(bearings.values(), default=0) > 360
    said = "posCellBearing is read as the azimuth" + (", in tenths of a degree" if tenths else "")
    objects.counts[Assumption(Topic.COLUMNS, said)] += len(bearings)
    for cell, bearing in bearings.items():
        objects.cells[cell][_AZIMUTH] = values.text(bearing / 10 if tenths else bearing)


def _row(attributes: Attributes) -> Row:
    if attributes.get("ssbfrequency") == "0":  # the node chooses
        attributes = attributes | {"ssbfrequency": ""}
    row = {header: _first(attributes, names) for header, names in _COLUMNS.items()}
    if row[_AZIMUTH] in ("-1", "-1000"):
        row[_AZIMUTH] = ""
    if not row[PCI]:
        written = [attributes.get(name.lower(), "") for name in (_GROUP, "physicalLayerSubCellId")]
        group, sub = map(values.whole, written)
        if group is not None and sub in range(3):
            row[PCI] = str(3 * group + (sub or 0))
        elif all(written):  # which is refused, as any other entry that is not a PCI
            row[PCI] = "3 x {} + {}".format(*written)
        else:
            row[_GROUP] = written[0]
    return row | {name[1:]: entry for name, entry in attributes.items() if name.startswith(ADDED)}


def _first(attributes: Attributes, names: tuple[str, ...]) -> str:
    return next((attributes[name] for name in names if attributes.get(name)), "")


def _bearing(attributes: Attributes) -> float | None:
    """Negative numbers say that it is not set."""
    inside = _BEARING.search(attributes.get("eutrancellcoverage", ""))
    bearing = values.number(inside[1] if inside else attributes.get("poscellbearing", ""))
    return bearing if bearing is not None and bearing >= 0 else None


def _carriers(objects: Objects) -> dict[Place, Attributes]:
    """Each cell's sector carrier: the one that either refers to, or that has the cell's id."""
    found: dict[Place, Attributes] = {}
    for kind, tech in CELLS.items():
        carrier = CARRIERS[tech]
        for place, attributes in objects.by_class[carrier].items():
            for name in re.findall(rf'{kind}=([^,\]\s"]+)', attributes.get("reservedby", "")):
                found.setdefault(Place(place.node, ((kind, name),)), attributes)
        for place, attributes in objects.by_class[kind].items():
            named = re.search(r"Carrier=([^,\]\s\"]+)", attributes.get(f"{carrier.lower()}ref", ""))
            linked = objects.get(Place(place.node, ((carrier, named[1] if named else place.id),)))
            if linked and (named or place not in found):
                found[place] = linked
    return found


def _with_carrier(cell: Attributes, carrier: Attributes) -> Attributes:
    """A sector carrier has an NR cell's channel, and the position if the cell has none."""
    merged = {"arfcndl": carrier.get("arfcndl", "")} | cell
    position = ("latitude", "longitude")
    if all(merged.get(name, "0") == "0" for name in position):
        merged |= {name: carrier[name] for name in position if name in carrier}
    return merged


def _node_numbers(objects: Objects) -> dict[tuple[str, str], str]:
    """The eNodeB's or gNodeB's id, by technology and node."""
    numbers: dict[tuple[str, str], str] = {}
    # Without the function's own block, a relation within the node shows the number in its id.
    for place, attributes in objects.by_class["EUtranCellRelation"].items():
        target = objects.place(path_of(_first(attributes, _REFERENCES)), place.node)
        if target and target.kind in CELLS:
            named = re.fullmatch(r"\d+-(\d+)-(\d+)", place.id)
            if named and named[2] == _first(objects.get(target), _CELL_IDS):
                numbers["lte", target.node] = named[1]
    for kind in FUNCTIONS:
        for place, attributes in objects.by_class[kind].items():
            for tech, names in _NODE_IDS.items():
                if number := _first(attributes, names):
                    numbers[tech, place.node] = number
    return numbers


def _relations(objects: Objects) -> Iterator[tuple[Cell, Cell | Remote]]:
    by_number = {
        (place.node, number): place.id
        for place, settings in objects.by_class["NRCellDU"].items()
        if (number := _first(settings, _CELL_IDS))
    }

    def cell_at(place: Place) -> Cell | None:
        """The cell that an object is, or lies under."""
        kind, name = place.steps[0]
        if kind == "NRCellCU":  # its NRCellDU has the same number, and usually the same name
            number = _first(objects.get(Place(place.node, place.steps[:1])), _CELL_IDS)
            return Cell("nr", place.node, by_number.get((place.node, number), name))
        return Cell(CELLS[kind], place.node, name) if kind in CELLS else None

    for kind, tech in RELATIONS.items():
        for place, attributes in objects.by_class[kind].items():
            path = path_of(_first(attributes, _REFERENCES))
            if (source := cell_at(place)) is None:
                objects.counts[inventory.HALF] += 1
            elif (target := objects.place(path, place.node)) is None:
                objects.counts[_BY_OWN_ID] += 1
                yield source, Remote(tech, external_identity(place.id) or place.id)
            else:
                objects.learn(path, target.node)
                yield source, cell_at(target) or Remote(tech, _identity(objects, target, tech))


def _identity(objects: Objects, external: Place, tech: str) -> str:
    """By the attributes of an external cell and of its node, or else by their ids."""
    attributes = objects.get(external)
    above = objects.get(Place(external.node, external.steps[:-1])) if external.steps[1:] else {}
    halves = inventory.identity(
        _first(above | attributes, _NODE_IDS[tech]), _first(attributes, _CELL_IDS)
    )
    by_ids = external_identity(",".join(map("=".join, external.steps)))
    return halves or attributes.get("nci") or by_ids or external.id

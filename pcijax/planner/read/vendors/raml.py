"""A Nokia RAML dump as three tables: cells, relations, and the copies that other nodes hold."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from pcijax.planner.containers.documents import Document, Unreadable
from pcijax.planner.containers.xml import Element, Stream
from pcijax.planner.model.doubts import Assumption, Remark, Topic
from pcijax.planner.read.exports import Export
from pcijax.planner.read.vendors import inventory
from pcijax.planner.read.vendors.inventory import Cell, Inventory, Remote, Row, identity

# A dump can hold accounts and addresses. Nothing but these parameters is kept, under these names.
_CELL = {
    "cellName": "Cell Name",
    **dict.fromkeys(("phyCellId", "physCellId"), "PCI"),
    **dict.fromkeys(("earfcnDL", "earfcn", "nrarfcn", "nrarfcnDl"), "ARFCN"),
    "gscnOrSsPbchArfcn": "SSB Frequency",
    **dict.fromkeys(("rootSeqIndex", "prachRootSequenceIndex"), "rootSeqIndex"),
    **dict.fromkeys(("prachCS", "zeroCorrelationZoneConfig"), "zeroCorrelationZoneConfig"),
    **dict.fromkeys(("prachConfIndex", "prachConfigurationIndex"), "prachConfigurationIndex"),
    **{p: p for p in ("lcrId", "prachHsFlag", "restrictedSetConfig", "cellTechnology")},
}
_LTE_ONLY = {p: p for p in ("expectedCellSize", "dlMimoMode")}
_NEIGHBOUR = {"ecgiAdjEnbId": "eNodeB ID", "ecgiLcrId": "lcrId"}
_KEPT = {
    **dict.fromkeys(("LNCEL", "LNCEL_FDD", "LNCEL_TDD"), _CELL | _LTE_ONLY),
    **dict.fromkeys(("NRCELL", "NRCELL_FDD"), _CELL),
    "NBIOT_FDD": {},
    "LNREL": _NEIGHBOUR,
    "NRREL": {"gNbId": "gNodeB ID", "lcrId": "lcrId"},
    "LNADJ": {"adjEnbId": "eNodeB ID"},
    "LNADJL": _NEIGHBOUR | {"phyCellId": "PCI", "fDlEarfcn": "ARFCN"},
}
_OUTSIDE = Assumption(
    Topic.RELATIONS,
    "conflicts with cells that the dump only has copies of (LNADJL) are not checked: export "
    "their nodes too",
)
_OUTDATED = Assumption(Topic.PCIS, "copies (LNADJL) have another PCI than the cell itself")
_NO_ID = Assumption(Topic.ROWS, "where a cell has no lcrId, the number in its distName is used")
_CLASSES = {"lte": ("LNCEL", "LNREL"), "nr": ("NRCELL", "NRREL")}

# By class, then by distName without the PLMN, which a dump may or may not put in front.
_Objects: TypeAlias = defaultdict[str, dict[str, Row]]


def read(path: Path, files: Iterable[Document], encoding: str | None, tech: str | None) -> Export:
    found = Inventory()
    objects: _Objects = defaultdict(dict)
    for file in files:
        for element in Stream(file.blocks, encoding).records("managedObject"):
            if (kind := element.get("class", "").rpartition(":")[2]) in _KEPT:
                _add_object(element, kind, objects[kind], found)
    _add_cells(objects, found)
    for own, (kind, relations) in _CLASSES.items():
        for key, relation in objects[relations].items():  # a gNbId is the number of an NRBTS
            pair = objects[kind].get(_parent(key), {}), relation
            source, target = (Remote(own, identity(*_identity(end, own))) for end in pair)
            found.counts[inventory.HALF] += not (source.identity and target.identity)
            if source.identity and target.identity and "Technology" not in pair[0]:
                found.relations.append((source, target))
    copies = _copies(objects, found.counts)
    return replace(found.export(path, tech, "LNCEL or NRCELL", "LNREL or NRREL"), copies=copies)


def _add_object(element: Element, kind: str, known: dict[str, Row], found: Inventory) -> None:
    if not (name := element.get("distName", "").strip()):
        raise Unreadable(f"the {kind} in line {element.sourceline} has no distName")
    key, kept = re.sub("^PLMN-[^/]*/", "", name), _KEPT[kind]
    if element.get("operation") == "delete":
        known.pop(key, None)
        return
    texts = ((p.get("name", ""), (p.text or "").strip()) for p in element.iterchildren("{*}p"))
    given = {kept[parameter]: text for parameter, text in texts if text and parameter in kept}
    if "rootSeqIndex" in given:  # which object a change of roots must name
        given["prachDistName"] = name
    if kind in ("LNCEL", "NRCELL") and (version := element.get("version")):
        given["moVersion"] = version
    found.update(known.setdefault(key, {"distName": name}), given)


def _add_cells(objects: _Objects, found: Inventory) -> None:
    cells = objects["LNCEL"] | objects["NRCELL"]
    for kind in ("LNCEL_FDD", "LNCEL_TDD", "NRCELL_FDD", "NBIOT_FDD"):
        for key, child in objects[kind].items():
            if cell := cells.get(_parent(key)):
                cell |= child | {"distName": cell["distName"]}
                cell |= inventory.NB_IOT if kind == "NBIOT_FDD" else {}
    uses = Counter(cell.setdefault(inventory.NAME, cell["distName"]) for cell in cells.values())
    for tech, (kind, _) in _CLASSES.items():
        for key, cell in objects[kind].items():
            found.counts[_NO_ID] += "lcrId" not in cell
            cell[inventory.NODE_IDS[tech]] = _number(_parent(key))
            cell.setdefault("lcrId", _number(key))
            if "iot" in cell.pop("cellTechnology", "").lower():  # a host has NB-IoT settings too
                cell |= inventory.NB_IOT
            if uses[cell[inventory.NAME]] > 1:
                cell[inventory.NAME] += f" ({cell['distName']})"
                found.counts["cells that share a cellName have their distName added to it"] += 1
            found.cells[Cell(tech, _parent(key).rpartition("/")[2], key)] = cell


def _copies(objects: _Objects, counts: Counter[Remark]) -> list[list[str]]:
    """A copy that does not name its node is known by its lcrId, PCI and channel."""

    def looks(cell: Row) -> tuple[str | None, ...]:
        return cell.get("lcrId"), cell.get("PCI"), cell.get("ARFCN")

    lte, alike = {_identity(cell): cell for cell in objects["LNCEL"].values()}, defaultdict(list)
    for known_as, cell in lte.items():
        alike[looks(cell)].append(known_as)
    related = {(_parent(_parent(k)), _identity(r)) for k, r in objects["LNREL"].items()}
    rows = []
    for key, copy in objects["LNADJL"].items():
        link, holder = objects["LNADJ"].get(_parent(key), {}), _parent(_parent(key))
        told = link | copy
        originals = [_identity(told)] if "eNodeB ID" in told else alike[looks(told)]
        originals = [cell for cell in originals if (holder, cell) in related] or originals
        originals = [cell for cell in originals if cell in lte]
        counts[_OUTSIDE] += not originals
        for original in originals:
            rows.append([copy["distName"], *original])
            counts[_OUTDATED] += told.get("PCI") not in (None, lte[original].get("PCI"))
    return rows


def _identity(parameters: Row, tech: str = "lte") -> tuple[str, str]:
    return parameters.get(inventory.NODE_IDS[tech], ""), parameters.get("lcrId", "")


def _parent(dist_name: str) -> str:
    return dist_name.rpartition("/")[0]


def _number(dist_name: str) -> str:
    return dist_name.rpartition("/")[2].partition("-")[2]

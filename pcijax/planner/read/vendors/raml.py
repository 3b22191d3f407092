"""A Nokia RAML dump as three tables: cells, relations, and the copies that other nodes hold."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from pcijax.core.errors import InputError
from pcijax.planner.containers.documents import Document, Unreadable
from pcijax.planner.containers.xml import NotXml, Stream
from pcijax.planner.model.sheet import Grid
from pcijax.planner.read.exports import Export, Probe, Request

Parameters: TypeAlias = dict[str, str]
Identity: TypeAlias = tuple[str, str]  # the node's number and the cell's lcrId

# A dump can hold accounts and addresses. Nothing but these parameters is kept, under these names.
_LTE = {
    "cellName": "Cell Name",
    "lcrId": "lcrId",
    "phyCellId": "PCI",
    "earfcnDL": "ARFCN",
    "earfcn": "ARFCN",
    **{p: p for p in ("rootSeqIndex", "expectedCellSize", "prachHsFlag")},
    "prachCS": "zeroCorrelationZoneConfig",
}
_NR = {
    "cellName": "Cell Name",
    "lcrId": "lcrId",
    "physCellId": "PCI",
    "nrarfcn": "ARFCN",
    "nrarfcnDl": "ARFCN",
    "gscnOrSsPbchArfcn": "SSB Frequency",
    "prachRootSequenceIndex": "rootSeqIndex",
    "zeroCorrelationZoneConfig": "zeroCorrelationZoneConfig",
}
_NEIGHBOUR = {"ecgiAdjEnbId": "eNodeB ID", "ecgiLcrId": "lcrId"}
_KEPT = {
    **dict.fromkeys(("LNCEL", "LNCEL_FDD", "LNCEL_TDD"), _LTE),
    **dict.fromkeys(("NRCELL", "NRCELL_FDD"), _NR),
    "LNREL": _NEIGHBOUR,
    "LNADJ": {"adjEnbId": "eNodeB ID"},
    "LNADJL": _NEIGHBOUR | {"phyCellId": "PCI", "fDlEarfcn": "ARFCN"},
}
_COLUMNS = (
    *("Cell Name", "distName", "Technology", "eNodeB ID", "gNodeB ID", "lcrId", "PCI", "ARFCN"),
    *("SSB Frequency", "rootSeqIndex", "zeroCorrelationZoneConfig", "expectedCellSize"),
    *("prachHsFlag", "prachDistName", "moVersion"),
)
_OUTSIDE = (
    "copies (LNADJL) are of cells that the dump lacks. Conflicts with those cells are not "
    "checked: export their nodes too"
)
_SOURCE = ["Source eNodeB ID", "Source Cell ID"]
_TARGET = ["Target eNodeB ID", "Target Cell ID"]


@dataclass
class _Object:
    dist_name: str  # as the dump spells it
    parameters: Parameters


# By class, then by distName without the PLMN, which a dump may or may not put in front.
_Objects: TypeAlias = defaultdict[str, dict[str, _Object]]


def recognises(probe: Probe) -> bool:
    return "raml" in probe.roots


def read(probes: Sequence[Probe], request: Request) -> Export:
    """A dump, or a folder or an archive of sites' files."""
    [probe] = probes
    path = probe.path
    objects: _Objects = defaultdict(dict)
    counts: Counter[str] = Counter()
    for document in probe.documents():
        try:
            _gather(document, request.hints.encoding, objects, counts)
        except Unreadable as error:
            raise InputError(f"cannot read {document.name}: {error}. Export it again") from None
    cells = _cells(objects, counts)
    if not cells:
        raise InputError(f"{path} has no cells: export it again with the class LNCEL or NRCELL")
    lte = {_identity(cell): cell for cell in cells.values() if cell["Technology"] == "LTE"}
    relations = _relations(objects, cells, counts)
    columns = [c for c in _COLUMNS if c == "PCI" or any(c in cell for cell in cells.values())]
    tables = {
        "cells": [columns, *([cell.get(c, "") for c in columns] for cell in cells.values())],
        "relations": [[*_SOURCE, *_TARGET], *relations],
        "copies": [["Holder", *_TARGET], *_copies(objects, lte, counts)],
    }
    grids = {name: Grid(path, rows, sheet=name) for name, rows in tables.items() if len(rows) > 1}
    return Export(
        [grids["cells"]],
        [grids["relations"]] if relations else [],
        grids.get("copies"),
        [f"{path}: {count:,} {what}." for what, count in counts.items() if count],
        for_relations="export it again with the class LNREL",
    )


def _gather(
    document: Document, encoding: str | None, objects: _Objects, counts: Counter[str]
) -> None:
    try:
        stream = Stream(document.blocks, encoding)
    except NotXml:
        if ".xml" in document.name.lower().rpartition("/")[2]:
            raise
        stream = None
    if stream is None or stream.root_name != "raml":
        counts["files are not RAML, and are passed over"] += 1
        return
    for root, unfinished in stream.batches("managedObject"):
        for element in root.iter("{*}managedObject"):
            kind = element.get("class", "").rpartition(":")[2]
            if kind not in _KEPT or element is unfinished:
                continue
            name, kept = element.get("distName", "").strip(), _KEPT[kind]
            if not name:
                raise Unreadable(f"the {kind} in line {element.sourceline} has no distName")
            key = re.sub("^PLMN-[^/]*/", "", name)
            if element.get("operation") == "delete":
                objects[kind].pop(key, None)
                counts["objects are marked as deleted, and are left out"] += 1
                continue
            given = {
                kept[p.get("name", "")]: value
                for p in element.iterchildren("{*}p")
                if p.get("name") in kept and (value := (p.text or "").strip())
            }
            if "rootSeqIndex" in given:  # which object a change of roots must name
                given["prachDistName"] = name
            if kind in ("LNCEL", "NRCELL") and (version := element.get("version")):
                given["moVersion"] = version
            known = objects[kind].setdefault(key, _Object(name, {})).parameters
            if any(known.get(parameter, value) != value for parameter, value in given.items()):
                counts["objects are given again with other values, and the last is taken"] += 1
            known.update(given)


def _cells(objects: _Objects, counts: Counter[str]) -> dict[str, Parameters]:
    cells: dict[str, Parameters] = {}
    for kind, technology, node in (("LNCEL", "LTE", "eNodeB ID"), ("NRCELL", "NR", "gNodeB ID")):
        for key, own in objects[kind].items():
            place = {"distName": own.dist_name, node: _number(_parent(key)), "lcrId": _number(key)}
            cells[key] = {"Technology": technology} | place | own.parameters
            if "lcrId" not in own.parameters:
                counts["cells have no lcrId, and the number in their distName stands for it"] += 1
    for kind in ("LNCEL_FDD", "LNCEL_TDD", "NRCELL_FDD"):
        for key, child in objects[kind].items():
            cells.get(_parent(key), {}).update(child.parameters)
    for cell in cells.values():
        cell.setdefault("Cell Name", cell["distName"])
    uses = Counter(cell["Cell Name"] for cell in cells.values())
    for cell in cells.values():
        if uses[cell["Cell Name"]] > 1:
            cell["Cell Name"] += f" ({cell['distName']})"
            counts["cells share a cellName, so their distName is added to it"] += 1
    return cells


def _relations(
    objects: _Objects, cells: dict[str, Parameters], counts: Counter[str]
) -> list[list[str]]:
    rows = [
        [*_identity(cells[_parent(key)]), *target]
        for key, relation in objects["LNREL"].items()
        if _parent(key) in cells and all(target := _identity(relation.parameters))
    ]
    lacking = len(objects["LNREL"]) - len(rows)
    counts["LNREL objects lack their cell or their neighbour, and are left out"] += lacking
    return rows


def _copies(
    objects: _Objects, lte: dict[Identity, Parameters], counts: Counter[str]
) -> list[list[str]]:
    """A copy that does not name its node is known by its lcrId, PCI and channel."""

    def looks(cell: Parameters) -> tuple[str | None, ...]:
        return cell.get("lcrId"), cell.get("PCI"), cell.get("ARFCN")

    alike = defaultdict(list)
    for identity, cell in lte.items():
        alike[looks(cell)].append(identity)
    related = {(_parent(_parent(k)), _identity(r.parameters)) for k, r in objects["LNREL"].items()}
    rows = []
    for key, copy in objects["LNADJL"].items():
        link, holder = objects["LNADJ"].get(_parent(key)), _parent(_parent(key))
        own = (link.parameters if link else {}) | copy.parameters
        originals = [_identity(own)] if "eNodeB ID" in own else alike[looks(own)]
        originals = [cell for cell in originals if (holder, cell) in related] or originals
        originals = [cell for cell in originals if cell in lte]
        counts[_OUTSIDE] += not originals
        for identity in originals:
            rows.append([copy.dist_name, *identity])
            if own.get("PCI") not in (None, lte[identity].get("PCI")):
                counts["copies (LNADJL) have another PCI than the cell itself"] += 1
    return rows


def _identity(parameters: Parameters) -> Identity:
    return parameters.get("eNodeB ID", ""), parameters.get("lcrId", "")


def _parent(dist_name: str) -> str:
    return dist_name.rpartition("/")[0]


def _number(dist_name: str) -> str:
    return dist_name.rpartition("/")[2].partition("-")[2]

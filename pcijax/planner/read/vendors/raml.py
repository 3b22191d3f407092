"""A Nokia RAML dump as three tables: cells, relations, and the copies that other nodes hold."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial
from typing import TypeAlias

from pcijax.core.errors import InputError
from pcijax.planner.containers.documents import Document, Unreadable
from pcijax.planner.containers.xml import stream_of
from pcijax.planner.model.doubts import Assumption, Remark, Topic, prefixed
from pcijax.planner.model.sheet import Grid
from pcijax.planner.read.exports import Export, Probe, Request, tallied
from pcijax.planner.read.vendors.inventory import DELETED, HALF, NB_IOT, REPEATED

Parameters: TypeAlias = dict[str, str]
Identity: TypeAlias = tuple[str, str]  # the node's number and the cell's lcrId

# A dump can hold accounts and addresses. Nothing but these parameters is kept, under these names.
_LTE = {
    "cellName": "Cell Name",
    "lcrId": "lcrId",
    "phyCellId": "PCI",
    "earfcnDL": "ARFCN",
    "earfcn": "ARFCN",
    **{p: p for p in ("rootSeqIndex", "expectedCellSize", "prachHsFlag", "dlMimoMode")},
    "cellTechnology": "cellTechnology",
    "prachCS": "zeroCorrelationZoneConfig",
    "prachConfIndex": "prachConfigurationIndex",
}
_NR = {
    "cellName": "Cell Name",
    "lcrId": "lcrId",
    "physCellId": "PCI",
    "nrarfcn": "ARFCN",
    "nrarfcnDl": "ARFCN",
    "gscnOrSsPbchArfcn": "SSB Frequency",
    "prachRootSequenceIndex": "rootSeqIndex",
    **{
        p: p
        for p in ("zeroCorrelationZoneConfig", "prachConfigurationIndex", "restrictedSetConfig")
    },
}
_NEIGHBOUR = {"ecgiAdjEnbId": "eNodeB ID", "ecgiLcrId": "lcrId"}
_KEPT = {
    **dict.fromkeys(("LNCEL", "LNCEL_FDD", "LNCEL_TDD"), _LTE),
    **dict.fromkeys(("NRCELL", "NRCELL_FDD"), _NR),
    "NBIOT_FDD": {},
    "LNREL": _NEIGHBOUR,
    "NRREL": {"gNbId": "gNodeB ID", "lcrId": "lcrId"},
    "LNADJ": {"adjEnbId": "eNodeB ID"},
    "LNADJL": _NEIGHBOUR | {"phyCellId": "PCI", "fDlEarfcn": "ARFCN"},
}
_COLUMNS = (
    *("Cell Name", "distName", "Technology", "eNodeB ID", "gNodeB ID", "lcrId", "PCI", "ARFCN"),
    *("SSB Frequency", "rootSeqIndex", "zeroCorrelationZoneConfig", "expectedCellSize"),
    *("prachHsFlag", "prachDistName", "moVersion", "prachConfigurationIndex"),
    *("restrictedSetConfig", "dlMimoMode"),
)
_OUTSIDE = Assumption(
    Topic.RELATIONS,
    "conflicts with cells that the dump only has copies of (LNADJL) are not checked: export "
    "their nodes too",
)
_OUTDATED = Assumption(Topic.PCIS, "copies (LNADJL) have another PCI than the cell itself")
_NO_ID = Assumption(Topic.ROWS, "where a cell has no lcrId, the number in its distName is used")
# Each technology's class of relations, the header of its nodes, and the name of its grid.
_RELATIONS = {
    "lte": ("LNREL", "eNodeB ID", "relations"),
    "nr": ("NRREL", "gNodeB ID", "NR relations"),
}
_TARGET = ["Target eNodeB ID", "Target Cell ID"]


# By class, then by distName without the PLMN, which a dump may or may not put in front.
_Objects: TypeAlias = defaultdict[str, dict[str, Parameters]]


def read(probes: Sequence[Probe], request: Request) -> Export:
    """A dump, or a folder or an archive of sites' files."""
    [probe] = probes
    path = probe.path
    objects: _Objects = defaultdict(dict)
    counts: Counter[Remark] = Counter()
    passed = probe.read_each("RAML", partial(_gather, request.hints.encoding, objects, counts))
    cells = _cells(objects, counts)
    if not cells:
        raise InputError(f"{path} has no cells: export it again with the class LNCEL or NRCELL")
    lte = {_identity(cell): cell for cell in cells.values() if cell["Technology"] == "LTE"}
    related = {tech: _relations(objects, cells, tech, counts) for tech in _RELATIONS}
    if request.tech and len(related[request.tech]) > 1:  # no relation joins the two technologies
        related = {request.tech: related[request.tech]}
    columns = [c for c in _COLUMNS if c == "PCI" or any(c in cell for cell in cells.values())]
    tables = {
        "cells": [columns, *([cell.get(c, "") for c in columns] for cell in cells.values())],
        **{_RELATIONS[tech][2]: rows for tech, rows in related.items()},
        "copies": [["Holder", *_TARGET], *_copies(objects, lte, counts)],
    }
    grids = {name: Grid(path, rows, sheet=name) for name, rows in tables.items() if len(rows) > 1}
    return Export(
        [grids["cells"]],
        [grids[name] for *_, name in _RELATIONS.values() if name in grids],
        grids.get("copies"),
        [prefixed(path.name, remark) for remark in (*passed, *tallied(counts))],
        for_relations="export it again with the class LNREL or NRREL",
    )


def _gather(
    encoding: str | None, objects: _Objects, counts: Counter[Remark], document: Document
) -> bool:
    if (stream := stream_of(document, "raml", encoding)) is None:
        return False
    for element in stream.records("managedObject"):
        if (kind := element.get("class", "").rpartition(":")[2]) not in _KEPT:
            continue
        name, kept = element.get("distName", "").strip(), _KEPT[kind]
        if not name:
            raise Unreadable(f"the {kind} in line {element.sourceline} has no distName")
        key = re.sub("^PLMN-[^/]*/", "", name)
        if element.get("operation") == "delete":
            objects[kind].pop(key, None)
            counts[DELETED] += 1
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
        known = objects[kind].setdefault(key, {"distName": name})
        counts[REPEATED] += any(known.get(p, value) != value for p, value in given.items())
        known.update(given)
    return True


def _cells(objects: _Objects, counts: Counter[Remark]) -> dict[str, Parameters]:
    cells: dict[str, Parameters] = {}
    for kind, technology, node in (("LNCEL", "LTE", "eNodeB ID"), ("NRCELL", "NR", "gNodeB ID")):
        for key, own in objects[kind].items():
            usual = {"Cell Name": own["distName"], "Technology": technology, "lcrId": _number(key)}
            cells[key] = usual | {node: _number(_parent(key))} | own
            counts[_NO_ID] += "lcrId" not in own
    for kind in ("LNCEL_FDD", "LNCEL_TDD", "NRCELL_FDD", "NBIOT_FDD"):
        for key, child in objects[kind].items():
            if cell := cells.get(_parent(key)):
                cell |= child | {"distName": cell["distName"]}
                cell |= NB_IOT if kind == "NBIOT_FDD" else {}
    uses = Counter(cell["Cell Name"] for cell in cells.values())
    for cell in cells.values():
        if "iot" in cell.get("cellTechnology", "").lower():  # a host has NB-IoT settings too
            cell |= NB_IOT
        if uses[cell["Cell Name"]] > 1:
            cell["Cell Name"] += f" ({cell['distName']})"
            counts["cells that share a cellName have their distName added to it"] += 1
    return cells


def _relations(
    objects: _Objects, cells: dict[str, Parameters], tech: str, counts: Counter[Remark]
) -> list[list[str]]:
    """With their header. The target's gNbId is taken to be the number of its NRBTS."""
    kind, node, _ = _RELATIONS[tech]
    rows = []
    for key, relation in objects[kind].items():
        source, target = cells.get(_parent(key)), _identity(relation, node)
        if source is None or not all(target):
            counts[HALF] += 1
        elif source["Technology"] == tech.upper():
            rows.append([*_identity(source, node), *target])
    return [[f"{end} {part}" for end in ("Source", "Target") for part in (node, "Cell ID")], *rows]


def _copies(
    objects: _Objects, lte: dict[Identity, Parameters], counts: Counter[Remark]
) -> list[list[str]]:
    """A copy that does not name its node is known by its lcrId, PCI and channel."""

    def looks(cell: Parameters) -> tuple[str | None, ...]:
        return cell.get("lcrId"), cell.get("PCI"), cell.get("ARFCN")

    alike = defaultdict(list)
    for identity, cell in lte.items():
        alike[looks(cell)].append(identity)
    related = {(_parent(_parent(k)), _identity(r)) for k, r in objects["LNREL"].items()}
    rows = []
    for key, copy in objects["LNADJL"].items():
        link, holder = objects["LNADJ"].get(_parent(key), {}), _parent(_parent(key))
        parameters = link | copy
        originals = (
            [_identity(parameters)] if "eNodeB ID" in parameters else alike[looks(parameters)]
        )
        originals = [cell for cell in originals if (holder, cell) in related] or originals
        originals = [cell for cell in originals if cell in lte]
        counts[_OUTSIDE] += not originals
        for identity in originals:
            rows.append([copy["distName"], *identity])
            counts[_OUTDATED] += parameters.get("PCI") not in (None, lte[identity].get("PCI"))
    return rows


def _identity(parameters: Parameters, node: str = "eNodeB ID") -> Identity:
    return parameters.get(node, ""), parameters.get("lcrId", "")


def _parent(dist_name: str) -> str:
    return dist_name.rpartition("/")[0]


def _number(dist_name: str) -> str:
    return dist_name.rpartition("/")[2].partition("-")[2]

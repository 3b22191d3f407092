"""A Nokia RAML dump as three tables: cells, relations, and the copies that other nodes hold."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from pcijax.core.errors import InputError
from pcijax.planner.containers.documents import Document, Unreadable
from pcijax.planner.containers.xml import stream_of
from pcijax.planner.model.doubts import some
from pcijax.planner.model.notes import Doubt
from pcijax.planner.model.sheet import Grid
from pcijax.planner.read.cells.technology import nb_iot_note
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
    "prachConfIndex": "prachConfigurationIndex",
    **{p: p for p in ("dlMimoMode", "cellTechnology")},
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
_OUTSIDE = (
    "copies (LNADJL) are of cells that the dump lacks. Conflicts with those cells are not "
    "checked: export their nodes too"
)
# Each technology's class of relations, the header of its nodes, and the name of its grid.
_RELATIONS = {
    "lte": ("LNREL", "eNodeB ID", "relations"),
    "nr": ("NRREL", "gNodeB ID", "NR relations"),
}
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
    narrow, notes = _take_nb_iot(objects, cells)
    if not cells:
        raise InputError(f"{path} has no cells: export it again with the class LNCEL or NRCELL")
    lte = {_identity(cell): cell for cell in cells.values() if cell["Technology"] == "LTE"}
    related = {tech: _relations(objects, cells, narrow, tech, counts) for tech in _RELATIONS}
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
        [Doubt(f"{path}: {count:,} {what}.") for what, count in counts.items() if count] + notes,
        for_relations="export it again with the class LNREL or NRREL",
    )


def _gather(
    document: Document, encoding: str | None, objects: _Objects, counts: Counter[str]
) -> None:
    if (stream := stream_of(document, "raml", encoding)) is None:
        counts["files are not RAML, and are skipped"] += 1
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
        for key, managed in objects[kind].items():
            place = {
                "distName": managed.dist_name,
                node: _number(_parent(key)),
                "lcrId": _number(key),
            }
            cells[key] = {"Technology": technology} | place | managed.parameters
            if "lcrId" not in managed.parameters:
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


def _take_nb_iot(objects: _Objects, cells: dict[str, Parameters]) -> tuple[set[str], list[str]]:
    """Remove the NB-IoT cells, and give their keys and a note. A host has NB-IoT settings too."""
    parents = set(map(_parent, objects["NBIOT_FDD"]))
    narrow = {
        key: cells.pop(key)
        for key, cell in list(cells.items())
        if key in parents or "iot" in cell.get("cellTechnology", "").lower()
    }
    if not narrow:
        return set(), []
    shared = {(_parent(key), cell.get("PCI")) for key, cell in narrow.items()}
    hosts = [c["Cell Name"] for k, c in cells.items() if (_parent(k), c.get("PCI", "")) in shared]
    named = f" These cells have such a PCI: {some(hosts)}." * bool(hosts)
    return set(narrow), [Doubt(nb_iot_note(len(narrow)) + named)]


def _relations(
    objects: _Objects,
    cells: dict[str, Parameters],
    narrow: set[str],
    tech: str,
    counts: Counter[str],
) -> list[list[str]]:
    """With their header. The target's gNbId is taken to be the number of its NRBTS."""
    kind, node, _ = _RELATIONS[tech]
    kept = {key: relation for key, relation in objects[kind].items() if _parent(key) not in narrow}
    rows = [
        [*_identity(cells[_parent(key)], node), *target]
        for key, relation in kept.items()
        if _parent(key) in cells and all(target := _identity(relation.parameters, node))
    ]
    counts[f"{kind} objects lack their cell or their neighbour, and are left out"] += len(
        kept
    ) - len(rows)
    return [[f"{end} {part}" for end in ("Source", "Target") for part in (node, "Cell ID")], *rows]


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
        parameters = (link.parameters if link else {}) | copy.parameters
        originals = (
            [_identity(parameters)] if "eNodeB ID" in parameters else alike[looks(parameters)]
        )
        originals = [cell for cell in originals if (holder, cell) in related] or originals
        originals = [cell for cell in originals if cell in lte]
        counts[_OUTSIDE] += not originals
        for identity in originals:
            rows.append([copy.dist_name, *identity])
            if parameters.get("PCI") not in (None, lte[identity].get("PCI")):
                counts["copies (LNADJL) have another PCI than the cell itself"] += 1
    return rows


def _identity(parameters: Parameters, node: str = "eNodeB ID") -> Identity:
    return parameters.get(node, ""), parameters.get("lcrId", "")


def _parent(dist_name: str) -> str:
    return dist_name.rpartition("/")[0]


def _number(dist_name: str) -> str:
    return dist_name.rpartition("/")[2].partition("-")[2]

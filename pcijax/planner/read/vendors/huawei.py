"""Huawei's XML backups (BACKUPCFG), each of which holds one node."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import TypeAlias

from pcijax.planner.containers.documents import Document
from pcijax.planner.containers.xml import local_name, stream_of
from pcijax.planner.read import values
from pcijax.planner.read.exports import Export, Probe, Request
from pcijax.planner.read.vendors import inventory
from pcijax.planner.read.vendors.inventory import CELL_ID, NAME, PCI, Cell, Inventory, Remote, Row

_Objects: TypeAlias = defaultdict[str, list[Row]]  # by class. Names are in lower case.

_ROOT = "BACKUPCFG"
# For each technology: the class of its cells, their key, the node's class and its number.
_CLASSES = {
    "lte": ("cell", "localcellid", "enodebfunction", "enodebid"),
    "nr": ("nrducell", "nrducellid", "gnodebfunction", "gnbid"),
}
_HEADERS = {
    **dict.fromkeys(("cellname", "nrducellname"), NAME),
    **dict.fromkeys(("localcellid", "nrducellid"), "LocalCellId"),
    "cellid": CELL_ID,
    **dict.fromkeys(("phycellid", "physicalcellid"), PCI),
    **dict.fromkeys(("dlearfcn", "dlnarfcn"), "ARFCN"),
    "ssbfreqpos": "SSB Frequency",
    **dict.fromkeys(("rootsequenceidx", "logicalrootsequenceindex"), "RootSequenceIdx"),
    "cellradius": "CellRadius (m)",
    "crsportnum": "CrsPortNum",
    "preamblefmt": "PreambleFmt",
    "highspeedflag": "HighSpeedFlag",
}
# For each class of relations: the technology of the source, and of the target with its node.
_RELATIONS = {
    "eutranintrafreqncell": ("lte", "lte", "enodebid"),
    "eutraninterfreqncell": ("lte", "lte", "enodebid"),
    "nrnrelationship": ("lte", "nr", "gnodebid"),
    "nrcellrelation": ("nr", "nr", "gnbid"),
}
# A backup also holds accounts and addresses. Nothing but these classes is kept.
_KEPT = {
    "ne",
    "nrcell",
    *_RELATIONS,
    *(name for classes in _CLASSES.values() for name in classes[::2]),
}


def read(probes: Sequence[Probe], request: Request) -> Export:
    """One backup, or a folder or an archive of them."""
    [probe] = probes
    found, nodes = Inventory(), dict[str, _Objects]()
    found.remarks += probe.read_each("Huawei backups", partial(_gather, request, found, nodes))
    for node, objects in nodes.items():
        _add_node(node, objects, found)
    relations = "EutranIntraFreqNCell and EutranInterFreqNCell, or NRCellRelation"
    return found.export(probe.path, request.tech, "Cell or NRDUCell", relations)


def _gather(
    request: Request, found: Inventory, nodes: dict[str, _Objects], document: Document
) -> bool:
    if (stream := stream_of(document, _ROOT, request.hints.encoding)) is None:
        return False
    objects: _Objects = defaultdict(list)
    for attributes in stream.records("attributes"):
        kind = local_name(next(attributes.iterancestors(), attributes).tag).lower()
        if kind in _KEPT:
            objects[kind].append(
                {local_name(one.tag).lower(): (one.text or "").strip() for one in attributes}
            )
    node = _first(objects["ne"], "nename")
    found.counts[inventory.UNNAMED] += not node
    node = node or inventory.file_stem(document)
    found.counts[inventory.REPEATED] += node in nodes
    nodes[node] = objects
    return True


def _add_node(node: str, objects: _Objects, found: Inventory) -> None:
    sources: dict[tuple[str, str], Cell | None] = {}  # by the number that relations use
    for tech, (kind, key, function, number) in _CLASSES.items():
        for attributes in objects[kind]:
            cell = Cell(tech, node, attributes.get(key) or attributes.get("cellid", ""))
            row = {inventory.NODE_IDS[tech]: _first(objects[function], number)}
            row |= {
                header: attributes[name] for name, header in _HEADERS.items() if name in attributes
            }
            if (speed := row.get("HighSpeedFlag", "")).isdigit():  # 2 and 3 are higher still
                row["HighSpeedFlag"] = "no" if speed == "0" else "yes"
            if narrow := values.answer(attributes.get("nbcellflag", "")):
                row |= inventory.NB_IOT
            found.counts[inventory.REPEATED] += found.cells.get(cell, row) != row
            found.cells[cell] = row
            # An NR relation belongs to the NRCell that has the cell id of this NRDUCell.
            partners = [c for c in objects["nrcell"] if c.get("cellid") == attributes.get("cellid")]
            known_as = (tech == "nr" and _first(partners, "nrcellid")) or cell.name
            sources[tech, known_as] = None if narrow else cell
    for kind, (tech, other, number) in _RELATIONS.items():
        for attributes in objects[kind]:
            # The source is named by its local id, and the target by its cell id.
            local = tech, attributes.get("localcellid") or attributes.get("nrcellid", "")
            target = inventory.identity(attributes.get(number, ""), attributes.get("cellid", ""))
            if not target or local not in sources:
                found.counts[inventory.HALF] += 1
            elif source := sources[local]:
                found.relations.append((source, Remote(other, target)))


def _first(objects: list[Row], name: str) -> str:
    return next((attributes[name] for attributes in objects if attributes.get(name)), "")

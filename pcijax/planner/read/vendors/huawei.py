"""Huawei's XML backups (BACKUPCFG), each of which holds one node."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from pcijax.planner.containers.documents import Document
from pcijax.planner.containers.xml import Stream, local_name
from pcijax.planner.read import values
from pcijax.planner.read.exports import Export
from pcijax.planner.read.vendors import inventory
from pcijax.planner.read.vendors.inventory import CELL_ID, NAME, PCI, Cell, Inventory, Remote, Row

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


def read(path: Path, files: Iterable[Document], encoding: str | None, tech: str | None) -> Export:
    """A backup also holds accounts and addresses. Nothing but the attributes above is kept."""
    found = Inventory()
    for file in files:
        objects: defaultdict[str, list[Row]] = defaultdict(list)  # all names are in lower case
        for attributes in Stream(file.blocks, encoding).records("attributes"):
            kind = local_name(next(attributes.iterancestors(), attributes).tag).lower()
            own = {local_name(one.tag).lower(): (one.text or "").strip() for one in attributes}
            objects[kind].append(own)
        node = _first(objects["ne"], "nename")
        found.counts[inventory.UNNAMED] += not node
        _add_node(node or file.stem, objects, found)
    relations = "EutranIntraFreqNCell and EutranInterFreqNCell, or NRCellRelation"
    return found.export(path, tech, "Cell or NRDUCell", relations)


def _add_node(node: str, objects: defaultdict[str, list[Row]], found: Inventory) -> None:
    sources: dict[tuple[str, str], Cell | None] = {}  # by the number that relations use
    for tech, (kind, key, function, number) in _CLASSES.items():
        for attributes in objects[kind]:
            cell = Cell(tech, node, attributes.get(key) or attributes.get("cellid", ""))
            row = {inventory.NODE_IDS[tech]: _first(objects[function], number)}
            row |= {_HEADERS[name]: own for name, own in attributes.items() if name in _HEADERS}
            if (speed := row.get("HighSpeedFlag", "")).isdigit():  # 2 and 3 are higher still
                row["HighSpeedFlag"] = "no" if speed == "0" else "yes"
            if narrow := values.answer(attributes.get("nbcellflag", "")):
                row |= inventory.NB_IOT
            found.update(found.cells.setdefault(cell, {}), row)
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

"""Ericsson's exports: what cmedit prints, moshell logs and Bulk CM XML.

Each is another spelling of one tree of managed objects, so a folder may mix them.
"""

from collections.abc import Iterable
from pathlib import Path

from pcijax.planner.containers.documents import Document
from pcijax.planner.containers.lines import lines
from pcijax.planner.containers.xml import Stream
from pcijax.planner.read.exports import Export
from pcijax.planner.read.formats import kind_of
from pcijax.planner.read.vendors.ericsson import bulk_cm, cmedit, moshell, radio
from pcijax.planner.read.vendors.ericsson.objects import Objects


def read(path: Path, files: Iterable[Document], encoding: str | None, tech: str | None) -> Export:
    objects = Objects()
    for file in files:
        if (kind := kind_of(file.head, among_exports=True)) == "cmedit":
            cmedit.gather(lines(file.blocks, encoding), objects)
        elif kind == "moshell":
            moshell.gather(lines(file.blocks, encoding), file.stem, objects)
        else:
            bulk_cm.gather(Stream(file.blocks, encoding), objects)
    radio.fill(objects)
    cells = "EUtranCellFDD, EUtranCellTDD or NRCellDU"
    return objects.export(path, tech, cells, "EUtranCellRelation or NRCellRelation")

"""Ericsson's exports: what cmedit prints, moshell logs and Bulk CM XML.

Each is another spelling of one tree of managed objects, so a folder may mix them. Every CSV file
is tested by `recognises`, so the readers are only imported when they are needed.
"""

import re
from collections.abc import Sequence
from itertools import chain

from pcijax.planner.containers.documents import Document
from pcijax.planner.containers.lines import lines, plain
from pcijax.planner.read.exports import Export, Probe, Request, as_ascii

_BULK_CM = "bulkCmConfigDataFile"
_LISTED = r'^[ \t"]*FDN *: *"*\w+='
_TABLE_HEADER = r'^[ "]*NodeId"?[\t,; ].*'
_CLASS_LINE = (
    r"^(?!.*(Id|PCI|pci)\b)"  # which would be a sheet's own header
    r'[\t,; "]*(SubNetwork|MeContext|ManagedElement)\b[\w,;\t" ]*\n+.*\b(?i:node[ _]?id)\b'
)
_PROMPT = r"^[\w.-]{1,80}> "
_STAMP = r"^\d{6}-\d\d:\d\d:\d\d\S* \S+ \d+\.\d"
_LOG_TABLE = r"^(MO\s|MO;|Id *; *(LTE|NR)Cell)"


def recognises(probe: Probe) -> bool:
    return any(map(_spelling, probe.texts))


def read(probes: Sequence[Probe], request: Request) -> Export:
    """One file, or a folder or an archive of them."""
    from pcijax.planner.containers.xml import stream_of
    from pcijax.planner.read.vendors.ericsson import bulk_cm, cmedit, moshell, radio
    from pcijax.planner.read.vendors.ericsson.objects import Objects
    from pcijax.planner.read.vendors.inventory import Inventory, file_stem

    [probe], encoding = probes, request.hints.encoding
    found = Inventory()
    objects = Objects(found.counts)

    def gather(document: Document) -> bool:
        head = next(document.blocks, b"")
        whole = Document(document.name, chain([head], document.blocks))
        spelling = _spelling(as_ascii(head), among_exports=True)
        if spelling == "cmedit":
            cmedit.gather(lines(whole.blocks, encoding), objects)
        elif spelling == "moshell":
            moshell.gather(lines(whole.blocks, encoding), file_stem(document), objects)
        elif stream := stream_of(whole, _BULK_CM, encoding):
            bulk_cm.gather(stream, objects)
        else:
            return False
        return True

    found.remarks += probe.read_each("Ericsson exports", gather)
    radio.fill(found, objects)
    cells = "EUtranCellFDD, EUtranCellTDD or NRCellDU"
    relations = "EUtranCellRelation or NRCellRelation"
    return found.export(probe.path, request.tech, cells, relations)


def _spelling(start: str, among_exports: bool = False) -> str | None:
    """Which kind of export begins like this, if any."""

    def has(word: str, pattern: str) -> bool:
        return word in start and bool(re.search(pattern, start, re.MULTILINE))

    start = plain(start) if "\x1b" in start else start
    if start.lstrip().startswith("<") and _BULK_CM in start:
        return "xml"
    if has("FDN", _LISTED) or has("MeContext", _CLASS_LINE) or has("ManagedElement", _CLASS_LINE):
        return "cmedit"
    # One pasted table is an ordinary sheet, and a plan is written into a copy of it.
    headers = re.findall(_TABLE_HEADER, start, re.MULTILINE) if "NodeId" in start else []
    if len(set(headers)) > 1 - among_exports or (headers and " instance(s)" in start):
        return "cmedit"
    prompt, stamp = has("> ", _PROMPT), has("MODEL", _STAMP) or has("stopfile", _STAMP)
    if stamp or (prompt and (has("", _LOG_TABLE) or has("", _STAMP) or "moshell" in start)):
        return "moshell"
    return None

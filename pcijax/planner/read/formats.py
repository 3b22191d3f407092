"""Which module of `vendors/` reads a file. It is only loaded for a file of its format.

Each has `read(path, documents, encoding, tech) -> Export`, and turns its documents into plain grids
whose headers the vocabulary knows. From there on they are read like any sheet.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from itertools import islice
from pathlib import Path

from pcijax.planner.containers.documents import (
    NAMED_AS_XML,
    Document,
    Source,
    Unreadable,
    documents,
    files_in,
    opened,
)
from pcijax.planner.containers.lines import as_ascii
from pcijax.planner.model.doubts import Assumption, Topic, some
from pcijax.planner.read.exports import Export

REPORTS = "mro"  # all the inputs of this format are read together, by `vendors.mro`
# The module for each kind of document. XML goes by the name of its root.
_VENDORS = {
    "raml": "raml",
    "BACKUPCFG": "huawei",
    "bulkPmMrDataFile": REPORTS,
    "nmf": "nemo",
    **dict.fromkeys(("bulkCmConfigDataFile", "cmedit", "moshell"), "ericsson"),
}
_PROBED = 20  # how many documents of a folder or an archive are looked at to tell its format
_ROOT = r"\A\s*<(?s:.*?)(?<=[<:])(raml|BACKUPCFG|bulkPmMrDataFile|bulkCmConfigDataFile)[\s>]"
_NMF = r'\n"?(#PRODUCT|#FF|#START|CELLMEAS|OFDMSCAN)"?[,;\t]'
_CMEDIT_LIST = r'\n[ \t"]*FDN *: *"*\w+='
_CMEDIT_HEADER = r'\n[ "]*NodeId"?[\t,; ].*'
_CMEDIT_CLASSES = (
    r'\n(?=[\t,; "]*(SubNetwork|MeContext|ManagedElement)\b)'
    r"(?!.*(Id|PCI|pci)\b)"  # which would be a sheet's own header
    r'[\w,;\t" ]*\n+.*\b(?i:node[ _]?id)\b'
)
_PROMPT, _STAMP = r"\n[\w.-]{1,80}> ", r"\n\d{6}-\d\d:\d\d:\d\d\S* \S+ \d+\.\d"
_MOSHELL_TABLE = r"\n(MO\s|MO;|Id *; *(LTE|NR)Cell)"
_MEASURED = {
    "lte": r"(?i)MR\.LteScRSRP|\n(CELLMEAS|OFDMSCAN),[^,]*,,7,",
    "nr": r"(?i)MR\.NRScSSRSRP",
}


def of_file(path: Path, *, for_cells: bool) -> str | None:
    """The module that reads a file, a folder or an archive. None for a plain table."""
    heads = list(_heads(path))
    if path.is_file() and any(head.startswith(b"PK\3\4") for head in heads[:1]):
        return None  # a workbook
    kinds = set(map(kind_of, heads))
    for kind, vendor in _VENDORS.items():
        if kind in kinds and not (for_cells and vendor in (REPORTS, "nemo")):
            return vendor
    # A folder, or a file that is too damaged to tell, may still hold reports.
    damaged = path.suffix.lower() in (".gz", ".zip") and heads == [b""]
    perhaps = path.is_dir() or damaged or NAMED_AS_XML.search(path.name)
    return REPORTS if perhaps and not for_cells else None


def kind_of(head: bytes, among_exports: bool = False) -> str:
    """Which kind of document begins like this, or ""."""

    def has(*patterns: str) -> bool:
        return any(re.search(pattern, start) for pattern in patterns)

    if root := re.search(_ROOT, start := "\n" + as_ascii(head)):
        return root[1]
    # One pasted table is an ordinary sheet, and a plan is written into a copy of it.
    headers = set(re.findall(_CMEDIT_HEADER, start))
    pasted = len(headers) == 1 and not among_exports and " instance(s)" not in start
    if has(_CMEDIT_LIST, _CMEDIT_CLASSES) or (headers and not pasted):
        return "cmedit"
    if has(_STAMP) and has(_PROMPT, "MODEL", "stopfile"):
        return "moshell"
    if has(_MOSHELL_TABLE, "moshell") and has(_PROMPT):
        return "moshell"
    return "nmf" if has(_NMF) else ""


def read(path: Path, vendor: str, encoding: str | None, tech: str | None) -> Export:
    """One file, or a folder or an archive of them. `tech` is that of the cells, if it is known."""
    from pcijax.planner.containers.xml import Stream

    module, passed = import_module(f"pcijax.planner.read.vendors.{vendor}"), []

    def is_own(document: Document) -> bool:
        if _VENDORS.get(kind_of(document.head, among_exports=True)) == vendor:
            return True
        if document.is_xml():
            Stream(document.blocks, encoding)  # with no root, it is damaged and not just foreign
        passed.append(document.name)
        return False

    with opened(files_in(path), "Export it again") as every:
        export: Export = module.read(path, filter(is_own, every), encoding, tech)
    said = f"{path.name}: files of other formats are not used: {some(passed)}."
    return (
        replace(export, notes=[Assumption(Topic.ROWS, said), *export.notes]) if passed else export
    )


def technologies(path: Path) -> set[str]:
    """Those that the reports or the log in a file have measured."""
    starts = "".join(map(as_ascii, _heads(path)))
    return {tech for tech, mark in _MEASURED.items() if re.search(mark, starts)}


def _heads(path: Path) -> Iterator[bytes]:
    """That of a damaged document is empty. A pipe has none, since a look would empty it."""
    files = map(Source, filter(Path.is_file, files_in(path)))
    for document in islice((one for file in files for one in documents(file)), _PROBED):
        head = b""
        with suppress(Unreadable):
            head = document.head
        yield head

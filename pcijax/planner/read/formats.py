"""Which module of `vendors/` reads a file. It is only loaded for a file of its format.

Each has `read(probes, request) -> Export`, and turns its files into plain grids whose headers the
vocabulary knows. From there on they are read like any sheet.
"""

import re
from importlib import import_module
from types import ModuleType

from pcijax.planner.containers.documents import NAMED_AS_XML
from pcijax.planner.read.exports import Probe
from pcijax.planner.read.vendors import ericsson

# How a document of each format begins. The last two hold no cells.
STARTS = {
    "raml": r"\A\s*<(?s:.*?)(?<=[<:])raml[\s>]",
    "huawei": r"\A\s*<(?s:.*?)(?<=[<:])BACKUPCFG[\s>]",
    "mro": r"\A\s*<(?s:.*?)(?<=[<:])bulkPmMrDataFile[\s>]",
    "nemo": r'\n"?(#PRODUCT|#FF|#START|CELLMEAS|OFDMSCAN)"?[,;\t]',
}
_MEASURED = {
    "lte": re.compile(r"(?i)MR\.LteScRSRP|\n(CELLMEAS|OFDMSCAN),[^,]*,,7,"),
    "nr": re.compile(r"(?i)MR\.NRScSSRSRP"),
}


def of_file(probe: Probe, *, for_cells: bool) -> ModuleType | None:
    """None for a plain table."""
    if probe.path.is_file() and any(text.startswith("PK\3\4") for text in probe.texts[:1]):
        return None  # a workbook
    for name, start in list(STARTS.items())[: 2 if for_cells else None]:
        if any(re.search(start, "\n" + text) for text in probe.texts):
            return _module(name)
    if ericsson.recognises(probe):
        return ericsson
    # A folder, or a file that is too damaged to tell, may still hold reports.
    damaged = probe.path.suffix.lower() in (".gz", ".zip") and probe.texts == [""]
    if not for_cells and (probe.path.is_dir() or damaged or NAMED_AS_XML.search(probe.path.name)):
        return _module("mro")
    return None


def is_pooled(module: ModuleType) -> bool:
    """Whether all the inputs of a format go to one call of `read`."""
    return module.__name__.endswith(".mro")


def technologies(probe: Probe) -> set[str]:
    """Those that the reports or the log in a file have measured."""
    return {tech for tech, mark in _MEASURED.items() if any(map(mark.search, probe.texts))}


def _module(name: str) -> ModuleType:
    return import_module(f"pcijax.planner.read.vendors.{name}")

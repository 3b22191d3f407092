"""The vendors' formats. Each is a module of `vendors/`, and a line of `FORMATS`.

A format turns its files into plain grids, whose headers the vocabulary knows. From there on they
are read like any sheet. See `exports.py` for what a module receives and returns.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from importlib import import_module
from types import ModuleType

from pcijax.planner.read.exports import Export, Probe, Request
from pcijax.planner.read.tables import Table


class Shape(Enum):
    """What a format is recognised in. Its module is only loaded for an input of that shape."""

    TEXT = auto()  # any file, folder or archive but a workbook: the module gets a `Probe`
    XML = auto()  # likewise, but not a single file of plain text
    TABLE = auto()  # a sheet or a data frame that is given as relations: the module gets a `Table`


@dataclass(frozen=True)
class Format:
    """Its module has `recognises(one) -> bool` and `read(several, request) -> Export`."""

    module: str
    shape: Shape
    has_cells: bool = True  # False for a format that only holds relations
    pooled: bool = False  # all its inputs go to one call of `read`, after the other files
    test: str = "recognises"

    def recognises(self, given: Probe | Table) -> bool:
        return getattr(self._loaded(), self.test)(given)

    def read(self, given: Sequence[Probe] | Sequence[Table], request: Request) -> Export:
        return self._loaded().read(given, request)

    def _loaded(self) -> ModuleType:
        return import_module(f"pcijax.planner.read.vendors.{self.module}")


# The first format that recognises an input reads it. What none recognises is a plain table.
FORMATS = (
    Format("mro", Shape.XML, has_cells=False, pooled=True),
    Format("raml", Shape.XML),
    Format("huawei", Shape.XML),
    Format("ericsson", Shape.TEXT),
    Format("nokia_relations", Shape.TABLE, has_cells=False),
    Format("drives", Shape.TABLE, has_cells=False, pooled=True),
    # A drive test has numbered neighbours too, so it must come before this.
    Format("neighbour_columns", Shape.TABLE, has_cells=False),
    # A folder or a damaged file that is nothing else may still hold reports, so this stays last.
    Format("mro", Shape.XML, has_cells=False, pooled=True, test="could_hold_reports"),
)


def of_file(probe: Probe, *, for_cells: bool) -> Format | None:
    shapes = [] if probe.is_workbook else [Shape.TEXT] + [Shape.XML] * probe.could_be_xml
    usable = (
        known for known in FORMATS if known.shape in shapes and (known.has_cells or not for_cells)
    )
    return next((known for known in usable if known.recognises(probe)), None)


def of_table(table: Table) -> Format | None:
    usable = (known for known in FORMATS if known.shape is Shape.TABLE)
    return next((known for known in usable if known.recognises(table)), None)

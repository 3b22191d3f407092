"""A cell sheet, read into arrays."""

from pcijax.planner.read.cells.pcis import NEW_PCI
from pcijax.planner.read.cells.sheet import CHANGE_LIST, CHANGED, CellSheet, read_cells

__all__ = ["CHANGED", "CHANGE_LIST", "NEW_PCI", "CellSheet", "read_cells"]

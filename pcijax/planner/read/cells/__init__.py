"""A cell sheet, read into arrays."""

from pcijax.planner.read.cells.record import CellSheet
from pcijax.planner.read.cells.sheet import read_cells

__all__ = ["CellSheet", "read_cells"]

"""A planner's files, read into a network."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pcijax.core.errors import InputError
from pcijax.files.atomic import PathLike
from pcijax.planner.model.cells import PCI_COUNTS
from pcijax.planner.model.network import Network
from pcijax.planner.read.cells import CellSheet, read_cells
from pcijax.planner.read.relations import read_relations
from pcijax.planner.read.roles import CELL_ROLES, RELATION_ROLES
from pcijax.planner.read.tables import Hints


@dataclass(frozen=True, kw_only=True)
class SheetNetwork(Network):
    """A network that remembers its files, so that a plan can be written back."""

    sheet: CellSheet = field(repr=False)
    paths: tuple[Path, ...]


def read_network(
    cells: PathLike,
    relations: PathLike | Sequence[PathLike] = (),
    *,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    sheet: str | None = None,
    tech: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> SheetNetwork:
    """Read a cell sheet and any relation tables, as CSV or Excel. See `notes` for what was taken.

    Args:
        columns: the header for a role, where it is not found by its name. "" means no column.
        sheet: the sheet of a workbook that has the cells.
        tech: "lte" or "nr", where the sheet does not show it.
        encoding: the code page of text files that are not Unicode, if it is misjudged.
        decimal: "." or ",", for weights such as 1,234 that could be read either way.
    """
    given = {r: [h] if isinstance(h, str) else list(h) for r, h in (columns or {}).items()}
    listed = [relations] if isinstance(relations, str | os.PathLike) else relations
    paths = list({Path(path).resolve(): Path(path) for path in listed}.values())
    for role in given:
        if role not in CELL_ROLES and role not in RELATION_ROLES:
            roles = ", ".join([*CELL_ROLES, *RELATION_ROLES])
            raise InputError(f"{role!r} is not a column role: use one of {roles}")
        if role in RELATION_ROLES and not paths:
            raise InputError(f"--column {role} is for a relation table: add --relations FILE")
    if tech is not None and (tech := str(tech).lower()) not in PCI_COUNTS:
        raise InputError(f"tech must be lte or nr, not {tech!r}")
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}")
    hints = Hints(given, encoding, decimal)
    found = read_cells(Path(cells), hints, sheet, tech)
    if not paths and np.isnan(found.cells.lat).all():
        raise InputError(
            f"{found.table.grid.label} has no positions (latitude and longitude) and there are no "
            "relations, so nothing says which cells are neighbours. Add --relations FILE, or "
            f"choose among {found.table.listed()} with --column lat=HEADER --column lon=HEADER"
        )
    tables, notes = read_relations(paths, found, hints) if paths else ((), [])
    return SheetNetwork(
        found.cells,
        tables,
        (*found.notes, *notes),
        found.replaced,
        sheet=found,
        paths=(Path(cells), *paths),
    )

"""A planner's files, read into a network."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from pcijax.core.errors import InputError
from pcijax.files.atomic import PathLike, check_writable
from pcijax.planner.model.cells import PCI_COUNTS
from pcijax.planner.model.network import Network
from pcijax.planner.read.cells import CellSheet, read_cells
from pcijax.planner.read.relations import saved
from pcijax.planner.read.relations.tables import Progress, copies, read_relations
from pcijax.planner.read.tables import Hints
from pcijax.planner.read.vocabulary import vocabulary


@dataclass(frozen=True, kw_only=True)
class SheetNetwork(Network):
    """A network that remembers its files, so that a plan can be written back."""

    sheet: CellSheet = field(repr=False)
    paths: tuple[Path, ...]
    # For each cell of a RAML dump, the distNames under which other nodes hold its PCI.
    copies: Mapping[int, list[str]] = field(default_factory=dict, repr=False)


def read_network(
    cells: PathLike,
    relations: PathLike | Sequence[PathLike] = (),
    *,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    sheet: str | None = None,
    tech: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    join: PathLike | Sequence[PathLike] = (),
    operator: str | int | None = None,
    save_relations: PathLike | None = None,
    progress: Progress | None = None,
) -> SheetNetwork:
    """Read a cell sheet or a RAML dump, and any relations. See `notes` for what was taken.

    Args:
        relations: tables, RAML dumps, and MRO files or folders of them.
        columns: the header for a role, where it is not found by its name. "" means no column.
        sheet: the sheet of a workbook that has the cells.
        tech: "lte" or "nr", where the sheet has both or does not show it.
        encoding: the code page of text files that are not Unicode, if it is misjudged.
        decimal: "." or ",", for weights such as 1,234 that could be read either way.
        join: sheets with the columns that the cell sheet lacks, by cell or by site.
        operator: whose cells to read, as a name or as MCC-MNC, or "all" for one network.
        save_relations: a CSV file to write the relations to, which reads back as the same.
        progress: is told how many bytes of measurement reports are read, and of how many.
    """
    given = {r: [h] if isinstance(h, str) else list(h) for r, h in (columns or {}).items()}
    paths, joins = _paths(relations), _paths(join)
    of_cells, of_relations = list(vocabulary("cells")), list(vocabulary("relations"))
    for role in given:
        if role not in of_cells + of_relations:
            roles = ", ".join(of_cells + of_relations)
            raise InputError(f"{role!r} is not a column role: use one of {roles}")
        if role in of_relations and not paths:
            raise InputError(f"--column {role} is for a relation table: add --relations FILE")
    if tech is not None and (tech := str(tech).lower()) not in PCI_COUNTS:
        raise InputError(f"tech must be lte or nr, not {tech!r}")
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}")
    inputs = (Path(cells), *paths, *joins)
    if save_relations is not None:
        if Path(save_relations).suffix.lower() != ".csv":
            raise InputError(f"relations are saved as CSV: end {save_relations} with .csv")
        check_writable(save_relations, inputs)
    hints = Hints(given, encoding, decimal)
    found = read_cells(
        Path(cells), hints, sheet, tech, None if operator is None else str(operator), joins
    )
    related = read_relations(paths, found, hints, progress)
    network = SheetNetwork(
        found.cells,
        tuple(related.tables),
        (*found.notes, *related.notes),
        found.replaced,
        tuple(related.outsiders),
        sheet=found,
        paths=inputs,
        copies=copies(found),
    )
    if save_relations is None:
        return network
    if not network.tables:
        raise InputError("there are no relations to save: add --relations FILE")
    count = saved.save(Path(save_relations), network)
    return replace(
        network, notes=(*network.notes, f"Wrote {count:,} relations to {save_relations}.")
    )


def _paths(given: PathLike | Sequence[PathLike]) -> list[Path]:
    """Each file once, however it is spelled."""
    listed = [given] if isinstance(given, str | os.PathLike) else given
    return list({os.path.realpath(path): Path(path) for path in listed}.values())

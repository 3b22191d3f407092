"""The cells and relations that a vendor's nodes hold, gathered and turned into plain tables."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeAlias

from pcijax.core.errors import InputError
from pcijax.planner.model.doubts import Assumption, Remark, Topic, prefixed
from pcijax.planner.model.sheet import Grid
from pcijax.planner.read import values
from pcijax.planner.read.exports import Export, tallied

Row: TypeAlias = dict[str, str]  # by the headers of the table of cells
NAME, NODE, CELL_ID, PCI = "Cell Name", "NE Name", "Cell ID", "PCI"
NODE_IDS = {"lte": "eNodeB ID", "nr": "gNodeB ID"}
GLOBAL_IDS = {"lte": "ECI", "nr": "NCI"}
NB_IOT = {"Technology": "NB-IoT"}  # such a row is not planned, but ties its host's PCI
REPEATED = Assumption(Topic.ROWS, "of objects that come again with other values, the last is used")
MISFIT = Assumption(Topic.ROWS, "rows that do not fit the header of their table are left out")
UNNAMED = Assumption(Topic.ROWS, "where a file does not name its node, the file's name is used")
HALF = Assumption(Topic.RELATIONS, "relations that lack their cell or their neighbour are left out")
_NO_PCI = Assumption(Topic.PCIS, "cells that have no PCI in the export are treated as new cells")


class Cell(NamedTuple):
    """A cell as its own node knows it."""

    tech: str
    node: str
    name: str


class Remote(NamedTuple):
    """A cell as other nodes know it: as "7002-1", by its NCI, or by a name."""

    tech: str
    identity: str


@dataclass
class Inventory:
    cells: dict[Cell, Row] = field(default_factory=dict)
    relations: list[tuple[Cell | Remote, Cell | Remote]] = field(default_factory=list)
    counts: Counter[Remark] = field(default_factory=Counter)  # how often each remark applies

    def update(self, known: Row, given: Row) -> None:
        """Add to an object's values. A path can be spelled in several ways, so it may differ."""
        self.counts[REPEATED] += any(known.get(n, v) != v for n, v in given.items() if "=" not in v)
        known.update(given)

    def export(self, path: Path, tech: str | None, classes: str, relation_classes: str) -> Export:
        """The tables. `tech` is the technology to plan, if it is known yet.

        `classes` and `relation_classes` name what to export, for a file that lacks it.
        """
        held = {cell.tech for cell in self.cells}
        planned = {tech} if tech else held or set(NODE_IDS)
        names = self._names()
        relations = [["Source", "Target"], *self._relation_rows(names, planned)]
        cells = Grid(path, self._cell_rows(names, planned), sheet="cells") if held else None
        remarks = tallied(self.counts)
        if not self.cells and not self.relations:
            why = "".join(f" Note that {remark}." for remark in remarks)
            raise InputError(
                f"{path} has no LTE or NR cells and no relations: export the class {classes}." + why
            )
        return Export(
            cells,
            [Grid(path, relations, sheet="relations")] if relations[1:] else [],
            notes=[prefixed(path.name, remark) for remark in remarks],
            for_relations=f"export the class {relation_classes}",
        )

    def _names(self) -> dict[Cell, str]:
        """A name that does not tell the cell from all others gets its node in front."""
        ends = (end for pair in self.relations for end in pair if isinstance(end, Cell))
        every = dict.fromkeys([*self.cells, *ends])
        plain = {cell: self.cells.get(cell, {}).get(NAME) or cell.name for cell in every}
        for longer in (
            lambda cell: f"{cell.node}-{plain[cell]}",
            lambda cell: f"{plain[cell]} ({cell.tech.upper()} {cell.name})",
        ):
            uses = Counter(plain.values())
            for cell, name in plain.items():
                if uses[name] > 1 or (name.isdigit() and len(name) <= 3):
                    plain[cell] = longer(cell)
        return plain

    def _cell_rows(self, names: dict[Cell, str], planned: set[str]) -> list[list[str]]:
        rows = {
            cell: {NAME: "", NODE: cell.node, "Technology": cell.tech.upper()}
            | {header: entry for header, entry in row.items() if entry}
            | {NAME: names[cell]}
            for cell, row in self.cells.items()
        }
        for tech, header in NODE_IDS.items():
            of_technology = [row for cell, row in rows.items() if cell.tech == tech]
            if not all(header in row for row in of_technology):
                # The node's name must then group the cells, which it does only without numbers.
                for row in of_technology:
                    if (number := row.pop(header, "")) and CELL_ID in row:
                        row.setdefault(GLOBAL_IDS[tech], f"{number}-{row[CELL_ID]}")
        headers = list(dict.fromkeys(header for row in rows.values() for header in row))
        with_pci = [PCI in row for row in rows.values() if row["Technology"].lower() in planned]
        if any(with_pci):
            self.counts[_NO_PCI] += with_pci.count(False)
        elif with_pci and PCI in headers:  # an empty column would make every cell a new one
            headers.remove(PCI)
        return [headers, *([row.get(header, "") for header in headers] for row in rows.values())]

    def _relation_rows(self, names: dict[Cell, str], planned: set[str]) -> Iterator[list[str]]:
        known: defaultdict[Remote, list[Cell]] = defaultdict(list)
        for cell, row in self.cells.items():
            halves = identity(row.get(NODE_IDS[cell.tech], ""), row.get(CELL_ID, ""))
            for known_as in {halves, row.get(GLOBAL_IDS[cell.tech], "")} - {""}:
                known[Remote(cell.tech, known_as)].append(cell)

        def name(end: Cell | Remote) -> str:
            if isinstance(end, Cell):
                return names[end]
            return names[known[end][0]] if len(known[end]) == 1 else end.identity

        for source, target in dict.fromkeys(self.relations):
            if target.tech in planned:
                yield [name(source), name(target)]


def identity(node: str, cell: str) -> str:
    """The numbers of a base station and of its cell as "7002-1", or "" if one is missing."""
    numbers = [values.whole(node), values.whole(cell)]
    return "" if None in numbers else "-".join(map(str, numbers))

"""From the name that a user typed to one cell, or to the names that they may have meant."""

import re
from collections.abc import Sequence
from heapq import nsmallest

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.model.network import Network
from pcijax.planner.model.sheet import Identifier

_NEAREST, _LISTED = 5, 30
_COMPARED = 300  # names that are compared letter by letter, which is slow


def find_cell(network: Network, name: str) -> int:
    """The cell with this name, ECI or CGI."""
    cells = network.cells
    if (cell := int(network.find_cells([name])[0])) >= 0:
        return cell
    wanted = name.strip().casefold()
    if members := _of_site(network, wanted):
        listed = [f"{cells.names[c]} ({_pci(cells.pci[c])})" for c in members[:_LISTED]]
        more = f" and {len(members) - _LISTED:,} more" * (len(members) > _LISTED)
        raise InputError(
            f"{name!r} is a site or a group of cells. Choose one of its cells: "
            f"{', '.join(listed)}{more}"
        )
    if nearest := _nearest(wanted, cells.names):
        raise InputError(f"no cell is named {name!r}. The nearest names are: {', '.join(nearest)}")
    raise InputError(
        f"no cell is named {name!r}, and no name is near it. The cells have names such as "
        + ", ".join(cells.names[:3])
    )


def _pci(pci: int) -> str:
    return f"PCI {pci}" if pci >= 0 else "no PCI"


def _of_site(network: Network, wanted: str) -> list[int]:
    """The cells of the site or node with this name, or else those whose names begin with it."""
    cells = network.cells
    owners = [np.array(cells.site_names, object)[cells.site].tolist()]
    columns = map(network.identifier, (Identifier.NODE_NAME, Identifier.STATION))
    owners += [column.entries for column in columns if column]
    for names in owners if wanted else ():
        if members := [cell for cell, known in enumerate(names) if known.casefold() == wanted]:
            return members
    begins = re.compile(re.escape(wanted) + r"([\W_]|$)").match
    return [cell for cell, known in enumerate(cells.names) if wanted and begins(known.casefold())]


def _nearest(wanted: str, names: Sequence[str]) -> list[str]:
    pieces = {wanted[i : i + 2] for i in range(max(len(wanted) - 1, 1))}

    def unlikeness(name: str) -> int:
        folded = name.casefold()
        return abs(len(folded) - len(wanted)) - sum(piece in folded for piece in pieces)

    edits = {
        name: _edits(wanted, name.casefold()) for name in nsmallest(_COMPARED, names, unlikeness)
    }
    near = (name for name in edits if 2 * edits[name] <= max(len(name), len(wanted)))
    return nsmallest(_NEAREST, near, edits.__getitem__)


def _edits(typed: str, name: str) -> int:
    """How many letters must be added, dropped, replaced or swapped.

    `difflib` goes by the longest common run, which is misleading among numbered names.
    """
    earlier, last = list[int](), list(range(len(name) + 1))
    for i, letter in enumerate(typed):
        row = [i + 1]
        for j, other_letter in enumerate(name):
            row.append(min(last[j] + (letter != other_letter), last[j + 1] + 1, row[j] + 1))
            if i and j and letter == name[j - 1] and typed[i - 1] == other_letter:
                row[-1] = min(row[-1], earlier[j - 1] + 1)
        earlier, last = last, row
    return last[-1]

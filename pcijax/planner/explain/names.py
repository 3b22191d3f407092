"""From the name that a user typed to one cell, or to the names that they may have meant."""

import re

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.spelling import nearest
from pcijax.planner.model.doubts import some
from pcijax.planner.model.network import Network
from pcijax.planner.model.sheet import Identifier

_LISTED = 30


def find_cell(network: Network, name: str) -> int:
    """The cell with this name, ECI or CGI."""
    cells = network.cells
    if (cell := int(network.find_cells([name])[0])) >= 0:
        return cell
    wanted = name.strip().casefold()
    if members := _of_site(network, wanted):
        listed = some([f"{cells.names[c]} ({_pci(cells.pci[c])})" for c in members], _LISTED)
        raise InputError(
            f"{name!r} is a site or a group of cells. Choose one of its cells: {listed}"
        )
    if near := nearest(wanted, cells.names):
        raise InputError(f"no cell is named {name!r}. The nearest names are: {', '.join(near)}")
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

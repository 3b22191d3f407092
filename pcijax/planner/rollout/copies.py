"""The other nodes that hold a copy of a cell's PCI, as an external cell."""

from collections import defaultdict

import numpy as np

from pcijax.core.arrays import Int
from pcijax.planner.model.build import Model
from pcijax.planner.model.network import Network
from pcijax.planner.model.sheet import Identifier


def holders(
    network: Network, model: Model, cells: Int[np.ndarray, " chosen"]
) -> dict[int, dict[str, str]]:
    """For each of these cells, the nodes, each with the surest source that points to it.

    In a dump that is the copy's distName. Otherwise a node is taken to hold a copy of each cell
    that one of its own lists.
    """
    nodes, chosen = _nodes(network), np.zeros(len(network.cells), bool)
    chosen[cells] = True
    sources = [("positions", np.stack(model.lists.nonzero(), axis=1))]
    sources += [("relations", t.pairs) for t in network.tables if t.kind.lists_neighbours]
    found: dict[int, dict[str, str]] = defaultdict(dict)
    for source, pairs in sources:
        for lister, cell in pairs[chosen[pairs[:, 1]]].tolist():
            if nodes[lister] != nodes[cell]:
                found[cell][nodes[lister]] = source
    if network.copies and (column := network.identifier(Identifier.DIST_NAME)):
        parents = {
            name.rpartition("/")[0]: node for name, node in zip(column.entries, nodes, strict=False)
        }
        for cell in cells.tolist():
            for copy in network.copies.get(cell, ()):
                parent = copy.partition("/LNADJ")[0]
                found[cell][parents.get(parent, parent)] = copy
    return found


def _nodes(network: Network) -> list[str]:
    """The node of each cell, and then of each outsider."""
    cells = network.cells
    columns = map(network.identifier, (Identifier.NODE_NAME, Identifier.STATION))
    names = [column.entries for column in columns if column]
    names.append([cells.site_names[site] for site in cells.site.tolist()])
    names.append([f"the node of {name}" for name in cells.names])
    of_cells = [next(filter(None, options)) for options in zip(*names, strict=True)]
    return of_cells + [f"the node of {outsider.name}" for outsider in network.outsiders]

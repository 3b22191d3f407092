"""The other nodes that hold a copy of a cell's PCI, as an external cell."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pcijax.core.arrays import Int
from pcijax.planner.model import geometry
from pcijax.planner.model.build import Model
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.network import Network
from pcijax.planner.model.sheet import Identifier

_ANCHOR_SITES, _ANCHOR_KM = 7, 10  # the nearest site and the ring around it


def holders(
    network: Network, model: Model, cells: Int[np.ndarray, " chosen"]
) -> dict[int, dict[str, str]]:
    """For each of these cells, the nodes, each with the surest source that points to it.

    In a dump that is the copy's distName. Otherwise a node is taken to hold a copy of each cell
    that one of its own lists. An LTE anchor holds one even of an NR cell of its own node.
    """
    anchors = network.whole.anchors.get()
    nodes, chosen = _nodes(network), np.zeros(len(network.cells), bool)
    outside = [outsider.name for outsider in network.outsiders]
    among = anchors.find_cells(outside).tolist() if anchors and outside else [-1] * len(outside)
    of_anchors = _nodes(anchors) if anchors else []
    nodes += [
        of_anchors[anchor] if anchor >= 0 else f"the node of {name}"
        for name, anchor in zip(outside, among, strict=True)
    ]
    chosen[cells] = True
    sources = [("positions", np.stack(model.lists.nonzero(), axis=1))]
    sources += [("relations", t.pairs) for t in network.tables if t.kind.lists_neighbours]
    found: dict[int, dict[str, str]] = defaultdict(dict)
    for cell, anchor in _near(network.cells, cells, anchors.cells) if anchors else ():
        found[cell][of_anchors[anchor]] = "positions (LTE anchor)"
    for source, pairs in sources:
        for lister, cell in pairs[chosen[pairs[:, 1]]].tolist():
            if nodes[lister] != nodes[cell] or lister >= len(chosen):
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


def _near(nr: Cells, chosen: Int[np.ndarray, " chosen"], lte: Cells) -> Iterator[tuple[int, int]]:
    """Each NR cell with the LTE cells of its own site, and of the sites nearest to it."""
    named, at_place = defaultdict(list), defaultdict(list)
    for anchor, where in enumerate(geometry.points(lte).round(1).tolist()):
        named[lte.site_names[lte.site[anchor]].casefold() or None].append(anchor)
        if not np.isnan(where[0]):
            at_place[tuple(where)].append(anchor)
    for cell in chosen.tolist():
        yield from ((cell, own) for own in named.get(nr.site_names[nr.site[cell]].casefold(), ()))
    if places := list(at_place):
        placed = chosen[~np.isnan(nr.lat[chosen])]
        points = geometry.points(nr)[placed]
        km, nearest = geometry.closest(np.array(places), points, _ANCHOR_SITES, _ANCHOR_KM)
        for row, rank in np.argwhere(np.isfinite(km)).tolist():
            yield from ((int(placed[row]), own) for own in at_place[places[nearest[row, rank]]])


def _nodes(network: Network) -> list[str]:
    cells = network.cells
    columns = map(network.identifier, (Identifier.NODE_NAME, Identifier.STATION))
    names = [column.entries for column in columns if column]
    names.append([cells.site_names[site] for site in cells.site.tolist()])
    names.append([f"the node of {name}" for name in cells.names])
    return [next(filter(None, options)) for options in zip(*names, strict=True)]

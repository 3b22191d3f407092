"""Some cells of a network as a network of their own, which keeps what it must know of the whole."""

from dataclasses import replace
from functools import partial

import numpy as np

from pcijax.core.arrays import Int
from pcijax.planner.model import geometry
from pcijax.planner.model.area import Area, area_of
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.conventions import Convention, Domain
from pcijax.planner.model.deferred import Deferred
from pcijax.planner.model.network import Network, Part, RelationTable
from pcijax.planner.model.pools import Pools
from pcijax.planner.model.prach import LiveRsis
from pcijax.planner.options.rules import Rules

Indices = Int[np.ndarray, " cells"]


def network_of(part: Part, cells: Cells) -> Network:
    """It has no sheet: its columns are those of the whole, to which a plan is written too."""
    whole, kept = part.whole, part.cells
    count, number = len(whole.cells), renumbering(kept, len(whole.cells) + len(whole.outsiders))
    listers = [t.pairs[number[t.pairs[:, 1]] >= 0, 0] for t in whole.tables]
    outsiders = np.unique(np.concatenate([[-1], *listers]))
    outsiders = outsiders[outsiders >= count]
    number[outsiders] = len(kept) + np.arange(len(outsiders))
    return Network(
        cells,
        tuple(_table(table, number) for table in whole.tables),
        whole.remarks,
        outsiders=tuple(whole.outsiders[each - count] for each in outsiders),
        paths=whole.paths,
        uses=whole.uses,
        rsis=Deferred(partial(_rsis, whole, kept)),
        copies={int(number[c]): held for c, held in whole.copies.items() if number[c] >= 0},
        part=part,
    )


def renumbering(kept: Indices, count: int) -> Int[np.ndarray, " count"]:
    """The new number of each cell, or -1 if it is not kept."""
    number = np.full(count, -1, np.int32)
    number[kept] = np.arange(len(kept))
    return number


def nearest_reuses(
    network: Network, pci: Indices, cells: Indices
) -> list[tuple[str, float] | None]:
    """For each of these cells, the nearest in the whole network that has its PCI, and the km."""
    whole, asked = network.whole.cells, network.kept[cells]
    every = whole.pci.copy()
    every[network.kept] = pci
    partner = geometry.reuse_partners(whole, np.where(np.isin(every, pci[cells]), every, -1))[asked]
    found = zip(partner.tolist(), geometry.distances(whole, np.c_[asked, partner]), strict=True)
    return [(whole.names[other], float(km)) if other >= 0 else None for other, km in found]


def pools_and_area(network: Network, rules: Rules) -> tuple[Pools, Area | None]:
    """A part takes them from the whole, since a rule may name cells that the part lacks."""
    if (part := network.part) is None:
        return Pools.of(network, rules), area_of(network, rules)
    (pools, area), kept = pools_and_area(part.whole, rules), part.cells

    def within(area: Area | None) -> Area | None:
        return area and replace(area, cells=area.cells[kept])

    ranges = (replace(r, cells=r.cells[kept], area=within(r.area)) for r in pools.ranges)
    return replace(pools, ranges=tuple(ranges), row_of=pools.row_of[kept]), within(area)


def convention_in(convention: Convention, number: Int[np.ndarray, " all"]) -> Convention:
    def kept(ties: np.ndarray) -> np.ndarray:
        renumbered = np.column_stack([number[ties[:, :2]], ties[:, 2]])
        return renumbered[(renumbered >= 0).all(axis=1)]

    domains = tuple(Domain(np.setdiff1d(number[d.cells], -1), d.pcis) for d in convention.domains)
    ties, wishes = kept(convention.ties), kept(convention.wishes)
    return replace(convention, ties=ties, wishes=wishes, domains=domains)


def _table(table: RelationTable, number: np.ndarray) -> RelationTable:
    pairs = number[table.pairs]
    inside = (pairs >= 0).all(axis=1)
    return replace(table, pairs=pairs[inside], weights=table.weights[inside])


def _rsis(whole: Network, kept: Indices) -> LiveRsis | None:
    rsis = whole.rsis.get()
    return rsis and replace(rsis, values=rsis.values[kept], unreadable=rsis.unreadable[kept])

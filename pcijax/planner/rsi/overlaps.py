"""The pairs of cells whose runs of roots overlap."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

from pcijax.core.arrays import Bool, Int
from pcijax.core.pair_graphs import adjacency
from pcijax.planner.model import geometry
from pcijax.planner.model.build import Model
from pcijax.planner.model.cells import Cells
from pcijax.planner.model.lists import pairs_of
from pcijax.planner.model.roots import Overlaps, Runs

# Every root is reused many times in a large network, so only the nearest reuses are listed.
LISTED = 1000
_FIRST_RING = 21  # cells: those of a three-sector mast and of the six around it


def neighbour_pairs(model: Model, runs: Runs) -> Int[np.ndarray, "pairs 2"]:
    """Those of one layer that must not overlap: on one mast, on the other's list, or as near."""
    count = len(model.cells)
    group = geometry.distinct_rows(np.column_stack([model.mast, runs.layer]))[1]
    members = sp.csr_array((np.ones(count, bool), (np.arange(count), group)))
    listed = pairs_of(model.lists[:count])
    near = adjacency(count, np.concatenate([listed, _as_near(model, runs, listed)]), symmetric=True)
    pairs = np.stack(sp.triu(near + members @ members.T, 1).nonzero(), axis=1)
    return pairs[runs.are_rivals(pairs)]


def _as_near(
    model: Model, runs: Runs, listed: Int[np.ndarray, "listed 2"]
) -> Int[np.ndarray, "pairs 2"]:
    """Each cell with those that are nearer than its average neighbour on another mast.

    They may face away or be indoors, and never take a handover, but they hear its preambles.
    """
    cells, km = model.cells, geometry.distances(model.cells, listed)
    apart = (km > 0) & (model.mast[listed[:, 0]] != model.mast[listed[:, 1]])
    total, count = (np.bincount(listed[apart, 0], w, len(cells)) for w in (km[apart], None))
    placed = np.flatnonzero(~np.isnan(cells.lat))
    layer = np.unique(runs.layer, return_inverse=True)[1]
    where = geometry.in_layers(geometry.points(cells), layer)[placed]
    gaps, nearest = geometry.closest(where, where, _FIRST_RING)
    source, rank = np.nonzero(gaps < (total / count.clip(1))[placed, None])
    return placed[np.stack([source, nearest[source, rank]], axis=1)]


def find_overlaps(
    cells: Cells,
    runs: Runs,
    rsi: Int[np.ndarray, " cells"],
    neighbours: Int[np.ndarray, "pairs 2"],
    chosen: Bool[np.ndarray, " cells"] | None = None,
) -> Overlaps:
    """All overlaps, or only those that a chosen cell is part of."""
    chosen = np.ones(len(cells), bool) if chosen is None else chosen
    listed = neighbours[runs.overlap(rsi, neighbours) & chosen[neighbours].any(axis=1)]
    pairs, first = np.unique(
        np.concatenate([listed, _nearest(cells, runs, rsi, chosen)]), axis=0, return_index=True
    )
    km, near = geometry.distances(cells, pairs), first < len(listed)
    order = np.lexsort((~near, km))
    order = order[near[order] | (np.arange(len(order)) < LISTED)]
    return Overlaps(pairs[order], km[order], near[order])


def _nearest(
    cells: Cells, runs: Runs, rsi: Int[np.ndarray, " cells"], chosen: Bool[np.ndarray, " cells"]
) -> Int[np.ndarray, "pairs 2"]:
    """At least the LISTED nearest overlaps. Each cell's nearest gives a radius that has them."""
    where = geometry.points(cells)
    groups = [
        (sources, held, KDTree(where[held]))
        for starters, holders in _by_start(cells, runs, rsi)
        for sources, held in (
            (starters[chosen[starters]], holders),
            (starters[~chosen[starters]], holders[chosen[holders]]),
        )
        if sources.size and held.size
    ]
    nearest = [np.asarray(tree.query(where[sources], 2)[0])[:, 1] for sources, _, tree in groups]
    gaps = np.sort(np.concatenate([np.empty(0), *nearest]))
    # A pair may be the nearest of both its cells.
    radius = gaps[2 * LISTED] + 1e-9 if len(gaps) > 2 * LISTED else np.inf
    pairs = [np.empty((0, 2), int)]
    for beginning, held, tree in groups:
        found = tree.query_ball_point(where[beginning], radius)
        others = held[np.concatenate(found).astype(int)]
        pairs.append(np.stack([beginning.repeat(list(map(len, found))), others], 1))
    found = np.sort(np.concatenate(pairs), axis=1)
    return found[runs.are_rivals(found)]


def _by_start(
    cells: Cells, runs: Runs, rsi: Int[np.ndarray, " cells"]
) -> Iterator[tuple[Int[np.ndarray, " starters"], Int[np.ndarray, " holders"]]]:
    """For each root that starts a run: the cells that start there, and all that use it.

    Two runs overlap exactly when one holds the other's first root.
    """
    known = (rsi >= 0) & ~np.isnan(cells.lat)
    for layer in np.unique(runs.layer[known]):
        members = np.flatnonzero(known & (runs.layer == layer))
        circle, roots, starts = runs.circle[members[0]], runs.roots[members], rsi[members]
        for root in np.unique(starts):
            held = members[(root - starts) % circle < roots]
            if len(held) > 1:
                yield members[starts == root], held

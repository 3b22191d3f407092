"""From the host's models to the kernel's padded arrays."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import scipy.sparse as sp
from jaxtyping import Float, Int

from pcijax.core.graph import bucket, pad_to, roomy, stacked
from pcijax.search.kernel.instance import BREACH, LANES, WORD, Edges, Instance, Shape
from pcijax.search.kernel.parallel import ROOM
from pcijax.search.model import SearchSpace, merged

# A cell's summed charges stay below this, so that a move's cost fits an int32.
_FULL_SCALE = 2.0**28
# A weight of this many times another is as good as infinite beside it.
_WIDEST_GAP = 1e3
_LEAST_STEPS, _PEELINGS = 16, 20
# A cell trades with its neighbours down to the first of these ranks of weight. Its scale is its
# weight of the second: it can avoid the stronger ones, but not all the rest.
_PARTNER_RANK, _DECIDING_RANK = 4, 7
# The columns of partners: these many for residues and for whole PCIs, or fewer to save memory.
_COLUMNS, _LEAST_COLUMNS, _MOST_PARTNERS = (32, 96), 6, 1 << 19

Partners = Int[np.ndarray, "columns movers"]


def pack(models: Sequence[SearchSpace]) -> Instance:
    """Pad the models to one shape and stack them."""
    shape = merged([model.shape for model in models])
    places = -(-bucket(max(model.movers for model in models)) // WORD) * WORD
    return stacked(_instance(model, shape, places) for model in models)


def padded_values(instance: Instance, states: Sequence[np.ndarray]) -> Int[np.ndarray, "n cells"]:
    cells = max(instance.places, bucket(max(map(len, states))))
    return np.stack([pad_to(state, cells) for state in states]).astype(np.uint32)


def _instance(model: SearchSpace, shape: Shape, places: int) -> Instance:
    weights, unit = _whole_numbers(model)
    graphs = [weights, *(BREACH * graph.astype(np.int32) for graph in model.graphs[1:])]
    weakest, scale = _ranked(weights, _PARTNER_RANK, _DECIDING_RANK)
    usual = np.median(scale[scale > 0]) if scale.any() else 1
    columns = int(np.clip(_MOST_PARTNERS // places, _LEAST_COLUMNS, _COLUMNS[shape.whole]))
    members = _members(model, graphs, weakest, columns)
    groups = [graphs[term.graph] for term in shape.terms if term.divisor > 1]

    def per_place(array: np.ndarray, dtype: type = np.uint32, fill: int = 0) -> np.ndarray:
        return np.ascontiguousarray(pad_to(array.T, places, fill).T, dtype)

    partial = model.partial_graphs(weights)

    def links(index: int, a: Partners, b: Partners) -> np.ndarray:
        graph = [*graphs, *partial][index]
        if (
            0 < index < len(graphs)
        ):  # an edge is stored after a first group of padding, so 0 is no edge
            graph = sp.csr_array((_positions(graph)[1], graph.indices, graph.indptr), graph.shape)
        found = graph[a.T.ravel(), b.T.ravel()] if a.size else a
        return per_place(np.reshape(found, a.T.shape).T, np.int32)

    return Instance(
        movers=np.asarray(model.movers, np.uint32),
        linked=np.asarray(np.count_nonzero(np.diff(weights.indptr)), np.uint32),
        graphs=tuple(_edges(graph, places) for graph in graphs),
        partial_weights=tuple(_edges(graph, places).weights for graph in partial),
        partners=tuple(map(per_place, members[1:])),
        links=tuple(
            tuple(links(index, a, b) for index in range(len(graphs) + len(partial)))
            for a, b in combinations(members, 2)
        ),
        scale=per_place(np.where(scale, scale, usual), np.float32),
        price=np.asarray(min(model.price * unit, 8 * _FULL_SCALE), np.float32),
        live=per_place(model.live, fill=shape.values),
        mates=per_place(np.diff(groups[0].indptr) if groups else np.zeros(0), np.int32),
        pool_from=per_place(model.pool_of * shape.values),
        pool_size=per_place(model.allowed.sum(axis=1)[model.pool_of]),
        allowed=model.allowed.ravel(),
        pool_values=np.argsort(~model.allowed, axis=1, kind="stable").ravel().astype(np.uint32),
        shape=shape,
    )


def _whole_numbers(model: SearchSpace) -> tuple[sp.csr_array, float]:
    """The interference graph in the kernel's units, and how many of those a unit of cost is."""
    graph = model.graphs[0]
    charges = [weight for t in model.shape.terms if not t.graph for _, weight in t.charges]
    weights = graph.data / graph.data.max(initial=np.finfo(float).tiny)

    def heaviest() -> float:
        return max(np.bincount(_row_of(graph), weights).max(initial=0) * sum(charges), 1.0)

    if weights.min(initial=1) * _FULL_SCALE < _LEAST_STEPS * heaviest():
        weights = _narrowed(model, weights)
    # A power of two keeps whole-number ratios between weights exact, and with them the ties.
    least = max(weights.min(initial=1), 1e-30)
    factor = 2 ** np.floor(np.log2(_FULL_SCALE * least / heaviest())) / least
    rounded = np.maximum(np.rint(weights * factor), 1).astype(np.int32)
    unit = 1.0
    if graph.nnz and max(charges):  # closed gaps bend the scale, so read it off near the price
        near = np.argmin(abs(np.log((graph.data + 1e-300) / (model.price or 1))))
        unit = weights[near] * factor / (graph.data[near] + 1e-300)
        unit *= max(charges) / max(
            *model.objective.values(), *(m.weight for m in model.partial_moduli), 0
        )
    return sp.csr_array((rounded, graph.indices, graph.indptr), shape=graph.shape), float(unit)


def _narrowed(model: SearchSpace, weights: np.ndarray) -> Float[np.ndarray, " entries"]:
    """Weights in the same order but a narrower range, so that huge ones round no others away.

    Wide gaps between sizes close. Far above what a good plan must pay, sizes grow by logarithm.
    """
    price = model.price / model.graphs[0].data.max()
    knee = np.log(_WIDEST_GAP * max(_unavoidable(model, weights), price, 1e-300))
    sizes, size_of = np.unique(np.log(np.maximum(weights, 1e-300)), return_inverse=True)
    sizes = np.minimum(sizes, knee) + np.log1p(np.maximum(sizes - knee, 0))
    closed = np.cumsum(np.minimum(np.diff(sizes, prepend=sizes[0]), np.log(_WIDEST_GAP)))
    return np.exp(closed - closed[-1])[size_of]


def _unavoidable(model: SearchSpace, weights: np.ndarray) -> float:
    """About the greatest weight that a plan may have to pay, if the heaviest of all is 1.

    A cell with fewer links than the least modulus has residues can avoid them all, whatever its
    neighbours do. So links that vanish as such cells are peeled off can be avoided together.
    """
    graph, usual, size = model.graphs[0], float(np.median(weights)), 1.0
    residues = min(m for term in model.shape.terms if not term.graph for m, _ in term.charges)
    while size > max(usual, 1e-300):
        heavy = np.flatnonzero(weights >= size / 10)
        rows, columns = graph.indptr.searchsorted(heavy, "right") - 1, graph.indices[heavy]
        for _ in range(_PEELINGS):
            stays = np.bincount(rows, minlength=graph.shape[1]) >= residues
            stays[model.movers :] = True
            kept = stays[rows] & stays[columns]
            rows, columns = rows[kept], columns[kept]
        if rows.size:
            break
        size /= 10
    return size


def _row_of(graph: sp.csr_array) -> Int[np.ndarray, " entries"]:
    return np.repeat(np.arange(graph.shape[0], dtype=np.int32), np.diff(graph.indptr))


def _ranked(graph: sp.csr_array, *ranks: int) -> list[Float[np.ndarray, " movers"]]:
    """Each row's weight of each rank. A short row gives its weakest, and an empty one 0."""
    keys, degrees = (_row_of(graph).astype(np.int64) << 32) - graph.data, np.diff(graph.indptr)
    keys = np.append(np.sort(keys), 0)
    picks = [graph.indptr[:-1] + np.minimum(rank, degrees - 1) for rank in ranks]
    return [(-keys[pick] & 0xFFFFFFFF) * (degrees > 0) for pick in picks]


def _members(
    model: SearchSpace, graphs: list[sp.csr_array], weakest: np.ndarray, columns: int
) -> list[Partners]:
    """The cells that move together: each mover, its partner and, in an SSS group, a third.

    The graphs take turns to give the partner, since a cell that must differ from others can often
    move only by trading with one. Under a cap, a trade with a conflict would waste two changes.
    """
    itself, column = np.arange(model.movers, dtype=np.int32), np.arange(columns)[:, None]
    groups = [graphs[t.graph][:, : model.movers] for t in model.shape.terms if t.divisor > 1]
    grouped = np.diff(groups[0].indptr) > 0 if groups else np.zeros(model.movers, bool)
    sources = graphs[: -1 if model.shape.capped else None]
    partners = np.tile(itself, (columns, 1))
    for index, graph in enumerate(sources):
        rows, ends = _row_of(graph), graph.indices
        fit = (ends < model.movers) & (index > 0 or graph.data >= weakest[rows])
        if groups and graph.data.max(initial=0) > 0:  # a trade between groups would break both
            fit &= ~grouped[rows] & ~grouped[ends * fit]
        counts = np.bincount(rows[fit], minlength=model.movers)
        # Spread evenly, and turned by the cell's number, so that two cells seldom pick each other.
        picks = (column * counts // columns + itself % 1009 * 7919 % 1009) % np.maximum(counts, 1)
        picked = np.append(ends[fit], 0)[np.cumsum(counts) - counts + picks]
        turn = (column % len(sources) == index) | (partners == itself)
        partners = np.where(turn & (counts > 0), picked, partners)
    members = [np.broadcast_to(itself, partners.shape), partners]
    for graph in groups:  # the first column is the cell's group
        members.append(members[0].copy())
        sizes, mates = np.diff(graph.indptr), np.append(graph.indices, [0, 0])
        for m in (0, 1):
            members[m + 1][0] = np.where(sizes > m, mates[graph.indptr[:-1] + m], itself)
    return members


def _positions(graph: sp.csr_array) -> tuple[Int[np.ndarray, " rows+1"], Int[np.ndarray, " edges"]]:
    """Where each row begins, in groups of LANES, and where each of its edges is stored."""
    degrees = np.diff(graph.indptr)
    starts = np.cumsum(np.append(1, -(-degrees // LANES)), dtype=np.int32)
    shifts = np.repeat((starts[:-1] * LANES - graph.indptr[:-1]).astype(np.int32), degrees)
    return starts, shifts + np.arange(graph.nnz, dtype=np.int32)


def _edges(graph: sp.csr_array, places: int) -> Edges:
    starts, positions = _positions(graph)
    sizes = np.diff(starts) * LANES
    # A round of the parallel layout must have room for the three longest rows.
    size = roomy(int(max(starts[-1] * LANES, 3 * ROOM * sizes.max(initial=0))))
    targets, weights = np.zeros(size, np.uint32), np.zeros(size, np.int32)
    targets[LANES : starts[-1] * LANES] = np.repeat(np.arange(len(sizes), dtype=np.uint32), sizes)
    targets[positions], weights[positions] = graph.indices, graph.data
    return Edges(pad_to(starts, places + 1, starts[-1]).astype(np.uint32), targets, weights)

"""From the host's models to the kernel's padded arrays."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import scipy.sparse as sp

from pcijax.core.graph import bucket, pad_to, roomy, stacked
from pcijax.search.kernel.instance import LANES, Instance, Shape
from pcijax.search.model import Model, merged

# A cell's summed weights stay below this, so that a move's cost fits an int32.
_FULL_SCALE = 2.0**27
# Cells trade values with their strongest neighbours; ties can raise the count to the second figure.
_PARTNERS, _MOST_PARTNERS = 8, 32
# A cell's scale is its weight of this rank: it can avoid the stronger ones, but not all the rest.
_DECIDING_RANK = 3
# A cell that must differ mod k from others can often move only by trading with them: favour those.
_BOUND_REPEATS = 8
_CONFLICT_PARTNERS = 24
_WIDEST_GAP = 1e3


def pack(models: Sequence[Model]) -> Instance:
    """Pad the models to one shape and stack them."""
    shape = merged([model.shape for model in models])
    places = bucket(max(model.movers for model in models))
    cells = max(places, bucket(max(len(model.cells) for model in models)))
    return stacked(_instance(model, shape, places, cells) for model in models)


def _instance(model: Model, shape: Shape, places: int, cells: int) -> Instance:
    graphs = [_whole_numbers(model.graphs[0]), *model.graphs[1:]]
    ranks, strengths = _ranks(graphs[0])
    rows = _partner_rows(model, graphs, ranks, strengths)
    members = [rows[:, column] for column in range(rows.shape[1])]
    values = shape.values
    edges_from, edge_targets, edge_weights = _edges(graphs, cells)

    def per_place(array: np.ndarray, dtype: type = np.uint32) -> np.ndarray:
        return pad_to(array, places).astype(dtype)

    return Instance(
        movers=np.asarray(model.movers, np.uint32),
        price=np.asarray(
            model.price
            * graphs[0].data.max(initial=1)
            / (model.graphs[0].data.max(initial=0) or 1),
            np.float32,
        ),
        edges_from=edges_from,
        edge_targets=_padded(edge_targets),
        edge_weights=_padded(edge_weights),
        partners_from=np.searchsorted(members[0], np.arange(places + 1)).astype(np.uint32),
        partners=tuple(_padded(column.astype(np.uint32)) for column in members[1:]),
        links=tuple(
            tuple(_padded(_lookup(graph, a, b)) for graph in graphs)
            for a, b in combinations(members, 2)
        ),
        scale=per_place(_scales(model, strengths), np.float32),
        live=per_place(model.live),
        pool_from=per_place(model.pool_of * values),
        pool_size=per_place(model.allowed.sum(axis=1)[model.pool_of]),
        allowed=model.allowed.ravel(),
        pool_values=np.argsort(~model.allowed, axis=1, kind="stable").ravel().astype(np.uint32),
        shape=shape,
    )


def _whole_numbers(graph: sp.csr_array) -> sp.csr_array:
    weights = graph.data / graph.data.max(initial=np.finfo(float).tiny)
    if weights.min(initial=1) < 1 / _FULL_SCALE:
        # A few huge weights must not round all the others away: close the wide gaps between sizes.
        sizes, size_of = np.unique(np.log(np.maximum(weights, 1e-300)), return_inverse=True)
        closed = np.cumsum(np.minimum(np.diff(sizes, prepend=sizes[0]), np.log(_WIDEST_GAP)))
        weights = np.exp(closed - closed[-1])[size_of]
    heaviest = np.bincount(graph.indices, weights, minlength=1).max() or 1.0
    # A power of two keeps whole-number ratios between weights exact, and with them the ties.
    unit = weights.min(initial=1)
    factor = 2 ** np.floor(np.log2(_FULL_SCALE * unit / heaviest)) / unit
    rounded = np.maximum(np.rint(weights * factor), 1).astype(np.int32)
    return sp.csr_array((rounded, graph.indices, graph.indptr), shape=graph.shape)


def _row_of(graph: sp.csr_array) -> np.ndarray:
    return np.repeat(np.arange(graph.shape[0], dtype=np.int32), np.diff(graph.indptr))


def _ranks(graph: sp.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Each entry's rank in its row, and each row's `_PARTNERS` strongest weights.

    A short row repeats its weakest weight, and an empty one has zeros.
    """
    rows, degrees = _row_of(graph), np.diff(graph.indptr)
    order = np.argsort((rows.astype(np.int64) << 32) - graph.data, kind="stable")
    ranks = np.empty(len(rows), np.int32)
    ranks[order] = np.arange(len(rows), dtype=np.int32) - graph.indptr[rows]
    picks = graph.indptr[:-1, None] + np.minimum(np.arange(_PARTNERS), degrees[:, None] - 1)
    return ranks, np.append(graph.data[order], 0)[picks] * (degrees[:, None] > 0)


def _scales(model: Model, strengths: np.ndarray) -> np.ndarray:
    own = strengths[: model.movers, _DECIDING_RANK].astype(float)
    usual = np.median(own[own > 0]) if own.any() else 1.0
    return np.where(own > 0, own, usual)


def _partner_rows(
    model: Model, graphs: list[sp.csr_array], ranks: np.ndarray, strengths: np.ndarray
) -> np.ndarray:
    """The cells that move together, as rows that begin with the cell that proposes."""
    owners, own = _row_of(graphs[0]), np.arange(model.movers, dtype=np.int32)
    strong = (graphs[0].data >= strengths[:, -1][owners]) & (ranks < _MOST_PARTNERS)
    pairs = [np.column_stack([owners[strong], graphs[0].indices[strong]])]
    groups = None
    for term in model.shape.terms:
        graph = graphs[term.graph]
        if term.divisor > 1:
            groups = graph[: model.movers]
        elif term.hard:
            owners, degrees = _row_of(graph), np.diff(graph.indptr)
            if not (model.shape.whole and term == model.shape.terms[-1]):
                repeats = np.full(len(owners), _BOUND_REPEATS)
            elif model.shape.capped:
                continue
            else:  # conflicts are too many for all to be partners: take some, evenly spread
                strides = np.maximum(degrees // _CONFLICT_PARTNERS, 1)[owners]
                repeats = np.arange(len(owners)) % strides == 0
            pairs.append(np.repeat(np.column_stack([owners, graph.indices]), repeats, axis=0))
    rows = np.concatenate(pairs)
    rows = rows[rows[:, 0] < model.movers]
    if groups is None:
        alone = own[np.bincount(rows[:, 0], minlength=model.movers) == 0]
        rows = np.concatenate([rows, np.column_stack([alone, alone])])
    else:
        sizes, mates = np.diff(groups.indptr), np.append(groups.indices, [0, 0])
        whole = [np.where(sizes > m, mates[groups.indptr[:-1] + m], own) for m in (0, 1)]
        # Trading with a cell of another group would break both groups.
        rows = rows[(sizes[rows] == 0).all(axis=1)]
        rows = np.concatenate([rows, np.column_stack([_row_of(groups), groups.indices])])
        rows = np.concatenate([np.column_stack([own, *whole]), rows[:, [0, 1, 0]]])
    return rows[np.argsort(rows[:, 0], kind="stable")]


def _lookup(graph: sp.csr_array, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return np.asarray(graph[rows, columns] if len(rows) else rows, np.int32)


def _edges(graphs: list[sp.csr_array], cells: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    degrees = np.concatenate([pad_to(np.diff(graph.indptr), cells) for graph in graphs])
    edges_from = np.concatenate([[0], np.cumsum(-(-degrees // LANES))])
    filled = np.repeat(
        np.tile([True, False], len(degrees)), np.column_stack([degrees, -degrees % LANES]).ravel()
    )
    targets, weights = np.zeros(len(filled), np.uint32), np.zeros(len(filled), np.int32)
    targets[filled] = np.concatenate([graph.indices for graph in graphs])
    weights[filled] = np.concatenate([graph.data for graph in graphs])
    return edges_from.astype(np.uint32), targets, weights


def _padded(array: np.ndarray) -> np.ndarray:
    return pad_to(array, roomy(len(array)))

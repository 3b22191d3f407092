"""Graphs from arrays that JAX is tracing, whose sizes must be known before their values are."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_batching import sequential_vmap
from jax.tree_util import Partial
from jaxtyping import Bool, Float, Int, Shaped

from pcijax.core import checks, pair_graphs
from pcijax.core.errors import InputError
from pcijax.core.graph import Graph
from pcijax.core.meshes import device_by_device
from pcijax.core.types import BoolScalar, stored

_MOST_CELLS = 46_340  # int32 can count the entries of this many rows and columns


class Capacity(NamedTuple):
    """Room for this many unordered pairs of cells."""

    interfering: int
    conflicting: int  # neighbours, and cells on one neighbour list


def checked_capacity(capacity: tuple[int, int] | None, cells: int) -> Capacity:
    """No more room than every pair takes, which is also the default."""
    if cells > _MOST_CELLS:
        raise InputError(
            f"a traced problem goes through a dense matrix, which cannot have {cells:,} rows: "
            "build it on the host, with pcijax.rgg or Problem.from_edges"
        )
    every = cells * (cells - 1) // 2
    if capacity is None:
        return Capacity(every, every)
    if not isinstance(capacity, tuple | list) or len(capacity) != 2:
        raise InputError(
            f"capacity must be two numbers of pairs, (interfering, conflicting), not {capacity!r}"
        )
    return Capacity(*(min(checks.whole_number("each capacity", n, 0), every) for n in capacity))


def graphs_of_matrix(
    matrix: Float[jax.Array, "cells cells"] | Partial,
    capacity: Capacity,
    derive_confusions: bool,
    carriers: Shaped[jax.Array, " cells"] | None,
) -> tuple[Graph, Graph, BoolScalar, BoolScalar]:
    """A directed table's interference and conflicts, if either overflows, and if it has weights."""
    if isinstance(matrix, Partial):

        @sequential_vmap
        def one_at_a_time(make: Partial, carriers: jax.Array | None) -> tuple[Any, ...]:
            return graphs_of_matrix(make(), capacity, derive_confusions, carriers)

        return device_by_device(one_at_a_time, *jax.lax.stop_gradient((matrix, carriers)))
    table = jnp.asarray(matrix, float)
    apart = ~jnp.eye(len(table), dtype=bool)
    lists = (table != 0) & apart
    related = apart if carriers is None else apart & (carriers[:, None] == carriers[None])
    flags = jnp.uint8(pair_graphs.COLLISION) * (lists | lists.T)
    if derive_confusions:
        listed = lists.astype(jnp.float32)
        flags |= jnp.uint8(pair_graphs.CONFUSION) * (listed.T @ listed > 0)
    weights, heavy = _compressed((table + table.T) / 2, related, capacity.interfering)
    conflicts, crowded = _compressed(flags, related, capacity.conflicting)
    return weights, conflicts, heavy | crowded, are_weights(table)


def graph_of_edges(
    cells: int,
    edges: Int[np.ndarray, "edges 2"],
    weights: Float[jax.Array, " edges"],
    directed: bool,
    carriers: np.ndarray | None,
) -> Graph:
    """W for known edges and traced weights. A repeated undirected pair gets their mean."""
    graph = pair_graphs.interference(cells, edges, np.ones(len(edges)), directed, carriers)
    present = graph.rows.astype(np.int64) * cells + graph.columns
    wanted = np.concatenate([edges, edges[:, ::-1]]).astype(np.int64) @ [cells, 1]
    kept = np.flatnonzero(np.isin(wanted, present))
    entries = np.searchsorted(present, wanted[kept])
    sums = jax.ops.segment_sum(jnp.tile(weights, 2)[kept], entries, len(present))
    return graph.with_values(sums / (2 if directed else np.bincount(entries)))


def are_weights(values: Float[jax.Array, "..."]) -> BoolScalar:
    return (jnp.isfinite(values) & (values >= 0)).all()


def _compressed(
    matrix: Shaped[jax.Array, "cells cells"], allowed: Bool[jax.Array, "cells cells"], pairs: int
) -> tuple[Graph, BoolScalar]:
    cells, entries = len(matrix), 2 * pairs
    present = allowed & (matrix != 0)
    offsets = jnp.cumulative_sum(present.sum(axis=1), include_initial=True, dtype=jnp.int32)
    (flat,) = jnp.nonzero(present.ravel(), size=entries, fill_value=0)
    rows, columns = jnp.divmod(flat.astype(jnp.int32), cells)
    values = jnp.where(rows == columns, 0, matrix.ravel()[flat])
    graph = Graph(*map(stored, (jnp.minimum(offsets, entries), rows, columns, values)))
    return graph, offsets[-1] > entries

"""W in the layout that the kernels read, and its product with a matrix."""

import functools
import operator
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int, Shaped
from jraph import GraphsTuple

from pcijax.core.errors import InputError
from pcijax.core.types import FloatScalar, IntScalar
from pcijax.partition.blockgraph import num_nodes, weights_of
from pcijax.runtime.layout import Layout
from pcijax.runtime.native import get, native, put
from pcijax.runtime.transforms import by_layout

CHUNK = 8
_MOST_DENSE_NODES = 20_000  # whose matrix takes 1.6 GB
_VECTOR = 16  # floats in a CPU's widest register


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Adjacency:
    """Each node's edges in chunks, so that a node pays for its own degree and not for a hub's.

    Edges of weight 0 are left out: most of a block's are. Spare slots have the weight 0.
    """

    first: Int[Array, " nodes+1"]  # node i owns the chunks first[i]:first[i + 1]
    owners: Int[Array, " chunks"]  # ascending, and out of range for spare chunks
    neighbours: Int[Array, "chunks CHUNK"]
    weights: Float[Array, "chunks CHUNK"]
    degrees: Float[Array, " nodes"]  # the sums of the rows of |W|
    dense: Float[Array, "nodes nodes"] | None = None  # if it is there, products use it
    layout: Layout | None = field(default=None, metadata={"static": True})  # of all work on it

    @property
    def size(self) -> int:
        return len(self.degrees)

    def totals(self, values: Shaped[Array, "chunks *width"]) -> Shaped[Array, "nodes *width"]:
        """The sum over each node's chunks."""
        return jax.ops.segment_sum(values, self.owners, self.size, indices_are_sorted=True)


@functools.partial(jax.jit, static_argnames=("layout", "dense"))
def pack(graph: GraphsTuple, layout: Layout | None = None, dense: bool = False) -> Adjacency:
    senders, receivers = (jnp.asarray(e, jnp.int32) for e in (graph.senders, graph.receivers))
    weights = lax.stop_gradient(weights_of(graph)).astype(jnp.float32)  # labels have no gradient
    if not len(weights):
        senders, receivers, weights = (jnp.zeros(1, a.dtype) for a in (senders, receivers, weights))
    size, matrix = num_nodes(graph), None
    if dense:
        if size > _MOST_DENSE_NODES:
            raise InputError(
                f"the dense product is for at most {_MOST_DENSE_NODES:,} nodes, and this graph "
                f"has {size:,}: use product='sparse'"
            )
        live = jnp.where(weights != 0, receivers, size)
        matrix = jnp.zeros((size, size), jnp.float32).at[live, senders].set(weights, mode="drop")
    serial, parallel = (functools.partial(f, size=size) for f in (pack_in_turn, pack_by_sorting))
    packed = by_layout(layout, serial, parallel, senders, receivers, weights)
    return replace(packed, dense=matrix, layout=layout)


@jax.jit
def _product(adjacency: Adjacency, x: Float[Array, "nodes width"]) -> Float[Array, "nodes width"]:
    if adjacency.dense is not None:  # under `vmap`, replicas of x become further columns
        return jnp.matmul(adjacency.dense, x, precision="highest")
    return by_layout(adjacency.layout, _product_in_registers, product_at_once, adjacency, x)


def _product_in_registers(adjacency: Adjacency, x: jax.Array) -> jax.Array:
    """A row that fills a register takes one instruction, and any other takes several."""
    width = x.shape[1]
    spare = (1 << (width - 1).bit_length()) - width if width < _VECTOR else 0
    return product_in_turn(adjacency, jnp.pad(x, ((0, 0), (0, spare))))[:, :width]


@jax.custom_vjp
def product(adjacency: Adjacency, x: Float[Array, "nodes width"]) -> Float[Array, "nodes width"]:
    """W @ x."""
    return _product(adjacency, x)


# W is symmetric, so the backward pass is the same gather and needs no scatter.
product.defvjp(
    lambda adjacency, x: (_product(adjacency, x), adjacency),
    lambda adjacency, gradient: (None, _product(adjacency, gradient)),
)


def row_norms(adjacency: Adjacency) -> Float[Array, " nodes"]:
    """The Euclidean norm of each row of W."""
    # Squares of very small weights would underflow, so each is taken against its node's degree.
    degrees = jnp.maximum(adjacency.degrees, 1e-30)
    shares = ((adjacency.weights / degrees[adjacency.owners, None]) ** 2).sum(axis=1)
    return degrees * jnp.sqrt(adjacency.totals(shares))


def mean_degree(adjacency: Adjacency) -> FloatScalar:
    """The mean weighted degree of the nodes that have an edge."""
    degrees = adjacency.degrees
    return jnp.maximum(degrees.sum() / jnp.maximum((degrees > 0).sum(dtype=jnp.float32), 1), 1e-30)


def slots(adjacency: Adjacency) -> Iterator[tuple[Int[Array, " chunks"], Float[Array, " chunks"]]]:
    """The neighbour and the weight in each place of the chunks.

    A sum over these fuses into one pass. A sum along an axis takes five times as long on a CPU.
    """
    return ((adjacency.neighbours[:, s], adjacency.weights[:, s]) for s in range(CHUNK))


def rows(x: Shaped[Array, "nodes *width"], nodes: Int[Array, " n"]) -> Shaped[Array, "n *width"]:
    """`x[nodes]`, for nodes that are known to be in range."""
    return x.at[nodes].get(mode="promise_in_bounds", wrap_negative_indices=False)


def chunk_sum(
    adjacency: Adjacency, chunk: IntScalar, x: Float[Array, "nodes width"]
) -> Float[Array, " width"]:
    """One chunk's part of its owner's row of W @ x."""
    terms = (
        get(adjacency.weights, chunk, slot) * get(x, get(adjacency.neighbours, chunk, slot))
        for slot in range(CHUNK)
    )
    return functools.reduce(operator.add, terms)


@native
def product_in_turn(
    adjacency: Adjacency, x: Float[Array, "nodes width"]
) -> Float[Array, "nodes width"]:
    def add(chunk: jax.Array, total: jax.Array) -> jax.Array:
        owner = get(adjacency.owners, chunk)
        return put(total, owner, get(total, owner) + chunk_sum(adjacency, chunk, x))

    return lax.fori_loop(0, adjacency.first[-1], add, jnp.zeros_like(x))


def product_at_once(
    adjacency: Adjacency, x: Float[Array, "nodes width"]
) -> Float[Array, "nodes width"]:
    terms = (weight[:, None] * rows(x, other) for other, weight in slots(adjacency))
    return adjacency.totals(functools.reduce(operator.add, terms))


@native
def pack_in_turn(
    senders: Int[Array, " edges"],
    receivers: Int[Array, " edges"],
    weights: Float[Array, " edges"],
    *,
    size: int,
) -> Adjacency:
    """A counting sort, which on a CPU is many times as fast as `argsort`."""
    chunks = _most_chunks(len(weights), size)

    def count(edge: jax.Array, counts: jax.Array) -> jax.Array:
        node = get(receivers, edge)
        return put(counts, node, get(counts, node) + (get(weights, edge) != 0))

    counts = lax.fori_loop(0, len(weights), count, jnp.zeros(size, jnp.int32))

    def reserve(node: jax.Array, first: jax.Array) -> jax.Array:
        return put(first, node + 1, get(first, node) + _chunks_for(get(counts, node)))

    first = lax.fori_loop(0, size, reserve, jnp.zeros(size + 1, jnp.int32))

    def place(edge: jax.Array, state: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
        free, owners, neighbours, packed, degrees = state
        node, weight = get(receivers, edge), get(weights, edge)
        free = put(free, node, get(free, node) + (weight != 0))
        slot = lax.select(weight != 0, get(free, node) - 1, jnp.int32(chunks * CHUNK - 1))
        return (
            free,
            put(owners, lax.div(slot, jnp.int32(CHUNK)), jnp.where(weight != 0, node, size)),
            put(neighbours, slot, get(senders, edge)),
            put(packed, slot, weight),
            put(degrees, node, get(degrees, node) + abs(weight)),
        )

    empty = (
        first * CHUNK,
        jnp.full(chunks, size, jnp.int32),
        jnp.zeros(chunks * CHUNK, jnp.int32),
        jnp.zeros(chunks * CHUNK, jnp.float32),
        jnp.zeros(size, jnp.float32),
    )
    _, owners, neighbours, packed, degrees = lax.fori_loop(0, len(weights), place, empty)
    shape = (chunks, CHUNK)
    return Adjacency(first, owners, neighbours.reshape(shape), packed.reshape(shape), degrees)


def pack_by_sorting(
    senders: Int[Array, " edges"],
    receivers: Int[Array, " edges"],
    weights: Float[Array, " edges"],
    *,
    size: int,
) -> Adjacency:
    chunks = _most_chunks(len(weights), size)
    nodes, senders, weights = lax.sort((jnp.where(weights != 0, receivers, size), senders, weights))
    starts = jnp.searchsorted(nodes, jnp.arange(size + 1))
    first = jnp.cumulative_sum(_chunks_for(jnp.diff(starts)), include_initial=True, dtype=jnp.int32)
    rank = jnp.arange(len(nodes)) - starts[nodes]
    place = jnp.divmod(jnp.where(nodes < size, first[nodes] * CHUNK + rank, chunks * CHUNK), CHUNK)
    return Adjacency(
        first,
        jnp.full(chunks, size, jnp.int32).at[place[0]].set(nodes, mode="drop"),
        jnp.zeros((chunks, CHUNK), jnp.int32).at[place].set(senders, mode="drop"),
        jnp.zeros((chunks, CHUNK), jnp.float32).at[place].set(weights, mode="drop"),
        jax.ops.segment_sum(abs(weights), nodes, size, indices_are_sorted=True),
    )


def _chunks_for(edges: jax.Array) -> jax.Array:
    return lax.div(edges + (CHUNK - 1), jnp.asarray(CHUNK, edges.dtype))


def _most_chunks(edges: int, nodes: int) -> int:
    """One more than can be in use: the last takes the edges that are left out."""
    return (edges + (CHUNK - 1) * nodes) // CHUNK + 1

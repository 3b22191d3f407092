"""How the nodes of a network hear of each other: through jraph, or through GPO's packed graph."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
import jraph
from jaxtyping import Array, Float, Int

from pcijax.core.types import Key
from pcijax.partition.adjacency import Adjacency, product, row_norms
from pcijax.partition.blockgraph import Limits, num_nodes, weights_of, with_nodes

Features: TypeAlias = Float[Array, "nodes width"]


class Packed(NamedTuple):
    """One graph as GPO hands it over. Its messages pass several times as fast as through jraph."""

    adjacency: Adjacency
    key: Key  # for the first parameters: deriving one as Flax does takes long to compile
    limits: Limits
    norms: Float[Array, " nodes"]  # kept here, so that no epoch computes them again

    @classmethod
    def of(cls, adjacency: Adjacency, key: Key, limits: Limits) -> "Packed":
        return cls(adjacency, key, limits, row_norms(adjacency))


class Passing(NamedTuple):
    gather: Callable[[Features], Features]  # W @ h
    total: Callable[[Features], Array]  # the sum over each node's own graph
    degrees: Float[Array, " nodes"]  # the sums of the rows of |W|
    norms: Float[Array, " nodes"]  # their Euclidean norms


def passing_of(graph: jraph.GraphsTuple | Packed) -> Passing:
    if not isinstance(graph, Packed):
        return _through_jraph(with_nodes(graph))
    return Passing(
        lambda h: product(graph.adjacency, h),
        lambda h: h.sum(axis=0, keepdims=True),
        graph.adjacency.degrees,
        graph.norms,
    )


def _through_jraph(graph: jraph.GraphsTuple) -> Passing:
    size, graphs, weights = num_nodes(graph), len(graph.n_node), weights_of(graph)
    bare = graph._replace(edges=weights[:, None], globals=None)
    convolve = jraph.GraphNetwork(
        update_edge_fn=lambda weight, sender, receiver, _: weight * sender,
        update_node_fn=lambda node, sent, received, _: received,
    )
    owner: Int[Array, " nodes"] = jnp.repeat(
        jnp.arange(graphs), jnp.asarray(graph.n_node), total_repeat_length=size
    )
    degrees, squares = (
        jraph.segment_sum(values, graph.receivers, size) for values in (abs(weights), weights**2)
    )
    return Passing(
        lambda h: convolve(bare._replace(nodes=h)).nodes,
        lambda h: jraph.segment_sum(h, owner, graphs)[owner],
        degrees,
        jnp.sqrt(squares + 1e-36),  # the root of 0 has no gradient
    )

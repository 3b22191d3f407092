"""The paper's network: trainable embeddings, two graph convolutions, GraphNorm and a softmax."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import flax.linen as nn
import jax
import jax.numpy as jnp
import jraph
import numpy as np
from jaxtyping import Array, Float, Int

from pcijax.core import checks
from pcijax.core.types import IntScalar, Key
from pcijax.partition.adjacency import Adjacency, product
from pcijax.partition.blockgraph import num_nodes, weights_of, with_nodes
from pcijax.partition.draws import uniform

_Features: TypeAlias = Float[Array, "nodes width"]


class Packed(NamedTuple):
    """One graph as GPO hands it over. Its messages pass several times as fast as through jraph."""

    adjacency: Adjacency
    key: Key  # for the first parameters: deriving one as Flax does takes long to compile
    parts: IntScalar  # how many of the k labels to use


class GNN(nn.Module):
    """Maps a `jraph.GraphsTuple` to the paper's H: a row of k probabilities for each node.

    Each of two layers is `h_i <- A h_i + B sum_j W[i, j] h_j`, with the weights in `graph.edges`.
    If `graph.nodes` is a matrix of floats, it is the input, and the parameters fit any graph.
    Otherwise each node has a trainable embedding, as in the paper. The graphs of a `jraph.batch`
    do not affect each other, and padding affects nothing.

    >>> from pcijax.partition import block_graph
    >>> path = block_graph(3, [(0, 1), (1, 2)])
    >>> jax.jit(GNN(k=2).init_with_output)(jax.random.key(0), path)[0].shape
    (3, 2)

    Args:
        width_per_part: the embeddings and the hidden layer have this many features for each part.
        scale_free: a node hears the weighted mean of its neighbours, and not their sum.
    """

    k: int
    width_per_part: int = 5
    scale_free: bool = True  # paper: False

    @nn.compact
    def __call__(self, graph: jraph.GraphsTuple | Packed) -> Float[Array, "nodes k"]:
        k = checks.whole_number("k", self.k, 1)
        width = k * checks.whole_number("width_per_part", self.width_per_part, 1)
        key: Key | None
        if isinstance(graph, Packed):
            passing, h, key, parts = _through_chunks(graph.adjacency), None, graph.key, graph.parts
        else:
            graph = with_nodes(graph)
            passing, h, parts = _through_jraph(graph), _features_of(graph), jnp.int32(k)
            key = self.make_rng("params") if self.is_initializing() else None
        # A node with no edge has no part in the loss, and padding is made of such nodes.
        active = (passing.degrees > 0).astype(jnp.float32)[:, None]
        scale = 1 / jnp.maximum(passing.degrees, 1e-30)[:, None] if self.scale_free else 1
        used = self.width_per_part * parts

        def xavier(name: str, stream: int, shape: tuple[int, ...], *fans: Array | int) -> Array:
            # With fewer parts than k, the spare features start at 0, where they have no gradient.
            def draw(given: Key) -> Array:
                rows = np.arange(shape[-2])[:, None] < fans[0] if stream else active
                bound = rows * (np.arange(shape[-1]) < fans[1]) * jnp.sqrt(6 / sum(fans))
                draws = uniform(given if key is None else key, stream, shape)
                return jnp.asarray(bound * (2 * draws - 1), jnp.float32)

            return self.param(name, draw)

        inputs = used if h is None else h.shape[1]
        if h is None:
            h = xavier("embeddings", 0, (len(active), width), active.sum(), used)
        own, others = xavier("hidden", 1, (2, h.shape[1], width), inputs, used)
        h = h @ own + (scale * passing.gather(h)) @ others
        h = nn.relu(GraphNorm()(h, active, passing.total))
        own, others = xavier("output", 2, (2, width, k), used, parts)
        # Projecting first leaves k columns to aggregate, not `width`.
        logits = h @ own + scale * passing.gather(h @ others)
        return jax.nn.softmax(jnp.where(np.arange(k) < parts, logits, -jnp.inf))


class GraphNorm(nn.Module):
    """Normalises each feature over the active nodes of each graph (Cai et al., 2021)."""

    @nn.compact
    def __call__(
        self, h: _Features, active: Float[Array, "nodes 1"], total: Callable[[Array], Array]
    ) -> _Features:
        start = np.repeat(np.array([[1], [1], [0]], np.float32), h.shape[1], axis=1)
        shift, gain, bias = self.param("shift_gain_bias", lambda _: jnp.asarray(start))
        share = active / jnp.maximum(total(active), 1)
        centred = h - shift * total(share * h)
        variance = total(share * centred**2)
        return centred * (gain * jax.lax.rsqrt(variance + 1e-5)) + bias


class _Passing(NamedTuple):
    """How the nodes hear of each other."""

    gather: Callable[[_Features], _Features]  # W @ h
    total: Callable[[_Features], Array]  # the sum over each node's own graph
    degrees: Float[Array, " nodes"]  # weighted


def _through_chunks(adjacency: Adjacency) -> _Passing:
    return _Passing(lambda h: product(adjacency, h), lambda h: h.sum(axis=0), adjacency.degrees)


def _through_jraph(graph: jraph.GraphsTuple) -> _Passing:
    size, graphs = num_nodes(graph), len(graph.n_node)
    bare = graph._replace(edges=weights_of(graph)[:, None], globals=None)
    convolve = jraph.GraphNetwork(
        update_edge_fn=lambda weight, sender, receiver, _: weight * sender,
        update_node_fn=lambda node, sent, received, _: received,
    )
    owner: Int[Array, " nodes"] = jnp.repeat(
        jnp.arange(graphs), jnp.asarray(graph.n_node), total_repeat_length=size
    )

    def gather(h: _Features) -> _Features:
        return convolve(bare._replace(nodes=h)).nodes

    degrees = gather(jnp.ones((size, 1), jnp.float32))[:, 0]
    return _Passing(gather, lambda h: jraph.segment_sum(h, owner, graphs)[owner], degrees)


def _features_of(graph: jraph.GraphsTuple) -> _Features | None:
    nodes = graph.nodes
    given = getattr(nodes, "ndim", 0) == 2 and jnp.issubdtype(nodes.dtype, jnp.floating)
    return jnp.asarray(nodes) if given else None

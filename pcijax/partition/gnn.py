"""The paper's network: trainable embeddings, two graph convolutions, GraphNorm and a softmax."""

from collections.abc import Callable

import flax.linen as nn
import jax
import jax.numpy as jnp
import jraph
import numpy as np
from jaxtyping import Array, Float

from pcijax.core import checks
from pcijax.core.types import Key
from pcijax.partition.draws import uniform
from pcijax.partition.passing import Features, Packed, passing_of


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
        passing = passing_of(graph)
        if isinstance(graph, Packed):
            h, key, parts = None, graph.key, graph.limits.parts
        else:
            h, parts = _features_of(graph), jnp.int32(k)
            key = self.make_rng("params") if self.is_initializing() else None
        # A node with no edge has no part in the loss, and padding is made of such nodes.
        active = (passing.degrees > 0).astype(jnp.float32)[:, None]
        scale = 1 / jnp.maximum(passing.degrees, 1e-30)[:, None] if self.scale_free else 1
        used = self.width_per_part * parts

        def xavier(name: str, stream: int, shape: tuple[int, ...], *fans: Array | int) -> Array:
            # With fewer parts than k, the spare features start at 0, where they have no gradient.
            def draw(given: Key) -> Array:
                rows = np.arange(shape[-2])[:, None] < fans[0] if stream else active
                bound = rows * (np.arange(shape[-1])[None] < fans[1]) * jnp.sqrt(6 / sum(fans))
                draws = uniform(given if key is None else key, stream, shape)
                return jnp.asarray(jnp.broadcast_to(bound, shape) * (2 * draws - 1), jnp.float32)

            return self.param(name, draw)

        inputs = used if h is None else h.shape[1]
        if h is None:
            h = xavier("embeddings", 0, (len(active), width), active.sum(), used)
        from_self, others = xavier("hidden", 1, (2, h.shape[1], width), inputs, used)
        h = h @ from_self + (scale * passing.gather(h)) @ others
        h = nn.relu(GraphNorm()(h, active, passing.total))
        from_self, others = xavier("output", 2, (2, width, k), used, parts)
        # Projecting first leaves k columns to aggregate, not `width`.
        logits = h @ from_self + scale * passing.gather(h @ others)
        return jax.nn.softmax(jnp.where(np.arange(k)[None] < parts, logits, -jnp.inf))


class GraphNorm(nn.Module):
    """Normalises each feature over the active nodes of each graph (Cai et al., 2021)."""

    @nn.compact
    def __call__(
        self, h: Features, active: Float[Array, "nodes 1"], total: Callable[[Array], Array]
    ) -> Features:
        start = np.repeat(np.array([[1], [1], [0]], np.float32), h.shape[1], axis=1)
        shift, gain, bias = self.param("shift_gain_bias", lambda _: jnp.asarray(start))[:, None]
        share = active / jnp.maximum(total(active), 1)
        centred = h - shift * total(share * h)
        variance = total(share * centred**2)
        return centred * (gain * jax.lax.rsqrt(variance + 1e-5)) + bias


def _features_of(graph: jraph.GraphsTuple) -> Features | None:
    nodes = graph.nodes
    given = getattr(nodes, "ndim", 0) == 2 and jnp.issubdtype(nodes.dtype, jnp.floating)
    return jnp.asarray(nodes) if given else None

"""The paper's network: trainable embeddings, two graph convolutions, GraphNorm and a softmax."""

import flax.linen as nn
import jax
import jax.numpy as jnp

from pcijax.partition.adjacency import Adjacency, product
from pcijax.partition.draws import uniform


class GNN(nn.Module):
    """Maps a graph to a row of k probabilities for each node."""

    k: int
    width: int
    averaged: bool

    @nn.compact
    def __call__(self, adjacency: Adjacency, key: jax.Array) -> jax.Array:
        # A node with no edge has no part in the loss, and padding is made of such nodes.
        active = (adjacency.degrees > 0).astype(jnp.float32)[:, None]
        scale = 1 / jnp.maximum(adjacency.degrees, 1e-30)[:, None] if self.averaged else 1

        def xavier(
            name: str, stream: int, shape: tuple[int, int], rows: jax.Array | int
        ) -> jax.Array:
            bound = jnp.sqrt(6 / jnp.float32(rows + shape[1]))
            return self.param(name, lambda _: bound * (2 * uniform(key, stream, shape) - 1))

        width, k = self.width, self.k
        h = xavier("embeddings", 0, (adjacency.size, width), active.sum())
        own, others = (xavier(f"hidden_{i}", 1 + i, (width, width), width) for i in range(2))
        h = h @ own + (scale * product(adjacency, h)) @ others
        h = nn.relu(GraphNorm()(h, active))
        own, others = (xavier(f"output_{i}", 3 + i, (width, k), width) for i in range(2))
        # Projecting first leaves k columns to aggregate, not `width`.
        return nn.softmax(h @ own + scale * product(adjacency, h @ others))


class GraphNorm(nn.Module):
    """Normalises each feature over the active nodes (Cai et al., 2021)."""

    @nn.compact
    def __call__(self, h: jax.Array, active: jax.Array) -> jax.Array:
        shift, gain, bias = (
            self.param(name, nn.initializers.constant(value), h.shape[1:], jnp.float32)
            for name, value in (("shift", 1.0), ("gain", 1.0), ("bias", 0.0))
        )
        share = active / jnp.maximum(active.sum(), 1)
        centred = h - shift * (share * h).sum(axis=0)
        variance = (share * centred**2).sum(axis=0)
        return centred * (gain * jax.lax.rsqrt(variance + 1e-5)) + bias

"""The paper's network: trainable embeddings, two graph convolutions, GraphNorm and a softmax."""

from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np

from pcijax.partition.adjacency import Adjacency, product
from pcijax.partition.draws import uniform


class GNN(nn.Module):
    """Maps a graph to a row of logits for each node; their softmax is the paper's H."""

    k: int
    width_per_part: int
    averaged: bool

    @nn.compact
    def __call__(self, adjacency: Adjacency, key: jax.Array, parts: jax.Array) -> jax.Array:
        # A node with no edge has no part in the loss, and padding is made of such nodes.
        active = (adjacency.degrees > 0).astype(jnp.float32)[:, None]
        scale = 1 / jnp.maximum(adjacency.degrees, 1e-30)[:, None] if self.averaged else 1
        width, used = self.width_per_part * self.k, self.width_per_part * parts

        def xavier(name: str, stream: int, shape: tuple[int, ...], *fans: Any) -> jax.Array:
            # With fewer parts than k, the spare features start at 0, where they have no gradient.
            def draw(_: jax.Array) -> jax.Array:
                rows = np.arange(shape[-2])[:, None] < fans[0] if stream else active
                bound = rows * (np.arange(shape[-1]) < fans[1]) * jnp.sqrt(6 / sum(fans))
                return (bound * (2 * uniform(key, stream, shape) - 1)).astype(jnp.float32)

            return self.param(name, draw)

        h = xavier("embeddings", 0, (adjacency.size, width), active.sum(), used)
        own, others = xavier("hidden", 1, (2, width, width), used, used)
        h = h @ own + (scale * product(adjacency, h)) @ others
        h = nn.relu(GraphNorm()(h, active))
        own, others = xavier("output", 2, (2, width, self.k), used, parts)
        # Projecting first leaves k columns to aggregate, not `width`.
        return h @ own + scale * product(adjacency, h @ others)


class GraphNorm(nn.Module):
    """Normalises each feature over the active nodes (Cai et al., 2021)."""

    @nn.compact
    def __call__(self, h: jax.Array, active: jax.Array) -> jax.Array:
        start = np.repeat(np.array([[1], [1], [0]], np.float32), h.shape[1], axis=1)
        shift, gain, bias = self.param("shift_gain_bias", lambda _: jnp.asarray(start))
        share = active / jnp.maximum(active.sum(), 1)
        centred = h - shift * (share * h).sum(axis=0)
        variance = (share * centred**2).sum(axis=0)
        return centred * (gain * jax.lax.rsqrt(variance + 1e-5)) + bias

"""GPO's default network: one graph convolution, applied again to its own output in each epoch."""

from typing import NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
import jraph
import numpy as np
from jaxtyping import Array, Float

from pcijax.core import checks
from pcijax.core.types import Key
from pcijax.partition.blockgraph import limits_of
from pcijax.partition.draws import uniform
from pcijax.partition.passing import Packed, passing_of

# Each kind of parameter counts this many times, so that one learning rate suits both.
EMBEDDING_GAIN, _WEIGHT_GAIN = 100.0, 0.1
_FIRST_WEIGHTS = {"own": 4.0, "neighbours": -2.0}  # keep to one's label, and avoid the neighbours'
_NEWS = 0.27  # the rest of a message is the earlier ones, or all nodes would overreact together


class Memory(NamedTuple):
    """What one call of `RecurrentGNN` leaves for the next. Nodes come last, which is faster."""

    soft: Float[Array, "k nodes"]  # H
    logits: Float[Array, "k nodes"]  # log H, but for a constant of each node
    field: Float[Array, "k nodes"]  # WH
    messages: Float[Array, "k nodes"]


class RecurrentGNN(nn.Module):
    """Maps a `jraph.GraphsTuple` and the last call's memory to probabilities H and a new memory.

    A call is `h_i <- softmax(e_i + a h_i + b m_i)`. The message `m_i` is a running mean of
    `sum_j W[i, j] h_j`, times sqrt(k / 3), over the norm of row i of W. The embeddings e and the
    weights a and b are trained. All labels share a and b, because no label differs from another.
    Gradients are exact, also through the memory of earlier calls.

    >>> from pcijax.partition import block_graph
    >>> network, path = RecurrentGNN(k=2), block_graph(3, [(0, 1), (1, 2)])
    >>> (soft, memory), variables = jax.jit(network.init_with_output)(jax.random.key(0), path)
    >>> jax.jit(network.apply)(variables, path, memory)[0].shape
    (3, 2)

    Args:
        messages: False leaves `b m_i` out, for an ablation.
    """

    k: int
    messages: bool = True

    @nn.compact
    def __call__(
        self, graph: jraph.GraphsTuple | Packed, memory: Memory | None = None
    ) -> tuple[Float[Array, "nodes k"], Memory]:
        k, passing = checks.whole_number("k", self.k, 1), passing_of(graph)
        packed = graph if isinstance(graph, Packed) else None
        limits = packed.limits if packed else limits_of(graph, k)
        shape, used = (k, len(passing.degrees)), np.arange(k)[:, None] < limits.parts

        def draw(key: Key) -> Array:
            draws = uniform(packed.key if packed else key, 0, shape[::-1]).T
            return (draws - 0.5) * (0.1 / EMBEDDING_GAIN)

        embeddings = EMBEDDING_GAIN * self.param("embeddings", draw)
        from_self, others = (
            first + _WEIGHT_GAIN * self.param(name, lambda _: jnp.float32(0))
            for name, first in _FIRST_WEIGHTS.items()
        )
        memory = memory or blank_memory(*shape)
        heard = from_self * memory.soft + (others * memory.messages if self.messages else 0)
        logits = jnp.where(used, embeddings + heard, -jnp.inf)
        soft = _softmax(logits)
        logits = jnp.where(used, logits - logits.max(axis=0, keepdims=True), 0)

        field = limits.alike(passing.gather(soft.T).T)
        # With more labels, each has a smaller part of the field.
        gain = jnp.sqrt(jnp.float32(limits.parts) / 3)
        news = field * (gain / jnp.maximum(passing.norms, 1e-18))[None]
        return soft.T, Memory(
            soft, logits, field, memory.messages + _NEWS * (news - memory.messages)
        )


def blank_memory(k: int, nodes: int) -> Memory:
    return Memory(*(jnp.zeros((k, nodes), jnp.float32),) * len(Memory._fields))


@jax.custom_jvp
def _softmax(logits: Float[Array, "k nodes"]) -> Float[Array, "k nodes"]:
    """`jax.nn.softmax`, whose derivative is here stated in a form that takes fewer passes."""
    return jax.nn.softmax(logits, axis=0)


_softmax.defjvps(lambda change, soft, _: soft * (change - (soft * change).sum(0, keepdims=True)))

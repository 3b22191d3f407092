"""GPO's default network: one graph convolution, applied again to its own output in each epoch."""

import functools
from typing import NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
import jraph
import numpy as np
from jaxtyping import Array, Bool, Float

from pcijax.core import checks
from pcijax.core.types import Key
from pcijax.partition.draws import uniform
from pcijax.partition.passing import Packed, passing_of

# Each kind of parameter counts this many times, so that one learning rate suits both. Powers of
# two are exact in any order of the products.
EMBEDDING_GAIN, _WEIGHT_GAIN = 64.0, 0.25
_FIRST_WEIGHTS = {"own": 4.0, "neighbours": -2.0}  # keep to one's label, and avoid the neighbours'
_NEWS = 0.45  # the rest of a message is the earlier ones, or all nodes would overreact together
_LEAK = 0.12  # see `_softmax`


class Memory(NamedTuple):
    """What one call of `RecurrentGNN` leaves for the next. Nodes come last, which is faster."""

    soft: Float[Array, "k nodes"]  # H
    logits: Float[Array, "k nodes"]  # log H, but for a constant of each node
    field: Float[Array, "k nodes"]  # WH
    messages: Float[Array, "k nodes"]


class RecurrentGNN(nn.Module):
    """Maps a `jraph.GraphsTuple` and the last call's memory to probabilities H and a new memory.

    A call is `h_i <- softmax(e_i + a h_i + b m_i)`. The message `m_i` is a running mean of
    `sum_j W[i, j] h_j`, over the norm of row i of W. The embeddings e and the weights a and b
    are trained. All labels share a and b, because no label differs from another.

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
        shape, parts = (k, len(passing.degrees)), packed.parts if packed else jnp.int32(k)
        used = np.arange(k)[:, None] < parts

        def draw(key: Key) -> Array:
            draws = uniform(packed.key if packed else key, 0, shape[::-1]).T
            return (draws - 0.5) * (0.1 / EMBEDDING_GAIN)

        embeddings = EMBEDDING_GAIN * self.param("embeddings", draw)
        changes = (self.param(name, lambda _: jnp.float32(0)) for name in _FIRST_WEIGHTS)
        from_self, others = (
            _for_each_node(first + _WEIGHT_GAIN * change, shape[1])
            for first, change in zip(_FIRST_WEIGHTS.values(), changes, strict=True)
        )
        # Training looks back over no earlier call, so an epoch needs one product with W.
        memory = jax.lax.stop_gradient(memory or blank_memory(*shape))
        heard = from_self * memory.soft + (others * memory.messages if self.messages else 0)
        logits = jnp.where(used, embeddings + heard, -jnp.inf)
        logits = jax.lax.stop_gradient(logits - logits.max(axis=0, keepdims=True))
        soft = _softmax(logits, used, embeddings, heard)

        field = passing.gather(jax.lax.stop_gradient(soft).T).T
        news = field * (1 / jnp.maximum(passing.norms, 1e-30))[None]
        messages = memory.messages + _NEWS * (news - memory.messages)
        return soft.T, Memory(soft, jnp.where(used, logits, 0), field, messages)


def blank_memory(k: int, nodes: int) -> Memory:
    return Memory(*(jnp.zeros((k, nodes), jnp.float32),) * len(Memory._fields))


@functools.partial(jax.custom_vjp, nondiff_argnums=(1,))
def _for_each_node(weight: Array, nodes: int) -> Float[Array, "1 nodes"]:
    """The weight in sixteenths, which hides the last bits in which two compilers differ."""
    return jnp.full((1, nodes), jnp.round(16 * weight) / 16)


def _sum_in_any_order(nodes: int, _: None, terms: Float[Array, "1 nodes"]) -> tuple[Array]:
    """The gradient of a shared weight, summed as integers.

    Training amplifies the last bit of a sum of floats, which changes with padding and with `vmap`.
    """
    if nodes >= 2**21:  # the integers could overflow
        return (terms.sum(),)
    step = jnp.maximum(abs(terms).max(), 1e-30) / 2**20
    whole = jnp.round(terms / step).astype(jnp.int32)
    high, low = (part.sum(dtype=jnp.int32) for part in (whole >> 10, whole & 1023))
    return ((1024 * high.astype(terms.dtype) + low.astype(terms.dtype)) * step,)


_for_each_node.defvjp(lambda weight, n: (_for_each_node(weight, n), None), _sum_in_any_order)


@jax.custom_jvp
def _softmax(logits: Array, used: Bool[Array, "k 1"], embeddings: Array, heard: Array) -> Array:
    """The softmax of `logits`, which are `embeddings + heard` less each node's largest.

    A row that has hardened has no gradient, and would never change again. So the embeddings also
    get a little of the natural gradient, which does not vanish. The weights get the exact one.
    """
    powers = jnp.exp(logits)
    return powers / powers.sum(axis=0, keepdims=True)


@_softmax.defjvp
def _softmax_jvp(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
    soft, used, (*_, embeddings, heard) = _softmax(*primals), primals[1], tangents
    change = jnp.where(used, soft + _LEAK * (1 - soft), 0) * embeddings + soft * heard
    return soft, change - soft * change.sum(axis=0, keepdims=True)

"""Random starting points."""

import math

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from pcijax.core.types import Key
from pcijax.runtime.native import mix


def uniform(key: Key, stream: int, shape: tuple[int, ...]) -> Float[Array, "..."]:
    """Numbers in (0, 1). More rows leave the earlier ones as they are, so padding shifts nothing.

    This is a hash and not `jax.random`, each use of which takes long to compile.
    """
    words = jax.random.key_data(key)
    index = jnp.arange(math.prod(shape), dtype=jnp.uint32).reshape(shape)
    bits = mix(mix(index + mix(words[0] + stream)) ^ words[-1])
    return ((bits >> 9).astype(jnp.float32) + 0.5) / 2**23

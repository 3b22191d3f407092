"""Array types. jaxtyping adds the kind and the shape: `Int[AnyArray, " cells"]`."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeAlias, cast

import jax
import numpy as np
from jaxtyping import Bool, Float, Int, Shaped
from numpy.typing import ArrayLike

# NumPy on the host, where weights keep their float64 value; JAX inside a transformation.
# Kernels, which only ever see the second, use `jax.Array`.
AnyArray: TypeAlias = np.ndarray | jax.Array
# The same in a `Problem`. Nearly all code reads one on the host, so a type checker is told that.
if TYPE_CHECKING:
    Stored: TypeAlias = np.ndarray
else:
    Stored = AnyArray
# What a caller may pass for an array. `pcijax.core.checks` makes one of it.
Values: TypeAlias = ArrayLike | Iterable[ArrayLike]

Key: TypeAlias = Shaped[jax.Array, "..."]  # one JAX PRNG key, typed or raw
IntScalar: TypeAlias = Int[jax.Array, ""]
FloatScalar: TypeAlias = Float[jax.Array, ""]
BoolScalar: TypeAlias = Bool[jax.Array, ""]


def stored(array: AnyArray) -> Stored:
    return cast(Stored, array)


def is_traced(*trees: object) -> bool:
    """Whether any of these pytrees holds a value that `jit`, `vmap` or `grad` is tracing."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))

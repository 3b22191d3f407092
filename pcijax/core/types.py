"""Array types for code that uses JAX. jaxtyping adds the kind and the shape."""

from typing import TypeAlias

import jax
import numpy as np
from jaxtyping import Bool, Float, Int, Shaped

from pcijax.core import pytrees
from pcijax.core.arrays import Stored as Stored
from pcijax.core.arrays import Values as Values
from pcijax.core.arrays import is_traced as is_traced
from pcijax.core.arrays import stored as stored

pytrees.register()

# NumPy on the host, where weights keep their float64 value; JAX inside a transformation.
# Kernels, which only ever see the second, use `jax.Array`.
AnyArray: TypeAlias = np.ndarray | jax.Array
Key: TypeAlias = Shaped[jax.Array, "..."]  # one JAX PRNG key, typed or raw
IntScalar: TypeAlias = Int[jax.Array, ""]
FloatScalar: TypeAlias = Float[jax.Array, ""]
BoolScalar: TypeAlias = Bool[jax.Array, ""]

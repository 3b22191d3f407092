"""Array types for code that must run without JAX, as the planner's quick jobs do."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, TypeAlias, cast

import numpy as np

from pcijax.core.pytrees import jax_if_loaded

if TYPE_CHECKING:
    import jax
    from jaxtyping import Bool as Bool
    from jaxtyping import Float as Float
    from jaxtyping import Int as Int
    from jaxtyping import Shaped as Shaped
    from numpy.typing import ArrayLike

    # What a caller may pass for an array. `pcijax.core.checks` makes one of it.
    Values: TypeAlias = ArrayLike | Iterable[ArrayLike]
else:
    # The notation is jaxtyping's, which takes a tenth of an audit's time to import.
    Bool = Float = Int = Shaped = Annotated
    Values = np.ndarray | Iterable

# An array of a `Problem`. It is JAX's inside a transformation, but most code reads it on the host.
Stored: TypeAlias = np.ndarray


def stored(array: "np.ndarray | jax.Array") -> Stored:
    return cast(Stored, array)


def is_traced(*trees: object) -> bool:
    """Whether any of these pytrees holds a value that `jit`, `vmap` or `grad` is tracing."""
    if (jax := jax_if_loaded()) is None:
        return False
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))

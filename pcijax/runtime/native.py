"""Sequential JAX loops that run at native speed on the CPU.

XLA's CPU runtime dispatches each operation of a loop body on its own, which costs far more than a
scalar step. A native kernel is instead compiled whole, into one machine-code function (see `xla`).
Such a call cannot hold a scatter, a sort or a custom call (so no `.at[]` and no
`jax.random`): kernels index with `get` and `put`, and draw from `mix`.
"""

import functools
from collections.abc import Callable, Hashable
from typing import TypeAlias, TypeVar, cast

import jax
import jax.numpy as jnp
from jax import lax
from jax.custom_batching import sequential_vmap
from jaxtyping import Array, ArrayLike, Int, PyTree, Shaped, UInt32

from pcijax.core.types import AnyArray
from pcijax.runtime import xla

Kernel = TypeVar("Kernel", bound=Callable[..., PyTree])
Index: TypeAlias = int | Int[ArrayLike, ""]


def native(kernel: Kernel) -> Kernel:
    """Compile a function as one unit on the CPU; other back ends run it as it is.

    Positional arguments are pytrees of arrays, and keyword arguments are static. Under `vmap` the
    CPU takes the batch one member at a time, so that each loop stops when its own work is done.
    """

    @functools.cache
    def specialised(**static: Hashable) -> Callable[..., PyTree]:
        plain = jax.jit(functools.partial(kernel, **static))
        whole = sequential_vmap(functools.partial(xla.as_one_unit, plain))
        return jax.jit(lambda *arrays: lax.platform_dependent(*arrays, cpu=whole, default=plain))

    @functools.wraps(kernel)
    def dispatch(*arrays: PyTree, **static: Hashable) -> PyTree:
        return specialised(**static)(*arrays)

    return cast(Kernel, dispatch)


def get(array: Shaped[AnyArray, "..."], *index: Index) -> Shaped[Array, "..."]:
    """`array[index]` for scalar indices that are not negative."""
    rest = array.shape[len(index) :]
    return window(array, index, (1,) * len(index) + rest).reshape(rest)


def window(
    array: Shaped[AnyArray, "..."], start: tuple[Index, ...], shape: tuple[int, ...]
) -> Shaped[Array, "..."]:
    """The block of this shape that begins at `start`; missing indices are 0."""
    return lax.dynamic_slice(array, _start(array, start), shape, allow_negative_indices=False)


def put(
    array: Shaped[AnyArray, "..."], index: Index | tuple[Index, ...], value: ArrayLike
) -> Shaped[Array, "..."]:
    """The array with a scalar or block written at `index`, in place when compiled."""
    value = jnp.asarray(value, array.dtype)
    block = value.reshape((1,) * (array.ndim - value.ndim) + value.shape)
    start = _start(array, index if isinstance(index, tuple) else (index,))
    return lax.dynamic_update_slice(array, block, start, allow_negative_indices=False)


def mix(counter: Int[ArrayLike, "*shape"]) -> UInt32[Array, "*shape"]:
    """Random-looking uint32 bits from a counter, by the constants of Chris Wellons's lowbias32."""
    bits = jnp.asarray(counter).astype(jnp.uint32)
    bits = (bits ^ (bits >> 16)) * jnp.uint32(0x7FEB352D)
    bits = (bits ^ (bits >> 15)) * jnp.uint32(0x846CA68B)
    return bits ^ (bits >> 16)


def _start(array: Shaped[AnyArray, "..."], index: tuple[Index, ...]) -> list[UInt32[Array, ""]]:
    full = index + (0,) * (array.ndim - len(index))
    return [lax.convert_element_type(i, jnp.uint32) for i in full]

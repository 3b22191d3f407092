"""Turns what callers pass into clean arrays, or says what is wrong with it."""

from collections.abc import Iterable
from numbers import Integral, Real
from typing import TYPE_CHECKING, TypeVar, cast

import numpy as np

from pcijax.core.arrays import Values
from pcijax.core.errors import InputError

if TYPE_CHECKING:
    from pcijax.core.types import AnyArray, Key

MAX_PCIS = 1 << 14
_Array = TypeVar("_Array", bound="AnyArray")


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if most is not None and int(value) > most:
        raise InputError(f"{name} must be at most {most}, not {value!r}")
    return int(value)


def positive_number(name: str, value: object) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise InputError(f"{name} must be a finite number above 0, not {value!r}")
    return float(value)


def numbers(name: str, values: Values) -> np.ndarray:
    try:
        array = np.asarray(values if hasattr(values, "shape") else list(cast(Iterable, values)))
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must be a rectangular array of real numbers")
    return array


def integers(name: str, values: Values) -> np.ndarray:
    array = numbers(name, values)
    if array.dtype.kind == "f":
        broken = ~np.isfinite(array) | (array != np.round(array))
        if broken.any():
            raise InputError(f"{name} must hold whole numbers, but has {array[broken][0]}")
    return array if array.dtype.kind == "i" else array.astype(np.int64)


def indices(name: str, values: Values, count: int, what: str = "cell") -> np.ndarray:
    array = integers(name, values)
    outside = (array < 0) | (array >= count)
    if outside.any():
        raise InputError(
            f"{name} has {what} {array[outside][0]}, which is out of range: use 0 to {count - 1}"
        )
    return array.astype(np.int32, copy=False)


def cell_pairs(name: str, values: Values, cells: int) -> np.ndarray:
    array = indices(name, values, cells)
    if array.size and (array.ndim != 2 or array.shape[1] != 2):
        raise InputError(f"{name} must be pairs of cells, of shape (n, 2), not {array.shape}")
    return array.reshape(-1, 2)


def one_each(name: str, array: _Array, count: int, what: str = "cell") -> _Array:
    if array.shape != (count,):
        raise InputError(f"{name} needs one value for each {what} ({count}), not {array.shape}")
    return array


def shaped(name: str, array: "AnyArray", shape: tuple[int | None, ...], needs: str) -> None:
    """Check the shape of an array that may be traced. None stands for any length."""
    import chex  # here, so that the commands do not wait for it

    try:
        chex.assert_shape(array, shape)
    except AssertionError:
        raise InputError(f"{name} needs {needs}, not the shape {array.shape}") from None


def key(value: object) -> "Key":
    """One JAX key of either style, which may be traced, as a typed key."""
    import jax

    if isinstance(value, jax.Array | np.ndarray):
        if jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key) and value.shape == ():
            return cast("Key", value)
        if value.dtype == np.uint32 and value.shape == (2,):
            return jax.random.wrap_key_data(cast("Key", value), impl="threefry2x32")
    raise InputError(
        f"the key must be one JAX key, such as jax.random.key(0), not {value!r}; for many, use vmap"
    )


def weights(name: str, values: Values, *, signed: bool = False) -> np.ndarray:
    array = numbers(name, values).astype(np.float64, copy=False)
    broken = np.flatnonzero(~(np.isfinite(array) & (signed | (array >= 0))))
    if broken.size:
        raise InputError(
            f"{name} must be finite{'' if signed else ' and not negative'}, but entry "
            f"{broken[0]} is {array.flat[broken[0]]}: correct or remove it"
        )
    return array


def objective(
    moduli: Iterable[int], modulus_weights: Iterable[float] | None
) -> tuple[tuple[int, ...], tuple[float, ...]]:
    """The moduli and their weights, which default to 1."""
    checked = tuple(whole_number("each modulus", m, 2, MAX_PCIS) for m in moduli)
    if not checked:
        raise InputError("there are no moduli: give at least one, such as 3")
    if modulus_weights is None:
        return checked, (1.0,) * len(checked)
    factors = weights("the moduli's weights", modulus_weights)
    if factors.shape != (len(checked),):
        raise InputError(
            f"there are {len(checked)} moduli but {factors.size} weights: give one for each modulus"
        )
    return checked, tuple(factors.tolist())

"""What pure functions need, to behave well on any back end and under `vmap` and `shard_map`."""

from collections.abc import Callable
from typing import TypeVar, TypeVarTuple

import jax
from jax import lax
from jax.custom_batching import sequential_vmap

from pcijax.core.meshes import device_by_device
from pcijax.runtime.layout import Layout
from pcijax.runtime.xla import varying_unchecked

Arrays = TypeVarTuple("Arrays")
Result = TypeVar("Result")


def default_layout() -> Layout:
    """For code that is run here and now. Naming it saves tracing the other one."""
    return "serial" if jax.default_backend() == "cpu" else "parallel"


def by_layout(
    layout: Layout | None,
    serial: Callable[[*Arrays], Result],
    parallel: Callable[[*Arrays], Result],
    *arrays: *Arrays,
) -> Result:
    """Call one of the two. With no layout, the back end that is compiled for decides."""
    if layout is None:
        return lax.platform_dependent(*arrays, cpu=serial, default=parallel)
    return (serial if layout == "serial" else parallel)(*arrays)


def unbatched_if_serial(
    layout: Layout | None, function: Callable[[*Arrays], Result], *arrays: *Arrays
) -> Result:
    """Call a function that has no gradient. In serial, `vmap` takes its batch one at a time.

    On a CPU that beats lockstep: each member's loops stop when it is done, and stay in the cache.
    """
    # `sequential_vmap` cannot batch what a function closes over, so that becomes an argument.
    traced, shapes = jax.make_jaxpr(function, return_shape=True)(*arrays)

    def evaluate(closed_over: list[jax.Array], leaves: list[jax.Array]) -> list[jax.Array]:
        return jax.core.eval_jaxpr(traced.jaxpr, closed_over, *leaves)

    inputs = lax.stop_gradient((traced.consts, jax.tree.leaves(arrays)))
    outputs = by_layout(layout, sequential_vmap(evaluate), evaluate, *inputs)
    return jax.tree.unflatten(jax.tree.structure(shapes), outputs)


def per_shard(function: Callable[[*Arrays], Result], *arrays: *Arrays) -> Result:
    """Call a function that has no collectives, perhaps from inside a caller's `shard_map`.

    That refuses any loop which starts from a constant and ends with a value of the shard. So its
    check is off inside the function, whose results vary over the axes that its arguments do.
    """
    axes = frozenset[str]().union(*map(_varying, jax.tree.leaves(arrays)))
    if not axes:
        return device_by_device(function, *arrays)

    @jax.jit
    def unchecked(*arrays: *Arrays) -> Result:
        with varying_unchecked():
            # Arguments keep their varying types until some operation is applied to them. The
            # inner `jit` keeps the plain types when a transformation goes over the code again.
            results = jax.jit(function)(*jax.tree.map(lambda leaf: leaf[None][0], arrays))
        return jax.tree.map(lambda x: lax.pcast(x, (*axes - _varying(x),), to="varying"), results)

    return unchecked(*arrays)


def _varying(leaf: object) -> frozenset[str]:
    traced = isinstance(leaf, jax.core.Tracer)
    return jax.typeof(leaf).manual_axis_type.varying if traced else frozenset()

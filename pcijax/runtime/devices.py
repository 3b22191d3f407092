"""One `vmap` over a batch, sharded over this process's devices."""

import functools
import math
from collections.abc import Callable, Hashable

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jaxtyping import PyTree

from pcijax.runtime import xla

_AXIS = "batch"


class Batch:
    """Runs pure functions on `count` members: instances, or replicas of a search."""

    def __init__(self, count: int, quick_compiling: bool = True) -> None:
        devices = jax.local_devices()
        per_device, used = _spread(count, len(devices))
        self.count, self._quick = count, quick_compiling
        # Spare places repeat the first members, so that every device has the same shape.
        self._members = np.arange(used * per_device) % count
        self._mesh = Mesh(np.array(devices[:used]), (_AXIS,))

    def place(self, tree: PyTree) -> PyTree:
        """Shard a pytree whose leaves have one row for each member."""
        return jax.device_put(self.padded(tree), NamedSharding(self._mesh, PartitionSpec(_AXIS)))

    def padded(self, tree: PyTree) -> PyTree:
        """Host arrays that `map` can take. For small ones that are used once, this is quicker."""
        if len(self._members) == self.count:
            return tree
        return jax.tree.map(lambda leaf: leaf[self._members], tree)

    def repeat(self, tree: PyTree) -> PyTree:
        """Place the same pytree for every member."""
        rows = jax.tree.map(lambda leaf: np.broadcast_to(leaf, (self.count, *np.shape(leaf))), tree)
        return self.place(rows)

    def map(self, function: Callable[..., PyTree], *placed: PyTree, **static: Hashable) -> PyTree:
        """`function(*member, **static)` for every member, compiled once for each shape."""
        return _compiled(function, self._mesh, self._quick, **static)(*placed)

    def fetch(self, tree: PyTree) -> PyTree:
        """Bring results to the host, one row for each member."""
        return jax.tree.map(lambda leaf: np.asarray(leaf)[: self.count], tree)


def free_device_memory() -> float:
    """The bytes that the fullest device can still take. A CPU's are the host's to count."""
    reports = [device.memory_stats() or {} for device in jax.local_devices()]
    free = [r["bytes_limit"] - r.get("bytes_in_use", 0) for r in reports if "bytes_limit" in r]
    return min(free, default=math.inf)


def per_device(count: int) -> int:
    """How many members of a batch of `count` share a device."""
    return _spread(count, jax.local_device_count())[0]


def places(count: int, devices: int) -> int:
    """How many members a batch of `count` holds in memory, spare places included."""
    return math.prod(_spread(count, devices))


def _spread(count: int, devices: int) -> tuple[int, int]:
    """The members on each device, and the devices in use."""
    per_device = -(-count // devices)
    return per_device, -(-count // per_device)


@functools.lru_cache(maxsize=256)
def _compiled(
    function: Callable[..., PyTree], mesh: Mesh, quick: bool, **static: Hashable
) -> Callable[..., PyTree]:
    one = functools.partial(function, **static)

    def shard(*members: PyTree) -> PyTree:
        if len(jax.tree.leaves(members)[0]) > 1:
            return jax.vmap(one)(*members)
        # Without `vmap`, a lone member's loops and branches need no masking.
        result = one(*jax.tree.map(lambda leaf: leaf[0], members))
        return jax.tree.map(lambda leaf: leaf[None], result)

    spec = PartitionSpec(_AXIS)
    sharded = jax.shard_map(shard, mesh=mesh, in_specs=spec, out_specs=spec, check_vma=False)
    options = xla.compiler_options(mesh.devices.flat[0].platform, quick)
    return jax.jit(sharded, compiler_options=options)

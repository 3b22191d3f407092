"""One `vmap` over a batch, sharded over this process's devices."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

_AXIS = "batch"


class Batch:
    """Runs pure functions on `count` members: instances, or replicas of a search."""

    def __init__(self, count: int) -> None:
        devices = jax.local_devices()
        per_device = -(-count // len(devices))
        used = -(-count // per_device)
        self.count = count
        # Spare places repeat the first members, so that every device has the same shape.
        self._members = np.arange(used * per_device) % count
        self._mesh = Mesh(np.array(devices[:used]), (_AXIS,))

    def place(self, tree: Any) -> Any:
        """Shard a pytree whose leaves have one row for each member."""
        if len(self._members) > self.count:
            tree = jax.tree.map(lambda leaf: leaf[self._members], tree)
        return jax.device_put(tree, NamedSharding(self._mesh, PartitionSpec(_AXIS)))

    def repeat(self, tree: Any) -> Any:
        """Place the same pytree for every member."""
        rows = jax.tree.map(lambda leaf: np.broadcast_to(leaf, (self.count, *np.shape(leaf))), tree)
        return self.place(rows)

    def map(self, function: Callable[..., Any], *placed: Any, **static: Any) -> Any:
        """`function(*member, **static)` for every member, compiled once for each shape."""
        return _compiled(function, self._mesh, **static)(*placed)

    def fetch(self, tree: Any) -> Any:
        """Bring results to the host, one row for each member."""
        return jax.tree.map(lambda leaf: np.asarray(leaf)[: self.count], tree)


@functools.lru_cache(maxsize=256)
def _compiled(function: Callable[..., Any], mesh: Mesh, **static: Any) -> Callable[..., Any]:
    one = functools.partial(function, **static)

    def shard(*members: Any) -> Any:
        if len(jax.tree.leaves(members)[0]) > 1:
            return jax.vmap(one)(*members)
        # Without `vmap`, a lone member's loops and branches need no masking.
        result = one(*jax.tree.map(lambda leaf: leaf[0], members))
        return jax.tree.map(lambda leaf: leaf[None], result)

    spec = PartitionSpec(_AXIS)
    sharded = jax.shard_map(shard, mesh=mesh, in_specs=spec, out_specs=spec, check_vma=False)
    # XLA's older CPU emitters compile in about half the time, and their code runs as fast.
    on_cpu = mesh.devices.flat[0].platform == "cpu"
    return jax.jit(
        sharded, compiler_options={"xla_cpu_use_fusion_emitters": False} if on_cpu else None
    )

"""A `vmap` over a batch that is sharded on a mesh with explicit axes, as `jax.make_mesh` gives."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import TypeVar, TypeVarTuple

import jax
from jax.sharding import AbstractMesh, PartitionSpec

Arrays = TypeVarTuple("Arrays")
Result = TypeVar("Result")


def in_context(function: Callable[[*Arrays], Result], *arrays: *Arrays) -> Result:
    """Call a function with its arrays' mesh set, which JAX needs to mix them with constants."""
    mesh = _explicit_mesh(arrays)
    with nullcontext() if mesh is None else jax.sharding.use_abstract_mesh(mesh):
        return function(*arrays)


def device_by_device(function: Callable[[*Arrays], Result], *arrays: *Arrays) -> Result:
    """Call a function that has no gradient. Under such a `vmap`, each device maps its own members.

    Explicit sharding has no rule for a loop that fills an array, or for a scan over the batch.
    """
    if _explicit_mesh(arrays) is None:
        return function(*arrays)
    leaves, structure = jax.tree.flatten(jax.lax.stop_gradient(arrays))

    def one(*leaves: jax.Array) -> Result:
        return function(*jax.tree.unflatten(structure, leaves))

    mappable = jax.custom_batching.custom_vmap(one)

    @mappable.def_vmap
    def many(_: int, batched: list[bool], *leaves: jax.Array) -> tuple[Result, object]:
        sharding = jax.typeof(leaves[batched.index(True)]).sharding
        mapped = jax.vmap(one, tuple(0 if each else None for each in batched))
        if sharding.spec[0] is None:  # an outer vmap may still be the sharded one
            result = device_by_device(mapped, *leaves)
        else:
            rows = PartitionSpec(sharding.spec[0])
            specs = tuple(rows if each else PartitionSpec() for each in batched)
            each_device = jax.shard_map(mapped, in_specs=specs, out_specs=rows, check_vma=False)
            result = in_context(each_device, *leaves)
        return result, jax.tree.map(lambda _: True, result)

    def placed(*leaves: jax.Array) -> Result:  # what all members share must be on the mesh too
        return mappable(*(jax.sharding.reshard(x, jax.typeof(x).sharding.spec) for x in leaves))

    return in_context(placed, *leaves)


def _explicit_mesh(tree: object) -> AbstractMesh | None:
    traced = (leaf for leaf in jax.tree.leaves(tree) if isinstance(leaf, jax.core.Tracer))
    meshes = (jax.typeof(leaf).sharding.mesh for leaf in traced)
    return next((mesh for mesh in meshes if mesh.explicit_axes), None)

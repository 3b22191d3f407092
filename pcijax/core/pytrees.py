"""Makes classes pytrees without importing JAX, which takes longer than an audit does.

A class that is defined before JAX has loaded waits for `register`. All code that traces calls that,
and so does every public way to get a `Problem`.
"""

import sys
import threading
from collections.abc import Callable
from types import ModuleType
from typing import TypeVar

import numpy as np

Tree = TypeVar("Tree")
_waiting: list[Callable[[ModuleType], object]] = []
_lock = threading.Lock()


def register() -> ModuleType:
    """Import JAX, tell it of the classes that are waiting, and return it."""
    import jax

    with _lock:
        while _waiting:
            _waiting.pop()(jax)
    return jax


def jax_if_loaded() -> ModuleType | None:
    return register() if sys.modules.get("jax") else None


def with_jax(registration: Callable[[ModuleType], object]) -> None:
    """Call this with the module `jax`: now if that is loaded, and else at `register`."""
    _waiting.append(registration)
    jax_if_loaded()


def dataclass_pytree(cls: type[Tree]) -> type[Tree]:
    with_jax(lambda jax: jax.tree_util.register_dataclass(cls))
    return cls


def on_host(tree: Tree) -> Tree:
    """The pytree with NumPy arrays in place of any of JAX's."""
    jax = jax_if_loaded()
    return jax.tree.map(np.asarray, tree) if jax else tree

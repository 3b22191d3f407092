"""Makes classes pytrees without importing JAX, which takes longer than an audit does.

They are registered at once if JAX is loaded, and otherwise as soon as anything has imported it.
"""

import sys
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any, TypeVar

import numpy as np

Tree = TypeVar("Tree")
_waiting: list[Callable[[ModuleType], object]] = []


def with_jax(register: Callable[[ModuleType], object]) -> None:
    """Call `register` with the module `jax`, now or when that is imported."""
    if sys.modules.get("jax"):
        import jax  # this waits if another thread is still importing it

        register(jax)
        return
    if not _waiting:
        sys.meta_path.insert(0, _Watcher())
    _waiting.append(register)


def dataclass_pytree(cls: type[Tree]) -> type[Tree]:
    with_jax(lambda jax: jax.tree_util.register_dataclass(cls))
    return cls


def on_host(tree: Tree) -> Tree:
    """The pytree with NumPy arrays in place of any of JAX's."""
    jax = sys.modules.get("jax")
    return jax.tree.map(np.asarray, tree) if jax else tree


class _Watcher:
    """Leaves it to the other finders to find JAX, and wraps the loader that they give."""

    _is_asking = False

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != "jax" or not _waiting or self._is_asking:
            return None
        self._is_asking = True  # another program's finder may ask all finders in its turn
        try:
            spec = find_spec(name)
        finally:
            self._is_asking = False
        if spec and spec.loader:
            spec.loader = _Loader(spec.loader)  # type: ignore[assignment]
        return spec


class _Loader:
    def __init__(self, loader: Any) -> None:  # noqa: ANN401
        self._loader = loader

    def __getattr__(self, name: str) -> object:
        return getattr(self._loader, name)

    def exec_module(self, jax: Any) -> None:  # noqa: ANN401
        jax.__loader__ = jax.__spec__.loader = self._loader
        self._loader.exec_module(jax)
        while _waiting:
            _waiting.pop(0)(jax)

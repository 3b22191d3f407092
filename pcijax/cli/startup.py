"""Settings of the command's own process that shorten its start, which is most of a quick job."""

import atexit
import gc
import sys
from importlib.util import LazyLoader, find_spec, module_from_spec

_OBJECTS_BETWEEN_COLLECTIONS, _USUAL_THRESHOLD = 200_000, 700
_UNUSED_IN_NUMPY = ("f2py", "testing", "polynomial")


def collect_garbage_seldom() -> None:
    """Imports and reading make many objects, and hardly any garbage."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # the last collection frees only what the system frees anyway


def collect_garbage_as_usual() -> None:
    """A search leaves large arrays in cycles."""
    gc.set_threshold(_USUAL_THRESHOLD)


def defer_unused_numpy() -> None:
    """SciPy copies every name of NumPy, which would load these parts. They now load when used."""
    import numpy as np

    for part in _UNUSED_IN_NUMPY:
        name = f"numpy.{part}"
        if name not in sys.modules and (spec := find_spec(name)) and spec.loader:
            spec.loader = LazyLoader(spec.loader)
            sys.modules[name] = module = module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(np, part, module)

"""Settings of the command's own process that shorten its start, which is most of a quick job."""

import atexit
import gc

_OBJECTS_BETWEEN_COLLECTIONS, _USUAL_THRESHOLD = 200_000, 700


def collect_garbage_seldom() -> None:
    """Imports and reading make many objects, and hardly any garbage."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # the last collection frees only what the system frees anyway


def collect_garbage_as_usual() -> None:
    """A search leaves large arrays in cycles."""
    gc.set_threshold(_USUAL_THRESHOLD)

"""The memory that this process may use, limits of its container included."""

from collections.abc import Iterator
from pathlib import Path

import psutil

_GROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")
# The files of the limit and of the use, and the name of the file cache, in cgroups 2 and 1.
_MEMORY_FILES = (
    ("memory.max", "memory.current", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def free_memory() -> int:
    """The bytes that this process can still take."""
    limits = [psutil.virtual_memory().available]
    for group in _groups():
        for limit_file, use_file, cache_name in _MEMORY_FILES:
            limit, use = _words(group / limit_file), _words(group / use_file)
            if limit and use and limit[0].isdigit():
                words = _words(group / "memory.stat")
                cache = dict(zip(words[::2], words[1::2], strict=False)).get(cache_name, "0")
                limits.append(int(limit[0]) - int(use[0]) + int(cache))
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        address_space = process.rlimit(psutil.RLIMIT_AS)[0]
        if address_space != psutil.RLIM_INFINITY:
            limits.append(address_space - process.memory_info().vms)
    return max(min(limits), 0)


def _groups() -> Iterator[Path]:
    """The folders of the control groups that hold this process, and of their ancestors."""
    for line in _words(_MEMBERSHIP):
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or "memory" in controllers.split(","):
            inner = Path(path.lstrip("/"))
            yield from (_GROUPS / controllers / part for part in (inner, *inner.parents))


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []

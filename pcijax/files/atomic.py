"""Output files appear whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pcijax.core.errors import InputError

PathLike = str | os.PathLike[str]

_RESULTS = (".csv", ".tsv", ".xlsx", ".html", ".kml", ".kmz", ".geojson", ".json", ".ckpt")


def check_writable(path: PathLike, inputs: Iterable[PathLike] = (), size: int = 1) -> None:
    """Refuse, before any work, a path that is one of `inputs` or cannot take `size` bytes."""
    if any(same_file(path, other) or _read_from(path, other) for other in inputs):
        raise InputError(f"cannot write {path}, which is also an input: choose another name")
    with _temporary_beside(path) as (_, temporary):
        temporary.write_bytes(bytes(size))


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary file with the same suffix, which takes the place of `path` if all goes well."""
    with _temporary_beside(path) as (target, temporary):
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        with suppress(OSError):  # there may be no earlier file, or no modes on this file system
            shutil.copymode(target, temporary)
        temporary.replace(target)


def same_file(first: PathLike, second: PathLike) -> bool:
    """Whether two paths lead to one file, which need not exist yet."""
    try:
        return os.path.samefile(first, second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def _read_from(path: PathLike, folder: PathLike) -> bool:
    """Whether a file is one of the exports in a folder. A result that was left there is not."""
    file = Path(os.path.realpath(path))
    inside = Path(os.path.realpath(folder)) in file.parents
    return inside and file.suffix.lower() not in _RESULTS and os.path.isfile(file)


@contextmanager
def _temporary_beside(path: PathLike) -> Iterator[tuple[Path, Path]]:
    target = Path(os.path.realpath(path))  # a link stays a link
    temporary = target.parent / f".pcijax-{secrets.token_hex(6)}{Path(path).suffix}"
    try:
        if os.path.exists(path) and not target.is_file():
            raise InputError(f"cannot write {path}, which is not a regular file: name a file")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}, which is read-only: choose another name")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: create the folder {target.parent} first")
        temporary.touch(exist_ok=False)
        yield target, temporary
    except OSError as error:
        raise InputError(
            f"cannot write {path} ({error.strerror or error}): "
            "choose a place that has room and that you may write to"
        ) from error
    finally:
        with suppress(OSError):
            temporary.unlink()

"""The one way to write. Outputs appear together or not at all, and replace only our own files."""

import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import TypeAlias

from pcijax.core.errors import InputError
from pcijax.core.spelling import option
from pcijax.files.ours import is_our_file, is_rollout

PathLike = str | os.PathLike[str]
Folder: TypeAlias = Mapping[str, bytes]  # its files by name
Outputs: TypeAlias = Mapping[Path, bytes | Folder]

_ASIDE = ".pcijax-writing-"
_RESULTS = (".csv", ".tsv", ".xlsx", ".html", ".kml", ".kmz", ".geojson", ".json", ".ckpt")


def check_writable(
    path: PathLike, inputs: Iterable[PathLike] = (), force: bool = False, size: int = 1
) -> None:
    """Refuse, before any work, a file that `publish` would refuse or that cannot take `size`."""
    target = _real(path)
    if any(same_file(path, other) or _read_from(target, other) for other in inputs):
        raise InputError(f"cannot write {path}, which is also an input: choose another name")
    with _failures_of(path):
        if os.path.exists(path) and not target.is_file():
            raise InputError(f"cannot write {path}, which is not a regular file: name a file")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: create the folder {target.parent} first")
        if target.exists():
            # An empty file, as `mktemp` leaves, holds nothing to lose.
            if not force and target.stat().st_size and not is_our_file(target):
                raise InputError(
                    f"{path} exists, and pcijax did not write it, or it was edited since: choose "
                    f"another name, or replace it with {option('force', True)}"
                )
            if not force and target.stem == "plan" and is_rollout(target.parent):
                raise InputError(f"{path} belongs to the roll-out beside it: choose another name")
            target.open("rb+").close()  # which fails if it is read-only, or open in Excel
        with tempfile.TemporaryFile(dir=target.parent) as trial:
            trial.write(bytes(size))


def check_folder(path: PathLike, inputs: Iterable[PathLike] = (), force: bool = False) -> None:
    """The same for the folder of a roll-out, which must be new, empty or an earlier roll-out."""
    target = _real(path)
    with _failures_of(path):
        if target.is_file():
            raise InputError(f"cannot make the folder {path} (it is a file): name another")
        if _real(".").is_relative_to(target):
            raise InputError(
                f"you are in the folder {str(path)!r}: name a new one for the roll-out"
            )
        if target.exists() and any(target.iterdir()) and not is_rollout(target):
            if held := [other for other in inputs if _real(other).is_relative_to(target)]:
                raise InputError(f"{path} holds {held[0]}, which is also an input: name a new one")
            if not force:
                raise InputError(
                    f"the folder {path} is not empty, and it is no roll-out: name a new one, or "
                    f"move it to a numbered name with {option('force', True)}"
                )
        tempfile.TemporaryFile(dir=_home(target)).close()


def publish(outputs: Outputs, inputs: Iterable[PathLike] = (), force: bool = False) -> list[Path]:
    """Write all these files and folders, or none. Returns the new names of earlier folders.

    Everything is written aside first. Then the old outputs leave before any new one arrives, so
    that old and new never stand side by side, even if the process is killed between two renames.
    """
    inputs, homes = list(inputs), {path: _home(_real(path)) for path in outputs}
    with ExitStack() as stack:
        for home in sorted(set(homes.values())):
            with _failures_of(next(path for path in homes if homes[path] == home)):
                stack.enter_context(_alone_in(home))
        stack.enter_context(_signals_held())
        leaving, arriving, kept = [], [], []
        for path, content in outputs.items():
            target, is_file = _real(path), isinstance(content, bytes)
            (check_writable if is_file else check_folder)(path, inputs, force)
            with _failures_of(path):
                aside = Path(tempfile.mkdtemp(prefix=_ASIDE, dir=homes[path]))
                stack.callback(shutil.rmtree, aside, ignore_errors=True)
                _store(aside / "new", content)
                with suppress(OSError):  # there may be no earlier one, or no modes on this disk
                    shutil.copymode(target, aside / "new")
                if target.is_dir() and any(target.iterdir()):
                    names = (Path(f"{target}.{number}") for number in count(1))
                    kept.append(next(name for name in names if not os.path.lexists(name)))
                    leaving.append((path, target, kept[-1]))
                elif target.exists() and (len(outputs) > 1 or not is_file):
                    leaving.append((path, target, aside / "old"))
            arriving.append((path, aside / "new", target))
        with ExitStack() as undo:
            for path, source, destination in (*leaving, *arriving):
                with _failures_of(path):
                    destination.parent.mkdir(parents=True, exist_ok=True)
                    source.replace(destination)
                undo.callback(destination.replace, source)
            undo.pop_all()
    return kept


def same_file(first: PathLike, second: PathLike) -> bool:
    """Whether two paths lead to one file, which need not exist yet."""
    try:
        return os.path.samefile(first, second)
    except OSError:
        return _real(first) == _real(second)


def _real(path: PathLike) -> Path:
    return Path(os.path.realpath(path))  # so that a link stays a link


def _home(target: Path) -> Path:
    return next(filter(os.path.exists, target.parents), target)


def _read_from(file: Path, folder: PathLike) -> bool:
    """Whether a file is one of the exports in a folder. A result that was left there is not."""
    inside = _real(folder) in file.parents
    return inside and file.suffix.lower() not in _RESULTS and os.path.isfile(file)


def _store(path: Path, content: bytes | Folder) -> None:
    if isinstance(content, bytes):
        with path.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    else:
        path.mkdir()
        for name, own in content.items():
            _store(path / name, own)


@contextmanager
def _failures_of(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write {path} ({error.strerror or error}): close any program that has it "
            "open, or choose a place that has room and that you may write to"
        ) from error


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Wait for any other run that is writing here, and clear away what a killed one has left."""
    with ExitStack() as stack:
        with suppress(OSError, ImportError):  # Windows and some network disks cannot lock a folder
            import fcntl

            stack.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            for left in folder.glob(f"{_ASIDE}*"):
                shutil.rmtree(left, ignore_errors=True)
        yield


@contextmanager
def _signals_held() -> Iterator[None]:
    """Ctrl-C, a closed terminal or a request to end takes effect afterwards."""
    held: list[int] = []
    names = ("SIGINT", "SIGTERM", "SIGHUP")
    try:
        with ExitStack() as stack:
            for number in (each for each in signal.Signals if each.name in names):
                if threading.current_thread() is threading.main_thread():
                    earlier = signal.signal(number, lambda caught, _: held.append(caught))
                    stack.callback(signal.signal, number, earlier or signal.SIG_DFL)
            yield
    finally:
        for caught in held[:1]:
            signal.raise_signal(caught)

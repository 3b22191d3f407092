"""Words for messages. An option is named as its reader would type it: as a flag, or in Python."""

import os
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal

_AT_COMMAND_LINE = ContextVar("at_command_line", default=False)
# The flags that are not their option's name. One that is given for each value is in the singular.
_FLAGS = {
    "columns": "column",
    "class_pools": "class-pool",
    "ignore_conventions": "ignore-convention",
    "as_json": "json",
    "folder": "out",
}
# Only single quotes keep $ from PowerShell, and cmd knows only double ones.
_WINDOWS_SHELLS = {"cmd.exe": '"', "powershell.exe": "'", "pwsh.exe": "'"}
_BARE = re.compile(r"[\w+=:./\\-]+")


@contextmanager
def as_flags() -> Iterator[None]:
    token = _AT_COMMAND_LINE.set(True)
    try:
        yield
    finally:
        _AT_COMMAND_LINE.reset(token)


def flag(name: str) -> str:
    return "--" + _FLAGS.get(name, name.replace("_", "-"))


def option(name: str, value: object = None, *, like: str = "") -> str:
    """An option by its Python name, with a value that can be pasted or a placeholder for one.

    >>> option("columns", {"pci": "Phys ID"}), option("rsi", True), option("join", like="FILE")
    ("columns={'pci': 'Phys ID'}", 'rsi=True', 'join=FILE')
    >>> with as_flags():
    ...     option("tech", "nr"), option("rsi", True), option("columns", like="lat=HEADER")
    ('--tech nr', '--rsi', '--column lat=HEADER')
    """
    if not _AT_COMMAND_LINE.get():
        if "=" in like:
            role, placeholder = like.split("=", 1)
            return f"{name}={{{role!r}: {placeholder}}}"
        return f"{name}={like or ('' if value is None else repr(value))}"
    if like or value is None or value is True:
        return f"{flag(name)} {like}".rstrip()
    if not isinstance(value, Mapping):
        return command([flag(name), value])
    several = {key: each if isinstance(each, list) else [each] for key, each in value.items()}
    return " ".join(option(name, f"{key}={one}") for key in several for one in several[key])


def options(values: Mapping[str, object]) -> str:
    """Several options, which can be pasted together."""
    between = " " if _AT_COMMAND_LINE.get() else ", "
    return between.join(option(name, value) for name, value in values.items())


def command(words: Iterable[object]) -> str:
    """The words, quoted for the user's own shell."""
    texts = list(map(str, words))
    if os.name != "nt":
        return shlex.join(texts)
    import psutil

    shells = (_WINDOWS_SHELLS.get(each.name().lower()) for each in psutil.Process().parents())
    mark = next(filter(None, shells), '"')
    quoted = (f"{mark}{text.replace(mark, 2 * mark)}{mark}" for text in texts)
    return " ".join(a if _BARE.fullmatch(a) else b for a, b in zip(texts, quoted, strict=True))


def counted(number: int, noun: str) -> str:
    """A count with its noun, as in "1 cell" or "1,200 cells"."""
    ending = "" if number == 1 else "es" if noun.endswith(("sh", "ch")) else "s"
    return f"{number:,} {noun}{ending}"


def figure(value: float, digits: int = 4, decimals: int = 0) -> str:
    """A number with all of its whole part. Only a small one has decimals, up to so many digits.

    Any number from 1 has just so many `decimals`, if they are given, so that a column aligns.

    >>> figure(10702296.4), figure(999.96), figure(0.000012346), figure(1234.5, decimals=2)
    ('10,702,296', '1,000', '0.00001235', '1,234.50')
    """
    rounded = Decimal(f"{value:.{digits}g}")
    is_small = 0 < value < 1 if decimals else rounded.adjusted() < digits - 1
    return f"{rounded:,f}" if is_small else f"{value:,.{decimals}f}"


def nearest(typed: str, known: Iterable[str]) -> list[str]:
    """The few names that a user may have meant, by the letters added, dropped or swapped."""
    from rapidfuzz import distance, process

    scorer = distance.OSA.normalized_distance
    found = process.extract(
        typed, list(known), scorer=scorer, processor=str.casefold, score_cutoff=0.5
    )
    return [name for name, *_ in found]

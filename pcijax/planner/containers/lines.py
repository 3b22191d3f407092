"""A log or a listing as lines of text, a block at a time, so that its size does not matter."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from pcijax.core.spelling import option
from pcijax.files.text import encoding_of
from pcijax.planner.containers.documents import Unreadable

MAX_LINE_BYTES = 16 << 20
# A terminal's colours and window titles, and the marks that editors leave.
_CONTROLS = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|\x1b\][^\a\n]{0,200}\a|[\0\a\x1a\ufeff]")


def as_utf8(blocks: Iterator[bytes], encoding: str | None) -> Iterator[bytes]:
    """The blocks, recoded from the first one that is not plain ASCII."""
    for block in blocks:
        if block.isascii() and b"\0" not in block:
            yield block
            continue
        sample = [block, *islice(blocks, 3)]
        name = encoding_of(b"".join(sample), encoding)
        try:
            yield from map(str.encode, codecs.iterdecode(chain(sample, blocks), name, "replace"))
        except (LookupError, UnicodeError):
            raise Unreadable(f"it is not text in {name}: check {option('encoding')}") from None


def as_ascii(head: bytes) -> str:
    """A document's start, to look for keywords in. Those are the same in any encoding."""
    return _plain(head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff").decode("latin-1"))


def _plain(text: str) -> str:
    """The text as a terminal shows it, with one kind of line end."""
    return re.sub(r"\r\r?\n|\r", "\n", _CONTROLS.sub("", text))


def lines(blocks: Iterable[bytes], encoding: str | None = None) -> Iterator[str]:
    """Each line without its end."""
    rest = b""
    for block in chain(as_utf8(iter(blocks), encoding), [b"\n"]):
        block = rest + block
        end = max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1)) + 1
        block, rest = block[:end], block[end:]
        if len(rest) > MAX_LINE_BYTES:
            raise Unreadable(f"one line is over the limit of {MAX_LINE_BYTES >> 20} MB")
        yield from _plain(block.decode()).split("\n")[:-1]

"""A log or a listing as lines of text, a block at a time, so that its size does not matter."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from pcijax.planner.containers.documents import Unreadable

MAX_LINE_BYTES = 16 << 20
_WIDE = {  # how UTF-16 and UTF-32 begin, with a byte-order mark or with a plain sign
    rb"\xff\xfe\0\0|[^\0]\0\0\0": "utf-32-le",
    rb"\0\0\xfe\xff|\0\0\0[^\0]": "utf-32-be",
    rb"\xff\xfe|[^\0]\0": "utf-16-le",
    rb"\xfe\xff|\0[^\0]": "utf-16-be",
}
# A terminal's colours and window titles, and the marks that editors leave.
_CONTROLS = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|\x1b\][^\a\n]{0,200}\a|[\0\a\x1a\ufeff]")


def narrowed(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """The blocks, recoded as UTF-8 if they are UTF-16 or UTF-32."""
    head = next(blocks, b"")
    wide = next((name for start, name in _WIDE.items() if re.match(start, head)), None)
    whole = chain([head], blocks)
    try:
        yield from map(str.encode, codecs.iterdecode(whole, wide)) if wide else whole
    except UnicodeError:
        raise Unreadable(f"it is damaged or cut short, as {wide}") from None


def plain(text: str) -> str:
    """The text as a terminal shows it."""
    return _CONTROLS.sub("", text)


def lines(blocks: Iterable[bytes], encoding: str | None = None) -> Iterator[str]:
    """Each line without its end. What is not UTF-8 is in `encoding`, or else in Windows-1252."""
    rest = b""
    for block in chain(narrowed(iter(blocks)), [b"\n"]):
        block = rest + block
        end = max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1)) + 1
        block, rest = block[:end], block[end:]
        if len(rest) > MAX_LINE_BYTES:
            raise Unreadable(f"one line is over the limit of {MAX_LINE_BYTES >> 20} MB")
        text = re.sub(r"\r{1,2}\n|\r", "\n", plain(_decoded(block, encoding)))
        yield from text.split("\n")[:-1]


def _decoded(block: bytes, encoding: str | None) -> str:
    try:
        return block.decode()
    except UnicodeError:
        try:
            return block.decode(encoding or "cp1252", "replace")
        except (LookupError, UnicodeError):
            raise Unreadable(f"--encoding {encoding} is not known: try gbk or cp1252") from None

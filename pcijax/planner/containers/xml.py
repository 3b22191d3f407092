"""The one way in for XML: streamed, in any encoding, with no entities and no network."""

import codecs
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from typing import TypeAlias, cast

from lxml import etree

from pcijax.planner.containers.documents import Unreadable
from pcijax.planner.containers.lines import as_utf8

Element: TypeAlias = etree._Element

MAX_DEPTH = 256  # libxml2 keeps this limit
MAX_RECORD_BYTES = 16 << 20  # of one object, which is held whole, and of what lies between two
_FED_BYTES = 1 << 20  # libxml2 refuses more than 10 MB at once
_DECLARED = re.compile(rb"""\s*<\?xml\s[^>]*encoding\s*=\s*["']([\w.-]+)""")
_WIDER = {"gb2312": "gb18030", "gbk": "gb18030", "iso8859-1": "cp1252"}  # what programs mean


class Stream:
    """A document that is parsed a block at a time, so that its size does not matter."""

    def __init__(self, blocks: Iterable[bytes], encoding: str | None = None) -> None:
        blocks = _as_utf8(iter(blocks), encoding)
        head = next(blocks)
        self._root_tag = _root_tag(head)
        self._blocks = chain([head], blocks)
        self.root_name = local_name(self._root_tag)

    def batches(self, *records: str) -> Iterator[tuple[Element, Element | None]]:
        """The root after each block, and the one record in it that may not be whole yet.

        Records are the elements with these names. Each is whole in exactly one batch, and is
        dropped after it.
        """
        parser, root = _parser(self._root_tag), None
        unfinished, held = None, 0
        for block in self._blocks:
            with _syntax_told():
                parser.feed(block)
            started = _started(parser)
            root = started if root is None else root
            if root is None:
                continue
            path = [root]
            while len(path[-1]) and local_name(path[-1].tag) not in records:
                path.append(path[-1][-1])
            last = path[-1] if local_name(path[-1].tag) in records else None
            first = next(root.iter(*(f"{{*}}{name}" for name in records)), None)
            held = held + len(block) if first is last is unfinished else 0
            if held > MAX_RECORD_BYTES:
                what = "it has no object within" if last is None else "one object is over"
                raise Unreadable(f"{what} the limit of {MAX_RECORD_BYTES >> 20} MB")
            unfinished = last
            yield root, unfinished
            for parent in path[:-1]:
                del parent[:-1]
        with _syntax_told():
            root = parser.close()
        yield root, None

    def records(self, name: str) -> Iterator[Element]:
        """Each element of this name, with its ancestors, but not for long with its siblings."""
        for root, unfinished in self.batches(name):
            yield from (record for record in root.iter(f"{{*}}{name}") if record is not unfinished)


def in_blocks(data: bytes) -> Iterator[bytes]:
    return (data[start : start + _FED_BYTES] for start in range(0, len(data), _FED_BYTES))


def parse(data: bytes) -> Element:
    """The tree of a document that is held whole."""
    blocks = list(_as_utf8(in_blocks(data), None))
    parser = _parser(_root_tag(blocks[0]))
    with _syntax_told():
        for block in blocks:
            parser.feed(block)
        return parser.close()


def local_name(tag: object) -> str:
    return tag.rpartition("}")[2] if isinstance(tag, str) else ""


def _parser(tag: str | None) -> etree.XMLPullParser:
    # Do not add collect_ids=False, which makes libxml2 load the DOCTYPE's file.
    return etree.XMLPullParser(
        ("start",),
        tag=tag,
        encoding="utf-8",  # an editor that saves a file again leaves its declaration as it was
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        huge_tree=False,
        remove_blank_text=True,
        remove_comments=True,
        remove_pis=True,
    )


def _started(parser: etree.XMLPullParser) -> Element | None:
    """The first element that has begun since the last call."""
    events = list(parser.read_events())
    return cast(Element, events[0][1]) if events else None


def _root_tag(head: bytes) -> str:
    if not head.lstrip().startswith(b"<"):
        raise Unreadable("it is not XML" if head.strip() else "it is empty")
    parser = _parser(None)
    for piece in re.finditer(rb"[^>]*>", head[: head.rfind(b">") + 1]):  # no further than the root
        with _syntax_told():
            parser.feed(piece[0])
        if (root := _started(parser)) is not None:
            declared = root.getroottree().docinfo.internalDTD
            if declared is not None and declared.entities():  # type: ignore  # not in the stubs
                raise Unreadable("it declares entities (<!ENTITY), which are never expanded")
            return root.tag
    raise Unreadable("it has no root element near its start")


@contextmanager
def _syntax_told() -> Iterator[None]:
    """The parser's own words are left out: they can quote a subscriber's identifier."""
    try:
        yield
    except etree.XMLSyntaxError as error:
        if "depth" in error.msg:
            raise Unreadable(f"it is nested deeper than the limit of {MAX_DEPTH}") from None
        raise Unreadable(f"its XML is damaged or cut short at line {error.lineno or 1}") from None


def _as_utf8(blocks: Iterator[bytes], encoding: str | None) -> Iterator[bytes]:
    head = next(blocks, b"")
    if not encoding and (declared := _DECLARED.match(head)):
        with suppress(LookupError):
            name = codecs.lookup(declared[1].decode()).name
            encoding = None if name.startswith("utf") else _WIDER.get(name, name)
    recoded = (block.rstrip(b"\x1a\0") for block in as_utf8(chain([head], blocks), encoding))
    yield next(recoded, b"").removeprefix(codecs.BOM_UTF8).lstrip()
    yield from recoded

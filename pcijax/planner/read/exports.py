"""What the module of a vendor's format is given, and what it gives back."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from pcijax.planner.containers.documents import (
    Document,
    Source,
    Unreadable,
    documents,
    files_in,
    sources,
)
from pcijax.planner.model.notes import TableUse
from pcijax.planner.model.sheet import Grid
from pcijax.planner.read.header import Hints

if TYPE_CHECKING:
    from pcijax.planner.read.cells import CellSheet

Progress: TypeAlias = Callable[[float, float], None]

_PROBED = 20  # how many documents of a folder or an archive are looked at to tell its format
_PACKED = (".xml", ".gz", ".zip")


def as_ascii(head: bytes) -> str:
    """A document's start as text. ASCII is right in any encoding, and all lines end alike."""
    bare = re.sub(rb"^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)", b"", head.replace(b"\0", b""))
    return bare.decode("latin-1").replace("\r\n", "\n").replace("\r", "\n")


@dataclass(frozen=True)
class Probe:
    """A file, a folder or an archive, with the start of its first documents to tell it by."""

    path: Path

    @cached_property
    def heads(self) -> list[tuple[str, bytes | None]]:
        """The name and the first block of each, or None if it is damaged."""
        found: list[tuple[str, bytes | None]] = []
        # Looking into a pipe would empty it.
        for file in islice(filter(Path.is_file, files_in(self.path)), _PROBED):
            with closing(documents(Source(file))) as opened:
                for document in islice(opened, _PROBED - len(found)):
                    try:
                        found.append((document.name, next(document.blocks, b"")))
                    except Unreadable:
                        found.append((document.name, None))
        return found

    @cached_property
    def texts(self) -> list[str]:
        return [as_ascii(head or b"") for _, head in self.heads]

    @cached_property
    def roots(self) -> list[str | None]:
        """The name of each document's root: "" if it is damaged, and None if it is not XML."""
        from pcijax.planner.containers.xml import root_name

        return ["" if head is None else root_name(head) for _, head in self.heads]

    @property
    def could_be_xml(self) -> bool:
        return (
            self.path.is_dir()
            or self.path.suffix.lower() in _PACKED
            or any(text.lstrip().startswith("<") for text in self.texts)
        )

    @property
    def is_workbook(self) -> bool:
        return self.path.is_file() and any(text.startswith("PK\x03\x04") for text in self.texts[:1])

    def documents(self) -> Iterator[Document]:
        """Every document in turn, unpacked as it is read and within the limits on size."""
        for source in sources([self.path], size=1 << 62):
            yield from documents(source)


@dataclass(frozen=True)
class Request:
    """What the user said, and what has been read before."""

    hints: Hints = field(default_factory=Hints)
    tech: str | None = None
    sheet: "CellSheet | None" = None  # the network's cells, unless they are what is being read
    progress: Progress | None = None


@dataclass(frozen=True)
class Export:
    """A format's content. Each grid has one row of headers, and then only data."""

    cells: Sequence[Grid] = ()  # of several, one is chosen as among the sheets of a workbook
    relations: Sequence[Grid] = ()  # they are also used when the file is given for its cells
    # The objects in which other nodes keep an LTE cell's PCI: holder, eNodeB ID and Cell ID.
    copies: Grid | None = None
    notes: Sequence[str] = ()
    uses: Sequence[TableUse] = ()  # how much was lost of the tables that the relations are from
    # The remedy for a file that is given as relations and has none.
    for_relations: str = "export it again with its neighbour relations"

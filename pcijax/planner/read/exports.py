"""What the module of a vendor's format is given, and what it gives back."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TypeAlias

from pcijax.core.errors import InputError
from pcijax.planner.containers.documents import (
    Document,
    Source,
    Unreadable,
    documents,
    files_in,
    sources,
)
from pcijax.planner.model.doubts import Assumption, Remark, Topic, some
from pcijax.planner.model.sheet import Grid
from pcijax.planner.read.header import Hints

Progress: TypeAlias = Callable[[float, float], None]

_PROBED = 20  # how many documents of a folder or an archive are looked at to tell its format


def as_ascii(head: bytes) -> str:
    """A document's start, to look for keywords in. Those are the same in any encoding."""
    bare = re.sub(rb"^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)", b"", head.replace(b"\0", b""))
    return bare.decode("latin-1").replace("\r\n", "\n").replace("\r", "\n")


def tallied(counts: Mapping[Remark, int]) -> list[Remark]:
    """The remarks that apply, each with how often."""
    said = [(remark, f"{remark} ({count:,})") for remark, count in counts.items() if count]
    return [text if isinstance(one, str) else replace(one, text=text) for one, text in said]


@dataclass(frozen=True)
class Probe:
    """A file, a folder or an archive, with the start of its first documents to tell it by."""

    path: Path

    @cached_property
    def texts(self) -> list[str]:
        """That of a damaged document is empty."""
        found: list[str] = []
        # Looking into a pipe would empty it.
        for file in islice(filter(Path.is_file, files_in(self.path)), _PROBED):
            with closing(documents(Source(file))) as opened:
                for document in islice(opened, _PROBED - len(found)):
                    try:
                        found.append(as_ascii(next(document.blocks, b"")))
                    except Unreadable:
                        found.append("")
        return found

    def read_each(self, what: str, read: Callable[[Document], bool]) -> list[Remark]:
        """Give every document to `read`, which says whether it was of the format."""
        passed = []
        for source in sources([self.path], size=1 << 62):
            for document in documents(source):
                try:
                    if not read(document):
                        passed.append(document.name)
                except Unreadable as error:
                    name = source.path.parent / document.name
                    raise InputError(f"cannot read {name}: {error}. Export it again") from None
        said = f"files that are not {what} are not used: {some(passed)}"
        return [Assumption(Topic.ROWS, said)] if passed else []


@dataclass(frozen=True)
class Request:
    """What the user said, and the technology of the cells if they have been read."""

    hints: Hints = field(default_factory=Hints)
    tech: str | None = None
    progress: Progress | None = None


@dataclass(frozen=True)
class Export:
    """A format's content. Each grid has one row of headers, and then only data."""

    cells: Sequence[Grid] = ()  # of several, one is chosen as among the sheets of a workbook
    relations: Sequence[Grid] = ()  # they are also used when the file is given for its cells
    # The objects in which other nodes keep an LTE cell's PCI: holder, eNodeB ID and Cell ID.
    copies: Grid | None = None
    notes: Sequence[Remark] = ()
    # The remedy for a file that is given as relations and has none.
    for_relations: str = "export it again with its neighbour relations"

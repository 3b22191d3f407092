"""An Office archive, of which only the parts that must change are rewritten."""

from collections.abc import Sequence
from itertools import count
from typing import BinaryIO
from zipfile import ZIP_DEFLATED, ZipFile

from lxml import etree

from pcijax.planner.containers import xlsx, xml

TYPES = "[Content_Types].xml"


class Package:
    def __init__(self, archive: ZipFile) -> None:
        self.archive, self.book = archive, xlsx.book_part(archive)
        self._replaced: dict[str, bytes] = {}
        self._dropped: set[str] = set()
        self._trees: dict[str, xml.Element] = {}

    def read(self, part: str) -> bytes:
        """The part as it is now."""
        if part in self._trees:
            return serialised(self._trees[part])
        return self._replaced[part] if part in self._replaced else self.archive.read(part)

    def replace(self, part: str, data: bytes) -> None:
        """A tree that `edit` gave for this part is no longer written."""
        self._trees.pop(part, None)
        self._replaced[part] = data

    def edit(self, part: str) -> xml.Element:
        if part not in self._trees:
            self._trees[part] = xml.parse(self.read(part))
        return self._trees[part]

    def drop(self, word: str) -> None:
        """Leave out the workbook's parts that have this in their name."""
        links, types = self.edit(xlsx.links_part(self.book)), self.edit(TYPES)
        self._dropped |= {part for part in self.archive.namelist() if word in part}
        for parent, key in ((links, "Target"), (types, "PartName")):
            parent[:] = [child for child in parent if word not in child.get(key, "")]

    def write(self, file: BinaryIO) -> None:
        with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=3) as out:
            for part in dict.fromkeys([*self.archive.namelist(), *self._replaced]):
                if part not in self._dropped:
                    out.writestr(part, self.read(part))


def unused(name: str, mark: str, taken: Sequence[str]) -> str:
    names = (name if number == 1 else f"{name}{mark}{number}" for number in count(1))
    return next(name for name in names if name.casefold() not in map(str.casefold, taken))


def serialised(tree: xml.Element) -> bytes:
    return etree.tostring(tree, xml_declaration=True, encoding="UTF-8", standalone=True)

"""The documents behind a path: a file, a folder of them, or what gzip and zip hold."""

import gzip
import lzma
import os
import re
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from io import BufferedReader
from itertools import accumulate, chain, groupby
from pathlib import Path
from typing import cast
from zipfile import BadZipFile, ZipFile, ZipInfo

from pcijax.core.errors import InputError
from pcijax.files import text

MAX_NESTING = 4  # operators zip a day of zipped files
MAX_UNPACKED_BYTES = 64 << 30  # of one file
# Exports unpack to 10 to 50 times their size. A small file may do as it likes.
MAX_PACKING_RATIO, _ANY_RATIO_BYTES = 200, 32 << 20
NAMED_AS_XML = re.compile(r"(\.xml(\.gz|\.zip)?|mro[^./]*\.(gz|zip))$", re.IGNORECASE)
_BLOCK = 1 << 18  # the tree of one block stays in the processor cache
_MOST_PARTS = 100
_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_WORKBOOK_PARTS = {"[Content_Types].xml", "_rels/.rels", "mimetype"}
_TABLES = re.compile(r".*\.(csv|tsv|txt|ntm|xls[xbm]?|ods)(\.gz)?", re.IGNORECASE)
_DAMAGE = (OSError, EOFError, BadZipFile, zlib.error, lzma.LZMAError, RuntimeError, ValueError)


class Unreadable(InputError):
    """What is wrong with a document. Whoever knows its name adds that, and the remedy."""


@dataclass(frozen=True)
class Source:
    """A file, or some members of a zip: work that one process can do alone."""

    path: Path
    size: int = 0  # as stored, if that is known
    members: slice | None = None


@dataclass
class _Allowance:
    """How much may be unpacked from one stored file, however deeply it is packed."""

    stored: int
    read: Callable[[], int]  # how much of it has been read, so that a refusal need not wait
    unpacked: int = 0

    def check(self, size: int, stored: int) -> None:
        most = min(max(MAX_PACKING_RATIO * stored, _ANY_RATIO_BYTES), MAX_UNPACKED_BYTES)
        if self.unpacked + size > most:
            raise Unreadable(
                f"it unpacks to over the limit of {MAX_PACKING_RATIO} times its size, or of "
                f"{MAX_UNPACKED_BYTES >> 30} GB"
            )

    def spend(self, size: int) -> None:
        self.check(size, min(self.stored, self.read()))
        self.unpacked += size


@dataclass
class Document:
    """Its blocks can be read once, before the next document. Damage raises `Unreadable` there."""

    name: str
    blocks: Iterator[bytes]

    @cached_property
    def head(self) -> bytes:
        """The first block, which is still among the blocks afterwards."""
        head = next(self.blocks, b"")
        self.blocks = chain([head], self.blocks)
        return head

    @property
    def stem(self) -> str:
        return self.name.replace("\\", "/").rpartition("/")[2].partition(".")[0]

    def is_xml(self) -> bool:
        """Whether it begins as XML does, in any encoding, or is at least named so."""
        start = self.head[:4096].translate(None, b"\0\xef\xbb\xbf\xfe\xff").lstrip()
        return start.startswith(b"<") or bool(NAMED_AS_XML.search(self.name))


def files_in(path: Path) -> Iterator[Path]:
    """The path itself, or every file below a folder but the hidden ones, in order."""
    if not path.is_dir():
        yield path
    for folder, below, names in os.walk(path, onerror=_refuse_folder if path.is_dir() else None):
        below[:] = sorted(filter(_visible, below))
        found = (Path(folder, name) for name in sorted(filter(_visible, names)))
        yield from (file for file in found if file.is_file() or not file.exists())


def sources(paths: Iterable[Path], size: int) -> Iterator[Source]:
    """Each file once. A large zip comes in parts of about `size` stored bytes."""
    for file in {os.path.realpath(f): f for path in paths for f in files_in(path)}.values():
        stored, members = 0, []
        with suppress(*_DAMAGE):  # which is told when the file is read
            if (stored := file.stat().st_size) > size:
                with ZipFile(file) as archive:
                    members = [member.compress_size for member in archive.infolist()]
        if not 0 < sum(members) <= stored:
            yield Source(file, stored)
            continue
        # Each part reads the zip's index again, so there are not too many.
        for part in runs(members, max(size, stored // _MOST_PARTS)):
            yield Source(file, sum(members[part]), part)


def runs(sizes: list[int], size: int) -> list[slice]:
    """Successive things, in runs whose sizes add up to about `size`."""
    starts = [0, *accumulate(sizes)]
    grouped = (list(run) for _, run in groupby(range(len(sizes)), lambda i: starts[i] // size))
    return [slice(run[0], run[-1] + 1) for run in grouped]


def documents(source: Source) -> Iterator[Document]:
    name = source.path.name  # names go into reports, which hold no paths
    try:
        with _damage_told(), source.path.open("rb") as file:
            read = file.tell if file.seekable() else lambda: text.MAX_FILE_BYTES  # a pipe
            allowance = _Allowance(source.size or os.fstat(file.fileno()).st_size or read(), read)
            yield from _unpacked(name, file, allowance, 0, source.members)
    except Unreadable as error:
        yield Document(name, _failing(error))


@contextmanager
def opened(files: Iterable[Path], remedy: str) -> Iterator[Iterator[Document]]:
    """The documents of these files. What is `Unreadable` meanwhile is told of the latest one."""
    file, name = Path(), ""

    def each() -> Generator[Document, None, None]:
        nonlocal file, name
        for file in files:
            for document in documents(Source(file)):
                name = document.name
                yield document

    try:
        with closing(each()) as found:
            yield found
    except Unreadable as error:
        remedy = remedy if file.is_file() else "Check the path"
        raise InputError(f"cannot read {file.parent / name}: {error}. {remedy}") from None


def one_table(path: Path) -> bytes:
    """A file, or the one table that is packed in it. A workbook stays as it is."""
    tables: list[bytes] = []
    with opened([path], "Export it again, or split it") as found:
        for document in found:
            head = document.head  # damage is told whatever the name
            if document.name == path.name or _TABLES.fullmatch(document.name):
                tables.append(head if tables else whole(document.blocks))
    if len(tables) != 1:
        raise InputError(f"{path} holds {len(tables)} tables: unpack it, and name each table")
    return tables[0]


def whole(blocks: Iterable[bytes]) -> bytes:
    kept, size = [], 0
    for block in blocks:
        kept.append(block)
        if (size := size + len(block)) > text.MAX_FILE_BYTES:
            raise Unreadable(f"it is over the limit of {text.MAX_FILE_BYTES >> 20} MB")
    return b"".join(kept)


def _unpacked(
    name: str, file: object, allowance: _Allowance, depth: int, members: slice | None = None
) -> Iterator[Document]:
    stream = cast(BufferedReader, file)  # what gzip and zip open can do the same
    mark = stream.peek(len(_ZIP))[: len(_ZIP)]
    if depth == MAX_NESTING and mark.startswith((_GZIP, _ZIP)):
        raise Unreadable(f"it is packed more than the limit of {MAX_NESTING} times over")
    if mark.startswith(_GZIP):
        with gzip.GzipFile(mode="rb", fileobj=stream) as inner:
            yield from _unpacked(name, inner, allowance, depth + 1)
        return
    # A zip's index is at its end, which in a gzip may be far away.
    if mark == _ZIP and not isinstance(stream, gzip.GzipFile) and stream.seekable():
        with ZipFile(stream) as archive:
            if _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
                for member in archive.infolist()[members or slice(None)]:
                    if all(map(_visible, member.filename.split("/"))):
                        yield from _member(name, archive, member, allowance, depth + 1)
                return
        stream.seek(0)
    yield Document(name, _blocks(stream, allowance))


def _member(
    outer: str, archive: ZipFile, member: ZipInfo, allowance: _Allowance, depth: int
) -> Iterator[Document]:
    name = f"{outer}/" + "".join(sign if sign.isprintable() else "?" for sign in member.filename)
    try:
        if member.flag_bits & 1:
            raise Unreadable("it is protected by a password")
        allowance.check(member.file_size, allowance.stored)
        with _damage_told(), archive.open(member) as stream:
            yield from _unpacked(name, stream, allowance, depth)
    except Unreadable as error:
        yield Document(name, _failing(error))


def _blocks(stream: BufferedReader, allowance: _Allowance) -> Iterator[bytes]:
    with _damage_told():
        while block := stream.read(_BLOCK):
            allowance.spend(len(block))
            yield block


def _failing(error: Unreadable) -> Iterator[bytes]:
    yield from ()
    raise error


@contextmanager
def _damage_told() -> Iterator[None]:
    try:
        yield
    except Unreadable:
        raise
    except _DAMAGE as error:
        cause = getattr(error, "strerror", None) or "its packing is damaged or cut short"
        raise Unreadable(cause) from None


def _visible(name: str) -> bool:
    """A zip's entry for a folder ends in an empty name. A Mac adds files of its own."""
    return name in (".", "..") or (name != "" and not name.startswith((".", "__MACOSX")))


def _refuse_folder(error: OSError) -> None:
    raise InputError(f"cannot read {error.filename}: {error.strerror}. Check its permissions")

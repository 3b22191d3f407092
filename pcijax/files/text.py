"""Bytes to text, whatever the program that saved them."""

import re
from itertools import filterfalse, islice
from pathlib import Path

from pcijax.core.errors import InputError
from pcijax.core.spelling import option

MAX_FILE_BYTES = 256 << 20
_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
# A table has few words to go by, so each further code page makes the others be misjudged more.
_WINDOWS = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1256", "cp932", "cp949")
_CODE_PAGES = (*_WINDOWS, "gb18030", "koi8-r")
_WORDS = re.compile(rb"[A-Za-z ]{0,12}[\x80-\xff][@-~ \x80-\xff]*")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            # A pipe has no size, so the read is bounded too.
            data = b"" if path.stat().st_size > MAX_FILE_BYTES else file.read(MAX_FILE_BYTES + 1)
        size = max(path.stat().st_size, len(data))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path") from None
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{path} is over the limit of {MAX_FILE_BYTES >> 20} MB: remove the columns that "
            "are not needed, or split it by region"
        )
    return data


def encoding_of(data: bytes, code_page: str | None = None) -> str:
    """A named code page replaces all the others. A run may still have Unicode files beside it."""
    import chardet  # it takes a twentieth of a second

    pages = (code_page,) if code_page else _CODE_PAGES
    try:
        found = chardet.detect(
            _words(data),
            include_encodings=(*_UNICODE, *pages),
            no_match_encoding=pages[0],
            compat_names=False,
        )
    except ValueError:
        raise InputError(f"{code_page!r} is no known encoding: try gbk or cp1252") from None
    return found["encoding"] or "utf-8"  # binary data has none, and is refused as it is decoded


def _words(data: bytes) -> bytes:
    """A table is mostly plain numbers, in which its few telling words would drown."""
    if b"\0" in data[:100]:  # the bytes of each letter must stay together
        return data
    lines = () if data.isascii() else filterfalse(bytes.isascii, data.splitlines())
    return b" ".join(dict.fromkeys(_WORDS.findall(b"\n".join(islice(lines, 5000))[: 1 << 20])))


def decode(path: Path, data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, and the encoding that gives these bytes again."""
    encoding = encoding_of(data, encoding)
    try:
        text = data.decode(encoding).rstrip("\x1a\0").replace("\ufeff", "")
    except UnicodeError:
        raise InputError(
            f"{path} is not text in {encoding}: save it again as CSV in UTF-8, or name its "
            f"encoding, as in {option('encoding', 'cp1252')}"
        ) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path} has binary data in line {line}: save it again as CSV or .xlsx")
    return text, encoding

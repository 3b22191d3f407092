"""Bytes to text, whatever the program that saved them."""

import re
from itertools import filterfalse, islice
from pathlib import Path

from pcijax.core.errors import InputError
from pcijax.core.spelling import option

MAX_FILE_BYTES = 256 << 20
# A table has few words to go by, so each further code page makes the others be misjudged more.
_ENCODINGS = (
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
    *("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1256", "gb18030", "cp932", "cp949"),
    "koi8-r",
)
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


def encoding_of(data: bytes, encoding: str | None = None) -> str:
    """The name of a codec. The user's is for all files of a run, so Unicode files keep theirs."""
    if b"\0" not in data[:100]:
        # A table is mostly plain numbers, in which its few other words would drown.
        lines = () if data.isascii() else filterfalse(bytes.isascii, data.splitlines())
        data = b" ".join(dict.fromkeys(_WORDS.findall(b"\n".join(islice(lines, 5000))[: 1 << 20])))
    if not data:
        return encoding or "utf-8"
    import chardet  # it takes a twentieth of a second

    found = chardet.detect(data, include_encodings=_ENCODINGS, compat_names=False)["encoding"]
    return found if found and (found.startswith("utf") or not encoding) else encoding or "utf-8"


def decode(path: Path, data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, and the encoding that gives these bytes again."""
    encoding = encoding_of(data, encoding)
    try:
        text = data.decode(encoding).rstrip("\x1a\0").replace("\ufeff", "")
    except (LookupError, UnicodeError):
        raise InputError(
            f"{path} is not text in {encoding}: save it again as CSV in UTF-8, or name its "
            f"encoding, as in {option('encoding', 'cp1252')}"
        ) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path} has binary data in line {line}: save it again as CSV or .xlsx")
    return text, encoding

"""Bytes to text, whatever the program that saved them."""

import codecs
import re
from pathlib import Path

from pcijax.core.errors import InputError

MAX_FILE_BYTES = 256 << 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAMPLE = 1 << 20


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


def decode(path: Path, data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text and its encoding. A byte-order mark, then valid UTF-8, win over `encoding`."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or _unmarked_unicode(data) or encoding or _code_page(path, data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"--encoding {encoding} is not known: try gbk or cp1252") from None
    except UnicodeError:
        raise InputError(
            f"{path} is not text in {encoding}: name its encoding with --encoding, or save it "
            "again as UTF-8"
        ) from None
    text = text.rstrip("\x1a\0").replace("\ufeff", "")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path} has binary data in line {line}: save it again as CSV or .xlsx")
    return text, encoding


def _unmarked_unicode(data: bytes) -> str | None:
    start = data[:4096].rstrip(b"\0")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 16:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8" if fits(data, "utf-8") else None


def _code_page(path: Path, data: bytes) -> str:
    _refuse_damaged_utf8(path, data)
    # Most Western text is also valid GBK, and statistical detectors misjudge a table with few
    # words. But accents stand alone or in pairs inside ASCII words, and other scripts in runs.
    lines = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_SAMPLE]
    runs = re.findall(rb"([A-Za-z]?)([\x80-\xff]+)(?=([A-Za-z]?))", lines)
    foreign = sum(
        len(run) > 3 or (len(run) == 2 and not before and not after) for before, run, after in runs
    )
    lone = any(len(run) % 2 for _, run, _ in runs)
    if fits(data, "gb18030") and (foreign > len(runs) / 2 or (foreign and not lone)):
        chinese = re.sub(r"[\x00-\x7f]", "", lines.decode("gb18030", "ignore"))
        if len(chinese.encode("gb2312", "ignore")) > 1.6 * len(chinese):  # mostly common signs
            return "gb18030"
    if foreign > len(runs) / 2:
        from charset_normalizer import from_bytes

        guess = from_bytes(lines).best()
        if guess and fits(data, guess.encoding):
            return guess.encoding
    return "cp1252" if fits(data, "cp1252") else "latin-1"


def _refuse_damaged_utf8(path: Path, data: bytes) -> None:
    text = data.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) - broken > 2 * broken:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise InputError(
            f"{path} is UTF-8, but line {line} has a letter in another encoding: type it again, "
            "or name the encoding with --encoding"
        )


def fits(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True

"""What a single entry of a table means: text, a number, yes or no."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

_MISSING = frozenset(
    {"", "-", "--", "—", "–", "/", "?", "#n/a", "n/a", "#na", "na", "nan", "null", "none", "nil"}
    | {
        "<na>",
        "\\n",
        "(null)",
        "(blank)",
        "#nv",
        "#n/d",
        "#n/b",
        "tbd",
        "无",
        "空",
        "待定",
        "待规划",
    }
)
YES = frozenset(
    {"yes", "y", "true", "t", "1", "x", "✓", "✔", "√", "on", "是", "ja", "oui", "si", "sí", "sim"}
    | {"wahr", "vrai", "verdadero"}
)
NO = frozenset(
    {
        "no",
        "n",
        "false",
        "f",
        "0",
        "off",
        "否",
        "不",
        "nein",
        "non",
        "não",
        "falsch",
        "faux",
        "falso",
    }
)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060"))
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\D\d*)?") for mark in ".,"}
_SEXAGESIMAL = re.compile(r"(\d+)\s*[°:]\s*([\d.,]+)\s*['′:]?\s*(?:([\d.,]+)\s*(?:\"|′′|'')?)?")


def text(entry: Any) -> str:
    """An entry as the user sees it, trimmed, without the marks that keep it text in Excel."""
    if not isinstance(entry, str):
        whole = isinstance(entry, float) and entry.is_integer()
        return str(int(entry) if whole else entry)
    entry = (entry if entry.isascii() else entry.translate(_INVISIBLE)).strip()
    if entry[:1] not in "'=":
        return entry
    if not entry.endswith("'"):
        entry = entry.removeprefix("'")
    return entry[2:-1] if re.fullmatch(r'="[^"]*"', entry) else entry


def is_missing(entry: str) -> bool:
    return entry.casefold() in _MISSING


def number(entry: str, decimal: str = ".") -> float | None:
    """The finite number written with this decimal mark, or None."""
    if decimal != "." or not _PLAIN_NUMBER.fullmatch(entry):
        entry = _compact(entry)
        grouping = "," if decimal == "." else "."
        if grouping in entry and not _GROUPED[grouping].fullmatch(entry):
            return None
        entry = entry.replace(grouping, "").replace(",", ".")
        if not _PLAIN_NUMBER.fullmatch(entry):
            return None
    return value if math.isfinite(value := float(entry)) else None


def is_number(entry: str) -> bool:
    return number(entry) is not None or number(entry, ",") is not None


def angle(entry: str) -> float | None:
    """Degrees, as in 48.1, 48,1, 48.1°S or 48°06'00"S. No angle has a thousands mark."""
    if _PLAIN_NUMBER.fullmatch(entry):
        return number(entry)
    entry = unicodedata.normalize("NFKC", entry.replace("º", "°")).replace("−", "-").upper()
    parts = re.fullmatch(r"([NSEW+-]?)\s*([\d.,].*?)\s*(?:°|度|DEG)?\s*([NSEW]?)", entry)
    if not parts:
        return None
    split = _SEXAGESIMAL.fullmatch(parts[2])
    terms = [number(t.replace(",", ".")) for t in (split.groups("0") if split else [parts[2]])]
    if None in terms:
        return None
    size = sum(term / 60**place for place, term in enumerate(terms) if term)
    return -size if {parts[1], parts[3]} & {"-", "S", "W"} else size


def decimal_marks(entries: Iterable[str]) -> set[str]:
    """The decimal marks that these entries prove. 1,234 proves none; 1,23 and 1.234,5 do."""
    marks = set()
    for entry in entries:
        if "," in entry or "." in entry:
            fitting = [mark for mark in ".," if number(entry, mark) is not None]
            if len(fitting) == 1:
                marks.add(fitting[0])
    return marks


def _compact(entry: str) -> str:
    entry = unicodedata.normalize("NFKC", entry).replace("−", "-").removesuffix("%").strip()
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(\D|$))", "", entry)

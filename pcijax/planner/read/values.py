"""What a single entry of a table means: text, a number, an angle, an identity, yes or no."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from itertools import compress
from typing import Any

from pcijax.planner.model.sheet import as_text


def _words(listed: str) -> frozenset[str]:
    return frozenset(listed.split())


_MISSING = {""} | _words(
    r"- -- — – / ? #n/a n/a #na nan na null none nil <na> \n (null) (blank) #nv #n/d #n/b #н/д #yok"
    " н/д n.a. n/d s/d tbd xxx 无 空 待定 待规划 2147483647"  # the last is Android's "unavailable"
)
_YES = _words(
    "yes y true t 1 x ✓ ✔ √ on 是 ja oui si sí sim да evet ya wahr vrai verdadero verdadeiro истина"
    " doğru locked lock fixed 锁定"
)
_NO = _words(
    "no n false f 0 off 否 不 nein non não nao нет hayır hayir tidak falsch faux falso ложь yanlış"
    " unlocked free"
)
_OFF_AIR = re.compile(
    r"(cell[\W_]?)?((in|de|not?[\W_]?)a[ck]tiv|disabled|(b?lock|halt)ed|down|dismantled|planned"
    r"|off[\W_]?(the )?air|offline|(not[\W_]?(on|in)|out[\W_]?of)[\W_]?(air|service)|unavailable"
    r"|decommissioned|shut.?down|inativ|desa[ck]?tiv|désactiv|apagad|выключ|отключ|неактив|pasif"
    r"|[去未]激活|闭塞|退服|不可用|未开通|已?拆除)",
    re.IGNORECASE,
)
_TECHNOLOGIES = {
    "nr": r"(?<![a-z])(nr|5g|gnb|gnodeb)(?![a-z])|5g ?(nr|n?sa)|^nr(5g|du|cell|n?sa|[ft]dd)|^n?sa$"
    r"|new radio|^n\d{1,4}$",
    "lte": r"lte|(?<![a-z\d.])4(\.5)?g(?!hz)|e-?utra|^e(nb|nodeb)$|nb-?iot|^lncel"
    r"|^(l|[ft]dd ?-?)\d{2,4}$",
    "other": r"gsm|umts|cdma|^cd2$|(?<![a-z\d.])[23]g(?!hz)|^(g|u|dcs) ?\d{3,4}$|^utran?$|wi-?fi",
}
DUPLEX = ("FDD", "TDD")
# An antenna with no direction, or a cell with several antennas, as in 0/120/240.
OMNI = re.compile(
    r"omni.*|in.?(door|building)|ibs|das|全向.*|室[分内]|круг.*|nd|\d+°?(\s*[/;+&|\\、]\s*\d+°?)+",
    re.IGNORECASE,
)
# A log's PCI, the first of a list, or what tools put in an empty slot.
_HEARD_PCI = re.compile(r"[\[\s]*(\d{1,3}|100[0-7]|-1|65535|32767|-?9999|-999)(?![\w:-])")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060"))
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\D\d*)?") for mark in ".,"}
_NEGATIVE = r"S|W|O|SOUTH|WEST|SUR|SUL|SUD|OESTE|OUEST|LS|BB|Ю\.? ?Ш?|З\.? ?Д?|南纬?|西经?"
_POSITIVE = r"N|E|L|NORTH|EAST|NORTE|NORD|ESTE|EST|OST|LU|BT|K|С\.? ?Ш?|В\.? ?Д?|北纬?|东经?"
_SIDE = re.compile(rf"(?<![A-ZА-Я])(?:({_NEGATIVE})|{_POSITIVE})(?![A-ZА-Я])(?:\.$)?")
_TERM = r"(\d+(?:[.,]\d*)?|[.,]\d+)"
_SEXAGESIMAL = re.compile(rf"{_TERM}(?: {_TERM})?(?: {_TERM})?")
_UNIT_MARKS = re.compile(r"(?:DEG|MIN|SEC|[\s°\u030a\u0301*:_'′’‘`\"”“度分秒DM-])+")


def text(entry: object) -> str:
    """An entry as the user sees it, trimmed, without the marks that keep it text in Excel."""
    if not isinstance(entry, str):
        return as_text(entry)
    entry = (entry if entry.isascii() else entry.translate(_INVISIBLE)).strip()
    if entry[:1] not in "'=":
        return entry
    if not entry.endswith("'"):
        entry = entry.removeprefix("'")
    return entry[2:-1] if re.fullmatch(r'="[^"]*"', entry) else entry


def texts(entries: list[Any]) -> list[str]:
    """The `text` of each. Most columns are plain text, and need only be trimmed."""
    distinct, plain = set(entries), False
    with suppress(TypeError):
        joined = "".join(distinct)
        plain = joined.isascii() and "'" not in joined and "=" not in joined
    clean = dict(zip(distinct, map(str.strip if plain else text, distinct), strict=True))
    return list(map(clean.__getitem__, entries))


def missing_among(entries: Collection[str]) -> set[str]:
    return set(compress(entries, map(_MISSING.__contains__, map(str.casefold, entries)))) - {""}


def is_missing(entry: str) -> bool:
    return entry.casefold() in _MISSING


def folded(name: str) -> str:
    """One spelling for a name, whatever its case, spacing, Unicode form or final full stop."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).removesuffix(".")


def number(entry: str, decimal: str = ".") -> float | None:
    """The finite number written with this decimal mark, or None."""
    if len(entry) > 100 or entry[:1].isalpha():
        return None
    if decimal != "." or not _PLAIN_NUMBER.fullmatch(entry):
        entry = _compact(entry)
        grouping = "," if decimal == "." else "."
        if grouping in entry and not _GROUPED[grouping].fullmatch(entry):
            return None
        entry = entry.replace(grouping, "").replace(",", ".")
        if not _PLAIN_NUMBER.fullmatch(entry):
            return None
    return value if math.isfinite(value := float(entry)) else None


def readings(entry: str) -> list[float]:
    """What an entry could mean with either decimal mark."""
    return [value for mark in ".," if (value := number(entry, mark)) is not None]


def is_number(entry: str) -> bool:
    return number(entry) is not None or number(entry, ",") is not None


def whole(entry: str) -> int | None:
    """A whole number, with either decimal mark: 1300, 1300.0 and 1,300 are the same."""
    if entry.isascii() and entry.isdigit():
        return int(entry) if len(entry) < 19 else None
    return next((int(v) for v in readings(entry) if v.is_integer() and abs(v) < 1e18), None)


def whole_in(allowed: range) -> Callable[[str], float | None]:
    return lambda entry: value if (value := whole(entry)) in allowed else None


def plain_ids(entries: Collection[str]) -> dict[str, str]:
    """The digits of the ids that a spreadsheet has formatted, as in 1,792,257 or 1.792257E+06."""
    formatted = [e for e in entries if e[:1].isdigit() and not (e.isascii() and e.isdigit())]
    if not formatted or any(whole(entry) is None for entry in formatted):
        return {}
    digits = {entry: str(whole(entry)) for entry in formatted}
    # An exponent mostly comes with too few digits, and then the id is lost.
    shown = [sum(map(str.isdigit, e.upper().partition("E")[0])) - len(d) for e, d in digits.items()]
    return digits if max(shown) >= 0 else {}


def answer(entry: str) -> bool | None:
    """Yes or no."""
    word = str(whole(entry.replace(",", "."))) if entry[:1] in ("0", "1") else entry.casefold()
    return True if word in _YES else False if word in _NO else None


def is_off(state: str) -> bool:
    """Whether a cell in this state is off the air. Vendors differ on what a bare 0 means."""
    named = re.sub(r"^\d+\s*\(", "", state)  # as in "0 (LOCKED)"
    return bool(_OFF_AIR.match(named)) or state.casefold() in _NO - {"0", "unlocked", "free"}


def technology(entry: str) -> str | None:
    """Which of "lte", "nr" and "other" the words name, if they name just one."""
    found = [tech for tech, words in _TECHNOLOGIES.items() if re.search(words, entry.casefold())]
    return found[0] if len(found) == 1 else None


def angle(entry: str) -> float | None:
    """Degrees, as in 48.1, 48,1°S, 48°06'00"S, 48 06 00 or 480600S. None has a thousands mark."""
    if len(entry) > 60:
        return None
    if _PLAIN_NUMBER.fullmatch(plain := entry.replace(",", ".")):
        return number(plain)
    entry = unicodedata.normalize("NFKC", entry.replace("º", "°")).replace("−", "-").upper()
    entry = re.sub(r"(M\s*[\d.,]+)S", r"\1 ", entry)  # in 48d06m00s, the s is not south
    sides = list(_SIDE.finditer(entry))
    bare = _SIDE.sub(" ", entry).strip()
    negative = bare.startswith("-") or any(side[1] for side in sides)
    digits = _UNIT_MARKS.sub(" ", bare.lstrip("+")).strip()
    packings = [r"(\d{1,3})\.(\d\d?)\.(\d\d?)(?:[.,](\d+))?"]
    if sides:  # 480600N, and 48N0600 with any hundredths of a second
        packings += [r"(\d{2,3})(\d\d)(\d\d)(?:[.,](\d+))?", r"(\d{1,3}) (\d\d)(\d\d)[.,]?(\d*)"]
    if packed := next(filter(None, (re.fullmatch(form, digits) for form in packings)), None):
        digits = "{} {} {}.{}".format(*packed.groups(""))
    if len(sides) > 1 or not (split := _SEXAGESIMAL.fullmatch(digits)):
        return None
    terms = [float(term.replace(",", ".")) for term in split.groups() if term]
    if any(term > 60 for term in terms[1:]) or not all(term.is_integer() for term in terms[:-1]):
        return None
    size = sum(term / 60**place for place, term in enumerate(terms))
    return -size if negative else size


def coordinates(entry: str) -> tuple[str, str] | None:
    """The two halves of "48.1, 11.5", in the order written, or of "POINT (11.5 48.1)", swapped."""
    if point := re.fullmatch(r"POINT\s*Z?\s*\((\S+) ([^\s)]+)[^)]*\)", entry[:99], re.IGNORECASE):
        return point[2], point[1]
    for mark in (";", "/", ", ", ",", " "):
        halves = [half.strip() for half in entry.strip("()[]").split(mark)]
        if len(halves) == 2 and all(
            angle(half) is not None and not half.lstrip("-").isdigit() for half in halves
        ):
            return halves[0], halves[1]
    return None


def identity(entry: str, most: int = 255) -> tuple[int, int] | None:
    """The base station and the cell's number in an ECI, NCI or CGI, without any PLMN.

    The station is -1 where the two are packed into one number. `most` is the highest cell number.
    """
    if re.fullmatch(r"0[xX][0-9a-fA-F]{1,9}|0(?=.*[A-F])[0-9A-F]{6,8}", entry):
        return -1, int(entry, 16)
    entry = re.sub(r"^(\d+)[.,]0+$", r"\1", entry)
    if not re.fullmatch(r"\d{1,18}(?:[-_:/| ]\d{1,12}){0,4}", entry, re.ASCII):
        return None
    *before, last = re.split(r"\D", entry)
    if not before and int(last) >= (1 << 28 if most == 255 else 1 << 36):
        last = last[5:]  # after the MCC and MNC
    after_plmn = len(before) == 2 and all(len(part) <= 3 for part in before)
    if not before or after_plmn or int(last) > most:
        return -1, int(last)
    return (int(before[-1]), int(last)) if len(before[-1]) <= 10 else None


def decimal_marks(entries: Iterable[str]) -> set[str]:
    """The decimal marks that these entries prove. 1,234 proves none; 1,23 and 1.234,5 do."""
    marked = (entry for entry in entries if "," in entry or "." in entry)
    fitting = ([mark for mark in ".," if number(entry, mark) is not None] for entry in marked)
    return {marks[0] for marks in fitting if len(marks) == 1}


def _compact(entry: str) -> str:
    entry = unicodedata.normalize("NFKC", entry).replace("−", "-").removesuffix("%").strip()
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(\D|$))", "", entry)


def _within(least: int, most: int, read: Callable[[str], float | None]) -> Callable[[str], bool]:
    return lambda entry: (value := read(entry)) is not None and least <= value <= most


# Whether an entry is of the kind that the vocabulary gives as a role's `values`.
KINDS: dict[str, Callable[[str], bool]] = {
    "": lambda entry: True,
    "number": is_number,
    "pci": _within(-1, 1007, whole),
    "heard pci": lambda entry: bool(_HEARD_PCI.match(entry)),
    "tier": _within(1, 2, whole),
    "latitude": _within(-90, 90, angle),
    "longitude": _within(-180, 360, angle),
    "azimuth": lambda entry: _within(-360, 360, angle)(entry) or bool(OMNI.fullmatch(entry)),
    "carrier": lambda entry: len(entry) <= 2 or any(map(str.isdigit, entry)),
    "answer": lambda entry: answer(entry) is not None,
    "position": lambda entry: coordinates(entry) is not None,
    "identity": lambda entry: identity(entry) is not None,
    "technology": lambda entry: bool(technology(entry)) or entry.upper() in DUPLEX,
}

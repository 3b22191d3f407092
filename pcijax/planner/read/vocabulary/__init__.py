"""The headers by which columns are known. The spellings are data: see `words.toml`."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files
from itertools import product
from typing import Any

# A header's rank for a role is its tier, plus these. The lowest rank is the most telling.
_QUALIFIED, IN_PART, DOUBTFUL = 20, 50, 100
OTHER = "other"  # the role of look-alikes, and of common columns that planning does not need

_Slot = tuple[frozenset[str], bool]  # the words that may stand here, and whether none may
_BRACKETS = re.compile(r"[(\[{【].*?[)\]}】]")
_LONGEST = 80  # letters in a header


@dataclass(frozen=True)
class Layout:
    """A format with fixed columns, whose headers are absent or mislead."""

    name: str
    headers: list[str]
    starts: list[str]  # what a row begins with, by which the format is known without a header
    columns: dict[str, str]
    free_text: str = ""  # the header whose entries may hold the separator, with no quotes


@dataclass(frozen=True)
class Role:
    """What is known of a role besides its headers. `cells.toml` explains each."""

    values: str = ""
    hint: str = ""
    guess: bool = False
    without: str = ""
    ask: bool = False
    topic: str = "columns"
    instead: Sequence[str] = ()


class Vocabulary:
    """The roles of one kind of table, and the matcher of their headers."""

    def __init__(self, name: str) -> None:
        roles = _load(name)
        self.layouts = [Layout(**layout) for layout in roles.pop("layouts", [])]
        self.name, self.roles = name, dict[str, Role]()
        self._phrases: list[tuple[str, int, list[_Slot]]] = []
        self._parts: list[tuple[str, int, frozenset[str]]] = []
        for role, entry in roles.items():
            sure, maybe = entry.pop("sure", []), entry.pop("maybe", [])
            tiers = [*enumerate(sure), *enumerate(maybe, DOUBTFUL)]
            self.roles[role] = Role(**entry)
            for rank, phrase in ((rank, phrase) for rank, tier in tiers for phrase in tier):
                if phrase.startswith("~"):
                    self._parts.append((role, rank, _spelled_out(phrase[1:])))
                else:
                    self._phrases.append((role, rank, _slots(phrase)))
        self._words = frozenset().union(*{w for *_, slots in self._phrases for w, _ in slots})
        self.ranks = lru_cache(maxsize=4096)(self._ranks)

    def __iter__(self) -> Iterator[str]:
        return (role for role in self.roles if role != OTHER)

    def __reduce__(self) -> tuple[object, ...]:
        return vocabulary, (self.name,)

    def _ranks(self, header: str) -> Mapping[str, int]:
        """The roles that a header could have, each with its rank."""
        whole, bare, *lines = spellings(header)
        # A remark in brackets counts if it can: "EARFCN (UL)" is not an EARFCN.
        if found := self._match(whole) or self._match(bare):
            return found
        qualifiers, _ = _slot("$qualifier")
        stems = {cut(word) for word in qualifiers for cut in (bare.removeprefix, bare.removesuffix)}
        shortest_first = sorted(stems - {bare}, key=lambda stem: (len(stem), stem))
        if found := next(filter(None, map(self._match, shortest_first)), {}):
            return {role: rank + _QUALIFIED for role, rank in found.items()}
        # Lines of English alone may be one name, wrapped, so each of them is only a last resort.
        penalty = IN_PART if header.isascii() else 0
        ranks: dict[str, int] = {}
        for line in lines:
            matched = self._match(line)
            if OTHER in matched and not ranks:
                return matched
            for role, rank in matched.items():
                ranks[role] = min(rank + penalty, ranks.get(role, rank + penalty))
        return ranks or self._within(bare, doubtful=True)

    def _within(self, name: str, doubtful: bool) -> dict[str, int]:
        """The roles of any header that contains certain words."""
        parts = (part for part in self._parts if (part[1] >= DOUBTFUL) == doubtful)
        found = [(rank, role) for role, rank, words in parts if any(w in name for w in words)]
        ranks = {role: rank for rank, role in sorted(found, reverse=True)}
        return {OTHER: 0} if OTHER in ranks else ranks

    def _match(self, name: str) -> dict[str, int]:
        if len(name) > _LONGEST:
            return {}
        found = [(rank, role) for role, rank in self._within(name, doubtful=False).items()]
        words: dict[int, list[str]] = {0: []}  # the known words at each place that can be reached
        for start in range(len(name)):
            for end in range(start + 1, len(name) + 1) if start in words else ():
                if name[start:end] in self._words:
                    words[start].append(name[start:end])
                    words.setdefault(end, [])
        for role, rank, slots in self._phrases if name and len(name) in words else ():
            places = {0}
            for allowed, optional in slots:
                after = {p + len(word) for p in places for word in words[p] if word in allowed}
                if not (places := after | places if optional else after):
                    break
            if len(name) in places:
                found.append((rank, role))
        return {role: rank for rank, role in sorted(found, reverse=True)}


@cache
def vocabulary(name: str) -> Vocabulary:
    """That of "cells" or of "relations"."""
    return Vocabulary(name)


def squeezed(header: str) -> str:
    """A header without its case, accents, spacing and punctuation."""
    plain = unicodedata.normalize("NFKD", header).casefold().replace("ı", "i")
    return re.sub(r"[\W_]+", "", plain)


@lru_cache(maxsize=4096)
def spellings(header: str) -> tuple[str, ...]:
    """The whole header, the same without remarks in brackets, then each of its parts."""
    bare = _BRACKETS.sub("", unicodedata.normalize("NFKC", header[:500]))
    first, *rest = map(squeezed, re.split(r"[\r\n]+| / ", bare))
    if qualified := re.fullmatch(r"[A-Za-z_]{4,}[.:](\w+)", bare):  # EUtranCellFDD.earfcndl
        rest.append(squeezed(qualified[1]))
    if both := re.fullmatch(r"([^\0-\u2e7f]{2,})[ _/]?([ -~]{3,})", bare):  # 经度Longitude
        rest += map(squeezed, both.groups())
    # On a later line, "long" is the column's type and not a longitude.
    return (squeezed(header), squeezed(bare), first, *(line for line in rest if line != "long"))


def _load(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__name__).joinpath(f"{name}.toml").read_text("utf-8"))


_WORDS = _load("words")


@cache
def _slot(token: str) -> _Slot:
    words: set[str] = set()
    for word in token.removesuffix("?").split("|"):
        if word.startswith("$"):
            words.update(*map(_spelled_out, _WORDS[word[1:]]))
        else:
            words.add(squeezed(word))
    return frozenset(words), token.endswith("?")


def _slots(phrase: str) -> list[_Slot]:
    return [_slot(token) for token in phrase.split()]


@cache
def _spelled_out(phrase: str) -> frozenset[str]:
    choices = ([*words, ""] if optional else words for words, optional in _slots(phrase))
    return frozenset(map("".join, product(*choices)))

"""Which columns of a drive-test log hold each cell that was heard.

`signals.toml` tells what a column holds. The columns that agree in the rest of their headers, as
"Neighbor Cell RSRP (dBm): N1" and "Neighbor Cell PCI: N1" do, belong to one signal.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from pcijax.planner.read.header import Header, Hints
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import OTHER, vocabulary

# Headers are searched in lower case, with a space between words and numbers.
_CHANNEL = re.compile(r"\b(?:for )?\w*arfcn (\d{3,7})\b")  # a scanner's header may state it
_ASIDE = re.compile(_CHANNEL.pattern + r"|\b(sorted )?by (ss )?\w+")
_UPLINK = re.compile(r"\b(ul|uplink)\b|上行")
_TECHNOLOGIES = {
    "nr": re.compile(r"\b(nr|5 g|ssb?|ssrsrp|nrarfcn|gscn)\b"),
    "lte": re.compile(r"\b(lte|4 g|eutra)\b|earfcn"),
}
_QUANTITIES = ("pci", "level", "carrier", "tech")
_OWN, _NEIGHBOUR = "", "neighbour"
_SIDES = ("detected", "listed", "scanned", _NEIGHBOUR, "strongest")
_SECONDARY = re.compile(r"(?:\b(?:s ?cell|scc|secondary|second ?cell)\b|辅[^\s邻]*)( \d+)?")
_NAMED, _LIKE_NAMED = -2, -1  # the ranks of the user's choice, and of the headers like it
_MOST_LISTED = 32


class Signal(NamedTuple):
    """The columns of one cell in a row."""

    pci: int
    level: int
    carrier: int | None
    tech: int | None
    serving_carrier: int | None  # that of its serving cell, for rows in which it has none
    secondary: bool


class _Slot(NamedTuple):
    group: int  # 0 for the primary carrier's cells, and more for each secondary carrier's
    side: str
    numbers: tuple[int, ...]


class _Column(NamedTuple):
    number: int
    quantity: str
    slot: _Slot
    rank: int  # the lowest is the most telling
    tech: str | None = None
    channel: str = ""  # if the header itself gives it


def find(table: Table, tech: str | None) -> tuple[Table, list[Signal]]:
    """The signals of a technology, or of any. The table may gain columns for them."""
    named = {column.number: column for column in _named(table)}
    columns = list(named.values())
    for column in by_headers(table):
        role = f"{'target' if column.slot.side else 'source'}_{column.quantity}"
        if table.header.chosen(role) is None and column.number not in named:
            columns.append(column)
    columns = sorted(of_technology(columns, tech), key=lambda c: _preference(table, c, tech))
    serving = [c.slot.group for c in columns if c.quantity == "pci" and c.slot.side == _OWN]
    for place, column in enumerate(columns):
        if column.slot.group == min(serving, default=0):  # with no other, "SCell" is the primary
            columns[place] = column._replace(slot=column.slot._replace(group=0))
    pcis = {c.slot: c for c in reversed(columns) if c.quantity == "pci"}
    signals: list[Signal] = []
    channels: dict[int, int | None] = {}
    for slot, pci in sorted(pcis.items()):
        alone = sum(other[:2] == slot[:2] for other in pcis) == 1
        # With no serving cell, "EARFCN" beside "Top 1 PCI" and "Top 2 PCI" is for them all.
        shared = [slot._replace(numbers=()), *([] if serving else [_Slot(slot.group, _OWN, ())])]
        first = shared[:1] if slot.numbers == (1,) else []
        level = _beside(columns, "level", [slot, *first], alone)
        carrier, kind = (_beside(columns, q, [slot, *shared], alone) for q in ("carrier", "tech"))
        if pci.channel:
            carrier = len(table.columns)
            table = table.with_column([pci.channel] * len(table.rows), None, "ARFCN")
        if level is not None:
            served = channels.setdefault(slot.group, carrier)
            signal = Signal(pci.number, level, carrier, kind, served, slot.group > 0)
            table, several = _unlisted(table, signal)
            signals += several
    return table, signals


def _beside(columns: list[_Column], quantity: str, slots: list[_Slot], alone: bool) -> int | None:
    """The column of the first slot that has one. Numbers only matter among several cells."""
    columns = [column for column in columns if column.quantity == quantity]
    side = [column for column in columns if alone and column.slot[:2] == slots[0][:2]]
    named = [column for column in side if column.rank == _NAMED]
    fitting = [column for slot in slots for column in columns if column.slot == slot]
    return next((column.number for column in (*named, *fitting, *side)), None)


def words(header: str) -> str:
    plain = unicodedata.normalize("NFKD", header[:200])
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", plain)
    letters = "".join(sign for sign in parted if not unicodedata.combining(sign)).casefold()
    return " ".join(re.findall(r"[a-z]+|[0-9]{1,9}|[^\W\d_a-z]+", letters)).replace("d bm", "dbm")


def first_listed(entry: str) -> str:
    return re.split(r"[;|,/\s\]]", entry.lstrip("[ "))[0]


def _worded(table: Table) -> Table:
    """The table with only the known words of its headers."""
    labels = [_known_words(" ".join(lines)) for lines in table.header.labels]
    return replace(table, header=Header(vocabulary("signals"), Hints(), table.header.rows, labels))


@lru_cache(maxsize=4096)
def _known_words(header: str) -> list[str]:
    said = re.sub(r"\b(lte|nr|[45] g)\b", "", _ASIDE.sub("", words(header)))
    bare = re.sub(r"\d+", "0", said).split()
    runs = (bare[start : start + size] for start in range(len(bare)) for size in range(1, 5))
    return list(filter(vocabulary("signals").ranks, map(" ".join, (["only", *bare], *runs))))


def _slot(whole: str, roles: Collection[str]) -> _Slot:
    secondary, said = _SECONDARY.search(whole), _SECONDARY.sub(" ", _ASIDE.sub("", whole))
    side = next((side for side in _SIDES if side in roles), _OWN)
    numbers = tuple(map(int, re.findall(r"\d+", re.sub(r"\b([2-5] g|m?l [13])\b", "", said))))
    if secondary and not secondary[1] and side == _OWN and len(numbers) == 1:  # "SCell PCI 2"
        return _Slot(numbers[0] + 1, side, ())
    return _Slot(int(secondary[1] or 1) + 1 if secondary else 0, side, numbers)


def by_headers(table: Table) -> Iterator[_Column]:
    wholes, seen = [words(" ".join(labels)) for labels in table.header.labels], Counter[str]()
    worded = _worded(table)
    # The log of an uplink test has "UL" before every header, those of the PCIs too.
    of_uplink = {bool(_UPLINK.search(whole)) for whole in wholes if "pci" in whole} == {True}
    for column, whole in enumerate(wholes):
        ranks, stated = worded.header.ranks(column), _CHANNEL.search(whole)
        quantity = min((q for q in _QUANTITIES if q in ranks), key=ranks.__getitem__, default="")
        uplink = quantity == "carrier" and len(_UPLINK.findall(whole)) > of_uplink
        if not quantity or OTHER in ranks or uplink or not worded.suits(column, quantity):
            continue
        tech = next((name for name, mark in _TECHNOLOGIES.items() if mark.search(whole)), None)
        group, side, numbers = _slot(whole, ranks)
        numbers += (int(stated[1]),) if stated else ()
        numbers += (-seen[whole],) if seen[whole] else ()  # some tools repeat each cell's headers
        seen[whole] += 1
        slot = _Slot(group, side, numbers)
        yield _Column(column, quantity, slot, ranks[quantity], tech, stated[1] if stated else "")


def _named(table: Table) -> Iterator[_Column]:
    """The user's columns, each with those whose headers differ from it only in a number."""
    titles = [words(table.title(column)) for column in table.columns]
    shapes = [re.sub(r"\d+", "0", title) for title in titles]
    slots = list(map(_slot, titles, map(_worded(table).header.ranks, table.columns)))
    for end in ("source", "target"):
        named = {q: table.header.every(f"{end}_{q}") for q in ("pci", "level", "carrier")}
        # Columns whose headers do not number them go together by their order.
        in_order = any(len({slots[c] for c in own}) < len(own) for own in named.values())
        for quantity, own in named.items():
            like = {shapes[column] for column in own if table.header.labels[column]}
            family = own if own[1:] or not like else [c for c in table.columns if shapes[c] in like]
            for place, column in enumerate(family, 1):
                group, side, numbers = slots[column]
                side = _OWN if end == "source" else side or _NEIGHBOUR
                numbers = (place,) if in_order or not like else numbers
                slot = _Slot(group, side, numbers if end == "target" or family[1:] else ())
                yield _Column(column, quantity, slot, _NAMED if column in own else _LIKE_NAMED)


def of_technology(columns: list[_Column], tech: str | None) -> list[_Column]:
    """Beside "NR PCI", a plain "PCI" is LTE's. But "EARFCN" alone can hold NR's channels."""
    if tech is None:
        return columns
    pcis = {(c.slot, c.tech) for c in columns if c.quantity == "pci" and c.rank < 1}
    paired = any((slot, None) in pcis for slot, of_tech in pcis if of_tech == tech)

    def wanted(column: _Column) -> bool:
        if column.quantity == "carrier":
            return column.tech == tech or not column.tech or (column.slot, column.tech) not in pcis
        return column.tech == tech or column.rank < 0 or (column.tech is None and not paired)

    return list(filter(wanted, columns))


def _preference(table: Table, column: _Column, tech: str | None) -> tuple[object, ...]:
    foreign, empty = column.tech not in (tech, None), not any(table.texts(column.number))
    title = table.title(column.number)
    serving = re.search("serv|p ?cell|服务", title.casefold())
    return empty, foreign, column.rank, column.tech is None, not serving, len(title)


def _unlisted(table: Table, signal: Signal) -> tuple[Table, list[Signal]]:
    """A signal for each place in entries that list several cells, as "31;91;121" does."""
    pcis = [e for e in set(table.texts(signal.pci)) if not re.fullmatch(r"\d+(,00*)?", e)]
    marks = (m for m in ";|,/ " if any(re.search(rf"\d\{m} *\d", entry) for entry in pcis))
    if not (mark := next(marks, "")):
        return table, [signal]

    def parts(entry: str) -> list[str]:
        entry = entry.strip("[] ")  # between negative levels, a comma before a digit is a point
        between = r",(?!\d)" if mark == "," and entry.startswith("-") else rf"\{mark} *"
        return [part.strip() for part in re.split(between, entry)]

    counts = [len(parts(entry)) for entry in table.texts(signal.pci)]
    signals = [signal] * min(max(counts), _MOST_LISTED)
    for quantity in ("pci", "level", "carrier"):
        if (column := getattr(signal, quantity)) is None:
            continue
        lists = list(map(parts, table.texts(column)))
        if quantity == "carrier":  # one channel is that of them all
            lists = [own * len(signals) if len(own) == 1 else own for own in lists]
        else:  # with a level missing, nothing shows whose the others are
            lists = [own if len(own) == n else [] for own, n in zip(lists, counts, strict=True)]
        for place, one in enumerate(signals):
            signals[place] = one._replace(**dict[str, Any]({quantity: len(table.columns)}))
            entries = ["".join(own[place : place + 1]) for own in lists]
            table = table.with_column(entries, None, table.title(column))
    return table, signals

"""Which columns of a drive-test log hold each cell that was heard.

Tools word their headers freely, as in "Neighbor Cell RSRP (dBm): N1" or "LTE_UE_Nbr_PCI_0". So a
header is searched for a quantity, and the columns that agree in the rest belong to one signal.
"""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from pcijax.planner.read import values
from pcijax.planner.read.tables import Table

# Headers are searched in lower case, with a space between words and numbers. The best comes first.
_QUANTITIES = {
    "pci": (
        r"pcid?\b|\bphy\w* ?(layer )?(cell )?id|物理小区",
        r"psc\b|^n ?cell \d+$",
        r"cell ?identity|^(top |scan\w* )?cell ?id( \d+)?$",
    ),
    "level": (
        r"rsrp|\bref\w* signal received power|参考信号接收功率",
        r"rx ?lev|\blevel\b|signal strength|电平|^(dbm|signal)( dbm)?$",
    ),
    "carrier": (r"ssb.*(arfcn|freq|频)|gscn", r"arfcn|频点", r"channel|\bch\b", r"freq|频率"),
    "tech": (r"^n? ?(tech|technology|rat|system|radio)( \d+)?$|\bnet(work)? ?(type|tech)",),
}
_OTHER_THING = re.compile(
    r"\b(mod|ul|uplink|count|delta|diff\w*|thresh\w*|offset|csi|ant\w*|port|rx \d|std|battery|"
    r"width|bandwidth|quality|hopping|uarfcn|gsm|umts|wcdma|wi ?fi)\b|number of|模|上行"
)
_TECHNOLOGIES = {
    "nr": re.compile(r"\b(nr|5 g|ssb?|ssrsrp|nrarfcn|gscn)\b"),
    "lte": re.compile(r"\b(lte|4 g|eutra)\b|earfcn"),
}
_OWN, _SECONDARY, _NEIGHBOUR = "", "secondary", "neighbour"
_SIDES = {
    "detected": re.compile("detected"),
    "listed": re.compile("listed|monitored"),
    "scanned": re.compile(r"\bscan"),
    _NEIGHBOUR: re.compile(
        r"neigh|\b(n|nb|nc|nbr|ngh|ncell|target|adj\w*)\b|^n(rx|e?arfcn|pci|rsrp|tech)\D*\d"
        "|邻|vecin|vizinh|voisin|nachbar|сосед|komsu|tetangga"
    ),
    _SECONDARY: re.compile(r"\b(s ?cell|scc|secondary|second ?cell)\b|辅"),
    "strongest": re.compile(r"\b(top|best|strongest|max|dominant)\b|最强"),
}
_LIST_MARK = re.compile(r"\s*[;|]\s*|,\s+")
_MOST_LISTED = 32


@dataclass(frozen=True)
class Signal:
    """The columns of one cell in a row."""

    pci: int
    level: int
    carrier: int | None
    tech: int | None
    neighbour: bool  # where it has no channel of its own, it has that of the row's first signal


class _Slot(NamedTuple):
    side: str
    numbers: tuple[int, ...]


class _Column(NamedTuple):
    number: int
    quantity: str
    slot: _Slot
    rank: int  # -1 for the user's choice
    tech: str | None = None
    channel: str = ""  # if the header itself gives it


def find(table: Table, tech: str | None) -> tuple[Table, list[Signal]]:
    """The signals of a technology, or of any. The table may gain columns for them."""
    columns = list(_named(table))
    taken = {(role_column.quantity, bool(role_column.slot.side)) for role_column in columns}
    taken |= {
        (quantity, end == "target")
        for quantity in _QUANTITIES
        for end in ("source", "target")
        if table.header.chosen(f"{end}_{quantity}") == []
    }
    chosen = {role_column.number for role_column in columns}
    columns += [
        role_column
        for role_column in _by_headers(table)
        if (role_column.quantity, bool(role_column.slot.side)) not in taken
        and role_column.number not in chosen
    ]
    if not any(role_column.quantity == "level" for role_column in columns):
        return table, []
    columns = _of_technology(columns, tech)
    has_own = any(
        role_column.quantity == "pci" and role_column.slot.side == _OWN for role_column in columns
    )
    best: defaultdict[_Slot, dict[str, _Column]] = defaultdict(dict)
    for column in sorted(columns, key=lambda c: _preference(table, c, tech)):
        # With no other serving cell, "SCell" is that one.
        side = _OWN if column.slot.side == _SECONDARY and not has_own else column.slot.side
        best[_Slot(side, column.slot.numbers)].setdefault(column.quantity, column)
    signals: list[Signal] = []
    for slot in sorted(slot for slot, quantities in best.items() if "pci" in quantities):
        # The serving cell may be numbered 1 in some headers, and not in others.
        first = [(), (1,)] if slot.side == _OWN and slot.numbers in ((), (1,)) else []
        found = {q: c for n in (*first, slot.numbers) for q, c in best[_Slot(slot.side, n)].items()}
        for side in (slot.side, *[_OWN] * (not has_own)):  # one column can serve a whole list
            shared = best[_Slot(side, ())]
            found = {q: shared[q] for q in ("carrier", "tech") if q in shared} | found
        places = {quantity: role_column.number for quantity, role_column in found.items()}
        if channel := found["pci"].channel:
            places["carrier"] = len(table.columns)
            table = table.with_column([channel] * len(table.rows), None, "ARFCN")
        # A secondary cell is never on the first signal's channel.
        if "level" in places and ("carrier" in places or slot.side != _SECONDARY):
            optional = places.get("carrier"), places.get("tech")
            signal = Signal(places["pci"], places["level"], *optional, slot.side != _SECONDARY)
            table, several = _unlisted(table, signal)
            signals += several
    return table, signals


def words(header: str) -> str:
    plain = unicodedata.normalize("NFKD", header[:200])
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", plain)
    letters = "".join(sign for sign in parted if not unicodedata.combining(sign)).casefold()
    return " ".join(re.findall(r"[a-z]+|[0-9]{1,9}|[^\W\d_a-z]+", letters)).replace("d bm", "dbm")


def _slot(said: str) -> _Slot:
    side = next((name for name, pattern in _SIDES.items() if pattern.search(said)), _OWN)
    numbers = re.findall(r"\d+", re.sub(r"\b([2-5] g|m?l [13])\b", "", said))
    return _Slot(side, tuple(map(int, numbers)))


def _by_headers(table: Table) -> Iterator[_Column]:
    seen: Counter[str] = Counter()
    for index, labels in enumerate(table.header.labels):
        whole = words(" ".join(labels))
        stated = re.search(r"\b(?:for )?\w*arfcn (\d{3,7})\b", whole)
        said = re.sub(
            r"\b(sorted )?by (ss )?\w+", "", whole.replace(stated[0], "") if stated else whole
        )
        bare = " ".join(re.sub(r"\b(lte|nr|[45] g)\b", "", said).split())
        fitting = [
            (rank, order, quantity)
            for order, (quantity, patterns) in enumerate(_QUANTITIES.items())
            for rank, pattern in enumerate(patterns)
            if re.search(pattern, bare)
        ]
        if not fitting or _OTHER_THING.search(said) or not _suits(table, index, min(fitting)[2]):
            continue
        rank, _, quantity = min(fitting)
        tech = next((name for name, mark in _TECHNOLOGIES.items() if mark.search(whole)), None)
        side, numbers = _slot(said)
        # Some tools repeat the same headers for each cell.
        numbers += (int(stated[1]),) if stated else ()
        numbers += (-seen[whole],) if seen[whole] else ()
        seen[whole] += 1
        yield _Column(
            index, quantity, _Slot(side, numbers), rank, tech, stated[1] if stated else ""
        )


def _suits(table: Table, column: int, quantity: str) -> bool:
    sample = [_LIST_MARK.split(entry)[0] for entry in table.sample(column)]
    fits = values.KINDS[{"pci": "pci", "tech": ""}.get(quantity, "carrier")]
    return 2 * sum(map(fits, sample)) >= len(sample)


def _named(table: Table) -> Iterator[_Column]:
    """The user's columns, each with those whose headers differ from it only in a number."""
    titles = [words(table.header.title(column)) for column in table.columns]
    shapes = [re.sub(r"\d+", "0", title) for title in titles]
    for end in ("source", "target"):
        for quantity in ("pci", "level", "carrier"):
            headers = filter(None, table.header.hints.columns.get(f"{end}_{quantity}", ()))
            named = [column for header in headers for column in table.header.named(header)]
            like = {shapes[column] for column in named if table.header.labels[column]}
            family = named if len(named) > 1 else [c for c in table.columns if shapes[c] in like]
            slots = [_slot(titles[column]) for column in family or named]
            if len({slot.numbers for slot in slots}) < len(slots) or not like:  # then by order
                slots = [slot._replace(numbers=(n,)) for n, slot in enumerate(slots, 1)]
            for column, (side, numbers) in zip(family or named, slots, strict=True):
                if end == "source":
                    slot = _Slot(_OWN, numbers if len(slots) > 1 else ())
                else:
                    slot = _Slot(side if side not in (_OWN, _SECONDARY) else _NEIGHBOUR, numbers)
                yield _Column(column, quantity, slot, -1)


def _of_technology(columns: list[_Column], tech: str | None) -> list[_Column]:
    """Beside "NR PCI", a plain "PCI" is LTE's. But "EARFCN" alone can hold NR's channels."""
    if tech is None:
        return columns
    pcis = {
        (column.slot, column.tech)
        for column in columns
        if column.quantity == "pci" and column.rank < 1
    }
    paired = any((slot, None) in pcis for slot, of_tech in pcis if of_tech == tech)

    def wanted(column: _Column) -> bool:
        if column.quantity == "carrier":
            return column.tech == tech or not column.tech or (column.slot, column.tech) not in pcis
        return column.tech == tech or column.rank < 0 or (column.tech is None and not paired)

    return list(filter(wanted, columns))


def _preference(table: Table, column: _Column, tech: str | None) -> tuple[object, ...]:
    foreign, empty = column.tech not in (tech, None), not any(table.texts(column.number))
    title = table.header.title(column.number)
    serving = re.search("serv|p ?cell|服务", title.casefold())
    return empty, foreign, column.rank, column.tech is None, not serving, len(title)


def _unlisted(table: Table, signal: Signal) -> tuple[Table, list[Signal]]:
    """A signal for each place in entries that list several cells, as "31;91;121" does."""
    count = max(len(_LIST_MARK.split(entry)) for entry in {"", *table.texts(signal.pci)})
    if count == 1:
        return table, [signal]
    signals = [signal] * min(count, _MOST_LISTED)
    for quantity in ("pci", "level", "carrier"):
        if (column := getattr(signal, quantity)) is None:
            continue
        lists = [_LIST_MARK.split(entry) for entry in table.texts(column)]
        if quantity == "carrier":  # one channel is that of them all
            lists = [parts * len(signals) if len(parts) == 1 else parts for parts in lists]
        for place, one in enumerate(signals):
            signals[place] = replace(one, **dict[str, Any]({quantity: len(table.columns)}))
            entries = ["".join(parts[place : place + 1]) for parts in lists]
            table = table.with_column(entries, None, table.header.title(column))
    return table, signals

"""Every way in which another table might name the rows of a cell sheet."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from pcijax.planner.read import values
from pcijax.planner.read.keys import group, meant
from pcijax.planner.read.tables import Table

UNKNOWN, SHARED = -1, -2
# A cell has two numbers within its base station: the one in its ECI, and Huawei's local one.
CELL_ID, LOCAL_ID = "cell id", "local cell id"
# The bits of an ECI or NCI that count cells. A gNodeB's id has 22 to 32 of the 36, mostly 24 or 22.
_CELL_BITS = {"lte": [8], "nr": [12, 14, 13, 11, 10, 9, 8, 7, 6, 5, 4]}
_POINT_ZERO = re.compile(r"(^|-)(\d+)[.,]0+(?=-|$)")


@dataclass(frozen=True)
class Naming:
    """A name for each row, "" where it has none."""

    names: list[str]
    column: int = -1
    kind: str = ""  # CELL_ID or LOCAL_ID, for a site with a number
    doubtful: bool = False  # under a header such as "Name" or "ID", which could be anything's
    places: dict[Callable[[str], str], dict[str, int]] = field(default_factory=dict, repr=False)


def namings(table: Table) -> Iterator[Naming]:
    """Each naming column alone, and with each site column if it counts within a site."""
    chosen = table.header.chosen("cell")
    local = [] if chosen else table.filled("local_id")
    paths = [] if chosen else table.filled("dist_name", "fdn")
    for column in dict.fromkeys([*table.candidates("cell"), *local, *paths]):
        yield from _of_column(table, column)


def _of_column(table: Table, column: int) -> Iterator[Naming]:
    names, ranks = table.texts(column, keep_missing=True), table.header.ranks(column)
    if "local_id" in ranks or "eci" in ranks:
        names = table.ids(column, keep_missing=True)
    distinct = set(names)
    # NA and NIL can be a cell's name.
    missing = values.missing_among(distinct)
    if blanks := {entry for entry in missing if not entry.isalpha() or names.count(entry) > 1}:
        names = ["" if entry in blanks else entry for entry in names]
    if not any(names):
        return
    doubtful = table.header.doubtful(column, "cell") and "cell" in ranks and "local_id" not in ranks
    yield Naming(names, column, doubtful=doubtful)
    if "local_id" in ranks or (len(distinct) <= len(names) / 2 and max(map(len, distinct)) <= 3):
        kind = LOCAL_ID if "local_cell_id" in ranks else CELL_ID
        for node in dict.fromkeys(table.filled("site", "station")):
            yield Naming(paired(table.ids(node), names), column, kind)


def paired(outer: Sequence[str], inner: Sequence[str], mark: str = "-") -> list[str]:
    join = cache(lambda a, b: f"{a}{mark}{b}" if a and b else "")  # so that rows share their text
    return list(map(join, outer, inner))


def identities(entries: Sequence[str], tech: str) -> np.ndarray:
    """[entries, 2]: what `values.identity` makes of each, and -1, -1 where it is none."""
    most = (1 << max(_CELL_BITS[tech])) - 1
    return meant(entries, lambda e: values.identity(e, most) or (-1, -1), np.int64).reshape(-1, 2)


class Directory:
    """Finds what a name means. `owners` has the answer for each of the table's rows."""

    def __init__(
        self, table: Table, tech: str, owners: Sequence[int], first: Sequence[list[str]] = ()
    ) -> None:
        self._table, self._tech, self._owners, self._first = table, tech, list(owners), first

    @cached_property
    def _namings(self) -> list[Naming]:
        table, found = self._table, [*map(Naming, self._first), *namings(self._table)]
        if table.header.chosen("cell") is not None:
            found += namings(table.without_role("cell"))
        return found + [Naming(table.ids(column), column) for column in table.filled("eci")]

    @cached_property
    def kinds(self) -> set[str]:
        """Which numbers within a base station the sheet has."""
        kinds = {naming.kind for naming in self._namings} - {""}
        return kinds | {CELL_ID} if self._table.filled("eci") else kinds

    def has(self, name: str) -> bool:
        return any(name in self._places(naming, str) for naming in self._namings[:3])

    def find(self, entries: Sequence[str], kind: str = "") -> np.ndarray:
        """Each entry's owner, UNKNOWN or SHARED, by the naming that fits the most entries.

        Args:
            kind: for entries that are a site and a number, which number that is.
        """
        numbers, names = group(entries)
        uses = np.bincount(numbers, minlength=len(names))
        best, others = np.full(len(names), UNKNOWN, np.int32), []

        def fit(found: np.ndarray) -> tuple[int, int]:
            return int(uses @ (found >= 0)), int(uses @ (found == SHARED))

        for found, mixable in self._attempts(names, kind):
            if mixable:
                others.append(found)
            if ((best := max(best, found, key=fit)) >= 0).all():
                return best[numbers]
        # A table may name its own cells in one way and other nodes' in another. Bare numbers
        # could be anything, so those keep to one way.
        worded = np.array([not name.isdigit() for name in names], bool)
        for found in others:
            best = np.where((best == UNKNOWN) & worded, found, best)
        return best[numbers]

    def _attempts(self, names: list[str], kind: str) -> Iterator[tuple[np.ndarray, bool]]:
        """The owners by each naming in turn, and whether that naming can be mixed with others."""
        for naming in self._namings:
            if naming.kind == kind or (kind == CELL_ID and not naming.kind):
                yield self._look_up(names, naming), not naming.kind
        if kind != LOCAL_ID:
            digits = values.plain_ids(names)
            yield from self._by_identity(identities([digits.get(n, n) for n in names], self._tech))
        for naming in self._namings if not kind else ():
            if naming.kind:
                yield self._look_up(names, naming), False

    def _by_identity(self, asked: np.ndarray) -> Iterator[tuple[np.ndarray, bool]]:
        for known in self._identities if (asked >= 0).any() else ():
            # Only between a packed number and its halves does it matter where the two meet.
            forms = {node < 0 for node, cell in np.r_[asked, known].tolist() if cell >= 0}
            lengths = _CELL_BITS[self._tech] if len(forms) > 1 else [max(_CELL_BITS[self._tech])]
            for bits in lengths:
                places = self._index(_packed(known, bits), -1)
                found = [places.get(key, UNKNOWN) for key in _packed(asked, bits)]
                yield np.array(found, np.int32), len(lengths) == 1

    @cached_property
    def _identities(self) -> list[np.ndarray]:
        # A local id is mostly the ECI's too, and is all there is to go by in many sheets.
        kinds = ("", CELL_ID) if CELL_ID in self.kinds else ("", LOCAL_ID)
        found = []
        for naming in self._namings:
            some_names = [name for name in naming.names[:: len(naming.names) // 50 + 1] if name]
            if naming.kind in kinds and any(map(values.identity, some_names)):
                numbers = identities(naming.names, self._tech)
                numbers[(numbers[:, 0] < 0) & (numbers[:, 1] < 256)] = -1  # only local ones
                found.append(numbers)
        return [numbers for numbers in found if (numbers >= 0).any()]

    def _look_up(self, names: list[str], naming: Naming) -> np.ndarray:
        """Exactly, or else as another program spells the name."""
        found = np.full(len(names), UNKNOWN, np.int32)
        for spell in (str, _loosely, _unpadded):
            if not (lacking := np.flatnonzero(found == UNKNOWN).tolist()):
                break
            # A spreadsheet drops the zeros of 007 from a whole file. Else 007 and 7 are two cells.
            if spell is _unpadded and _padded(names) == _padded(naming.names):
                break
            places = self._places(naming, spell)
            found[lacking] = [places.get(spell(names[i]), UNKNOWN) for i in lacking]
        return found

    def _places(self, naming: Naming, spell: Callable[[str], str]) -> dict[str, int]:
        if spell not in naming.places:
            naming.places[spell] = self._index(list(map(spell, naming.names)), "")
        return naming.places[spell]

    def _index(self, keys: list, blank: object) -> dict:
        places = dict(zip(keys, self._owners, strict=True))
        if len(places) < len(keys):
            for key, owner in zip(keys, self._owners, strict=True):
                if places[key] != owner:
                    places[key] = SHARED
        places.pop(blank, None)
        return places


def _packed(pairs: np.ndarray, bits: int) -> list[int]:
    node, cell = pairs.T
    return np.where(node < 0, cell, np.where(cell >> bits, -1, node << bits | cell)).tolist()


def _loosely(name: str) -> str:
    if "=" in name and not (last := name.rpartition("=")[2]).strip().isdigit():
        name = last  # an FDN ends in the cell's own name
    name = values.folded(name).replace("_", "-")
    if "/" in name:
        name = re.sub(r"^plmn-[^/]*/|/(ln|nr)rel-\d+$", "", name)
    return _POINT_ZERO.sub(r"\1\2", name) if "." in name or "," in name else name


def _unpadded(name: str) -> str:
    return _loosely(name).lstrip("0") or name[:1]


def _padded(names: list[str]) -> bool:
    return any(name[:1] == "0" and len(name) > 1 and name.isdigit() for name in names)

"""Takes the columns that a cell sheet lacks from a second sheet, by cell or by site."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.spelling import counted, option
from pcijax.planner.model.doubts import Question, Topic
from pcijax.planner.read import values
from pcijax.planner.read.account import Account
from pcijax.planner.read.cells import technology
from pcijax.planner.read.cells.directory import Directory, Naming, namings
from pcijax.planner.read.cells.units import is_frequency
from pcijax.planner.read.keys import coalesced, group
from pcijax.planner.read.tables import Table

POSITION = ("lat", "lon", "x", "y", "position")
PCI = ("pci", "pci_group", "pci_sub")
_OF_A_SITE = (
    *(f"{axis}_{part}" for axis in ("lat", "lon") for part in ("minutes", "seconds", "side")),
    *(*POSITION, "site", "station", "node_name", "class", "indoor", "locked", "changeable"),
)
_FILLED_IN = (*POSITION, "azimuth", "carrier", "class", "site")  # an empty PCI is a new cell
_NOT_TAKEN = ("cell", "mcc", "mhz")


@dataclass(frozen=True)
class _Partners:
    """Each row's group of rows in the other sheet, or -1, and the group of each row there."""

    own: np.ndarray
    theirs: list[int]

    @property
    def count(self) -> int:
        return int((self.own >= 0).sum())

    def entries(self, texts: list[str], unknown: str = "") -> tuple[list[str], int]:
        """What each row's partners agree on, and for how many rows they do not."""
        said: dict[int, set[str]] = {}
        for number, entry in zip(self.theirs, texts, strict=False):
            said.setdefault(number, set()).update(filter(None, [entry]))
        found = [said.get(number, {unknown}) for number in self.own.tolist()]
        agreed = [min(each, default="") if len(each) < 2 else unknown for each in found]
        return agreed, sum(len(each) > 1 for each in found)


def join(
    table: Table, sheets: list[Table], tech: str | None, account: Account, never: Sequence[str] = ()
) -> Table:
    """The table with the columns that it lacks, from the sheet that has most of its cells."""
    other, by_cell, by_site = _best_sheet(table, sheets, tech or technology.shown(table))
    label, brought = other.label, []
    for role in table.header.vocabulary:
        if role in (*_NOT_TAKEN, *never) or table.header.chosen(role) == []:
            continue
        column = other.find(role, None) if role in ("pci", "carrier") else other.first(role)
        if column is None:
            continue
        coded = role in ("class", "tech", "state")
        texts = other.decoded(column) if coded else other.texts(column, keep_missing=role in PCI)
        # A PCI that is not found is unknown, and makes no new cell.
        entries, at_odds = by_cell.entries(texts, "?" if role in PCI else "")
        if role in _OF_A_SITE:
            of_site, odd_sites = by_site.entries(texts)
            entries = coalesced([entries, of_site])
            at_odds = at_odds if by_cell.count else odd_sites
        if (present := _own_column(table, other, column, role)) is not None:
            pairs = list(zip(table.texts(present), entries, strict=True))
            if role == "pci" and any(a != b for a, b in pairs if a.isdigit() and b.isdigit()):
                account.assume(Topic.PCIS, f"{label} has other PCIs, which are not used.")
            blanks = {"", "0"} if role in POSITION else {""}
            entries = [b or a if a in blanks else a for a, b in pairs]
            if role not in _FILLED_IN or entries == table.texts(present):
                continue
        if at_odds:
            said = f"{label} gives several values for the {role} of {counted(at_odds, 'row')}"
            account.assume(Topic.COLUMNS, f"{said}, so none is taken.")
        if any(entries):
            table = table.with_column(entries, present, [*other.header.labels[column], role][0])
            if present is None:
                table = table.with_role(role, present := table.columns[-1])
            table = replace(table, origins={**table.origins, present: label})
            brought.append(f"{role}={other.title(column)[:60]}")
    alone = [str(table.rows[i] + 1) for i in np.flatnonzero((by_cell.own < 0) & (by_site.own < 0))]
    used, how = (by_cell, "cell") if by_cell.count else (by_site, "site")
    account.tell(
        f"{label} is joined to {counted(used.count, 'row')} by {how}, and supplies "
        f"{', '.join(brought) or 'nothing'}. There is no cell for "
        f"{np.isin(used.theirs, used.own, invert=True).sum():,} of its rows."
    )
    account.assume(Topic.ROWS, f"{label} has no partner for {counted(len(alone), 'row')}", alone)
    lacking = {Topic.LOCKS: ("locked", "changeable"), Topic.CARRIERS: ("carrier",)}
    asked = (d for d in other.doubts({}) if isinstance(d, Question) and d.topic in lacking)
    account.remarks += [each for each in asked if not table.filled(*lacking[each.topic])]
    return table


def _best_sheet(
    table: Table, sheets: list[Table], tech: str | None
) -> tuple[Table, _Partners, _Partners]:
    def best(ways: Iterable[_Partners]) -> _Partners:
        found = _Partners(np.full(len(table.rows), -1), [])
        for way in ways:
            if (found := max(found, way, key=lambda one: one.count)).count == len(table.rows):
                break
        return found

    def keys(sheet: Table) -> str:
        columns = sheet.filled("cell", "local_id", "site", "station")
        return sheet.report.listed(columns or sheet.columns, 4)

    offers = [(s, best(_by_cell(table, s, tech)), best(_by_site(table, s))) for s in sheets]
    if offers := [offer for offer in offers if offer[1].count or offer[2].count]:
        ours = [offer for offer in offers if technology.shown(offer[0]) in (tech, None)]
        return max(ours or offers, key=lambda offer: (offer[1].count, offer[2].count))
    either = " or ".join(option("columns", like=f"{role}=HEADER") for role in ("cell", "site"))
    raise InputError(
        f"{sheets[0].label} has no cell or site of {table.label}. It has {keys(sheets[0])}, "
        f"against {keys(table)}. Name the column of each with {either}"
    )


def _own_column(table: Table, other: Table, offered: int, role: str) -> int | None:
    """The sheet's own column for a role, unless the user chose the other's, or that tells more."""
    present, chosen = table.first(role), other.header.chosen(role) and not table.header.chosen(role)
    only_band = role == "carrier" and not is_frequency(table, present)
    return None if chosen or (only_band and is_frequency(other, offered)) else present


def _by_cell(table: Table, other: Table, tech: str | None) -> Iterator[_Partners]:
    """By each naming that names cells, and not sites."""
    if not (theirs := _telling(other)):
        return
    # Rows that repeat a cell are one partner, whose values count where they agree.
    names = max((way.names for way in theirs), key=lambda ids: len(set(ids)))
    numbers = group(name or row for row, name in enumerate(names))[0]
    directory, ways = Directory(other, tech or "lte", numbers), _telling(table)
    kinds = {way.kind for way in ways} - {""}
    for way in ways:
        # A Cell ID is matched with a local cell id only if the sheet has no better number.
        if not way.kind or way.kind in directory.kinds or directory.kinds.isdisjoint(kinds):
            kind = way.kind if way.kind in directory.kinds else ""
            yield _Partners(directory.find(way.names, kind).clip(-1), numbers)


def _telling(table: Table) -> list[Naming]:
    """The namings that tell most rows apart, without the numbers that would match by chance."""

    def by_chance(way: Naming) -> bool:
        numbers = (name.isdigit() and (way.doubtful or len(name) < 4) for name in way.names if name)
        return all(numbers) and not table.header.chosen("cell")

    ways = [way for way in namings(table) if not by_chance(way)]
    most = max((len(set(way.names)) for way in ways), default=0)
    return [way for way in ways if len(set(way.names)) > 0.45 * most]


def _by_site(table: Table, other: Table) -> Iterator[_Partners]:
    def spelled(sheet: Table, column: int) -> list[str]:
        ids = sheet.ids(column)
        plain = {e: e.lstrip("0") or e if e.isdigit() else values.folded(e) for e in set(ids)}
        return [plain[entry] for entry in ids]

    # In a list of sites, a bare "Name" or "ID" is the site's.
    bare = [c for c in other.filled("cell") if other.header.doubtful(c, "cell")]
    for theirs in other.filled("site", "station") + bare:
        numbers, sites = group(spelled(other, theirs))
        places = {site: number for number, site in enumerate(sites) if site}
        for ours in table.filled("site", "station"):
            yield _Partners(np.array([places.get(s, -1) for s in spelled(table, ours)]), numbers)

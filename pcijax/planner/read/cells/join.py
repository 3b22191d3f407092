"""Takes the columns that a cell sheet lacks from a second sheet, by cell or by site."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.spelling import counted, option
from pcijax.planner.model.doubts import Assumption, Question, Remark, Topic, some
from pcijax.planner.read import values
from pcijax.planner.read.account import Account
from pcijax.planner.read.cells import technology
from pcijax.planner.read.cells.carriers import is_frequency
from pcijax.planner.read.cells.directory import Directory, Naming, namings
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
    how: str

    @property
    def count(self) -> int:
        return int((self.own >= 0).sum())

    def entries(self, texts: list[str], unknown: str = "") -> tuple[list[str], int]:
        """What each row's partners agree on, and for how many rows they do not."""
        said: dict[int, set[str]] = {}
        for number, entry in zip(self.theirs, texts, strict=True):
            said.setdefault(number, set()).update(filter(None, [entry]))
        found = [said.get(number, {unknown}) for number in self.own.tolist()]
        agreed = [min(each, default="") if len(each) < 2 else unknown for each in found]
        return agreed, sum(len(each) > 1 for each in found)


def join(
    table: Table,
    sheets: list[Table],
    tech: str | None,
    account: Account,
    without: Sequence[str] = (),
) -> Table:
    """The table with the columns that it lacks, from the sheet that has most of its cells."""
    other, by_cell, by_site = _best_sheet(table, sheets, tech or technology.shown(table))
    label, brought, disputes = other.grid.label, [], []
    for role in table.header.vocabulary:
        if role in (*_NOT_TAKEN, *without) or table.header.chosen(role) == []:
            continue
        column = other.find(role, None) if role in ("pci", "carrier") else other.first(role)
        if column is None:
            continue
        present = _own_column(table, other, column, role)
        if role in PCI:  # one that is not found is unknown, and makes no new cell
            entries, at_odds = by_cell.entries(other.texts(column, keep_missing=True), "?")
        else:
            coded = role in ("class", "tech", "state")
            texts = other.decoded(column) if coded else other.texts(column)
            entries, at_odds = by_cell.entries(texts)
            if role in _OF_A_SITE:
                of_site, odd_sites = by_site.entries(texts)
                entries = coalesced([entries, of_site])
                at_odds = at_odds if by_cell.count else odd_sites
        if present is not None:
            had = table.texts(present)
            if role == "pci" and (differ := _differences(had, entries)):
                said = f"{label} has another PCI for {counted(differ, 'row')}, which is not used."
                account.assume(Topic.PCIS, said)
            blanks = {"", "0"} if role in POSITION else {""}
            entries = [b or a if a in blanks else a for a, b in zip(had, entries, strict=True)]
            if role not in _FILLED_IN or entries == had:
                continue
        if at_odds:
            disputes.append(f"the {role} of {counted(at_odds, 'row')}")
        if any(entries):
            title = next(iter(other.header.labels[column]), role)
            table = table.with_column(entries, present, title)
            if present is None:
                table = table.with_role(role, present := table.columns[-1])
            table = replace(table, origins={**table.origins, present: label})
            brought.append(f"{role}={other.header.title(column)[:60]}")
    account.remarks += _count_partners(table, label, by_cell, by_site)
    account.tell(f"{label} supplies {', '.join(brought) or 'nothing that the cell sheet lacks'}.")
    lacking = {Topic.LOCKS: ("locked", "changeable"), Topic.CARRIERS: ("carrier",)}
    asked = (d for d in other.doubts({}) if isinstance(d, Question) and d.topic in lacking)
    account.remarks += [each for each in asked if not table.filled(*lacking[each.topic])]
    if disputes:
        said = f"{label} gives several values for {some(disputes)}, so none is taken."
        account.assume(Topic.COLUMNS, said)
    if unknown := other.unknown({}):
        account.tell(f"These columns of {label} are not used: {other.report.listed(unknown)}.")
    return table


def _best_sheet(
    table: Table, sheets: list[Table], tech: str | None
) -> tuple[Table, _Partners, _Partners]:
    offers = [(s, _by_cell(table, s, tech or "lte"), _by_site(table, s)) for s in sheets if s.rows]
    if offers := [offer for offer in offers if offer[1].count or offer[2].count]:
        ours = [offer for offer in offers if technology.shown(offer[0]) in (tech, None)]
        return max(ours or offers, key=lambda offer: (offer[1].count, offer[2].count))

    def keys(sheet: Table) -> str:
        columns = sheet.filled("cell", "local_id", "site", "station")
        return sheet.report.listed(columns or sheet.columns, 4)

    either = " or ".join(option("columns", like=f"{role}=HEADER") for role in ("cell", "site"))
    raise InputError(
        f"{sheets[0].grid.label} has no cell or site of {table.grid.label}. It has "
        f"{keys(sheets[0])}, against {keys(table)}. Name the column of each with {either}"
    )


def _own_column(table: Table, other: Table, offered: int, role: str) -> int | None:
    """The sheet's own column for a role, unless the user chose the other's, or that tells more."""
    present = table.first(role)
    if present is None or (other.header.chosen(role) and not table.header.chosen(role)):
        return None
    only_band = role == "carrier" and not is_frequency(table, present)
    return None if only_band and is_frequency(other, offered) else present


def _differences(present: list[str], offered: list[str]) -> int:
    pairs = zip(map(values.whole, present), map(values.whole, offered), strict=True)
    return sum(None not in pair and pair[0] != pair[1] for pair in pairs)


def _count_partners(
    table: Table, label: str, by_cell: _Partners, by_site: _Partners
) -> list[Remark]:
    alone = [str(table.rows[i] + 1) for i in np.flatnonzero((by_cell.own < 0) & (by_site.own < 0))]
    counts = {by_cell.how: by_cell.count, by_site.how: len(table.rows) - len(alone) - by_cell.count}
    how = " and ".join(f"{counted(n, 'row')} by {way}" for way, n in counts.items() if n)
    used = by_cell if by_cell.count else by_site
    spare = int(np.isin(used.theirs, used.own, invert=True).sum())
    rest = f" The cell sheet has no partner for {spare:,} of its rows." if spare else ""
    lost = f"{label} has no partner for {counted(len(alone), 'row')}: {some(alone)}."
    return [
        f"{label} was joined to {how}.{rest}",
        *([Assumption(Topic.ROWS, lost)] if alone else []),
    ]


def _by_cell(table: Table, other: Table, tech: str) -> _Partners:
    """By the two namings that pair the most rows, of those that name cells and not sites."""
    best = _Partners(np.full(len(table.rows), -1), [-2] * len(other.rows), "")
    if not (theirs := _telling(other)):
        return best
    # Rows that repeat a cell are one partner, whose values count where they agree.
    names = max((way.names for way in theirs), key=lambda ids: len(set(ids)))
    numbers = group(name or row for row, name in enumerate(names))[0]
    directory, ways = Directory(other, tech, numbers), _telling(table)
    kinds = {way.kind for way in ways} - {""}
    for way in ways:
        # A Cell ID is matched with a local cell id only if the sheet has no better number.
        if not way.kind or way.kind in directory.kinds or directory.kinds.isdisjoint(kinds):
            kind = way.kind if way.kind in directory.kinds else ""
            found = directory.find(way.names, kind).clip(-1)
            partners = _Partners(found, numbers, f"cell ({table.header.title(way.column)})")
            best = max(best, partners, key=lambda one: one.count)
        if best.count == len(table.rows):
            break
    return best


def _telling(table: Table) -> list[Naming]:
    """The namings that tell most rows apart, without the numbers that would match by chance."""

    def by_chance(way: Naming) -> bool:
        numbers = (name.isdigit() and (way.doubtful or len(name) < 4) for name in way.names if name)
        return all(numbers) and not table.header.chosen("cell")

    ways = [way for way in namings(table) if not by_chance(way)]
    most = max((len(set(way.names)) for way in ways), default=0)
    return [way for way in ways if len(set(way.names)) > 0.45 * most]


def _by_site(table: Table, other: Table) -> _Partners:
    def spelled(sheet: Table, column: int) -> list[str]:
        ids = sheet.ids(column)
        plain = {e: e.lstrip("0") or e if e.isdigit() else values.folded(e) for e in set(ids)}
        return [plain[entry] for entry in ids]

    best = _Partners(np.full(len(table.rows), -1), [-2] * len(other.rows), "")
    # In a list of sites, a bare "Name" or "ID" is the site's.
    bare = [c for c in other.filled("cell") if other.header.doubtful(c, "cell")]
    for theirs in other.filled("site", "station") + bare:
        numbers, sites = group(spelled(other, theirs))
        places = {site: number for number, site in enumerate(sites) if site}
        for site_column in table.filled("site", "station"):
            found = np.array([places.get(site, -1) for site in spelled(table, site_column)])
            partners = _Partners(found, numbers, f"site ({table.header.title(site_column)})")
            best = max(best, partners, key=lambda one: one.count)
    return best

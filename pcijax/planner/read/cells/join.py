"""Takes the columns that a cell sheet lacks from a second sheet, by cell or by site."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.model.doubts import some
from pcijax.planner.model.notes import Doubt
from pcijax.planner.read import values
from pcijax.planner.read.cells import technology
from pcijax.planner.read.cells.carriers import is_frequency
from pcijax.planner.read.cells.directory import Directory, Naming, namings
from pcijax.planner.read.keys import coalesced, group
from pcijax.planner.read.tables import Table

_POSITION = ("lat", "lon", "x", "y", "position")
_POSITION_PARTS = tuple(
    f"{r}_{part}" for r in ("lat", "lon") for part in ("minutes", "seconds", "side")
)
_OF_A_SITE = (
    *_POSITION,
    *_POSITION_PARTS,
    "site",
    "station",
    "node_name",
    "class",
    "indoor",
    "locked",
    "changeable",
)
_FILLED_IN = (*_POSITION, "azimuth", "carrier", "class", "site")  # an empty PCI is a new cell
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

    def entries(self, texts: list[str]) -> tuple[list[str], int]:
        """What each row's partners agree on, and for how many rows they do not."""
        said: dict[int, set[str]] = {}
        for number, entry in zip(self.theirs, texts, strict=True):
            said.setdefault(number, set()).update(filter(None, [entry]))
        found = [said.get(number, ()) for number in self.own.tolist()]
        return [min(said) if len(said) == 1 else "" for said in found], sum(
            len(said) > 1 for said in found
        )


def join(
    table: Table,
    sheets: list[Table],
    tech: str | None,
    notes: list[str],
    without: Sequence[str] = (),
) -> Table:
    """The table with the columns that it lacks, from the sheet that has most of its cells."""
    other, by_cell, by_site = _best_sheet(table, sheets, tech or technology.shown(table))
    label, brought, disputes = other.grid.label, [], []
    for role in (
        r
        for r in table.header.vocabulary
        if r not in (*_NOT_TAKEN, *without) and table.header.chosen(r) != []
    ):
        column = other.find(role, None) if role in ("pci", "carrier") else other.first(role)
        if column is None:
            continue
        texts = other.decoded(column) if role in ("class", "tech") else other.texts(column)
        entries, at_odds = by_cell.entries(texts)
        if role in _OF_A_SITE:
            of_site, odd_sites = by_site.entries(texts)
            entries, at_odds = (
                coalesced([entries, of_site]),
                at_odds if by_cell.count else odd_sites,
            )
        if (present := _own_column(table, other, column, role)) is not None:
            had = table.texts(present)
            if role == "pci" and (differ := _differences(had, entries)):
                notes.append(
                    Doubt(f"{label} has another PCI for {differ:,} rows, which is not used.")
                )
            blanks = {"", "0"} if role in _POSITION else {""}
            entries = [b or a if a in blanks else a for a, b in zip(had, entries, strict=True)]
            if role not in _FILLED_IN or entries == had:
                continue
        disputes += [f"the {role} of {at_odds:,} rows"] * bool(at_odds)
        if any(entries):
            table = table.with_column(
                entries, present, next(iter(other.header.labels[column]), role)
            )
            table = table.with_role(role, table.columns[-1]) if present is None else table
            table = replace(
                table,
                origins={**table.origins, table.columns[-1] if present is None else present: label},
            )
            brought.append(f"{role}={other.header.title(column)[:60]}")
    notes += _account(table, label, by_cell, by_site, ", ".join(brought))
    if disputes:
        notes.append(Doubt(f"{label} gives several values for {some(disputes)}, so none is taken."))
    if unknown := other.unknown({}):
        notes.append(
            f"These columns of {label} are not used, unless you choose them with --column: "
            f"{other.report.listed(unknown)}."
        )
    return table


def _best_sheet(
    table: Table, sheets: list[Table], tech: str | None
) -> tuple[Table, _Partners, _Partners]:
    offers = [(s, _by_cell(table, s, tech or "lte"), _by_site(table, s)) for s in sheets if s.rows]
    if offers := [offer for offer in offers if offer[1].count or offer[2].count]:
        return max(
            offers, key=lambda o: (technology.shown(o[0]) in (tech, None), o[1].count, o[2].count)
        )

    def keys(sheet: Table) -> str:
        columns = [
            c for role in ("cell", "local_id", "site", "station") for c in sheet.filled(role)
        ]
        return sheet.report.listed(columns or sheet.columns, 4)

    raise InputError(
        f"{sheets[0].grid.label} has no cell or site of {table.grid.label}. It has "
        f"{keys(sheets[0])}, against {keys(table)}. Name the column of each with --column "
        "cell=HEADER or --column site=HEADER"
    )


def _own_column(table: Table, other: Table, offered: int, role: str) -> int | None:
    """The sheet's own column for a role, unless the user chose the other's, or that tells more."""
    present = table.first(role)
    if present is None or (other.header.chosen(role) and not table.header.chosen(role)):
        return None
    only_band = role == "carrier" and not is_frequency(table, present)
    return None if only_band and is_frequency(other, offered) else present


def _differences(present: list[str], offered: list[str]) -> int:
    pairs = zip(present, offered, strict=True)
    return sum(bool(a and b) and values.whole(a) != values.whole(b) for a, b in pairs)


def _account(
    table: Table, label: str, by_cell: _Partners, by_site: _Partners, brought: str
) -> list[str]:
    """Notes on how many rows found a partner, on either side."""
    alone = np.flatnonzero((by_cell.own < 0) & (by_site.own < 0))
    counts = {by_cell.how: by_cell.count, by_site.how: len(table.rows) - len(alone) - by_cell.count}
    how = " and ".join(f"{count:,} rows by {how}" for how, count in counts.items() if count)
    notes = [
        f"{label} was joined to {how}, and it supplies "
        f"{brought or 'nothing that the cell sheet lacks'}."
    ]
    if re.search(r"\bpci(_group)?=", brought):
        alone = np.flatnonzero(by_cell.own < 0)  # a site gives no PCI
        label += ", so they have no PCI"
    if alone.size:
        rows = some([str(table.rows[index] + 1) for index in alone])
        notes.append(Doubt(f"{alone.size:,} rows found no partner in {label}: rows {rows}."))
    used = by_cell if by_cell.count else by_site
    if spare := int(np.isin(used.theirs, used.own, invert=True).sum()):
        notes.append(f"{spare:,} rows of the joined sheet found no partner in the cell sheet.")
    return notes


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
            found = directory.find(way.names, way.kind * (way.kind in directory.kinds)).clip(-1)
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
    for theirs in other.filled("site") + other.filled("station") + bare:
        numbers, sites = group(spelled(other, theirs))
        places = {site: number for number, site in enumerate(sites) if site}
        for site_column in table.filled("site") + table.filled("station"):
            found = np.array([places.get(site, -1) for site in spelled(table, site_column)])
            partners = _Partners(found, numbers, f"site ({table.header.title(site_column)})")
            best = max(best, partners, key=lambda one: one.count)
    return best

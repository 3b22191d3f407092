"""Takes the columns that a cell sheet lacks from a second sheet, by cell or by site."""

from dataclasses import dataclass

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.read import values
from pcijax.planner.read.cells import technology
from pcijax.planner.read.cells.directory import Directory, Naming, namings
from pcijax.planner.read.faults import some
from pcijax.planner.read.tables import Table, group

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
_NOT_TAKEN = ("cell", "operator", "mcc")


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
        return [min(own) if len(own) == 1 else "" for own in found], sum(
            len(own) > 1 for own in found
        )


def join(table: Table, sheets: list[Table], tech: str | None, notes: list[str]) -> Table:
    """The table with the columns that it lacks, from the sheet that has most of its cells."""
    tech = tech or technology.shown(table)
    offers = [(s, _by_cell(table, s, tech or "lte"), _by_site(table, s)) for s in sheets if s.rows]
    offers.sort(
        key=lambda o: (technology.shown(o[0]) in (tech, None), o[1].count, o[2].count), reverse=True
    )
    other, by_cell, by_site = next((o for o in offers if o[1].count or o[2].count), (None,) * 3)
    if other is None or by_cell is None or by_site is None:
        keys = ("cell", "local_id", "site", "station")
        shown = [
            t.listed([c for r in keys for c in t.filled(r)] or t.columns, 4)
            for t in (table, sheets[0])
        ]
        raise InputError(
            f"{sheets[0].grid.label} has no cell or site of {table.grid.label}. It has {shown[1]}, "
            f"against {shown[0]}. Name the column in each with --column cell=HEADER or site=HEADER"
        )
    one_each = len(set(by_site.theirs)) == len(by_site.theirs)
    found = np.flatnonzero(by_cell.own >= 0).tolist()
    brought, disputed, label = {}, {}, other.grid.label
    for role in (role for role in table.vocabulary if role not in _NOT_TAKEN):
        column = other.find(role, None) if role in ("pci", "carrier") else other.first(role)
        if column is None or table.chosen(role) == []:
            continue
        own = None if other.chosen(role) and not table.chosen(role) else table.first(role)
        if own is not None and table.doubtful(own, role) and role == "carrier":
            own = own if other.doubtful(column, role) else None
        texts = other.decoded(column) if role in ("class", "tech") else other.texts(column)
        entries, disputed[role] = by_cell.entries(texts)
        if role in _OF_A_SITE or (one_each and not found and role in ("tech", "band")):
            of_site, at_odds = by_site.entries(texts)
            disputed[role] += 0 if found else at_odds
            entries = [a or b for a, b in zip(entries, of_site, strict=True)]
        if own is not None and role == "pci":
            pairs = zip(table.texts(own), entries, strict=True)
            if odd := sum(bool(a and b) and values.whole(a) != values.whole(b) for a, b in pairs):
                notes.append(f"{label} has another PCI for {odd:,} rows, which is not used.")
        if own is not None:
            had, blanks = table.texts(own), {"", "0"} if role in _POSITION else {""}
            entries = [b or a if a in blanks else a for a, b in zip(had, entries, strict=True)]
            if role not in _FILLED_IN or entries == had:
                del disputed[role]
                continue
        if any(entries):
            table = table.with_column(
                entries, own, other.labels[column][0] if other.labels[column] else role
            )
            table = table.with_role(role, table.columns[-1]) if own is None else table
            brought[role] = other.header(column)
    if not brought:
        notes.append(f"{label} has nothing that the cell sheet lacks, among {other.listed()}.")
        return table
    alone = np.flatnonzero((by_cell.own < 0) & (by_site.own < 0))
    only_site = len(table.rows) - len(alone) - len(found)
    how = [f"{n:,} rows by {p.how}" for p, n in ((by_cell, len(found)), (by_site, only_site)) if n]
    taken = ", ".join(f"{role}={header}" for role, header in brought.items())
    notes.append(f"{label}: joined to {' and '.join(how)}, for {taken}.")
    if alone.size:
        rows = some([str(table.rows[i] + 1) for i in alone])
        new = ", so they have no PCI" * bool({"pci", "pci_group"} & set(brought))
        notes.append(f"{alone.size:,} rows found no partner in {label}{new}: rows {rows}.")
    used = by_cell if found else by_site
    if spare := int(np.isin(used.theirs, used.own, invert=True).sum()):
        notes.append(f"{spare:,} rows of {label} found no partner in the cell sheet.")
    if odd_roles := [f"the {role} of {count:,} rows" for role, count in disputed.items() if count]:
        notes.append(f"{label} gives several values for {some(odd_roles)}: none is taken.")
    if unknown := other.unknown({}):
        notes.append(f"Not used from {label} (see --column): {other.listed(unknown)}.")
    return table


def _by_cell(table: Table, other: Table, tech: str) -> _Partners:
    """By the two namings that pair the most rows, of those that name cells and not sites."""
    best = _Partners(np.full(len(table.rows), -1), [-2] * len(other.rows), "")
    own_ways = _telling(table)
    for theirs in _telling(other)[:1]:
        # Rows that repeat a cell are one partner, whose values count where they agree.
        numbers = group(name or row for row, name in enumerate(theirs.names))[0]
        directory = Directory(other, tech, numbers)
        for way in own_ways:
            kind = way.kind if way.kind in directory.kinds else ""
            how = f"cell ({table.header(way.column or 0)})"
            partners = _Partners(directory.find(way.names, kind).clip(-1), numbers, how)
            best = max(best, partners, key=lambda one: one.count)
            if best.count == len(table.rows):
                break
    return best


def _telling(table: Table) -> list[Naming]:
    """The namings that tell most rows apart, without the numbers that would match by chance."""

    def by_chance(way: Naming) -> bool:
        ranks = table.ranks(way.column or 0)
        serial = "local_id" not in ranks and table.doubtful(way.column or 0, "cell")
        numbers = all(name.isdigit() and (serial or len(name) < 4) for name in way.names if name)
        return numbers and not table.chosen("cell")

    ways = [way for way in namings(table) if not by_chance(way)]
    most = max((len(set(way.names)) for way in ways), default=0)
    return [way for way in ways if len(set(way.names)) > 0.45 * most]


def _by_site(table: Table, other: Table) -> _Partners:
    def spelled(sheet: Table, column: int) -> list[str]:
        own = {
            e: str(values.whole(e)) if e.isdigit() else " ".join(e.casefold().split())
            for e in set(sheet.texts(column))
        }
        return [own[entry] for entry in sheet.texts(column)]

    best = _Partners(np.full(len(table.rows), -1), [-2] * len(other.rows), "")
    # In a list of sites, a bare "Name" or "ID" is the site's.
    bare = [c for c in other.filled("cell") if other.doubtful(c, "cell")]
    for theirs in other.filled("site") + other.filled("station") + bare:
        numbers, sites = group(spelled(other, theirs))
        places = {site: number for number, site in enumerate(sites) if site}
        for own in table.filled("site") + table.filled("station"):
            found = np.array([places.get(site, -1) for site in spelled(table, own)])
            partners = _Partners(found, numbers, f"site ({table.header(own)})")
            best = max(best, partners, key=lambda one: one.count)
    return best

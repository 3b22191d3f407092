"""The cell at each end of a table's rows, however the table names it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.read.cells import CellSheet, technology
from pcijax.planner.read.cells.carriers import carrier_name
from pcijax.planner.read.cells.directory import (
    CELL_ID,
    LOCAL_ID,
    SHARED,
    UNKNOWN,
    Directory,
    namings,
    paired,
)
from pcijax.planner.read.tables import Table, Taken, group

_LAST_RESORT = 0.01


class Everyone:
    """The planned cells, and after them the cell file's other cells, such as LTE anchors."""

    def __init__(self, sheet: CellSheet) -> None:
        self.sheet, self.planned = sheet, len(sheet.cells)

    @cached_property
    def _others(self) -> tuple[list[Directory], list[str]]:
        directories: list[Directory] = []
        names: list[str] = []
        tech = "lte" if self.sheet.cells.tech == "nr" else "nr"
        for table in self.sheet.others:
            if ways := [way.names for way in namings(table)]:
                numbers, own = group(max(ways, key=lambda way: len(set(way))))
                start = self.planned + len(names)
                directories.append(Directory(table, tech, [start + n for n in numbers]))
                names += own
        return directories, names

    def name(self, other: int) -> str:
        return self._others[1][other - self.planned]

    def has(self, name: str) -> bool:
        return self.sheet.directory.has(name)

    def find(self, entries: Sequence[str], kind: str = "", tech: str | None = None) -> np.ndarray:
        """Each entry's cell. `tech` is its header's, as an eNodeB and a gNodeB can share an id."""
        found = self.sheet.directory.find(entries, kind)
        foreign = tech not in (None, self.sheet.cells.tech)
        for directory in self._others[0] if foreign or (found < 0).any() else ():
            other = directory.find(entries, kind)
            found = np.where((other >= 0) & ((found == UNKNOWN) | foreign), other, found)
        return found


@dataclass(frozen=True)
class End:
    cells: np.ndarray  # as `Everyone` numbers them, or UNKNOWN or SHARED
    entries: list[str]
    taken: Taken
    mixes_ids: bool = False  # whether a Cell ID was matched with a local cell id, or the reverse


@dataclass(frozen=True)
class _Way:
    column: int
    trust: float
    site: int | None = None
    kind: str = ""
    carrier: int | None = None

    def entries(self, table: Table) -> list[str]:
        own = table.texts(self.column, keep_missing=True)
        if self.site is not None:
            return paired(table.texts(self.site), own)
        if self.carrier is not None:
            spelled = {entry: carrier_name(entry) for entry in set(table.texts(self.carrier))}
            return paired(own, [spelled[entry] for entry in table.texts(self.carrier)], "@")
        return own


def stated(table: Table, end: str) -> list[int]:
    """The columns whose headers say that they name this end's cell."""
    if (chosen := table.chosen(end)) is not None:
        return chosen
    roles = (end, f"{end}_id", f"{end}_local_id")
    columns = list(dict.fromkeys(c for role in roles for c in table.headed(role)))
    other = table.chosen("source" if end == "target" else "target") or ()
    if end == "source":  # a Target Local Cell ID
        other = [*other, *table.headed("target_local_id")]
    # NCI and NCGI are not a neighbour's CI and CGI.
    return [c for c in columns if c not in other and "plain" not in table.ranks(c)]


def plain(table: Table) -> list[int]:
    """The columns that name a cell without saying which end it is."""
    columns = dict.fromkeys(table.headed("plain") + table.headed("plain_id"))
    return [c for c in columns if c not in stated(table, "source") + stated(table, "target")]


def find(table: Table, end: str, everyone: Everyone, source: End | None = None) -> End | None:
    """An end, by the columns that match the most rows. None if no column could name it."""
    matches: list[tuple[float, _Way, End]] = []
    for way in _ways(table, end, source):
        kinds = everyone.sheet.directory.kinds
        mixes = bool(way.kind and kinds and way.kind not in kinds)
        trust = way.trust * (_LAST_RESORT if mixes else 1)
        if (
            matches
            and (way.site, way.carrier) != (None, None)
            and max(m[0] for m in matches) >= trust * len(table.rows)
        ):
            continue
        entries, columns = way.entries(table), (way.column, way.site)
        techs = (technology.of_header(table, c) for c in columns if c is not None)
        cells = everyone.find(
            entries, min(kinds) if mixes else way.kind, next(filter(None, techs), None)
        )
        useful = (
            cells >= 0
            if source is None or way.trust == 1
            else (cells >= 0) & (cells != source.cells)
        )
        taken = {end: way.column, f"{end}_site": way.site, f"{end}_carrier": way.carrier}
        matches.append((trust * useful.sum(), way, End(cells, entries, taken, mixes)))
    if not matches:
        return None
    score, way, best = max(matches, key=lambda match: match[0])
    for rival_score, rival, other in matches:
        both = (best.cells >= 0) & (other.cells >= 0)
        if (
            rival.column != way.column
            and rival_score == score
            and np.mean(both & (best.cells != other.cells)) > 0.1
        ):
            rivals = [way.column, rival.column]
            raise table.question(f"the {end} is in several columns, which differ", end, rivals)
    if len(shared := np.flatnonzero(best.cells == SHARED).tolist()) > len(table.rows) / 20:
        problem = (
            f"{best.entries[shared[0]]!r} is the name of several cells of the sheet. Choose a "
            f"column that tells them apart with --column {end}=HEADER, or {end}_site=HEADER"
        )
        raise table.error(shared, way.column, problem)
    return best


def _ways(table: Table, end: str, source: End | None) -> Iterator[_Way]:
    def is_id(column: int) -> bool:
        headed = any(role.endswith("_id") for role in table.ranks(column))
        return (headed or column in own) and all(
            len(e) <= 7 and e[0].isdigit() for e in table.sample(column)
        )

    own, used = stated(table, end), [] if source is None else list(source.taken.values())
    spare = [c for c in plain(table) if c not in used] if table.chosen(end) is None else []
    sites, spare_sites = table.filled(f"{end}_site"), table.filled("plain_site")
    if end == "source":
        # Huawei gives the source by local ids and the target by plain ones, and names the node.
        if any(map(is_id, own)) and any(map(is_id, spare)) and not table.filled("target_site"):
            spare, spare_sites = [c for c in spare if not is_id(c)], []
        sites = sites or spare_sites + table.filled("plain_site_name")
    elif not sites:
        sites = [c for c in spare_sites if c not in used]
    for column in own + spare:
        if not any(table.texts(column, keep_missing=True)):
            continue
        trust = 1 if column in own else 0.5
        local = any(role.endswith("_local_id") for role in table.ranks(column))
        for site in sites if is_id(column) else ():
            yield _Way(column, trust, site, LOCAL_ID if local else CELL_ID)
        # A number within a site says nothing without the site, unless no other cell has it.
        yield _Way(
            column,
            trust * (_LAST_RESORT / 2 if sites and is_id(column) and _small(table, column) else 1),
        )
        for carrier in table.filled(f"{end}_carrier")[:1]:
            yield _Way(column, trust, carrier=carrier)


def _small(table: Table, column: int) -> bool:
    return all(len(entry) <= 3 for entry in table.sample(column))


def check_ids(table: Table, source: End, target: End) -> list[str]:
    """Refuse to match both of a cell's numbers with one column, where the table shows two."""
    if not (source.mixes_ids or target.mixes_ids):
        return []
    problem = "numbers cells by both Cell ID and local cell id, and the cell sheet has only one"
    by_kind = [
        any(r.endswith("_local_id") for r in table.ranks(e.taken[k] or 0))
        for k, e in (("source", source), ("target", target))
    ]
    if by_kind[0] == by_kind[1]:
        return ["its cells' numbers are taken to be the sheet's, though one is a local cell id"]
    # The nodes that are at both ends show whether the two numberings are one.
    sources = set(_numbered(table, "source") or source.entries)
    nodes = {entry.rpartition("-")[0] for entry in sources}
    targets = {entry for entry in target.entries if entry.rpartition("-")[0] in nodes}
    if len(targets & sources) < 0.8 * len(targets):
        raise InputError(
            f"{table.grid.label} {problem}. They differ, as for {min(targets - sources)}: add the "
            "other to the cell sheet, or take it from a second sheet with --join FILE"
        )
    return [f"it {problem}: they are taken to be the same"]


def _numbered(table: Table, end: str) -> list[str] | None:
    site, local = table.first(f"{end}_site"), table.first(f"{end}_local_id")
    return None if site is None or local is None else paired(table.texts(site), table.texts(local))

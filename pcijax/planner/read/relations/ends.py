"""The cell at each end of a table's rows, however the table names it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.spelling import option
from pcijax.planner.model.doubts import Topic
from pcijax.planner.model.network import Outsider
from pcijax.planner.read.account import Account
from pcijax.planner.read.cells import CellSheet, technology
from pcijax.planner.read.cells.directory import (
    CELL_ID,
    LOCAL_ID,
    SHARED,
    UNKNOWN,
    Directory,
    namings,
    paired,
)
from pcijax.planner.read.cells.units import carrier_name
from pcijax.planner.read.header import Taken
from pcijax.planner.read.keys import group, meant
from pcijax.planner.read.relations.references import external_identity
from pcijax.planner.read.tables import Table

_LAST_RESORT = 0.01


class Everyone:
    """The planned cells, and after them the cell file's other cells, such as LTE anchors."""

    def __init__(self, sheet: CellSheet, outsiders: dict[Outsider, int]) -> None:
        self.sheet, self.planned, self.outsiders = sheet, len(sheet.cells), outsiders

    @cached_property
    def _others(self) -> tuple[list[Directory], list[str]]:
        directories: list[Directory] = []
        names: list[str] = []
        tech = "lte" if self.sheet.cells.tech == "nr" else "nr"
        for table in self.sheet.others:
            if ways := [way.names for way in namings(table)]:
                numbers, distinct = group(max(ways, key=lambda way: len(set(way))))
                start = self.planned + len(names)
                directories.append(Directory(table, tech, [start + n for n in numbers]))
                names += distinct
        return directories, names

    def outsider(self, cell: int, entry: str) -> int:
        """The number that a network's tables give a source that is not planned."""
        name = self._others[1][cell - self.planned] if cell >= 0 else entry
        outsider = Outsider(name, cell >= 0)
        return self.planned + self.outsiders.setdefault(outsider, len(self.outsiders))

    def named_in(self, sample: list[str]) -> float:
        """Whether a column's values are mostly cells."""
        return bool(sample and np.mean(self.find(sample) >= 0) > 0.3)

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
    kind: str = ""  # CELL_ID or LOCAL_ID, where an entry is a site and a number
    mixes_ids: bool = False  # whether a Cell ID was matched with a local cell id, or the reverse
    misfit: np.ndarray | None = None  # where rows give PCIs, how badly each cell fits its row's


@dataclass(frozen=True)
class _Way:
    column: int
    trust: float
    site: int | None = None
    kind: str = ""
    carrier: int | None = None

    def entries(self, table: Table) -> list[str]:
        names = table.texts(self.column, keep_missing=True)
        if self.site is not None:
            return paired(table.ids(self.site), table.ids(self.column, keep_missing=True))
        if self.carrier is not None:
            return paired(names, table.meant(self.carrier, carrier_name, object).tolist(), "@")
        return names


def stated(table: Table, end: str) -> list[int]:
    """The columns whose headers say that they name this end's cell."""
    header = table.header
    if (chosen := header.chosen(end)) is not None:
        return chosen
    roles = (end, f"{end}_id", f"{end}_local_id")
    columns = list(dict.fromkeys(c for role in roles for c in header.headed(role)))
    # A relation's own id often looks like its target, but only the reference is reliable.
    if end == "target" and (references := table.filled("target_reference")):
        return references
    other = header.chosen("source" if end == "target" else "target") or []
    if end == "source":  # a Target Local Cell ID
        other = other + header.headed("target_local_id")
    # NCI and NCGI are not a neighbour's CI and CGI, but N_CI is.
    vague = [c for c in columns if "plain" in header.ranks(c) and table.title(c)[1:2].isalpha()]
    return [column for column in columns if column not in other + vague]


def plain(table: Table) -> list[int]:
    """The columns that name a cell without saying which end it is."""
    columns = dict.fromkeys(table.header.headed("plain") + table.header.headed("plain_id"))
    return [c for c in columns if c not in stated(table, "source") + stated(table, "target")]


def find(table: Table, end: str, everyone: Everyone, source: End | None = None) -> End | None:
    """An end, by the columns that match the most rows. None if no column could name it."""
    matches: list[tuple[float, _Way, End]] = []
    for way in _ways(table, end, source):
        compound = way.site is not None or way.carrier is not None
        if compound and any(score >= way.trust * len(table.rows) for score, *_ in matches):
            continue
        found = _match(table, end, way, everyone)
        # A column that names no end may well be the source again.
        again = source is not None and way.trust < 1 and found.cells == source.cells
        trust = way.trust * (_LAST_RESORT if found.mixes_ids else 1)
        matches.append((trust * np.sum((found.cells >= 0) & np.logical_not(again)), way, found))
    if not matches:
        return None
    score, way, best = max(matches, key=lambda match: match[0])
    for rival_score, rival, other in matches:
        differ = (best.cells >= 0) & (other.cells >= 0) & (best.cells != other.cells)
        if rival.column != way.column and rival_score == score and differ.mean() > 0.1:
            problem = f"the {end} is in several columns, which differ"
            raise table.report.question(problem, end, [way.column, rival.column])
    if len(shared := np.flatnonzero(best.cells == SHARED).tolist()) > len(table.rows) / 20:
        problem = (
            f"{best.entries[shared[0]]!r} is the name of several cells of the sheet. Choose a "
            f"column that tells them apart with {option('columns', like=f'{end}=HEADER')}, or "
            f"add one for the role {end}_site"
        )
        raise InputError(str(table.report.error(shared, way.column, problem)))
    return best


def _match(table: Table, end: str, way: _Way, everyone: Everyone) -> End:
    entries, kinds = way.entries(table), everyone.sheet.directory.kinds
    mixes = bool(way.kind and kinds and way.kind not in kinds)
    techs = (technology.of_header(table, c) for c in (way.column, way.site) if c is not None)
    tech = next(filter(None, techs), None)
    cells = everyone.find(entries, min(kinds) if mixes else way.kind, tech)
    if not way.kind and way.carrier is None and (cells == UNKNOWN).any():
        cells = _with_external(entries, cells, everyone, tech)
    taken = {end: way.column, f"{end}_site": way.site, f"{end}_carrier": way.carrier}
    return End(cells, entries, taken, way.kind, mixes)


def _with_external(
    entries: list[str], cells: np.ndarray, everyone: Everyone, tech: str | None
) -> np.ndarray:
    """Ericsson names the cells of the same node, but gives other nodes' cells by their numbers."""
    if all(entry[:1].isdigit() or not entry for entry in set(entries)):
        return cells  # a column of numbers alone has been read in one way, as it should be
    rows = np.flatnonzero(cells == UNKNOWN)
    ids = meant([entries[row] for row in rows], lambda e: external_identity(e) or "", str)
    for form in (np.char.isdigit(ids), np.char.find(ids, "-") > 0):  # each is read in its own way
        cells[rows[form]] = everyone.find(ids[form].tolist(), tech=tech)
    return cells


def _ways(table: Table, end: str, source: End | None) -> Iterator[_Way]:
    """Each column alone, and with the site or the carrier that it may need to name a cell."""

    def digits(column: int) -> int:
        """How long a column's entries are, if they could be numbers within a site."""
        sample, roles = table.sample(column), table.header.ranks(column)
        headed = column in own or any(role.endswith("_id") for role in roles)
        longest = max(map(len, sample), default=0)
        numbers = headed and longest <= 7 and all(entry[0].isdigit() for entry in sample)
        return longest if numbers else 0

    own, used = stated(table, end), [] if source is None else list(source.taken.values())
    spare = [c for c in plain(table) if c not in used] if table.header.chosen(end) is None else []
    sites, spare_sites = table.filled(f"{end}_site"), table.filled("plain_site")
    if end == "source":
        # Huawei gives the source by local ids and the target by plain ones, and names the node.
        if any(map(digits, own)) and any(map(digits, spare)) and not table.filled("target_site"):
            spare, spare_sites = [column for column in spare if not digits(column)], []
        sites = sites or spare_sites + table.filled("plain_site_name")
    elif not sites:
        sites = [column for column in spare_sites if column not in used]
    for column in (c for c in own + spare if any(table.texts(c, keep_missing=True))):
        trust, length = 1 if column in own else 0.5, digits(column)
        local = any(role.endswith("_local_id") for role in table.header.ranks(column))
        for site in sites if length else ():
            yield _Way(column, trust, site, LOCAL_ID if local else CELL_ID)
        # A small number matches by chance, where its site is left aside.
        yield _Way(column, trust * (_LAST_RESORT / 2 if sites and 0 < length <= 3 else 1))
        for carrier in table.filled(f"{end}_carrier")[:1]:
            yield _Way(column, trust, carrier=carrier)


def check_ids(table: Table, source: End, target: End, account: Account) -> None:
    """Refuse to match both of a cell's numbers with one column, where the table shows two."""
    if not (source.mixes_ids or target.mixes_ids):
        return
    if source.kind == target.kind or not (source.kind and target.kind):
        account.assume(Topic.RELATIONS, "a Cell ID is taken to be the same as a local cell id")
        return
    problem = "numbers cells by both Cell ID and local cell id, and the cell sheet has only one"
    # The nodes that are at both ends show whether the two numberings are one.
    nodes = {_node(entry) for entry in source.entries} & {_node(entry) for entry in target.entries}
    sources, targets = ({e for e in end.entries if _node(e) in nodes} for end in (source, target))
    guessed = source if source.mixes_ids else target
    found = dict(zip(guessed.entries, guessed.cells.tolist(), strict=True))
    lost = sum(cell < 0 for entry, cell in found.items() if _node(entry) in nodes)
    odd = targets - sources
    if len(odd) > len(targets) / 5 or (odd and lost > len(targets) / 20):
        raise InputError(
            f"{table.label} {problem}. They differ, as for {min(odd)}: add the other to the "
            f"cell sheet, or take it from a second sheet with {option('join', like='FILE')}"
        )
    account.assume(Topic.RELATIONS, f"it {problem}: they are taken to be the same")


def _node(entry: str) -> str:
    return entry.rpartition("-")[0]

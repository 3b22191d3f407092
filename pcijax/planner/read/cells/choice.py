"""Which table of a file has the cells, and which of its other tables describe them further."""

import re
from collections.abc import Sequence

from pcijax.core.errors import InputError
from pcijax.core.spelling import option
from pcijax.planner.model.doubts import Assumption, Remark, Topic, some
from pcijax.planner.model.sheet import CHANGE_LIST
from pcijax.planner.read.account import Account, NeedsOption
from pcijax.planner.read.cells import technology
from pcijax.planner.read.cells.join import PCI, POSITION, join
from pcijax.planner.read.cells.prach import SETTINGS
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import squeezed, vocabulary

_NAMING = ("cell", "local_id", "dist_name", "fdn")
_RELATION_HEADER = re.compile(r"(nr|ln)rel(id)?|(neigh|neighbou?r|nbr|ncell|adj|邻区)(cell)?\d+")
_NEIGHBOUR_COLUMN = re.compile(r"(lte|nr)?(neigh|neighbou?r|nbr|ncell|邻区)(cell)?(\d+|s|list)")
# What another sheet is asked for. The PCIs and the technology are the cell sheet's own.
_FACTS = ("azimuth", "carrier", "class", "indoor", "locked", "changeable", "state", "ports", "rsi")
_WANTED = (*POSITION, *_FACTS, *SETTINGS, "site")
_NEVER = (*PCI, "tech", "operator", "new_rsi")


def lists_relations(table: Table) -> bool:
    titles = list(map(table.title, table.columns))
    if any(map(_RELATION_HEADER.fullmatch, map(squeezed, (*titles, table.grid.sheet or "")))):
        return True
    ranks = map(vocabulary("relations").ranks, titles)
    return any("plain" not in roles and {"target", "target_id"} & set(roles) for roles in ranks)


def is_about(table: Table, words: str) -> bool:
    """Whether a table's name, or the header of its cells, has one of these words."""
    named = map(table.title, table.header.headed("cell"))
    return bool(re.search(words, squeezed(" ".join([table.grid.sheet or "", *named]))))


def _of_other_cells(table: Table) -> bool:
    """NB-IoT cells and the copies of other nodes' cells have PCIs too, but are not planned."""
    return is_about(table, "nbiot|external|lnadj|nradj|外部")


def _is_change_list(table: Table) -> bool:
    return tuple(map(table.title, table.columns[:3])) == CHANGE_LIST[:3]


def choose(tables: list[Table], tech: str | None) -> tuple[Table, list[Table]]:
    """The sheet with the cells, and any others that have cells too."""

    def likeness(table: Table) -> tuple[bool, ...]:
        has = {role for role in table.header.vocabulary if table.header.headed(role)}
        named = not has.isdisjoint(_NAMING) and not _is_change_list(table)
        planned = "pci" in has or "pci_group" in has
        placed = not has.isdisjoint(("lat", "carrier", "site", "station"))
        of_these_cells = not _of_other_cells(table)
        return named, planned, bool(table.rows), of_these_cells, not lists_relations(table), placed

    best = max(map(likeness, tables))
    fitting = rivals = [table for table in tables if likeness(table) == best]
    if len(fitting) > 1 and tech:
        fitting = [table for table in fitting if technology.shown(table) == tech] or fitting
    if len(fitting) == 1:
        return fitting[0], [table for table in rivals if table is not fitting[0]]
    grid, either = fitting[0].grid, f"{option('tech', 'lte')} or {option('tech', 'nr')}"
    problem = f"{grid.name} has several tables of cells. If they differ in technology, add {either}"
    if len(sheets := dict.fromkeys(repr(table.grid.sheet) for table in fitting)) == 1:
        raise InputError(f"{problem}. Otherwise put them under one header, with the same columns")
    problem += f". Otherwise choose one of the sheets {', '.join(sheets)}, as with"
    raise NeedsOption(problem, sheet=grid.sheet)


def lacks_basics(table: Table) -> bool:
    return not table.filled(*POSITION) or not all(map(table.filled, ("carrier", "azimuth")))


def completed(table: Table, others: Sequence[Table], tech: str | None, account: Account) -> Table:
    """The table with what it lacks from the file's other tables, as those of a CIQ workbook."""
    tech = tech or technology.shown(table)
    usable = [
        other
        for other in others
        if other.rows and not (lists_relations(other) or _of_other_cells(other))
        if tech is None or technology.shown(other) in (tech, None)
    ]
    # A table of cells tells more than one of sites. In one grid, the sites precede their cells.
    usable.sort(key=lambda sheet: (not sheet.filled("cell"), abs(sheet.rows[-1] - table.rows[0])))
    # A table may supply the site by which another is joined, as Atoll's transmitters do.
    for is_last_try in (False, True):
        waiting, usable = usable, []
        for other in waiting:
            offered = [role for role in _WANTED if _supplies(other, table, role)]
            spare = [r for r in POSITION if table.filled(*POSITION) and not table.filled(r)]
            try:
                table = join(table, [other], tech, account, (*_NEVER, *spare)) if offered else table
            except InputError as error:
                usable.append(other)
                if is_last_try:
                    what = "positions" if offered[0] in POSITION else f"the column {offered[0]}"
                    said = f"Another table has {what}, but could not be joined: {error}"
                    account.assume(Topic.COLUMNS, said)
    return table


def relations_beside(table: Table, others: Sequence[Table]) -> list[Remark]:
    """Notes on the relations in the cells' own file, for a user who did not ask for them."""
    titles = (table.title(column) for column in table.columns if table.sample(column))
    neighbour_titles = [title for title in titles if _NEIGHBOUR_COLUMN.fullmatch(squeezed(title))]
    places = [f"the column {title!r}" for title in neighbour_titles[:1]]
    places += [_name(other, table) for other in others if other.rows and lists_relations(other)]
    said = f"The relations in {some(places)} count only with {option('relations', table.grid.name)}"
    return [Assumption(Topic.RELATIONS, said)] if places else []


def _name(other: Table, table: Table) -> str:
    if other.grid is table.grid:
        return f"the table that begins in row {other.rows[0] + 1}"
    return f"the sheet {other.grid.sheet!r}"


def not_read(table: Table, others: Sequence[Table], tech: str | None, account: Account) -> None:
    """Notes on the file's tables that were neither chosen nor joined."""
    passed, tech = [], tech or technology.shown(table)
    for other in others:
        apart = other.grid is not table.grid
        joined = apart and other.label in table.origins.values()
        if joined or not other.rows or _is_change_list(other) or lists_relations(other):
            continue
        ours = technology.shown(other) in (tech, None) and not _of_other_cells(other)
        if ours and other.filled("pci"):
            account.assume(Topic.ROWS, f"There are more PCIs in {_name(other, table)}, not read.")
        elif apart:
            passed.append(repr(other.grid.sheet))
    if passed:
        account.tell(f"These sheets are not read: {some(passed, 10)}.")


def _supplies(other: Table, table: Table, role: str) -> bool:
    if table.header.chosen(role) == [] or (offered := other.first(role)) is None:
        return False
    if (present := table.first(role)) is None:
        known = role in (*POSITION, "site") and table.filled(*POSITION)
        return not known and other.suits(offered, role)
    only_band = "band" in table.header.ranks(present) and "band" not in other.header.ranks(offered)
    return role in (*POSITION, "carrier") and (only_band or not all(table.texts(present)))

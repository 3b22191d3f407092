"""Which table of a file has the cells, and which of its other tables describe them further."""

import re
from collections.abc import Sequence

from pcijax.core.errors import InputError
from pcijax.planner.model.doubts import some
from pcijax.planner.model.notes import Doubt
from pcijax.planner.model.sheet import CHANGE_LIST
from pcijax.planner.read.cells import technology
from pcijax.planner.read.cells.join import join
from pcijax.planner.read.faults import Question, quoted
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import squeezed, vocabulary

_NAMING = ("cell", "local_id", "dist_name", "fdn")
_RELATION_HEADER = re.compile(r"(nr|ln)rel(id)?|(neigh|neighbou?r|nbr|ncell|adj|邻区)(cell)?\d+")
_NEIGHBOUR_COLUMN = re.compile(r"(lte|nr)?(neigh|neighbou?r|nbr|ncell|邻区)(cell)?(\d+|s|list)")
_COPIES = re.compile(r"external|lnadj|nradj|外部")
# What another sheet is asked for. The PCIs and the technology are the cell sheet's own.
_PLACE = ("lat", "lon", "x", "y", "position")
_WANTED = (
    *(*_PLACE, "azimuth", "carrier", "class", "indoor", "locked", "changeable", "ports"),
    *("rsi", "zcz", "radius", "high_speed", "prach_format", "prach_length", "prach_index"),
)
_NEVER = ("pci", "pci_group", "pci_sub", "tech", "operator", "new_rsi")


def lists_relations(table: Table) -> bool:
    titles = [table.header.title(column) for column in table.columns]
    if any(
        _RELATION_HEADER.fullmatch(squeezed(label)) for label in (*titles, table.grid.sheet or "")
    ):
        return True
    ranks = map(vocabulary("relations").ranks, titles)
    return any(
        "plain" not in roles and ("target" in roles or "target_id" in roles) for roles in ranks
    )


def _of_other_cells(table: Table) -> bool:
    """NB-IoT cells and the copies of other nodes' cells have PCIs too, but are not planned."""
    named = [table.header.title(column) for column in table.header.headed("cell")]
    names = squeezed(" ".join([table.grid.sheet or "", *named]))
    return "nbiot" in names or bool(_COPIES.search(names))


def _is_change_list(table: Table) -> bool:
    return tuple(map(table.header.title, table.columns)) == CHANGE_LIST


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
    if len(fitting) > 1:
        raise _which(fitting)
    return fitting[0], [table for table in rivals if table is not fitting[0]]


def _which(tables: list[Table]) -> InputError:
    grid, by_tech = (
        tables[0].grid,
        ("Choose with --tech lte or --tech nr if they differ in technology"),
    )
    if all(table.grid is grid for table in tables):
        rows = ", ".join(str(table.rows[0] + 1) for table in tables if table.rows)
        return InputError(
            f"{grid.label} has several tables of cells with different columns, which begin in the "
            f"rows {rows}. {by_tech}, or put them under one header"
        )
    sheets = ", ".join(f"{table.grid.sheet!r}" for table in tables)
    rows = ", ".join(f"{len(table.rows):,}" for table in tables)
    return Question(
        f"{grid.source}: the cells could be in the sheets {sheets} ({rows} rows). {by_tech}, or by "
        "name, as with",
        f"--sheet {quoted(grid.sheet or '') or 'NAME'}",
    )


def lacks_basics(table: Table) -> bool:
    return not any(map(table.filled, _PLACE)) or not all(map(table.filled, ("carrier", "azimuth")))


def completed(table: Table, others: Sequence[Table], tech: str | None, notes: list[str]) -> Table:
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
    for other in usable:
        if not (offered := [role for role in _WANTED if _supplies(other, table, role)]):
            continue
        placed = any(map(table.filled, _PLACE))
        spare = [role for role in _PLACE if placed and not table.filled(role)]
        try:
            table = join(table, [other], tech, notes, (*_NEVER, *spare))
        except InputError as error:
            what = "positions" if offered[0] in _PLACE else f"the column {offered[0]}"
            notes.append(Doubt(f"Another table has {what}, but could not be joined: {error}."))
    return table


def relations_beside(table: Table, others: Sequence[Table]) -> list[str]:
    """Notes on the relations in the cells' own file, for a user who did not ask for them."""
    titles = (table.header.title(column) for column in table.columns if table.sample(column))
    neighbour_titles = [title for title in titles if _NEIGHBOUR_COLUMN.fullmatch(squeezed(title))]
    places = [f"the column {title!r}" for title in neighbour_titles[:1]]
    places += [_name(other, table) for other in others if other.rows and lists_relations(other)]
    remedy = f"count only with --relations {table.grid.source}"
    return [Doubt(f"The relations in {some(places)} {remedy}.")] * bool(places)


def _name(other: Table, table: Table) -> str:
    if other.grid is table.grid:
        return f"the table that begins in row {other.rows[0] + 1}"
    return f"the sheet {other.grid.sheet!r}"


def not_read(table: Table, others: Sequence[Table], tech: str | None) -> list[str]:
    """Notes on the file's tables that were neither chosen nor joined."""
    notes: list[str] = []
    passed, tech = [], tech or technology.shown(table)
    for other in (other for other in others if other.rows and not _is_change_list(other)):
        joined = other.grid is not table.grid and other.grid.label in table.origins.values()
        if joined or lists_relations(other):
            continue
        ours = technology.shown(other) in (tech, None) and not _of_other_cells(other)
        if ours and other.filled("pci"):
            notes.append(Doubt(f"There are more PCIs in {_name(other, table)}, which is not read."))
        elif other.grid is not table.grid:
            passed.append(repr(other.grid.sheet))
    return notes + [f"These sheets are not read: {some(passed, 10)}."] * bool(passed)


def _supplies(other: Table, table: Table, role: str) -> bool:
    if table.header.chosen(role) == [] or (offered := other.first(role)) is None:
        return False
    if (present := table.first(role)) is None:
        known = role in _PLACE and any(map(table.filled, _PLACE))
        return not known and other.suits(offered, role)
    only_band = "band" in table.header.ranks(present) and "band" not in other.header.ranks(offered)
    return role in (*_PLACE, "carrier") and (only_band or not all(table.texts(present)))

"""Which rows are one cell: a row may be repeated, by accident or for each operator sharing it."""

from collections import Counter
from collections.abc import Hashable
from typing import Any

import numpy as np

from pcijax.core.spelling import counted
from pcijax.planner.model.doubts import Topic, Unsure, some
from pcijax.planner.read.account import Account, NeedsOption
from pcijax.planner.read.cells.directory import Naming, identities, namings, paired
from pcijax.planner.read.cells.rows import Rows
from pcijax.planner.read.keys import coalesced, components, first_known, first_rows, numbered

SAME_PLACE = 3e-4  # degrees: about 30 m
_MOST_AT_ODDS = 0.2  # of the rows. With more, the names are not names of cells.


def cells_of_rows(rows: Rows) -> np.ndarray:
    """Each row's cell, numbered in order of appearance."""
    cell = _by_names(rows)
    if several := len(set(rows.operator)) > 1:
        # Operators number their cells on their own, so two of them can use one id.
        odds = at_odds(rows, cell)
        joined = np.logical_and if rows.on_frequencies else np.logical_or
        strangers = np.isin(cell, cell[joined(odds["PCI"], odds["position"])])
        cell = numbered(zip(cell.tolist(), np.where(strangers, rows.operator, ""), strict=True))
    # Rows with one base station, id and signal are one cell too, whatever their names.
    station, local = map(rows.table.optional, map(rows.table.first, ("station", "local_id")))
    links = [_first_alike(rows, paired(station, local))] if any(station) and any(local) else []
    links += [_on_one_antenna(rows)] if several else []
    if all((cell[first] == cell).all() for first in links):
        return cell
    merged = components(np.tile(cell, len(links)), cell[np.concatenate(links)], cell.max() + 1)
    return numbered(merged[cell].tolist())


def at_odds(rows: Rows, cell: np.ndarray) -> dict[str, np.ndarray]:
    """For each fact that matters, the rows that contradict an earlier one of their cell."""

    def off(fact: np.ndarray) -> np.ndarray:
        return np.abs(fact - first_known(fact, cell)[cell])

    return {
        "PCI": off(rows.pci) > 0,
        "position": np.hypot(off(rows.lat), off(rows.lon)) > SAME_PLACE,
        "azimuth": off(rows.azimuth % 360) > 0.5,
        "RSI": off(rows.rsi) > 0,
    }


def _by_names(rows: Rows) -> np.ndarray:
    """Rows are one cell if they agree on every name and id, on the site and on the carrier."""
    table = rows.table
    marks, weak = list[Any](), list[Any]()
    for way in (way for way in namings(table) if not way.kind):
        keys: list = way.names
        if way.column in table.filled("eci"):  # a CGI differs between operators by its PLMN
            ids = map(tuple, identities(keys, rows.tech).tolist())
            keys = [name if pair[1] < 0 else pair for name, pair in zip(keys, ids, strict=True)]
        (weak if way.doubtful else marks).append(keys)
    if not marks + weak or any(len(set(names)) == len(names) for names in marks):
        return np.arange(len(table.rows))
    marks = [rows.carrier, rows.site, rows.station, *(marks or weak)]
    cell = numbered(zip(*marks, strict=True))
    # A column such as "ID" may only number the rows, so it has a say only where it is needed.
    if weak and _share_at_odds(rows, cell) > _MOST_AT_ODDS / 4:
        cell = numbered(zip(*marks, *weak, strict=True))
    if cell.max() + 1 < len(cell):
        # A name that comes again at other places with other PCIs is a label within each site.
        odds = at_odds(rows, cell)
        elsewhere = odds["position"] & (odds["PCI"] | np.isnan(rows.pci))
        if elsewhere.sum() > max(1, _MOST_AT_ODDS * len(cell)):
            spots = np.nan_to_num(rows.lat + 1j * rows.lon).round(4).tolist()
            return numbered(zip(cell.tolist(), spots, strict=True))
    return cell


def _on_one_antenna(rows: Rows) -> np.ndarray:
    """For each row, the first with its place and signal, if that is another operator's."""
    spots = np.nan_to_num(np.c_[rows.lat, rows.lon, rows.azimuth], nan=-1).round(4).tolist()
    known = ~np.isnan(rows.lat) & rows.on_frequencies
    first = _first_alike(rows, [k and tuple(s) for s, k in zip(spots, known.tolist(), strict=True)])
    return np.where(rows.operator[first] != rows.operator, first, np.arange(len(first)))


def _first_alike(rows: Rows, keys: list) -> np.ndarray:
    """For each row, the first with its key, carrier and PCI, if it has a key and a PCI."""
    seen: dict[Hashable, int] = {}
    rest = enumerate(zip(keys, rows.carrier.tolist(), rows.pci.tolist(), strict=True))
    return np.array([seen.setdefault(key, i) if key[0] and key[2] >= 0 else i for i, key in rest])


def _share_at_odds(rows: Rows, cell: np.ndarray) -> float:
    """Of the rows, how many look like another cell's. New cells show it by their azimuth."""
    if cell.max() + 1 == len(cell):
        return 0
    odds = at_odds(rows, cell)
    return float(np.mean(odds["PCI"] | (odds["azimuth"] & np.isnan(rows.pci))))


def names(rows: Rows, cell: np.ndarray, account: Account) -> list[str]:
    """The cells' names, by the first naming that tells them all apart."""
    table, taken, first = rows.table, account.taken, first_rows(cell).tolist()
    ways = [Naming([way.names[row] for row in first], way.column) for way in namings(table)]
    places = [f"row {table.rows[row] + 1}" for row in first]
    if not ways:
        if table.header.chosen("cell") != []:
            raise table.missing("cell", taken, "names the cells", "rows have no names")
        return places
    apart = [len(set(way.names) - {""}) for way in ways]
    best = ways[apart.index(max(apart))]
    # Where a few cells lack a name, an id stands in for theirs alone.
    unique = (w for w, n in zip(ways, apart, strict=True) if n + w.names.count("") == len(first))
    chosen = next((way for way in unique if 2 * way.names.count("") < len(first)), best)
    row_names, taken["cell"] = chosen.names, chosen.column
    if "" in row_names:
        row_names = coalesced(way.names for way in (chosen, best, *ways))
    if lacking := [row for row, name in zip(first, row_names, strict=True) if not name]:
        raise table.report.error(lacking, chosen.column, "the cell has no name. Give it one")
    if _share_at_odds(rows, cell) > _MOST_AT_ODDS and len(cell) > 10:
        problem = f"rows with one {table.title(chosen.column)!r} differ too often to be a cell"
        if alike := table.alike("cell", None, taken):
            raise table.report.question(f"{problem}, so another column names them", "cell", alike)
        problem = f"{table.label}: {problem}. To take each row for a cell, add"
        raise NeedsOption(problem, columns={"cell": ""})
    if len(uses := Counter(row_names)) == len(row_names):
        return row_names
    said = "Cells on different carriers or sites share names, so each gets its carrier or its row"
    account.assume(Topic.ROWS, said, [name for name, count in uses.items() if count > 1])
    pairs = zip(row_names, rows.carrier[first], strict=True)
    tuned = [f"{name}@{on}" if uses[name] > 1 and on else name for name, on in pairs]
    uses = Counter(tuned)
    named = zip(tuned, row_names, places, strict=True)
    return [name if uses[name] == 1 else f"{plain} ({place})" for name, plain, place in named]


def positions(rows: Rows, cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's latitude and longitude: its first row's, or in a log the mean of its rows'."""
    if not _is_log(rows, cell):
        return first_known(rows.lat, cell), first_known(rows.lon, cell)
    counts = np.bincount(cell, ~np.isnan(rows.lat))
    lat, lon = (np.bincount(cell, np.nan_to_num(degrees)) for degrees in (rows.lat, rows.lon))
    return lat / np.where(counts, counts, np.nan), lon / np.where(counts, counts, np.nan)


def _is_log(rows: Rows, cell: np.ndarray) -> bool:
    """A drive test has a row for each place where a cell was heard."""
    repeats = len(cell) > max(10, cell.max() + 1)
    return bool(repeats and at_odds(rows, cell)["position"].mean() > 0.5)


def account_for(rows: Rows, cell: np.ndarray, cell_names: list[str], account: Account) -> None:
    """Count the repeated rows. A cell whose rows disagree is in doubt."""
    if not (extra := len(cell) - len(cell_names)):
        return
    repeated = some([cell_names[number] for number in np.flatnonzero(np.bincount(cell) > 1)])
    account.tell(f"Cells are counted once, without {counted(extra, 'repeated row')}: {repeated}.")
    odds, numbers = at_odds(rows, cell), np.array(rows.table.rows) + 1
    if _is_log(rows, cell):
        said = "The rows look like a drive test's, so each cell is put at their mean position."
        account.assume(Topic.POSITIONS, said)
        del odds["position"]
    for fact, odd in odds.items():
        disputed = list(dict.fromkeys(cell_names[number] for number in cell[odd]))
        lines = some(list(map(str, numbers[np.isin(cell, cell[odd])])), 20)
        cause = f"The rows of these cells disagree on the {fact}"
        account.doubt(Unsure.ROWS_DISAGREE, disputed, cause, f"Correct one of the rows {lines}.")

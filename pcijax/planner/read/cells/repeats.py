"""Which rows are one cell: a row may be repeated, by accident or for each operator sharing it."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pcijax.core.errors import InputError
from pcijax.planner.read import values
from pcijax.planner.read.cells import suggestions
from pcijax.planner.read.cells.directory import Naming, identities, namings, paired
from pcijax.planner.read.faults import Question, quoted, some
from pcijax.planner.read.tables import Table, Taken, coalesced, group

_SAME_PLACE = 3e-4  # degrees: about 30 m
_MOST_AT_ODDS = 0.2  # of the rows. With more, the names are not names of cells.
ALL_OPERATORS = "all"


@dataclass(frozen=True)
class Facts:
    """What each row says of its cell. NaN says nothing."""

    pci: np.ndarray
    carrier: np.ndarray
    lat: np.ndarray
    lon: np.ndarray
    azimuth: np.ndarray
    on_frequencies: bool  # whether the carriers are frequencies, and not bands or unknown

    def at_odds(self, cell: np.ndarray) -> dict[str, np.ndarray]:
        """For each fact, the rows that contradict the first of their cell's that gives it."""

        def off(fact: np.ndarray) -> np.ndarray:
            return np.abs(fact - first_known(fact, cell)[cell])

        return {
            "PCI": off(self.pci) > 0,
            "position": np.hypot(off(self.lat), off(self.lon)) > _SAME_PLACE,
            "azimuth": off(self.azimuth % 360) > 0.5,
        }


def first_known(fact: np.ndarray, cell: np.ndarray) -> np.ndarray:
    """For each cell, the first value among its rows that is not NaN."""
    result = np.full(cell.max() + 1, np.nan)
    known = np.flatnonzero(~np.isnan(fact))
    cells, firsts = np.unique(cell[known], return_index=True)
    result[cells] = fact[known[firsts]]
    return result


def operators(table: Table, taken: Taken) -> list[str]:
    """Each row's operator: its name, or its MCC and MNC."""
    taken["operator"] = column = table.first("operator")
    own = table.optional(column)
    if column is None or (country := table.first("mcc")) is None or max(map(len, own)) > 3:
        return own
    countries = table.texts(country)
    codes = {
        (mcc, mnc): f"{mcc.zfill(3)}-{mnc.zfill(2)}" if mcc and mnc.isdigit() else mnc
        for mcc, mnc in set(zip(countries, own, strict=True))
    }
    return [codes[pair] for pair in zip(countries, own, strict=True)]


def cells_of_rows(table: Table, facts: Facts, operator: list[str], tech: str) -> np.ndarray:
    """Each row's cell, numbered in order of appearance."""
    count, ways = len(table.rows), list(namings(table))
    if not ways:
        return np.arange(count)
    carrier = facts.carrier.tolist()
    columns = {way.column: way.names for way in ways if not way.kind}
    weak = [
        c
        for c in columns
        if c is not None and "local_id" not in table.ranks(c) and table.doubtful(c, "cell")
    ]
    marks = {
        c: _without_plmn(own, tech) if c in table.filled("eci") else own
        for c, own in columns.items()
    }
    nodes = [table.texts(c) for role in ("site", "station") for c in table.filled(role)[:1]]
    sure = [own for c, own in marks.items() if c not in weak]

    def by(parts: list[list]) -> np.ndarray:
        return np.array(group(zip(carrier, *nodes, *parts, strict=True))[0])

    # A column such as "ID" may only number the rows, so it has a say only where it is needed.
    cell = by(sure or list(marks.values()))
    if weak and _share_at_odds(facts, cell) > _MOST_AT_ODDS / 4:
        cell = by(list(marks.values()))
    if len(set(operator)) > 1:
        # Operators number their cells on their own, so two of them can use one id.
        odds = facts.at_odds(cell)
        both = odds["PCI"] & odds["position"]
        strangers = np.isin(
            cell, cell[both if facts.on_frequencies else odds["PCI"] | odds["position"]]
        )
        apart = (own * odd for own, odd in zip(operator, strangers.tolist(), strict=True))
        cell = np.array(group(zip(cell.tolist(), apart, strict=True))[0])
    # Rows with other names are still one cell if they have one id and one PCI, or if they are two
    # operators' rows for one signal from one antenna.
    on_air = [
        None if pci != pci else (own, pci)
        for own, pci in zip(carrier, facts.pci.tolist(), strict=True)
    ]
    stations = table.filled("station")
    ids = next(
        (way.names for way in ways if way.kind and "local_id" in table.ranks(way.column or 0)), []
    )
    links = []
    if ids and stations:
        local = table.texts(table.filled("local_id")[0]) if table.filled("local_id") else ids
        whole = paired(table.texts(stations[0]), local)
        links.append(
            _firsts(
                signal and own and (own, signal) for own, signal in zip(whole, on_air, strict=True)
            )
        )
    if len(set(operator)) > 1 and facts.on_frequencies:
        spots = (
            np.nan_to_num(np.c_[facts.lat, facts.lon, facts.azimuth], nan=-999).round(4).tolist()
        )
        first = _firsts(
            signal and spot[0] != -999 and (signal, *spot)
            for signal, spot in zip(on_air, spots, strict=True)
        )
        other = np.array([operator[row] != own for row, own in zip(first, operator, strict=True)])
        links.append(np.where(other, first, np.arange(count)))
    if any((cell[first] != cell).any() for first in links):
        joined = _components(np.tile(cell, len(links)), cell[np.concatenate(links)], cell.max() + 1)
        cell = np.array(group(joined[cell].tolist())[0])
    return cell


def _without_plmn(entries: list[str], tech: str) -> list:
    pairs = identities(entries, tech).tolist()
    return [entry if own[1] < 0 else tuple(own) for entry, own in zip(entries, pairs, strict=True)]


def _firsts(keys: Iterable[Hashable]) -> np.ndarray:
    """For each row, the first with its key. An empty key is nobody else's."""
    seen: dict[Hashable, int] = {}
    return np.array([seen.setdefault(key, row) if key else row for row, key in enumerate(keys)])


def _components(first: np.ndarray, second: np.ndarray, size: int) -> np.ndarray:
    graph = coo_array((np.ones(len(first), bool), (first, second)), shape=(size, size))
    return connected_components(graph, directed=False)[1]


def _share_at_odds(facts: Facts, cell: np.ndarray) -> float:
    if cell.max() + 1 == len(cell):
        return 0
    odds = facts.at_odds(cell)
    return float(np.mean(odds["PCI"] | odds["azimuth"]))


def names(
    table: Table,
    cell: np.ndarray,
    facts: Facts,
    carriers: list[str],
    taken: Taken,
    notes: list[str],
) -> list[str]:
    """The cells' names, by the first naming that tells them all apart."""
    first = np.unique(cell, return_index=True)[1].tolist()
    ways = [Naming([way.names[row] for row in first], way.column) for way in namings(table)]
    rows = [f"row {table.rows[row] + 1}" for row in first]
    if not ways:
        if table.chosen("cell") != []:
            raise suggestions.missing(table, taken, "cell", "names the cells", "rows have no names")
        return rows

    def told_apart(way: Naming) -> int:
        return len(set(way.names) - {""})

    # Where a few cells lack a name, an id stands in for theirs alone.
    best = max(ways, key=told_apart)
    unique = (w for w in ways if 2 * told_apart(w) > len(rows) == told_apart(w) + w.names.count(""))
    chosen = next(unique, best)
    taken["cell"] = column = chosen.column or 0
    own = (
        coalesced([chosen.names, best.names, *(way.names for way in ways)])
        if "" in chosen.names
        else chosen.names
    )
    if lacking := [row for row, name in zip(first, own, strict=True) if not name]:
        raise table.error(lacking, column, "the cell has no name. Give it one")
    if _share_at_odds(facts, cell) > _MOST_AT_ODDS and len(cell) > 10:
        problem = f"rows with one {table.header(column)!r} differ too often to be one cell"
        if alike := suggestions.resembling(table, taken, "cell"):
            raise table.question(f"{problem}, so another column names the cells", "cell", alike)
        raise Question(
            f"{table.grid.label}: {problem}. To take each row for a cell, add", "--column cell="
        )
    if not (shared := [name for name, uses in Counter(own).items() if uses > 1]):
        return own
    notes.append(
        f"{len(shared):,} names are each used by several cells, on other carriers or sites, "
        f"and get the carrier or the row added: {some(shared)}."
    )
    uses = Counter(own)
    on = [carriers[facts.carrier[row]] for row in first]
    with_carrier = [
        f"{name}@{c}" if uses[name] > 1 and c else name for name, c in zip(own, on, strict=True)
    ]
    uses = Counter(with_carrier)
    return [
        n if uses[n] == 1 else f"{name} ({row})"
        for n, name, row in zip(with_carrier, own, rows, strict=True)
    ]


def remarks(table: Table, cell: np.ndarray, facts: Facts, cell_names: list[str]) -> list[str]:
    """Notes on the repeated rows, which name those that disagree."""
    if not (extra := len(cell) - len(cell_names)):
        return []
    repeated = [cell_names[own] for own in np.flatnonzero(np.bincount(cell) > 1)]
    notes = [f"{extra:,} repeated rows are counted once, with their cell: {some(repeated)}."]
    first = np.unique(cell, return_index=True)[1]
    for fact, odd in facts.at_odds(cell).items():
        rows = [
            f"{cell_names[cell[i]]} (rows {table.rows[first[cell[i]]] + 1} and {table.rows[i] + 1})"
            for i in np.flatnonzero(odd)
        ]
        then = ", and a plan leaves the cell alone" * (fact == "PCI")
        if rows:
            notes.append(
                f"A cell's rows disagree on the {fact}. The first counts{then}: {some(rows, 20)}."
            )
    return notes


def of_operator(
    table: Table, cell: np.ndarray, facts: Facts, operator: list[str], wanted: str | None
) -> np.ndarray:
    """Which rows are of cells that the wanted operator has, or shares."""
    numbers, labels = group(operator)
    own, known = np.array(numbers), np.array([bool(entry) for entry in operator])
    counts = Counter(filter(None, operator))
    listed = some([f"{label} ({count:,} rows)" for label, count in counts.most_common()], 12)
    commonest = max(counts, key=counts.__getitem__, default="")
    option = f"--operator {quoted(commonest) or ALL_OPERATORS}"
    if wanted is None:
        # Operators that share cells are one network. So are any whose frequencies keep them apart.
        network = _components(
            cell[known], cell.max() + 1 + own[known], cell.max() + 1 + len(labels)
        )
        layer = facts.carrier * facts.on_frequencies
        users = set(zip(layer[known].tolist(), network[cell[known]].tolist(), strict=True))
        if len(users) > len({carrier for carrier, _ in users}):
            raise Question(
                f"{table.grid.label} has cells of several operators: {listed}. --operator "
                f"{ALL_OPERATORS} takes them for one network. To take one alone, add",
                option,
            )
    if wanted is None or wanted.casefold() == ALL_OPERATORS:
        return np.ones(len(cell), bool)
    if not counts:
        raise InputError(f"{table.grid.label} names no operators: add --column operator=HEADER")
    parts = {_spelled(part) for part in [wanted, *wanted.split(",")]}
    fitting = [n for n, label in enumerate(labels) if label and parts & _spellings(label)]
    if not fitting:
        raise Question(f"{table.grid.label} has no operator {wanted!r}, only {listed}. Try", option)
    return np.isin(cell, cell[np.isin(own, fitting) | ~known])


def _spelled(operator: str) -> str:
    parts = re.findall(r"[^\W_]+", operator.casefold())
    return "-".join(str(values.whole(part)) if part.isdigit() else part for part in parts)


def _spellings(label: str) -> set[str]:
    """262-01 is also 262-1, 26201 and 01."""
    if re.fullmatch(r"\d{5,6}", label):
        label = f"{label[:3]}-{label[3:]}"
    return {_spelled(own) for own in (label, label.replace("-", ""), label.rpartition("-")[2])}

"""Our own table of relations, so that what took long to read and match is read once."""

import csv
import io
from collections.abc import Iterator
from itertools import repeat
from pathlib import Path

import numpy as np

from pcijax.core.errors import InputError
from pcijax.files.atomic import publish
from pcijax.planner.model.network import Kind, Network
from pcijax.planner.read import values
from pcijax.planner.read.keys import group
from pcijax.planner.read.tables import Table

VERSION = 1
HEADER = ["source", "target", "weight", "kind", "unit", "version"]


def save(path: Path, network: Network, force: bool) -> None:
    """Write every table of a network, a row for each pair."""
    names = list(map(_inert, [*network.cells.names, *(one.name for one in network.outsiders)]))
    writer = csv.writer(file := io.StringIO(), lineterminator="\n")
    writer.writerow(HEADER)
    for table in network.tables:
        pairs, places = np.unique(table.pairs, axis=0, return_inverse=True)
        sums = np.bincount(places.ravel(), table.weights) if table.kind.weighted else None
        rest = (table.kind.value, _inert(table.unit), VERSION)
        rows = zip(pairs.tolist(), repeat(1) if sums is None else sums.tolist(), strict=False)
        writer.writerows((names[s], names[t], values.text(w), *rest) for (s, t), w in rows)
    publish({path: file.getvalue().encode()}, network.paths, force)


def _inert(text: str) -> str:
    """A spreadsheet would run it as a formula. Reading drops the apostrophe again."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text


def is_saved(table: Table) -> bool:
    titles = [table.title(column).casefold() for column in table.columns]
    return titles[: len(HEADER)] == HEADER


def parts(table: Table) -> Iterator[tuple[Kind, str, np.ndarray]]:
    """The kind, the unit and the rows of each table that was saved."""
    kind, unit, version = range(3, 6)
    if odd := [i for i, entry in enumerate(table.texts(version)) if values.whole(entry) != VERSION]:
        problem = f"this pcijax reads version {VERSION}: save the relations again"
        raise table.report.error(odd, version, problem)
    numbers, distinct = group(zip(table.texts(kind), table.texts(unit), strict=True))
    for number, (name, own_unit) in enumerate(distinct):
        if name.casefold() not in list(Kind):
            raise InputError(f"{table.label}: the kind {name[:60]!r} is none of {', '.join(Kind)}")
        yield Kind(name.casefold()), own_unit, np.array(numbers) == number

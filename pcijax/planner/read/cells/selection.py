"""The cells that have a given value in a column."""

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.spelling import nearest
from pcijax.planner.model.doubts import some
from pcijax.planner.read import values
from pcijax.planner.read.tables import Table


def rows_where(table: Table, name: str, wanted: Sequence[object], role: int | None) -> np.ndarray:
    """Which rows have one of the values, whatever its case, under a header or in a role's column.

    Args:
        role: the column that was used for the role of this name, if there is such a role.
    """
    column = _column(table, name, role)
    written, decoded = table.texts(column, keep_missing=True), table.decoded(column)
    keys = {entry: _key(entry) for entry in {*written, *decoded}}
    chosen: set[str] = set()
    for value in map(values.text, wanted):
        # 007 and 7 can be two sites, so a value that is there as written means only itself.
        alike = {entry for entry in keys if values.folded(entry) == values.folded(value)}
        if not (alike := alike or {entry for entry, key in keys.items() if key == _key(value)}):
            usual = [entry for entry, _ in Counter(filter(None, written)).most_common()]
            near = nearest(value, usual)
            has = some([repr(entry[:40]) for entry in dict.fromkeys(near + usual)], 10)
            raise InputError(
                f"no cell of {table.grid.label} has {value!r} in the column "
                f"{table.header.title(column)!r}. "
                + (f"Choose among its values: {has}" if usual else "It is empty: choose another")
            )
        chosen |= alike
    return np.array([a in chosen or b in chosen for a, b in zip(written, decoded, strict=True)])


def _column(table: Table, name: str, role: int | None) -> int:
    found = table.header.named(name)
    if len({tuple(table.texts(column)) for column in found}) > 1:
        raise InputError(
            f"{table.grid.label} has several columns {name!r}: {table.report.listed(found, 4)}. "
            f"Name one by its number, such as #{found[0] + 1}"
        )
    if (column := found[0] if found else role) is None:
        raise InputError(
            f"{table.grid.label} has no column {name!r}. Choose among {table.report.listed()}"
        )
    return column


def _key(entry: str) -> Hashable:
    """1300 is also 1300.0, and yes is also true."""
    if (number := values.number(entry.replace(",", "."))) is not None:
        return number
    return values.folded(entry) if (answer := values.answer(entry)) is None else float(answer)

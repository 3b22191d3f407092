"""Tables and groups of cells, packed as page/table.js reads them."""

import math
from dataclasses import fields
from typing import Any

from pcijax.planner.present.tables.table import Column, Group, Table

Json = dict[str, Any]


def table_record(table: Table) -> Json:
    """A column with no entries is left out."""
    columns = [record for column in table.columns if (record := _column_record(column))]
    return record_of(table) | {"columns": columns, "length": len(table)}


def record_of(value: Table | Column | Group) -> Json:
    """The fields that are not at their defaults, under JavaScript's names."""
    given = ((f.name, getattr(value, f.name), f.default) for f in fields(value))
    return {
        name[0] + name.title().replace("_", "")[1:]: entry
        for name, entry, default in given
        if not (type(entry) is type(default) and entry == default)
    }


def rounded(value: float | None, kind: str = "figure") -> float | None:
    """With no more digits than the page shows."""
    if value is None or not math.isfinite(value):
        return None
    if kind != "figure":
        return round(value, 3)
    return round(value) if value >= 1000 else float(f"{value:.4g}")


def _column_record(column: Column) -> Json | None:
    values = column.entries()
    if all(value is None for value in values):
        return None
    if column.kind == "text":
        words: dict[str | None, int] = {}
        codes = [words.setdefault(value, len(words)) for value in values]
        return record_of(column) | {"values": codes, "words": list(words)}
    if column.kind not in ("cell", "whole"):
        values = [rounded(value, column.kind) for value in values]
    # Without values, a column of cells lists every cell in order.
    return record_of(column) | {"values": None if isinstance(column.values, range) else values}

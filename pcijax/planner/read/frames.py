"""A data frame of pandas or Polars as a grid, so that it is read exactly as a file is."""

import datetime
import math
import os
import re
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.model.sheet import Entry, Frame, Grid

# A path, or a data frame of any library that Narwhals knows. None of them is needed for its type.
Given: TypeAlias = Any
Input: TypeAlias = Path | Grid


def opened(given: Given, label: str) -> Input:
    """A path as a `Path`, and a data frame as a grid with this label."""
    if isinstance(given, str | os.PathLike):
        return Path(given)
    import narwhals.stable.v2 as nw

    index: list[tuple[str, Any]] = []
    if nw.dependencies.is_pandas_like_dataframe(given):
        # Narwhals knows no index, and needs headers that are distinct.
        native, headers = given.copy(), list(given.columns)
        index = _index_columns(native)
        plain = native.set_axis(list(map(str, range(len(headers)))), axis=1)
        columns = list(map(_of_pandas, (*(level for _, level in index), *map(plain.get, plain))))
        numbered = headers == list(range(len(headers)))
    else:
        frame = nw.from_native(given, pass_through=True)
        if not isinstance(frame, nw.DataFrame | nw.LazyFrame):
            remedy = "give the path of a file, or a data frame of pandas or Polars"
            raise InputError(f"{label} is a {type(given).__name__}: {remedy}")
        eager = frame.collect() if isinstance(frame, nw.LazyFrame) else frame.clone()
        native, headers = eager.to_native(), list(eager.columns)
        columns = [_entries(c.to_list(), c.dtype == nw.Float32) for c in eager.iter_columns()]
        numbered = headers == [f"column_{n + 1}" for n in range(len(headers))]
    names = [name for name, _ in index] + list(map(_header, headers))
    rows = list(map(list, zip(*columns, strict=True)))
    original = Frame(label, native, names, headed=not numbered)
    return Grid(None, rows if numbered else [names, *rows], frame=original)


def _index_columns(frame: Any) -> list[tuple[str, Any]]:  # noqa: ANN401
    """The levels of an index that say something: those with a name, and those of text."""
    levels = (frame.index.get_level_values(n) for n in range(frame.index.nlevels))
    return [
        (_header(level.name), level)
        for level in levels
        if (level.inferred_type == "string" if level.name is None else level.name not in frame)
    ]


def _of_pandas(column: Any) -> list[Entry]:  # noqa: ANN401
    pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
    single = re.match("float32|float\\[", str(column.dtype).lower())
    return _entries([None if missing else entry for entry, missing in pairs], bool(single))


def _entries(column: list[object], single: bool) -> list[Entry]:
    if single:  # 48.1 in float32 is not 48.099998
        column = [value if value is None else float(str(np.float32(value))) for value in column]  # type: ignore[arg-type]
    return [value if type(value) is str else _entry(value) for value in column]


def _entry(value: object) -> Entry:
    """As a workbook would hold it."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    if isinstance(value, datetime.datetime | datetime.time) and value.tzinfo:
        return str(value)
    if isinstance(value, datetime.datetime):  # pandas has a subclass of its own
        return datetime.datetime.combine(value.date(), value.time())
    if type(value) in (datetime.date, datetime.time, datetime.timedelta):
        return value  # type: ignore[return-value]
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _header(name: object) -> str:
    """The levels of a header are its lines. The libraries make up names for empty ones."""
    levels = (str(_entry(level)) for level in (name if isinstance(name, tuple) else (name,)))
    made_up = r"Unnamed: \d+(_level_\d+)?|_duplicated_\d+|__UNNAMED__\d+|"
    return "\n".join(level for level in levels if not re.fullmatch(made_up, level))

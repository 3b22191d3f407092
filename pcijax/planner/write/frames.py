"""Results as data frames, of the library that the user's own came from."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from types import ModuleType
from typing import Any, TypeAlias

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.stable.v2.dependencies import is_pandas_like_dataframe as is_pandas_like

from pcijax.core.errors import InputError
from pcijax.planner.model.network import Network
from pcijax.planner.model.sheet import CHANGED, Entry, Frame, Sheet, as_text
from pcijax.planner.write.columns import our_columns, set_aside, sheet_of

DataFrame: TypeAlias = Any  # of pandas or Polars, neither of which is needed for its type

_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+)?")


def plan_frame(network: Network, pci: np.ndarray, rsi: np.ndarray | None = None) -> DataFrame:
    """The user's table with the columns that `write_plan` adds, in which `changed` is a bool.

    A data frame keeps its rows, its types and its index. A file gives its rows of cells.
    """
    sheet, ours = sheet_of(network), our_columns(network, pci, rsi)
    frame = sheet.grid.frame
    if frame:
        rows: Sequence[int] = range(frame.headed, len(sheet.grid.rows))
    else:
        rows = sorted(set(ours.entries) - set(sheet.header_rows))
    nothing = [""] * len(ours.headers)
    entries = [nothing if r in sheet.header_rows else ours.entries.get(r, nothing) for r in rows]
    added: dict[str, Sequence[object]] = {
        header: [entry == "yes" for entry in column] if header == CHANGED else _typed(column)
        for header, column in zip(ours.headers, zip(*entries, strict=True), strict=True)
    }
    if frame and ours.added:
        frame = _lengthened(frame, list(ours.added.values()))
    return _extended(frame, added) if frame else as_frame(network, _of_file(sheet, rows) | added)


def as_frame(network: Network, columns: Mapping[str, Sequence[object] | np.ndarray]) -> DataFrame:
    """The columns as the kind of frame that the cells came in. None stands for no value.

    For cells that came from a file, that is pandas, or else Polars.
    """
    frame = (sheet := network.whole.sheet) and sheet.grid.frame
    library = _library(frame.native) if frame else _installed()
    if (frame and is_pandas_like(frame.native)) or library.__name__ == "pandas":
        return library.DataFrame({name: _nullable(own, library) for name, own in columns.items()})
    return nw.from_dict(dict(columns), backend=library).to_native()


def _library(native: DataFrame) -> ModuleType:
    # Narwhals refuses a pandas frame that has a header twice.
    return nw.get_native_namespace(native.iloc[:0, :0] if is_pandas_like(native) else native)


def _installed() -> ModuleType:
    for name in ("pandas", "polars"):
        try:
            return import_module(name)
        except ImportError:
            continue
    raise InputError("a data frame needs pandas or Polars: install one, as with pip install pandas")


def _nullable(column: Sequence[object] | np.ndarray, pandas: ModuleType) -> object:
    """Left to itself, pandas turns whole numbers beside a gap into floats."""
    kinds = set() if isinstance(column, np.ndarray) else set(map(type, column))
    return pandas.array(column) if kinds in ({int, type(None)}, {bool, type(None)}) else column


def _lengthened(frame: Frame, rows: Sequence[Sequence[Entry]]) -> Frame:
    """The frame with the rows of new cells. A column of whole numbers stays one, with gaps."""
    native = frame.native
    columns = [[None if e == "" else e for e in column] for column in zip(*rows, strict=True)]
    columns = [
        [int(e) if isinstance(e, float) and e.is_integer() else e for e in column]
        for column in columns
    ]
    columns += [[None] * len(rows)] * (len(frame.headers) - len(columns))
    if not is_pandas_like(native):
        joined = map(_series, nw.from_native(native, eager_only=True).iter_columns(), columns)
        return replace(frame, native=nw.from_dict({each.name: each for each in joined}).to_native())
    pandas, levels = _library(native), len(columns) - native.shape[1]
    if levels == native.index.nlevels:
        index = pandas.MultiIndex.from_arrays(columns[:levels], names=native.index.names)
        index = index if levels > 1 else index.get_level_values(0)
    elif native.index.name in native and native.index.nlevels == 1:
        index = pandas.Index(columns[list(native).index(native.index.name)], name=native.index.name)
    else:
        first = native.index.max() + 1 if native.index.dtype.kind in "iu" else len(native)
        index = pandas.RangeIndex(first, first + len(rows))
    longer = ([*native.iloc[:, place].tolist(), *new] for place, new in enumerate(columns[levels:]))
    table = pandas.DataFrame(dict(enumerate(_nullable(column, pandas) for column in longer)))
    table.columns, table.index = native.columns, native.index.append(index)
    return replace(frame, native=table)


def _series(old: nw.Series, new: list[Any]) -> nw.Series:
    """In the column's own type if the entries fit it, and otherwise as floats or as text."""
    entries, dtype = [*old.to_list(), *new], old.dtype
    kinds = set(map(type, entries)) - {type(None)}
    if kinds == {int, float} or (kinds == {int} and dtype.is_float()):
        entries, dtype = [e if e is None else float(e) for e in entries], nw.Float64()
    elif len(kinds) > 1 or kinds == {str}:
        entries, dtype = [e if e is None else as_text(e) for e in entries], nw.String()
    elif kinds == {int}:
        dtype = nw.Int64()
    return nw.new_series(old.name, entries, dtype, backend=old.implementation)


def _extended(frame: Frame, added: Mapping[str, Sequence[object]]) -> DataFrame:
    native = frame.native
    if is_pandas_like(native):
        # The columns are added by position, since an index may have a value twice.
        library, headers = _library(native), list(native.columns)
        tops = [header[0] if native.columns.nlevels > 1 else header for header in headers]
        result = native.rename(columns={tops[c]: name for c, name in set_aside(tops).items()})
        return result.assign(**{name: _nullable(column, library) for name, column in added.items()})
    wrapped = nw.from_native(native, eager_only=True)
    aside = {wrapped.columns[c]: name for c, name in set_aside(wrapped.columns).items()}
    series = nw.from_dict(dict(added), backend=wrapped.implementation).iter_columns()
    return wrapped.rename(aside).with_columns(*series).to_native()


def _of_file(sheet: Sheet, rows: Sequence[int]) -> dict[str, Sequence[object]]:
    columns: dict[str, Sequence[object]] = {}
    lines, renamed = [sheet.grid.rows[row] for row in rows], set_aside(sheet.headers)
    for column, header in enumerate(sheet.headers):
        name = renamed.get(column, header)
        entries = [line[column] if column < len(line) else "" for line in lines]
        is_id = column in sheet.id_columns
        columns[f"{name} #{column + 1}" if name in columns else name] = _typed(entries, is_id)
    return columns


def _typed(entries: Sequence[Entry], is_id: bool = False) -> list[object]:
    """A column of one type: whole numbers, numbers, one of a workbook's other types, or text."""
    filled = [entry for entry in entries if entry != ""]
    kinds, distinct = set(map(type, filled)), set(filled)
    typed: dict[Entry, object]
    if len(kinds) == 1 and not kinds & {str, int, float}:
        typed = {entry: entry for entry in distinct}
    elif not is_id and all(isinstance(e, float) or _NUMBER.fullmatch(str(e)) for e in distinct):
        numbers = {entry: float(str(entry)) for entry in distinct}
        whole = all(number.is_integer() and abs(number) < 1e15 for number in numbers.values())
        typed = {entry: int(number) if whole else number for entry, number in numbers.items()}
    else:
        return [None if entry == "" else as_text(entry) for entry in entries]
    return [typed.get(entry) for entry in entries]

"""Draws sentences and tables, for a terminal or for a notebook."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple, TypeAlias

from tabulate import DataRow, TableFormat, tabulate

from pcijax.planner.present.tables.table import Table

_INDENTED = TableFormat(None, None, None, None, *[DataRow("  ", "  ", "")] * 2, 0, None)
_SIDES = {"<": "left", ">": "right"}


class Grid(NamedTuple):
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    aligned: str  # a < or a > for each column


Block: TypeAlias = str | Grid


def grid_of(table: Table, names: Sequence[str]) -> Grid:
    """A table of cells, whole numbers and texts."""
    columns = [
        [
            "" if e is None else names[e] if column.kind == "cell" else str(e)
            for e in column.entries()
        ]
        for column in table.columns
    ]
    aligned = "".join(">" if column.kind == "whole" else "<" for column in table.columns)
    return Grid(
        [column.title for column in table.columns], list(zip(*columns, strict=True)), aligned
    )


def printable(line: str) -> str:
    """A name must not break its line or drive the terminal."""
    return "".join(sign if sign.isprintable() else " " for sign in line)


def as_text(blocks: Iterable[Block]) -> str:
    drawn = (printable(b) if isinstance(b, str) else _table(b, _INDENTED) for b in _filled(blocks))
    return "\n".join(drawn)


def as_html(blocks: Iterable[Block]) -> str:
    first, *rest = (
        f"<p>{escape(block)}</p>" if isinstance(block, str) else _table(block, "html")
        for block in _filled(blocks)
    )
    return f"<div><strong>{first}</strong>{''.join(rest)}</div>"


def _filled(blocks: Iterable[Block]) -> Iterable[Block]:
    return (block for block in blocks if isinstance(block, str) or block.rows)


def _table(table: Grid, form: str | TableFormat) -> str:
    return tabulate(
        [list(map(printable, row)) for row in table.rows],
        list(map(printable, table.headers)),
        form,
        colalign=[_SIDES[side] for side in table.aligned],
        disable_numparse=True,
        preserve_whitespace=True,
    )

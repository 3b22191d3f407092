"""Draws sentences and tables, for a terminal or for a notebook."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from typing import TypeAlias

from pcijax.core.spelling import figure
from pcijax.planner.present.tables.table import Column

Block: TypeAlias = str | Sequence[Column]


def as_text(blocks: Iterable[Block], names: Sequence[str] = ()) -> str:
    return "\n".join(_drawn(blocks, names, html=False))


def as_html(blocks: Iterable[Block], names: Sequence[str] = ()) -> str:
    first, *rest = _drawn(blocks, names, html=True)
    return f"<div><strong>{first}</strong>{''.join(rest)}</div>"


def _drawn(blocks: Iterable[Block], names: Sequence[str], html: bool) -> Iterator[str]:
    for block in blocks:
        if isinstance(block, str):
            yield f"<p>{escape(block)}</p>" if html else _printable(block)
        elif filled := [c for c in block if any(entry is not None for entry in c.entries())]:
            yield _table(filled, names, html)


def _table(columns: Sequence[Column], names: Sequence[str], html: bool) -> str:
    from tabulate import DataRow, TableFormat, tabulate

    indented = TableFormat(None, None, None, None, *[DataRow("  ", "  ", "")] * 2, 0, None)
    titles = [column.title for column in columns]
    return tabulate(
        zip(*(_texts(column, names) for column in columns), strict=True),
        titles if any(titles) else [],
        "html" if html else indented,
        colalign=["left" if column.kind in ("cell", "text") else "right" for column in columns],
        disable_numparse=True,
        preserve_whitespace=True,
    )


def _texts(column: Column, names: Sequence[str]) -> Iterator[str]:
    for entry in column.named(names):
        if isinstance(entry, float):
            yield f"{entry:.2f}" if column.kind == "km" else figure(entry)
        else:
            yield "" if entry is None else _printable(str(entry))


def _printable(line: str) -> str:
    """A name must not break its line or drive the terminal."""
    return "".join(sign if sign.isprintable() else " " for sign in line)

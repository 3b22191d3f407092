"""Formulas with no saved value in an .xlsx, which calamine reads as empty.

An empty PCI means a new cell, so they must be told apart from entries that really are empty.
"""

import html
import re
from collections.abc import Iterator
from itertools import chain
from typing import TypeAlias

from pcijax.planner.containers import xlsx
from pcijax.planner.containers.xlsx import PREFIX
from pcijax.planner.read.workbooks import Unsaved

Entries: TypeAlias = Iterator[tuple[int, int, Unsaved]]  # with the row and the column, from 0

_FORMULA = re.compile(rb"<" + PREFIX + rb"f(?:(?:\s[^>]*)?/>|(?:\s[^>]*)?>([^<]*)</[^>]*>)")
_VALUE = re.compile(rb"<" + PREFIX + rb"(?:v|t)(?:\s[^>]*)?(?:/>|>([^<]*))")


def unsaved(sheet: bytes, book: bytes) -> Entries:
    if not re.search(rb"<%sf[\s/>]" % xlsx.prefix(sheet), sheet):
        return
    # A library that cannot compute saves 0 for every formula, and asks Excel to do it on loading.
    stand_ins = re.search(rb"""fullCalcOnLoad=["'](1|true)""", book) and not re.search(
        _FORMULA.pattern + rb"\s*<" + PREFIX + rb"v>(?!0?<)", sheet
    )
    sheet = xlsx.addressed(sheet)
    for formula in _FORMULA.finditer(sheet):
        if not stand_ins and re.match(rb"<v>[^<]", sheet[formula.end() : formula.end() + 4]):
            continue
        if found := xlsx.cell_around(sheet, formula.start()):
            row, column, cell = found
            saved = _text(value[1]) if (value := _VALUE.search(cell)) else None
            is_text = xlsx.attribute(cell, b"t") in (b"str", b"inlineStr")
            if saved is None or (saved == "" and not is_text) or (saved == "0" and stand_ins):
                text = Unsaved("=" + (_text(formula[1]) or "(shared formula)"))
                yield from ((r, c, text) for r, c in chain([(row, column)], _array_of(formula[0])))


def _array_of(formula: bytes) -> Iterator[tuple[int, int]]:
    """An array formula stands in one entry and fills a range."""
    span = re.fullmatch(rb"([A-Z]+)(\d+):([A-Z]+)(\d+)", xlsx.attribute(formula, b"ref") or b"")
    if span and xlsx.attribute(formula, b"t") == b"array":
        for row in range(int(span[2]) - 1, int(span[4])):
            for column in range(xlsx.column_number(span[1]) - 1, xlsx.column_number(span[3])):
                yield row, column


def _text(content: bytes | None) -> str:
    return html.unescape((content or b"").decode(errors="replace")).strip()

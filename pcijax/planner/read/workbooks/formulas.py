"""Formulas with no saved value in an .xlsx, which calamine reads as empty.

An empty PCI means a new cell, so they must be told apart from entries that really are empty.
"""

import html
import re
from collections.abc import Iterator
from typing import TypeAlias

from pcijax.planner.containers import xlsx
from pcijax.planner.containers.xlsx import PREFIX
from pcijax.planner.read.workbooks import Unsaved

Entries: TypeAlias = Iterator[tuple[int, int, Unsaved]]  # with the row and the column, from 0

_FORMULA = rb"<%sf(\s[^>]*?)?(?:/>|>([^<]*)</[^>]*>)" % PREFIX
_CELL = re.compile(rb'(?s)c r="([A-Z]+\d+)"[^>]*>\s*%s(.*?)</%sc>' % (_FORMULA, PREFIX))
_VALUE = re.compile(rb"<" + PREFIX + rb"(?:v|t)(?:\s[^>]*)?(?:/>|>([^<]*))")


def unsaved(sheet: bytes, book: bytes) -> Entries:
    if not re.search(rb"<%sf[\s/>]" % xlsx.prefix(sheet), sheet):
        return
    # A library that cannot compute saves 0 for every formula, and asks Excel to do it on loading.
    computed = re.search(rb"%s\s*<%sv>(?!0?<)" % (_FORMULA, PREFIX), sheet)
    stand_ins = not computed and re.search(rb"""fullCalcOnLoad=["'](1|true)""", book)
    for cell in _CELL.finditer(xlsx.addressed(sheet)):
        address, settings, formula, rest = cell.groups(b"")
        saved = (value[1] or b"").strip() if (value := _VALUE.search(rest)) else None
        empty = saved == b"" and xlsx.attribute(cell[0], b"t") not in (b"str", b"inlineStr")
        if saved is None or empty or (stand_ins and saved == b"0"):
            written = html.unescape(formula.decode(errors="replace")).strip()
            text = Unsaved("=" + (written or "(shared formula)"))
            # An array formula stands in one entry and fills a range.
            span = xlsx.attribute(settings, b"t") == b"array" and xlsx.attribute(settings, b"ref")
            yield from ((row, column, text) for row, column in _places(address, span or b""))


def _places(first: bytes, span: bytes) -> Iterator[tuple[int, int]]:
    """The rows and the columns from one entry to the end of a span such as "B2:C9", if any."""
    corners = re.findall(rb"([A-Z]+)(\d+)", first + b":" + span)
    (left, top), (right, bottom) = corners[0], corners[-1]
    columns = range(xlsx.column_number(left) - 1, xlsx.column_number(right))
    return ((row, column) for row in range(int(top) - 1, int(bottom)) for column in columns)

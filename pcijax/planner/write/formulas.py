"""Keeps a workbook's formulas meaning what they meant, when columns are inserted or renamed."""

import html
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from xml.sax.saxutils import escape

from pcijax.planner.containers.xlsx import PREFIX, column_letters, column_number

MOST_COLUMNS = 16_384
_ELEMENT = re.compile(
    rb"(<" + PREFIX + rb"(?:f|formula[12]?|definedName|calculatedColumnFormula|totalsRowFormula)"
    rb"(?:\s[^>]*)?(?<!/)>)([^<]+)"
)
_CELL, _COLUMN = r"\$?[A-Z]{1,3}\$?\d+", r"\$?[A-Z]{1,3}"
_BRACKETS = r"\[(?:'.|[^\[\]']|\[(?:'.|[^\[\]'])*\])*\]"
_TOKEN = re.compile(
    r'"[^"]*"'  # text, in which nothing is a reference
    r"|(?P<sheet>(?:'(?:''|[^'])*'|(?:\[\d+\])?[\w.]+(?::[\w.]+)?)!)?"
    rf"(?:(?P<range>{_CELL}(?::{_CELL})?|{_COLUMN}:{_COLUMN}|\$?\d+:\$?\d+)(?![\w.(\[!])"
    rf"|(?P<table>[\w.\\]*)(?P<columns>{_BRACKETS})"
    r"|[\w.\\]+)"
)
_END = re.compile(r"(\$?)([A-Z]*)(\$?)(\d*)")


@dataclass(frozen=True)
class Edit:
    """What happens to one sheet: columns are inserted, and a table's columns get other names."""

    sheet: str
    after: int  # how many columns stay where they are
    inserted: int
    table: str
    renamed: Mapping[str, str]  # by the old name, in lower case

    def moved(self, column: int) -> int:
        """The new number of a column, counted from 1."""
        return min(column + self.inserted, MOST_COLUMNS) if column > self.after else column

    def ranges(self, text: str) -> str:
        """Cells and ranges of this sheet, as in "A1:C3 E5"."""
        return re.sub("[A-Z]+", lambda found: _letters(self.moved(_number(found[0]))), text)

    def formula(self, text: str, on_sheet: bool, in_table: bool) -> str:
        """A reference with no sheet or table before it means the formula's own."""

        def rewritten(token: re.Match[str]) -> str:
            prefix = token["sheet"] or ""
            named = re.sub("^'|'?!$", "", prefix).replace("''", "'").casefold()
            if token["range"] and (named == self.sheet.casefold() if prefix else on_sheet):
                return prefix + self.ranges(token["range"])
            table = (token["table"] or "").casefold()
            ours = table == self.table.casefold() if table else in_table
            if token["columns"] and ours and not prefix:
                return token["table"] + re.sub(r"(?<=[\[@,:])[^\[\]@,:]+", name, token["columns"])
            return token[0]

        def name(old: re.Match[str]) -> str:
            return self.renamed.get(old[0].casefold(), old[0])

        return _TOKEN.sub(rewritten, text)


def in_formulas(xml: bytes, change: Callable[[str], str]) -> bytes:
    """Some XML with each of its formulas changed."""

    def changed(element: re.Match[bytes]) -> bytes:
        old = html.unescape(element[2].decode(errors="replace"))
        new = change(old)
        return element[0] if new == old else element[1] + escape(new).encode()

    return _ELEMENT.sub(changed, xml)


def copied(formula: str, right: int, down: int) -> str:
    """A formula as Excel fills it into a cell that lies so far away."""

    def end(reference: str) -> str:
        fixed, letters, held, row = _END.findall(reference)[0]
        if letters and not fixed:
            letters = _letters(max(_number(letters) + right, 1))
        if row and not held and (letters or not fixed):
            row = str(int(row) + down)
        return fixed + letters + held + row

    def rewritten(token: re.Match[str]) -> str:
        if not token["range"]:
            return token[0]
        return (token["sheet"] or "") + ":".join(map(end, token["range"].split(":")))

    return _TOKEN.sub(rewritten, formula)


def _number(letters: str) -> int:
    return column_number(letters.encode())


def _letters(number: int) -> str:
    return column_letters(number).decode()

"""Sentences whose counts lead to their lists. A page makes links of them, and text does not."""

from collections.abc import Iterable, Sequence
from string import Formatter
from typing import NamedTuple, TypeAlias
from urllib.parse import urlencode

from pcijax.core.spelling import counted


class Link(NamedTuple):
    text: str
    address: str

    def __str__(self) -> str:
        return self.text


Word: TypeAlias = str | Link
Words: TypeAlias = Sequence[Word]


def address(table: str, stage: int | None = None, group: str = "") -> str:
    """It opens a table, and picks out its rows on the map. Stage 0 is the live plan."""
    plan = None if stage is None else ("live", "new")[stage]
    choices = {"table": table, "plan": plan, "group": group, "mark": "rows"}
    return "#" + urlencode({key: value for key, value in choices.items() if value})


def counting(count: int, noun: str, table: str, stage: int | None = None, group: str = "") -> Link:
    return Link(counted(count, noun), address(table, stage, group))


def cell_address(name: str) -> str:
    return "#" + urlencode({"cell": name})


def words(template: str, **fields: Word | list[Word]) -> list[Word]:
    """Like `str.format`, but links stay links."""
    said: list[Word] = []
    for literal, name, _, _ in Formatter().parse(template):
        field = fields[name] if name else []
        said += [literal, *(field if isinstance(field, list) else [field])]
    return said


def plain(said: Iterable[Word]) -> str:
    return "".join(map(str, said))

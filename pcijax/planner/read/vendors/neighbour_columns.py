"""A table with a row for each cell and a column for each of its neighbours."""

import re
from collections import defaultdict
from dataclasses import replace

from pcijax.planner.read import values
from pcijax.planner.read.cells import CellSheet
from pcijax.planner.read.header import Hints
from pcijax.planner.read.layout import plain_table
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import squeezed

_Groups = dict[str, dict[int, int]]  # for each header without its number: the column of each number
_NUMBER = re.compile(r"(\d{1,3})(?:st|nd|rd|th)?(?=\D*$)")
_BARE = re.compile(r"(lte|nr)?(n|nb|nc|nbrs?|neigh|neighbou?rs?|adj|adjacent|ncells?|邻区)(list)?")
_LIST_MARKS = re.compile(r"[;,|，；、\n]")
_TARGETS = ("target", "target_id", "target_local_id", "target_pci")


def as_rows(table: Table, sheet: CellSheet) -> Table | None:
    """A row for each neighbour. Other numbered columns, such as weights, go with their number."""
    if not (groups := _groups(table)):
        return None
    header, known = table.header, sheet.directory.has
    grouped = {column for numbered in groups.values() for column in numbered.values()}
    told = {c: role for role in header.vocabulary for c in header.chosen(role) or ()}
    off = {c for c in table.columns if any(header.chosen(r) == [] for r in header.ranks(c))}
    fixed = [c for c in table.columns if c not in grouped and (c in told or c not in off)]
    rows = [[*(told.get(column) or table.title(column) for column in fixed), *groups]]
    numbers = sorted(next(iter(groups.values())))
    for row, *entries in zip(table.rows, *map(table.texts, fixed), strict=True):
        line = table.grid.rows[row]
        for number in numbers:
            places = (numbered.get(number, len(line)) for numbered in groups.values())
            target, *rest = (values.text(line[c]) if c < len(line) else "" for c in places)
            names = [target] if rest or known(target) or "=" in target else _listed(target)
            rows += [[*entries, name, *rest] for name in names if not values.is_missing(name)]
    return plain_table(replace(table.grid, rows=rows), header.vocabulary, Hints())


def _listed(entry: str) -> list[str]:
    return [name.strip(" '\"") for name in _LIST_MARKS.split(entry.strip("[]"))]


def _groups(table: Table) -> _Groups:
    """The numbered columns, the neighbours' first. Empty for a table with one neighbour a row."""
    header = table.header
    source, chosen = header.chosen("source") or [], header.chosen("target") or []
    if len(several := header.every("target")) > 1:
        return {"target": dict(enumerate(several))}
    stems: _Groups = defaultdict(dict)
    titles: dict[str, str] = {}
    for column in table.columns:
        if column in source or not (header.labels[column] or column in chosen):
            continue
        title = header.title(column)
        found, stem = _NUMBER.search(title), _NUMBER.sub("", title).strip(" #_-.:")
        numbered, number = stems[squeezed(stem)], int(found[1]) if found else 0
        # A header may simply be repeated.
        numbered[max(numbered) + 1 if number in numbered else number] = column
        titles.setdefault(squeezed(stem), stem)

    def names_targets(stem: str) -> bool:
        if chosen:
            return chosen[0] in stems[stem].values()
        ranks = header.vocabulary.ranks(titles[stem])
        return bool(_BARE.fullmatch(stem) or (set(ranks) & {*_TARGETS} and "plain" not in ranks))

    for stem in sorted(filter(names_targets, stems), key=lambda stem: "pci" in stem):
        numbered = stems[stem]
        for column in _unnamed_after(table, max(numbered.values())):
            numbered[max(numbered) + 1] = column
        if len(numbered) > 1 or _holds_lists(table, min(numbered.values())):
            title = "target" if chosen or _BARE.fullmatch(stem) else titles[stem]
            beside = {
                _without_mark(titles[other]): columns
                for other, columns in stems.items()
                if other != stem and len(columns) > 1 and set(columns) <= set(numbered)
            }
            return {title: numbered} | {name: own for name, own in beside.items() if name != title}
    return {}


def _without_mark(title: str) -> str:
    """A neighbour's weight is known without the neighbour's word, as in "N1 HO attempts"."""
    first, _, rest = re.sub("[_ ]+", " ", title).partition(" ")
    is_weight = _BARE.fullmatch(squeezed(first)) and re.search("(?i)ho|att|count|weight", rest)
    return rest if is_weight else title


def _unnamed_after(table: Table, column: int) -> range:
    """The columns under a merged header, or beyond the last header, if they hold such names too."""
    labels, rows = table.header.labels, table.grid.rows
    if any(labels[column + 1 : column + 2]):
        return range(0)
    width = max((len(rows[row]) for row in table.rows), default=0)
    end = next((c for c in range(column + 1, len(labels)) if labels[c]), width)
    beside = values.texts(table.stored(column + 1, table.rows))
    following = {entry for entry in beside if not values.is_missing(entry)}
    known = following.intersection(entry for c in range(column + 1) for entry in table.texts(c))
    names = sum(not values.is_number(entry) for entry in known)
    return range(column + 1, end) if 2 * names > len(following) else range(0)


def _holds_lists(table: Table, column: int) -> bool:
    """As in "A_1;B_2", whose parts are names that the table also has elsewhere."""
    sample = [entry for entry in table.sample(column) if "=" not in entry]
    parts = {name for entry in sample if len(listed := _listed(entry)) > 1 for name in listed}
    names = {entry for c in table.columns if parts and c != column for entry in table.texts(c)}
    return 2 * sum(not name.isdigit() or len(name) > 3 for name in parts & names) > len(parts)

"""Whether a cell sheet is LTE or NR."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.model.cells import PCI_COUNTS
from pcijax.planner.read import values
from pcijax.planner.read.roles import squeezed
from pcijax.planner.read.tables import Table

_NR_CHANNELS_FROM = 100_000  # LTE's bands end near 71,000, and NR's begin near 122,000
_HEADERS = {"nr": "gnodeb|gnb|ssb|^nr|nrarfcn|ncgi", "lte": "enodeb|^enb|earfcn|eutran|^lte|ecgi"}
_WORDS = {
    "nr": r"(?<![a-z])(nr|5g)(?![a-z])|^nr(du)?cell",
    "lte": r"lte|(?<![a-z])4g|e-?utra",
    "other": r"gsm|umts|wcdma|(?<![a-z])[23]g",
}


def rows_of_one(table: Table, tech: str | None) -> tuple[Table, str | None]:
    """The rows to work on, and their technology if the user or a column states it."""
    column = table.find("tech", as_groups=True)
    entries = [] if column is None else table.texts(column)
    meanings = {entry: _named_in(entry) for entry in set(entries)}
    if not any(meanings.values()) and shown(table) != "nr":
        column = table.find("carrier", as_groups=True)
        entries, meanings = _by_channel(table, column)
        if not {"lte", "nr"} <= set(meanings.values()):
            return table, tech
    present = set(meanings.values()) - {None}
    usable = present - {"other"}
    if len(usable) > 1 and tech is None:
        raise InputError(
            f"{table.grid.label} has both LTE and NR cells, which are planned apart. Choose "
            "with --tech lte or --tech nr; the other rows pass through"
        )
    tech = tech or next(iter(usable), None)
    if len(present) < 2 or tech not in present:
        return table, tech
    if column is not None and None in meanings.values():
        index = [meanings[entry] for entry in entries].index(None)
        raise table.error(index, column, "the sheet mixes technologies, but this entry shows none")
    rows = [row for row, entry in zip(table.rows, entries, strict=True) if meanings[entry] == tech]
    return replace(table, rows=rows), tech


def shown(table: Table) -> str | None:
    """The technology that a sheet's headers or its name point to."""
    columns = [c for role in ("site", "carrier", "pci", "cell") for c in table.candidates(role)[:1]]
    headers = [squeezed(label) for column in columns for label in table.labels[column]]
    in_headers = (t for t, words in _HEADERS.items() if any(re.search(words, h) for h in headers))
    in_name = _named_in(table.grid.sheet or "")
    # NR sheets often keep the headers of an LTE template, and never the reverse.
    return "nr" if in_name == "nr" else next(in_headers, "lte" if in_name == "lte" else None)


def infer(table: Table, taken: Mapping[str, int | None], pci: np.ndarray) -> tuple[str, str]:
    """The technology, and the evidence in words."""
    by_names, carrier, pci_column = shown(table), taken["carrier"], taken["pci"]
    if by_names == "nr":
        return "nr", ", going by the sheet's names"
    if "nr" in _by_channel(table, carrier)[1].values():
        return "nr", ", going by the channel numbers"
    beyond = np.flatnonzero(pci >= PCI_COUNTS["lte"])
    if beyond.size and by_names == "lte" and pci_column is not None:
        raise table.error(
            int(beyond[0]),
            pci_column,
            f"PCI {pci[beyond[0]]} is beyond LTE's 503, but the sheet looks like LTE. Correct it, "
            "or say which is meant with --tech nr or --tech lte",
        )
    if beyond.size:
        return "nr", ", since some PCIs are above 503"
    if by_names:
        return "lte", ", going by the sheet's names"
    return "lte", " is assumed, as the sheet does not show it (--tech nr says otherwise)"


def _by_channel(table: Table, column: int | None) -> tuple[list[str], dict[str, str | None]]:
    """A column of channel numbers, and the technology that each of them belongs to."""
    if column is None or not re.search("arfcn|频点|channel", squeezed(table.header(column))):
        return [], {}
    entries = table.texts(column)
    numbers = {entry: values.number(entry) for entry in set(entries)}
    return entries, {
        entry: None if number is None else "nr" if number >= _NR_CHANNELS_FROM else "lte"
        for entry, number in numbers.items()
    }


def _named_in(words: str) -> str | None:
    found = [tech for tech, pattern in _WORDS.items() if re.search(pattern, words.casefold())]
    return found[0] if len(found) == 1 else None

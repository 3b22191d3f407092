"""Whether each row of a cell sheet is LTE or NR, by any sign that it gives."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.model.cells import PCI_COUNTS
from pcijax.planner.model.notes import Doubt
from pcijax.planner.read import values
from pcijax.planner.read.cells.bands import NR_CHANNELS
from pcijax.planner.read.cells.carriers import is_ssb
from pcijax.planner.read.faults import Faults, Question
from pcijax.planner.read.header import Taken
from pcijax.planner.read.keys import coalesced
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import squeezed

_HEADERS = {
    "nr": "gnode|gnb|ssb|gscn|ncgi|^nci|^narfcn|^5g|^nr(cell|du|bts|pci|arfcn|dl|band|freq)",
    "lte": "enode|enb|earfcn|eutra|ecgi|^eci$|^ecell|^4g|^lte|^ln(cel|bts)",
}
_CHANNEL = "arfcn|频点|chann?el|[ck]anal"
_NR_ONLY_BANDS = {77, 78, 79, 257, 258, 260, 261}
_NB_IOT = re.compile(
    r"((lte|4g|fdd)[\W_]*)?nb[\W_]?iot([\W_]*(fdd|tdd|cell|standalone|in-?band|guard-?band|\d+))*"
    r"|(.*[,=])?(vsdata)?nbiotcell=[^,]*",
    re.IGNORECASE,
)
_Signs = list[str]  # for each row "lte", "nr", "other", or "" where the sign says nothing


def rows_of_one(
    table: Table, tech: str | None, taken: Taken, notes: list[str], faults: Faults
) -> tuple[Table, str | None]:
    """The rows to work on, and their technology if the user or the rows state it."""
    table = _without_nb_iot(table, notes)
    signs = _of_rows(table, taken, faults)
    counts = Counter(signs)
    usable = [technology for technology in PCI_COUNTS if counts[technology]]
    label = table.grid.label
    if len(usable) > 1 and tech is None:
        tech = max(usable, key=counts.__getitem__)
        problem = (
            f"{label} has both LTE and NR cells ({counts['lte']:,} and {counts['nr']:,} rows), "
            "which are planned separately. The rows of the other technology stay as they are. "
            "Add --tech "
        )
        faults.add(Question(f"{problem}{'nr' if tech == 'lte' else 'lte'} or", f"--tech {tech}"))
    tech = tech or next(iter(usable), None)
    if not counts[tech or ""] and not counts[""]:
        if usable:
            problem = f"{label} has no {str(tech).upper()} cells, only {usable[0].upper()}. Use"
            raise Question(problem, f"--tech {usable[0]}")
        raise InputError(f"{label} has no LTE or NR cells, only older technologies, with no PCIs")
    silent = [i for i, sign in enumerate(signs) if not sign] if len(counts) > 1 else []
    # A few blanks are slips, but many beside NR may be how the sheet marks LTE.
    if silent and (set(counts) - {tech, ""} or (tech == "nr" and 10 * len(silent) > len(signs))):
        problem = "other rows show their technology, but this one shows none. Give it one"
        faults.add(table.report.error(silent, taken.get("tech") or 0, problem))
    elif silent:
        notes.append(
            Doubt(f"{len(silent):,} rows show no technology, and are taken to be like the rest.")
        )
    of_technology = table.only(sign in (tech, "") for sign in signs)
    if others := len(table.rows) - len(of_technology.rows):
        notes.append(f"{others:,} rows of another technology are left alone.")
    return of_technology, tech


def _without_nb_iot(table: Table, notes: list[str]) -> Table:
    """An NB-IoT cell may share its host's PCI, so it is no clash. A sheet of them alone stays."""
    if table.header.chosen("tech") == []:
        return table
    marked = np.zeros(len(table.rows), bool)
    for role in ("tech", "duplex", "class", "band", "fdn", "nb_iot"):
        for column in table.filled(role):
            entries = table.decoded(column)
            means = values.answer if role == "nb_iot" else _NB_IOT.fullmatch
            if matching := {entry for entry in set(entries) if means(entry[-300:])}:
                marked |= [entry in matching for entry in entries]
    if marked.all() or not marked.any():
        return table
    notes.append(Doubt(nb_iot_note(int(marked.sum()))))
    return table.only(~marked)


def nb_iot_note(count: int) -> str:
    return (
        f"{count:,} NB-IoT cells are left out. An in-band one may share its host's PCI, and must "
        "then be changed with its host."
    )


def preferring(table: Table, tech: str | None) -> Table:
    """The table, with the other technology's columns as second choices."""
    foreign = (c for c in table.columns if tech and of_header(table, c) not in (tech, None))
    return replace(table, header=replace(table.header, foreign=frozenset(foreign)))


def of_header(table: Table, column: int) -> str | None:
    labels = [squeezed(label) for label in table.header.labels[column]]
    found = [t for t, words in _HEADERS.items() if any(re.search(words, label) for label in labels)]
    return found[0] if len(found) == 1 else None


def shown(table: Table) -> str | None:
    """The technology that a sheet's headers or its name point to."""
    roles = ("site", "station", "carrier", "pci", "cell")
    by_role = [{of_header(table, c) for c in table.filled(role)} - {None} for role in roles]
    if by_role[1] == {"nr"} and _only_anchors(table):
        by_role[1] = set()
    # An eNodeB beside a gNodeB is an anchor or shares its site: that tells nothing.
    named = set().union(*(signs for signs in by_role if len(signs) == 1))
    named.add(values.technology(table.grid.sheet or ""))
    # NR sheets often keep the headers of an LTE template, and never the reverse.
    return next((tech for tech in ("nr", "lte") if tech in named), None)


def _only_anchors(table: Table) -> bool:
    """Whether a sheet of LTE channels names a gNodeB only as the partner of its own sites."""
    partly = not all(all(table.texts(column)) for column in table.filled("station"))
    if not partly and table.first("site") is None:
        return False
    earfcn = any(of_header(table, column) == "lte" for column in table.filled("carrier"))
    return earfcn and set(_by_channel(table)) == {"lte"}


def infer(table: Table, taken: Taken, pci: np.ndarray) -> tuple[str, str]:
    """The technology of a sheet whose rows do not state it, and the evidence in words."""
    by_names = shown(table)
    if by_names == "nr":
        return "nr", ", judging by the sheet's headers and name"
    beyond = np.flatnonzero(pci >= PCI_COUNTS["lte"]).tolist()
    if beyond and by_names == "lte":
        problem = f"PCI {pci[beyond[0]]} is beyond LTE's 503, but the sheet looks like LTE"
        error = table.report.error(beyond, taken.get("pci") or taken.get("pci_group") or 0, problem)
        raise Question(f"{error}. Correct it, or say which is meant: --tech nr or", "--tech lte")
    if beyond:
        return "nr", ", since some PCIs are above 503"
    if by_names:
        return "lte", ", judging by the sheet's headers and name"
    return "lte", ", which is assumed because the sheet does not show it (for NR, add --tech nr)"


def _of_rows(table: Table, taken: Taken, faults: Faults) -> _Signs:
    """Each row's technology, by the first of its signs that tells."""
    if table.header.chosen("tech") == []:
        return table.optional(None)
    columns = table.filled("tech")
    stated = [_each(table.decoded(column), values.technology) for column in columns]
    taken["tech"] = next((c for c, signs in zip(columns, stated, strict=True) if any(signs)), None)
    if stated and all(stated[0]):
        return stated[0]
    nothing = table.optional(None)
    channel = _by_channel(table)
    bands = [_each(table.decoded(column), _of_band) for column in table.filled("band")]
    # "DCS1800" can be the name of an LTE cell's band, unless other rows say "L1800".
    band = _first(nothing, *(signs for signs in bands if {"lte", "nr"} & set(signs)))
    only_lte = set(channel) == {"lte"}
    by_values = not only_lte and table.header.chosen("tech") is None
    signs = _first(
        nothing,
        *stated,
        _but("lte", channel),
        *_by_filled_columns(table, channel),
        _but("lte", band),
        *(_by_unknown_columns(table, taken) if by_values else ()),
        *(_by_identity(table) if by_values else ()),
    )
    if "nr" not in signs or "" not in signs:
        return signs
    # These would suit an NR cell too, but beside rows that are NR they mean LTE.
    gnodebs = any(
        of_header(table, c) == "nr" and all(table.texts(c)) for c in table.filled("station")
    )
    duplex = (_each(table.texts(column), _of_duplex) for column in columns)
    signs = _first(signs, channel, nothing if gnodebs else band, *duplex)
    signs = _first(signs, ["nr" * gnodebs] * len(signs))
    entries = table.optional(taken["tech"])
    if odd := [index for index, sign in enumerate(signs) if entries[index] and not sign]:
        problem = f"{entries[odd[0]][:60]!r} is not LTE or NR. Say which"
        faults.add(table.report.error(odd, taken["tech"] or 0, problem))
        return [sign or "nr" for sign in signs]
    return signs


def _by_channel(table: Table) -> _Signs:
    """Where two channel columns disagree, one is a partner's, and neither tells."""
    found = []
    for column in (c for c in table.filled("carrier") if not is_ssb(table, c)):
        by_channel = _each(table.texts(column), _of_channel)
        # A frequency in kHz looks like an NR channel, but a sheet has no low ones beside it.
        if re.search(_CHANNEL, squeezed(table.header.title(column))) or {"lte", "nr"} <= set(
            by_channel
        ):
            found.append(by_channel)
    if len(found) < 2:
        return next(iter(found), table.optional(None))
    return ["" if {"lte", "nr"} <= set(row) else max(row) for row in zip(*found, strict=True)]


def _by_filled_columns(table: Table, channel: _Signs) -> Iterator[_Signs]:
    """A column that only NR cells have, such as an SSB or a gNodeB, filled in some rows only."""

    def filled(roles: tuple[str, ...], tech: str) -> list[bool]:
        columns = [c for role in roles for c in table.filled(role) if of_header(table, c) == tech]
        entries = coalesced([table.optional(None), *map(table.texts, columns)])
        return [entry not in ("", "0") for entry in entries]

    for roles in (("carrier",), ("pci",), ("station", "cell")):
        if not any(nr := filled(roles, "nr")) or all(nr):
            continue
        # A row with an LTE channel may still name the gNodeB that it anchors.
        rows = list(zip(filled(roles, "lte"), nr, channel, strict=True))
        if any(not is_nr and (is_lte or on == "lte") for is_lte, is_nr, on in rows):
            yield [
                ("nr" * (on != "lte") if is_nr else "lte" * is_lte) for is_lte, is_nr, on in rows
            ]


def _by_unknown_columns(table: Table, taken: Taken) -> Iterator[_Signs]:
    """A column whose every entry names a technology, whatever its header."""
    for column in (*table.unknown(taken), *table.filled("class"), *table.filled("cell")):
        if all(map(values.KINDS["technology"], table.sample(column))):
            signs = _each(table.texts(column), values.technology)
            if "nr" in signs:
                signs = _first(signs, _each(table.texts(column), _of_duplex))
            if len(set(signs) - {""}) > 1:
                taken["tech"] = column if taken["tech"] is None else taken["tech"]
                yield signs


def _by_identity(table: Table) -> Iterator[_Signs]:
    """A column of ECIs, which have 28 bits, and of NCIs, which have up to 36."""

    def sign(entry: str) -> str:
        number = values.whole(entry) or 0
        return "" if not 0 < number < 1 << 36 else "lte" if number < 1 << 28 else "nr"

    for column in table.filled("eci"):
        signs = _each(table.texts(column), sign)
        if {"lte", "nr"} <= set(signs) and shown(table) != "nr":
            yield signs


def _of_channel(entry: str) -> str | None:
    number = values.whole(entry)
    return (
        None if not number else "nr" if number in NR_CHANNELS else "lte" * (number < NR_CHANNELS[0])
    )


def _of_band(entry: str) -> str | None:
    if numbered := re.fullmatch(r"(b|band|l)?[ _]?(\d{1,3})", entry.casefold()):
        return "nr" if int(numbered[2]) in _NR_ONLY_BANDS else "lte" * bool(numbered[1])
    return values.technology(entry)


def _of_duplex(entry: str) -> str:
    return "lte" * (entry.upper() in values.DUPLEX)


def _first(signs: _Signs, *later: _Signs) -> _Signs:
    telling = [signs for signs in later if any(signs)]
    return coalesced([signs, *telling]) if telling else signs


def _but(unwanted: str, signs: _Signs) -> _Signs:
    return ["" if sign == unwanted else sign for sign in signs]


def _each(entries: list[str], meaning: Callable[[str], str | None]) -> _Signs:
    meanings = {entry: meaning(entry) or "" for entry in set(entries)}
    return [meanings[entry] for entry in entries]

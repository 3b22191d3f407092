"""Whether each row of a cell sheet is LTE or NR, by any sign that it gives."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.spelling import counted, option
from pcijax.planner.model.cells import PCI_COUNTS
from pcijax.planner.model.doubts import Topic
from pcijax.planner.read import values
from pcijax.planner.read.account import Account, NeedsOption
from pcijax.planner.read.cells.bands import NR_CHANNELS
from pcijax.planner.read.cells.carriers import is_ssb
from pcijax.planner.read.cells.units import CHANNEL_HEADER
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import squeezed

_HEADERS = {
    "nr": "gnode|gnb|ssb|gscn|ncgi|^nci|^narfcn|^5g|^nr(cell|du|bts|pci|arfcn|dl|band|freq)",
    "lte": "enode|enb|earfcn|eutra|ecgi|^eci$|^ecell|^4g|^lte|^ln(cel|bts)",
}
_NR_ONLY_BANDS = {77, 78, 79, 257, 258, 260, 261}
_NB_IOT = re.compile(
    r"((lte|4g|fdd)[\W_]*)?nb[\W_]?iot([\W_]*(fdd|tdd|cell|standalone|in-?band|guard-?band|\d+))*"
    r"|(.*[,=])?(vsdata)?nbiotcell=[^,]*",
    re.IGNORECASE,
)
_Signs = np.ndarray  # for each row "lte", "nr", "other", or "" where the sign says nothing
Witness = Callable[[], str | None]  # the technology that other files show
_SLIPS, _USUAL = 0.02, 0.15  # shares of the PCIs that are above 503: in LTE at most, in NR at least


def rows_of_one(table: Table, tech: str | None, account: Account) -> tuple[Table, str | None]:
    """The rows to work on, and their technology if the user or the rows state it."""
    signs = _of_rows(table, account)
    counts, label = Counter(signs.tolist()), table.label
    usable = sorted(filter(counts.get, PCI_COUNTS), key=counts.__getitem__, reverse=True)
    if len(usable) > 1 and tech is None:
        problem = f"{label} has both LTE and NR cells ({counts['lte']:,} and {counts['nr']:,} rows)"
        problem += f", which are planned separately. Add {option('tech', usable[1])} or"
        account.faults.add(NeedsOption(problem, tech=usable[0]))
    tech = tech or next(iter(usable), None)
    if not counts[tech or ""] and not counts[""]:
        if usable:
            problem = f"{label} has no {str(tech).upper()} cells, only {usable[0].upper()}. Use"
            raise NeedsOption(problem, tech=usable[0])
        raise InputError(f"{label} has no LTE or NR cells, only older technologies, with no PCIs")
    silent = np.flatnonzero(signs == "").tolist() if len(counts) > 1 else []
    # A few blanks are slips, but many beside NR may be how the sheet marks LTE.
    written = table.optional(account.taken.get("tech"))
    telling = 10 * len(silent) > len(signs) or any(written[index] for index in silent)
    if silent and (set(counts) - {tech, ""} or (tech == "nr" and telling)):
        problem = "other rows show their technology, but this one shows none that is known"
        account.faults.add(table.report.error(silent, account.taken.get("tech"), problem))
    elif silent:
        said = f"The technology of the rest is taken for {counted(len(silent), 'row')} with none."
        account.assume(Topic.TECHNOLOGY, said)
    return table.only(np.isin(signs, (tech or "", ""))), tech


def is_nb_iot(table: Table) -> np.ndarray:
    """Which rows are NB-IoT cells beside others. A sheet of them alone is planned as LTE."""
    marked = np.zeros(len(table.rows), bool)
    if table.header.chosen("tech") != []:
        for column in table.filled("tech", "duplex", "class", "band", "fdn"):
            marked |= table.meant(column, lambda e: _NB_IOT.fullmatch(e[-300:]), bool)
        for column in table.filled("nb_iot"):
            marked |= table.meant(column, values.answer, bool)
    return marked & ~marked.all()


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
    if by_role[1] == {"nr"} and _on_lte_channels(table):
        # Such a sheet may name a gNodeB only as the partner of its own sites.
        partly = not all(all(table.texts(column)) for column in table.filled("station"))
        by_role[1] = set() if partly or ("lte" in by_role[2] and table.filled("site")) else {"nr"}
    # An eNodeB beside a gNodeB is an anchor or shares its site: that tells nothing.
    named = set().union(*(signs for signs in by_role if len(signs) == 1))
    named.add(values.technology(table.grid.sheet or ""))
    # NR sheets often keep the headers of an LTE template, and never the reverse.
    return next((tech for tech in ("nr", "lte") if tech in named), None)


def _on_lte_channels(table: Table) -> bool:
    return bool((_by_channel(table) == "lte").all())


def decide(
    table: Table, stated: str | None, pci: np.ndarray, account: Account, elsewhere: Witness | None
) -> str:
    """The technology. A few PCIs above 503 are typing errors, and must never make a sheet NR."""
    by_names, beyond = shown(table), pci[pci >= PCI_COUNTS["lte"]]
    share, by_channel = len(beyond) / max(len(pci[pci >= 0]), 1), _on_lte_channels(table)
    # The three PCIs of a site can be one error.
    usual = len(set(beyond)) > (1 if share > 0.5 else 3) and share >= _USUAL
    silent = not (by_names or by_channel)
    tech, doubt = stated or by_names or "lte", ""
    if stated == "nr" and by_names == "lte" and by_channel and account.taken.get("tech") is None:
        doubt = "though the sheet's headers and channels are LTE's."
    elif stated or by_names == "nr":
        pass
    elif usual and silent:
        tech = "nr"
    elif silent and elsewhere and (witnessed := elsewhere()):
        tech, doubt = witnessed, "because its measurements are."
    elif usual or (share > _SLIPS and silent):
        said = f"The sheet does not show that it is NR, but has {counted(len(beyond), 'PCI')}"
        either = f"{option('tech', 'nr')} or {option('tech', 'lte')}"
        account.ask(Topic.TECHNOLOGY, f"{said} above LTE's 503. Say which it is, with {either}")
        return "nr"  # so that an audit finds no fault in them meanwhile
    elif beyond.size or silent:
        why = f"so a PCI such as {beyond[0]} is a fault" if beyond.size else "for want of any sign"
        doubt = f"{why}. For NR, add {option('tech', 'nr')}"
    if doubt:
        account.assume(Topic.TECHNOLOGY, f"The network is taken to be {tech.upper()}, {doubt}")
    return tech


def _of_rows(table: Table, account: Account) -> _Signs:
    """Each row's technology, by the first of its signs that tells."""
    nothing, columns, taken = _each(table, None, str), table.filled("tech"), account.taken
    if table.header.chosen("tech") == []:
        return nothing
    stated = {column: _each(table, column, values.technology) for column in columns}
    taken["tech"] = next((column for column in columns if (stated[column] != "").any()), None)
    channel, bands = _by_channel(table), (_each(table, c, _of_band) for c in table.filled("band"))
    # "DCS1800" can be the name of an LTE cell's band, unless other rows say "L1800".
    band = _first(nothing, *(signs for signs in bands if np.isin(signs, ("lte", "nr")).any()))
    # An LTE channel or band would suit an NR cell too. Only beside NR rows does it mean LTE.
    by_channel, by_band = (np.where(signs == "lte", "", signs) for signs in (channel, band))
    signs = _first(nothing, *stated.values(), by_channel, *_by_filled(table, channel), by_band)
    if (signs == "").any() and (channel != "lte").any() and table.header.chosen("tech") is None:
        signs = _first(signs, *_by_values(table, account))
    if "nr" not in signs or "" not in signs:
        return signs
    stations = (c for c in table.filled("station") if of_header(table, c) == "nr")
    duplex = (_each(table, column, _of_duplex) for column in columns)
    if any(all(table.texts(column)) for column in stations):
        return _first(signs, channel, *duplex, np.full_like(signs, "nr"))
    return _first(signs, channel, band, *duplex)


def _by_channel(table: Table) -> _Signs:
    """Where two channel columns disagree, one is a partner's, and neither tells."""
    found = [_each(table, None, str)]
    for column in (c for c in table.filled("carrier") if not is_ssb(table, c)):
        signs, title = _each(table, column, _of_channel), squeezed(table.header.title(column))
        # A frequency in kHz looks like an NR channel, but a sheet has no low ones beside it.
        if re.search(CHANNEL_HEADER, title) or ("lte" in signs and "nr" in signs):
            found.append(signs)
    lte, nr = ((np.array(found) == tech).any(axis=0) for tech in PCI_COUNTS)
    return np.where(lte == nr, "", np.where(nr, "nr", "lte"))


def _by_filled(table: Table, channel: _Signs) -> Iterator[_Signs]:
    """A column that only NR cells have, such as an SSB or a gNodeB, filled in some rows only."""
    for roles in (("carrier",), ("pci",), ("station", "cell")):
        columns = {column: of_header(table, column) for column in table.filled(*roles)}
        filled = {tech: np.zeros(len(table.rows), bool) for tech in PCI_COUNTS}
        for column, tech in columns.items() if "nr" in columns.values() else ():
            if tech:
                filled[tech] |= [entry not in ("", "0") for entry in table.texts(column)]
        # A row with an LTE channel may still name the gNodeB that it anchors.
        lte, nr, on_lte = filled["lte"], filled["nr"], channel == "lte"
        if nr.any() and (~nr & (lte | on_lte)).any():
            yield np.select([nr & ~on_lte, lte & ~nr], ["nr", "lte"], "")


def _by_values(table: Table, account: Account) -> Iterator[_Signs]:
    """Any column whose entries all name technologies, or that has both ECIs and longer NCIs."""
    named = values.KINDS["technology"]
    columns = [c for c in table.filled("class", "cell") if all(map(named, table.examples(c)))]
    for column in (*table.alike("tech"), *columns):
        signs = _each(table, column, values.technology)
        signs = _first(signs, _each(table, column, _of_duplex)) if "nr" in signs else signs
        if len(set(signs) - {""}) > 1:
            if account.taken["tech"] is None:
                account.taken["tech"] = column
            yield signs
    for signs in (_each(table, column, _of_identity) for column in table.filled("eci")):
        if "lte" in signs and "nr" in signs and shown(table) != "nr":
            yield signs


def _of_identity(entry: str) -> str | None:
    number = values.whole(entry) or 0
    return None if not 0 < number < 1 << 36 else "lte" if number < 1 << 28 else "nr"


def _of_channel(entry: str) -> str | None:
    number = values.whole(entry) or 0
    return "nr" if number in NR_CHANNELS else "lte" if 0 < number < NR_CHANNELS[0] else None


def _of_band(entry: str) -> str | None:
    if numbered := re.fullmatch(r"(b|band|l)?[ _]?(\d{1,3})", entry.casefold()):
        return "nr" if int(numbered[2]) in _NR_ONLY_BANDS else "lte" if numbered[1] else None
    return values.technology(entry)


def _of_duplex(entry: str) -> str | None:
    return "lte" if entry.upper() in values.DUPLEX else None


def _first(signs: _Signs, *later: _Signs) -> _Signs:
    for other in later:
        signs = np.where(signs == "", other, signs)
    return signs


def _each(table: Table, column: int | None, meaning: Callable[[str], str | None]) -> _Signs:
    return table.meant(column, lambda entry: meaning(entry) or "", "U5")

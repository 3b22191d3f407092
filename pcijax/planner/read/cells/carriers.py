"""A carrier is a frequency, whichever number a sheet gives it."""

import re
from collections import Counter
from collections.abc import Hashable

from pcijax.core.spelling import counted, option
from pcijax.planner.model.doubts import Topic, some
from pcijax.planner.read import values
from pcijax.planner.read.account import Account
from pcijax.planner.read.cells.units import carrier_name, frequency, unit_of
from pcijax.planner.read.keys import group
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import squeezed

_BLANKS = {"", "-1"}


def is_ssb(table: Table, column: int) -> bool:
    return bool(re.search("ssb|gscn", squeezed(" ".join(table.header.labels[column]))))


def is_frequency(table: Table, column: int | None) -> bool:
    """Whether a carrier column has more to tell than a band or a layer, which operators share."""
    return column is not None and "band" not in table.header.ranks(column)


def unknown_in(table: Table) -> list[int]:
    """The rows with no carrier, where there are several. A phone or a join may not come by it."""
    written = table.optional(table.first("carrier"))
    several = len(set(written) - _BLANKS) > 1
    return [index for index, entry in enumerate(written) if several and entry in _BLANKS]


def entries(table: Table, tech: str, account: Account) -> list[str]:
    """Each row's carrier as written, or "" where it is missing."""
    column = _any_ssb(table) if tech == "nr" else None
    account.taken["carrier"] = column = table.find("carrier", None) if column is None else column
    if column is None:
        if table.header.chosen("carrier") is None:
            said = "No column has the carrier, so all cells are on one. If there is one, add "
            account.assume(Topic.CARRIERS, said + option("columns", like="carrier=HEADER"))
        return table.optional(None)
    written, header, said = table.texts(column), table.header.title(column), ""
    blanks = _BLANKS | {"0"} if is_ssb(table, column) else _BLANKS  # 0 lets the node choose
    if not blanks.isdisjoint(written):
        written = ["" if entry in blanks else entry for entry in written]
    spare = [c for c in table.filled("carrier") if c != column and c not in table.header.foreign]
    for other in spare[:1] if "" in written and spare and is_frequency(table, spare[0]) else ():
        if is_ssb(table, column) or not table.header.doubtful(other, "carrier"):
            channels = list(map(carrier_name, table.texts(other)))
            pairs = Counter(pair for pair in zip(channels, written, strict=True) if all(pair))
            stand_in = {channel: entry for (channel, entry), _ in reversed(pairs.most_common())}
            said = (
                f"{header} is missing in {counted(written.count(''), 'row')}. The commonest one on "
                f"the same {table.header.title(other)} is taken, or else that number itself."
            )
            written = [e or stand_in.get(c, c) for e, c in zip(written, channels, strict=True)]
    if not is_frequency(table, column):
        said = f"Only {header} tells carriers apart, so each band is treated as one carrier."
    elif tech == "nr" and not is_ssb(table, column) and len(set(written)) > 1:
        said += f" With no SSB column, cells that differ in {header} are taken to differ in SSB."
    if said:
        account.assume(Topic.CARRIERS, said.strip())
    return written


def _any_ssb(table: Table) -> int | None:
    """An SSB's frequency under any header. Its power, period and offset are small numbers."""
    known = table.first("carrier")
    if table.header.chosen("carrier") is not None or (known is not None and is_ssb(table, known)):
        return None
    for column in (c for c in (*table.filled("carrier"), *table.unknown({})) if is_ssb(table, c)):
        if all(
            (values.number(carrier_name(entry)) or 0) >= 600 for entry in table.examples(column)
        ):
            return column
    return None


def numbered(
    table: Table, written: list[str], tech: str, account: Account
) -> tuple[list[int], list[str]]:
    """Each row's carrier, and the carriers' names."""
    if (column := account.taken.get("carrier")) is None:
        return [0] * len(written), [""]
    spelled = {entry: carrier_name(entry) for entry in dict.fromkeys(written) if entry}
    worded = {entry for entry, name in spelled.items() if values.number(name) is None}
    odd = [index for index, entry in enumerate(written) if entry in worded] if worded else []
    if 0 < len(odd) <= len(written) / 10 and not table.header.doubtful(column, "carrier"):
        problem = f"{written[odd[0]][:60]!r} is not a channel. Correct it"
        raise table.report.error(odd, column, problem)
    plain = not is_frequency(table, column)
    mhz = not plain and _in_mhz(table, column, tech, set(spelled.values()), account)
    alike: dict[Hashable, list[str]] = {}
    for name in dict.fromkeys(spelled.values()):
        alike.setdefault(name if plain else frequency(name, tech, mhz), []).append(name)
    if merged := [" = ".join(names) for names in alike.values() if len(names) > 1]:
        account.tell(f"Channels of one frequency are one carrier: {some(merged)}.")
    first = {name: names[0] for names in alike.values() for name in names}
    named = {entry: first[name] for entry, name in spelled.items()}
    if "" in written:
        if len(alike) > 1:
            lacking = [index for index, entry in enumerate(written) if not entry]
            raise table.report.error(lacking, column, "the carrier is missing. Fill it in")
        named[""] = next(iter(first), "")
        account.assume(
            Topic.CARRIERS, f"Cells with no carrier are put on the only one, {named['']}."
        )
    return group(named[entry] for entry in written)


def _in_mhz(table: Table, column: int, tech: str, names: set[str], account: Account) -> bool:
    """It is only asked where the unit decides which cells share a carrier."""
    unit = unit_of(table, column, tech)
    other = f"If they are channel numbers, add {option('columns', {'mhz': ''})}"
    if unit.mhz and not unit.sure and len({frequency(name, tech) for name in names}) < len(names):
        problem = f"the unit of {table.report.listed([column], 1)} is not clear. {other}"
        raise table.report.offer(f"{problem} and if they are MHz, add", {"mhz": column})
    note = f"The numbers under {table.header.title(column)} are read as MHz, because {unit.why}."
    if unit.mhz and not unit.sure:
        account.assume(Topic.CARRIERS, f"{note} {other}")
    elif unit.mhz and unit.why:
        account.tell(note)
    return unit.mhz

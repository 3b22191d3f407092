"""A carrier is a frequency, whichever number a sheet gives it."""

import re
from collections import Counter
from collections.abc import Hashable

from pcijax.core.spelling import option
from pcijax.planner.model.doubts import Topic
from pcijax.planner.read import values
from pcijax.planner.read.account import Account
from pcijax.planner.read.cells.units import carrier_name, frequency, is_frequency, unit_of
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import squeezed

_BLANKS = {"", "-1"}


def is_ssb(table: Table, column: int) -> bool:
    return bool(re.search("ssb|gscn", squeezed(" ".join(table.header.labels[column]))))


def unknown_in(table: Table) -> list[int]:
    """The rows with no carrier, where there are several. A phone or a join may not come by it."""
    written = table.optional(table.first("carrier"))
    several = len(set(written) - _BLANKS) > 1
    return [index for index, entry in enumerate(written) if several and entry in _BLANKS]


def of_rows(table: Table, tech: str, account: Account) -> list[str]:
    """Each row's carrier, with one name for each frequency."""
    account.taken["carrier"] = column = _column(table, tech)
    if column is None:
        if table.header.chosen("carrier") is None:
            said = "No column has the carrier, so all cells are on one. If there is one, add "
            account.assume(Topic.CARRIERS, said + option("columns", like="carrier=HEADER"))
        return table.optional(None)
    written, tuned = _written(table, column, account), is_frequency(table, column)
    names = {entry: carrier_name(entry) for entry in dict.fromkeys(written) if entry}
    if not tuned or (tech == "nr" and not is_ssb(table, column) and len(names) > 1):
        said = f"With no column for the {'SSB' if tuned else 'channel'}, each {table.title(column)}"
        account.assume(Topic.CARRIERS, f"{said} is treated as one carrier.")
    mhz = tuned and _in_mhz(table, column, tech, set(names.values()), account)
    first: dict[Hashable, str] = {}
    for entry, name in names.items():
        names[entry] = first.setdefault(frequency(name, tech, mhz) if tuned else name, name)
    worded = {entry for entry, name in names.items() if values.number(name) is None}
    odd = [index for index, entry in enumerate(written) if entry in worded] if worded else []
    if 0 < len(odd) <= len(written) / 10 and not table.header.doubtful(column, "carrier"):
        problem = f"{written[odd[0]][:60]!r} is not a channel. Correct it"
        account.faults.add(table.report.error(odd, column, problem))
    elif "" in written and len(first) > 1:
        blank = [index for index, entry in enumerate(written) if not entry]
        account.faults.add(table.report.error(blank, column, "the carrier is missing. Fill it in"))
    elif "" in written:
        names[""] = next(iter(names.values()), "")
        account.assume(Topic.CARRIERS, "Cells with no carrier are put on the only one.")
    return [names.get(entry, "") for entry in written]


def _column(table: Table, tech: str) -> int | None:
    """In NR, an SSB's frequency under any header. Its power and period are small numbers."""
    known = table.filled("carrier")
    settled = table.header.chosen("carrier") is not None or (known and is_ssb(table, known[0]))
    for column in (*known, *table.unknown({})) if tech == "nr" and not settled else ():
        numbers = (values.number(carrier_name(entry)) or 0 for entry in table.examples(column))
        if is_ssb(table, column) and min(numbers) >= 600:
            return column
    return table.find("carrier", None)


def _written(table: Table, column: int, account: Account) -> list[str]:
    """A gap takes the commonest entry on its channel in the next best column, or that channel."""
    blanks = _BLANKS | {"0"} if is_ssb(table, column) else _BLANKS  # 0 lets the node choose
    written = ["" if entry in blanks else entry for entry in table.texts(column)]
    spare = (c for c in table.filled("carrier") if c != column and c not in table.header.foreign)
    if "" not in written or (other := next(spare, None)) is None or not is_frequency(table, other):
        return written
    if table.header.doubtful(other, "carrier") and not is_ssb(table, column):
        return written
    channels = list(map(carrier_name, table.texts(other)))
    pairs = Counter(pair for pair in zip(channels, written, strict=True) if all(pair))
    stand_in = {channel: entry for (channel, entry), _ in reversed(pairs.most_common())}
    said = f"Where {table.title(column)} is missing, the commonest one on the same"
    account.assume(Topic.CARRIERS, f"{said} {table.title(other)} is taken, or else that number.")
    return [entry or stand_in.get(on, on) for entry, on in zip(written, channels, strict=True)]


def _in_mhz(table: Table, column: int, tech: str, names: set[str], account: Account) -> bool:
    """It is only asked where the unit decides which cells share a carrier."""
    unit = unit_of(table, column, tech)
    if unit.mhz and not unit.sure:
        said = f"{table.report.listed([column], 1)} seems to hold MHz. If those are channel "
        said += f"numbers, add {option('columns', {'mhz': ''})}"
        if len({frequency(name, tech) for name in names}) < len(names):
            raise table.report.offer(f"{said} and if they are MHz, add", {"mhz": column})
        account.assume(Topic.CARRIERS, said)
    return unit.mhz

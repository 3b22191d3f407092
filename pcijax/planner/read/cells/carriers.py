"""A carrier is a frequency, whichever number a sheet gives it."""

import re
from collections import Counter
from collections.abc import Hashable

from pcijax.planner.model.doubts import some
from pcijax.planner.model.notes import Doubt
from pcijax.planner.read import values
from pcijax.planner.read.cells.units import carrier_name, frequency, unit_of
from pcijax.planner.read.faults import Question
from pcijax.planner.read.header import Taken
from pcijax.planner.read.keys import group
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vocabulary import squeezed

_BLANKS = {"", "-1"}


def is_ssb(table: Table, column: int) -> bool:
    return bool(re.search("ssb|gscn", squeezed(" ".join(table.header.labels[column]))))


def is_frequency(table: Table, column: int | None) -> bool:
    """Whether a carrier column has more to tell than a band or a layer, which operators share."""
    return column is not None and "band" not in table.header.ranks(column)


def known_only(table: Table, notes: list[str]) -> Table:
    """Without the rows that have no carrier, where a phone or a join did not come by it."""
    carrier_entries = table.optional(table.first("carrier"))
    kept = table.only(entry not in _BLANKS for entry in carrier_entries)
    if len(set(carrier_entries) - _BLANKS) < 2 or kept is table:
        return table
    lost = [str(row + 1) for row in sorted(set(table.rows) - set(kept.rows))]
    notes.append(
        Doubt(f"{len(lost):,} rows have no carrier, and are left alone: rows {some(lost)}.")
    )
    return kept


def entries(table: Table, taken: Taken, tech: str, notes: list[str]) -> list[str]:
    """Each row's carrier as written, or "" where it is missing."""
    column = _any_ssb(table, taken) if tech == "nr" else None
    taken["carrier"] = column = table.find("carrier", None) if column is None else column
    if column is None:
        return [""] * len(table.rows)
    carrier_entries, header = table.texts(column), table.header.title(column)
    blanks = _BLANKS | {"0"} if is_ssb(table, column) else _BLANKS  # 0 lets the node choose
    if not blanks.isdisjoint(carrier_entries):
        carrier_entries = ["" if entry in blanks else entry for entry in carrier_entries]
    spare = [c for c in table.filled("carrier") if c != column and c not in table.header.foreign]
    if "" in carrier_entries and spare and is_frequency(table, spare[0]):
        # Cells that lack an SSB have the commonest one among the others on their channel.
        channels = [carrier_name(entry) for entry in table.texts(spare[0])]
        pairs = Counter(pair for pair in zip(channels, carrier_entries, strict=True) if all(pair))
        stand_in = {channel: entry for (channel, entry), _ in reversed(pairs.most_common())}
        if is_ssb(table, column) or not table.header.doubtful(spare[0], "carrier"):
            notes.append(
                Doubt(
                    f"{carrier_entries.count(''):,} rows have no {header}, and take the commonest "
                    f"one of the cells with their {table.header.title(spare[0])}, or else that "
                    "number itself."
                )
            )
            carrier_entries = [
                e or stand_in.get(c, c) for e, c in zip(carrier_entries, channels, strict=True)
            ]
    if not is_frequency(table, column):
        notes.append(
            Doubt(f"Only {header} tells carriers apart, so each band is treated as one carrier.")
        )
    elif tech == "nr" and not is_ssb(table, column) and len(set(carrier_entries)) > 1:
        notes.append(
            Doubt(
                f"The sheet has no SSB column, so cells that differ in {header} are assumed to "
                "have different SSB frequencies."
            )
        )
    return carrier_entries


def _any_ssb(table: Table, taken: Taken) -> int | None:
    """An SSB's frequency under any header. Its power, period and offset are small numbers."""
    known = table.first("carrier")
    if table.header.chosen("carrier") is not None or (known is not None and is_ssb(table, known)):
        return None
    for column in (*table.filled("carrier"), *table.unknown(taken)):
        sample = map(values.number, map(carrier_name, table.sample(column)))
        if is_ssb(table, column) and all(number and number >= 600 for number in sample):
            return column
    return None


def numbered(
    table: Table, column: int | None, written: list[str], tech: str, notes: list[str]
) -> tuple[list[int], list[str]]:
    """Each row's carrier, and the carriers' names."""
    if column is None:
        return [0] * len(written), [""]
    spelled = {entry: carrier_name(entry) for entry in dict.fromkeys(written) if entry}
    worded = {entry for entry, name in spelled.items() if values.number(name) is None}
    odd = [index for index, entry in enumerate(written) if entry in worded] if worded else []
    if 0 < len(odd) <= len(written) / 10 and not table.header.doubtful(column, "carrier"):
        raise table.report.error(
            odd, column, f"{written[odd[0]][:60]!r} is not a channel. Correct it"
        )
    plain = not is_frequency(table, column)
    mhz = not plain and _in_mhz(table, column, tech, set(spelled.values()), notes)
    alike: dict[Hashable, list[str]] = {}
    for name in dict.fromkeys(spelled.values()):
        alike.setdefault(name if plain else frequency(name, tech, mhz), []).append(name)
    if merged := [" = ".join(names) for names in alike.values() if len(names) > 1]:
        notes.append(f"Channels of one frequency are one carrier: {some(merged)}.")
    first = {name: names[0] for names in alike.values() for name in names}
    named = {entry: first[name] for entry, name in spelled.items()}
    if "" in written:
        if len(alike) > 1:
            lacking = [index for index, entry in enumerate(written) if not entry]
            raise table.report.error(lacking, column, "the carrier is missing. Fill it in")
        named[""] = next(iter(first), "")
        notes.append(Doubt(f"Cells with no carrier are taken to be on the only one, {named['']}."))
    return group(named[entry] for entry in written)


def _in_mhz(table: Table, column: int, tech: str, names: set[str], notes: list[str]) -> bool:
    """It is only asked where the unit decides which cells share a carrier."""
    unit, title = unit_of(table, column, tech), table.header.title(column)
    as_channels = {frequency(name, tech) for name in names}
    if unit.mhz and not unit.sure and len(as_channels) < len(names):
        problem = f"{table.report.listed([column], 1)} could hold MHz or channel numbers"
        raise Question(
            f"{table.grid.label}: {problem}. For channel numbers add --column mhz= and for MHz",
            table.report.option("mhz", column),
        )
    if unit.mhz and unit.why:
        note = f"The numbers under {title} are read as MHz, because {unit.why}."
        other = "If they are channel numbers, add --column mhz="
        notes.append(note if unit.sure else Doubt(f"{note} {other}"))
    return unit.mhz

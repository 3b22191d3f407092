"""Drive-test and scanner logs: wide (a row for each sample) or long (a row for each cell)."""

from collections import Counter
from dataclasses import replace

import numpy as np

from pcijax.core.errors import InputError
from pcijax.core.spelling import counted, option
from pcijax.planner.model.doubts import Topic, prefixed, some
from pcijax.planner.model.network import MARGIN_DB, Kind, RelationTable
from pcijax.planner.read.account import Account
from pcijax.planner.read.broken_rows import tolerantly
from pcijax.planner.read.cells import CellSheet
from pcijax.planner.read.cells.directory import SHARED, UNKNOWN
from pcijax.planner.read.relations import bearers, ends
from pcijax.planner.read.relations.rows import Matched, sound
from pcijax.planner.read.relations.signals import live_pcis, outdated
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vendors.drives import columns, guesses, pairs, samples
from pcijax.planner.read.vocabulary import vocabulary

UNIT = f"samples within {MARGIN_DB} dB"


def recognises(table: Table) -> bool:
    header = table.header
    if header.chosen("target") or not (signals := columns.find(table, None)[1]):
        return False
    if len(signals) > 2 or header.chosen("drive_lat") or header.chosen("drive_time"):
        return True
    # A cell sheet can have an average level, and a table of reports can name its cells.
    roles = (vocabulary("cells").ranks(header.title(column)) for column in table.columns)
    named = ends.stated(table, "target") or ends.stated(table, "source")
    reports = named and table.filled("source_level") and table.filled("target_level")
    if reports or any(ranks.get("azimuth") == 0 for ranks in roles):
        return False
    timed = len(signals) == 1 and not named and table.first("drive_time") is not None
    return timed or bool(samples.position_columns(table))


class Log:
    """What a drive heard, and where. It keeps no table, and fits any PCIs of the sheet's cells."""

    def __init__(self, given: Table, sheet: CellSheet) -> None:
        account, tech, self.label = Account(), sheet.cells.tech, given.label
        given, broken = tolerantly(given, sound)
        table, signals = columns.find(given := guesses.placed(given, sheet), tech)
        route = samples.route_of(table, len(signals) > 1, account)
        heard = samples.heard_in(table, signals, sheet, account)
        self.sampled = pairs.Sampled.of(heard, route)
        self._columns = _described(table, signals)
        account.tell(f"a drive test of {counted(len(table.rows), 'row')}, with {self._columns}")
        self._remarks = [prefixed(self.label, remark) for remark in account.remarks]
        self._remarks += [rows.doubt() for rows in broken]
        self._offer = None if self.sampled.compared.any() else guesses.offer(given, sheet)
        self._problem = "some of its headers are not known" if self._offer else ""
        if not heard.row.size:
            self._problem = f"no row has the PCI and the level in dBm of a cell of {tech.upper()}"
            for other in guesses.technologies(given) - {tech}:
                self._problem += f". For its {other.upper()} cells, use {option('tech', other)}"
        elif (heard.carrier == -1).all():
            self._problem = f"it has no channel of the cells ({some(sheet.cells.carrier_names)})"

    def match(self, sheet: CellSheet) -> Matched:
        cells, signals, account = sheet.cells, self.sampled.signals, Account()
        if not cells.on_earth:
            signals = replace(signals, lat=np.full(len(signals.lat), np.nan))
        found = bearers.find(signals, cells, live_pcis(sheet))
        own, counts = pairs.count(self.sampled, found.cell, cells)
        matched = Matched(fits=[(found.cell, found.misfit)])
        used, every = (len(np.unique(self.sampled.sample[w])) for w in (found.cell >= 0, ...))
        if len(own):
            matched.tables.append(RelationTable(Kind.DRIVES, own, counts.astype(float), UNIT))
            account.tell(f"{used:,} of {counted(every, 'sample')} could be used")
        elif problem := self._problem or _unusable(found):
            account.assume(Topic.MEASUREMENTS, f"the log is not used, because {problem}")
            matched.refusal = self._offer or InputError(
                f"{self.label}: {problem}. It was read with {self._columns or 'no column'}. If "
                f"that is wrong, correct it with {option('columns', like='ROLE=HEADER')}"
            )
        elif not used:
            account.ask(Topic.MEASUREMENTS, outdated())
        else:
            why = "it has no neighbours, but only one cell at a time"
            if self.sampled.compared.any():
                why = f"no sample hears a second cell within {MARGIN_DB} dB of the strongest"
            account.assume(Topic.MEASUREMENTS, f"the log is not used, because {why}")
        for what, which in {
            "match no cell, so the sheet may be outdated": (found.cell == UNKNOWN) & ~found.far,
            "are too far from any cell that has them, as outside the sheet's region": found.far,
            "fit several cells equally well": found.cell == SHARED,
        }.items():
            heard = Counter(zip(signals.pci[which], signals.carrier[which], strict=True))
            if said := [_signal(*key, count, sheet) for key, count in heard.most_common()]:
                account.assume(Topic.MEASUREMENTS, f"these signals {what}: {some(said, 10)}")
        matched.remarks = self._remarks + [prefixed(self.label, one) for one in account.remarks]
        return matched


def _signal(pci: int, carrier: int, samples: int, sheet: CellSheet) -> str:
    on = f" on {sheet.cells.carrier_names[carrier]}" if carrier >= 0 else ""
    return f"PCI {pci}{on} ({counted(samples, 'sample')})"


def _unusable(found: bearers.Bearers) -> str:
    """What is wrong with a log that gives no pair, if its positions are."""
    if (found.cell == SHARED).any():
        return (
            "its signals fit several cells each. To tell them apart, it needs channels and "
            f"positions, and the cells need positions too ({option('join', like='FILE')})"
        )
    if not (found.cell >= 0).any() and 2 * found.far.sum() >= len(found.far):
        return "no signal matches a cell near where it was heard. Check the positions"
    return ""


def _described(table: Table, signals: list[columns.Signal]) -> str:
    taken = {"drive_time": table.first("drive_time"), **samples.position_columns(table)}
    for end, signal in zip(("source", "target"), signals, strict=False):
        taken |= {f"{end}_{name}": getattr(signal, name) for name in ("pci", "carrier", "level")}
    said = [f"{role}={table.title(c)[:60]}" for role, c in taken.items() if c is not None]
    more = [f"and {counted(len(signals) - 2, 'more cell')} in each row"] if signals[2:] else []
    return ", ".join(said + more)

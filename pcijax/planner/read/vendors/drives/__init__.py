"""Drive-test and scanner logs: wide (a row for each sample) or long (a row for each cell)."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from pcijax.core.errors import InputError
from pcijax.planner.model.doubts import prefixed, some
from pcijax.planner.model.network import MARGIN_DB, Kind
from pcijax.planner.model.notes import Doubt, TableUse
from pcijax.planner.model.sheet import Grid
from pcijax.planner.read.cells import CellSheet
from pcijax.planner.read.cells.directory import SHARED, UNKNOWN
from pcijax.planner.read.exports import Export, Request
from pcijax.planner.read.faults import Faults
from pcijax.planner.read.layout import sound_rows
from pcijax.planner.read.relations import ends, saved
from pcijax.planner.read.relations.signals import ANY_CARRIER, live_pcis
from pcijax.planner.read.tables import Table
from pcijax.planner.read.vendors.drives import columns, pairs, samples
from pcijax.planner.read.vendors.drives.columns import Signal
from pcijax.planner.read.vocabulary import vocabulary

UNIT = f"samples within {MARGIN_DB} dB"
_NO_POSITIONS = Doubt(
    "no columns were found for the position, so a stop is not counted once, and a PCI that "
    "several cells have is left out. Name them with --column drive_lat=HEADER --column "
    "drive_lon=HEADER"
)


def recognises(table: Table) -> bool:
    header = table.header
    if header.chosen("target") or not (signals := columns.find(table, None)[1]):
        return False
    if len(signals) > 2 or header.chosen("drive_lat") or header.chosen("drive_time"):
        return True
    # A cell sheet can have an average level, and a table of reports can name its cells.
    roles = (vocabulary("cells").ranks(header.title(column)) for column in table.columns)
    if any(ranks.get("azimuth") == 0 for ranks in roles):
        return False
    named = ends.stated(table, "target") or ends.stated(table, "source")
    if (
        named
        and table.first("source_level") is not None
        and table.first("target_level") is not None
    ):
        return False
    placed = samples.position_columns(table) is not None
    return placed or (len(signals) == 1 and not named and table.first("drive_time") is not None)


def read(tables: Sequence[Table], request: Request) -> Export:
    """A table of relations for each log. One that has none is an error only if all have none."""
    assert request.sheet is not None
    logs = [_Log(table, request.sheet) for table in tables]
    if not any(log.counts for log in logs):
        raise InputError(f"{logs[0].table.grid.label}: {logs[0].why_empty()}")
    names = request.sheet.cells.names
    rest = [Kind.DRIVES.value, UNIT, str(saved.VERSION)]
    grids = []
    for log in (log for log in logs if log.counts):
        rows = [[names[s], names[t], str(count), *rest] for (s, t), count in log.counts.items()]
        source = log.table.grid
        grids.append(Grid(source.path, [saved.HEADER, *rows], source.sheet, frame=source.frame))
    notes = [prefixed(log.table.grid.label, remark) for log in logs for remark in log.remarks()]
    return Export(relations=grids, notes=notes, uses=[log.use() for log in logs])


class _Log:
    """One log, from its columns to its counts."""

    def __init__(self, table: Table, sheet: CellSheet) -> None:
        faults, self.cells = Faults(), sheet.cells
        self.table, self.signals = columns.find(sound_rows(table, faults), sheet.cells.tech)
        faults.check()
        self.counts: Counter[tuple[int, int]] = Counter()
        self._assumed: list[str] = []
        if self.signals:
            self.route = samples.route_of(self.table, len(self.signals) > 1)
            self.heard = samples.heard_in(self.table, self.signals, sheet, self._assumed)
            self.sampled = pairs.Sampled.of(self.heard, self.route)
            self.cell = pairs.resolve(self.sampled, self.route.places, self.cells, live_pcis(sheet))
            self.counts = pairs.count(self.sampled, self.cell, self.cells)

    def use(self) -> TableUse:
        """A row is lost if it has signals on our carriers, and its sample matches no cell."""
        lost = 0
        if self.signals:
            ours = np.unique(self.heard.row[self.heard.carrier != -1])
            lost = int(np.sum(~np.isin(self.route.sample[self.route.moment[ours]], self._used())))
        return TableUse(self.table.grid.label, "relations", len(self.table.rows), lost)

    def remarks(self) -> list[str]:
        if not self.counts:
            return [Doubt(f"the log is not used, because {self.why_empty()}")]
        at = self.route.sample[np.unique(self.route.moment[self.heard.row])]
        used, every = len(self._used()), len(np.unique(at[at >= 0]))
        served, losses = len({source for source, _ in self.counts}), list(self._losses(at))
        summary = (
            f"{used:,} of {every:,} samples were used. They show interference for {served:,} of "
            f"the {len(self.cells):,} cells, and the model is kept for the others"
        )
        return [
            Doubt(summary) if any(isinstance(remark, Doubt) for remark in losses) else summary,
            f"a drive test of {len(self.table.rows):,} rows, with {self._columns()}",
            "a pair's weight is the number of samples in which one cell is the strongest on its "
            f"channel, and the other is at most {MARGIN_DB} dB below it",
            *losses,
        ]

    def _losses(self, at: np.ndarray) -> Iterator[str]:
        """What was assumed, merged or left out. `at` has the sample of each measurement."""
        yield from self._assumed
        placed = at[at >= 0]
        if repeats := len(placed) - len(np.unique(placed)):
            yield f"a stop is counted once, so {repeats:,} more measurements were averaged in"
        if samples.position_columns(self.table) is None:
            yield _NO_POSITIONS
        elif len(placed) < len(at):
            yield Doubt(
                f"{len(at) - len(placed):,} measurements have no position, and are left out"
            )
        if foreign := np.sum(self.heard.carrier == -1):
            yield f"{foreign:,} signals are on channels that no cell has, and are left out"
        if len(self.cells.carrier_names) > 1 and (
            bare := np.sum(self.heard.carrier == ANY_CARRIER)
        ):
            yield Doubt(
                f"{bare:,} signals have no channel, so the nearest cell with their PCI is taken, "
                "on any carrier. If a column has the channel, add --column source_carrier=HEADER"
            )
        channels = set(self.table.optional(self.signals[0].carrier)) - {""}
        if self.cells.carrier_names == [""] and len(channels) > 1:
            yield Doubt("the cells have no channel, so all the log's channels are treated as one")
        if unknown := self._listed(UNKNOWN):
            yield Doubt(
                f"these signals match no cell nearby, so the sheet may be outdated: {unknown}"
            )
        if shared := self._listed(SHARED):
            yield Doubt(f"these signals fit several cells equally well, and are left out: {shared}")

    def why_empty(self) -> str:
        if not self.signals:
            return (
                f"it has no columns for the PCI and the level of {self.cells.tech.upper()} cells. "
                "If it does, add --column source_pci=HEADER --column source_level=HEADER"
            )
        taken = f"It was read with {self._columns()}"
        if not self.heard.row.size:
            return f"no row has both a PCI and a level in dBm. {taken}. Correct that with --column"
        if (self.heard.carrier == -1).all():
            return (
                f"none of its channels is one of the cells' ({some(self.cells.carrier_names)}). "
                f"{taken}. Choose the channel with --column source_carrier=HEADER"
            )
        if shared := self._listed(SHARED):
            return (
                f"its signals fit several cells each: {shared}. To tell them apart, the log needs "
                "channels and positions (--column source_carrier=HEADER, drive_lat=HEADER and "
                "drive_lon=HEADER), and the cells need latitudes and longitudes (--join FILE)"
            )
        if not (self.cell >= 0).any():
            return (
                f"no signal matches a cell near where it was heard. {taken}. Check the positions, "
                "and give the cell sheet of the day of the drive"
            )
        return (
            f"no sample hears a second cell within {MARGIN_DB} dB of the strongest. {taken}. "
            "Export the log with its neighbours, or name the first with --column "
            "target_pci=HEADER --column target_level=HEADER"
        )

    def _used(self) -> np.ndarray:
        return np.unique(self.sampled.sample[self.cell >= 0])

    def _listed(self, fate: int) -> str:
        """The signals that ended so, the most often heard first."""
        of_fate = self.cell == fate
        signals = zip(
            self.sampled.pci[of_fate].tolist(), self.sampled.carrier[of_fate].tolist(), strict=True
        )
        said = []
        for (pci, carrier), count in Counter(signals).most_common():
            on = f" on {self.cells.carrier_names[carrier]}" if carrier >= 0 else ""
            said.append(f"PCI {pci}{on} ({count:,} sample{'s' * (count > 1)})")
        return some(said, 20)

    def _columns(self) -> str:
        def roles(end: str, signal: Signal) -> dict[str, int | None]:
            return {f"{end}_{name}": getattr(signal, name) for name in ("pci", "carrier", "level")}

        lat, lon = samples.position_columns(self.table) or (None, None)
        taken = {"drive_time": self.table.first("drive_time"), "drive_lat": lat, "drive_lon": lon}
        for end, signal in zip(("source", "target"), self.signals, strict=False):
            taken |= roles(end, signal)
        title = self.table.header.title
        more = len(self.signals) - 2
        said = ", ".join(f"{role}={title(c)[:60]}" for role, c in taken.items() if c is not None)
        return said + f", and {more} more cell{'s' * (more > 1)} in each row" * (more > 0)

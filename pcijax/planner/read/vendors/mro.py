"""LTE or NR measurement reports (MRO XML), in any number of files, as one table of relations."""

import re
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from functools import cache
from itertools import islice

import numpy as np

from pcijax.core.arrays import Bool, Int
from pcijax.core.errors import InputError
from pcijax.core.spelling import counted
from pcijax.planner.containers.documents import Document, Source, Unreadable, documents, sources
from pcijax.planner.containers.xml import NotXml, Stream
from pcijax.planner.model.doubts import Assumption, CellDoubt, Remark, Topic, Unsure, prefixed, some
from pcijax.planner.model.sheet import Grid
from pcijax.planner.read.exports import NAMED_AS_XML, Export, Probe, Request, tallied
from pcijax.planner.read.vendors.mro_counts import MARGIN_DB, RADIOS, Counts, count_reports

_HEADER = "Source {0} ID,Source Cell ID,Source {1},Source PCI,Target {1},Target PCI,MR count"
_WORDS = {"lte": ("eNodeB", "EARFCN", "MR.LteScRSRP"), "nr": ("gNodeB", "ARFCN", "MR.NRScSSRSRP")}
_ROOT = "bulkPmMrDataFile"
_BATCH_BYTES = 8 << 20  # of XML. A process is worth starting for two of them.
_PACKING = 10  # about how much more XML a packed file holds than its size
_WHY_NO_EVENTS = "reports that an event triggers come mostly from the edges of cells"


@dataclass
class _Reading:
    counts: Counts = field(default_factory=Counts)
    read: int = 0
    skipped: list[str] = field(default_factory=list)  # each with what is wrong with it
    foreign: list[str] = field(default_factory=list)  # sound, but with no reports that we can use
    of_events: list[str] = field(default_factory=list)  # MRE files

    def add(self, other: "_Reading") -> None:
        self.counts.add(other.counts)
        self.read += other.read
        self.skipped += other.skipped
        self.foreign += other.foreign
        self.of_events += other.of_events


def read(probes: Sequence[Probe], request: Request) -> Export:
    """A row for each serving cell and each channel and PCI that it hears well.

    The request's `progress` is told the stored bytes that are done, and their total.
    """
    paths, progress = [probe.path for probe in probes], request.progress
    tech = request.tech or "lte"
    found, whole = list(sources(paths, _BATCH_BYTES // _PACKING)), _Reading()
    total = sum(source.size for source in found)
    for reading in _read_all(found, tech, lambda done: progress(done, total) if progress else None):
        whole.add(reading)
    table = whole.counts.table()
    label = paths[0].name + (f" and {len(paths) - 1:,} more" if len(paths) > 1 else "")
    if not len(table):
        raise _nothing_read(label, whole, tech)
    # A cell on another channel is a neighbour, but no interferer.
    table[_on_other_channel(table[:, 2], table[:, 4], tech), -1] = 0
    entry = cache(lambda value: str(value) if value >= 0 else "")  # rows share their strings
    rows = [
        _HEADER.format(*_WORDS[tech]).split(","),
        *(list(map(entry, row.tolist())) for row in table),
    ]
    notes = [prefixed(label, note) for note in _notes(whole, tech)]
    return Export(relations=[Grid(paths[0], rows)], notes=notes)


def _on_other_channel(
    serving: Int[np.ndarray, " pairs"], heard: Int[np.ndarray, " pairs"], tech: str
) -> Bool[np.ndarray, " pairs"]:
    """Overlapping bands give one frequency two EARFCNs."""
    from pcijax.planner.read.cells.units import frequency  # which the workers need not load

    apart = np.zeros(len(serving), bool)
    for earfcn in np.unique(serving[serving >= 0]).tolist():
        rows, khz = serving == earfcn, frequency(str(earfcn), tech)
        alike = [e for e in np.unique(heard[rows]).tolist() if frequency(str(e), tech) == khz]
        apart[rows] = ~np.isin(heard[rows], alike)
    return apart


def _batches(found: list[Source]) -> list[list[Source]]:
    batches: list[list[Source]] = []
    size = _BATCH_BYTES
    for source in found:
        if size >= _BATCH_BYTES:
            batches.append([])
            size = 0
        batches[-1].append(source)
        size += source.size * (1 if source.path.suffix.lower() == ".xml" else _PACKING)
    return batches


def _read_all(found: list[Source], tech: str, advance: Callable[[int], None]) -> Iterator[_Reading]:
    import loky

    batches, done = _batches(found), 0
    workers = min(loky.cpu_count(), len(batches) // 2)
    advance(done)
    if workers < 2:
        yield _read(found, tech, advance)
        return
    # loky starts fresh interpreters. A fork of JAX's threads can hang, and the standard library's
    # "spawn" would run the caller's script again.
    pool = loky.ProcessPoolExecutor(
        workers,
        initializer=signal.signal,  # Ctrl-C is for this process, which ends the others
        initargs=(signal.SIGINT, signal.SIG_IGN),
        # The second keeps glibc from handing back, and faulting in again, each block's memory.
        env={"OPENBLAS_NUM_THREADS": "1", "MALLOC_TOP_PAD_": str(16 << 20)},
    )
    waiting = iter(batches)
    running: dict[Future[_Reading], list[Source]] = {}
    try:
        while True:
            for batch in islice(waiting, 2 * workers - len(running)):
                running[pool.submit(_read, batch, tech)] = batch
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield future.result()
                done += sum(source.size for source in running.pop(future))
                advance(done)
    finally:
        pool.shutdown(kill_workers=bool(running))


def _read(batch: list[Source], tech: str, advance: Callable[[int], None] | None = None) -> _Reading:
    reading, before = _Reading(), 0

    def told(place: int) -> None:
        if advance:
            advance(before + place)

    for source in batch:
        for document in documents(source, told):
            _read_document(document, tech, reading)
        before += source.size
    reading.counts.merged()
    return reading


def _read_document(document: Document, tech: str, reading: _Reading) -> None:
    words = re.split("[^A-Z]+", re.split(r"[/\\]", document.name)[-1].upper())
    if "MRE" in words and "MRO" not in words:
        reading.of_events.append(document.name)
        return
    try:
        # Only digits matter, and any byte is a letter in Latin-1.
        stream = Stream(document.blocks, "latin-1")
        counts = count_reports(stream, RADIOS[tech]) if stream.root_name == _ROOT else Counts()
    except Unreadable as error:
        if isinstance(error, NotXml) and not NAMED_AS_XML.search(document.name):
            reading.foreign.append(document.name)
        else:
            reading.skipped.append(f"{document.name} ({error})")
        return
    if counts.reports:
        reading.counts.add(counts)
        reading.read += 1
    else:
        (reading.of_events if counts.events else reading.foreign).append(document.name)


def _notes(whole: _Reading, tech: str) -> Iterator[Remark]:
    yield (
        f"{counted(whole.counts.reports, 'measurement report')} in "
        f"{counted(whole.read, 'MRO file')}. A pair's weight is the number of reports in which the "
        f"neighbour, on the serving cell's channel, is at most {MARGIN_DB} dB below it"
    )
    if skipped := tuple(sorted(whole.skipped)):
        share = f"{len(skipped):,} of {len(skipped) + whole.read:,}"
        said = f"damaged files are left out ({share}): {some(skipped, 20)}. Export them again"
        yield CellDoubt(Unsure.BROKEN_ROW, skipped, said)
    if whole.foreign:
        yield f"files with no {tech.upper()} reports are skipped: {some(sorted(whole.foreign), 3)}"
    if whole.of_events:
        yield f"MRE files are skipped, because {_WHY_NO_EVENTS}: {some(sorted(whole.of_events), 3)}"
    misfit = Assumption(Topic.MEASUREMENTS, "rows that do not fit their header (smr) are left out")
    events = f"{_WHY_NO_EVENTS}, and are left out"
    yield from tallied({events: whole.counts.events, misfit: whole.counts.malformed})


def _nothing_read(label: str, whole: _Reading, tech: str) -> InputError:
    if whole.skipped and not whole.read:
        return InputError(f"cannot read {some(sorted(whole.skipped), 3)}: export the reports again")
    if whole.read:
        return InputError(
            f"{label}: no report hears a neighbour within "
            f"{MARGIN_DB} dB of its serving cell. Give more reports"
        )
    if whole.of_events:
        return InputError(
            f"{label} has only MRE files, which are not used because {_WHY_NO_EVENTS}. Give the "
            "MRO files of the same nodes"
        )
    _, channel, level = _WORDS[tech]
    return InputError(
        f"{label} has no measurement reports for {tech.upper()} cells: give MRO files whose smr "
        f"has {level}, and the neighbours' {channel}, PCI and RSRP. Name any table of relations "
        "or drive-test log by its own file"
    )

"""LTE or NR measurement reports (MRO XML), in any number of files, as one table of relations."""

import re
import signal
import struct
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import accumulate, chain
from pathlib import Path

from pcijax.core.errors import InputError
from pcijax.core.spelling import counted
from pcijax.planner.containers.documents import (
    Document,
    Source,
    Unreadable,
    documents,
    runs,
    sources,
)
from pcijax.planner.containers.xml import Stream
from pcijax.planner.model.doubts import Assumption, CellDoubt, Remark, Topic, Unsure, prefixed, some
from pcijax.planner.model.sheet import Grid
from pcijax.planner.read.exports import Export, Progress, tallied
from pcijax.planner.read.vendors.mro_counts import MARGIN_DB, RADIOS, Counts, count_reports

_HEADER = "Source {0} ID,Source Cell ID,Source {1},Source PCI,Target {1},Target PCI,MR count"
_WORDS = {"lte": ("eNodeB", "EARFCN", "MR.LteScRSRP"), "nr": ("gNodeB", "ARFCN", "MR.NRScSSRSRP")}
_ROOT = "bulkPmMrDataFile"
_BATCH_BYTES = 8 << 20  # of XML. A process is worth starting for two of them.
_PACKING = 10  # about how much more XML a packed file holds than its size
_WHY_NO_EVENTS = "reports that an event triggers come mostly from the edges of cells"


def read(paths: Sequence[Path], tech: str, progress: Progress | None = None) -> Export:
    """A row for each serving cell and each channel and PCI that it hears well.

    `progress` is told the stored bytes that are done, and their total.
    """
    from pcijax.planner.read.cells.units import frequency  # which the workers need not load

    found, whole = list(sources(paths, _BATCH_BYTES // _PACKING)), Counts()
    sizes = [one.size * (1 if one.path.suffix.lower() == ".xml" else _PACKING) for one in found]
    batches = [found[run] for run in runs(sizes, _BATCH_BYTES)]
    done = list(accumulate((sum(one.size for one in batch) for batch in batches), initial=0))
    for size, counts in zip(done, chain([Counts()], _read_all(batches, tech)), strict=True):
        whole.add(counts)
        if progress:
            progress(size, done[-1])
    label = paths[0].name + (f" and {len(paths) - 1:,} more" if len(paths) > 1 else "")
    files: defaultdict[str, list[str]] = defaultdict(list)
    for fate, name in sorted(whole.files):
        files[fate].append(name)
    notes = list(_notes(whole.totals, files, tech))
    if not whole.pairs:
        raise InputError(
            f"{label} gives no pair of cells: {'; '.join(map(str, notes))}. Give MRO files that "
            f"hear neighbours within {MARGIN_DB} dB of the serving cell, and name any table of "
            "relations or drive-test log by its own file"
        )
    entry = cache(lambda value: str(value) if value >= 0 else "")  # rows share their strings
    khz = cache(lambda channel: frequency(channel, tech))  # which overlapping bands share
    rows = [_HEADER.format(*_WORDS[tech]).split(",")]
    for key in sorted(whole.pairs):
        row = list(map(entry, struct.unpack(">6q", key)))
        # A cell on another channel is a neighbour, but no interferer.
        apart = row[2] and khz(row[2]) != khz(row[4])
        rows.append([*row, entry(0 if apart else whole.pairs[key])])
    return Export(relations=[Grid(paths[0], rows)], notes=[prefixed(label, n) for n in notes])


def _read_all(batches: list[list[Source]], tech: str) -> Iterator[Counts]:
    import loky

    if (workers := min(loky.cpu_count(), len(batches) // 2)) < 2:
        yield from map(partial(_read, tech), batches)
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
    try:
        yield from pool.map(partial(_read, tech), batches)
    finally:
        pool.shutdown(kill_workers=sys.exception() is not None)


def _read(tech: str, batch: list[Source]) -> Counts:
    counts = Counts()
    for document in chain.from_iterable(map(documents, batch)):
        counts.files.append(_read_document(document, tech, counts))
    return counts


def _read_document(document: Document, tech: str, whole: Counts) -> tuple[str, str]:
    """Its fate, and its name with anything that is wrong with it."""
    words = re.split("[^A-Z]+", re.split(r"[/\\]", document.name)[-1].upper())
    if "MRE" in words and "MRO" not in words:
        return "events", document.name
    try:
        stream = document.is_xml() and Stream(document.blocks, "latin-1")  # only digits matter
        if not stream or stream.root_name != _ROOT:
            return "foreign", document.name
        counts = count_reports(stream, RADIOS[tech])
    except Unreadable as error:
        return "damaged", f"{document.name} ({error})"
    if not counts.totals["reports"]:
        return "events" if counts.totals["events"] else "foreign", document.name
    whole.add(counts)
    return "read", document.name


def _notes(totals: Counter[str], files: dict[str, list[str]], tech: str) -> Iterator[Remark]:
    reports = counted(totals["reports"], "measurement report")
    yield f"it has {reports} in {counted(len(files['read']), 'MRO file')}"
    if damaged := tuple(files["damaged"]):
        share = f"{len(damaged):,} of {len(damaged) + len(files['read']):,}"
        said = f"damaged files are left out ({share}): {some(damaged, 20)}. Export them again"
        yield CellDoubt(Unsure.BROKEN_ROW, damaged, said)
    if foreign := some(files["foreign"], 3):
        yield f"files with no {tech.upper()} reports ({_WORDS[tech][2]}) are skipped: {foreign}"
    if files["events"]:
        yield f"MRE files are skipped, because {_WHY_NO_EVENTS}: {some(files['events'], 3)}"
    misfit = Assumption(Topic.MEASUREMENTS, "rows that do not fit their header (smr) are left out")
    events = f"{_WHY_NO_EVENTS}, and are left out"
    yield from tallied({events: totals["events"], misfit: totals["malformed"]})

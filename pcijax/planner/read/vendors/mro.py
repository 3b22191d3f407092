"""LTE or NR measurement reports (MRO XML), in any number of files, as one table of relations."""

import re
import signal
import struct
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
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
_Advance = Callable[[int], None]  # is told how many stored bytes are done


def read(paths: Sequence[Path], tech: str, progress: Progress | None = None) -> Export:
    """A row for each serving cell and each channel and PCI that it hears well.

    `progress` is told the stored bytes that are done, and their total.
    """
    from pcijax.planner.read.cells.units import frequency  # which the workers need not load

    found, whole = list(sources(paths, _BATCH_BYTES // _PACKING)), Counts()
    total = sum(source.size for source in found)
    for counts in _read_all(found, tech, lambda done: progress(done, total) if progress else None):
        whole.add(counts)
    label = paths[0].name + (f" and {len(paths) - 1:,} more" if len(paths) > 1 else "")
    files: defaultdict[str, list[str]] = defaultdict(list)
    for fate, name in sorted(whole.files):
        files[fate].append(name)
    if not whole.pairs:
        raise _nothing_read(label, files, tech)
    entry = cache(lambda value: str(value) if value >= 0 else "")  # rows share their strings
    khz = cache(lambda channel: frequency(channel, tech))  # which overlapping bands share
    rows = [_HEADER.format(*_WORDS[tech]).split(",")]
    for key in sorted(whole.pairs):
        row = list(map(entry, struct.unpack(">6q", key)))
        # A cell on another channel is a neighbour, but no interferer.
        apart = row[2] and khz(row[2]) != khz(row[4])
        rows.append([*row, entry(0 if apart else whole.pairs[key])])
    notes = [prefixed(label, note) for note in _notes(whole.totals, files, tech)]
    return Export(relations=[Grid(paths[0], rows)], notes=notes)


def _read_all(found: list[Source], tech: str, advance: _Advance) -> Iterator[Counts]:
    import loky

    sizes = [one.size * (1 if one.path.suffix.lower() == ".xml" else _PACKING) for one in found]
    batches = [found[run] for run in runs(sizes, _BATCH_BYTES)]
    advance(done := 0)
    if (workers := min(loky.cpu_count(), len(batches) // 2)) < 2:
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
    try:
        results = pool.map(partial(_read, tech=tech), batches)
        for batch, counts in zip(batches, results, strict=True):
            yield counts
            advance(done := done + sum(source.size for source in batch))
    finally:
        pool.shutdown(kill_workers=done < sum(source.size for source in found))


def _read(batch: list[Source], tech: str, advance: _Advance = lambda done: None) -> Counts:
    counts, before = Counts(), 0
    for source in batch:
        for document in documents(source, lambda place, start=before: advance(start + place)):
            counts.files.append(_read_document(document, tech, counts))
        before += source.size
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
    yield (
        f"{counted(totals['reports'], 'measurement report')} in "
        f"{counted(len(files['read']), 'MRO file')}. A pair's weight is the number of reports in "
        f"which the neighbour, on the serving cell's channel, is at most {MARGIN_DB} dB below it"
    )
    if damaged := tuple(files["damaged"]):
        share = f"{len(damaged):,} of {len(damaged) + len(files['read']):,}"
        said = f"damaged files are left out ({share}): {some(damaged, 20)}. Export them again"
        yield CellDoubt(Unsure.BROKEN_ROW, damaged, said)
    if files["foreign"]:
        yield f"files with no {tech.upper()} reports are skipped: {some(files['foreign'], 3)}"
    if files["events"]:
        yield f"MRE files are skipped, because {_WHY_NO_EVENTS}: {some(files['events'], 3)}"
    misfit = Assumption(Topic.MEASUREMENTS, "rows that do not fit their header (smr) are left out")
    events = f"{_WHY_NO_EVENTS}, and are left out"
    yield from tallied({events: totals["events"], misfit: totals["malformed"]})


def _nothing_read(label: str, files: dict[str, list[str]], tech: str) -> InputError:
    if files["read"]:
        problem = f"no report hears a neighbour within {MARGIN_DB} dB of its serving cell"
        return InputError(f"{label}: {problem}. Give more reports")
    if files["damaged"]:
        return InputError(f"cannot read {some(files['damaged'], 3)}: export the reports again")
    if files["events"]:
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

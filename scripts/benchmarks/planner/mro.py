"""The time and the memory that raw measurement reports take."""

import json
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import click

from benchmarks.harness import targets
from benchmarks.harness.store import Row, Table

_CELLS, _NODES, _REPORTS = 3000, 100, 1000  # a file repeats its node's reports up to its size


@click.command("mro")
@click.option("--megabytes", type=click.IntRange(10), default=1000, show_default=True)
@click.option("--file-megabytes", type=click.IntRange(1), default=1, show_default=True)
def mro(megabytes: int, file_megabytes: int) -> None:
    """Time `audit` on generated MRO XML beside a bare parse, and its memory beside a tenth's."""

    def figures() -> Row:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            _generate(folder, {"tenth": megabytes / 10, "whole": megabytes}, file_megabytes)
            files = sorted((folder / "whole").iterdir())
            tenth_seconds, tenth = _audit(folder / "cells.csv", folder / "tenth")
            seconds, gigabytes = _audit(folder / "cells.csv", folder / "whole")
            return {
                "xml_gigabytes": sum(file.stat().st_size for file in files) / 1e9,
                "seconds": seconds,
                "bare_seconds": _bare_parse(files),
                "gigabytes": gigabytes,
                "tenth_seconds": tenth_seconds,
                "tenth_gigabytes": tenth,
            }

    key = {"megabytes": megabytes, "file_megabytes": file_megabytes}
    row, name = Table("mro").measure(key, figures), f"audit, {megabytes:,} MB of MRO"
    targets.at_most(f"{name}: time over a bare parse's", row["seconds"] / row["bare_seconds"], 2)
    targets.below(f"{name}: GB, all processes", row["gigabytes"], 0.5)
    # Sampling and the allocator alone move the peak by a few percent.
    targets.at_most(
        f"{name}: memory over a tenth's", row["gigabytes"] / row["tenth_gigabytes"], 1.1
    )


COMMANDS = [mro]


def _generate(folder: Path, sizes: dict[str, float], file_megabytes: int) -> None:
    """Each node has a file for each quarter of an hour, as in an operator's export."""
    from pcijax.planner.synthetic import as_csv, synthetic_network

    network = synthetic_network(_CELLS)
    (folder / "cells.csv").write_bytes(as_csv(network.sheet() | network.rollout_columns()))
    nodes = min(_NODES, max(int(min(sizes.values()) / file_megabytes), 1))
    documents = [network.reports(site, _REPORTS) for site in range(nodes)]
    for name, megabytes in sizes.items():
        (folder / name).mkdir()
        count = max(round(megabytes / file_megabytes), 1)
        for number in range(count):
            document = documents[number % nodes]
            start, end = document.index(b"<object"), document.index(b"</measurement>")
            times, rest = divmod(int(1e6 * megabytes / count), end - start)
            rest = document.rfind(b"<object", start, start + rest + len(b"<object"))
            with (folder / name / f"MRO_{number:06}.xml").open("wb") as file:
                body = [document[start:end]] * times
                file.writelines([document[:start], *body, document[start:rest], document[end:]])


def _audit(cells: Path, reports: Path) -> tuple[float, float]:
    """The command's seconds, and the peak of its processes' resident memory added up, in GB."""
    import psutil

    command = [sys.executable, "-m", "pcijax", "audit", cells, "--relations", reports, "--json"]
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(list(map(str, command)), stdout=out, stderr=errors)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                # A child that has not yet become a new program shows its parent's memory.
                parent_command = process.cmdline()
                sizes = (
                    p.memory_info().rss
                    for p in family
                    if p is process or p.cmdline() != parent_command
                )
                peak = max(peak, sum(sizes))
            with suppress(psutil.TimeoutExpired):
                process.wait(0.2)  # looking more often would take a core from the command
        seconds = time.perf_counter() - start
        out.seek(0), errors.seek(0)
        if not (printed := out.read()) or not json.loads(printed)["interference"]:
            raise click.ClickException(f"the audit failed:\n{errors.read().decode()[-2000:]}")
    return seconds, peak / 1e9


def _bare_parse(files: list[Path]) -> float:
    """Seconds for lxml, on one core, to parse the files and look at nothing."""
    from lxml import etree

    start = time.perf_counter()
    for file in files:
        if file.stat().st_size < 50e6:
            etree.parse(file)
            continue
        for _, report in etree.iterparse(file, tag="object"):  # a whole tree would not fit
            report.clear()
            while report.getprevious() is not None:
                del report.getparent()[0]
    return time.perf_counter() - start

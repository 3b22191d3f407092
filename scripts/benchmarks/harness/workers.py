"""Long-lived processes that solve, so that JAX starts and compiles once for many measurements."""

import itertools
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from multiprocessing.queues import SimpleQueue

import click
import loky
import psutil
from tqdm import tqdm

from benchmarks.harness.store import Row, Table
from pcijax.cli.environment import prepare_jax

# Every compiled kernel maps memory, and a process may hold only so many maps.
_JOBS_BETWEEN_CLEARING = 40
_jobs_done = itertools.count(1)
_pinned_core: int | None = None


class Workers:
    """A pool of processes: one with every core, or pinned ones with a core each."""

    def __init__(self, count: int, pinned: bool = False) -> None:
        context = multiprocessing.get_context("spawn")
        free_cores = context.SimpleQueue() if pinned or count > 1 else None
        if free_cores is not None:
            cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
            if count > len(cores):
                raise click.UsageError(f"{len(cores)} cores can be pinned here: lower --workers")
            for core in cores[:count]:
                free_cores.put(core)
        self._pool = ProcessPoolExecutor(count, context, _start, (free_cores,))

    def submit(self, job: Callable[..., Row], key: Row) -> Future[Row]:
        return self._pool.submit(_work, job, key)

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown()


def measure_all(
    name: str, job: Callable[..., Row], keys: Sequence[Row], workers: int = 1
) -> list[Row]:
    """The row of table `name` for each key. Missing ones are measured by `job(**key)`.

    A job that fails does not stop the others, whose rows are saved before the error is raised.
    """
    table, cores = Table(name), {"cores": 1 if workers > 1 else loky.cpu_count()}
    missing = [key for key in keys if table.find(key | cores) is None]
    failures = []
    bar = tqdm(desc=name, total=len(keys), initial=len(keys) - len(missing), disable=None)
    with bar:
        for key, future in _finished(job, deque(missing), workers):
            if error := future.exception():
                failures.append(f"{key}: {error!r}")
                # The cause is the traceback in the worker.
                bar.write(f"failed: {key}: {error.__cause__ or error}", file=sys.stderr)
            else:
                table.add(key | cores, future.result())
            bar.update()
    if failures:
        raise click.ClickException(f"{len(failures)} of {len(keys)} failed, first {failures[0]}")
    return [row for key in keys if (row := table.find(key | cores))]


def _finished(
    job: Callable[..., Row], waiting: deque[Row], workers: int
) -> Iterator[tuple[Row, Future[Row]]]:
    """Each key as its job ends. When a worker dies, only the jobs under way are lost."""
    while waiting:
        running: dict[Future[Row], Row] = {}
        with Workers(workers) as pool, suppress(BrokenProcessPool):
            while waiting or running:
                while waiting and len(running) < workers:
                    future = pool.submit(job, waiting[0])
                    running[future] = waiting.popleft()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future
        yield from ((key, future) for future, key in running.items())


def _start(free_cores: "SimpleQueue[int] | None") -> None:
    global _pinned_core
    if free_cores is not None:
        _pinned_core = core = free_cores.get()
        for thread in psutil.Process().threads():
            os.sched_setaffinity(thread.id, {core})
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    prepare_jax()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(job: Callable[..., Row], key: Row) -> Row:
    import jax

    if next(_jobs_done) % _JOBS_BETWEEN_CLEARING == 0:
        jax.clear_caches()
    return job(**key) | {"pinned_core": _pinned_core, "device": jax.devices()[0].device_kind}

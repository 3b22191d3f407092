"""What the user sees and can do while a solve runs."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from pcijax.cli.interrupts import raise_if_interrupted

_BAR = "{desc:<12} {percentage:3.0f}% |{bar}| {elapsed}"


def warn(message: str) -> None:
    """A line on standard error, which does not run into a bar."""
    erase = "\r\x1b[K" if sys.stderr.isatty() else ""
    click.echo(f"{erase}Warning: {message}", err=True)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """The `progress` argument of a solve: a bar on standard error, on a terminal only."""
    if not sys.stderr.isatty():
        yield lambda stage, done: None
        return
    from tqdm import tqdm

    with tqdm(total=1.0, desc="preparing", bar_format=_BAR, leave=False, miniters=0) as bar:

        def show(stage: str, done: float) -> None:
            bar.set_description_str(stage, refresh=stage != bar.desc)
            bar.update(min(max(done, 0.0), 1.0) - bar.n)

        yield show


@contextmanager
def stop_on_interrupt() -> Iterator[threading.Event]:
    """The `stop` argument of a solve: Ctrl-C or SIGTERM sets it, and a second one aborts."""
    raise_if_interrupted()
    stop = threading.Event()

    def handle(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()
        warn("The search is stopping with the best plan so far. Press Ctrl-C again to abort.")

    on_main_thread = threading.current_thread() is threading.main_thread()
    signals = (signal.SIGINT, signal.SIGTERM) if on_main_thread else ()
    earlier = {number: signal.signal(number, handle) for number in signals}
    try:
        yield stop
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)

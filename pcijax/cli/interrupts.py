"""Ctrl-C must always stop a command, also in the seconds in which the libraries load.

Python raises KeyboardInterrupt wherever it happens to be. In a callback of the garbage collector
that is ignored, and in the import of a compiled library it can crash the process. So the interrupt
waits for a safe place, and is raised again until it arrives.
"""

import _thread
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from pcijax.cli.status import Status

_RETRY_SECONDS = 0.01


class _Interrupts:
    def __init__(self) -> None:
        self.waiting = False  # whether a Ctrl-C has yet to be raised
        self._is_retry = False
        self._timer: threading.Timer | None = None
        self.earlier_hook = sys.unraisablehook

    def handle(self, number: int, frame: FrameType | None) -> None:
        pressed_again, self._is_retry = self.waiting and not self._is_retry, False
        if pressed_again:
            os.write(2, b"Aborted.\n")
            os._exit(Status.ABORTED.value)
        if _is_importing(frame):
            self._retry()
        else:
            self.waiting = False
            raise KeyboardInterrupt

    def on_unraisable(self, unraisable: "sys.UnraisableHookArgs") -> None:
        if unraisable.exc_type is KeyboardInterrupt:
            self._retry()
        else:
            self.earlier_hook(unraisable)

    def raise_if_waiting(self) -> None:
        if self._timer:
            self._timer.cancel()
        if self.waiting:
            self.waiting = False
            raise KeyboardInterrupt

    def _retry(self) -> None:
        def again() -> None:
            self._is_retry = True
            _thread.interrupt_main()

        self.waiting, self._timer = True, threading.Timer(_RETRY_SECONDS, again)
        self._timer.start()


def _is_importing(frame: FrameType | None) -> bool:
    while frame is not None and not frame.f_code.co_filename.startswith("<frozen importlib"):
        frame = frame.f_back
    return frame is not None


@contextmanager
def sure_interrupts() -> Iterator[None]:
    """Within it, no Ctrl-C is lost. A process that ignores or handles it is left as it is."""
    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not usual or threading.current_thread() is not threading.main_thread():
        yield
        return
    interrupts = _Interrupts()
    signal.signal(signal.SIGINT, interrupts.handle)
    sys.unraisablehook = interrupts.on_unraisable
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.unraisablehook = interrupts.earlier_hook
        interrupts.raise_if_waiting()


def raise_if_interrupted() -> None:
    """Call this before taking over Ctrl-C, so that an earlier one still aborts."""
    owner = getattr(signal.getsignal(signal.SIGINT), "__self__", None)
    if isinstance(owner, _Interrupts):
        owner.raise_if_waiting()
